//! Assembles a sandbox's root in a private mount namespace, so that the computer never has a mount to clean up.

use std::ffi::CString;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::Context;
use rustix::fs::CWD;
use rustix::mount::{MountFlags, MountPropagationFlags, MoveMountFlags, OpenTreeFlags};
use rustix::mount::{mount, mount_change, move_mount, open_tree};
use rustix::thread::UnshareFlags;

use super::{Ids, Launch, Purpose, extras, namespaces};
use crate::embedded::root::Mount;
use crate::embedded::sandbox::WRITTEN;
use crate::tree;

/// Covered by a tmpfs in the launcher's namespace, because the sandbox's ids cannot pass through the data folder.
pub const STAGE: &str = "/tmp";
pub const ROOT: &str = "/tmp/root";
pub const READ_ONLY: u64 = libc::MOUNT_ATTR_RDONLY | libc::MOUNT_ATTR_NODEV;

pub fn build_root(launch: &Launch) -> anyhow::Result<()> {
    namespaces::unshare(UnshareFlags::NEWNS)?;
    mount_change("/", MountPropagationFlags::PRIVATE | MountPropagationFlags::REC).context("cannot change mounts")?;
    let drivers = extras::open_drivers(launch)?;
    mount("tmpfs", STAGE, "tmpfs", MountFlags::empty(), c"mode=1777").context("cannot mount a tmpfs")?;
    rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o022));
    fs::create_dir(ROOT)?;
    let (mut overlays, mut short_names) = (Vec::new(), (0..).map(|number| Path::new(STAGE).join(number.to_string())));
    for mount in &launch.root.mounts {
        let mounted = mount_overlay(launch, mount, &mut short_names);
        overlays.push(mounted.with_context(|| format!("cannot mount an overlay on {}", mount.target.display()))?);
    }
    for tree in &launch.root.read_only_trees {
        let bind =
            || attach(&detach(tree, OpenTreeFlags::AT_RECURSIVE, READ_ONLY, None)?, tree::open_folder(inside(tree))?);
        bind().with_context(|| format!("cannot bind {}", tree.display()))?;
    }
    extras::add(launch, overlays[0].as_fd(), drivers)?;
    if launch.read_only_root {
        overlays.iter().try_for_each(|overlay| change(overlay, READ_ONLY, None, 0))?;
    }
    Ok(())
}

fn inside(path: &Path) -> PathBuf {
    Path::new(ROOT).join(path.strip_prefix("/").unwrap_or(path))
}

/// All options must fit in one page, so layers go by the short names of links.
fn mount_overlay(
    launch: &Launch,
    image: &Mount,
    short_names: &mut impl Iterator<Item = PathBuf>,
) -> anyhow::Result<OwnedFd> {
    let mut lower = Vec::new();
    for (layer, name) in image.layers.iter().rev().zip(&mut *short_names) {
        std::os::unix::fs::symlink(Path::new("/proc/self/cwd").join(layer), &name)?;
        lower.push(name.display().to_string());
    }
    if let Some(name) = short_names.next().filter(|_| image.is_over_host) {
        fs::create_dir(&name)?;
        let (namespace, attributes) =
            (namespaces::new_user(&Ids::shifting_maps())?, READ_ONLY | libc::MOUNT_ATTR_IDMAP);
        attach(
            &detach(&image.target, OpenTreeFlags::empty(), attributes, Some(&namespace))?,
            tree::open_folder(&name)?,
        )?;
        lower.push(name.display().to_string());
    }
    let written = launch.folder.join(WRITTEN).join(&image.name);
    let mut options = format!("lowerdir={0},upperdir={1}/upper,workdir={1}/work", lower.join(":"), written.display());
    // An index would tie the writable layer to today's image.
    options.push_str(if launch.ids == Ids::Range { ",index=off,metacopy=off" } else { ",userxattr" });
    // Unmounting then need not flush the disk.
    if launch.purpose != Purpose::Workload {
        options.push_str(",volatile");
    }
    let target = inside(&image.target);
    mount("overlay", &target, "overlay", MountFlags::NODEV, CString::new(options)?.as_c_str())?;
    Ok(tree::open_folder(target)?)
}

/// A bind mount that is not yet anywhere.
pub fn detach(source: &Path, depth: OpenTreeFlags, attributes: u64, ids: Option<&OwnedFd>) -> io::Result<OwnedFd> {
    let tree = open_tree(CWD, source, OpenTreeFlags::OPEN_TREE_CLONE | OpenTreeFlags::OPEN_TREE_CLOEXEC | depth)?;
    change(&tree, attributes, ids, libc::AT_RECURSIVE).map(|()| tree)
}

pub fn attach(tree: &OwnedFd, target: impl AsFd) -> io::Result<()> {
    Ok(move_mount(
        tree,
        "",
        target,
        "",
        MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH | MoveMountFlags::MOVE_MOUNT_T_EMPTY_PATH,
    )?)
}

fn change(mount: &OwnedFd, attributes: u64, ids: Option<&OwnedFd>, depth: i32) -> io::Result<()> {
    let userns_fd = ids.map_or(0, |namespace| namespace.as_raw_fd() as u64);
    let change = libc::mount_attr { attr_set: attributes, attr_clr: 0, propagation: 0, userns_fd };
    let flags = libc::AT_EMPTY_PATH | depth;
    // SAFETY: the call reads an empty string and one structure of the given size.
    let failed = unsafe {
        libc::syscall(libc::SYS_mount_setattr, mount.as_raw_fd(), c"".as_ptr(), flags, &change, size_of_val(&change))
    };
    if failed == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
