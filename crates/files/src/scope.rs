//! The files that may be used. Under a root, the kernel sees to it that no link or race leads outside.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::{Component, Path, PathBuf};

use rustix::fs::{Mode, OFlags, ResolveFlags};
use rustix::io::Errno;

/// The kernel gives up on a lookup with `..` whenever anything is renamed meanwhile.
const LOOKUP_TRIES: usize = 64;

#[derive(Default)]
pub struct Scope {
    root: Option<Root>,
    pub max_file_bytes: Option<u64>,
}

struct Root {
    /// As it was given, and without links.
    paths: [PathBuf; 2],
    folder: OwnedFd,
}

/// A path that leads to the same place for as long as this lives.
pub struct Pinned {
    path: PathBuf,
    _held: Option<File>,
}

impl AsRef<Path> for Pinned {
    fn as_ref(&self) -> &Path {
        &self.path
    }
}

impl Scope {
    pub fn under(root: &Path) -> io::Result<Self> {
        let folder = rustix::fs::open(root, OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?;
        Ok(Self { root: Some(Root { paths: [root.into(), fs::canonicalize(root)?], folder }), max_file_bytes: None })
    }

    pub fn root(&self) -> Option<&Path> {
        self.root.as_ref().map(|root| root.paths[1].as_path())
    }

    pub fn check_size(&self, bytes: u64) -> io::Result<()> {
        if self.max_file_bytes.is_some_and(|most| bytes > most) { Err(ErrorKind::FileTooLarge.into()) } else { Ok(()) }
    }

    pub fn open(&self, path: &Path, flags: OFlags, mode: u32) -> io::Result<File> {
        let (flags, mode) =
            (flags | OFlags::CLOEXEC, Mode::from_raw_mode(if flags.contains(OFlags::CREATE) { mode } else { 0 }));
        let Some(root) = &self.root else { return Ok(rustix::fs::open(path, flags, mode)?.into()) };
        let inside = Path::new(".").join(root.inside(path));
        let rules = ResolveFlags::BENEATH | ResolveFlags::NO_MAGICLINKS;
        let mut tries = (0..LOOKUP_TRIES).map(|_| rustix::fs::openat2(&root.folder, &inside, flags, mode, rules));
        Ok(tries.find(|opened| !matches!(opened, Err(Errno::AGAIN))).unwrap_or(Err(Errno::AGAIN))?.into())
    }

    /// Opens nothing but a regular file. A FIFO would block, and opening a device may set it off.
    pub fn open_file(&self, path: &Path, flags: OFlags, mode: u32) -> io::Result<(File, Metadata)> {
        let regular = |metadata: Metadata| metadata.is_file().then_some(metadata).ok_or(ErrorKind::IsADirectory);
        self.metadata(path).ok().map(regular).transpose()?;
        let file = self.open(path, flags | OFlags::NONBLOCK | OFlags::NOCTTY, mode)?;
        let metadata = regular(file.metadata()?)?;
        Ok((file, metadata))
    }

    /// What the path leads to, through a last link too.
    pub fn follow(&self, path: &Path) -> io::Result<Pinned> {
        if self.root.is_none() {
            return Ok(Pinned { path: path.into(), _held: None });
        }
        let held = self.open(path, OFlags::PATH, 0)?;
        Ok(Pinned { path: format!("/proc/self/fd/{}", held.as_raw_fd()).into(), _held: Some(held) })
    }

    /// The name in its folder. It need not exist, and must go only to calls that follow no last link.
    pub fn entry(&self, path: &Path) -> io::Result<Pinned> {
        let (folder, name) = self.split(path).unwrap_or((path, Component::CurDir.as_os_str().as_ref()));
        let folder = self.follow(folder)?;
        Ok(Pinned { path: folder.path.join(name), ..folder })
    }

    /// A path's folder and name, unless it is the top or ends in `..`.
    pub fn split<'a>(&self, path: &'a Path) -> Option<(&'a Path, &'a Path)> {
        let name = self.root.as_ref().map_or(path, |root| root.inside(path)).file_name()?;
        Some((path.parent()?, name.as_ref()))
    }

    pub fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        fs::metadata(self.follow(path)?)
    }

    pub fn link_metadata(&self, path: &Path) -> io::Result<Metadata> {
        fs::symlink_metadata(self.entry(path)?)
    }

    pub fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        fs::canonicalize(self.follow(path)?)
    }

    /// With the folders above it.
    pub fn make_folders(&self, path: &Path) -> io::Result<()> {
        let make = || fs::create_dir(self.entry(path)?);
        let made = match (make(), self.split(path)) {
            (Err(error), Some((above, _))) if error.kind() == ErrorKind::NotFound => {
                self.make_folders(above).and_then(|()| make())
            }
            (made, _) => made,
        };
        made.or_else(|error| match self.metadata(path) {
            Ok(there) if there.is_dir() => Ok(()),
            Err(outside) if outside.kind() == ErrorKind::CrossesDevices => Err(outside),
            _ => Err(error),
        })
    }
}

impl Root {
    fn inside<'a>(&self, path: &'a Path) -> &'a Path {
        self.paths.iter().find_map(|root| path.strip_prefix(root).ok()).unwrap_or(path)
    }
}
