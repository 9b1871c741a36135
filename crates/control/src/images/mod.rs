//! Images: which may be used, and which this server holds. Snapshots share their table.

mod fetch;
mod record;
mod snapshots;

use std::time::Duration;

use berth_protocol::api::{Image, ImageState, MachineState, Page, PageQuery, PullImage};
use berth_protocol::{Code, Fault, Id, Time};
use berth_runtime::HOST_IMAGE;
use berth_runtime::images::Reference;
pub(crate) use record::{ImageRecord, Origin};

use crate::access::{Ownership, Permission, authorize, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::machines::MachineRecord;
use crate::settings::{ALLOWED_IMAGES, KEEP_IMAGE_SECONDS, Settings};
use crate::store::{Db, sql};
use crate::{Actor, Control, Result};

/// How many images are fetched at once.
const MAX_PENDING: u64 = 8;
/// How long a failure stays to be seen, and its downloads to be resumed.
const KEEP_FAILED: Duration = Duration::from_secs(24 * 3600);

/// Refuses a line of the allow-list that could match nothing.
pub(crate) fn check_pattern(pattern: &str) -> Result<()> {
    let unreadable =
        |_| Fault::invalid(format!("{pattern:?} is not the name of an image, with or without a `*` in it."));
    Reference::parse(&pattern.replace('*', "a")).map(drop).map_err(unreadable)
}

fn covers(pattern: &str, name: &str) -> bool {
    match name {
        HOST_IMAGE => ["*", HOST_IMAGE].contains(&pattern.trim()),
        _ => Reference::parse(name).is_ok_and(|reference| reference.matches(pattern)),
    }
}

pub(crate) fn is_allowed(settings: &Settings, name: &str) -> bool {
    let patterns = settings.get(&ALLOWED_IMAGES);
    patterns.is_empty() || patterns.iter().any(|pattern| covers(pattern, name))
}

fn check_allowed(settings: &Settings, name: &str) -> Result<()> {
    let message = || format!("The image {name} is not on this server's allow-list, `{}`.", ALLOWED_IMAGES.key);
    if is_allowed(settings, name) { Ok(()) } else { Err(Code::ImageNotAllowed.because(message())) }
}

impl Db<'_> {
    /// The newest row of this name in a state.
    async fn image_named(&mut self, name: &str, node_id: &Id, state: ImageState) -> Result<Option<ImageRecord>> {
        self.optional(sql!(
            "SELECT * FROM images WHERE name = $1 AND state = $2 AND organization_id = $3 AND node_id = $4 AND owner_id IS NULL
             ORDER BY created_at DESC LIMIT 1",
            name.to_owned(),
            state,
            self.actor.member()?.organization_id,
            node_id,
        ))
        .await
    }

    async fn add_pending_image(&mut self, record: &ImageRecord, worker_id: &Id) -> Result<()> {
        let pending = sql!(
            "SELECT COUNT(*) AS value FROM images WHERE state = $1 AND node_id = $2 AND owner_id IS NULL",
            ImageState::Pending,
            record.image.node_id
        );
        if self.one::<u64>(pending).await? >= MAX_PENDING {
            return Err(Code::LimitReached
                .because(format!("{MAX_PENDING} images are being fetched. Try again when one is done.")));
        }
        self.insert_image(record).await?;
        self.enqueue(Kind::ConvergeStored, Subject { node_id: worker_id, ..record.subject() }, Time::now()).await
    }

    /// Whether a machine failed because its image never came, so that another try needs another pull.
    pub async fn has_lost_image(&mut self, machine: &MachineRecord) -> Result<bool> {
        let Some(id) = machine.source_id.as_ref().filter(|_| machine.machine.state == MachineState::Failed) else {
            return Ok(false);
        };
        let is_image = id.is(berth_protocol::IdKind::Image);
        Ok(is_image && self.image(id).await?.is_none_or(|record| record.image.state != ImageState::Ready))
    }

    /// Deletes the pulled images that no machine has used since then: of the actor's organization, or for Berth of all.
    async fn delete_unused_images(&mut self, since: Time, failed_since: Time) -> Result<Vec<Image>> {
        let select = sql!(
            "SELECT * FROM images WHERE ((state = $1 AND origin IN ($2, $3) AND used_at <= $4) OR (state = $5 AND created_at <= $6))
               AND NOT EXISTS (SELECT 1 FROM machines WHERE source_id = images.id AND (images.state = $1 OR state <> $5))",
            ImageState::Ready,
            Origin::Pull,
            Origin::TrustedPull,
            since,
            ImageState::Failed,
            failed_since,
        );
        let organization_id = self.actor.holder().ok().map(|member| &member.organization_id);
        let unused: Vec<ImageRecord> = self.all(select.and("organization_id = ", organization_id)).await?;
        for record in &unused {
            self.delete_image(record).await?;
        }
        Ok(unused.into_iter().map(|record| record.image).collect())
    }

    pub async fn expire_images(&mut self) -> Result<()> {
        let (keep, now) = (self.settings().await?.get(&KEEP_IMAGE_SECONDS), Time::now());
        let since = if keep > 0 { now - Duration::from_secs(keep) } else { Time(0) };
        self.delete_unused_images(since, now - KEEP_FAILED).await.map(drop)
    }
}

