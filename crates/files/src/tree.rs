//! Makes a tree of files, each of which appears whole or not at all.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rustix::fs::OFlags;

use crate::walk::join;
use crate::{At, Pinned, Result, Scope, Walk};

/// How the name of a file starts while it is being written.
pub const UPLOAD_PREFIX: &str = ".berth-upload-";
/// A copy belongs to whoever makes it, so it must not run as them.
const KEPT_BITS: u32 = 0o1777;
const BUFFER_BYTES: usize = 64 << 10;

/// What is kept of a file beside its content.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    pub mode: u32,
    pub modified_at: SystemTime,
}

impl Traits {
    pub fn new(mode: u32, seconds: u64) -> Self {
        let epoch = SystemTime::UNIX_EPOCH;
        Self { mode, modified_at: epoch.checked_add(Duration::from_secs(seconds)).unwrap_or(epoch) }
    }

    fn of(metadata: &Metadata) -> io::Result<Self> {
        Ok(Self { mode: metadata.mode(), modified_at: metadata.modified()? })
    }

    fn apply(self, file: &File) -> io::Result<()> {
        file.set_modified(self.modified_at)?;
        file.set_permissions(Permissions::from_mode(self.mode & KEPT_BITS))
    }
}

pub(crate) struct Tree<'a> {
    scope: &'a Scope,
    /// The folders above the last entry. Each gets its traits once it is left, because filling it would undo them.
    open: Vec<(PathBuf, Traits)>,
    buffer: Vec<u8>,
}

impl<'a> Tree<'a> {
    pub fn new(scope: &'a Scope) -> Self {
        Self { scope, open: Vec::new(), buffer: vec![0; BUFFER_BYTES] }
    }

    fn leave_for(&mut self, path: &Path) {
        while let Some((folder, traits)) = self.open.pop_if(|(folder, _)| !path.starts_with(folder)) {
            // A folder that was there before may be someone else's.
            _ = self.scope.open(&folder, OFlags::DIRECTORY, 0).and_then(|folder| traits.apply(&folder));
        }
    }

    pub fn folder(&mut self, path: &Path, traits: Traits) -> io::Result<()> {
        self.leave_for(path);
        self.scope.make_folders(path)?;
        _ = fs::set_permissions(self.scope.follow(path)?, Permissions::from_mode(traits.mode & KEPT_BITS | 0o700));
        self.open.retain(|(folder, _)| folder != path);
        self.open.push((path.into(), traits));
        Ok(())
    }

    /// Makes something under a passing name, and then puts it in place.
    fn place<T>(&mut self, path: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<Placing<T>> {
        self.leave_for(path);
        let (folder, _) = self.scope.split(path).ok_or(ErrorKind::IsADirectory)?;
        if self.open.last().is_none_or(|(open, _)| open != folder) {
            self.scope.make_folders(folder)?;
        }
        let target = self.scope.entry(path)?;
        let new = tempfile::Builder::new().prefix(UPLOAD_PREFIX).make_in(target.as_ref().with_file_name(""), make)?;
        Ok(Placing { new, target })
    }

    pub fn file(&mut self, path: &Path, traits: Traits, size: u64, content: impl Read) -> io::Result<()> {
        self.scope.check_size(size)?;
        let create = |path: &Path| {
            std::os::unix::fs::OpenOptionsExt::mode(File::options().write(true).create_new(true), 0o600).open(path)
        };
        let (placing, mut content) = (self.place(path, create)?, content.take(size));
        while content.limit() > 0 {
            match content.read(&mut self.buffer)? {
                0 => return Err(ErrorKind::UnexpectedEof.into()),
                count => io::Write::write_all(&mut placing.new.as_file(), &self.buffer[..count])?,
            }
        }
        traits.apply(placing.new.as_file())?;
        placing.finish()
    }

    pub fn link(&mut self, path: &Path, target: &Path) -> io::Result<()> {
        self.place(path, |new| std::os::unix::fs::symlink(target, new))?.finish()
    }

    pub fn hard_link(&mut self, path: &Path, original: &Path) -> io::Result<()> {
        let original = self.scope.entry(original)?;
        self.place(path, |new| fs::hard_link(&original, new))?.finish()
    }
}

impl Drop for Tree<'_> {
    fn drop(&mut self) {
        self.leave_for(Path::new(""));
    }
}

/// The new file goes first, while the path to it still holds.
struct Placing<T> {
    new: tempfile::NamedTempFile<T>,
    target: Pinned,
}

impl<T> Placing<T> {
    fn finish(self) -> io::Result<()> {
        self.new.persist(&self.target).map(drop).map_err(|failed| failed.error)
    }
}

/// Keeps links, modes and times. Devices, FIFOs and sockets are refused, so that a move loses none.
pub fn copy(scope: &Scope, from: &Path, to: &Path) -> Result<()> {
    let mut tree = Tree::new(scope);
    let top = scope.link_metadata(from).at(from)?;
    let all: Box<dyn Iterator<Item = _>> =
        if top.is_dir() { Box::new(Walk::new(scope, from)) } else { Box::new([Ok((PathBuf::new(), top))].into_iter()) };
    for found in all {
        let (inside, metadata) = found?;
        let (from, to) = (join(from, &inside), join(to, &inside));
        let traits = Traits::of(&metadata).at(&from)?;
        if metadata.is_dir() {
            tree.folder(&to, traits)
        } else if metadata.is_symlink() {
            tree.link(&to, &scope.entry(&from).and_then(fs::read_link).at(&from)?)
        } else {
            let (file, metadata) = scope.open_file(&from, OFlags::NOFOLLOW, 0).at(&from)?;
            tree.file(&to, traits, metadata.len(), file)
        }
        .at(&to)?;
    }
    Ok(())
}
