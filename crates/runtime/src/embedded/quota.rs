//! Project quotas, on XFS or ext4 that is mounted with `prjquota`. Elsewhere these calls fail, and nothing is lost.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::Path;

use crate::tree;

const GET_ATTRIBUTES: libc::Ioctl = 0x801c_581f;
const SET_ATTRIBUTES: libc::Ioctl = 0x401c_5820;
const INHERIT_PROJECT: u32 = 0x200;
const PROJECT_QUOTA: i32 = 2;
/// The unit of limits.
const BLOCK_BYTES: u64 = 1024;

/// The kernel's `fsxattr`.
#[derive(Default)]
#[repr(C)]
struct Attributes {
    flags: u32,
    extents: [u32; 2],
    project: u32,
    rest: [u32; 3],
}

fn checked(result: libc::c_long) -> io::Result<()> {
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

fn attributes(folder: &OwnedFd, request: libc::Ioctl, attributes: &mut Attributes) -> io::Result<()> {
    // SAFETY: both requests read or write one structure of this layout.
    checked(unsafe { libc::ioctl(folder.as_raw_fd(), request, std::ptr::from_mut(attributes)) }.into())
}

/// Limits what is made below a folder from now on. Zero lifts the limit.
pub fn set(path: &Path, bytes: u64) -> io::Result<()> {
    let folder = tree::open_folder(path)?;
    // The inode's number is as unique as the folder. The high bit keeps clear of projects that people number.
    let project = rustix::fs::fstat(&folder)?.st_ino as u32 | 1 << 30;
    // SAFETY: the limits are plain data, for which zeroes are valid.
    let mut limits: libc::dqblk = unsafe { std::mem::zeroed() };
    limits.dqb_bhardlimit = bytes.div_ceil(BLOCK_BYTES);
    limits.dqb_valid = libc::QIF_BLIMITS;
    let command = libc::QCMD(libc::Q_SETQUOTA, PROJECT_QUOTA);
    // SAFETY: this command reads one structure of this type.
    checked(unsafe { libc::syscall(libc::SYS_quotactl_fd, folder.as_raw_fd(), command, project, &limits) })?;
    let mut current = Attributes::default();
    attributes(&folder, GET_ATTRIBUTES, &mut current)?;
    attributes(&folder, SET_ATTRIBUTES, &mut Attributes { flags: current.flags | INHERIT_PROJECT, project, ..current })
}
