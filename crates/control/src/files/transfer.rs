//! Content, streamed through the guest.

use berth_protocol::Fault;
use berth_protocol::api::{ArchiveQuery, FileEntry, FileQuery, Upload, UploadQuery, WriteQuery};
use berth_protocol::frame::{CHUNK_BYTES, Frame};
use berth_protocol::link::{ByteRange, Condition, Done, FileAction, FileHead, FileRequest, Written};
use bytes::Bytes;
use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt};
use serde::de::DeserializeOwned;
use serde_json::json;

use super::{Asked, about, event_of};
use crate::{Actor, Control, GuestLink, Result, to_the_end};

const MAX_KEY_BYTES: usize = 64;

/// It ends with an error unless it is all there.
type Download = BoxStream<'static, Result<Bytes>>;

/// It becomes part of a file's name.
fn check_key(key: &str) -> Result<()> {
    let is_plain =
        (1..=MAX_KEY_BYTES).contains(&key.len()) && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    is_plain
        .then_some(())
        .ok_or_else(|| Fault::invalid(format!("`upload` must be 1 to {MAX_KEY_BYTES} letters, digits and hyphens.")))
}

/// Gives the guest's closing reply.
async fn feed<T: DeserializeOwned>(
    link: GuestLink,
    mut content: impl Stream<Item = Result<Bytes>> + Unpin,
) -> Result<T> {
    let GuestLink { mut reader, mut writer } = link;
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
    tokio::try_join!(reader.closing_reply(), send).map(|(reply, ())| reply)
}

impl Control {
    async fn download(&self, actor: &Actor, asked: Asked, more: serde_json::Value) -> Result<Download> {
        let Asked { record, path, link, purpose } = asked;
        self.record_use(actor, event_of(FileAction::Read), &record, about(&record, &path, more)).await?;
        Ok(self.stream_while_allowed(actor, purpose, link.into_data()).boxed())
    }

    pub async fn read_file(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        range: Option<ByteRange>,
        condition: Option<Condition>,
    ) -> Result<(FileHead, Download)> {
        let (head, asked): (FileHead, _) =
            self.ask_about(actor, machine, file, FileRequest::Read { range, condition }).await?;
        let more = json!({ "bytes": head.length });
        Ok((head, self.download(actor, asked, more).await?))
    }

    pub async fn read_archive(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        query: ArchiveQuery,
    ) -> Result<Download> {
        let (Done {}, asked) = self.ask_about(actor, machine, file, FileRequest::Pack { after: query.after }).await?;
        self.download(actor, asked, json!({ "is_folder": true })).await
    }

    /// Replaces a file once all of the content has arrived. Until then it gives `None`.
    pub async fn write_file(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        options: WriteQuery,
        condition: Option<Condition>,
        content: impl Stream<Item = Result<Bytes>> + Unpin + Send + 'static,
    ) -> Result<Option<FileEntry>> {
        match &options {
            WriteQuery { upload: Some(key), size: Some(_), .. } => check_key(key)?,
            WriteQuery { upload: None, offset: None | Some(0), .. } => {}
            _ => return Err(Fault::invalid("`offset` needs `upload`, and `upload` needs `size`.")),
        }
        let (Done {}, asked) = self.ask_about(actor, machine, file, FileRequest::Write { options, condition }).await?;
        let (control, actor, Asked { record, path, link, purpose }) = (self.clone(), actor.clone(), asked);
        to_the_end(async move {
            let Written { entry } = control.while_allowed(&actor, purpose, feed(link, content)).await?;
            if let Some(entry) = &entry {
                let data = about(&record, &path, json!({ "bytes": entry.size }));
                control.record_use(&actor, event_of(FileAction::Written), &record, data).await?;
            }
            Ok(entry)
        })
        .await
    }

    pub async fn write_archive(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        content: impl Stream<Item = Result<Bytes>> + Unpin,
    ) -> Result<()> {
        let (Done {}, Asked { record, path, link, purpose }) =
            self.ask_about(actor, machine, file, FileRequest::Unpack).await?;
        // An archive that breaks off has still changed files.
        let data = about(&record, &path, json!({ "is_folder": true }));
        self.record_use(actor, event_of(FileAction::Written), &record, data).await?;
        self.while_allowed(actor, purpose, feed::<Done>(link, content)).await.map(drop)
    }

    pub async fn get_upload(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        query: UploadQuery,
    ) -> Result<Upload> {
        check_key(&query.upload)?;
        Ok(self.ask_about(actor, machine, file, FileRequest::Upload { key: query.upload, discard: false }).await?.0)
    }

    pub async fn discard_upload(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        query: UploadQuery,
    ) -> Result<()> {
        check_key(&query.upload)?;
        self.ask_about::<Upload>(actor, machine, file, FileRequest::Upload { key: query.upload, discard: true })
            .await
            .map(drop)
    }
}
