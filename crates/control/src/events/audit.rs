//! Reading the log: filters, timelines and export.

use std::cmp::Reverse;

use berth_protocol::api::{AuditQuery, Event, MAX_PAGE_ITEMS, Outcome, Page, PageQuery, TimelineQuery};
use berth_protocol::{Code, Id, IdKind, Time};
use futures_util::Stream;
use serde_json::json;

use super::EventRecord;
use crate::access::{Ownership, Permission, authorize_here};
use crate::store::{Db, Sql, sql};
use crate::text::normalize;
use crate::{Actor, Control, Result};

const PROBE_EVENTS: u64 = 500;

/// Met by an event that has any of these values in its column.
type Condition = Vec<(&'static str, String)>;

/// What to look for. The first condition picks the index.
#[derive(Clone)]
struct Search {
    conditions: Vec<Condition>,
    after_id: u64,
    before_id: u64,
}

/// Comparing an expression keeps the planner from this column's index.
fn and_unindexed(select: Sql, condition: &Condition) -> Sql {
    let add = |sql: Sql, (column, value): &(&'static str, String)| {
        sql.then(" OR ").then(column).then(" || '' = ").bind(value)
    };
    condition.iter().fold(select.then(" AND (1 = 0"), add).then(")")
}

impl Db<'_> {
    /// Takes an id or an email address. The log outlasts users, so what is neither simply matches nothing.
    async fn user_in_log(&mut self, reference: &Option<String>) -> Result<Option<String>> {
        let Some(reference) = reference else { return Ok(None) };
        let select = sql!("SELECT id AS value FROM users WHERE email = $1", normalize(reference));
        Ok(self.optional(select).await?.or_else(|| Some(reference.trim().into())))
    }

    /// Takes any id, or the name of a machine that the actor can see. Another name matches nothing.
    async fn machine_in_log(&mut self, reference: &Option<String>) -> Result<Option<String>> {
        let name = reference.as_deref().map(str::trim).filter(|text| Id::parse(IdKind::Machine, text).is_none());
        let Some(name) = name else { return Ok(reference.clone()) };
        match self.find_machine(name, Permission::MachineRead).await {
            Err(fault) if fault.code == Code::NotFound => Ok(reference.clone()),
            found => Ok(Some(found?.machine.id.to_string())),
        }
    }

    pub async fn first_event_from(&mut self, time: Time) -> Result<u64> {
        let select = sql!("SELECT id AS value FROM events WHERE time >= $1 ORDER BY time, id LIMIT 1", time);
        Ok(self.optional(select).await?.unwrap_or(u64::MAX))
    }

    /// With no organizations, it searches all.
    async fn prepare(&mut self, query: &AuditQuery, organizations: &[&Id]) -> Result<Search> {
        let (actor, user) = (self.user_in_log(&query.actor).await?, self.user_in_log(&query.user).await?);
        let machine = self.machine_in_log(&query.machine_id).await?;
        let resource = query.kind.as_ref().and_then(|kind| kind.trim().strip_suffix(".*").map(String::from));
        let result =
            |wanted: Outcome| json!(query.result.filter(|result| *result == wanted)).as_str().map(String::from);
        let one_of = |columns: &[&'static str], value: &Option<String>| -> Condition {
            columns.iter().filter_map(|column| Some((*column, value.as_ref()?.trim().into()))).collect()
        };
        let conditions = [
            one_of(&["object_id"], &query.object_id),
            one_of(&["machine_id"], &machine),
            one_of(&["result"], &result(Outcome::Refused)),
            one_of(&["actor_id"], &actor),
            one_of(&["actor_id", "owner_id"], &user),
            one_of(&["address"], &query.address),
            if resource.is_some() { one_of(&["resource"], &resource) } else { one_of(&["kind"], &query.kind) },
            one_of(&["client"], &query.client),
            organizations.iter().map(|id| ("organization_id", id.to_string())).collect(),
            one_of(&["result"], &result(Outcome::Ok)),
        ];
        let mut search = Search { conditions: conditions.into(), after_id: 0, before_id: u64::MAX };
        search.conditions.retain(|condition| !condition.is_empty());
        if let Some(since) = query.since {
            search.after_id = self.first_event_from(since).await? - 1;
        }
        if let Some(until) = query.until {
            search.before_id = self.first_event_from(until).await?;
        }
        self.lead_with_narrowest(&mut search).await.map(|()| search)
    }

    /// The database has no statistics that would tell a rare value from a common one, so this looks. The narrower a
    /// condition, the further back its newest few hundred events reach.
    async fn lead_with_narrowest(&mut self, search: &mut Search) -> Result<()> {
        if search.conditions.len() < 2 {
            return Ok(());
        }
        let mut reaches = Vec::new();
        for condition in &search.conditions {
            let mut reach = 0;
            for (column, value) in condition {
                let select = sql!(
                    "SELECT id AS value FROM events WHERE id > $1 AND id < $2 AND ",
                    search.after_id,
                    search.before_id
                );
                let select = select
                    .then(column)
                    .then(" = ")
                    .bind(value)
                    .then(" ORDER BY id DESC LIMIT 1 OFFSET ")
                    .bind(&PROBE_EVENTS);
                reach = reach.max(self.optional::<u64>(select).await?.unwrap_or(0));
            }
            reaches.push(reach);
        }
        let narrowest = (0..reaches.len()).min_by_key(|index| reaches[*index]).unwrap_or(0);
        search.conditions.swap(0, narrowest);
        Ok(())
    }

    /// Newest first.
    async fn find_events(&mut self, search: &Search, page: &PageQuery) -> Result<Page<EventRecord>> {
        let before_id = page.position(|cursor| cursor.parse().ok())?.unwrap_or(u64::MAX).min(search.before_id);
        let (size, mut items) = (page.size()? as usize, Vec::<EventRecord>::new());
        // No index gives either of two values in order, so each is looked up by itself.
        let leads = search.conditions.first().map_or(vec![None], |first| first.iter().map(Some).collect());
        for lead in leads {
            let select = sql!("SELECT * FROM events WHERE id > $1 AND id < $2", search.after_id, before_id);
            let select =
                lead.iter().fold(select, |sql, (column, value)| sql.then(" AND ").then(column).then(" = ").bind(value));
            let select = search.conditions.iter().skip(1).fold(select, and_unindexed);
            items.extend(self.all(select.then(" ORDER BY id DESC LIMIT ").bind(&(size as u64 + 1))).await?);
        }
        items.sort_by_key(|record| Reverse(record.event.id));
        items.dedup_by_key(|record| record.event.id);
        let next_cursor = (items.len() > size).then(|| items[size - 1].event.id.to_string());
        items.truncate(size);
        Ok(Page { items, next_cursor })
    }
}

