//! The row of an image or a snapshot.

use berth_protocol::api::{Image, ImageState};
use berth_protocol::{Fault, Id, IdKind, Memory, Time};
use berth_runtime::images::Stored;
use serde::{Deserialize, Serialize};

use crate::access::{Object, Ownership};
use crate::jobs::{Kind, Subject};
use crate::machines::MachineRecord;
use crate::store::{Db, FromRow, Json, Row, sql};
use crate::{Result, new_id};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Origin {
    /// Pulled, from a public address only.
    Pull,
    /// Pulled from wherever its name leads, because an administrator chose or allowed that.
    TrustedPull,
    Import,
    Snapshot,
    /// A snapshot that only a fork needs. Its row goes once it is taken.
    Fork,
    /// What a template's set-up has left behind.
    Cache,
}

#[derive(Clone)]
pub(crate) struct ImageRecord {
    pub image: Image,
    pub origin: Origin,
    pub fault: Option<Fault>,
    /// The image that a snapshot descends from.
    pub base: String,
    pub is_guarded: bool,
    /// The size of the snapshots that a snapshot lies on.
    pub inherited_bytes: u64,
    pub ownership: Ownership,
}

impl Object for ImageRecord {
    const NOUN: &str = "image or snapshot";

    fn id(&self) -> &Id {
        &self.image.id
    }

    fn ownership(&self) -> Ownership {
        self.ownership.clone()
    }
}

impl FromRow for ImageRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let fault: Option<Fault> = row.json("fault")?;
        let image = Image {
            id: row.get("id")?,
            name: row.get("name")?,
            state: row.get("state")?,
            reason: fault.as_ref().map(ToString::to_string),
            progress: row.json("progress")?,
            digest: row.get("digest")?,
            size: Memory { bytes: row.get("size_bytes")? },
            node_id: row.get("node_id")?,
            machine_id: row.get("machine_id")?,
            created_at: row.get("created_at")?,
            used_at: row.get("used_at")?,
        };
        let ownership = Ownership::new(&row.get("organization_id")?, row.get::<Option<Id>>("owner_id")?.as_ref());
        Ok(Self {
            image,
            origin: row.get("origin")?,
            fault,
            base: row.get("base")?,
            is_guarded: row.get("is_guarded")?,
            inherited_bytes: row.get("inherited_bytes")?,
            ownership,
        })
    }
}

impl ImageRecord {
    pub fn pending(origin: Origin, name: String, ownership: Ownership, node_id: &Id) -> Self {
        let (kind, now) = (if ownership.owner_id.is_some() { IdKind::Snapshot } else { IdKind::Image }, Time::now());
        let image = Image {
            id: new_id(kind),
            name,
            state: ImageState::Pending,
            reason: None,
            progress: None,
            digest: None,
            size: Memory::default(),
            machine_id: None,
            node_id: node_id.clone(),
            created_at: now,
            used_at: now,
        };
        Self { image, origin, fault: None, base: String::new(), is_guarded: false, inherited_bytes: 0, ownership }
    }

    /// What a machine that starts from this snapshot lies on.
    pub fn stack_bytes(&self) -> u64 {
        self.image.size.bytes.saturating_add(self.inherited_bytes)
    }

    pub fn subject(&self) -> Subject<'_> {
        Subject { id: &self.image.id, organization_id: &self.ownership.organization_id, node_id: &self.image.node_id }
    }
}

impl Db<'_> {
    pub async fn image(&mut self, id: &Id) -> Result<Option<ImageRecord>> {
        self.optional(sql!("SELECT * FROM images WHERE id = $1", id)).await
    }

    /// Takes the event's type for an image, and for a snapshot.
    fn emit_image(&mut self, [of_image, of_snapshot]: [&'static str; 2], record: &ImageRecord) {
        let kind = if record.image.id.is(IdKind::Image) { of_image } else { of_snapshot };
        if record.origin != Origin::Fork {
            self.emit(kind, record.ownership(), &record.image.id, &record.image);
        }
    }

    pub(super) async fn insert_image(&mut self, record: &ImageRecord) -> Result<()> {
        let image = &record.image;
        self.run(sql!(
            "INSERT INTO images (id, organization_id, owner_id, node_id, origin, name, base, machine_id, state, fault,
               progress, size_bytes, created_at, used_at, is_guarded, inherited_bytes)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, 'null', 'null', 0, $10, $10, $11, $12)",
            image.id,
            record.ownership.organization_id,
            record.ownership.owner_id,
            image.node_id,
            record.origin,
            image.name,
            record.base,
            image.machine_id,
            image.state,
            image.created_at,
            record.is_guarded,
            record.inherited_bytes,
        ))
        .await?;
        self.emit_image(["image.created", "snapshot.created"], record);
        Ok(())
    }

    /// Ends a pull, an import or a snapshot, and lets the machines go on that wait for it.
    pub async fn settle_image(&mut self, id: &Id, outcome: Result<Stored>) -> Result<Option<ImageRecord>> {
        let state = if outcome.is_ok() { ImageState::Ready } else { ImageState::Failed };
        let (fault, stored) = (outcome.as_ref().err().cloned(), outcome.unwrap_or_default());
        let update = sql!(
            "UPDATE images SET state = $2, fault = $3, progress = 'null', digest = $4, size_bytes = $5, name = COALESCE($6, name)
             WHERE id = $1 RETURNING *",
            id,
            state,
            Json(fault),
            stored.digest,
            stored.bytes,
            stored.name,
        );
        let Some(record) = self.optional::<ImageRecord>(update).await? else { return Ok(None) };
        let kinds = if state == ImageState::Ready {
            ["image.ready", "snapshot.ready"]
        } else {
            ["image.failed", "snapshot.failed"]
        };
        self.emit_image(kinds, &record);
        self.nudge_machines(id).await.map(|()| Some(record))
    }

    async fn nudge_machines(&mut self, source_id: &Id) -> Result<()> {
        for machine in self.all::<MachineRecord>(sql!("SELECT * FROM machines WHERE source_id = $1", source_id)).await?
        {
            if !machine.is_settled() {
                self.enqueue(Kind::ConvergeMachine, machine.subject(), Time::now()).await?;
            }
        }
        Ok(())
    }

    /// Its files go once no machine lies on them.
    pub async fn delete_image(&mut self, record: &ImageRecord) -> Result<()> {
        if self.run(sql!("DELETE FROM images WHERE id = $1", record.image.id)).await? == 1 {
            self.emit_image(["image.deleted", "snapshot.deleted"], record);
            self.enqueue(Kind::ConvergeStored, record.subject(), Time::now()).await?;
            self.nudge_machines(&record.image.id).await?;
        }
        Ok(())
    }

    /// Marks it as used. Says whether it is still there, and keeps it there until this transaction ends.
    pub(super) async fn use_image(&mut self, id: &Id) -> Result<bool> {
        Ok(self.run(sql!("UPDATE images SET used_at = $2 WHERE id = $1", id, Time::now())).await? == 1)
    }

    /// For a machine that no longer lies on its source.
    pub async fn release_source(&mut self, machine: &MachineRecord) -> Result<()> {
        match &machine.source_id {
            Some(id) if !self.use_image(id).await? => {
                self.enqueue(Kind::ConvergeStored, Subject { id, ..machine.subject() }, Time::now()).await
            }
            _ => Ok(()),
        }
    }
}
