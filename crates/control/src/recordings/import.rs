//! Importing asciicast. It is redacted like any recording, and appears whole or not at all.

use berth_protocol::api::{ImportCastQuery, Recording};
use berth_protocol::{Code, Fault, Time};
use berth_recording::{Importer, Packer, Position, Secrets};
use bytes::Bytes;
use futures_util::{Stream, StreamExt};

use super::Plan;
use super::chunks::aside;
use super::record::RecordingRecord;
use crate::access::{Object, Permission, authorize_here};
use crate::jobs::Kind;
use crate::store::sql;
use crate::text::{checked_name, tidy};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

const MAX_FILE_BYTES: usize = 1 << 30;
const UNTITLED: &str = "Imported";

impl Control {
    pub async fn import_recording(
        &self,
        actor: &Actor,
        query: ImportCastQuery,
        file: impl Stream<Item = Result<Bytes>> + Unpin,
    ) -> Result<Recording> {
        let member = authorize_here(actor, Permission::RecordingCreate)?;
        self.store.read(actor).check_storage(&member.organization_id, &member.user_id).await?;
        let (name, plan) =
            (query.name.as_deref().map(checked_name).transpose()?, Plan::new(actor, None, String::new())?);
        let mut db = self.store.write(actor).await?;
        self.insert_recording(&mut db, &plan, None, None, name.as_deref().unwrap_or(UNTITLED)).await?;
        let mut record = db.recording(plan.record.id.as_str()).await?.ok_or_else(|| Fault::not_found("recording"))?;
        // In case the caller or the server goes away.
        db.enqueue(Kind::RemoveRecording, record.subject(self.own_id()), Time::now() + DAY).await?;
        db.commit().await?;

        let import = async {
            let title = self.while_allowed(actor, <_>::default(), self.read_cast(&mut record, file)).await?;
            let (title, mut db) =
                (title.map(|title| tidy(&title)).filter(|title| !title.is_empty()), self.store.write(actor).await?);
            db.run(sql!("UPDATE recordings SET name = COALESCE($2, name) WHERE id = $1", record.id(), name.or(title)))
                .await?;
            self.end_recording(&mut db, "recording.imported", &record, true).await?;
            let record = db.find_recording(record.id().as_str(), Permission::RecordingRead).await?;
            db.commit().await.map(|()| record.recording)
        };
        let outcome = import.await;
        if outcome.is_err() {
            let mut db = self.store.write(actor).await?;
            db.discard_recording(&record, self.own_id()).await?;
            db.commit().await?;
        }
        outcome
    }

    /// Gives the file's title.
    async fn read_cast(
        &self,
        record: &mut RecordingRecord,
        mut file: impl Stream<Item = Result<Bytes>> + Unpin,
    ) -> Result<Option<String>> {
        let (mut importer, mut total) =
            (Importer::new(Packer::new(Secrets::new(self.shapes().await?), Position::default(), None)), 0);
        loop {
            let piece = file.next().await.transpose()?;
            let is_last = piece.is_none();
            total += piece.as_ref().map_or(0, Bytes::len);
            if total > MAX_FILE_BYTES {
                return Err(Code::TooLarge.because("A file to import has at most 1 GiB."));
            }
            let read = move || {
                if let Some(piece) = piece { importer.push(&piece) } else { importer.finish() }.map(|()| importer)
            };
            importer = aside(read).await??;
            self.store_chunks(record, std::mem::take(&mut importer.packer.done)).await?;
            if is_last {
                return Ok(importer.title);
            }
        }
    }
}
