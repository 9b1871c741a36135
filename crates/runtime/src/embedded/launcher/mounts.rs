//! Assembles a sandbox's root in a private mount namespace, so that the computer never has a mount to clean up.

use std::ffi::CString;
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::Context;
use rustix::fs::CWD;
use rustix::mount::{MountFlags, MountPropagationFlags, MoveMountFlags, OpenTreeFlags};
use rustix::mount::{mount, mount_change, move_mount, open_tree};
use rustix::thread::UnshareFlags;

use super::{Ids, Launch, Overlay, namespaces};

/// Covered by a tmpfs in the launcher's namespace, because the sandbox's ids cannot pass through the data folder.
pub const STAGE: &str = "/tmp";
pub const ROOT: &str = "/tmp/root";

pub fn build_root(launch: &Launch) -> anyhow::Result<()> {
    namespaces::unshare(UnshareFlags::NEWNS)?;
    mount_change("/", MountPropagationFlags::PRIVATE | MountPropagationFlags::REC).context("cannot change mounts")?;
    mount("tmpfs", STAGE, "tmpfs", MountFlags::empty(), c"mode=1777").context("cannot mount a tmpfs")?;
    rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o022));
    fs::create_dir(ROOT)?;
    for overlay in &launch.overlays {
        mount_overlay(launch, overlay)
            .with_context(|| format!("cannot mount an overlay on {}", overlay.mount.target.display()))?;
    }
    for tree in &launch.read_only_trees {
        let attributes = libc::MOUNT_ATTR_RDONLY | libc::MOUNT_ATTR_NODEV;
        bind(tree, &inside(tree), OpenTreeFlags::AT_RECURSIVE, attributes, None)
            .with_context(|| format!("cannot bind {}", tree.display()))?;
    }
    Ok(())
}

fn inside(path: &Path) -> PathBuf {
    Path::new(ROOT).join(path.strip_prefix("/").unwrap_or(path))
}

fn mount_overlay(launch: &Launch, Overlay { mount: image, upper, work }: &Overlay) -> anyhow::Result<()> {
    let mut layers = image.layers.clone();
    if image.is_over_host {
        let shifted = Path::new(STAGE).join(format!("host-{}", image.name));
        fs::create_dir(&shifted)?;
        let namespace = namespaces::new_user(&Ids::shifting_maps())?;
        let attributes = libc::MOUNT_ATTR_RDONLY | libc::MOUNT_ATTR_IDMAP;
        bind(&image.target, &shifted, OpenTreeFlags::empty(), attributes, Some(&namespace))?;
        layers.push(shifted);
    }
    let lower: Vec<_> = layers.iter().map(|layer| layer.to_string_lossy()).collect();
    let mut options = format!("lowerdir={},upperdir={},workdir={}", lower.join(":"), upper.display(), work.display());
    // An index would tie the writable layer to today's image.
    options.push_str(if launch.ids == Ids::Range { ",index=off,metacopy=off" } else { ",userxattr" });
    if launch.is_volatile {
        options.push_str(",volatile");
    }
    Ok(mount("overlay", inside(&image.target), "overlay", MountFlags::NODEV, CString::new(options)?.as_c_str())?)
}

fn bind(source: &Path, target: &Path, depth: OpenTreeFlags, attributes: u64, ids: Option<&OwnedFd>) -> io::Result<()> {
    let tree = open_tree(CWD, source, OpenTreeFlags::OPEN_TREE_CLONE | OpenTreeFlags::OPEN_TREE_CLOEXEC | depth)?;
    let userns_fd = ids.map_or(0, |namespace| namespace.as_raw_fd() as u64);
    let change = libc::mount_attr { attr_set: attributes, attr_clr: 0, propagation: 0, userns_fd };
    let flags = libc::AT_EMPTY_PATH | libc::AT_RECURSIVE;
    // SAFETY: the call reads an empty string and one structure of the given size.
    let failed = unsafe {
        libc::syscall(libc::SYS_mount_setattr, tree.as_raw_fd(), c"".as_ptr(), flags, &change, size_of_val(&change))
    };
    if failed != 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(move_mount(&tree, "", CWD, target, MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH)?)
}
