//! Which events a stream, a webhook or a plugin has asked for.

use berth_protocol::api::EventFilter;
use berth_protocol::{Fault, Id, IdKind};

use super::{EventRecord, types};
use crate::Result;
use crate::access::{Permission, authorize_here};
use crate::store::Db;
use crate::text::is_key;

const MAX_TYPES: usize = 300;

/// A type that does not exist would never come, so it is an error.
pub(crate) fn checked_types(field: &str, given: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Vec<String>> {
    let kinds = Vec::from_iter(given.into_iter().map(|kind| kind.as_ref().trim().to_owned()));
    Fault::check_range(field, kinds.len(), 1, MAX_TYPES)?;
    let is_known =
        |kind: &str| types::is_listed(kind) && kind.split_once('.').is_some_and(|(_, verb)| is_key(verb, "_-.*"));
    match kinds.iter().find(|kind| *kind != "*" && !is_known(kind)) {
        Some(kind) => Err(Fault::invalid(format!(
            "`{field}`: there is no type {kind:.100?}. Write it like machine.created, machine.* or *."
        ))),
        None => Ok(kinds),
    }
}

pub(crate) fn is_among(types: &[String], kind: &str) -> bool {
    types.iter().any(|wanted| wanted.strip_suffix('*').map_or(wanted == kind, |start| kind.starts_with(start)))
}

pub(crate) fn is_of(filter: &EventFilter, EventRecord { event, ownership, .. }: &EventRecord) -> bool {
    let is_any = |wanted: &Option<String>, ids: &[Option<&Id>]| {
        wanted.as_ref().is_none_or(|wanted| ids.iter().flatten().any(|id| id.as_str() == wanted))
    };
    is_any(&filter.machine, &[event.machine_id.as_ref()])
        && is_any(&filter.user, &[event.actor_id.as_ref(), ownership.owner_id.as_ref(), Some(&event.object_id)])
        && is_any(&filter.group, &[ownership.group_id.as_ref(), Some(&event.object_id)])
}

impl Db<'_> {
    /// Turns names into ids. An id stays as it is, because the log outlasts what it names.
    pub async fn resolve_filter(&mut self, mut filter: EventFilter) -> Result<EventFilter> {
        let member = self.actor.member()?;
        let is_name = |kind| move |text: &&mut String| Id::parse(kind, text).is_none();
        if let Some(name) = filter.machine.as_mut().filter(is_name(IdKind::Machine)) {
            *name = self.find_machine(name, Permission::MachineRead).await?.machine.id.to_string();
        }
        if let Some(name) = filter.user.as_mut().filter(is_name(IdKind::User)) {
            *name = match name.as_str() {
                "me" => member.user_id.to_string(),
                name => {
                    authorize_here(self.actor, Permission::DirectoryRead)?;
                    self.colleague(&member.organization_id, name).await?.id.to_string()
                }
            };
        }
        if let Some(name) = filter.group.as_mut().filter(is_name(IdKind::Group)) {
            authorize_here(self.actor, Permission::DirectoryRead)?;
            *name = self.find_group(name).await?.id.to_string();
        }
        Ok(filter)
    }
}
