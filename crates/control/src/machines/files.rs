//! File content, streamed through the guest.

use berth_protocol::api::FileQuery;
use berth_protocol::frame::{CHUNK_BYTES, Frame};
use berth_protocol::link::{Done, Request};
use bytes::Bytes;
use futures_util::{Stream, StreamExt};
use serde_json::{Value, json};

use super::MachineRecord;
use super::exec::check_path;
use crate::access::{Object, Permission, Purpose};
use crate::{Actor, Control, GuestLink, Result};

impl Control {
    /// A file's bytes. The stream ends with an error unless they are all there.
    pub async fn read_file(
        &self,
        actor: &Actor,
        reference: &str,
        FileQuery { path, user }: FileQuery,
    ) -> Result<impl Stream<Item = Result<Bytes>> + use<>> {
        check_path("path", &path)?;
        let mut record = self.running_machine(actor, reference).await?;
        record.work_as(user)?;
        let (Done {}, link) = self.connect(&record, Request::ReadFile { path: path.clone() }).await?;
        self.record_use(actor, "file.read", &record, json!({ "path": path, "user": record.unix.chosen })).await?;
        Ok(self.stream_while_allowed(actor, Purpose::on(&record, Permission::TerminalUse), link.into_data()))
    }

    /// Replaces a file once all of the content has arrived.
    pub async fn write_file(
        &self,
        actor: &Actor,
        reference: &str,
        FileQuery { path, user }: FileQuery,
        mut content: impl Stream<Item = Result<Bytes>> + Unpin,
    ) -> Result<()> {
        check_path("path", &path)?;
        let mut record = self.running_machine(actor, reference).await?;
        record.work_as(user)?;
        let request = Request::WriteFile { path: path.clone() };
        let (Done {}, GuestLink { mut reader, mut writer }) = self.connect(&record, request).await?;
        let send = async {
            while let Some(mut bytes) = content.next().await.transpose()? {
                while !bytes.is_empty() {
                    // If the guest stops taking it, its reply says why.
                    _ = writer.send(Frame::data(bytes.split_to(CHUNK_BYTES.min(bytes.len())))).await;
                }
            }
            _ = writer.send(Frame::message(&Done {})).await;
            Ok(())
        };
        let written = async { tokio::try_join!(reader.next_data(), send) };
        self.while_allowed(actor, Purpose::on(&record, Permission::TerminalUse), written).await?;
        self.record_use(actor, "file.written", &record, json!({ "path": path, "user": record.unix.chosen })).await
    }

    /// Logs something done inside a machine.
    pub(crate) async fn record_use(
        &self,
        actor: &Actor,
        kind: &'static str,
        record: &MachineRecord,
        data: Value,
    ) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        db.emit(kind, record.ownership(), &record.machine.id, &data);
        db.commit().await
    }
}
