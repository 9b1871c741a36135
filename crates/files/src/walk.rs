//! All that is in a folder, in one fixed order.

use std::fs::{self, Metadata};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::{At, Result, Scope};

/// Gives paths relative to the top, which comes first as an empty one. Each sorts after the one before. No link is
/// followed but the top, and what vanishes meanwhile is left out.
pub struct Walk<'a> {
    scope: &'a Scope,
    top: &'a Path,
    /// The next comes last.
    pending: Vec<PathBuf>,
    unopened: Option<PathBuf>,
}

impl<'a> Walk<'a> {
    pub fn new(scope: &'a Scope, top: &'a Path) -> Self {
        Self { scope, top, pending: vec![PathBuf::new()], unopened: None }
    }

    /// Leaves out what the folder just given holds.
    pub fn skip_folder(&mut self) {
        self.unopened = None;
    }

    fn open(&mut self, folder: &Path) -> std::io::Result<()> {
        let entries = fs::read_dir(self.scope.follow(&join(self.top, folder))?)?;
        let mut names = entries.map(|entry| Ok(entry?.file_name())).collect::<std::io::Result<Vec<_>>>()?;
        names.sort_unstable();
        self.pending.extend(names.iter().rev().map(|name| folder.join(name)));
        Ok(())
    }
}

/// Joining nothing would add a slash.
pub(crate) fn join(top: &Path, inside: &Path) -> PathBuf {
    top.components().chain(inside.components()).collect()
}

impl Iterator for Walk<'_> {
    type Item = Result<(PathBuf, Metadata)>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(folder) = self.unopened.take()
            && let Err(fault) = self.open(&folder).at(&join(self.top, &folder))
        {
            return Some(Err(fault));
        }
        loop {
            let inside = self.pending.pop()?;
            let (path, is_top) = (join(self.top, &inside), inside.as_os_str().is_empty());
            match if is_top { self.scope.metadata(&path) } else { self.scope.link_metadata(&path) } {
                Err(error) if error.kind() == ErrorKind::NotFound && !is_top => {}
                metadata => {
                    self.unopened = metadata.as_ref().is_ok_and(Metadata::is_dir).then(|| inside.clone());
                    return Some(metadata.at(&path).map(|metadata| (inside, metadata)));
                }
            }
        }
    }
}
