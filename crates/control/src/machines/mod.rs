//! Machines: finding and deleting them, and reaching their guests.

mod commands;
mod converge;
mod create;
mod exec;
mod idle;
mod inside;
mod lifetime;
pub(crate) mod names;
mod options;
mod presence;
mod record;
mod seat;
mod sizing;
mod state;
mod transfer;
mod update;
mod watch;
mod whereabouts;

use std::time::Duration;

use berth_protocol::api::{Machine, MachineQuery, Page, PageQuery};
use berth_protocol::link::Open;
use berth_protocol::{Fault, Id, IdKind};
pub(crate) use exec::{Output, check_path, program};
pub use inside::Feed;
pub(crate) use inside::Stirrer;
pub(crate) use options::check_labels;
pub(crate) use presence::{Presence, Presences};
pub(crate) use record::{Interruption, MachineRecord};
pub use seat::Seat;
use serde::de::DeserializeOwned;
use serde_json::json;
pub use state::Change;
pub use whereabouts::Whereabouts;

use crate::access::{Allowed, KEEPER, Member, Permission, authorize, authorize_here};
use crate::store::{Db, Sql, sql};
use crate::{Actor, Control, GuestLink, Result};

/// How long a delete waits to see the sandbox gone. The job goes on after that.
const DELETE_PATIENCE: Duration = Duration::from_secs(30);

/// A label as it stands in the stored JSON. Inside a value every quote is escaped, so after a brace or a comma this can
/// only be a whole pair.
pub(crate) fn label_pair(label: &str) -> Result<String> {
    let (name, value) = label.split_once('=').ok_or_else(|| Fault::invalid("Write `label` as name=value."))?;
    Ok(format!(",{}:{}", json!(name), json!(value)))
}

/// Narrows rows with a machine's `organization_id`, `owner_id`, `group_id` and id to those that the member can see.
pub(crate) fn seen_by(select: Sql, member: &Member, id_column: &'static str) -> Sql {
    let select = select.and("organization_id = ", Some(&member.organization_id));
    let Some(user_id) = member.sees_only() else { return select.and("owner_id <> ", Some(&*KEEPER)) };
    let reach = &member.rights.reach;
    let select =
        select.then(" AND ((group_id IS NULL AND owner_id = ").bind(user_id).then(") OR replace(replace(").bind(reach);
    select.then(", ").then(id_column).then(", ''), COALESCE(group_id, '?'), '') <> ").bind(reach).then(")")
}

impl Db<'_> {
    /// Finds a machine by id or name. The actor's own comes before another's of the same name.
    pub async fn find_machine(&mut self, reference: &str, permission: Permission) -> Result<Allowed<MachineRecord>> {
        let member = self.actor.member()?;
        let select = match Id::parse(IdKind::Machine, reference) {
            // Also one that is hidden, so that the attempt is logged.
            Some(id) => sql!("SELECT * FROM machines WHERE id = $1 AND deleted_at IS NULL", id),
            None => {
                let named = sql!("SELECT * FROM machines WHERE name = $1 AND deleted_at IS NULL", reference.to_owned());
                seen_by(named, member, "id").then(" ORDER BY owner_id = ").bind(&member.user_id).then(" DESC LIMIT 2")
            }
        };
        let found: Vec<MachineRecord> = self.all(select).await?;
        if found.len() > 1 && found[0].machine.owner_id != member.user_id {
            return Err(Fault::invalid(format!("Several users have a machine named {reference:?}. Use its id.")));
        }
        let mut record = authorize(self.actor, permission, found.into_iter().next())?;
        record.unix = self.unix_access(&record).await?;
        Ok(record)
    }
}

impl Control {
    pub async fn list_machines(
        &self,
        actor: &Actor,
        filter: &MachineQuery,
        query: &PageQuery,
    ) -> Result<Page<Machine>> {
        let member = authorize_here(actor, Permission::MachineRead)?;
        let pair = filter.label.as_deref().map(label_pair).transpose()?;
        let select = sql!(
            "SELECT * FROM machines
             WHERE deleted_at IS NULL AND ($1 IS NULL OR length(replace(',' || substr(labels, 2), $1, '')) < length(labels))",
            pair,
        );
        let page =
            self.store.read(actor).page(seen_by(select.and("kind = ", filter.kind), member, "id"), query).await?;
        Ok(page.map(|record: MachineRecord| record.shown_to(member)))
    }

    pub async fn get_machine(&self, actor: &Actor, reference: &str) -> Result<Machine> {
        let record = self.store.read(actor).find_machine(reference, Permission::MachineRead).await?;
        Ok(record.into_inner().shown_to(actor.member()?))
    }

    /// Returns once nothing of the sandbox is left, unless that takes unusually long or its node is offline.
    pub async fn delete_machine(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let record = db.find_machine(reference, Permission::MachineDelete).await?;
        if record.is_host() {
            drop(db);
            return self.remove_agent(actor, record.machine.node_id.as_str(), <_>::default()).await;
        }
        let mut changes = self.changes_of(&record.machine.id);
        db.mark_deleted(&record).await?;
        let is_reachable = db.node(&record.machine.node_id).await?.is_some_and(|node| node.server_id.is_some());
        db.commit().await?;
        let removed = async {
            while is_reachable && self.store.read(actor).machine(&record.machine.id).await?.is_some() {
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
        request: impl Into<Open>,
    ) -> Result<(T, GuestLink)> {
        let (Machine { id, node_id, .. }, unix) = (&record.machine, &record.unix);
        let open = Open {
            user: unix.chosen.clone(),
            only_users: unix.is_limited.then(|| unix.offered.clone()),
            ..request.into()
        };
        GuestLink::open(self.runtime(node_id).await?.connect(id).await?, open).await
    }
}
