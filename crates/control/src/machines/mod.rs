//! Machines: finding and deleting them, and reaching their guests.

mod commands;
mod converge;
mod create;
mod exec;
mod files;
mod idle;
mod lifetime;
pub(crate) mod names;
mod options;
mod presence;
mod record;
mod state;
mod update;
mod watch;

use std::time::Duration;

use berth_protocol::Fault;
use berth_protocol::api::{Machine, MachineQuery, Page, PageQuery};
use berth_protocol::link::Request;
pub(crate) use exec::{check_path, program};
pub(crate) use presence::Presences;
pub use presence::{Seat, Visit};
pub(crate) use record::{Interruption, MachineRecord};
use serde::de::DeserializeOwned;
use serde_json::json;
pub use state::Change;

use crate::access::{Action, Allowed, authorize, authorize_here};
use crate::store::{Db, Window, sql};
use crate::{Actor, Control, GuestLink, Result};

/// How long a delete waits to see the sandbox gone. The job goes on after that.
const DELETE_PATIENCE: Duration = Duration::from_secs(30);

impl Db<'_> {
    /// Finds a machine by id or name. The actor's own comes before another's of the same name.
    pub async fn find_machine(&mut self, reference: &str, action: Action) -> Result<Allowed<MachineRecord>> {
        let member = self.actor.member()?;
        let select = sql!(
            "SELECT * FROM machines
             WHERE (id = $1 OR name = $1) AND deleted_at IS NULL AND organization_id = $2 AND ($3 IS NULL OR owner_id = $3)
             ORDER BY owner_id = $4 DESC LIMIT 2",
            reference.to_owned(),
            member.organization_id,
            self.actor.sees_only(),
            member.user_id,
        );
        let found: Vec<MachineRecord> = self.all(select).await?;
        if found.len() > 1 && found[0].machine.owner_id != member.user_id {
            return Err(Fault::invalid(format!("Several users have a machine named {reference:?}. Use its id.")));
        }
        authorize(self.actor, action, found.into_iter().next())
    }
}

impl Control {
    pub async fn list_machines(
        &self,
        actor: &Actor,
        filter: &MachineQuery,
        query: &PageQuery,
    ) -> Result<Page<Machine>> {
        let (member, window) = (authorize_here(actor, Action::MachineRead)?, Window::new(query)?);
        let label = filter
            .label
            .as_deref()
            .map(|label| label.split_once('=').ok_or(Fault::invalid("Write `label` as name=value.")));
        // Inside a value every quote is escaped, so after a brace or a comma this can only be a whole pair.
        let pair = label.transpose()?.map(|(name, value)| format!(",{}:{}", json!(name), json!(value)));
        let select = sql!(
            "SELECT * FROM machines
             WHERE organization_id = $1 AND ($2 IS NULL OR owner_id = $2) AND deleted_at IS NULL AND (created_at, id) < ($3, $4)
               AND ($6 IS NULL OR length(replace(',' || substr(labels, 2), $6, '')) < length(labels))
             ORDER BY created_at DESC, id DESC LIMIT $5",
            member.organization_id,
            actor.sees_only(),
            window.before,
            window.before_id,
            window.limit,
            pair,
        );
        let records: Vec<MachineRecord> = self.store.read(actor).all(select).await?;
        let machines = records.into_iter().map(|record| record.machine).collect();
        Ok(window.page(machines, |machine| (machine.created_at, &machine.id)))
    }

    pub async fn get_machine(&self, actor: &Actor, reference: &str) -> Result<Machine> {
        Ok(self.store.read(actor).find_machine(reference, Action::MachineRead).await?.into_inner().machine)
    }

    /// Returns once nothing of the sandbox is left, unless that takes unusually long.
    pub async fn delete_machine(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let record = db.find_machine(reference, Action::MachineDelete).await?;
        let mut changes = self.changes_of(&record.machine.id);
        db.mark_deleted(&record).await?;
        db.commit().await?;
        let removed = async {
            while self.store.read(actor).machine(&record.machine.id).await?.is_some() {
                changes.next().await;
            }
            Ok(())
        };
        tokio::time::timeout(DELETE_PATIENCE, removed).await.unwrap_or(Ok(()))
    }

    /// The one way to a guest: makes a request, and gives the reply and the rest of the stream.
    pub(crate) async fn connect<T: DeserializeOwned>(
        &self,
        record: &Allowed<MachineRecord>,
        request: Request,
    ) -> Result<(T, GuestLink)> {
        GuestLink::open(self.runtime.connect(&record.machine.id).await?, request).await
    }
}
