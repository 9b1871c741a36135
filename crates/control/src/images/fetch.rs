//! Getting images onto the node, and off it again.

use std::time::Duration;

use berth_outbound::Outbound;
use berth_protocol::api::{Image, ImageState, ImportQuery, MachineState, Progress};
use berth_protocol::{Code, Fault, Id, IdKind};
use berth_runtime::explain;
use berth_runtime::images::{Meter, Pull, Reference, Stored};
use bytes::Bytes;
use futures_util::{Stream, StreamExt};
use tokio::io::AsyncWriteExt;

use super::{ImageRecord, Origin};
use crate::access::{Ownership, Permission, authorize_here};
use crate::store::{Json, sql};
use crate::{Actor, Control, Result};

/// Each try goes on where the last one ended.
const ATTEMPTS: u64 = 5;
const PROGRESS_EVERY: Duration = Duration::from_millis(250);
const MAX_ARCHIVE_BYTES: u64 = 64 << 30;
/// An upload that has not grown for this long, and that no import waits for, was left by a crash.
const STALE_UPLOAD: Duration = Duration::from_secs(3600);

impl Control {
    /// Returns once the image can be used. It takes the place of another of its name.
    pub async fn import_image(
        &self,
        actor: &Actor,
        query: ImportQuery,
        mut content: impl Stream<Item = Result<Bytes>> + Unpin,
    ) -> Result<Image> {
        let member = authorize_here(actor, Permission::ImageManage)?;
        let name = query.name.as_deref().map(Reference::parse).transpose()?.map(|name| name.to_string());
        let record = ImageRecord::pending(
            Origin::Import,
            name.unwrap_or_default(),
            Ownership::shared(&member.organization_id),
            &self.node_for_image(&mut self.store.read(actor), query.node.as_deref()).await?,
        );
        let folder = self.data_dir.uploads();
        let upload = std::fs::create_dir_all(&folder).and_then(|()| tempfile::NamedTempFile::new_in(&folder));
        let (file, path) = upload.map_err(explain)?.into_parts();
        let (mut file, mut length) = (tokio::fs::File::from_std(file), 0);
        while let Some(bytes) = content.next().await.transpose()? {
            length += bytes.len() as u64;
            if length > MAX_ARCHIVE_BYTES {
                return Err(Code::TooLarge.because("An image's archive has at most 64 GiB."));
            }
            file.write_all(&bytes).await.map_err(explain)?;
        }
        file.flush().await.map_err(explain)?;
        self.check_unchanged(actor).await?;
        let mut db = self.store.write(actor).await?;
        // Only this server has the archive.
        db.add_pending_image(&record, self.own_id()).await?;
        path.persist(folder.join(record.image.id.as_str())).map_err(Fault::internal)?;
        db.commit().await?;
        self.outcome_of(actor, &record.image.id).await
    }

    pub(crate) async fn clear_uploads(&self) {
        for upload in std::fs::read_dir(self.data_dir.uploads()).into_iter().flatten().flatten() {
            let age =
                upload.metadata().and_then(|metadata| metadata.modified()).ok().and_then(|time| time.elapsed().ok());
            let id = Id::stored(upload.file_name().to_string_lossy().into());
            let is_awaited = |record: ImageRecord| record.image.state == ImageState::Pending;
            if age > Some(STALE_UPLOAD)
                && self.store.read(&Actor::BERTH).image(&id).await.is_ok_and(|row| !row.is_some_and(is_awaited))
            {
                _ = std::fs::remove_file(upload.path());
            }
        }
    }

