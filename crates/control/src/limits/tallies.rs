//! Running totals for each user and organization, so that no admission has to count machines. They change only under
//! the event log's lock.

use berth_protocol::api::{Extent, Gauge, Limit, QuotaStatus, SourceKind, UNLIMITED};
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use super::rules::{Cap, Scope};
use super::{Amounts, Rules};
use crate::Result;
use crate::access::Ownership;
use crate::store::{Db, FromRow, Json, Row, Sql, sql};

const WARNING_PERCENT: u128 = 80;

impl FromRow for Amounts {
    fn from_row(row: &Row) -> Result<Self> {
        let mut amounts: Self = row.json("amounts")?;
        if row.get::<Time>("month")? != Time::now().month() {
            amounts.0.remove(&Limit::MaxMonthlyRequests);
        }
        Ok(amounts)
    }
}

fn tally_of(organization_id: &Id, holder_id: &Id) -> Sql {
    sql!("SELECT * FROM tallies WHERE organization_id = $1 AND id = $2", organization_id, holder_id)
}

/// A limit in force, with its usage if it has any.
#[derive(Clone)]
pub(super) struct Reading {
    pub cap: Cap,
    pub used: Option<u64>,
}

impl Reading {
    fn status(&self) -> QuotaStatus {
        match (u128::from(self.used.unwrap_or(0)), u128::from(self.cap.most)) {
            (used, most) if used > most => QuotaStatus::Exceeded,
            (used, most) if used > 0 && used * 100 >= most * WARNING_PERCENT => QuotaStatus::Warning,
            _ => QuotaStatus::Ok,
        }
    }

    pub fn gauge(&self, rules: &Rules) -> Gauge {
        let Cap { limit, most, source, scope } = self.cap.clone();
        Gauge {
            limit,
            most: (most != UNLIMITED).then(|| limit.unit().number(most)),
            used: self.used.map(|used| limit.unit().number(used)),
            status: self.status(),
            source,
            holder: rules.holder_of(&scope).clone(),
            is_pool: matches!(scope, Scope::Group(_) | Scope::Organization),
        }
    }

    /// Names the limit, where it was set, the usage, and what would free room. `wanted` is what the request adds.
    pub fn refusal(&self, rules: &Rules, code: Code, wanted: Option<u64>) -> Fault {
        let (Cap { limit, most, source, scope }, unit) = (&self.cap, self.cap.limit.unit());
        let whose = match scope {
            Scope::Sandbox => String::new(),
            Scope::User => format!(" for {}", rules.holder_of(scope).name),
            Scope::Tagged(_) => format!(" for such machines of {}", rules.holder_of(scope).name),
            Scope::Group(_) | Scope::Organization => format!(" for all of {} together", rules.holder_of(scope).name),
        };
        let place = match source.kind {
            SourceKind::Platform => "the platform's default".into(),
            SourceKind::User => "set for this user".into(),
            SourceKind::Organization => format!("set for the organization {}", source.name),
            SourceKind::Group => format!("set for the group {}", source.name),
            SourceKind::Policy => format!("set by the policy {}", source.name),
            SourceKind::Profile => format!("set by the profile {}", source.name),
            SourceKind::Plan => format!("set by the plan {}", source.name),
        };
        let usage = match (self.used.map(|used| unit.show(used)), wanted.map(|wanted| unit.show(wanted))) {
            (Some(used), Some(wanted)) => format!("In use: {used}; this needs {wanted} more. "),
            (Some(used), None) => format!("In use: {used}. "),
            (None, Some(wanted)) => format!("This asks for {wanted}. "),
            (None, None) => String::new(),
        };
        let other_way =
            if source.kind == SourceKind::Plan { "change the plan" } else { "ask an administrator for more" };
        let (title, most, remedy) = (limit.title(), unit.show(*most), limit.remedy());
        let message =
            format!("{title}: the limit{whose} is {most} (`{limit}`, {place}). {usage}{remedy}, or {other_way}.");
        Fault { gauge: Some(self.gauge(rules).into()), ..code.because(message) }
    }
}