impl Control {
    async fn audit_search(&self, actor: &Actor, query: &AuditQuery) -> Result<Search> {
        let is_of_all = query.all == Some(true);
        let member = authorize_here(actor, if is_of_all { Permission::AuditReadAll } else { Permission::AuditRead })?;
        let count = if is_of_all { 0 } else { 1 + usize::from(member.has(Permission::AuditReadAll)) };
        self.store.read(actor).prepare(query, &[&member.organization_id, &self.platform_id][..count]).await
    }

    pub async fn list_events(&self, actor: &Actor, query: &AuditQuery, page: &PageQuery) -> Result<Page<Event>> {
        let search = self.audit_search(actor, query).await?;
        Ok(self.store.read(actor).find_events(&search, page).await?.map(|record| record.event))
    }

    /// All that the query finds, newest first, a page at a time. It ends with an error if access does.
    pub async fn export_events(
        &self,
        actor: &Actor,
        query: &AuditQuery,
    ) -> Result<impl Stream<Item = Result<Vec<Event>>> + use<>> {
        self.audit_search(actor, query).await?;
        // The name may be another machine's by the next page.
        let machine_id = self.store.read(actor).machine_in_log(&query.machine_id).await?;
        let (mut db, organization_id) = (self.store.write(actor).await?, &actor.member()?.organization_id);
        db.emit("audit.exported", Ownership::shared(organization_id), organization_id, query);
        db.commit().await?;
        let first = PageQuery { cursor: None, limit: Some(MAX_PAGE_ITEMS) };
        let start = Some((self.clone(), actor.clone(), AuditQuery { machine_id, ..query.clone() }, first));
        Ok(futures_util::stream::try_unfold(start, async |state| {
            let Some((control, actor, query, page)) = state else { return Ok(None) };
            let actor = control.recheck(&actor, &<_>::default()).await?;
            let Page { items, next_cursor } = control.list_events(&actor, &query, &page).await?;
            Ok(Some((
                items,
                next_cursor.map(|cursor| (control, actor, query, PageQuery { cursor: Some(cursor), ..page })),
            )))
        }))
    }

    /// A page may be short, because it leaves out what the actor may not see.
    async fn timeline(&self, actor: &Actor, query: AuditQuery, page: &PageQuery) -> Result<Page<Event>> {
        let (member, mut db) = (actor.member()?, self.store.read(actor));
        let search = db.prepare(&query, &[&member.organization_id, &self.platform_id]).await?;
        let Page { items, next_cursor } = db.find_events(&search, page).await?;
        Ok(Page { items: items.iter().filter_map(|record| self.shown_to(member, record)).collect(), next_cursor })
    }

    pub async fn list_machine_events(
        &self,
        actor: &Actor,
        machine: &str,
        filter: TimelineQuery,
        page: &PageQuery,
    ) -> Result<Page<Event>> {
        let machine_id = Some(self.get_machine(actor, machine).await?.id.to_string());
        self.timeline(actor, AuditQuery { machine_id, kind: filter.kind, ..<_>::default() }, page).await
    }

    pub async fn list_user_events(&self, actor: &Actor, user: &str, page: &PageQuery) -> Result<Page<Event>> {
        let whose =
            self.store.read(actor).whose(Some(user), None, Permission::AccountRead, Permission::AuditRead).await?;
        self.timeline(actor, AuditQuery { user: Some(whose.user_id()?.to_string()), ..<_>::default() }, page).await
    }
}
