//! Who is in a group, and who may use a machine or a template. Each is a level, granted to a colleague on an object.

use berth_protocol::api::{Colleague, Grant, Level, Page, PageQuery, SetLevel, UserQuery};
use berth_protocol::{Fault, Id, IdKind};
use serde_json::json;

use super::matching;
use crate::access::{Object, Permission, authorize_here};
use crate::events::Target;
use crate::store::{Db, FromRow, Row, sql};
use crate::text::normalize;
use crate::{Actor, Control, Result};

impl FromRow for Colleague {
    fn from_row(row: &Row) -> Result<Self> {
        let id: Id = row.get("id")?;
        Ok(Self { is_group: id.is(IdKind::Group), id, name: row.get("name")?, email: row.get("email")? })
    }
}

impl FromRow for Grant {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { to: Colleague::from_row(row)?, level: row.get("level")? })
    }
}

impl Db<'_> {
    /// By id, by a person's email address, or by the name of a group or else a service account.
    pub async fn colleague(&mut self, organization_id: &Id, reference: &str) -> Result<Colleague> {
        let select = sql!(
            "SELECT * FROM colleagues WHERE organization_id = $1 AND (id = $2 OR email = $2 OR (email IS NULL AND name = $3))
             ORDER BY id = $2 DESC, email IS NULL, id",
            organization_id,
            normalize(reference),
            reference.trim().to_owned(),
        );
        self.optional(select).await?.ok_or_else(|| Fault::not_found("user or group"))
    }

    pub async fn grants_on(&mut self, object_id: &Id) -> Result<Page<Grant>> {
        let select = sql!(
            "SELECT * FROM grants JOIN colleagues USING (organization_id) WHERE object_id = $1 AND id = subject_id ORDER BY name, id",
            object_id
        );
        self.all(select).await.map(Page::whole)
    }

    /// `provider_id` names the identity provider whose claim it follows.
    pub async fn grant(
        &mut self,
        (ownership, object_id): Target,
        grant: Grant,
        provider_id: Option<&Id>,
    ) -> Result<Grant> {
        let before: Option<Level> = self
            .optional(sql!(
                "SELECT level AS value FROM grants WHERE object_id = $1 AND subject_id = $2",
                object_id,
                grant.to.id
            ))
            .await?;
        let save = sql!(
            "INSERT INTO grants VALUES ($1, $2, $3, $4, $5) ON CONFLICT (object_id, subject_id) DO UPDATE SET level = $4",
            ownership.organization_id,
            object_id,
            grant.to.id,
            grant.level,
            provider_id,
        );
        self.run(save).await?;
        self.emit("grant.set", ownership, &object_id, &grant);
        if let Some(level) = before {
            self.was(&Grant { level, to: grant.to.clone() });
        }
        Ok(grant)
    }

    pub async fn withdraw(&mut self, (ownership, object_id): Target, from: &Colleague) -> Result<()> {
        if self.run(sql!("DELETE FROM grants WHERE object_id = $1 AND subject_id = $2", object_id, from.id)).await? > 0
        {
            self.emit("grant.removed", ownership, &object_id, &json!(from));
        }
        Ok(())
    }
}

impl Control {
    /// Members and groups, newest first.
    pub async fn list_colleagues(&self, actor: &Actor, filter: UserQuery, page: &PageQuery) -> Result<Page<Colleague>> {
        let select = sql!(
            "SELECT * FROM colleagues WHERE organization_id = $1",
            authorize_here(actor, Permission::DirectoryRead)?.organization_id
        );
        self.store.read(actor).page(matching(select, &filter), page).await
    }

    pub async fn list_grants(&self, actor: &Actor, machine: &str) -> Result<Page<Grant>> {
        let mut db = self.store.read(actor);
        let record = db.find_machine(machine, Permission::MachineRead).await?;
        authorize_here(actor, Permission::DirectoryRead)?;
        db.grants_on(record.id()).await
    }

    pub async fn set_grant(&self, actor: &Actor, machine: &str, colleague: &str, request: SetLevel) -> Result<Grant> {
        let (mut db, level) = (self.store.write_access(actor).await?, request.level.unwrap_or(Level::Use));
        let record = db.find_machine(machine, Permission::MachineShare).await?;
        // Whoever may not enter a machine must not let others in.
        let entry = if level == Level::View { Permission::TerminalWatch } else { Permission::TerminalUse };
        actor.member()?.must_hold([entry].into_iter().collect())?;
        let to = db.colleague(&record.organization_id, colleague).await?;
        let grant = db.grant(record.target(), Grant { to, level }, None).await?;
        db.commit().await.map(|()| grant)
    }

    pub async fn delete_grant(&self, actor: &Actor, machine: &str, colleague: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_machine(machine, Permission::MachineShare).await?;
        let from = db.colleague(&record.organization_id, colleague).await?;
        db.withdraw(record.target(), &from).await?;
        db.commit().await
    }
}
