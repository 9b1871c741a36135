//! Checks a batch's request, and finds what it is to act on.

use std::collections::HashSet;
use std::time::Duration;

use berth_protocol::api::{BatchAction, BatchFilter, CreateBatch, CreateMachine, Level, TemplateKind};
use berth_protocol::{Fault, Id, Time};
use serde_json::json;

use super::Target;
use crate::Result;
use crate::access::{Permission, authorize_here};
use crate::images::Origin;
use crate::machines::{check_labels, label_pair, program, seen_by};
use crate::people::GroupRecord;
use crate::store::{Db, Sql, from_row, sql};

const MAX_ITEMS: usize = 10_000;
const MAX_REFERENCE_BYTES: usize = 100;
const MAX_COMMAND_SECONDS: u64 = 24 * 3600;

struct Chosen {
    id: String,
    name: String,
}

from_row!(Chosen: id, name);

/// Each action takes its own fields, and needs one of the first group.
fn check_fields(request: &CreateBatch) -> Result<()> {
    let (needed, optional): (&[&str], &[&str]) = match request.action {
        BatchAction::Relabel => (&["labels", "remove_labels"], &[]),
        BatchAction::Resize => (&["cpu", "memory", "disk"], &[]),
        BatchAction::Exec => (&["command"], &["timeout_seconds"]),
        BatchAction::Create => (&["group"], &["machine"]),
        _ => (&[], &[]),
    };
    let (whole, choosers) =
        (json!(request), if request.action == BatchAction::Create { &[][..] } else { &["ids", "filter"] });
    let (is_given, action) = (|field: &&&str| !whole[**field].is_null(), &whole["action"]);
    let mut fields =
        whole.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null()).map(|(name, _)| name.as_str());
    if let Some(stray) = fields.find(|name| ![needed, optional, choosers, &["action"]].concat().contains(name)) {
        return Err(Fault::invalid(format!("`{stray}` does not go with the action {action}.")));
    }
    if !needed.is_empty() && !needed.iter().any(|field| is_given(&field)) {
        return Err(Fault::invalid(format!("The action {action} needs `{}`.", needed.join("` or `"))));
    }
    if !choosers.is_empty() && choosers.iter().filter(is_given).count() != 1 {
        return Err(Fault::invalid("Give `ids` or `filter`."));
    }
    Fault::check_range("timeout_seconds", request.timeout_seconds.unwrap_or(1), 1, MAX_COMMAND_SECONDS)?;
    request.labels.iter().try_for_each(check_labels).and(program(request.command.clone(), None, None, None).map(drop))
}

/// Whoever makes sandboxes for others manages them, and must not get at what is theirs that way.
fn check_for_others(machine: &CreateMachine) -> Result<()> {
    let whole = json!(machine);
    match ["secrets", "volumes", "persistent_home", "snapshot", "group"].iter().find(|field| !whole[**field].is_null())
    {
        Some(field) => Err(Fault::invalid(format!(
            "`machine.{field}` is each member's own affair, and cannot be chosen for them."
        ))),
        None => Ok(()),
    }
}

