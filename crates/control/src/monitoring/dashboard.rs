//! What went on in the last days: for one user, an organization or the platform.

use std::collections::{BTreeMap, HashSet};
use std::sync::LazyLock;
use std::time::Duration;

use berth_protocol::api::{AlertState, Dashboard, DashboardQuery, DashboardScope, StartTimes, TemplateUse};
use berth_protocol::{Fault, Id, Time};
use berth_telemetry::Timing;
use serde::Deserialize;

use super::measures::{Counted, STATES, percentile};
use crate::access::{KEEPER, Permission, authorize_here};
use crate::events::EventRecord;
use crate::schedules::{local_time, zone};
use crate::store::{Db, Sql, from_row, sql};
use crate::text::name_of;
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

const MAX_DAYS: u64 = 90;
/// The newest, for one dashboard.
const MAX_STARTS: u64 = 200_000;
/// Every zone's hours start on a quarter of UTC's.
const QUARTER_MS: i64 = 15 * 60 * 1000;

static TIMING: LazyLock<Timing> =
    LazyLock::new(|| Timing::new("sandbox_start_seconds", "From the request for a sandbox until it runs"));

struct Timed {
    time: Time,
    amount: u64,
}

from_row!(Timed: time, amount);

impl Db<'_> {
    /// Gives how long it took, if the event is a sandbox's first start.
    pub async fn note_start(&mut self, EventRecord { event, ownership, .. }: &EventRecord) -> Result<Option<Duration>> {
        let is_start = event.kind == "machine.running" && event.data["kind"] == "sandbox";
        let time = Time::deserialize(&event.data["created_at"]).ok().map(|created_at| event.time.since(created_at));
        // One that is older may have lost its row to retention.
        let Some(time) = time.filter(|time| is_start && *time < DAY) else { return Ok(None) };
        let insert = sql!(
            "INSERT INTO starts VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING",
            event.object_id,
            ownership.organization_id,
            ownership.owner_id,
            event.data["template"]["name"].as_str().map(String::from),
            time.as_millis() as u64,
            event.time,
        );
        Ok((self.run(insert).await? == 1).then_some(time).inspect(|time| TIMING.record(Vec::new(), *time)))
    }

    pub async fn purge_starts_and_alerts(&mut self) -> Result<()> {
        let limit = Time::now() - DAY * (MAX_DAYS as u32 + 1);
        self.run(sql!("DELETE FROM starts WHERE time < $1", limit)).await?;
        self.run(sql!("DELETE FROM alerts WHERE state = $1 AND resolved_at < $2", AlertState::Resolved, limit))
            .await
            .map(drop)
    }
}

impl Control {
    pub async fn dashboard(&self, actor: &Actor, query: DashboardQuery) -> Result<Dashboard> {
        let scope = query.scope.unwrap_or_default();
        let member = authorize_here(
            actor,
            match scope {
                DashboardScope::Me => Permission::MachineRead,
                DashboardScope::Organization => Permission::QuotaRead,
                DashboardScope::Platform => Permission::MetricRead,
            },
        )?;
        let (days, zone) = (query.days.unwrap_or(14), zone(query.timezone.as_deref().unwrap_or("UTC"))?);
        Fault::check_range("days", days, 1, MAX_DAYS)?;
        let organization_id = (scope != DashboardScope::Platform).then_some(&member.organization_id);
        let user_id = (scope == DashboardScope::Me).then_some(&member.user_id);
        let within = |select: Sql, user| select.and("organization_id = ", organization_id).and(user, user_id);
        let (mut db, since) = (self.store.read(actor), Time::now() - DAY * days as u32);

        let machines = |columns| {
            within(
                sql!("SELECT ", *KEEPER)
                    .then(columns)
                    .then(" FROM machines WHERE deleted_at IS NULL AND owner_id <> $1"),
                "owner_id = ",
            )
        };
        let by_state =
            db.count_each(STATES.map(|it| name_of(&it)), machines("state AS name, COUNT(*) AS count")).await?;
        let (watched, mut own) = (self.presences.viewer_counts(), HashSet::<Id>::new());
        for some in watched.chunks(1000) {
            own.extend(db.all(machines("id AS value").then(" AND id").among(some.iter().map(|(id, _)| id))).await?);
        }

        let today = local_time(Time::now(), &zone).ok_or_else(|| Fault::internal("the clock is out of range"))?.date();
        let dates = std::iter::successors(Some(today), |date| date.yesterday().ok()).take(days as usize);
        let mut by_day = BTreeMap::from_iter(dates.map(|date| (date, Vec::new())));
        let starts =
            |columns| within(sql!("SELECT ", since).then(columns).then(" FROM starts WHERE time >= $1"), "owner_id = ");
        for Timed { time, amount } in
            db.all(starts("time, duration_ms AS amount").then(" ORDER BY time DESC LIMIT ").bind(&MAX_STARTS)).await?
        {
            local_time(time, &zone)
                .and_then(|local| by_day.get_mut(&local.date()))
                .into_iter()
                .for_each(|day| day.push(amount));
        }
        let of_day = |(date, mut times): (jiff::civil::Date, Vec<u64>)| {
            times.sort();
            StartTimes {
                day: date.to_string(),
                count: times.len() as u64,
                median_ms: percentile(&times, 50),
                p95_ms: percentile(&times, 95),
            }
        };
        let templates = starts("template AS name, COUNT(*) AS count")
            .then(" AND template IS NOT NULL GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10");
        let templates = db
            .all(templates)
            .await?
            .into_iter()
            .map(|Counted { name, count }| TemplateUse { name, starts: count })
            .collect();

        let first = db.first_event_from(since).await?;
        let events = |select: Sql| {
            let of_people = select.then(" FROM events WHERE actor_id <> ").bind(&*KEEPER);
            within(of_people.then(" AND id >= ").bind(&first), "actor_id = ")
        };
        let mut activity = vec![vec![0; 24]; 7];
        for Timed { time, amount } in db
            .all(events(sql!("SELECT time / $1 * $1 AS time, COUNT(*) AS amount", QUARTER_MS)).then(" GROUP BY 1"))
            .await?
        {
            if let Some(local) = local_time(time, &zone) {
                activity[local.weekday().to_monday_zero_offset() as usize][local.hour() as usize] += amount;
            }
        }
        let members =
            |columns| within(sql!("SELECT ").then(columns).then(" FROM members WHERE is_disabled = 0"), "user_id = ");
        let active = members("COUNT(DISTINCT user_id) AS value")
            .then(" AND EXISTS (SELECT 1 FROM events WHERE actor_id = user_id AND id >= ")
            .bind(&first)
            .then(")");
        Ok(Dashboard {
            machines: by_state.into_iter().collect(),
            users: db.one(members("COUNT(DISTINCT user_id) AS value")).await?,
            active_users: db.one(active).await?,
            viewers: watched.iter().filter(|(id, _)| own.contains(id)).map(|(_, count)| count).sum(),
            starts: by_day.into_iter().map(of_day).collect(),
            templates,
            activity,
        })
    }
}
