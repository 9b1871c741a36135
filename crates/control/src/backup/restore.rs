//! From a backup to an install that can start.

use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use anyhow::{Context, ensure};
use berth_protocol::api::MachineState;
use berth_protocol::{Code, Id};
use serde_json::json;

use super::{DATABASE, FORMAT, Install, SUMMARY, Summary, VOLUMES, archive_in, hash_of};
use crate::access::Ownership;
use crate::data_dir::DATABASE_FILE;
use crate::machines::MachineRecord;
use crate::store::{NEWEST_VERSION, sql};
use crate::{Actor, Archive, Control, DataDir};

/// In the data folder, from the start of a restore until a server has looked at what is missing.
const UNFINISHED: &str = "restored";

fn read_summary(backup: &Path) -> anyhow::Result<Summary> {
    let json = fs::read(backup.join(SUMMARY))
        .with_context(|| format!("{} is not a whole backup: {SUMMARY}", backup.display()))?;
    let json: serde_json::Value = serde_json::from_slice(&json).context(SUMMARY)?;
    let is_known = json["format"].as_u64() <= Some(FORMAT.into()) && json["schema"].as_u64() <= Some(NEWEST_VERSION);
    ensure!(is_known, "the backup is from a newer version of Berth; upgrade Berth");
    let summary: Summary = serde_json::from_value(json).context(SUMMARY)?;
    for (name, hash) in &summary.hashes {
        ensure!(hash_of(&backup.join(name))? == *hash, "the backup is damaged: {name} does not match its checksum");
    }
    Ok(summary)
}

impl Install<'_> {
    /// The database gets the backup's schema, so that the version which made it can open it. If it fails, it stays
    /// empty and the restore can be repeated. `recordings` is called once the folder is known to be the right one.
    pub async fn restore(
        &self,
        backup: &Path,
        recordings: impl FnOnce() -> anyhow::Result<Archive>,
    ) -> anyhow::Result<Summary> {
        let (mut summary, mut folder) = (read_summary(backup)?, DataDir::open(self.data_dir)?);
        let (own_database, mark) = (self.data_dir.join(DATABASE_FILE), self.data_dir.join(UNFINISHED));
        if self.database_url.is_some() || own_database.exists() {
            let schema = self.connect().await?.read(&Actor::BERTH).schema_version().await?;
            ensure!(schema == 0, "the database is not empty; restore into a new one");
        }
        let is_new = folder.adopt(backup)? || mark.exists();
        if is_new {
            File::create(&mark)?;
        }
        let (store, open) = (self.connect().await?, |name| zstd::Decoder::new(File::open(backup.join(name))?));
        let mut db = store.write(&Actor::BERTH).await?;
        db.load(summary.schema, BufReader::new(open(DATABASE)?)).await.context("cannot fill the database")?;
        if summary.recording_chunks.is_some() {
            let (count, lost) = db.copy_chunks(&archive_in(backup)?, &recordings()?).await?;
            (summary.recording_chunks, summary.warnings) = (Some(count), lost);
        }
        // In the folder that they came from, they are at least as new as the backup's.
        if is_new && summary.has_volumes() {
            berth_runtime::embedded::unpack_stored(self.data_dir, &mut open(VOLUMES)?)?;
        }
        db.commit().await?;
        // A server that was started on it by mistake would take newer sandboxes for orphans.
        if store.is_shared() && own_database.exists() {
            for ending in ["", "-wal", "-shm"] {
                _ = fs::rename(
                    self.data_dir.join(format!("{DATABASE_FILE}{ending}")),
                    self.data_dir.join(format!("moved.db{ending}")),
                );
            }
        }
        Ok(summary)
    }
}

impl Control {
    /// At the first start after a restore: says of each thing that the runtime does not hold that it is lost.
    pub(crate) async fn finish_restore(&self, stored: &[Id]) -> anyhow::Result<()> {
        let mark = self.data_dir.path().join(UNFINISHED);
        if !mark.exists() {
            return Ok(());
        }
        let (mut db, mut lost) = (self.store.write(&Actor::BERTH).await?, Vec::new());
        let own = |table| sql!("SELECT id AS value FROM ", self.own_id()).then(table).then(" node_id = $1");
        for rows in ["images WHERE state = 'ready' AND", "volumes WHERE", "machines WHERE deleted_at IS NULL AND"] {
            lost.push(Vec::from_iter(db.all::<Id>(own(rows)).await?.into_iter().filter(|id| !stored.contains(id))));
        }
        for id in &lost[0] {
            db.settle_image(
                id,
                Err(Code::ImageNotFound.because("It was not in the backup that this server was restored from.")),
            )
            .await?;
        }
        for id in &lost[1] {
            db.set_volume_size(id, 0).await?;
        }
        for id in &lost[2] {
            let mut record = MachineRecord {
                wanted: MachineState::Stopped,
                is_asleep: false,
                interruption: None,
                ..db.lock_machine(id).await?
            };
            record.machine.reason =
                Some("A backup does not hold a sandbox's own files. It starts afresh, with its volumes.".into());
            db.forget_terminals(&record).await?;
            db.save_in_state(&mut record, MachineState::Stopped).await?;
            if record.machine.owner_id == *crate::access::KEEPER {
                db.mark_deleted(&record).await?;
            }
        }
        let data =
            json!({ "lost_images": lost[0].len(), "lost_volumes": lost[1].len(), "lost_sandboxes": lost[2].len() });
        db.emit("backup.restored", Ownership::shared(&self.platform_id), &self.platform_id, &data);
        db.commit().await?;
        Ok(fs::remove_file(mark)?)
    }
}