impl Db<'_> {
    pub async fn tally(&mut self, organization_id: &Id, holder_id: &Id) -> Result<Amounts> {
        Ok(self.optional(tally_of(organization_id, holder_id)).await?.unwrap_or_default())
    }

    /// For each organization.
    pub async fn organizations_tallies(&mut self) -> Result<Vec<(Id, Amounts)>> {
        let select = sql!(
            "SELECT tallies.*, tallies.id AS value FROM organizations JOIN tallies ON organization_id = organizations.id AND tallies.id = organizations.id"
        );
        self.all(select).await
    }

    pub(super) async fn shift_tally(
        &mut self,
        organization_id: &Id,
        holder_id: &Id,
        minus: &Amounts,
        plus: &Amounts,
    ) -> Result<()> {
        if minus == plus {
            return Ok(());
        }
        let amounts = self.tally(organization_id, holder_id).await?.shifted(minus, plus);
        let save = sql!(
            "INSERT INTO tallies (organization_id, id, amounts, month) VALUES ($1, $2, $3, $4)
             ON CONFLICT (organization_id, id) DO UPDATE SET amounts = $3, month = $4",
            organization_id,
            holder_id,
            Json(amounts),
            Time::now().month(),
        );
        self.run(save).await.map(drop)
    }

    async fn used_in(&mut self, rules: &Rules, scope: &Scope) -> Result<Amounts> {
        let (organization_id, holder_id) = (&rules.organization.id, &rules.holder_of(scope).id);
        match scope {
            Scope::Tagged(tags) => self.tagged_amounts(organization_id, holder_id, tags).await,
            Scope::Group(index) => {
                let select = sql!(
                    "SELECT * FROM tallies WHERE organization_id = $1 AND id IN (SELECT subject_id FROM grants WHERE object_id",
                    organization_id
                );
                Ok(self.all::<Amounts>(select.among(&rules.pools[*index].family).then(")")).await?.into_iter().sum())
            }
            _ => self.tally(organization_id, holder_id).await,
        }
    }

    pub(super) async fn read_caps(&mut self, rules: &Rules, caps: Vec<Cap>) -> Result<Vec<Reading>> {
        let (mut known, mut readings) = (Vec::<(Scope, Amounts)>::new(), Vec::new());
        for cap in caps {
            let is_counted = cap.limit.extent() != Extent::Sandbox
                && ![Limit::MaxReadRate, Limit::MaxWriteRate].contains(&cap.limit);
            if is_counted && known.iter().all(|(scope, _)| *scope != cap.scope) {
                known.push((cap.scope.clone(), self.used_in(rules, &cap.scope).await?));
            }
            let used =
                known.iter().find(|(scope, _)| is_counted && *scope == cap.scope).map(|(_, used)| used.get(cap.limit));
            readings.push(Reading { cap, used });
        }
        Ok(readings)
    }

    /// Those that are no more than a number need no usage.
    pub(super) async fn read_finite_caps(
        &mut self,
        rules: &Rules,
        limits: &[Limit],
        tags: &[String],
    ) -> Result<Vec<Reading>> {
        let caps =
            limits.iter().flat_map(|limit| rules.caps(*limit, tags)).filter(|cap| cap.most != UNLIMITED).collect();
        self.read_caps(rules, caps).await
    }

    /// Stores which gauges are not ok, for a holder and the pools that it draws on, with an event for each change.
    pub(super) async fn note_statuses(&mut self, rules: &Rules, holder_id: &Id) -> Result<()> {
        let (organization_id, readings) =
            (&rules.organization.id, self.read_finite_caps(rules, Limit::ALL, &[]).await?);
        let mut holders = vec![holder_id, organization_id];
        holders.extend(rules.pools.iter().map(|pool| &pool.group.id));
        holders.sort();
        holders.dedup();
        let select = sql!("SELECT id, alerts FROM tallies WHERE organization_id = $1 AND id", organization_id)
            .among(holders.iter().copied());
        let stored: Vec<Alerts> = self.all(select).await?;
        for id in holders {
            let own = readings
                .iter()
                .filter(|reading| rules.holder_of(&reading.cap.scope).id == *id && reading.used.is_some());
            let gauges = Vec::from_iter(own.map(|reading| reading.gauge(rules)));
            let before = stored.iter().find(|it| it.id == *id).map_or(&[][..], |it| &it.alerts);
            self.save_alerts(organization_id, id, before, gauges).await?;
        }
        Ok(())
    }

    async fn save_alerts(
        &mut self,
        organization_id: &Id,
        holder_id: &Id,
        before: &[Gauge],
        mut gauges: Vec<Gauge>,
    ) -> Result<()> {
        let lifted = before.iter().filter(|old| gauges.iter().all(|gauge| gauge.limit != old.limit));
        let lifted = Vec::from_iter(lifted.map(|old| Gauge { most: None, status: QuotaStatus::Ok, ..old.clone() }));
        for gauge in gauges.iter().chain(&lifted) {
            let was = before.iter().find(|old| old.limit == gauge.limit).map_or(QuotaStatus::Ok, |old| old.status);
            let kind = match gauge.status {
                status if status == was => continue,
                QuotaStatus::Ok => "quota.ok",
                QuotaStatus::Warning => "quota.warning",
                QuotaStatus::Exceeded => "quota.exceeded",
            };
            self.emit(
                kind,
                Ownership::new(organization_id, Some(holder_id).filter(|id| id.is(IdKind::User))),
                holder_id,
                gauge,
            );
            self.was(&Gauge { status: was, ..gauge.clone() });
        }
        gauges.retain(|gauge| gauge.status != QuotaStatus::Ok);
        if gauges == before {
            return Ok(());
        }
        let save = sql!(
            "INSERT INTO tallies (organization_id, id, status, alerts, created_at) VALUES ($1, $2, $3, $4, $5)
             ON CONFLICT (organization_id, id) DO UPDATE SET status = $3, alerts = $4,
               created_at = CASE WHEN tallies.status = $3 THEN tallies.created_at ELSE $5 END",
            organization_id,
            holder_id,
            gauges.iter().map(|gauge| gauge.status).max().unwrap_or_default(),
            Json(gauges),
            Time::now(),
        );
        self.run(save).await.map(drop)
    }
}

struct Alerts {
    id: Id,
    alerts: Vec<Gauge>,
}

crate::store::from_row!(Alerts: id; json alerts);
