//! Showing how usage stands against limits, and keeping statuses true when the limits change.

use std::collections::BTreeSet;

use berth_protocol::api::{
    Extent, Gauge, Limit, Named, Page, PageQuery, Quota, QuotaQuery, QuotaStatus, SourceKind, UNLIMITED,
};
use berth_protocol::{Fault, Id, IdKind, Time};

use super::rules::{Cap, Scope, source};
use super::{Recount, Rules};
use crate::access::{Permission, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::store::{Db, FromRow, Row, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

/// So many holders to a transaction, because each holds up all other writers.
pub(super) const BATCH: usize = 20;

fn quota_of(organization_id: &Id, holder: Named, gauges: Vec<Gauge>) -> Quota {
    let status = gauges.iter().map(|gauge| gauge.status).max().unwrap_or_default();
    Quota { holder, organization_id: organization_id.clone(), status, gauges }
}

impl FromRow for Quota {
    fn from_row(row: &Row) -> Result<Self> {
        let gauges: Vec<Gauge> = row.json("alerts")?;
        let holder = gauges.first().ok_or_else(|| Fault::internal("a status without a gauge"))?.holder.clone();
        Ok(quota_of(&row.get("organization_id")?, holder, gauges))
    }
}

impl Db<'_> {
    async fn quota(&mut self, rules: &Rules, scope: &Scope, caps: Vec<Cap>) -> Result<Quota> {
        let gauges = self.read_caps(rules, caps).await?.iter().map(|reading| reading.gauge(rules)).collect();
        Ok(quota_of(&rules.organization.id, rules.holder_of(scope).clone(), gauges))
    }

    /// Asks for the statuses to be looked over wherever this transaction's events may have changed limits or pools.
    pub async fn ask_for_reviews(&mut self) -> Result<()> {
        let changes_limits = |kind: &str, object_id: &Id| match kind.split_once('.').unwrap_or_default() {
            ("limits" | "limit_policy" | "plan" | "subscription", _)
            | ("group", "updated" | "deleted")
            | ("member", "removed") => true,
            ("grant", _) => object_id.is(IdKind::Group),
            _ => false,
        };
        let changes =
            self.events.iter().filter(|event| event.has_happened() && changes_limits(&event.kind, &event.object_id));
        for id in BTreeSet::from_iter(changes.map(|event| event.ownership.organization_id.clone())) {
            self.enqueue(Kind::ReviewQuotas, Subject::anywhere(&id), Time::now()).await?;
        }
        Ok(())
    }
}

impl Control {
    pub async fn get_user_quota(&self, actor: &Actor, user: &str) -> Result<Quota> {
        let mut db = self.store.read(actor);
        let whose = db.whose(Some(user), None, Permission::AccountRead, Permission::QuotaRead).await?;
        let member = actor.member()?;
        let rules = db.rules_as_of(member.access_version, &member.organization_id, whose.user_id()?).await?;
        let caps = Limit::ALL.iter().flat_map(|limit| rules.caps(*limit, &[]));
        // What others use shows only where it can get in one's way.
        let caps =
            caps.filter(|cap| matches!(cap.scope, Scope::Sandbox | Scope::User) || cap.most != UNLIMITED).collect();
        db.quota(&rules, &Scope::User, caps).await
    }

    pub async fn get_group_quota(&self, actor: &Actor, group: &str) -> Result<Quota> {
        let (member, mut db) = (authorize_here(actor, Permission::QuotaRead)?, self.store.read(actor));
        let group = db.find_group(group).await?;
        let rules = db.rules(&member.organization_id, &group.id).await?;
        let index =
            rules.pools.iter().position(|pool| pool.group.id == group.id).ok_or_else(|| Fault::not_found("group"))?;
        let (pool, scope) = (&rules.pools[index], Scope::Group(index));
        let cap = |limit: &Limit| {
            let most = pool
                .limits
                .get(*limit)
                .or(matches!(limit.extent(), Extent::Machines | Extent::Total).then_some(UNLIMITED))?;
            let is_set = pool.limits.get(*limit).is_some();
            let source = if is_set { source(SourceKind::Group, &group.name) } else { source(SourceKind::Platform, "") };
            Some(Cap { limit: *limit, most, source, scope: scope.clone() })
        };
        db.quota(&rules, &scope, Limit::ALL.iter().filter_map(cap).collect()).await
    }

    pub async fn get_organization_quota(&self, actor: &Actor) -> Result<Quota> {
        let (id, mut db) = (&authorize_here(actor, Permission::QuotaRead)?.organization_id, self.store.read(actor));
        let rules = db.rules(id, id).await?;
        db.quota(&rules, &Scope::Organization, Limit::ALL.iter().flat_map(|limit| rules.caps(*limit, &[])).collect())
            .await
    }

    /// Those whose status changed last come first.
    pub async fn list_quotas(&self, actor: &Actor, filter: QuotaQuery, page: &PageQuery) -> Result<Page<Quota>> {
        let is_all = filter.all == Some(true);
        let member = authorize_here(actor, if is_all { Permission::UsageReadAll } else { Permission::QuotaRead })?;
        if filter.status == Some(QuotaStatus::Ok) {
            return Err(Fault::invalid("`status` must be warning or exceeded."));
        }
        let select = sql!("SELECT * FROM tallies WHERE status <> 'ok'").and("status = ", filter.status);
        self.store
            .read(actor)
            .page(select.and("organization_id = ", (!is_all).then_some(&member.organization_id)), page)
            .await
    }

    /// The month's requests start over, also for those who send none.
    pub(crate) async fn review_new_month(&self) -> Result<()> {
        let now = Time::now();
        if now.day() != now.month() {
            return Ok(());
        }
        let mut db = self.store.write(&Actor::BERTH).await?;
        if db.is_first_within("new month", DAY).await? {
            db.enqueue(Kind::ReviewQuotas, Subject::anywhere(&self.platform_id), now).await?;
        }
        db.commit().await
    }

    /// For one organization, or with the platform's id for all.
    pub(crate) async fn review_quotas(&self, id: &Id) -> Result<()> {
        let mut db = self.store.read(&Actor::BERTH);
        let organizations = sql!("SELECT id AS value FROM organizations WHERE 1 = 1")
            .and("id = ", (*id != self.platform_id).then_some(id));
        for organization_id in db.all::<Id>(organizations).await? {
            let select = sql!(
                "SELECT id AS value FROM tallies WHERE organization_id = $1 UNION SELECT holder_id FROM limits WHERE organization_id = $1",
                organization_id
            );
            for holders in db.all::<Id>(select).await?.chunks(BATCH) {
                let mut db = self.store.write(&Actor::BERTH).await?;
                db.recounts.extend(
                    holders
                        .iter()
                        .map(|id| Recount::Status { organization_id: organization_id.clone(), holder_id: id.clone() }),
                );
                db.commit().await?;
            }
        }
        Ok(())
    }
}
