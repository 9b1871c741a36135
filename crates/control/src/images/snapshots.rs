//! Snapshots of a sandbox's files. The machine's own job takes them, so nothing else happens to it meanwhile.

use berth_protocol::api::{CreateSnapshot, Image, ImageState, Page, PageQuery, SnapshotFilter};
use berth_protocol::{Code, Fault, Id, Time};
use berth_runtime::{Runtime, step};

use super::{ImageRecord, Origin, check_allowed};
use crate::access::{Allowed, Object, Permission, authorize, authorize_here};
use crate::jobs::Kind;
use crate::machines::{MachineRecord, names};
use crate::settings::Settings;
use crate::store::{Db, sql};
use crate::{Actor, Control, Result};

impl Db<'_> {
    /// By id, or by the name of one of the actor's own.
    async fn snapshot_row(&mut self, reference: &str) -> Result<Option<ImageRecord>> {
        self.optional(sql!(
            "SELECT * FROM images WHERE origin = $1 AND (id = $2 OR (name = $2 AND owner_id = $3 AND organization_id = $4))",
            Origin::Snapshot,
            reference.trim().to_owned(),
            self.actor.user_id(),
            self.actor.member()?.organization_id,
        ))
        .await
    }

    pub async fn find_snapshot(&mut self, reference: &str, permission: Permission) -> Result<Allowed<ImageRecord>> {
        authorize(self.actor, permission, self.snapshot_row(reference).await?)
    }

    pub async fn ask_for_snapshot(&mut self, machine_id: &Id, origin: Origin, name: String) -> Result<Id> {
        // The lock keeps the machine from being deleted before its job can see this row.
        let (machine, member) = (self.lock_machine(machine_id).await?, self.actor.member()?);
        machine.must_be_sandbox()?;
        let mut record = ImageRecord::pending(origin, name, member.ownership(), &machine.machine.node_id);
        (record.base, record.image.machine_id) = (machine.machine.image.clone(), Some(machine_id.clone()));
        (record.is_guarded, record.inherited_bytes) = (machine.wants_second_factor(), machine.inherited_bytes);
        self.insert_image(&record).await?;
        self.enqueue(Kind::ConvergeMachine, machine.subject(), Time::now()).await.map(|()| record.image.id)
    }

    pub async fn snapshot_for_fork(&mut self, settings: &Settings, original: &MachineRecord) -> Result<Id> {
        original.must_be_sandbox()?;
        check_allowed(settings, &original.machine.image)?;
        self.ask_for_snapshot(&original.machine.id, Origin::Fork, String::new()).await
    }

    async fn usable_snapshot(&mut self, reference: &str) -> Result<ImageRecord> {
        let snapshot = self.find_snapshot(reference, Permission::SnapshotRead).await?.into_inner();
        if self.actor.member()?.level_on(&snapshot.ownership).is_none() {
            return Err(Code::Forbidden
                .because("Only its owner, or someone who manages all machines, can start from a snapshot."));
        }
        Ok(snapshot)
    }

    /// For a template, whose users then all get its files.
    pub async fn snapshot_to_share(&mut self, reference: &str) -> Result<Id> {
        let snapshot = Some(self.usable_snapshot(reference).await?).filter(|snapshot| !snapshot.is_guarded);
        let guarded = || {
            Code::Forbidden.because("The files of a machine that asks for a second factor cannot go into a template.")
        };
        snapshot.map(|snapshot| snapshot.image.id).ok_or_else(guarded)
    }

    /// Puts a machine on a snapshot of the actor's.
    pub async fn start_from_snapshot(
        &mut self,
        settings: &Settings,
        machine: &mut MachineRecord,
        reference: &str,
    ) -> Result<()> {
        let snapshot = self.usable_snapshot(reference).await?;
        if snapshot.is_guarded {
            self.actor.member()?.must_be_freshly_verified("This snapshot")?;
        }
        self.lay_on_snapshot(settings, machine, snapshot).await
    }

    pub async fn lay_on_snapshot(
        &mut self,
        settings: &Settings,
        machine: &mut MachineRecord,
        snapshot: ImageRecord,
    ) -> Result<()> {
        if snapshot.image.node_id != machine.machine.node_id {
            return Err(Fault::invalid("The snapshot is on another node than this machine."));
        }
        if snapshot.image.state != ImageState::Ready || !self.use_image(&snapshot.image.id).await? {
            return Err(Code::InUse.because("The snapshot is not ready."));
        }
        check_allowed(settings, &snapshot.base)?;
        machine.inherited_bytes = snapshot.stack_bytes();
        (machine.source_id, machine.machine.image) = (Some(snapshot.image.id), snapshot.base);
        Ok(())
    }
}

