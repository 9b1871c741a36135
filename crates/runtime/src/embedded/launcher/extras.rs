//! What goes into a root besides its image: `/tmp`, the starting folder, volumes and GPU drivers.

use std::io::{self, Seek, Write};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use rustix::fs::{self, CWD, FileType, Mode, OFlags, RenameFlags};
use rustix::io::Errno;
use rustix::mount::OpenTreeFlags;
use serde_json::json;

use super::mounts::{READ_ONLY, ROOT, STAGE, attach, detach};
use super::{Ids, Launch, VolumeMount, namespaces};
use crate::gpus::Hook;
use crate::tree;

/// Call this before anything of the computer is covered.
pub fn open_drivers(launch: &Launch) -> anyhow::Result<Vec<OwnedFd>> {
    let open = |path: &Path| {
        detach(path, OpenTreeFlags::empty(), READ_ONLY, None).with_context(|| format!("cannot bind {}", path.display()))
    };
    launch.devices.mounts.iter().map(|mount| open(&mount.host_path)).collect()
}

pub fn add(launch: &Launch, root: BorrowedFd, drivers: Vec<OwnedFd>) -> anyhow::Result<()> {
    let owner = launch.ids.on_computer(0);
    let folder = |path: &Path, mode: u32| {
        let finish = |folder: &OwnedFd, _: &Path| {
            std::os::unix::fs::fchown(folder, owner, owner)?;
            Ok(fs::fchmod(folder, Mode::from_raw_mode(mode))?)
        };
        tree::make_inside(root, path, &finish).with_context(|| format!("cannot make the folder {}", path.display()))
    };
    let tmp = folder("/tmp".as_ref(), 0o1777)?;
    if launch.read_only_root || launch.no_exec_tmp {
        let attributes = if launch.no_exec_tmp { libc::MOUNT_ATTR_NOEXEC } else { libc::MOUNT_ATTR_NODEV };
        attach(&detach(&tree::path_of(&tmp), OpenTreeFlags::empty(), attributes, None)?, &tmp)?;
    }
    for volume in &launch.volumes {
        // Where the image has no such folder, its user must still be able to write there.
        volume.target.parent().map(|parent| folder(parent, 0o755)).transpose()?;
        let target = folder(&volume.target, if launch.defaults.user.is_some() { 0o1777 } else { 0o755 })?;
        mount_volume(launch, volume, &target)
            .with_context(|| format!("cannot mount a volume on {}", volume.target.display()))?;
    }
    if let Some(cwd) = &launch.defaults.cwd {
        // If it cannot be made, each program says so.
        _ = folder(cwd.as_ref(), 0o755);
    }
    for (mount, driver) in launch.devices.mounts.iter().zip(drivers) {
        let path = &mount.container_path;
        if FileType::from_raw_mode(fs::fstat(&driver)?.st_mode).is_dir() {
            folder(path, 0o755)?;
        } else if let Some((parent, name)) = path.parent().zip(path.file_name()) {
            _ = fs::mknodat(folder(parent, 0o755)?, name, FileType::RegularFile, Mode::RUSR, 0);
        }
        let bind = tree::open_inside(root, path, OFlags::PATH).and_then(|target| attach(&driver, target));
        bind.with_context(|| format!("cannot mount a GPU's driver on {}", path.display()))?;
    }
    let mut hooks = launch.devices.hooks.iter().filter(|hook| hook.hook_name == "createContainer");
    hooks.try_for_each(|hook| {
        run_hook(launch, hook).with_context(|| format!("the GPU's hook {} failed", hook.path.display()))
    })
}

fn mount_volume(launch: &Launch, volume: &VolumeMount, target: &OwnedFd) -> io::Result<()> {
    if !volume.source.exists() {
        let new = launch.folder.join("new-volume");
        tree::remove(&new)?;
        std::fs::create_dir(&new)?;
        tree::copy(target.as_fd(), tree::open_folder(&new)?.as_fd())?;
        match fs::renameat_with(CWD, &new, CWD, &volume.source, RenameFlags::NOREPLACE) {
            // Another sandbox was first.
            Err(Errno::EXIST) => tree::remove(&new)?,
            renamed => renamed?,
        }
    }
    let attributes = if volume.is_read_only { READ_ONLY } else { libc::MOUNT_ATTR_NODEV };
    attach(&detach(&volume.source, OpenTreeFlags::empty(), attributes, None)?, target)
}

/// A hook works on files that the image has shaped, so it runs as the sandbox's root and not the computer's.
fn run_hook(launch: &Launch, hook: &Hook) -> anyhow::Result<()> {
    std::fs::write(Path::new(STAGE).join("config.json"), json!({ "root": { "path": ROOT } }).to_string())?;
    let mut state = tempfile::tempfile_in(STAGE)?;
    write!(state, "{}", json!({ "ociVersion": "1.2.0", "id": "berth", "status": "creating", "bundle": STAGE }))?;
    state.rewind()?;
    let mut command = Command::new(&hook.path);
    command
        .args(hook.args.iter().skip(1))
        .env_clear()
        .envs(hook.env.iter().filter_map(|variable| variable.split_once('=')));
    command.current_dir(STAGE).stdin(state).stdout(Stdio::null());
    if launch.ids == Ids::Range {
        let namespace = namespaces::new_user(&Ids::shifting_maps())?;
        // SAFETY: the launcher has one thread, and this only makes system calls.
        unsafe { command.pre_exec(move || namespaces::enter_as_root(namespace.as_fd(), namespaces::USER)) };
    }
    let output = command.stderr(Stdio::piped()).output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(())
}
