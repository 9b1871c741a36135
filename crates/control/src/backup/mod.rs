//! Backups: a folder with the database as of one moment, the keys, and what the operator has asked for besides.

mod restore;

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, File};
use std::io::BufWriter;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use anyhow::{Context, ensure};
use berth_protocol::{Code, Id, Time};
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::data_dir::{DATABASE_FILE, KEY_FILE, MARKER};
use crate::store::{Db, NEWEST_VERSION, Store, from_row, sql};
use crate::{Actor, Archive};

/// Rises when an older Berth could no longer restore a backup.
const FORMAT: u32 = 1;
/// Written last, so a backup that has it is whole.
const SUMMARY: &str = "backup.json";
const DATABASE: &str = "database.jsonl.zst";
const VOLUMES: &str = "volumes.tar.zst";
const RECORDINGS: &str = "recordings";
const CHUNKS_AT_A_TIME: u64 = 1000;
const COPIES_AT_ONCE: usize = 8;

#[derive(Serialize, Deserialize)]
pub struct Summary {
    format: u32,
    pub version: String,
    schema: u64,
    pub created_at: Time,
    pub rows: u64,
    /// Null if recordings were left out.
    pub recording_chunks: Option<u64>,
    /// What could not be copied, with why.
    pub warnings: Vec<String>,
    /// SHA-256, by file. The database holds those of recordings.
    hashes: BTreeMap<String, String>,
}

impl Summary {
    pub fn has_key(&self) -> bool {
        self.hashes.contains_key(KEY_FILE)
    }

    pub fn has_volumes(&self) -> bool {
        self.hashes.contains_key(VOLUMES)
    }
}

/// Where a server keeps its data, whether or not it runs.
pub struct Install<'a> {
    pub data_dir: &'a Path,
    pub database_url: Option<&'a str>,
}

struct Chunk {
    recording_id: Id,
    number: u64,
    digest: String,
}

from_row!(Chunk: recording_id, number, digest);

fn hash_of(path: &Path) -> anyhow::Result<String> {
    let mut hasher = Sha256::new();
    File::open(path)
        .and_then(|mut file| std::io::copy(&mut file, &mut hasher))
        .with_context(|| path.display().to_string())?;
    Ok(hex::encode(hasher.finalize()))
}

fn archive_in(backup: &Path) -> anyhow::Result<Archive> {
    Archive::open(backup.join(RECORDINGS).to_str().context("the backup's path must be UTF-8")?, false)
}

impl Db<'_> {
    /// Gives how many it copied, and why each of the others is lost.
    async fn copy_chunks(&mut self, from: &Archive, to: &Archive) -> anyhow::Result<(u64, Vec<String>)> {
        let (mut place, mut count, mut lost) = ((Id::stored(String::new()), 0), 0, Vec::new());
        loop {
            let select = sql!(
                "SELECT recording_id, number, digest FROM chunks WHERE (recording_id, number) > ($1, $2) ORDER BY recording_id, number LIMIT $3",
                place.0,
                place.1,
                CHUNKS_AT_A_TIME,
            );
            let chunks: Vec<Chunk> = self.all(select).await?;
            let Some(last) = chunks.last() else { return Ok((count, lost)) };
            place = (last.recording_id.clone(), last.number);
            let copy =
                async |it: Chunk| (from.copy_to(to, &it.recording_id, it.number, &it.digest).await, it.recording_id);
            let mut copies = stream::iter(chunks).map(copy).buffer_unordered(COPIES_AT_ONCE).boxed();
            while let Some((outcome, id)) = copies.next().await {
                match outcome {
                    Err(fault) if fault.code == Code::RecordingDamaged => lost.push(format!("{id}: {fault}")),
                    outcome => count += outcome.map(|()| 1)?,
                }
            }
        }
    }
}

