//! Downloads and uploads. The old file stays until the new one is whole.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, BufRead, ErrorKind, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use berth_files::{At, Result, UPLOAD_PREFIX};
use berth_protocol::api::{Upload, WriteQuery};
use berth_protocol::frame::CHUNK_BYTES;
use berth_protocol::link::{ByteRange, Condition, Done, FileHead, Reply, Written};
use berth_protocol::{Code, Fault};
use rustix::fs::OFlags;
use tempfile::TempPath;

use super::Files;
use super::look::version_of;
use crate::helper::{Input, Output};

/// An upload that was left for this long is removed when the next one that can be resumed starts in its folder.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);

fn check(condition: Option<&Condition>, path: &Path, found: Option<&Metadata>) -> Result<()> {
    let holds = match condition {
        None => true,
        Some(Condition::HasVersion(version)) => found.map(version_of).as_ref() == Some(version),
        Some(Condition::Exists) => found.is_some(),
        Some(Condition::IsMissing) => found.is_none(),
    };
    if holds {
        Ok(())
    } else {
        Err(Code::FileChanged.because(format!("{path:?} was made, changed or deleted meanwhile.")))
    }
}

/// Gives the offset and the length.
fn span(range: ByteRange, size: u64) -> Result<(u64, u64)> {
    let (start, end) = match range {
        ByteRange::Between(first, last) => (first, last.saturating_add(1).min(size)),
        ByteRange::Last(count) => (size.saturating_sub(count), size),
    };
    let outside = || Code::BadRange.because(format!("The range lies outside the file, which has {size} bytes."));
    (start < end).then(|| (start, end - start)).ok_or_else(outside)
}

fn partial_of(target: &Path, key: &str) -> PathBuf {
    target.with_file_name(format!("{UPLOAD_PREFIX}{key}"))
}

impl Files {
    pub(super) fn read(
        &self,
        path: &Path,
        range: Option<ByteRange>,
        condition: Option<Condition>,
        output: &mut Output,
    ) -> Result<()> {
        let (mut file, metadata) = self.scope.open_file(path, OFlags::RDONLY, 0).at(path)?;
        check(condition.as_ref(), path, Some(&metadata))?;
        self.scope.check_size(metadata.len()).at(path)?;
        // The kernel's own files state sizes that they do not have.
        let (mut chunk, mut entry) = (Vec::with_capacity(CHUNK_BYTES), self.describe(path, &metadata));
        let count = (&file).take(CHUNK_BYTES as u64).read_to_end(&mut chunk).at(path)? as u64;
        let size =
            if count < CHUNK_BYTES as u64 { Some(count) } else { Some(entry.size).filter(|size| *size >= count) };
        entry.size = size.unwrap_or(0);
        let part = range.map(|range| span(range, entry.size)).transpose()?;
        let (offset, length) = part.map_or((0, size), |(offset, length)| (offset, Some(length)));
        if offset > count {
            file.seek(SeekFrom::Start(offset)).at(path)?;
        }
        output.reply(Ok(FileHead { entry, offset, length })).at(path)?;
        let (start, most) = (&chunk[offset.min(count) as usize..], length.or(self.scope.max_file_bytes));
        let mut content = io::BufReader::with_capacity(CHUNK_BYTES, start.chain(file).take(most.unwrap_or(u64::MAX)));
        let sent = io::copy(&mut content, output).at(path)?;
        match length {
            Some(length) if sent < length => {
                Err(Code::FileChanged.because(format!("{path:?} shrank while it was read.")))
            }
            None if Some(sent) == most => Err(ErrorKind::FileTooLarge).at(path),
            _ => Ok(()),
        }
    }

    pub(super) fn pack(&self, path: &Path, after: &Path, output: &mut Output) -> Result<()> {
        self.scope.follow(path).and_then(fs::read_dir).at(path)?;
        // An archive cannot say why it broke off, so a failure near its start takes the place of this reply.
        output.queue(&Reply::from(Result::Ok(Done {})));
        let packed = berth_files::pack(&self.scope, path, after, u64::MAX, &mut *output);
        packed.map(drop).inspect_err(|_| output.take_back())
    }

    /// A link to a file stays a link, and the file is replaced.
    fn target_of(&self, path: &Path) -> PathBuf {
        self.scope.canonical(path).unwrap_or(path.into())
    }

    pub(super) fn upload(&self, path: &Path, key: &str, discard: bool) -> Result<Upload> {
        let partial = self.scope.entry(&partial_of(&self.target_of(path), key)).at(path)?;
        let offset = fs::symlink_metadata(&partial).map_or(0, |partial| partial.len());
        if discard {
            _ = fs::remove_file(partial);
        }
        Ok(Upload { offset })
    }

