//! Making, moving, copying and deleting.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use berth_files::{At, Result};
use berth_protocol::Fault;
use berth_protocol::api::{FileEntry, FileMode};
use rustix::fs::{CWD, RenameFlags, renameat_with};
use rustix::io::Errno;

use super::Files;

impl Files {
    pub(super) fn make_folder(&self, path: &Path) -> Result<FileEntry> {
        self.must_be_free(path).and_then(|()| self.scope.make_folders(path)).at(path)?;
        self.stat(path)
    }

    pub(super) fn change_mode(&self, path: &Path, FileMode(bits): FileMode) -> Result<FileEntry> {
        self.scope.follow(path).and_then(|file| fs::set_permissions(file, Permissions::from_mode(bits))).at(path)?;
        self.stat(path)
    }

    fn must_be_free(&self, path: &Path) -> io::Result<()> {
        if self.scope.link_metadata(path).is_ok() { Err(ErrorKind::AlreadyExists.into()) } else { Ok(()) }
    }

    fn must_have_name(&self, path: &Path) -> Result<()> {
        let nameless = || Fault::invalid(format!("{path:?} is the top folder, or ends in \"..\"."));
        self.scope.split(path).map(drop).ok_or_else(nameless)
    }

    pub(super) fn delete(&self, path: &Path, is_recursive: bool) -> Result<()> {
        self.must_have_name(path)?;
        let entry = self.scope.entry(path).at(path)?;
        match fs::symlink_metadata(&entry).at(path)?.is_dir() {
            true if is_recursive => fs::remove_dir_all(entry),
            true => fs::remove_dir(entry),
            false => fs::remove_file(entry),
        }
        .at(path)
    }

    /// Says whether it could be done within one file system.
    pub(super) fn rename(&self, from: &Path, to: &Path, may_replace: bool) -> io::Result<bool> {
        let (source, target) = (self.scope.entry(from)?, self.scope.entry(to)?);
        if !may_replace {
            match renameat_with(CWD, source.as_ref(), CWD, target.as_ref(), RenameFlags::NOREPLACE) {
                // Some file systems lack the flag.
                Err(Errno::INVAL | Errno::NOSYS) => self.must_be_free(to)?,
                Err(Errno::XDEV) => return Ok(false),
                renamed => return Ok(renamed.map(|()| true)?),
            }
        }
        match fs::rename(source, target) {
            Err(error) if error.kind() == ErrorKind::CrossesDevices => Ok(false),
            renamed => renamed.map(|()| true),
        }
    }

    fn check_pair(&self, from: &Path, to: &Path) -> Result<()> {
        let real = |path: &Path| {
            self.must_have_name(path)?;
            let folder = self.scope.canonical(path.parent().unwrap_or(path)).at(path)?;
            Result::Ok(folder.join(path.file_name().unwrap_or_default()))
        };
        self.scope.link_metadata(from).at(from)?;
        let source = real(from)?;
        if real(to)?.starts_with(&source) || self.scope.canonical(to).is_ok_and(|to| to.starts_with(&source)) {
            return Err(Fault::invalid(format!("{from:?} cannot go onto or into itself.")));
        }
        Ok(())
    }

    pub(super) fn move_to(&self, from: &Path, to: &Path, may_replace: bool) -> Result<FileEntry> {
        self.check_pair(from, to)?;
        // A folder of the image is on another layer, and so counts as being on another file system.
        if !self.rename(from, to, may_replace).at(to)? {
            self.copy_to(from, to, may_replace)?;
            self.delete(from, true)?;
        }
        self.stat(to)
    }

    pub(super) fn copy_to(&self, from: &Path, to: &Path, may_replace: bool) -> Result<FileEntry> {
        self.check_pair(from, to)?;
        if !may_replace {
            self.must_be_free(to).at(to)?;
        }
        berth_files::copy(&self.scope, from, to)?;
        self.stat(to)
    }
}
