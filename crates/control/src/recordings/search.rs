//! Searching recordings, and the job that makes them searchable.

use berth_protocol::api::{Hit, Recording};
use berth_protocol::{Code, Fault, Id};
use berth_recording::{passages, words};
use serde_json::json;

use super::chunks::aside;
use super::record::{RecordingRecord, names};
use crate::access::{Member, Object, Permission};
use crate::store::{Json, Sql, from_row, sql};
use crate::{Actor, Control, Result};

const MAX_QUERY_CHARACTERS: usize = 200;
const HITS: usize = 5;
/// The index of one recording takes this much text, and more for each second that it lasts. Of chunks that come
/// while it is over that, only the commands are indexed.
const INDEX_BYTES: u64 = 16 << 20;
const INDEX_BYTES_PER_SECOND: u64 = 16 << 10;

struct Progress {
    indexed_chunks: u64,
    indexed_bytes: u64,
}

from_row!(Progress: indexed_chunks, indexed_bytes);

struct Found {
    recording_id: Id,
    lines: Vec<Hit>,
}

from_row!(Found: recording_id; json lines);

pub(super) fn words_of(query: Option<&str>) -> Result<Option<String>> {
    let Some(query) = query.filter(|query| !query.trim().is_empty()) else { return Ok(None) };
    Fault::check_range("q length", query.chars().count(), 1, MAX_QUERY_CHARACTERS)?;
    Some(words(query))
        .filter(|words| !words.is_empty())
        .map(Some)
        .ok_or_else(|| Fault::invalid("`q` must have a letter or a digit."))
}

impl Control {
    /// A hit shows content, so it leaves out all that the member could not play at once and without a reason.
    pub(super) fn narrow_to_matches(&self, select: Sql, member: &Member, words: &str) -> Sql {
        let policies = member.rights.recording_policies.iter().map(|record| &record.policy);
        let closed = policies.filter(|it| {
            it.rules.needs_approval || it.rules.needs_reason || names(&it.rules.players, member) == Some(false)
        });
        let select =
            select.then(" AND (policy_id IS NULL OR NOT policy_id").among(closed.map(|policy| &policy.id)).then(")");
        let select = select.and("is_guarded = ", (!member.is_freshly_verified).then_some(false));
        self.store.passages_with(select.then(" AND id IN (SELECT recording_id FROM "), words).then(")")
    }

    pub(super) async fn add_hits(&self, actor: &Actor, recordings: &mut [Recording], wanted: &str) -> Result<()> {
        let select = sql!(
            "SELECT recording_id, lines FROM passages WHERE id IN (SELECT id FROM (SELECT id, ROW_NUMBER() OVER (PARTITION BY recording_id ORDER BY id) AS place FROM "
        );
        let select = self.store.passages_with(select, wanted).then(" WHERE recording_id");
        let select = select.among(recordings.iter().map(|it| &it.id));
        let found: Vec<Found> = self
            .store
            .read(actor)
            .all(select.then(") AS ranked WHERE place <= ").bind(&(HITS as u64)).then(")"))
            .await?;
        let wanted = format!(" {wanted}");
        for recording in &mut *recordings {
            let lines = found.iter().filter(|found| found.recording_id == recording.id).flat_map(|found| &found.lines);
            recording.hits = lines.filter(|hit| format!(" {}", words(&hit.line)).contains(&wanted)).cloned().collect();
            recording.hits.sort_by_key(|hit| hit.at_ms);
            recording.hits.truncate(HITS);
        }
        // Not the words, which may be a secret that someone looks for.
        let (member, data) =
            (actor.member()?, json!({ "recording_ids": Vec::from_iter(recordings.iter().map(|it| &it.id)) }));
        if recordings.is_empty() || !self.is_news(actor, "recording.searched", &member.user_id, &data)? {
            return Ok(());
        }
        let mut db = self.store.write(actor).await?;
        db.emit("recording.searched", member.ownership(), &member.user_id, &data);
        db.commit().await
    }

    /// Whoever asks for one terminal's recordings expects to find what it has just printed.
    pub(super) async fn bring_up_to_date(
        &self,
        terminal_id: &String,
        member: &Member,
        is_searching: bool,
    ) -> Result<()> {
        let select = sql!(
            "SELECT * FROM described_recordings WHERE terminal_id = $1 AND organization_id = $2",
            terminal_id,
            member.organization_id
        )
        .and("owner_id = ", (!member.has(Permission::RecordingReadAny)).then_some(&member.user_id))
        .then(" ORDER BY created_at DESC LIMIT 1");
        if let Some(record) = self.store.read(&Actor::BERTH).optional(select).await? {
            let record = self.caught_up(record).await?;
            if is_searching {
                self.index_recording(record.id()).await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn index_recording(&self, id: &Id) -> Result<()> {
        let mut db = self.store.read(&Actor::BERTH);
        let select =
            || sql!("SELECT * FROM described_recordings WHERE id = $1 AND (is_hidden = 0 OR ended_at IS NULL)", id);
        while let Some((record, progress)) = db.optional::<(RecordingRecord, Progress)>(select()).await?
            && let Some(row) = db.chunk(&record, progress.indexed_chunks).await?
        {
            let has_room = progress.indexed_bytes
                < INDEX_BYTES + (record.recording.duration_ms / 1000).saturating_mul(INDEX_BYTES_PER_SECOND);
            let stretch = match has_room.then(|| self.read_chunk(&record, &row)) {
                Some(read) => read
                    .await
                    .map(Some)
                    .or_else(|fault| if fault.code == Code::RecordingDamaged { Ok(None) } else { Err(fault) })?,
                None => None,
            };
            let passages = aside(move || passages(stretch.as_ref(), &row.commands)).await?;
            let bytes: usize = passages.iter().map(|passage| passage.words.len()).sum();
            let mut db = self.store.write(&Actor::BERTH).await?;
            let advance = sql!(
                "UPDATE recordings SET indexed_chunks = $2 + 1, indexed_bytes = indexed_bytes + $3 WHERE id = $1 AND indexed_chunks = $2",
                id,
                progress.indexed_chunks,
                bytes as u64
            );
            if db.run(advance).await? == 1 {
                for passage in passages {
                    db.run(sql!(
                        "INSERT INTO passages (recording_id, words, lines) VALUES ($1, $2, $3)",
                        id,
                        passage.words,
                        Json(passage.lines)
                    ))
                    .await?;
                }
            }
            db.commit().await?;
        }
        Ok(())
    }
}
