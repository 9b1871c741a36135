//! The launcher: a single-threaded run of the Berth program that builds a sandbox around the guest, and exits.
//!
//! It makes the cgroup, user, PID and network parts itself and leaves the rest to libcontainer's init step. Going
//! through libcontainer's builder would bring in its cgroup manager, which fails where no cgroup is writable and
//! cannot keep the guest outside the workload's limits.

mod init;
mod mounts;
mod namespaces;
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
use super::host_image::Mount;
use super::ids::Ids;
use super::sandbox::{LOG, SOCKET};

/// The environment variable that makes the Berth program a launcher. It holds the orders as JSON.
pub const LAUNCH_VARIABLE: &str = "BERTH_LAUNCH";
/// A sandbox's soft limit on open files, unless the hard one is lower.
const OPEN_FILES: u64 = 65536;

/// The launcher's orders. Relative paths start at the data folder, where it runs.
#[derive(Debug, Serialize, Deserialize)]
pub struct Launch {
    pub folder: PathBuf,
    pub hostname: String,
    pub ids: Ids,
    pub overlays: Vec<Overlay>,
    pub read_only_trees: Vec<PathBuf>,
    pub masked_paths: Vec<PathBuf>,
    pub is_volatile: bool,
    pub cgroups: Entrances,
    pub max_processes: Option<u64>,
    pub defaults: Defaults,
}

/// An image's mount, with the sandbox's layer for it.
#[derive(Debug, Serialize, Deserialize)]
pub struct Overlay {
    pub mount: Mount,
    pub upper: PathBuf,
    pub work: PathBuf,
}

/// Launches a sandbox. Standard input is the guest's program, and standard output the sandbox's lock.
pub fn launch(orders: &str) -> anyhow::Result<()> {
    let launch: Launch = serde_json::from_str(orders)?;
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
        mounts::build_root(&launch)?;
        rustix::thread::set_thread_groups(&[])?;
        namespaces::become_root_of(&launch.ids.guest_maps())?;
    } else {
        namespaces::become_root_of(&launch.ids.guest_maps())?;
        mounts::build_root(&launch)?;
    }
    let user_namespace = namespaces::new_user(&launch.ids.workload_maps())?;
    namespaces::unshare(UnshareFlags::NEWNET | UnshareFlags::NEWPID)?;
    namespaces::raise_loopback().context("cannot set up the loopback device")?;
    init::start(&launch, init::Inheritance { program, listener, log, cgroups, user_namespace })
}
