//! Named volumes. One is made when a machine first names it, and stays until it is deleted.

use std::path::{Component, Path};

use berth_protocol::api::{Page, PageQuery, Volume};
use berth_protocol::{Code, Fault, Id, IdKind, Memory, Time};

use crate::access::{Object, Ownership, Permission, authorize, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::machines::{MachineRecord, check_path, names};
use crate::store::{Db, FromRow, Row, sql};
use crate::{Actor, Control, Result, new_id};

pub(crate) const HOME: &str = "home";
pub(crate) const MAX_PER_MACHINE: usize = 16;
/// The runtime's own.
const RESERVED: [&str; 4] = ["/dev", "/proc", "/sys", "/.berth"];

pub(crate) struct VolumeRecord {
    volume: Volume,
    organization_id: Id,
    node_id: Id,
}

impl Object for VolumeRecord {
    const NOUN: &str = "volume";

    fn id(&self) -> &Id {
        &self.volume.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::owned(&self.organization_id, &self.volume.owner_id)
    }
}

impl FromRow for VolumeRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let volume = Volume {
            id: row.get("id")?,
            name: row.get("name")?,
            owner_id: row.get("owner_id")?,
            size: Memory { bytes: row.get("size_bytes")? },
            created_at: row.get("created_at")?,
        };
        Ok(Self { volume, organization_id: row.get("organization_id")?, node_id: row.get("node_id")? })
    }
}

fn checked_path(text: &str) -> Result<String> {
    check_path("path", text.as_bytes())?;
    let path: std::path::PathBuf = Path::new(text).components().collect();
    let is_plain =
        path.has_root() && !path.components().any(|part| part == Component::ParentDir) && !text.contains([':', ',']);
    if !is_plain || path.parent().is_none() || RESERVED.iter().any(|reserved| path.starts_with(reserved)) {
        return Err(Fault::invalid(
            "A volume's `path` must be a folder such as /data, outside /dev, /proc and /sys, with no ':' or ','.",
        ));
    }
    Ok(path.display().to_string())
}

impl Db<'_> {
    pub async fn volume(&mut self, id: &Id) -> Result<Option<VolumeRecord>> {
        self.optional(sql!("SELECT * FROM volumes WHERE id = $1", id)).await
    }

    pub async fn set_volume_size(&mut self, id: &Id, bytes: u64) -> Result<()> {
        self.recount(id);
        self.run(sql!("UPDATE volumes SET size_bytes = $2 WHERE id = $1", id, bytes)).await.map(drop)
    }

    /// The volumes that a new machine names. Their owner is locked, so they stay.
    pub async fn claim_volumes(&mut self, machine: &MachineRecord) -> Result<Vec<berth_runtime::Volume>> {
        let (options, mut volumes) = (&machine.machine.options, Vec::<berth_runtime::Volume>::new());
        Fault::check_range("volumes", options.volumes.len(), 0, MAX_PER_MACHINE)?;
        for mount in &options.volumes {
            let path = Some(checked_path(&mount.path)?);
            if volumes.iter().any(|other| other.path == path) {
                return Err(Fault::invalid("Two volumes have the same `path`."));
            }
            let id = self.claim_volume(machine, names::checked(&mount.name)?).await?;
            volumes.push(berth_runtime::Volume { id, path, is_read_only: mount.read_only });
        }
        if options.persistent_home {
            let id = self.claim_volume(machine, HOME.into()).await?;
            volumes.push(berth_runtime::Volume { id, path: None, is_read_only: false });
        }
        Ok(volumes)
    }

    pub async fn forget_volumes_on(&mut self, node_id: &Id) -> Result<()> {
        for record in
            self.all::<VolumeRecord>(sql!("DELETE FROM volumes WHERE node_id = $1 RETURNING *", node_id)).await?
        {
            self.emit("volume.deleted", record.ownership(), &record.volume.id, &record.volume);
            self.cancel(Kind::MeasureVolume, &record.volume.id).await?;
        }
        Ok(())
    }

    async fn claim_volume(&mut self, machine: &MachineRecord, name: String) -> Result<Id> {
        let owner_id = &machine.machine.owner_id;
        let known = sql!(
            "SELECT id AS value FROM volumes WHERE owner_id = $1 AND name = $2 AND organization_id = $3",
            owner_id,
            name,
            machine.organization_id
        );
        if let Some(id) = self.optional::<Id>(known).await? {
            let users = sql!(
                "SELECT * FROM machines WHERE owner_id = $1 AND replace(volumes, $2, '') <> volumes",
                owner_id,
                id
            );
            if self.all::<MachineRecord>(users).await?.iter().any(Object::wants_second_factor) {
                self.actor.member()?.must_be_freshly_verified("A machine with this volume")?;
            }
            return Ok(id);
        }
        let insert = sql!(
            "INSERT INTO volumes (id, organization_id, owner_id, node_id, name, created_at) VALUES ($1, $2, $3, $4, $5, $6) RETURNING *",
            new_id(IdKind::Volume),
            machine.organization_id,
            owner_id,
            machine.machine.node_id,
            name,
            Time::now(),
        );
        let record: VolumeRecord = self.one(insert).await?;
        self.emit("volume.created", record.ownership(), &record.volume.id, &record.volume);
        Ok(record.volume.id)
    }
}

impl Control {
    pub async fn list_volumes(&self, actor: &Actor, query: &PageQuery) -> Result<Page<Volume>> {
        let member = authorize_here(actor, Permission::VolumeRead)?;
        let select = sql!("SELECT * FROM volumes WHERE organization_id = $1", member.organization_id)
            .and("owner_id = ", member.sees_only());
        Ok(self.store.read(actor).page(select, query).await?.map(|record: VolumeRecord| record.volume))
    }

    /// By id, or by the name of one of the actor's own.
    pub async fn delete_volume(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let select = sql!(
            "SELECT * FROM volumes WHERE id = $1 OR (name = $1 AND owner_id = $2 AND organization_id = $3)",
            reference.to_owned(),
            actor.user_id(),
            actor.member()?.organization_id,
        );
        let record = authorize(actor, Permission::VolumeDelete, db.optional::<VolumeRecord>(select).await?)?;
        let Volume { id, owner_id, .. } = &record.volume;
        db.lock_user(owner_id).await?;
        let users = sql!(
            "SELECT name AS value FROM machines WHERE owner_id = $1 AND replace(volumes, $2, '') <> volumes",
            owner_id,
            id
        );
        if let Some(machine) = db.optional::<String>(users).await? {
            return Err(Code::InUse.because(format!("The machine {machine} has this volume. Delete that first.")));
        }
        db.run(sql!("DELETE FROM volumes WHERE id = $1", id)).await?;
        db.emit("volume.deleted", record.ownership(), id, &record.volume);
        db.cancel(Kind::MeasureVolume, id).await?;
        let subject = Subject { id, organization_id: &record.organization_id, node_id: &record.node_id };
        db.enqueue(Kind::ConvergeStored, subject, Time::now()).await?;
        db.commit().await
    }
}