    fn replaceable(&self, target: &Path, condition: Option<&Condition>) -> Result<Option<Metadata>> {
        let old = self.scope.link_metadata(target).ok();
        if let Some(old) = &old {
            old.is_file().then_some(()).ok_or(ErrorKind::IsADirectory).at(target)?;
            // Renaming needs only the folder's permission, so the file's own is checked here.
            rustix::fs::access(self.scope.entry(target).at(target)?.as_ref(), rustix::fs::Access::WRITE_OK)
                .at(target)?;
        }
        check(condition, target, old.as_ref()).map(|()| old)
    }

    fn open_partial(&self, target: &Path, key: &str, offset: u64) -> Result<File> {
        let (path, flags) = (partial_of(target, key), OFlags::WRONLY | OFlags::CREATE | OFlags::NOFOLLOW);
        let arrived = self.scope.link_metadata(&path).map_or(0, |partial| partial.len());
        if offset > arrived {
            return Err(Code::BadRange.because(format!("`offset` is {offset}, and only {arrived} bytes have arrived.")));
        }
        if arrived == 0 {
            _ = self.clear_abandoned(path.parent().unwrap_or(&path));
        }
        let (mut file, metadata) = self.scope.open_file(&path, flags, 0o600).at(target)?;
        // In a shared folder, someone else may have put it there.
        (metadata.uid() == rustix::process::geteuid().as_raw())
            .then_some(())
            .ok_or(ErrorKind::PermissionDenied)
            .at(&path)?;
        file.seek(SeekFrom::Start(offset)).at(target).map(|_| file)
    }

    fn clear_abandoned(&self, folder: &Path) -> io::Result<()> {
        let folder = self.scope.follow(folder)?;
        for entry in fs::read_dir(&folder)?.flatten() {
            if entry.file_name().as_encoded_bytes().starts_with(UPLOAD_PREFIX.as_bytes())
                && entry.metadata()?.modified()?.elapsed().is_ok_and(|age| age > ABANDONED_AFTER)
            {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }

    pub(super) fn write(
        &self,
        path: &Path,
        options: &WriteQuery,
        condition: Option<Condition>,
        input: Input,
        output: &mut Output,
    ) -> Result<Written> {
        let (target, offset) = (self.target_of(path), options.offset.unwrap_or(0));
        let place = self.scope.entry(&target).at(path)?;
        self.replaceable(&target, condition.as_ref())?;
        self.scope.check_size(options.size.unwrap_or(0)).at(path)?;
        let (file, new) = match &options.upload {
            Some(key) => {
                let file = self.open_partial(&target, key, offset)?;
                (file, TempPath::try_from_path(partial_of(place.as_ref(), key)).at(path)?)
            }
            None => {
                let folder = place.as_ref().with_file_name("");
                tempfile::Builder::new()
                    .prefix(UPLOAD_PREFIX)
                    .tempfile_in(folder)
                    .map_err(|error| error.kind())
                    .at(path)?
                    .into_parts()
            }
        };
        output.reply(Ok(Done {})).at(path)?;
        let received = self.receive(&file, input, offset, options.size);
        let is_short = received
            .as_ref()
            .map_or_else(|error| error.kind() == ErrorKind::UnexpectedEof, |end| Some(*end) < options.size);
        if is_short && options.upload.is_some() {
            return new.keep().map(|_| Written { entry: None }).at(path);
        }
        let end = received.at(path)?;
        if options.size.is_some_and(|size| size != end) {
            return Err(Fault::invalid("The content does not have the `size` that was stated."));
        }
        let old = self.replaceable(&target, condition.as_ref())?;
        finish(&file, end, options, old).and_then(|()| Ok(new.persist(&place)?)).at(path)?;
        Ok(Written { entry: Some(self.describe(&target, &file.metadata().at(path)?)) })
    }

    /// Gives where the content ends. It stops once that is past `size`.
    fn receive(&self, mut file: &File, mut input: Input, mut end: u64, size: Option<u64>) -> io::Result<u64> {
        while let chunk @ [_, ..] = input.fill_buf()?
            && size.is_none_or(|size| end <= size)
        {
            let count = chunk.len();
            end += count as u64;
            self.scope.check_size(end).and_then(|()| file.write_all(chunk))?;
            input.consume(count);
        }
        Ok(end)
    }
}

fn finish(file: &File, size: u64, options: &WriteQuery, old: Option<Metadata>) -> io::Result<()> {
    if file.metadata()?.len() > size {
        file.set_len(size)?;
    }
    if let Some(old) = &old {
        // Only root can give a file away; for anyone else it becomes theirs, as in an editor.
        _ = std::os::unix::fs::fchown(file, Some(old.uid()), Some(old.gid()));
    }
    options.modified_at.map_or(Ok(()), |time| file.set_modified(time.into()))?;
    let usual = || 0o666 & !rustix::process::umask(rustix::fs::Mode::empty()).as_raw_mode();
    let mode = options.mode.map(|mode| mode.0).or(old.map(|old| old.mode())).unwrap_or_else(usual);
    file.set_permissions(Permissions::from_mode(mode))
}
