//! One sandbox's folder, and its guest as seen from outside.
//!
//! Nothing records whether a sandbox runs. It does if its socket accepts, and the socket names the guest's process.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use berth_protocol::{Code, Id};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, PidfdFlags, Signal, pidfd_open, pidfd_send_signal};
use serde::{Deserialize, Serialize};

use super::chore::Chore;
use super::group::Group;
use super::root::Stack;
use super::{Platform, VOLUMES, quota};
use crate::images::Stored;
use crate::{Resources, Spec, step, tree};

pub const SOCKET: &str = "guest.sock";
pub const LOG: &str = "guest.log";
/// Holds, for each mount, the writable layer `upper` and the overlay's `work`.
pub const WRITTEN: &str = "layers";
const LOCK: &str = "lock";
const RECORD: &str = "record.json";
const EXIT_WAIT: Timespec = Timespec { tv_sec: 60, tv_nsec: 0 };
/// Each snapshot of a sandbox that came from a snapshot adds one. An overlay takes not many more.
const MAX_LAYERS: usize = 256;

/// What a later server must know, whatever its own cgroup and host image.
#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    pub group: Group,
    pub host_folder: Option<PathBuf>,
    /// What its writable layers lie on. That never changes.
    pub stack: Option<Stack>,
}

/// A guest that runs.
pub struct Guest {
    pub pid: Pid,
    pub process: OwnedFd,
}

pub struct Sandbox<'a> {
    pub platform: &'a Platform,
    /// Relative to the data folder, so that mount options neither show nor depend on where that is.
    pub relative: PathBuf,
    pub folder: PathBuf,
}

impl<'a> Sandbox<'a> {
    pub fn new(platform: &'a Platform, relative: PathBuf) -> Self {
        Self { platform, folder: platform.data_dir.join(&relative), relative }
    }

    /// A path to the socket that is short enough for any data folder. It works while the file stays open.
    pub fn socket(&self) -> io::Result<(File, PathBuf)> {
        let folder = File::open(&self.folder)?;
        let path = tree::path_of(&folder).join(SOCKET);
        Ok((folder, path))
    }

    pub fn record(&self) -> Record {
        fs::read(self.folder.join(RECORD)).ok().and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default()
    }

    pub fn save(&self, record: &Record) -> io::Result<()> {
        let new = self.folder.join(RECORD).with_extension("new");
        fs::write(&new, serde_json::to_vec(record)?).and_then(|()| fs::rename(new, self.folder.join(RECORD)))
    }

    pub fn lock(&self) -> io::Result<File> {
        // Opened for reading, it takes no room on a full disk once it exists.
        let lock = File::open(self.folder.join(LOCK)).or_else(|_| File::create(self.folder.join(LOCK)))?;
        lock.lock().map(|()| lock)
    }

    pub fn guest(&self) -> io::Result<Option<Guest>> {
        let connect = || match self.socket().and_then(|(_folder, path)| UnixStream::connect(path)) {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused) => Ok(None),
            stream => stream.map(Some),
        };
        let Some(stream) = connect()? else { return Ok(None) };
        let pid = rustix::net::sockopt::socket_peercred(&stream)?.pid;
        let process = pidfd_open(pid, PidfdFlags::empty());
        // If it still answers, its number was not yet another process's.
        Ok(connect()?.map(|_| process.map(|process| Guest { pid, process })).transpose()?)
    }

    pub fn running_guest(&self) -> anyhow::Result<Guest> {
        Ok(self.guest()?.ok_or_else(|| Code::MachineNotRunning.because("The sandbox is not running."))?)
    }

    pub fn resize(&self, resources: Resources) -> anyhow::Result<()> {
        self.record().group.limit(resources)?;
        _ = quota::set(&self.folder.join(WRITTEN), resources.disk.bytes);
        Ok(())
    }

    pub fn pause(&self) -> anyhow::Result<()> {
        self.running_guest()?;
        let group = self.record().group;
        ensure!(group.can_freeze(), Code::Unsupported.because("This sandbox has no cgroup that can pause it."));
        group.freeze()
    }

    /// Gives the lock, or `None` if nothing of the sandbox is left.
    pub fn stop(&self) -> anyhow::Result<Option<File>> {
        let lock = match self.lock() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            lock => lock?,
        };
        let (guest, group) = (self.guest()?, self.record().group);
        // With its PID 1 the kernel ends every process of a namespace, and with them go its mounts.
        guest.iter().try_for_each(|guest| pidfd_send_signal(&guest.process, Signal::KILL))?;
        step()?;
        // On v1 a frozen process does not even die.
        group.thaw()?;
        if let Some(guest) = guest {
            let ended = rustix::io::retry_on_intr(|| {
                poll(&mut [PollFd::new(&guest.process, PollFlags::IN)], Some(&EXIT_WAIT))
            })?;
            ensure!(ended == 1, "the sandbox's processes have not ended yet");
        }
        step()?;
        group.remove().map(|()| Some(lock))
    }

    pub fn delete(&self) -> anyhow::Result<()> {
        let Some(_lock) = self.stop()? else { return Ok(()) };
        _ = quota::set(&self.folder.join(WRITTEN), 0);
        // Under a quota, nothing can be moved out of this folder.
        tree::remove(&self.folder.join(WRITTEN)).context("cannot remove the sandbox's files")?;
        step()?;
        Ok(tree::remove(&self.folder)?)
    }

    /// Copies the writable layers, which become a read-only one on top of the sandbox's stack.
    pub fn snapshot(&self, id: &Id) -> anyhow::Result<Stored> {
        let Record { group, stack, .. } = self.record();
        let mut stack = stack.ok_or_else(|| Code::MachineNotRunning.because("The sandbox has never started."))?;
        let too_many = format!("A snapshot has at most {MAX_LAYERS} layers, counting those that it descends from.");
        ensure!(stack.layers.len() < MAX_LAYERS, Code::LimitReached.because(too_many));
        let lock = self.lock()?;
        stack.layers.push(id.to_string());
        self.platform.save_stack(id, &stack)?;
        step()?;
        let is_ours_to_thaw = group.can_freeze() && !group.is_frozen();
        let copy = |target: &Path| {
            if is_ours_to_thaw {
                group.freeze()?;
            }
            let chore = Chore::Snapshot { written: self.relative.join(WRITTEN), target: target.into() };
            step().map_err(Into::into).and_then(|()| self.platform.run_for_number(chore, Some(lock)))
        };
        let made = self.platform.make_layer(id.as_str(), copy);
        if is_ours_to_thaw {
            group.thaw()?;
        }
        made.map(|()| Stored { bytes: self.platform.size_of(&[id.to_string()]), ..Stored::default() })
    }

    pub fn disk_usage(&self, spec: &Spec) -> anyhow::Result<u64> {
        let volumes = spec.volumes.iter().filter(|volume| !volume.is_read_only);
        let folders = volumes.map(|volume| Path::new(VOLUMES).join(volume.id.as_str()));
        self.platform.run_for_number(Chore::Measure(folders.chain([self.relative.join(WRITTEN)]).collect()), None)
    }
}
