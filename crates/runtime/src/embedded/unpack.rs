//! Turns a layer's archive into a folder that an overlay can use. No entry can reach outside that folder.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use anyhow::ensure;
use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, Uid, XattrFlags};
use rustix::io::Errno;
use sha2::{Digest as _, Sha256};
use tar::{Entry, EntryType};

use super::ids::Ids;
use crate::images::manifest::Digest;
use crate::images::{damaged, decompress};
use crate::tree;

/// The most that one layer may hold.
const MAX_BYTES: u64 = 64 << 30;
const MAX_ENTRIES: usize = 4_000_000;
/// What stands between two files' contents: headers, long names and attributes, all of which are held in memory.
const MAX_HEADER_BYTES: u64 = 4 << 20;
const WRITE_BYTES: usize = 128 << 10;
const WHITEOUT: &[u8] = b".wh.";
const OPAQUE: &[u8] = b".wh..opq";

/// Gives the bytes of its files. `below` holds the layers under it, the nearest first.
pub fn layer(source: impl Read, content: &Digest, folder: &Path, below: &[PathBuf], ids: Ids) -> anyhow::Result<u64> {
    std::fs::create_dir(folder)?;
    let below = below.iter().map(tree::open_folder).collect::<io::Result<_>>()?;
    let mut unpacker = Unpacker { root: tree::open_folder(folder)?, below, ids, folders: Vec::new(), bytes: 0 };
    let allowance = std::cell::Cell::new(MAX_HEADER_BYTES);
    let mut source = Checked { source: decompress(source)?, hasher: Sha256::new(), allowance: &allowance };
    let mut unpack = || -> anyhow::Result<()> {
        for (count, entry) in tar::Archive::new(&mut source).entries()?.enumerate() {
            let entry = entry?;
            unpacker.bytes = unpacker.bytes.saturating_add(entry.size());
            ensure!(count < MAX_ENTRIES && unpacker.bytes <= MAX_BYTES, "it has over 64 GiB or 4 million files");
            allowance.set(entry.size() + MAX_HEADER_BYTES);
            let path = entry.path()?.into_owned();
            unpacker.entry(&path, entry).map_err(|error| error.context(format!("{path:?}")))?;
            allowance.set(MAX_HEADER_BYTES);
        }
        io::copy(&mut source, &mut io::sink())?;
        Ok(unpacker.finish_folders()?)
    };
    unpack().map_err(|error| match crate::explain(error) {
        fault if fault.code.is_transient() => damaged(format!("a layer cannot be unpacked: {:.500}", fault.message)),
        fault => fault,
    })?;
    content.verify(&source.hasher.into())?;
    Ok(unpacker.bytes)
}

/// Hashes what is read, and ends it where the allowance does.
struct Checked<'a, R> {
    source: R,
    hasher: Sha256,
    allowance: &'a std::cell::Cell<u64>,
}

impl<R: Read> Read for Checked<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        let left = self.allowance.get().checked_sub(count as u64);
        self.allowance.set(left.ok_or_else(|| io::Error::other("a header is larger than 4 MiB"))?);
        self.hasher.update(&buffer[..count]);
        Ok(count)
    }
}

struct Unpacker {
    root: OwnedFd,
    below: Vec<OwnedFd>,
    ids: Ids,
    /// Modes and times, which are set last: a folder must stay writable until then, and writing changes its time.
    folders: Vec<(PathBuf, u32, i64)>,
    bytes: u64,
}

fn relative(path: &Path) -> anyhow::Result<PathBuf> {
    ensure!(!path.components().any(|part| part == Component::ParentDir), "the path leads upward");
    Ok(path.components().filter(|part| matches!(part, Component::Normal(_))).collect())
}

impl Unpacker {
    fn entry(&mut self, path: &Path, mut entry: Entry<impl Read>) -> anyhow::Result<()> {
        let (path, header) = (relative(path)?, entry.header().clone());
        let Some((parent, name)) = path.parent().zip(path.file_name()) else { return Ok(()) };
        let kind = header.entry_type();
        // A sandbox gets its devices from the runtime.
        if matches!(kind, EntryType::Char | EntryType::Block | EntryType::XGlobalHeader)
            && !name.as_bytes().starts_with(WHITEOUT)
        {
            return Ok(());
        }
        let parent = self.folder(parent)?;
        if let Some(hidden) = name.as_bytes().strip_prefix(WHITEOUT) {
            return self.hide(&parent, hidden);
        }
        let earlier =
            fs::statat(&parent, name, AtFlags::SYMLINK_NOFOLLOW).ok().map(|stat| FileType::from_raw_mode(stat.st_mode));
        if earlier.is_some_and(|earlier| !(earlier.is_dir() && kind.is_dir())) {
            tree::remove(&tree::path_of(&parent).join(name))?;
        }
        let (mode, time) = (header.mode()? & 0o7777, header.mtime().unwrap_or(0).try_into().unwrap_or(0));
        let target = entry.link_name()?.map(|target| target.into_owned()).unwrap_or_default();
        let open =
            |flags| fs::openat(&parent, name, flags | OFlags::NOFOLLOW | OFlags::CLOEXEC, Mode::RUSR | Mode::WUSR);
        match kind {
            EntryType::Link => return self.link(&relative(&target)?, &parent, name),
            EntryType::Symlink => fs::symlinkat(&target, &parent, name)?,
            EntryType::Fifo => fs::mknodat(&parent, name, FileType::Fifo, Mode::empty(), 0)?,
            EntryType::Directory => {
                if earlier != Some(FileType::Directory) {
                    fs::mkdirat(&parent, name, Mode::RWXU)?;
                }
                let folder = open(OFlags::DIRECTORY)?;
                // In place of a whiteout it must hide what that did.
                if earlier == Some(FileType::CharacterDevice) {
                    self.make_opaque(&folder)?;
                }
                set_attributes(&folder, &mut entry)?;
                self.folders.push((path.clone(), mode, time));
            }
            _ => {
                let mut file = File::from(open(OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL)?);
                set_attributes(&file, &mut entry)?;
                io::copy(&mut io::BufReader::with_capacity(WRITE_BYTES, &mut entry), &mut file)?;
            }
        }
        let (user, group) = self.owner(header.uid().unwrap_or(0), header.gid().unwrap_or(0));
        fs::chownat(&parent, name, user, group, AtFlags::SYMLINK_NOFOLLOW)?;
        if !kind.is_symlink() && !kind.is_dir() {
            fs::chmodat(&parent, name, Mode::from_raw_mode(mode), AtFlags::empty())?;
        }
        Ok(fs::utimensat(&parent, name, &tree::times(time, 0), AtFlags::SYMLINK_NOFOLLOW)?)
    }

