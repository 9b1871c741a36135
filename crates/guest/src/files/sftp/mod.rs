//! SFTP version 3, with OpenSSH's common extensions. Names stay bytes.

mod attributes;
mod handles;

use std::ffi::OsStr;
use std::fs::{self, DirBuilder};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use berth_protocol::link::{Done, FileAction, FileNote};
use berth_protocol::wire::{Fields, Packet, malformed};
use rustix::fs::OFlags;

use self::attributes::Attributes;
use self::handles::{Handles, MAX_HANDLES};
use super::Files;
use crate::helper::{Input, Output};

const MAX_PACKET_BYTES: usize = 256 << 10;
const MAX_DATA_BYTES: usize = MAX_PACKET_BYTES - 1024;
const EXTENSIONS: [(&str, &str); 6] = [
    ("expand-path@openssh.com", "1"),
    ("fsync@openssh.com", "1"),
    ("hardlink@openssh.com", "1"),
    ("limits@openssh.com", "1"),
    ("posix-rename@openssh.com", "1"),
    ("statvfs@openssh.com", "2"),
];

const INIT: u8 = 1;
const VERSION: u8 = 2;
const OPEN: u8 = 3;
const CLOSE: u8 = 4;
const READ: u8 = 5;
const WRITE: u8 = 6;
const LSTAT: u8 = 7;
const FSTAT: u8 = 8;
const SETSTAT: u8 = 9;
const FSETSTAT: u8 = 10;
const OPENDIR: u8 = 11;
const READDIR: u8 = 12;
const REMOVE: u8 = 13;
const MKDIR: u8 = 14;
const RMDIR: u8 = 15;
const REALPATH: u8 = 16;
const STAT: u8 = 17;
const RENAME: u8 = 18;
const READLINK: u8 = 19;
const SYMLINK: u8 = 20;
const STATUS: u8 = 101;
const HANDLE: u8 = 102;
const DATA: u8 = 103;
const NAME: u8 = 104;
const ATTRS: u8 = 105;
const EXTENDED: u8 = 200;
const EXTENDED_REPLY: u8 = 201;

/// A reply's kind, and what follows the request's number.
type Answer = (u8, Packet);

struct Sftp<'a> {
    files: &'a Files,
    handles: Handles,
    output: Output,
}

pub(super) fn serve(files: &Files, mut input: Input, mut output: Output) -> io::Result<()> {
    output.reply(Ok(Done {}))?;
    let (mut sftp, mut request, mut length) = (Sftp { files, handles: Handles::default(), output }, Vec::new(), [0; 4]);
    while input.read_exact(&mut length).is_ok() && u32::from_be_bytes(length) as usize <= MAX_PACKET_BYTES {
        request.resize(u32::from_be_bytes(length) as usize, 0);
        input.read_exact(&mut request)?;
        let mut fields = Fields(&request);
        let (kind, number) = (fields.byte()?, fields.u32()?);
        let answer = sftp.answer(kind, &mut fields).unwrap_or_else(|error| status(Err(error)));
        let head = Packet::default().u32(5 + answer.1.0.len() as u32).raw(&[answer.0]);
        sftp.output.write_all(&head.u32(if kind == INIT { 3 } else { number }).0)?;
        sftp.output.write_all(&answer.1.0)?;
        if input.is_drained() {
            sftp.output.flush()?;
        }
    }
    sftp.output.reply(Ok(Done {}))
}

fn status(outcome: io::Result<()>) -> Answer {
    let code = match outcome.as_ref().map_err(io::Error::kind) {
        Ok(()) => 0,
        Err(ErrorKind::UnexpectedEof) => 1,
        Err(ErrorKind::NotFound | ErrorKind::NotADirectory) => 2,
        Err(ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem | ErrorKind::CrossesDevices) => 3,
        Err(ErrorKind::InvalidData) => 5,
        Err(ErrorKind::Unsupported) => 8,
        Err(_) => 4,
    };
    (
        STATUS,
        Packet::default()
            .u32(code)
            .bytes(outcome.map_or_else(|error| error.to_string(), |()| "Success".into()))
            .bytes(""),
    )
}

fn one_name(path: &Path) -> Answer {
    let name = path.as_os_str().as_bytes();
    (NAME, Packet::default().u32(1).bytes(name).bytes(name).u32(0))
}

