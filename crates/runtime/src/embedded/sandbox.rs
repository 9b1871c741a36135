//! One sandbox's folder, and its guest as seen from outside.
//!
//! Nothing records whether a sandbox runs. It does if its socket accepts, and the socket names the guest's process.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, bail, ensure};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{PidfdFlags, Signal, pidfd_open, pidfd_send_signal};
use serde::{Deserialize, Serialize};

use super::host_image::Image;
use super::launcher::{LAUNCH_VARIABLE, Launch, Overlay};
use super::{Platform, cgroups};
use crate::{Resources, tree};

pub const SOCKET: &str = "guest.sock";
pub const LOG: &str = "guest.log";
const LOCK: &str = "lock";
const RECORD: &str = "record.json";
const EXIT_WAIT: Timespec = Timespec { tv_sec: 60, tv_nsec: 0 };

/// What a later server must know, whatever its own cgroup and image.
#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    cgroups: Vec<PathBuf>,
    /// The image folders that are mounted, relative to the data folder.
    pub image_folders: Vec<PathBuf>,
}

pub struct Sandbox<'a> {
    platform: &'a Platform,
    /// Relative to the data folder, so that mount options neither show nor depend on where that is.
    relative: PathBuf,
    folder: PathBuf,
    /// Its files need not survive a crash, so unmounting need not flush the disk.
    pub is_volatile: bool,
}

impl<'a> Sandbox<'a> {
    pub fn new(platform: &'a Platform, relative: PathBuf) -> Self {
        Self { platform, folder: platform.data_dir.join(&relative), relative, is_volatile: false }
    }

    /// A path to the socket that is short enough for any data folder. It works while the file stays open.
    pub fn socket(&self) -> io::Result<(File, PathBuf)> {
        let folder = File::open(&self.folder)?;
        let path = format!("/proc/self/fd/{}/{SOCKET}", folder.as_raw_fd());
        Ok((folder, path.into()))
    }

    pub fn record(&self) -> Record {
        fs::read(self.folder.join(RECORD)).ok().and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default()
    }

    pub fn start(&self, hostname: &str, resources: Resources, image: &Image) -> anyhow::Result<()> {
        fs::create_dir_all(&self.folder)?;
        let lock = self.lock()?;
        if self.guest()?.is_some() {
            return Ok(());
        }
        self.remove_cgroups()?;
        let name = self.relative.file_name().and_then(|name| name.to_str()).context("a sandbox needs a name")?;
        let record = Record { cgroups: self.platform.cgroups.folders(name), image_folders: vec![image.folder.clone()] };
        fs::write(self.folder.join(RECORD), serde_json::to_vec(&record)?)?;
        let launch = Launch {
            folder: self.relative.clone(),
            hostname: hostname.to_owned(),
            ids: self.platform.ids,
            overlays: self.overlays(image, hostname)?,
            read_only_trees: image.read_only_trees.clone(),
            masked_paths: image.masked_paths.clone(),
            is_volatile: self.is_volatile,
            cgroups: self.platform.cgroups.create(name, resources)?,
            max_processes: (!self.platform.cgroups.has("pids")).then_some(resources.processes),
            defaults: image.defaults.clone(),
        };
        // The launcher inherits the lock, so a server that follows this one waits for the launch to end.
        let output = Command::new("/proc/self/exe")
            .arg0("berth-launcher")
            .env_clear()
            .env(LAUNCH_VARIABLE, serde_json::to_string(&launch)?)
            .current_dir(&self.platform.data_dir)
            .process_group(0)
            .stdin(self.platform.guest.try_clone()?)
            .stdout(lock)
            .stderr(Stdio::piped())
            .output()
            .context("cannot run the launcher")?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim());
        if self.guest()?.is_none() {
            bail!("the guest ended at once: {}", fs::read_to_string(self.folder.join(LOG))?.trim());
        }
        Ok(())
    }

    pub fn delete(&self) -> anyhow::Result<()> {
        let _lock = match self.lock() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            lock => lock?,
        };
        if let Some(guest) = self.guest()? {
            // With its PID 1 the kernel ends every process of a namespace, and with them go its mounts.
            pidfd_send_signal(&guest, Signal::KILL)?;
            let ended =
                rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&guest, PollFlags::IN)], Some(&EXIT_WAIT)))?;
            ensure!(ended == 1, "the sandbox's processes have not ended yet");
        }
        self.remove_cgroups()?;
        tree::remove(&self.folder).context("cannot remove the sandbox's files")
    }

    fn lock(&self) -> io::Result<File> {
        let lock = File::create(self.folder.join(LOCK))?;
        lock.lock().map(|()| lock)
    }

    /// The running guest.
    fn guest(&self) -> io::Result<Option<OwnedFd>> {
        let (_folder, path) = self.socket()?;
        let connect = || match UnixStream::connect(&path) {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused) => Ok(None),
            stream => stream.map(Some),
        };
        let Some(stream) = connect()? else { return Ok(None) };
        let process = pidfd_open(rustix::net::sockopt::socket_peercred(&stream)?.pid, PidfdFlags::empty());
        // If it still answers, its number was not yet another process's.
        Ok(connect()?.map(|_| process).transpose()?)
    }

    fn remove_cgroups(&self) -> anyhow::Result<()> {
        self.record().cgroups.iter().try_for_each(|folder| cgroups::remove(folder))
    }

    fn overlays(&self, image: &Image, hostname: &str) -> io::Result<Vec<Overlay>> {
        let mut overlays = Vec::new();
        for mount in &image.mounts {
            let layer = self.relative.join("layers").join(&mount.name);
            let folder = self.platform.data_dir.join(&layer);
            if !folder.exists() {
                self.make_layer(&folder, (mount.target == Path::new("/")).then_some(hostname))?;
            }
            overlays.push(Overlay { mount: mount.clone(), upper: layer.join("upper"), work: layer.join("work") });
        }
        Ok(overlays)
    }

    /// Only a new layer is written from outside: in a used one, any path may be a link that leads out.
    fn make_layer(&self, folder: &Path, hostname: Option<&str>) -> io::Result<()> {
        let new = folder.with_extension("new");
        tree::remove(&new)?;
        fs::create_dir_all(new.join("work"))?;
        let finish = |path: PathBuf, mode| {
            fs::set_permissions(&path, Permissions::from_mode(mode))?;
            self.platform.ids.give_to_root(&path)
        };
        let make_folder = |name: &str| fs::create_dir(new.join(name)).and_then(|()| finish(new.join(name), 0o755));
        let make_file = |name: &str, text| fs::write(new.join(name), text).and_then(|()| finish(new.join(name), 0o644));
        make_folder("upper")?;
        if let Some(hostname) = hostname {
            make_folder("upper/etc")?;
            make_file("upper/etc/hostname", format!("{hostname}\n"))?;
            make_file("upper/etc/hosts", format!("127.0.0.1 localhost\n::1 localhost\n127.0.1.1 {hostname}\n"))?;
        }
        fs::rename(new, folder)
    }
}
