use std::collections::HashMap;
use std::ffi::{CString, OsStr};
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, SeekFrom, Stat, Uid, XattrFlags};
use rustix::io::Errno;

use super::{entries, open_child, times};

/// Linux's limit on a list of attributes, and on a value.
const XATTR_BYTES: usize = 64 << 10;

/// Fills an empty folder with a tree: owners, modes, times, attributes, holes, hard links and an overlay's whiteouts.
/// It follows no link, so the source may change meanwhile. Nothing else may be writing to the target.
pub fn copy(source: BorrowedFd, target: BorrowedFd) -> io::Result<()> {
    Copier { root: target, links: HashMap::new(), buffer: vec![0; XATTR_BYTES] }.folder(
        source,
        target,
        Path::new(""),
        0,
    )
}

struct Copier<'a> {
    root: BorrowedFd<'a>,
    /// Where each file with several names was first put.
    links: HashMap<u64, PathBuf>,
    buffer: Vec<u8>,
}

impl Copier<'_> {
    fn folder(&mut self, source: BorrowedFd, target: BorrowedFd, path: &Path, depth: usize) -> io::Result<()> {
        for (name, stat) in entries(source, depth)? {
            match self.entry(source, target, &name, &stat, &path.join(OsStr::from_bytes(name.to_bytes())), depth) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                copied => copied?,
            }
        }
        self.finish(source, target, &fs::fstat(source)?)
    }

    fn entry(
        &mut self,
        source: BorrowedFd,
        target: BorrowedFd,
        name: &CString,
        stat: &Stat,
        path: &Path,
        depth: usize,
    ) -> io::Result<()> {
        match FileType::from_raw_mode(stat.st_mode) {
            FileType::Directory => {
                fs::mkdirat(target, name, Mode::RWXU)?;
                let (from, to) = (open_child(source, name)?, open_child(target, name)?);
                return self.folder(from.as_fd(), to.as_fd(), path, depth + 1);
            }
            FileType::RegularFile => {
                let link = |first| fs::linkat(self.root, first, target, name, AtFlags::empty()).is_ok();
                if self.links.get(&stat.st_ino).is_some_and(link) {
                    return Ok(());
                }
                self.links.extend((stat.st_nlink > 1).then(|| (stat.st_ino, path.to_owned())));
                let from =
                    fs::openat(source, name, OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty())?;
                let to = fs::openat(target, name, OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL, Mode::RWXU)?;
                let (from, to) = content(from, to, stat.st_size as u64)?;
                return self.finish(from.as_fd(), to.as_fd(), stat);
            }
            FileType::Symlink => fs::symlinkat(fs::readlinkat(source, name, Vec::new())?, target, name)?,
            kind if kind == FileType::Fifo || (kind == FileType::CharacterDevice && stat.st_rdev == 0) => {
                fs::mknodat(target, name, kind, Mode::empty(), 0)?;
                fs::chmodat(target, name, Mode::from_raw_mode(stat.st_mode), AtFlags::empty())?;
            }
            // A socket means nothing without its program.
            _ => return Ok(()),
        }
        let (user, group) = owner(stat);
        tolerate_unmapped(fs::chownat(target, name, user, group, AtFlags::SYMLINK_NOFOLLOW))?;
        Ok(fs::utimensat(target, name, &times(stat.st_mtime, stat.st_mtime_nsec as i64), AtFlags::SYMLINK_NOFOLLOW)?)
    }

    fn finish(&mut self, source: BorrowedFd, target: BorrowedFd, stat: &Stat) -> io::Result<()> {
        let (user, group) = owner(stat);
        // A change of owner clears set-id bits, so it comes first.
        tolerate_unmapped(fs::fchown(target, user, group))?;
        let length = fs::flistxattr(source, &mut self.buffer[..]).unwrap_or(0);
        let names = self.buffer[..length].to_vec();
        for name in names.split(|byte| *byte == 0).filter(|name| !name.is_empty()) {
            let length = fs::fgetxattr(source, name, &mut self.buffer[..])?;
            match fs::fsetxattr(target, name, &self.buffer[..length], XattrFlags::empty()) {
                // Security labels are the system's to give.
                Err(Errno::PERM | Errno::ACCESS | Errno::INVAL) if name.starts_with(b"security.") => {}
                set => set?,
            }
        }
        fs::fchmod(target, Mode::from_raw_mode(stat.st_mode))?;
        Ok(fs::futimens(target, &times(stat.st_mtime, stat.st_mtime_nsec as i64))?)
    }
}

fn owner(stat: &Stat) -> (Option<Uid>, Option<Gid>) {
    (Some(Uid::from_raw(stat.st_uid)), Some(Gid::from_raw(stat.st_gid)))
}

/// Without root, only one id can be given.
fn tolerate_unmapped(changed: rustix::io::Result<()>) -> rustix::io::Result<()> {
    if changed == Err(Errno::INVAL) { Ok(()) } else { changed }
}

/// Shares blocks where the file system can, and keeps holes.
fn content(from: OwnedFd, to: OwnedFd, size: u64) -> io::Result<(File, File)> {
    let (mut from, mut to, mut end) = (File::from(from), File::from(to), 0);
    while end < size
        && let Ok(start) = fs::seek(&from, SeekFrom::Data(end))
    {
        end = fs::seek(&from, SeekFrom::Hole(start))?;
        from.seek(io::SeekFrom::Start(start))?;
        to.seek(io::SeekFrom::Start(start))?;
        io::copy(&mut (&from).take(end - start), &mut to)?;
    }
    to.set_len(size).map(|()| (from, to))
}
