//! Playing and exporting. Each goes into the log.

use berth_protocol::api::{Part, PartQuery, Playback, Reason, Size};
use berth_protocol::{Code, Fault};
use berth_recording::{CommandMark, Export, Exporter, commands_of};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use serde_json::json;

use super::chunks::{ChunkRow, aside};
use super::record::{RecordingRecord, require};
use super::start::checked_reason;
use crate::access::{Object, Permission};
use crate::store::{Json, sql};
use crate::{Actor, Control, Result};

const MAX_COMMANDS: usize = 10_000;
/// The chunks that are read at a time for their commands.
const CHUNKS_AT_ONCE: u64 = 500;

impl Control {
    /// A view is logged once a minute, because a player comes back for each part.
    pub(super) async fn log_view(
        &self,
        actor: &Actor,
        record: &RecordingRecord,
        download: Option<Export>,
        reason: String,
    ) -> Result<()> {
        let (kind, form) =
            (if download.is_some() { "recording.downloaded" } else { "recording.viewed" }, download.map(Export::name));
        let data = json!({ "name": record.recording.name, "reason": reason, "form": form, "by_link": actor.user_id().is_none() });
        if download.is_none() && !self.is_news(actor, kind, record.id(), &data)? {
            return Ok(());
        }
        let mut db = self.store.write(actor).await?;
        db.emit(kind, record.ownership(), record.id(), &data);
        db.commit().await
    }

    async fn open_recording(
        &self,
        actor: &Actor,
        id: &str,
        request: Reason,
        download: Option<Export>,
    ) -> Result<RecordingRecord> {
        let record = self.store.read(actor).find_recording(id, Permission::RecordingRead).await?;
        let rights = &record.recording.rights;
        if rights.needs_approval {
            return Err(
                Code::ApprovalRequired.because("Someone who manages recordings must approve this first. Ask for that.")
            );
        }
        require(rights.can_play, "A policy lets only others play this recording.")?;
        require(rights.can_download || download.is_none(), "A policy lets only others download this recording.")?;
        if record.is_guarded {
            actor.member()?.must_be_freshly_verified("This recording")?;
        }
        self.log_view(actor, &record, download, checked_reason(rights.needs_reason, &request.reason)?)
            .await
            .map(|()| record)
    }

    pub async fn get_playback(&self, actor: &Actor, id: &str, request: Reason) -> Result<Playback> {
        self.playback(self.open_recording(actor, id, request, None).await?).await
    }

    pub async fn get_part(&self, actor: &Actor, id: &str, request: Reason, place: PartQuery) -> Result<Part> {
        self.part(self.open_recording(actor, id, request, None).await?, place).await
    }

    pub(super) async fn playback(&self, record: RecordingRecord) -> Result<Playback> {
        let (record, mut db, mut marks) = (self.caught_up(record).await?, self.store.read(&Actor::BERTH), Vec::new());
        for from in (0..record.chunk_count).step_by(CHUNKS_AT_ONCE as usize) {
            let select = sql!(
                "SELECT commands AS value FROM chunks WHERE recording_id = $1 AND number >= $2 AND number < $3 AND commands <> '[]' ORDER BY number",
                record.id(),
                from,
                from + CHUNKS_AT_ONCE,
            );
            marks.extend(db.all::<Json<Vec<CommandMark>>>(select).await?.into_iter().flat_map(|json| json.0));
            // Each command has a start and an end.
            if marks.len() > 2 * MAX_COMMANDS {
                break;
            }
        }
        let (recording, commands) = (record.recording, commands_of(marks).into_iter().take(MAX_COMMANDS).collect());
        Ok(Playback {
            name: recording.name,
            duration_ms: recording.duration_ms,
            is_live: recording.ended_at.is_none(),
            commands,
        })
    }

    pub(super) async fn part(&self, mut record: RecordingRecord, place: PartQuery) -> Result<Part> {
        if place.at_ms.is_some() && place.from.is_some() {
            return Err(Fault::invalid("Give `at_ms` or `from`, not both."));
        }
        if place.from.unwrap_or(0) >= record.chunk_count {
            record = self.caught_up(record).await?;
        }
        // At 0 it is the first, however many start there.
        let at = sql!(
            "SELECT number AS value FROM chunks WHERE recording_id = $1 AND from_ms <= $2 ORDER BY from_ms DESC, number DESC LIMIT 1",
            record.id(),
            place.at_ms.filter(|at_ms| *at_ms > 0)
        );
        let (mut db, is_live) = (self.store.read(&Actor::BERTH), record.recording.ended_at.is_none());
        let number = place.from.or(db.optional(at).await?).unwrap_or(0);
        let Some(row) = db.chunk(&record, number).await? else {
            let (from_ms, size) = (record.recording.duration_ms, Size { cols: 80, rows: 24 });
            return Ok(Part {
                from_ms,
                size,
                keyframe: String::new(),
                moments: Vec::new(),
                next: is_live.then_some(number),
            });
        };
        let (stretch, next) = (
            self.read_chunk(&record, &row).await?,
            Some(number + 1).filter(|next| is_live || *next < record.chunk_count),
        );
        aside(move || stretch.into_part(next)).await
    }

    /// Gives its name and its content. Of one that is running, that is what there is now.
    pub async fn export_recording(
        &self,
        actor: &Actor,
        id: &str,
        request: Reason,
        form: Export,
    ) -> Result<(String, impl Stream<Item = Result<Bytes>> + use<>)> {
        let record = self.caught_up(self.open_recording(actor, id, request, Some(form)).await?).await?;
        let name = record.recording.name.clone();
        let exporter = Exporter::new(form, name.clone(), record.recording.created_at);
        let pieces = stream::try_unfold(
            (self.clone(), record, Some(exporter), 0),
            async |(control, record, exporter, number)| {
                let Some(mut exporter) = exporter else { return Ok(None) };
                let mut stretch = None;
                if number < record.chunk_count {
                    let row: ChunkRow = control
                        .store
                        .read(&Actor::BERTH)
                        .chunk(&record, number)
                        .await?
                        .ok_or_else(|| Fault::not_found("recording"))?;
                    stretch = Some(control.read_chunk(&record, &row).await?);
                }
                let (text, exporter) =
                    aside(move || (exporter.write(stretch.as_ref()), stretch.map(|_| exporter))).await?;
                Ok(Some((Bytes::from(text), (control, record, exporter, number + 1))))
            },
        );
        // A fault in the first chunk can still be the reply's status.
        let mut pieces = pieces.boxed();
        let first = pieces.next().await.transpose()?;
        Ok((name, self.stream_while_allowed(actor, <_>::default(), stream::iter(first.map(Ok)).chain(pieces))))
    }
}
