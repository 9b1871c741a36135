//! Adding chunks to a recording, reading them back, and ending it.

use std::sync::Arc;
use std::time::Duration;

use berth_protocol::api::RecordingRules;
use berth_protocol::{Code, Fault, Time};
use berth_recording::{Chunk, CommandMark, Shapes, Stretch};
use ring::aead::LessSafeKey;
use serde_json::json;

use super::archive::{Slot, key_from};
use super::record::RecordingRecord;
use crate::access::Object;
use crate::jobs::Kind;
use crate::settings::{KEEP_RECORDING_SECONDS, SECRET_PATTERNS};
use crate::store::{Db, Json, from_row, sql};
use crate::{Actor, Control, Result};

/// A chunk with more output than this is part of a flood. It is indexed once the flood has paused for the delay, so
/// that indexing does not slow it down.
const FLOOD_BYTES: u64 = 512 << 10;
const INDEX_DELAY: Duration = Duration::from_secs(2);
/// However long a flood lasts, indexing starts after this many chunks.
const MAX_UNINDEXED: u64 = 1024;

pub(super) struct ChunkRow {
    pub number: u64,
    digest: String,
    pub commands: Vec<CommandMark>,
}

from_row!(ChunkRow: number, digest; json commands);

/// For work that would hold up a thread that serves requests.
pub(super) async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(Fault::internal)
}

impl Db<'_> {
    pub(super) async fn chunk(&mut self, record: &RecordingRecord, number: u64) -> Result<Option<ChunkRow>> {
        self.optional(sql!("SELECT * FROM chunks WHERE recording_id = $1 AND number = $2", record.id(), number)).await
    }
}

impl Control {
    /// The same value for as long as the administrator's patterns stay the same.
    pub(super) async fn shapes(&self) -> Result<Arc<Shapes>> {
        let patterns = self.store.read(&Actor::BERTH).settings().await?.get(&SECRET_PATTERNS);
        let mut known = self.collectors.shapes.lock().await;
        if let Some((_, shapes)) = known.as_ref().filter(|(built_from, _)| *built_from == patterns) {
            return Ok(shapes.clone());
        }
        *known = Some(aside(move || Shapes::new(&patterns).map(|shapes| (patterns, shapes))).await??);
        known.as_ref().map(|(_, shapes)| shapes.clone()).ok_or_else(|| Fault::internal("no shapes"))
    }

    fn key_of(&self, record: &RecordingRecord) -> Result<Option<LessSafeKey>> {
        let open = |sealed: &String| key_from(&self.vault.open(record.id(), sealed, "The recording's key")?);
        record.sealed.as_ref().map(open).transpose()
    }

    pub(super) async fn read_chunk(&self, record: &RecordingRecord, row: &ChunkRow) -> Result<Stretch> {
        let key = self.key_of(record)?;
        let bytes = self
            .archive
            .get(Slot { recording_id: record.id(), number: row.number, key: key.as_ref() }, &row.digest)
            .await?;
        aside(move || Stretch::open(&bytes)).await?
    }

    /// Fails if someone else has added to the recording, or ended it, since the record was read.
    pub(super) async fn store_chunks(&self, record: &mut RecordingRecord, chunks: Vec<Chunk>) -> Result<()> {
        let key = self.key_of(record)?;
        for chunk in chunks {
            let (id, number) = (record.id(), record.chunk_count);
            let (digest, size) =
                self.archive.put(Slot { recording_id: id, number, key: key.as_ref() }, chunk.bytes).await?;
            let mut db = self.store.write(&Actor::BERTH).await?;
            let update = sql!(
                "UPDATE recordings SET chunk_count = $2 + 1, spool_position = $3, duration_ms = $4, output_bytes = output_bytes + $5,
                   stored_bytes = stored_bytes + $6, redactions = redactions + $7, has_gaps = has_gaps | $8, exit_code = COALESCE($9, exit_code)
                 WHERE id = $1 AND chunk_count = $2 AND ended_at IS NULL",
                id, number, Json(chunk.next), chunk.to_ms, chunk.output_bytes, size, chunk.redactions.values().sum::<u64>(), chunk.has_gap, chunk.exit_code,
            );
            if db.run(update).await? == 0 {
                return Err(Code::InUse.because("The recording has changed meanwhile."));
            }
            db.run(sql!(
                "INSERT INTO chunks VALUES ($1, $2, $3, $4, $5)",
                id,
                number,
                chunk.from_ms,
                digest,
                Json(chunk.commands)
            ))
            .await?;
            db.recount(id);
            for (secret, count) in chunk.redactions {
                db.emit(
                    "recording.redacted",
                    record.ownership(),
                    id,
                    &json!({ "name": record.recording.name, "secret": secret, "count": count }),
                );
            }
            let is_flood = chunk.output_bytes > FLOOD_BYTES && (number + 1) % MAX_UNINDEXED > 0;
            let index_at = if is_flood { Time::now() + INDEX_DELAY } else { Time::now() };
            db.enqueue(Kind::IndexRecording, record.subject(self.own_id()), index_at).await?;
            db.commit().await?;
            (record.chunk_count, record.position) = (number + 1, chunk.next);
        }
        Ok(())
    }

    /// From now on its time runs out.
    pub(super) async fn end_recording(
        &self,
        db: &mut Db<'_>,
        kind: &'static str,
        record: &RecordingRecord,
        is_whole: bool,
    ) -> Result<()> {
        let rules = sql!("SELECT rules AS value FROM recording_policies WHERE id = $1", record.recording.policy_id);
        let of_policy = db.optional::<Json<RecordingRules>>(rules).await?.map_or(0, |rules| rules.0.keep_seconds);
        let seconds =
            [of_policy, db.settings().await?.get(&KEEP_RECORDING_SECONDS)].into_iter().find(|seconds| *seconds > 0);
        let (id, now) = (record.id(), Time::now());
        let expires_at = seconds.map(|seconds| now + Duration::from_secs(seconds));
        let end = sql!(
            "UPDATE recordings SET ended_at = $2, expires_at = $3, has_gaps = has_gaps | $4, is_hidden = 0 WHERE id = $1 AND ended_at IS NULL",
            id,
            now,
            expires_at,
            !is_whole
        );
        if db.run(end).await? == 0 {
            return Ok(());
        }
        db.emit_recording(kind, id).await?;
        if let Some(terminal_id) = &record.recording.terminal_id {
            db.swap_recording(terminal_id, Some(id), None).await?;
        }
        match expires_at {
            Some(time) => db.enqueue(Kind::RemoveRecording, record.subject(self.own_id()), time).await,
            None => db.cancel(Kind::RemoveRecording, id).await,
        }
    }
}