impl Control {
    /// Joins the pull of this name that is under way, or starts one.
    async fn start_pull(
        &self,
        db: &mut Db<'_>,
        settings: &Settings,
        reference: &Reference,
        node_id: &Id,
    ) -> Result<ImageRecord> {
        let name = reference.to_string();
        if let Some(pending) = db.image_named(&name, node_id, ImageState::Pending).await? {
            return Ok(pending);
        }
        let names_registry =
            |pattern: &String| pattern.split('/').next().is_some_and(|registry| !registry.contains('*'));
        let is_listed =
            settings.get(&ALLOWED_IMAGES).iter().any(|pattern| names_registry(pattern) && reference.matches(pattern));
        let is_default =
            self.default_image.iter().flat_map(|name| Reference::parse(name)).any(|it| it.to_string() == name);
        let is_trusted = is_listed
            || is_default
            || reference.is_on_docker_hub()
            || db.actor.member()?.has(Permission::SettingUpdate);
        // A node of an agent judges addresses by its own flags.
        if !is_trusted && node_id == self.own_id() {
            self.outbound.check(&format!("https://{}", reference.registry))?;
        }
        let origin = if is_trusted { Origin::TrustedPull } else { Origin::Pull };
        let record =
            ImageRecord::pending(origin, name, Ownership::shared(&db.actor.member()?.organization_id), node_id);
        db.add_pending_image(&record, node_id).await.map(|()| record)
    }

    /// Puts a machine on the image that it names, which is pulled unless it is here.
    pub(crate) async fn start_from_image(
        &self,
        db: &mut Db<'_>,
        settings: &Settings,
        record: &mut MachineRecord,
    ) -> Result<()> {
        let (name, node_id) = (&record.machine.image, &record.machine.node_id);
        if name == HOST_IMAGE {
            let lacking = || Code::Unsupported.because("Only the embedded runtime has the image `host`. Name another.");
            return if self.runtime_in(db, node_id).await?.offer().has_host_image {
                check_allowed(settings, name)
            } else {
                Err(lacking())
            };
        }
        let reference = Reference::parse(name)?;
        check_allowed(settings, name)?;
        let source = match db.image_named(&reference.to_string(), node_id, ImageState::Ready).await? {
            Some(ready) => ready,
            None => self.start_pull(db, settings, &reference, node_id).await?,
        };
        db.use_image(&source.image.id).await?;
        if source.image.state == ImageState::Pending {
            (record.machine.reason, record.machine.progress) =
                (Some("Its image is being pulled.".into()), Some(<_>::default()));
        }
        record.source_id = Some(source.image.id);
        Ok(())
    }

    /// Returns at once. Machines that exist keep the version that they have.
    pub async fn pull_image(&self, actor: &Actor, request: PullImage) -> Result<Image> {
        authorize_here(actor, Permission::ImagePull)?;
        let (reference, mut db) = (Reference::parse(&request.name)?, self.store.write(actor).await?);
        let settings = db.settings().await?;
        check_allowed(&settings, &reference.to_string())?;
        let node_id = self.node_for_image(&mut db, request.node.as_deref()).await?;
        let record = self.start_pull(&mut db, &settings, &reference, &node_id).await?;
        db.commit().await.map(|()| record.image)
    }

    pub async fn list_images(&self, actor: &Actor, query: &PageQuery) -> Result<Page<Image>> {
        let member = authorize_here(actor, Permission::ImageRead)?;
        let select =
            sql!("SELECT * FROM images WHERE organization_id = $1 AND owner_id IS NULL", member.organization_id);
        Ok(self.store.read(actor).page(select, query).await?.map(|record: ImageRecord| record.image))
    }

    async fn find_image(db: &mut Db<'_>, id: &str, permission: Permission) -> Result<ImageRecord> {
        let select = sql!("SELECT * FROM images WHERE id = $1 AND owner_id IS NULL", id.to_owned());
        Ok(authorize(db.actor, permission, db.optional::<ImageRecord>(select).await?)?.into_inner())
    }

    pub async fn get_image(&self, actor: &Actor, id: &str) -> Result<Image> {
        Ok(Self::find_image(&mut self.store.read(actor), id, Permission::ImageRead).await?.image)
    }

    /// Ends a pull that is under way. Machines that lie on the image keep it.
    pub async fn delete_image(&self, actor: &Actor, id: &str) -> Result<()> {
        authorize_here(actor, Permission::ImageManage)?;
        let mut db = self.store.write(actor).await?;
        let record = Self::find_image(&mut db, id, Permission::ImageManage).await?;
        db.delete_image(&record).await?;
        db.commit().await
    }

    /// Deletes every pulled image that no machine uses, and gives them.
    pub async fn prune_images(&self, actor: &Actor) -> Result<Page<Image>> {
        authorize_here(actor, Permission::ImageManage)?;
        let mut db = self.store.write(actor).await?;
        let deleted = db.delete_unused_images(Time::now(), Time::now()).await?;
        db.commit().await.map(|()| Page::whole(deleted))
    }

    /// Waits for an import or a snapshot. One that has failed is deleted, because its caller hears of it.
    pub(crate) async fn outcome_of(&self, actor: &Actor, id: &Id) -> Result<Image> {
        let mut changes = self.changes_of(id);
        loop {
            let record =
                self.store.read(actor).image(id).await?.ok_or_else(|| Fault::not_found("image or snapshot"))?;
            if let Some(fault) = record.fault.clone() {
                let mut db = self.store.write(actor).await?;
                db.delete_image(&record).await?;
                return db.commit().await.and(Err(fault));
            }
            if record.image.state == ImageState::Ready {
                return Ok(record.image);
            }
            changes.next().await;
        }
    }
}
