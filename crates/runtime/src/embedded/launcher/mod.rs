//! The launcher: a single-threaded run of the Berth program that builds a sandbox around the guest, and exits.
//!
//! It makes the cgroup, user, PID and network parts itself and leaves the rest to libcontainer's init step. Going
//! through libcontainer's builder would bring in its cgroup manager, which fails where no cgroup is writable and
//! cannot keep the guest outside the workload's limits.

mod extras;
mod init;
mod mounts;
pub mod namespaces;
mod oci;
mod seccomp;

use std::fs::{self, File};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::path::PathBuf;

use anyhow::Context;
use berth_protocol::boot::Defaults;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use rustix::thread::UnshareFlags;
use serde::{Deserialize, Serialize};

use super::cgroups::Entrances;
use super::ids::Ids;
use super::root::Root;
use super::sandbox::{LOG, SOCKET};
use super::start::Purpose;
use crate::gpus::Edits;

/// A sandbox's soft limit on open files, unless the hard one is lower.
const OPEN_FILES: u64 = 65536;

/// The launcher's orders. Relative paths start at the data folder, where it runs.
#[derive(Debug, Serialize, Deserialize)]
pub struct Launch {
    pub folder: PathBuf,
    pub purpose: Purpose,
    pub hostname: String,
    pub ids: Ids,
    pub root: Root,
    pub volumes: Vec<VolumeMount>,
    pub devices: Edits,
    pub read_only_root: bool,
    pub no_exec_tmp: bool,
    pub awaits_network: bool,
    pub cgroups: Entrances,
    pub max_processes: Option<u64>,
    pub defaults: Defaults,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct VolumeMount {
    /// It is made if it does not exist.
    pub source: PathBuf,
    pub target: PathBuf,
    pub is_read_only: bool,
}

/// Launches a sandbox. Standard input is the guest's program, and standard output the sandbox's lock.
pub fn launch(launch: &Launch) -> anyhow::Result<()> {
    for entrance in &launch.cgroups.guest {
        fs::write(entrance, "0").with_context(|| format!("cannot join the cgroup {}", entrance.display()))?;
    }
    let maximum = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: Some(maximum.unwrap_or(OPEN_FILES).min(OPEN_FILES)), maximum })?;

    // All that lies in the data folder is opened now, while this process is still Berth's user.
    let socket = launch.folder.join(SOCKET);
    _ = fs::remove_file(&socket);
    let listener = UnixListener::bind(socket).context("cannot make the guest's socket")?;
    let log = File::create(launch.folder.join(LOG))?;
    let program = io::stdin().as_fd().try_clone_to_owned()?;
    let cgroups = launch.cgroups.workload.iter().map(|path| File::options().write(true).open(path));
    let cgroups = cgroups.collect::<io::Result<_>>().context("cannot open the workload's cgroup")?;

    // Only the computer's root can shift ids on a mount, and anyone else can mount only inside a user namespace.
    if launch.ids == Ids::Range {
        mounts::build_root(launch)?;
        namespaces::become_root_of(&launch.ids.guest_maps())?;
    } else {
        namespaces::become_root_of(&launch.ids.guest_maps())?;
        mounts::build_root(launch)?;
    }
    let user_namespace = namespaces::new_user(&launch.ids.workload_maps())?;
    namespaces::unshare(UnshareFlags::NEWNET | UnshareFlags::NEWPID)?;
    namespaces::raise_loopback().context("cannot set up the loopback device")?;
    init::start(launch, init::Inheritance { program, listener, log, cgroups, user_namespace })
}