impl Control {
    /// Returns once it is taken.
    pub async fn create_snapshot(&self, actor: &Actor, machine: &str, request: CreateSnapshot) -> Result<Image> {
        let machine = self.settled_machine(actor, machine, Permission::SnapshotCreate).await?.into_inner().machine;
        let wanted = request.name.as_deref().map(names::checked).transpose()?;
        let mut db = self.store.write(actor).await?;
        // In the order in which a change of the machine locks them. The user's lock keeps the name free.
        db.lock_machine(&machine.id).await?;
        db.lock_user(&actor.member()?.user_id).await?;
        let mut numbered = (1..).map(|number| format!("{:.50}-{number}", machine.name));
        let name = loop {
            let name = wanted.clone().or_else(|| numbered.next()).unwrap_or_default();
            match db.snapshot_row(&name).await? {
                None => break name,
                Some(_) if wanted.is_some() => {
                    return Err(Code::NameTaken.because(format!("You already have a snapshot named {name:?}.")));
                }
                Some(_) => {}
            }
        };
        let id = db.ask_for_snapshot(&machine.id, Origin::Snapshot, name).await?;
        db.commit().await?;
        self.outcome_of(actor, &id).await
    }

    pub(crate) async fn take_snapshots(
        &self,
        runtime: &dyn Runtime,
        machine: &MachineRecord,
        is_last_try: bool,
    ) -> Result<()> {
        let id = &machine.machine.id;
        let select = sql!(
            "SELECT id AS value FROM images WHERE machine_id = $1 AND state = $2 ORDER BY created_at",
            id,
            ImageState::Pending
        );
        for snapshot_id in self.store.read(&Actor::BERTH).all::<Id>(select).await? {
            step()?;
            let outcome = match runtime.snapshot(id, &snapshot_id).await {
                Err(fault) if fault.code.is_transient() && !is_last_try => return Err(fault),
                Err(fault) if fault.code.is_transient() => {
                    Err(Code::Unavailable.because(format!("The snapshot failed: {fault}")))
                }
                outcome => outcome,
            };
            step()?;
            let mut db = self.store.write(&Actor::BERTH).await?;
            let settled = db.settle_image(&snapshot_id, outcome).await?;
            if let Some(record) = settled.filter(|record| record.origin == Origin::Fork && record.fault.is_none()) {
                let forks = sql!(
                    "UPDATE machines SET inherited_bytes = $2 WHERE source_id = $1 RETURNING id AS value",
                    snapshot_id,
                    record.stack_bytes()
                );
                db.all::<Id>(forks).await?.iter().for_each(|id| db.recount(id));
                db.run(sql!("DELETE FROM images WHERE id = $1", snapshot_id)).await?;
            }
            db.commit().await?;
        }
        Ok(())
    }

    pub async fn list_snapshots(
        &self,
        actor: &Actor,
        filter: SnapshotFilter,
        query: &PageQuery,
    ) -> Result<Page<Image>> {
        let member = authorize_here(actor, Permission::SnapshotRead)?;
        let select = sql!(
            "SELECT * FROM images WHERE organization_id = $1 AND origin = $2",
            member.organization_id,
            Origin::Snapshot
        );
        let select = select.and("owner_id = ", member.sees_only()).and("machine_id = ", filter.machine_id);
        Ok(self.store.read(actor).page(select, query).await?.map(|record: ImageRecord| record.image))
    }

    pub async fn get_snapshot(&self, actor: &Actor, reference: &str) -> Result<Image> {
        Ok(self.store.read(actor).find_snapshot(reference, Permission::SnapshotRead).await?.into_inner().image)
    }

    /// Machines that started from it keep their files.
    pub async fn delete_snapshot(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let record = db.find_snapshot(reference, Permission::SnapshotDelete).await?;
        if record.image.state == ImageState::Pending {
            return Err(Code::InUse.because("The snapshot is still being taken."));
        }
        db.keep_for_templates(&record).await?;
        db.delete_image(&record).await?;
        db.commit().await
    }
}
