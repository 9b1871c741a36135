//! Files in a machine. The guest does the work; this decides who may ask, and logs it.

mod sftp;
mod transfer;

use berth_protocol::api::{
    ChangeMode, DeleteFileQuery, Destination, FileChange, FileEntry, FileKind, FileQuery, Folder, FoundFiles,
    PageQuery, SearchQuery,
};
use berth_protocol::link::{Done, FileAction, FileRequest, Request};
use berth_protocol::{Code, Fault, RawText};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::access::{Permission, Purpose};
use crate::machines::{MachineRecord, check_path};
use crate::{Actor, Control, Feed, GuestLink, Result, to_the_end};

const MAX_PATTERN_BYTES: usize = 255;

fn event_of(action: FileAction) -> &'static str {
    match action {
        FileAction::Read => "file.read",
        FileAction::Written => "file.written",
        FileAction::FolderMade => "file.folder_made",
        FileAction::Linked => "file.linked",
        FileAction::Moved => "file.moved",
        FileAction::Copied => "file.copied",
        FileAction::Deleted => "file.deleted",
        FileAction::ModeChanged => "file.mode_changed",
    }
}

/// A request that the guest has taken.
struct Asked {
    record: MachineRecord,
    path: RawText,
    link: GuestLink,
    purpose: Purpose,
}

/// The data of an event.
fn about(record: &MachineRecord, path: &RawText, mut more: Value) -> Value {
    (more["path"], more["user"]) = (path.to_string().into(), json!(record.unix.chosen));
    more
}

impl Control {
    async fn ask_about<T: DeserializeOwned>(
        &self,
        actor: &Actor,
        machine: &str,
        FileQuery { path, user }: FileQuery,
        request: FileRequest,
    ) -> Result<(T, Asked)> {
        check_path("path", &path.to_bytes())?;
        let permission = if request.is_change() { Permission::FileWrite } else { Permission::FileRead };
        let record = self.enter(actor, machine, permission, user, request.only_looks()).await?;
        let is_upload = matches!(request, FileRequest::Write { .. } | FileRequest::Unpack);
        if is_upload && record.volumes.iter().any(|volume| !volume.is_read_only) {
            self.store.read(actor).check_storage(&record.organization_id, &record.machine.owner_id).await?;
        }
        let (reply, link) = self.connect(&record, Request::File { path: path.clone(), request }).await?;
        Ok((reply, Asked { purpose: Purpose::on(&record, permission), record: record.into_inner(), path, link }))
    }

    async fn look<T: DeserializeOwned>(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        request: FileRequest,
        more: Value,
    ) -> Result<(T, Asked)> {
        let (reply, asked) = self.ask_about(actor, machine, file, request).await?;
        let data = about(&asked.record, &asked.path, more);
        self.record_repeated_use(actor, "listing.read", &asked.record, data).await.map(|()| (reply, asked))
    }

    /// Hanging up does not keep it out of the log.
    async fn change_file<T: DeserializeOwned + Send + 'static>(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        (action, more): (FileAction, Value),
        request: FileRequest,
    ) -> Result<T> {
        let (control, actor, machine) = (self.clone(), actor.clone(), machine.to_owned());
        to_the_end(async move {
            let (reply, Asked { record, path, .. }) = control.ask_about(&actor, &machine, file, request).await?;
            control.record_use(&actor, event_of(action), &record, about(&record, &path, more)).await.map(|()| reply)
        })
        .await
    }

    pub async fn list_files(&self, actor: &Actor, machine: &str, file: FileQuery, page: &PageQuery) -> Result<Folder> {
        let request = FileRequest::List { after: page.cursor.clone().map(RawText), limit: page.size()? as usize };
        Ok(self.look(actor, machine, file, request, json!({})).await?.0)
    }

    pub async fn stat_file(&self, actor: &Actor, machine: &str, file: FileQuery) -> Result<FileEntry> {
        Ok(self.look(actor, machine, file, FileRequest::Stat, json!({})).await?.0)
    }

    pub async fn search_files(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        search: SearchQuery,
    ) -> Result<FoundFiles> {
        Fault::check_range("name's bytes", search.name.len(), 1, MAX_PATTERN_BYTES)?;
        let more = json!({ "name": search.name });
        Ok(self.look(actor, machine, file, FileRequest::Search { name: search.name }, more).await?.0)
    }

    pub async fn watch_files(&self, actor: &Actor, machine: &str, file: FileQuery) -> Result<Feed<FileChange>> {
        let (Done {}, asked) = self.look(actor, machine, file, FileRequest::Watch, json!({})).await?;
        Ok(Feed::new(None, asked.link, asked.purpose))
    }

    pub async fn make_folder(&self, actor: &Actor, machine: &str, file: FileQuery) -> Result<FileEntry> {
        self.change_file(actor, machine, file, (FileAction::FolderMade, json!({})), FileRequest::MakeFolder).await
    }

    /// As `mkdir -p`: the folder may be there already.
    pub async fn ensure_folder(&self, actor: &Actor, machine: &str, file: FileQuery) -> Result<FileEntry> {
        match self.make_folder(actor, machine, file.clone()).await {
            Err(taken) if taken.code == Code::FileExists => {
                let entry = self.stat_file(actor, machine, file).await?;
                if entry.target_type.unwrap_or(entry.kind) == FileKind::Folder { Ok(entry) } else { Err(taken) }
            }
            made => made,
        }
    }

    pub async fn move_file(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        wish: Destination,
    ) -> Result<FileEntry> {
        self.change_file(actor, machine, file, (FileAction::Moved, checked(&wish)?), FileRequest::Move(wish)).await
    }

    pub async fn copy_file(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        wish: Destination,
    ) -> Result<FileEntry> {
        self.change_file(actor, machine, file, (FileAction::Copied, checked(&wish)?), FileRequest::Copy(wish)).await
    }

    pub async fn change_mode(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        wish: ChangeMode,
    ) -> Result<FileEntry> {
        let request = FileRequest::ChangeMode { mode: wish.mode };
        self.change_file(actor, machine, file, (FileAction::ModeChanged, json!(wish)), request).await
    }

    pub async fn delete_file(
        &self,
        actor: &Actor,
        machine: &str,
        file: FileQuery,
        query: DeleteFileQuery,
    ) -> Result<()> {
        let request = FileRequest::Delete { recursive: query.recursive == Some(true) };
        self.change_file::<Done>(actor, machine, file, (FileAction::Deleted, json!({})), request).await.map(drop)
    }
}

fn checked(wish: &Destination) -> Result<Value> {
    check_path("to", &wish.to.to_bytes()).map(|()| json!({ "to": wish.to.to_string() }))
}
