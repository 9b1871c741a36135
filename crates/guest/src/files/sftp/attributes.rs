//! What SFTP says about a file, and sets on one.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use berth_protocol::api::{FileEntry, FileKind};
use berth_protocol::wire::{Fields, Packet};
use rustix::fs::{AtFlags, CWD, Timespec, Timestamps};

const SIZE: u32 = 1;
const OWNER: u32 = 2;
const MODE: u32 = 4;
const TIMES: u32 = 8;

pub fn put(packet: Packet, metadata: &Metadata) -> Packet {
    let packet = packet.u32(SIZE | OWNER | MODE | TIMES).u64(metadata.len()).u32(metadata.uid()).u32(metadata.gid());
    packet.u32(metadata.mode()).u32(metadata.atime() as u32).u32(metadata.mtime() as u32)
}

/// The line that clients show for `ls -l`.
pub fn long_name(entry: &FileEntry, links: u64) -> Vec<u8> {
    let kind = match entry.kind {
        FileKind::File => '-',
        FileKind::Folder => 'd',
        FileKind::Link => 'l',
        FileKind::Device => 'c',
        FileKind::Fifo => 'p',
        FileKind::Socket => 's',
    };
    let letter = |(index, letter): (usize, char)| if entry.mode.0 & 0o400 >> index == 0 { '-' } else { letter };
    let mode: String = "rwxrwxrwx".char_indices().map(letter).collect();
    let (FileEntry { owner, group, size, .. }, time) = (entry, entry.modified_at.to_string().replace('T', " "));
    [format!("{kind}{mode} {links:>4} {owner:<8} {group:<8} {size:>8} {time:.16} ").into(), entry.name.to_bytes()]
        .concat()
}

pub struct Attributes {
    pub size: Option<u64>,
    owner: Option<(u32, u32)>,
    pub mode: Option<u32>,
    times: Option<Timestamps>,
}

impl Attributes {
    pub fn read(fields: &mut Fields) -> io::Result<Self> {
        let present = fields.u32()?;
        let size = (present & SIZE != 0).then(|| fields.u64()).transpose()?;
        let owner = if present & OWNER == 0 { None } else { Some((fields.u32()?, fields.u32()?)) };
        let mode = (present & MODE != 0).then(|| fields.u32()).transpose()?.map(|mode| mode & 0o7777);
        let mut time = || fields.u32().map(|seconds| Timespec { tv_sec: seconds.into(), tv_nsec: 0 });
        let times = if present & TIMES == 0 {
            None
        } else {
            Some(Timestamps { last_access: time()?, last_modification: time()? })
        };
        Ok(Self { size, owner, mode, times })
    }

    pub fn set_on_file(&self, file: &File) -> io::Result<()> {
        // Clients also cut /dev/null to size.
        let is_regular = file.metadata()?.is_file();
        self.size.filter(|_| is_regular).map_or(Ok(()), |size| file.set_len(size))?;
        self.owner.map_or(Ok(()), |(user, group)| std::os::unix::fs::fchown(file, Some(user), Some(group)))?;
        self.mode.map_or(Ok(()), |mode| file.set_permissions(Permissions::from_mode(mode)))?;
        Ok(self.times.as_ref().map_or(Ok(()), |times| rustix::fs::futimens(file, times))?)
    }

    /// All but the size.
    pub fn set_at(&self, path: &Path) -> io::Result<()> {
        self.owner.map_or(Ok(()), |(user, group)| std::os::unix::fs::chown(path, Some(user), Some(group)))?;
        self.mode.map_or(Ok(()), |mode| fs::set_permissions(path, Permissions::from_mode(mode)))?;
        Ok(self.times.as_ref().map_or(Ok(()), |times| rustix::fs::utimensat(CWD, path, times, AtFlags::empty()))?)
    }
}
