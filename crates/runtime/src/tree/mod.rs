//! Folder trees that a workload or an image has shaped. Any name in them may be a link that leads out.

mod copy;
mod remove;

use std::collections::HashSet;
use std::ffi::CString;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

pub use copy::copy;
pub use remove::remove;
use rustix::fs::{AtFlags, Dir, FileType, Mode, OFlags, ResolveFlags, Stat, Timespec, Timestamps};
use rustix::io::Errno;

/// The deepest folder that is copied or measured. No path could name a deeper one.
const MAX_DEPTH: usize = 2048;
const FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);

pub fn open_folder(path: impl AsRef<Path>) -> io::Result<OwnedFd> {
    Ok(rustix::fs::open(path.as_ref(), FOLDER, Mode::empty())?)
}

/// A path that leads to what is open, for calls that take no descriptor.
pub fn path_of(open: impl AsFd) -> PathBuf {
    format!("/proc/self/fd/{}", open.as_fd().as_raw_fd()).into()
}

/// Opens a path as a program would see it if this folder were its root.
pub fn open_inside(root: impl AsFd, path: &Path, flags: OFlags) -> io::Result<OwnedFd> {
    let (path, resolve) = (Path::new("/").join(path), ResolveFlags::IN_ROOT | ResolveFlags::NO_MAGICLINKS);
    loop {
        match rustix::fs::openat2(&root, &path, flags | OFlags::CLOEXEC, Mode::empty(), resolve) {
            // Something was mounted or renamed meanwhile, anywhere on the computer.
            Err(Errno::AGAIN) => {}
            opened => return Ok(opened?),
        }
    }
}

/// Opens a folder inside a root, making what is missing of it. `finish` gets each new folder with its path.
pub fn make_inside(
    root: BorrowedFd,
    path: &Path,
    finish: &dyn Fn(&OwnedFd, &Path) -> io::Result<()>,
) -> io::Result<OwnedFd> {
    match (open_inside(root, path, FOLDER), path.parent().zip(path.file_name())) {
        (Err(error), Some((parent, name))) if error.kind() == io::ErrorKind::NotFound => {
            rustix::fs::mkdirat(make_inside(root, parent, finish)?, name, Mode::RWXU)?;
            let folder = open_inside(root, path, FOLDER)?;
            finish(&folder, path).map(|()| folder)
        }
        (opened, _) => opened,
    }
}

/// Both times of a file.
pub fn times(seconds: i64, nanoseconds: i64) -> Timestamps {
    let time = Timespec { tv_sec: seconds, tv_nsec: nanoseconds };
    Timestamps { last_access: time, last_modification: time }
}

/// Each name in a folder with what it is, but for those that vanish meanwhile.
fn entries(folder: BorrowedFd<'_>, depth: usize) -> io::Result<impl Iterator<Item = (CString, Stat)>> {
    if depth > MAX_DEPTH {
        return Err(io::Error::other(format!("folders are nested more than {MAX_DEPTH} deep")));
    }
    let names = Dir::read_from(folder)?.map_while(Result::ok).map(|entry| entry.file_name().to_owned());
    let names = names.filter(|name| ![c".", c".."].contains(&name.as_c_str()));
    Ok(names.filter_map(move |name| {
        Some((name.clone(), rustix::fs::statat(folder, name, AtFlags::SYMLINK_NOFOLLOW).ok()?))
    }))
}

fn open_child(folder: BorrowedFd, name: &CString) -> io::Result<OwnedFd> {
    Ok(rustix::fs::openat(folder, name, FOLDER | OFlags::NOFOLLOW, Mode::empty())?)
}

/// The disk space that a tree takes, or the largest number if it is too deep to tell.
pub fn measure(root: BorrowedFd) -> u64 {
    fn below(folder: BorrowedFd, depth: usize, linked: &mut HashSet<u64>) -> u64 {
        let Ok(entries) = entries(folder, depth) else { return if depth > MAX_DEPTH { u64::MAX } else { 0 } };
        entries.fold(0, |total, (name, stat)| {
            let is_folder = FileType::from_raw_mode(stat.st_mode).is_dir();
            let is_new = is_folder || stat.st_nlink == 1 || linked.insert(stat.st_ino);
            let inner = is_folder.then(|| open_child(folder, &name).ok()).flatten();
            let inner = inner.map_or(0, |child| below(child.as_fd(), depth + 1, linked));
            // An empty file costs an inode, which is about a sector.
            total.saturating_add(inner).saturating_add(if is_new { stat.st_blocks.max(1) as u64 * 512 } else { 0 })
        })
    }
    below(root, 0, &mut HashSet::new())
}
