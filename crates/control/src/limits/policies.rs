//! Limit policies: limits for groups, or for machines with a label, in an order of priority.

use std::cmp::Reverse;

use berth_protocol::api::{Extent, LimitPolicy, LimitRules, Page};
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use super::setters::check_extent;
use crate::access::{Ownership, Permission, authorize_here};
use crate::store::{Db, Json, from_row, sql};
use crate::text::{checked_labels, checked_name};
use crate::{Actor, Control, Result, new_id};

const MAX_POLICIES: usize = 100;
const MAX_GROUPS: usize = 100;

from_row!(LimitPolicy: id, created_at; json rules);

impl Db<'_> {
    /// From the highest priority down.
    pub(super) async fn limit_policies(&mut self, organization_id: &Id) -> Result<Vec<LimitPolicy>> {
        let select =
            sql!("SELECT * FROM limit_policies WHERE organization_id = $1 ORDER BY created_at, id", organization_id);
        let mut policies: Vec<LimitPolicy> = self.all(select).await?;
        policies.sort_by_key(|policy| Reverse(policy.rules.priority));
        Ok(policies)
    }

    /// Turns names into ids. An id that was there before may stay, even if its group is gone.
    pub(super) async fn group_ids(&mut self, groups: &[String], before: &[String]) -> Result<Vec<String>> {
        Fault::check_range("groups", groups.len(), 0, MAX_GROUPS)?;
        let mut ids = Vec::new();
        for group in groups {
            ids.push(if before.contains(group) { group.clone() } else { self.find_group(group).await?.id.to_string() });
        }
        Ok(ids)
    }
}

impl Control {
    pub async fn list_limit_policies(&self, actor: &Actor) -> Result<Page<LimitPolicy>> {
        let member = authorize_here(actor, Permission::QuotaRead)?;
        self.store.read(actor).limit_policies(&member.organization_id).await.map(Page::whole)
    }

    /// Makes one, or replaces the one with this id.
    pub async fn save_limit_policy(
        &self,
        actor: &Actor,
        id: Option<&str>,
        mut rules: LimitRules,
    ) -> Result<LimitPolicy> {
        let (member, mut db) = (authorize_here(actor, Permission::QuotaManage)?, self.store.write_access(actor).await?);
        let policies = db.limit_policies(&member.organization_id).await?;
        let find =
            |id| policies.iter().find(|policy| policy.id.as_str() == id).ok_or_else(|| Fault::not_found("policy"));
        let before = id.map(find).transpose()?;
        if before.is_none() && policies.len() >= MAX_POLICIES {
            return Err(
                Code::LimitReached.because(format!("An organization has at most {MAX_POLICIES} limit policies."))
            );
        }
        (rules.name, rules.labels) = (checked_name(&rules.name)?, checked_labels(&rules.labels)?);
        rules.groups = db.group_ids(&rules.groups, before.map_or(&[], |before| &before.rules.groups)).await?;
        rules.templates = db
            .template_ids(
                &rules.templates,
                before.map_or(&[], |before| &before.rules.templates),
                Permission::QuotaManage,
            )
            .await?;
        check_extent(&rules.limits, Extent::Total, "by a policy")?;
        if !(rules.labels.is_empty() && rules.templates.is_empty()) {
            check_extent(&rules.limits, Extent::Machines, "by label or template, because only machines have those")?;
        }
        let save = sql!(
            "INSERT INTO limit_policies VALUES ($1, $2, $3, $4) ON CONFLICT (id) DO UPDATE SET rules = $3 RETURNING *",
            before.map_or_else(|| new_id(IdKind::Rule), |before| before.id.clone()),
            member.organization_id,
            Json(rules),
            Time::now(),
        );
        let policy: LimitPolicy = db.one(save).await?;
        let kind = if before.is_some() { "limit_policy.updated" } else { "limit_policy.created" };
        db.emit(kind, Ownership::shared(&member.organization_id), &policy.id, &policy);
        before.iter().for_each(|before| db.was(before));
        db.commit().await.map(|()| policy)
    }

    pub async fn delete_limit_policy(&self, actor: &Actor, id: &str) -> Result<()> {
        let (member, mut db) = (authorize_here(actor, Permission::QuotaManage)?, self.store.write_access(actor).await?);
        let delete = sql!(
            "DELETE FROM limit_policies WHERE id = $1 AND organization_id = $2 RETURNING *",
            id.to_owned(),
            member.organization_id
        );
        let policy: LimitPolicy = db.optional(delete).await?.ok_or_else(|| Fault::not_found("policy"))?;
        db.emit("limit_policy.deleted", Ownership::shared(&member.organization_id), &policy.id, &policy);
        db.commit().await
    }
}
