//! The data folder: one server at a time, one format, and one database.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use berth_protocol::{Id, IdKind};
use serde::{Deserialize, Serialize};

/// Rises when the folder's layout changes in a way that an older Berth would damage.
const FORMAT: u32 = 1;
const LOCK_FILE: &str = "lock";
pub(crate) const MARKER: &str = "berth.json";
pub(crate) const DATABASE_FILE: &str = "berth.db";
pub(crate) const KEY_FILE: &str = "secret.key";

#[derive(Deserialize)]
struct Format {
    format: u32,
}

#[derive(Serialize, Deserialize)]
struct Marker {
    format: u32,
    node_id: Id,
    /// Names the database that knows this folder's sandboxes.
    platform_id: Option<Id>,
}

/// A data folder that this process has to itself.
pub struct DataDir {
    path: PathBuf,
    marker: Marker,
    _lock: File,
}

impl DataDir {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let shown = path.display();
        let lock = fs::create_dir_all(path)
            .and_then(|()| File::create(path.join(LOCK_FILE)))
            .with_context(|| format!("cannot use {shown} as the data folder; choose another with --data-dir"))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                bail!(
                    "the data folder {shown} is locked by another Berth server; stop it, or choose another --data-dir"
                )
            }
            locked => locked.with_context(|| format!("cannot lock the data folder {shown}"))?,
        }
        let new = || Marker { format: FORMAT, node_id: crate::new_id(IdKind::Node), platform_id: None };
        Ok(Self { path: path.to_owned(), marker: Self::open_marker(path)?.unwrap_or_else(new), _lock: lock })
    }

    fn open_marker(path: &Path) -> anyhow::Result<Option<Marker>> {
        let (shown, json) = (path.display(), fs::read(path.join(MARKER)));
        if json.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound) {
            return Ok(None);
        }
        let damaged = || format!("cannot read {MARKER} in the data folder {shown}");
        let json = json.with_context(damaged)?;
        let Format { format } = serde_json::from_slice(&json).with_context(damaged)?;
        ensure!(format <= FORMAT, "the data folder {shown} is from a newer version of Berth; upgrade Berth");
        serde_json::from_slice(&json).with_context(damaged)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn node_id(&self) -> &Id {
        &self.marker.node_id
    }

    /// Ties the folder to a database. Another database would take its sandboxes for orphans and delete them.
    pub(crate) fn bind(&mut self, platform_id: &Id, has_sandboxes: bool) -> anyhow::Result<()> {
        if self.marker.platform_id.as_ref() == Some(platform_id) {
            return Ok(());
        }
        ensure!(
            !has_sandboxes,
            "the sandboxes in the data folder {} belong to another database; \
             give the --database-url that it was used with, or choose another --data-dir",
            self.path.display()
        );
        self.marker.platform_id = Some(platform_id.clone());
        Ok(self.write(MARKER, &serde_json::to_vec_pretty(&self.marker)?)?)
    }

    /// Makes it the folder of a backup's install, and says whether it was empty. It may be that install's already.
    pub(crate) fn adopt(&mut self, backup: &Path) -> anyhow::Result<bool> {
        let theirs = Self::open_marker(backup)?.context("the backup has no berth.json")?;
        let is_stray = |entry: fs::DirEntry| ![LOCK_FILE, "lost+found"].iter().any(|name| entry.file_name() == *name);
        let is_empty = !fs::read_dir(&self.path)?.flatten().any(is_stray);
        ensure!(
            is_empty || (self.marker.node_id == theirs.node_id && self.marker.platform_id == theirs.platform_id),
            "the data folder {} is not empty, and is not the one that this backup was made of",
            self.path.display()
        );
        self.marker = theirs;
        self.write(MARKER, &serde_json::to_vec_pretty(&self.marker)?)?;
        let mut keys = self.secret_keys()?;
        keys.extend(read_keys(backup)?.into_iter().filter(|key| !keys.contains(key)).collect::<Vec<_>>());
        if !keys.is_empty() {
            self.keep_secret_keys(&keys)?;
        }
        Ok(is_empty)
    }

    /// The folder's own keys for stored secrets, newest first.
    pub(crate) fn secret_keys(&self) -> anyhow::Result<Vec<String>> {
        read_keys(&self.path)
    }

    pub(crate) fn add_secret_key(&self) -> anyhow::Result<Vec<String>> {
        let keys = [vec![hex::encode(crate::random_bytes::<32>())], self.secret_keys()?].concat();
        self.keep_secret_keys(&keys).map(|()| keys)
    }

    pub(crate) fn keep_secret_keys(&self, keys: &[String]) -> anyhow::Result<()> {
        Ok(self.write(KEY_FILE, keys.join("\n").as_bytes())?)
    }

    /// Holds archives from when they arrive until they are imported.
    pub(crate) fn uploads(&self) -> PathBuf {
        self.path.join("uploads")
    }

    fn write(&self, name: &str, content: &[u8]) -> std::io::Result<()> {
        let new = self.path.join(name).with_extension("new");
        let mut file = File::create(&new)?;
        file.write_all(content)?;
        file.sync_all()?;
        fs::rename(new, self.path.join(name))
    }
}

fn read_keys(folder: &Path) -> anyhow::Result<Vec<String>> {
    let path = folder.join(KEY_FILE);
    match fs::read(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        bytes => {
            let text = berth_protocol::decode_text(&bytes.with_context(|| format!("cannot read {}", path.display()))?);
            Ok(text.map_err(anyhow::Error::msg)?.split_whitespace().map(Into::into).collect())
        }
    }
}
