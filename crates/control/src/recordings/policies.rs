//! Recording policies: what is recorded without being asked for, and who may see it.

use berth_protocol::api::{Page, RecordingMode, RecordingPolicy, RecordingRules};
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use crate::access::{Member, Ownership, Permission, authorize_here};
use crate::machines::MachineRecord;
use crate::settings::IDLE_RANGE;
use crate::store::{Db, FromRow, Json, Row, from_row, sql};
use crate::text::{checked_labels, checked_name};
use crate::{Actor, Control, Result, new_id};

const MAX_POLICIES: usize = 100;
/// In each of a policy's lists.
const MAX_ENTRIES: usize = 100;

pub(crate) struct PolicyRecord {
    pub policy: RecordingPolicy,
    pub is_deleted: bool,
}

from_row!(RecordingPolicy: id, created_at; json rules);

impl FromRow for PolicyRecord {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { policy: RecordingPolicy::from_row(row)?, is_deleted: row.get("is_deleted")? })
    }
}

/// The one that decides for a member, and on a machine if there is one.
pub(super) fn policy_for<'a>(member: &'a Member, machine: Option<&MachineRecord>) -> Option<&'a RecordingPolicy> {
    let has = |label: &String| {
        let pair = label.split_once('=').zip(machine);
        pair.is_some_and(|((name, value), record)| record.machine.labels.get(name).is_some_and(|known| known == value))
    };
    let template = machine.and_then(|record| record.machine.options.template.as_ref());
    let binds = |RecordingRules { subjects, labels, templates, .. }: &RecordingRules| {
        (subjects.is_empty() || subjects.iter().any(|id| member.is_in(id)))
            && ((labels.is_empty() && templates.is_empty())
                || labels.iter().any(has)
                || template.is_some_and(|made_from| templates.contains(&made_from.id.to_string())))
    };
    member.rights.recording_policies.iter().find(|it| !it.is_deleted && binds(&it.policy.rules)).map(|it| &it.policy)
}

/// Of the policies that decide for those who stand behind an actor, the one that records most.
pub(super) fn policy_of<'a>(actor: &'a Actor, machine: &MachineRecord) -> Option<&'a RecordingPolicy> {
    actor.members().filter_map(|member| policy_for(member, Some(machine))).min_by_key(|policy| policy.rules.mode as u8)
}

pub(super) fn is_mandatory(policy: &&RecordingPolicy) -> bool {
    policy.rules.mode == RecordingMode::Mandatory
}

impl Db<'_> {
    /// From the highest priority down, with those that are deleted.
    pub async fn recording_policies(&mut self, organization_id: &Id) -> Result<Vec<PolicyRecord>> {
        let select = sql!(
            "SELECT * FROM recording_policies WHERE organization_id = $1 ORDER BY created_at, id",
            organization_id
        );
        let mut records: Vec<PolicyRecord> = self.all(select).await?;
        records.sort_by_key(|it| (std::cmp::Reverse(it.policy.rules.priority), it.policy.rules.mode as u8));
        Ok(records)
    }

    async fn live_policies(&mut self) -> Result<Vec<RecordingPolicy>> {
        let member = authorize_here(self.actor, Permission::RecordingManage)?;
        let records = self.recording_policies(&member.organization_id).await?;
        Ok(records.into_iter().filter(|record| !record.is_deleted).map(|record| record.policy).collect())
    }

    async fn find_policy(&mut self, id: &str) -> Result<RecordingPolicy> {
        self.live_policies()
            .await?
            .into_iter()
            .find(|policy| policy.id.as_str() == id)
            .ok_or_else(|| Fault::not_found("policy"))
    }

    /// Turns names into ids. An id that `before` has may stay, even if its user or group is gone.
    async fn checked_rules(&mut self, mut rules: RecordingRules, before: &RecordingRules) -> Result<RecordingRules> {
        rules.name = checked_name(&rules.name)?;
        Fault::check_range("keep_seconds", rules.keep_seconds, IDLE_RANGE.0, IDLE_RANGE.1)?;
        rules.labels = checked_labels(&rules.labels)?;
        rules.templates = self.template_ids(&rules.templates, &before.templates, Permission::RecordingManage).await?;
        let known = Vec::from_iter(
            [&before.players, &before.downloaders].into_iter().flatten().flatten().chain(&before.subjects),
        );
        for list in
            [Some(&mut rules.subjects), rules.players.as_mut(), rules.downloaders.as_mut()].into_iter().flatten()
        {
            Fault::check_range("users and groups", list.len(), 0, MAX_ENTRIES)?;
            for reference in list {
                if !known.contains(&&*reference) {
                    *reference = self.colleague(&self.actor.member()?.organization_id, reference).await?.id.to_string();
                }
            }
        }
        Ok(rules)
    }

    async fn commit_policy(
        mut self,
        kind: &'static str,
        policy: &RecordingPolicy,
        before: Option<&RecordingPolicy>,
    ) -> Result<()> {
        self.emit(kind, Ownership::shared(&self.actor.member()?.organization_id), &policy.id, &policy.rules);
        before.into_iter().for_each(|before| self.was(&before.rules));
        self.commit().await
    }

    pub async fn purge_recording_rules(&mut self) -> Result<()> {
        self.run(sql!("DELETE FROM approvals WHERE expires_at < $1", Time::now())).await?;
        let unused = sql!(
            "DELETE FROM recording_policies WHERE is_deleted = 1 AND NOT EXISTS (SELECT 1 FROM recordings WHERE policy_id = recording_policies.id)"
        );
        self.run(unused).await.map(drop)
    }
}

impl Control {
    pub async fn list_recording_policies(&self, actor: &Actor) -> Result<Page<RecordingPolicy>> {
        self.store.read(actor).live_policies().await.map(Page::whole)
    }

    pub async fn create_recording_policy(&self, actor: &Actor, rules: RecordingRules) -> Result<RecordingPolicy> {
        let mut db = self.store.write_access(actor).await?;
        if db.live_policies().await?.len() >= MAX_POLICIES {
            return Err(
                Code::LimitReached.because(format!("An organization has at most {MAX_POLICIES} recording policies."))
            );
        }
        let insert = sql!(
            "INSERT INTO recording_policies (id, organization_id, rules, created_at) VALUES ($1, $2, $3, $4) RETURNING *",
            new_id(IdKind::Rule),
            actor.member()?.organization_id,
            Json(db.checked_rules(rules, &<_>::default()).await?),
            Time::now(),
        );
        let policy = db.one(insert).await?;
        db.commit_policy("recording_policy.created", &policy, None).await.map(|()| policy)
    }

    pub async fn update_recording_policy(
        &self,
        actor: &Actor,
        id: &str,
        rules: RecordingRules,
    ) -> Result<RecordingPolicy> {
        let mut db = self.store.write_access(actor).await?;
        let before = db.find_policy(id).await?;
        let rules = Json(db.checked_rules(rules, &before.rules).await?);
        let policy = db
            .one(sql!("UPDATE recording_policies SET rules = $2 WHERE id = $1 RETURNING *", before.id, rules))
            .await?;
        db.commit_policy("recording_policy.updated", &policy, Some(&before)).await.map(|()| policy)
    }

    pub async fn delete_recording_policy(&self, actor: &Actor, id: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let policy = db.find_policy(id).await?;
        db.run(sql!("UPDATE recording_policies SET is_deleted = 1 WHERE id = $1", policy.id)).await?;
        db.commit_policy("recording_policy.deleted", &policy, None).await
    }
}