impl Install<'_> {
    async fn connect(&self) -> anyhow::Result<Store> {
        Store::connect(self.database_url, &self.data_dir.join(DATABASE_FILE)).await
    }

    /// Opens the database at the newest schema. One that has to be migrated is backed up first.
    pub(crate) async fn upgrade(&self) -> anyhow::Result<Store> {
        let store = self.connect().await?;
        let schema = store.read(&Actor::BERTH).schema_version().await?;
        if (1..NEWEST_VERSION).contains(&schema) {
            let folder = self.data_dir.join("backups").join(format!("schema-{schema}-{}", Time::now().0 / 1000));
            self.write_backup(&store, &folder, None, false).await.context("cannot back up before the upgrade")?;
            tracing::info!("the database is upgraded; what it held before is in {}", folder.display());
        }
        store.migrate().await.map(|()| store)
    }

    pub async fn back_up(
        &self,
        folder: &Path,
        recordings: Option<&Archive>,
        with_volumes: bool,
    ) -> anyhow::Result<Summary> {
        let (shown, has) = (self.data_dir.display(), |name| self.data_dir.join(name).exists());
        ensure!(has(MARKER), "{shown} is not a server's data folder; give its --data-dir");
        ensure!(
            self.database_url.is_some() || has(DATABASE_FILE),
            "{shown} holds no database; give the server's --database-url"
        );
        self.write_backup(&self.connect().await?, folder, recordings, with_volumes).await
    }

    async fn write_backup(
        &self,
        store: &Store,
        folder: &Path,
        recordings: Option<&Archive>,
        with_volumes: bool,
    ) -> anyhow::Result<Summary> {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(folder)
            .with_context(|| format!("cannot make {}", folder.display()))?;
        ensure!(fs::read_dir(folder)?.next().is_none(), "{} is not empty", folder.display());
        let written = self.fill(store, folder, recordings, with_volumes).await;
        // Half a backup would only fill the disk, and stand in the way of the next.
        written.inspect_err(|_| _ = fs::remove_dir_all(folder))
    }

    async fn fill(
        &self,
        store: &Store,
        folder: &Path,
        recordings: Option<&Archive>,
        with_volumes: bool,
    ) -> anyhow::Result<Summary> {
        let create = |name| zstd::Encoder::new(File::create(folder.join(name))?, 0);
        let (mut db, created_at) = (store.read_at_one_moment(&Actor::BERTH).await?, Time::now());
        let (schema, mut dump) = (db.schema_version().await?, BufWriter::new(create(DATABASE)?));
        ensure!(schema > 0, "the database is empty");
        let rows = db.dump(&mut dump).await?;
        dump.into_inner().map_err(|error| error.into_error())?.finish()?;
        let (recording_chunks, mut warnings) = match recordings {
            Some(archive) => {
                db.copy_chunks(archive, &archive_in(folder)?).await.map(|(count, lost)| (Some(count), lost))?
            }
            None => (None, Vec::new()),
        };
        drop(db);
        // After the database, so that a key which is rotated meanwhile is there too.
        for name in [MARKER, KEY_FILE].into_iter().filter(|name| self.data_dir.join(name).exists()) {
            fs::copy(self.data_dir.join(name), folder.join(name))?;
        }
        if with_volumes {
            let mut archive = create(VOLUMES)?;
            warnings.extend(berth_runtime::embedded::pack_stored(self.data_dir, &mut archive)?);
            archive.finish()?;
        }
        let names = [DATABASE, MARKER, KEY_FILE, VOLUMES].into_iter().filter(|name| folder.join(name).exists());
        let hashes =
            names.map(|name| Ok((name.into(), hash_of(&folder.join(name))?))).collect::<anyhow::Result<_>>()?;
        let version = env!("CARGO_PKG_VERSION").into();
        let summary = Summary { format: FORMAT, version, schema, created_at, rows, recording_chunks, warnings, hashes };
        summary.hashes.keys().try_for_each(|name| File::open(folder.join(name))?.sync_all())?;
        fs::write(folder.join(SUMMARY), serde_json::to_vec_pretty(&summary)?)?;
        [folder.join(SUMMARY), folder.into()].iter().try_for_each(|path| File::open(path)?.sync_all())?;
        Ok(summary)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::DataDir;

    #[tokio::test]
    async fn an_upgrade_leaves_a_backup_of_the_old_schema() {
        let scratch = tempfile::tempdir().unwrap();
        let [old, new] = ["old", "new"].map(|name| scratch.path().join(name));
        let [install, restored] = [&old, &new].map(|data_dir| Install { data_dir, database_url: None });
        DataDir::open(&old).unwrap().bind(&Id::stored("plt-a".into()), false).unwrap();
        let store = install.connect().await.unwrap();
        let mut db = store.write(&Actor::BERTH).await.unwrap();
        db.migrate_to(NEWEST_VERSION - 1).await.unwrap();
        let id = db.insert_organization("Before").await.unwrap();
        db.run(sql!("INSERT INTO platform (id, organization_id) VALUES ('plt-a', $1)", id)).await.unwrap();
        db.commit().await.unwrap();

        for _ in 0..2 {
            assert_eq!(
                install.upgrade().await.unwrap().read(&Actor::BERTH).schema_version().await.unwrap(),
                NEWEST_VERSION
            );
        }
        let backups = Vec::from_iter(fs::read_dir(old.join("backups")).unwrap().flatten());
        assert_eq!(backups.len(), 1);
        restored.restore(&backups[0].path(), || unreachable!()).await.unwrap();
        let store = restored.connect().await.unwrap();
        let mut db = store.read(&Actor::BERTH);
        assert_eq!(db.schema_version().await.unwrap(), NEWEST_VERSION - 1);
        assert_eq!(db.one::<String>(sql!("SELECT name AS value FROM organizations")).await.unwrap(), "Before");
    }
}
