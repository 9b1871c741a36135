//! SFTP. The guest speaks it, and says which files were used.

use std::io;
use std::time::Duration;

use berth_carrier::pipe::{self, Drain, Source};
use berth_protocol::api::FileQuery;
use berth_protocol::frame::Kind;
use berth_protocol::link::{Done, FileNote, FileRequest};
use bytes::Bytes;
use serde_json::json;
use tokio::sync::mpsc;

use super::{Asked, about, event_of};
use crate::access::Object;
use crate::machines::MachineRecord;
use crate::ports::ToMachine;
use crate::{Actor, Control, GuestReader, Result};

/// With this many files not yet logged, the transfer waits.
const MAX_NOTES: usize = 1024;
const MAX_NOTE_BYTES: usize = 64 << 10;
/// Lets the files of a busy transfer share one transaction.
const GATHER_TIME: Duration = Duration::from_millis(50);

struct FromSftp {
    reader: GuestReader,
    notes: mpsc::Sender<FileNote>,
}

impl Source for FromSftp {
    async fn next_piece(&mut self) -> io::Result<Option<Bytes>> {
        loop {
            let frame = self.reader.next().await.map_err(io::Error::other)?;
            if frame.kind == Kind::Data {
                return Ok(Some(frame.payload));
            }
            // Any other message is its last.
            let Some(note) = frame.parse().ok().filter(|_| frame.payload.len() <= MAX_NOTE_BYTES) else {
                return Ok(None);
            };
            self.notes.send(note).await.map_err(|_| io::Error::other("the audit log cannot be written"))?;
        }
    }
}

impl Control {
    /// Returns when the client has finished.
    pub async fn serve_sftp(
        &self,
        actor: &Actor,
        machine: &str,
        user: Option<String>,
        client: (impl Source, impl Drain),
    ) -> Result<()> {
        let (Done {}, asked) =
            self.ask_about(actor, machine, FileQuery { path: ".".into(), user }, FileRequest::Sftp).await?;
        let (Asked { record, link, purpose, .. }, (notes, unlogged)) = (asked, mpsc::channel(MAX_NOTES));
        let to_machine = ToMachine { writer: link.writer, stirrer: self.stirrer(actor, record.id()) };
        tokio::spawn(self.clone().log_notes(actor.clone(), record, unlogged));
        let joined = pipe::join(client, (FromSftp { reader: link.reader, notes }, to_machine));
        self.while_allowed(actor, purpose, async { joined.await.map_err(crate::ports::broken) }).await
    }

    async fn log_notes(
        self,
        actor: Actor,
        record: MachineRecord,
        mut unlogged: mpsc::Receiver<FileNote>,
    ) -> Result<()> {
        let mut notes = Vec::new();
        while unlogged.recv_many(&mut notes, MAX_NOTES).await > 0 {
            let mut db = self.store.write(&actor).await?;
            for FileNote { action, path, to } in notes.drain(..) {
                let more = json!({ "to": to.map(|to| to.to_string()), "over": "sftp" });
                db.emit(event_of(action), record.ownership(), record.id(), &about(&record, &path, more));
            }
            db.commit().await?;
            tokio::time::sleep(GATHER_TIME).await;
        }
        Ok(())
    }
}