    fn owner(&self, user: u64, group: u64) -> (Option<Uid>, Option<Gid>) {
        (self.ids.on_computer(user).map(Uid::from_raw), self.ids.on_computer(group).map(Gid::from_raw))
    }

    fn find_below(&self, path: &Path, flags: OFlags) -> Option<OwnedFd> {
        self.below.iter().find_map(|layer| tree::open_inside(layer, path, flags | OFlags::NOFOLLOW).ok())
    }

    /// A folder that the archive does not list takes after the one below it.
    fn folder(&self, path: &Path) -> io::Result<OwnedFd> {
        tree::make_inside(self.root.as_fd(), path, &|folder, path| {
            let below = self.find_below(path, OFlags::DIRECTORY).and_then(|folder| fs::fstat(folder).ok());
            let (user, group) = below
                .map_or(self.owner(0, 0), |stat| (Some(Uid::from_raw(stat.st_uid)), Some(Gid::from_raw(stat.st_gid))));
            fs::fchown(folder, user, group)?;
            Ok(fs::fchmod(folder, Mode::from_raw_mode(below.map_or(0o755, |stat| stat.st_mode | 0o700)))?)
        })
    }

    /// A whiteout hides only what is in lower layers.
    fn hide(&self, parent: &OwnedFd, name: &[u8]) -> anyhow::Result<()> {
        if name == OPAQUE {
            return Ok(self.make_opaque(parent)?);
        }
        ensure!(![&b""[..], b".", b".."].contains(&name), "the whiteout names no file");
        match fs::mknodat(parent, name, FileType::CharacterDevice, Mode::empty(), 0) {
            Err(Errno::EXIST) => {
                let folder =
                    fs::openat(parent, name, OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC, Mode::empty());
                Ok(folder.iter().try_for_each(|folder| self.make_opaque(folder))?)
            }
            made => Ok(made?),
        }
    }

    fn make_opaque(&self, folder: &OwnedFd) -> rustix::io::Result<()> {
        fs::fsetxattr(folder, self.ids.opaque_attribute(), b"y", XattrFlags::empty())
    }

    fn link(&self, target: &Path, parent: &OwnedFd, name: &OsStr) -> anyhow::Result<()> {
        let find = |layer: &OwnedFd| {
            let folder = tree::open_inside(layer, target.parent()?, OFlags::DIRECTORY).ok()?;
            let name = target.file_name()?;
            fs::statat(&folder, name, AtFlags::SYMLINK_NOFOLLOW).ok().map(|_| (folder, name))
        };
        let found = std::iter::once(&self.root).chain(&self.below).find_map(find);
        let Some((folder, original)) = found else { anyhow::bail!("it links to {target:?}, which the image lacks") };
        Ok(fs::linkat(folder, original, parent, name, AtFlags::empty())?)
    }

    fn finish_folders(&mut self) -> io::Result<()> {
        // Inner folders come first, and of two entries for one folder the later counts.
        self.folders.reverse();
        self.folders.sort_by(|(one, ..), (other, ..)| other.cmp(one));
        self.folders.dedup_by(|(one, ..), (other, ..)| one == other);
        for (path, mode, time) in &self.folders {
            // A later entry may have replaced it.
            if let Ok(folder) = tree::open_inside(&self.root, path, OFlags::DIRECTORY | OFlags::NOFOLLOW) {
                fs::futimens(&folder, &tree::times(*time, 0))?;
                fs::fchmod(&folder, Mode::from_raw_mode(*mode))?;
            }
        }
        Ok(())
    }
}

/// Keeps users' attributes. The others would steer the overlay, or grant capabilities that a sandbox cannot have.
fn set_attributes(file: impl AsFd, entry: &mut Entry<impl Read>) -> io::Result<()> {
    for field in entry.pax_extensions()?.into_iter().flatten().flatten() {
        let name = field.key_bytes().strip_prefix(b"SCHILY.xattr.");
        if let Some(name) = name.filter(|name| name.starts_with(b"user.") && !name.starts_with(b"user.overlay.")) {
            match fs::fsetxattr(&file, name, field.value_bytes(), XattrFlags::empty()) {
                Err(Errno::NOTSUP) => {}
                set => set?,
            }
        }
    }
    Ok(())
}
