//! The files and folders that a client has open.

use std::collections::HashMap;
use std::fs::{self, File, ReadDir};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use berth_files::Scope;
use berth_protocol::link::FileAction;
use berth_protocol::wire::{Fields, Packet};
use rustix::fs::OFlags;

use super::attributes::{self, Attributes};
use super::unknown_handle;
use crate::files::Files;

pub const MAX_HANDLES: usize = 512;
const NAMES_PER_REPLY: usize = 100;
const MAY_READ: u32 = 1;
const MAY_WRITE: u32 = 2;
/// The meanings of the bits above those.
const FLAGS: [OFlags; 4] = [OFlags::APPEND, OFlags::CREATE, OFlags::TRUNC, OFlags::EXCL];

enum Handle {
    File(File),
    Folder(PathBuf, ReadDir),
}

#[derive(Default)]
pub struct Handles {
    open: HashMap<u64, Handle>,
    count: u64,
}

fn number(fields: &mut Fields) -> io::Result<u64> {
    Fields(fields.bytes()?).u64()
}

impl Handles {
    fn add(&mut self, open: impl FnOnce() -> io::Result<Handle>) -> io::Result<Packet> {
        if self.open.len() >= MAX_HANDLES {
            return Err(io::Error::other(format!("at most {MAX_HANDLES} files can be open")));
        }
        self.count += 1;
        self.open.insert(self.count, open()?);
        Ok(Packet::default().bytes(self.count.to_be_bytes()))
    }

    pub fn open_file(
        &mut self,
        scope: &Scope,
        path: &Path,
        bits: u32,
        wanted: &Attributes,
    ) -> io::Result<(Packet, FileAction)> {
        let access = match (bits & MAY_READ != 0, bits & MAY_WRITE != 0) {
            (_, false) => OFlags::RDONLY,
            (false, true) => OFlags::WRONLY,
            (true, true) => OFlags::RDWR,
        };
        let flags = FLAGS
            .into_iter()
            .zip(2..)
            .filter(|(_, bit)| bits & 1 << bit != 0)
            .fold(access, |all, (flag, _)| all | flag);
        let open = || {
            if path == Path::new("/dev/null") {
                return scope.open(path, access | OFlags::NONBLOCK, 0).map(Handle::File);
            }
            let (file, metadata) = scope.open_file(path, flags, wanted.mode.unwrap_or(0o666))?;
            scope.check_size(metadata.len()).map(|()| Handle::File(file))
        };
        Ok((self.add(open)?, if flags == OFlags::RDONLY { FileAction::Read } else { FileAction::Written }))
    }

    pub fn open_folder(&mut self, scope: &Scope, path: &Path) -> io::Result<Packet> {
        self.add(|| Ok(Handle::Folder(path.into(), fs::read_dir(scope.follow(path)?)?)))
    }

    pub fn close(&mut self, fields: &mut Fields) -> io::Result<()> {
        self.open.remove(&number(fields)?).map(drop).ok_or_else(unknown_handle)
    }

    pub fn file(&self, fields: &mut Fields) -> io::Result<&File> {
        let Some(Handle::File(file)) = self.open.get(&number(fields)?) else { return Err(unknown_handle()) };
        Ok(file)
    }

    pub(in crate::files) fn list(&mut self, files: &Files, fields: &mut Fields) -> io::Result<Packet> {
        let Some(Handle::Folder(folder, entries)) = self.open.get_mut(&number(fields)?) else {
            return Err(unknown_handle());
        };
        let described =
            entries.map_while(Result::ok).filter_map(|entry| Some((entry.file_name(), entry.metadata().ok()?)));
        let some: Vec<_> = described.take(NAMES_PER_REPLY).collect();
        let reply = some.iter().fold(Packet::default().u32(some.len() as u32), |reply, (name, metadata)| {
            let line = attributes::long_name(&files.describe(&folder.join(name), metadata), metadata.nlink());
            attributes::put(reply.bytes(name.as_bytes()).bytes(line), metadata)
        });
        if some.is_empty() { Err(ErrorKind::UnexpectedEof.into()) } else { Ok(reply) }
    }
}

pub fn read(file: &File, offset: u64, length: usize) -> io::Result<Packet> {
    let mut reply = Vec::with_capacity(4 + length);
    reply.extend([0; 4]);
    let count = rustix::io::pread(file, rustix::buffer::spare_capacity(&mut reply), offset)?.min(length);
    reply.truncate(4 + count);
    reply[..4].copy_from_slice(&(count as u32).to_be_bytes());
    if count == 0 { Err(ErrorKind::UnexpectedEof.into()) } else { Ok(Packet(reply)) }
}

pub fn write(scope: &Scope, file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    if scope.max_file_bytes.is_some() {
        let is_appending = rustix::fs::fcntl_getfl(file)?.contains(OFlags::APPEND);
        let start = if is_appending { file.metadata()?.len() } else { offset };
        scope.check_size(start.saturating_add(bytes.len() as u64))?;
    }
    file.write_all_at(bytes, offset)
}