impl Db<'_> {
    /// Those who work in a group, or in one inside it.
    pub async fn members_of(&mut self, organization_id: &Id, group_id: &Id) -> Result<Vec<Target>> {
        let groups = self.groups_of(organization_id).await?;
        let family = groups
            .iter()
            .filter(|group| GroupRecord::lineage(&groups, &group.id).iter().any(|above| above.id == *group_id));
        let select = sql!(
            "SELECT id, COALESCE(email, name) AS name FROM users WHERE id IN (SELECT subject_id FROM grants WHERE level <> $1 AND object_id",
            Level::View
        );
        self.targets(select.among(Vec::from_iter(family.map(|group| &group.id))).then(")")).await
    }

    async fn targets(&mut self, select: Sql) -> Result<Vec<Target>> {
        let chosen: Vec<Chosen> = self.all(select.then(" ORDER BY 2, 1 LIMIT ").bind(&(MAX_ITEMS as u64 + 1))).await?;
        Ok(chosen.into_iter().map(|Chosen { id, name }| (id, name)).collect())
    }

    /// All of the action's kind that the actor can see.
    async fn filtered(&mut self, action: BatchAction, filter: &BatchFilter) -> Result<Vec<Target>> {
        let member = self.actor.member()?;
        let owner_id = match filter.owner.as_deref() {
            Some("me") => Some(member.user_id.clone()),
            Some(owner) => authorize_here(self.actor, Permission::DirectoryRead)
                .and(self.colleague(&member.organization_id, owner).await.map(|owner| Some(owner.id)))?,
            None => None,
        };
        let (before, part) = (
            filter.older_than_seconds.map(|seconds| Time::now() - Duration::from_secs(seconds)),
            filter.name.clone().unwrap_or_default().to_lowercase(),
        );
        let is_of_machines = !matches!(
            action,
            BatchAction::DeleteSnapshots | BatchAction::InstallTemplates | BatchAction::DeleteTemplates
        );
        if !is_of_machines && (filter.label.is_some() || filter.state.is_some() || filter.template.is_some()) {
            return Err(Fault::invalid("`label`, `state` and `template` choose among machines."));
        }
        let select = match action {
            BatchAction::InstallTemplates | BatchAction::DeleteTemplates => {
                let mut found =
                    authorize_here(self.actor, Permission::TemplateRead).and(self.templates_with(&[]).await)?;
                found.retain(|it| {
                    (if action == BatchAction::InstallTemplates {
                        it.kind == TemplateKind::Catalog
                    } else {
                        it.level == Level::Manage
                    }) && it.name.to_lowercase().contains(&part)
                        && (owner_id.is_none() || it.owner_id == owner_id)
                        && before.is_none_or(|time| it.created_at < time)
                });
                return Ok(found.into_iter().map(|it| (it.id.to_string(), it.name)).collect());
            }
            BatchAction::DeleteSnapshots => {
                authorize_here(self.actor, Permission::SnapshotRead)?;
                sql!(
                    "SELECT id, name FROM images WHERE organization_id = $1 AND origin = $2",
                    member.organization_id,
                    Origin::Snapshot
                )
                .and("owner_id = ", member.sees_only())
            }
            _ => {
                authorize_here(self.actor, Permission::MachineRead)?;
                let template_id =
                    self.template_ids(filter.template.as_slice(), &[], Permission::MachineRead).await?.pop();
                // A class's sandboxes often have one name.
                let select = sql!(
                    "SELECT id, name || COALESCE((SELECT ' (' || COALESCE(email, users.name) || ')' FROM users WHERE users.id = owner_id AND users.id <> $2), '') AS name
                     FROM machines WHERE deleted_at IS NULL AND ($1 IS NULL OR length(replace(',' || substr(labels, 2), $1, '')) < length(labels))",
                    filter.label.as_deref().map(label_pair).transpose()?,
                    member.user_id,
                );
                // A filter that is too wide must not take computers out of the fleet.
                let select = if matches!(action, BatchAction::Exec | BatchAction::Relabel) {
                    select
                } else {
                    select.then(" AND kind = 'sandbox'")
                };
                seen_by(select.and("state = ", filter.state).and("template_id = ", template_id), member, "id")
            }
        };
        self.targets(
            select
                .and("owner_id = ", owner_id)
                .and("created_at < ", before)
                .then(" AND lower(name) LIKE ")
                .pattern("%", &part, "%"),
        )
        .await
    }

    /// A name is looked up now. One that leads nowhere stays an item, and fails in its turn.
    async fn listed(&mut self, action: BatchAction, references: &[String]) -> Result<Vec<Target>> {
        let (mut targets, mut seen) = (Vec::new(), HashSet::new());
        for reference in references {
            Fault::check_range("an id's bytes", reference.len(), 1, MAX_REFERENCE_BYTES)?;
            let found = match action {
                BatchAction::DeleteSnapshots => self
                    .find_snapshot(reference, Permission::SnapshotRead)
                    .await
                    .map(|it| (it.image.id.to_string(), it.image.name.clone())),
                BatchAction::InstallTemplates | BatchAction::DeleteTemplates => self
                    .find_template(reference, Permission::TemplateRead, Level::View)
                    .await
                    .map(|it| (it.template.id.to_string(), it.template.name)),
                _ => self
                    .find_machine(reference, Permission::MachineRead)
                    .await
                    .map(|it| (it.machine.id.to_string(), it.machine.name.clone())),
            };
            targets.extend(
                Some(found.unwrap_or((reference.clone(), reference.clone())))
                    .filter(|(target, _)| seen.insert(target.clone())),
            );
        }
        Ok(targets)
    }

    pub(super) async fn choose_targets(&mut self, request: &mut CreateBatch) -> Result<Vec<Target>> {
        let member = authorize_here(self.actor, Permission::MachineRead)?;
        check_fields(request)?;
        Fault::check_range("ids", request.ids.as_ref().map_or(1, Vec::len), 1, MAX_ITEMS)?;
        let targets = match (request.group.clone(), &request.ids, &request.filter) {
            (Some(group), ..) => {
                let (group_id, machine) =
                    (self.group_with_managed_members(&group).await?.id, request.machine.get_or_insert_default());
                check_for_others(machine).and(authorize_here(self.actor, Permission::MachineCreate))?;
                self.launch_for(machine).await?;
                request.group = Some(group_id.to_string());
                self.members_of(&member.organization_id, &group_id).await?
            }
            (_, Some(ids), _) => self.listed(request.action, ids).await?,
            (_, _, filter) => self.filtered(request.action, &filter.clone().unwrap_or_default()).await?,
        };
        Fault::check_range("the batch's items", targets.len(), 0, MAX_ITEMS).map(|()| targets)
    }
}
