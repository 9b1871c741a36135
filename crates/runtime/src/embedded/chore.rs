//! Work that needs a process of its own, because it changes namespaces. The Berth program runs itself again for it.

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

use super::Platform;
use super::ids::Ids;
use super::launcher::{self, Launch, namespaces};
use crate::tree;

/// The environment variable that makes the Berth program do a chore. It holds the order as JSON.
pub const CHORE_VARIABLE: &str = "BERTH_CHORE";

/// Relative paths start at the data folder.
#[derive(Debug, Serialize, Deserialize)]
pub enum Chore {
    Launch(Box<Launch>),
    /// Copies each mount's writable layer, and reports their size.
    Snapshot {
        written: PathBuf,
        target: PathBuf,
    },
    /// Reports the size of these folders.
    Measure(Vec<PathBuf>),
    /// Becomes a program that can read and write all that sandboxes have stored.
    Run {
        program: PathBuf,
        arguments: Vec<String>,
    },
}

pub fn command(chore: &Chore, data_dir: &Path) -> anyhow::Result<Command> {
    let mut command = Command::new("/proc/self/exe");
    command.arg0("berth-chore").env_clear().env(CHORE_VARIABLE, serde_json::to_string(chore)?).current_dir(data_dir);
    Ok(command)
}

impl Platform {
    /// Gives what the chore reports. It inherits the lock, so a server that follows this one waits for it to end.
    pub fn run(&self, chore: Chore, lock: Option<File>) -> anyhow::Result<String> {
        let output = command(&chore, &self.data_dir)?
            .process_group(0)
            .stdin(self.guest.try_clone()?)
            .stdout(lock.map_or(Stdio::null(), Stdio::from))
            .stderr(Stdio::piped())
            .output()
            .context("cannot run the Berth program again")?;
        let report = String::from_utf8_lossy(&output.stderr).trim().to_owned();
        ensure!(output.status.success(), "{report}");
        Ok(report)
    }

    pub fn run_for_number(&self, chore: Chore, lock: Option<File>) -> anyhow::Result<u64> {
        Ok(self.run(chore, lock)?.parse()?)
    }
}

/// The other side of [`Platform::run`]. Standard input is the guest's program.
pub fn do_chore(order: &str) -> anyhow::Result<()> {
    let folders = match serde_json::from_str(order)? {
        Chore::Launch(launch) => return launcher::launch(&launch),
        Chore::Snapshot { written, target } => {
            gain_access()?;
            for mount in fs::read_dir(written)?.flatten().filter(|mount| mount.path().extension().is_none()) {
                let copy = target.join(mount.file_name());
                fs::create_dir(&copy)?;
                tree::copy(tree::open_folder(mount.path().join("upper"))?.as_fd(), tree::open_folder(copy)?.as_fd())?;
            }
            vec![target]
        }
        Chore::Measure(folders) => gain_access().map(|()| folders)?,
        Chore::Run { program, arguments } => {
            return gain_access().and_then(|()| Err(Command::new(program).args(arguments).exec().into()));
        }
    };
    let sizes = folders.iter().flat_map(tree::open_folder).map(|folder| tree::measure(folder.as_fd()));
    // The server may be gone.
    _ = write!(std::io::stderr(), "{}", sizes.fold(0, u64::saturating_add));
    Ok(())
}

/// In a user namespace, an ordinary user can read its own files whatever their modes.
fn gain_access() -> anyhow::Result<()> {
    match Ids::of_this_process() {
        Ids::Range => Ok(()),
        own => namespaces::become_root_of(&own.guest_maps()),
    }
}