    /// The job that fetches a pending image, or removes an image, snapshot or volume that nothing names.
    pub(crate) async fn converge_stored(&self, id: &Id, node_id: &Id, failures: u64) -> Result<()> {
        let mut db = self.store.read(&Actor::BERTH);
        let pending =
            db.image(id).await?.filter(|record| record.image.state == ImageState::Pending && id.is(IdKind::Image));
        let Some(record) = pending else {
            return if db.is_named(id).await? { Ok(()) } else { self.runtime(node_id).await?.delete(id).await };
        };
        let outcome = match record.origin {
            Origin::Import => self.import(&record).await,
            _ => self.pull(&record).await,
        };
        let outcome =
            match outcome {
                Err(fault) if fault.code.is_transient() && failures + 1 < ATTEMPTS => return Err(fault),
                Err(Fault { code: Code::Unavailable, message, .. }) => Err(Code::Unavailable
                    .because(format!("The image {} could not be fetched. {message}", record.image.name))),
                // What was kept for resuming would leave no room even to note the failure.
                Err(fault) if fault.code == Code::DiskFull => {
                    self.runtime(&record.image.node_id).await?.delete(id).await.and(Err(fault))
                }
                outcome => outcome,
            };
        let mut db = self.store.write(&Actor::BERTH).await?;
        if let Some(ImageRecord { image, ownership, .. }) = db.settle_image(id, outcome).await? {
            // A success replaces every older row of the name, and a failure the older failures.
            let older = sql!(
                "SELECT * FROM images WHERE name = $1 AND organization_id = $2 AND owner_id IS NULL AND id <> $3 AND state IN ($4, $5) AND node_id = $6",
                image.name,
                ownership.organization_id,
                id,
                image.state,
                ImageState::Failed,
                image.node_id,
            );
            for record in db.all::<ImageRecord>(older).await? {
                db.delete_image(&record).await?;
            }
        }
        db.commit().await?;
        _ = std::fs::remove_file(self.data_dir.uploads().join(id.as_str()));
        Ok(())
    }

    async fn import(&self, record: &ImageRecord) -> Result<Stored> {
        let Image { id, name, .. } = &record.image;
        let stored =
            self.runtime(&record.image.node_id).await?.import(id, &self.data_dir.uploads().join(id.as_str())).await?;
        let name = Some(name).filter(|name| !name.is_empty()).or(stored.name.as_ref());
        let name = name.ok_or_else(|| Fault::invalid("The archive does not name its image. Give a `name`."))?;
        Ok(Stored { name: Some(Reference::parse(name)?.to_string()), ..stored })
    }

    async fn pull(&self, record: &ImageRecord) -> Result<Stored> {
        let (id, reference, meter) = (&record.image.id, Reference::parse(&record.image.name)?, Meter::default());
        let is_trusted = record.origin == Origin::TrustedPull;
        let outbound = if is_trusted { Outbound::trusting().map_err(Fault::internal)? } else { self.outbound.clone() };
        let report = async {
            loop {
                tokio::time::sleep(PROGRESS_EVERY).await;
                // The pull itself may have filled the database's disk, and is the one to say so.
                if self.note_progress(id, meter.read()).await == Ok(false) {
                    return Err(Fault::not_found("image"));
                }
            }
        };
        let runtime = self.runtime(&record.image.node_id).await?;
        let pull = Pull { reference: &reference, outbound: &outbound, is_trusted, meter: &meter };
        tokio::select! {
            stored = runtime.pull(id, &pull) => stored,
            ended = report => ended,
        }
    }

    /// Says whether the image is still wanted.
    async fn note_progress(&self, id: &Id, progress: Progress) -> Result<bool> {
        let (mut db, progress) = (self.store.write(&Actor::BERTH).await?, Json(Some(progress)));
        let is_wanted = db.run(sql!("UPDATE images SET progress = $2 WHERE id = $1", id, progress)).await? == 1;
        let waiting = MachineState::Creating;
        let update = sql!(
            "UPDATE machines SET progress = $2 WHERE source_id = $1 AND state = $3 RETURNING id AS value",
            id,
            progress,
            waiting
        );
        let machine_ids: Vec<Id> = db.all(update).await?;
        db.commit().await?;
        machine_ids.iter().chain([id]).for_each(|id| self.hint(id));
        Ok(is_wanted)
    }
}