impl Sftp<'_> {
    fn path(&self, fields: &mut Fields) -> io::Result<PathBuf> {
        Ok(self.files.absolute(OsStr::from_bytes(fields.bytes()?).as_ref()))
    }

    fn noted(&mut self, action: FileAction, path: &Path, to: Option<&Path>) -> Answer {
        self.output.queue(&FileNote { action, path: path.into(), to: to.map(Into::into) });
        status(Ok(()))
    }

    fn answer(&mut self, kind: u8, fields: &mut Fields) -> io::Result<Answer> {
        let (files, reply) = (self.files, Packet::default());
        Ok(match kind {
            INIT => (VERSION, EXTENSIONS.iter().fold(reply, |reply, (name, version)| reply.bytes(name).bytes(version))),
            EXTENDED => self.extension(fields.text()?, fields)?,
            CLOSE => status(self.handles.close(fields)),
            READ => {
                let (file, offset, length) = (self.handles.file(fields)?, fields.u64()?, fields.u32()?);
                (DATA, handles::read(file, offset, (length as usize).min(MAX_DATA_BYTES))?)
            }
            WRITE => status(handles::write(&files.scope, self.handles.file(fields)?, fields.u64()?, fields.bytes()?)),
            FSTAT => (ATTRS, attributes::put(reply, &self.handles.file(fields)?.metadata()?)),
            FSETSTAT => {
                let (file, wanted) = (self.handles.file(fields)?, Attributes::read(fields)?);
                status(files.scope.check_size(wanted.size.unwrap_or(0)).and_then(|()| wanted.set_on_file(file)))
            }
            READDIR => (NAME, self.handles.list(files, fields)?),
            SYMLINK => {
                // OpenSSH has the two the other way round than the draft, and all clients follow it.
                let (target, path) = (Path::new(OsStr::from_bytes(fields.bytes()?)), self.path(fields)?);
                std::os::unix::fs::symlink(target, files.scope.entry(&path)?)?;
                self.noted(FileAction::Linked, &path, Some(target))
            }
            OPEN | OPENDIR | LSTAT | STAT | SETSTAT | REMOVE | MKDIR | RMDIR | REALPATH | RENAME | READLINK => {
                let path = self.path(fields)?;
                self.about_path(kind, &path, fields)?
            }
            _ => return Err(ErrorKind::Unsupported.into()),
        })
    }

    fn about_path(&mut self, kind: u8, path: &Path, fields: &mut Fields) -> io::Result<Answer> {
        let (scope, reply) = (&self.files.scope, Packet::default());
        Ok(match kind {
            OPEN => {
                let (handle, action) =
                    self.handles.open_file(scope, path, fields.u32()?, &Attributes::read(fields)?)?;
                self.noted(action, path, None);
                (HANDLE, handle)
            }
            OPENDIR => (HANDLE, self.handles.open_folder(scope, path)?),
            LSTAT => (ATTRS, attributes::put(reply, &scope.link_metadata(path)?)),
            STAT => (ATTRS, attributes::put(reply, &scope.metadata(path)?)),
            SETSTAT => {
                let wanted = Attributes::read(fields)?;
                if let Some(size) = wanted.size {
                    scope.check_size(size)?;
                    scope.open_file(path, OFlags::WRONLY, 0)?.0.set_len(size)?;
                }
                wanted.set_at(scope.follow(path)?.as_ref())?;
                self.noted(
                    if wanted.size.is_some() { FileAction::Written } else { FileAction::ModeChanged },
                    path,
                    None,
                )
            }
            REMOVE => fs::remove_file(scope.entry(path)?).map(|()| self.noted(FileAction::Deleted, path, None))?,
            RMDIR => fs::remove_dir(scope.entry(path)?).map(|()| self.noted(FileAction::Deleted, path, None))?,
            MKDIR => {
                DirBuilder::new().mode(Attributes::read(fields)?.mode.unwrap_or(0o777)).create(scope.entry(path)?)?;
                self.noted(FileAction::FolderMade, path, None)
            }
            RENAME => self.rename(path, fields, false)?,
            READLINK => one_name(&fs::read_link(scope.entry(path)?)?),
            // Clients also ask about what they are about to make.
            _ => one_name(&scope.canonical(path).or_else(|error| {
                let (folder, name) = scope.split(path).filter(|_| error.kind() == ErrorKind::NotFound).ok_or(error)?;
                io::Result::Ok(scope.canonical(folder)?.join(name))
            })?),
        })
    }

    fn rename(&mut self, from: &Path, fields: &mut Fields, may_replace: bool) -> io::Result<Answer> {
        let to = self.path(fields)?;
        if !self.files.rename(from, &to, may_replace)? {
            self.files.move_to(from, &to, may_replace).map_err(io::Error::other)?;
        }
        Ok(self.noted(FileAction::Moved, from, Some(&to)))
    }

    fn extension(&mut self, name: &str, fields: &mut Fields) -> io::Result<Answer> {
        let scope = &self.files.scope;
        let numbers =
            |all: &[u64]| (EXTENDED_REPLY, all.iter().fold(Packet::default(), |reply, number| reply.u64(*number)));
        Ok(match name.strip_suffix("@openssh.com").unwrap_or_default() {
            "limits" => {
                numbers(&[MAX_PACKET_BYTES, MAX_DATA_BYTES, MAX_DATA_BYTES, MAX_HANDLES].map(|most| most as u64))
            }
            "fsync" => status(self.handles.file(fields)?.sync_all()),
            "expand-path" => self.about_path(REALPATH, &self.path(fields)?, fields)?,
            "posix-rename" => self.rename(&self.path(fields)?, fields, true)?,
            "hardlink" => {
                let (original, path) = (self.path(fields)?, self.path(fields)?);
                fs::hard_link(scope.entry(&original)?, scope.entry(&path)?)?;
                self.noted(FileAction::Linked, &path, Some(&original))
            }
            "statvfs" => {
                let disk = rustix::fs::statvfs(scope.follow(&self.path(fields)?)?.as_ref())?;
                let sizes = [disk.f_bsize, disk.f_frsize, disk.f_blocks, disk.f_bfree, disk.f_bavail];
                let rest =
                    [disk.f_files, disk.f_ffree, disk.f_favail, disk.f_fsid, disk.f_flag.bits() & 3, disk.f_namemax];
                numbers(&[&sizes[..], &rest].concat())
            }
            _ => return Err(ErrorKind::Unsupported.into()),
        })
    }
}

fn unknown_handle() -> io::Error {
    malformed("the handle is not open")
}
