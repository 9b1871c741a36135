//! Describing, listing and finding files.

use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::time::{Duration, Instant};

use berth_files::{At, Result, Walk};
use berth_protocol::api::{FileEntry, FileKind, FileMode, Folder, FoundFiles, MAX_PAGE_ITEMS};
use berth_protocol::{Fault, RawText, Time};
use regex_lite::RegexBuilder;

use super::Files;

const SEARCH_TIME: Duration = Duration::from_secs(10);
/// A search from above does not enter the kernel's folders.
const NOT_SEARCHED: [&str; 3] = ["/dev", "/proc", "/sys"];

fn kind_of(metadata: &Metadata) -> FileKind {
    match metadata.file_type() {
        kind if kind.is_file() => FileKind::File,
        kind if kind.is_dir() => FileKind::Folder,
        kind if kind.is_symlink() => FileKind::Link,
        kind if kind.is_fifo() => FileKind::Fifo,
        kind if kind.is_socket() => FileKind::Socket,
        _ => FileKind::Device,
    }
}

pub(super) fn version_of(metadata: &Metadata) -> String {
    format!("{:x}-{:x}.{:x}-{:x}", metadata.ino(), metadata.mtime(), metadata.mtime_nsec(), metadata.len())
}

impl Files {
    pub(super) fn describe(&self, path: &Path, metadata: &Metadata) -> FileEntry {
        let link = metadata.is_symlink().then_some(path);
        let target = link.and_then(|link| self.scope.entry(link).and_then(fs::read_link).ok());
        FileEntry {
            name: path.file_name().unwrap_or(path.as_os_str()).into(),
            path: path.into(),
            kind: kind_of(metadata),
            size: metadata.len(),
            mode: FileMode(metadata.mode() & 0o7777),
            owner: self.names.user(metadata.uid()),
            group: self.names.group(metadata.gid()),
            modified_at: Time::from_file(metadata.mtime(), metadata.mtime_nsec()),
            link_target: target.as_ref().map(Into::into),
            target_type: link.and_then(|link| self.scope.metadata(link).ok()).as_ref().map(kind_of),
            version: version_of(metadata),
        }
    }

    pub(super) fn stat(&self, path: &Path) -> Result<FileEntry> {
        Ok(self.describe(path, &self.scope.link_metadata(path).at(path)?))
    }

    /// Holds only one page of names, however many there are.
    pub(super) fn list(&self, path: &Path, after: Option<RawText>, limit: usize) -> Result<Folder> {
        let (folder, after) = (self.scope.canonical(path).at(path)?, after.unwrap_or_default().to_path());
        let mut names = BTreeSet::new();
        for entry in self.scope.follow(&folder).and_then(fs::read_dir).at(path)? {
            let name = entry.at(path)?.file_name();
            if name.as_os_str() > after.as_os_str() && names.insert(name) && names.len() > limit + 1 {
                names.pop_last();
            }
        }
        let has_more = names.len() > limit && names.pop_last().is_some();
        let described = names.iter().map(|name| self.stat(&folder.join(name)));
        let is_there =
            |entry: &Result<_>| !matches!(entry, Err(fault) if fault.code == berth_protocol::Code::FileNotFound);
        Ok(Folder {
            items: described.filter(is_there).collect::<Result<_>>()?,
            next_cursor: names.last().filter(|_| has_more).map(|name| RawText::from(name).0),
            path: (&folder).into(),
        })
    }

    /// Passes over the folders that it may not read.
    pub(super) fn search(&self, top: &Path, name: &str) -> Result<FoundFiles> {
        let pattern = regex_lite::escape(name).replace(r"\*", ".*").replace(r"\?", ".");
        let pattern = if name.contains(['*', '?']) { format!("^{pattern}$") } else { pattern };
        let pattern = RegexBuilder::new(&pattern).case_insensitive(true).dot_matches_new_line(true).build();
        let pattern = pattern.map_err(|error| Fault::invalid(format!("`name` cannot be searched for: {error}.")))?;
        self.scope.follow(top).and_then(fs::read_dir).at(top)?;
        let (mut walk, mut items, deadline) = (Walk::new(&self.scope, top), Vec::new(), Instant::now() + SEARCH_TIME);
        while let Some(found) = walk.next() {
            if items.len() == MAX_PAGE_ITEMS as usize || Instant::now() > deadline {
                return Ok(FoundFiles { items, is_complete: false });
            }
            let Ok((inside, metadata)) = found else { continue };
            let (Some(name), path) = (inside.file_name(), top.join(&inside)) else { continue };
            if NOT_SEARCHED.iter().any(|folder| path == Path::new(folder)) {
                walk.skip_folder();
            }
            if pattern.is_match(&name.to_string_lossy()) {
                items.push(self.describe(&path, &metadata));
            }
        }
        Ok(FoundFiles { items, is_complete: true })
    }
}
