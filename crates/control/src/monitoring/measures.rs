//! The figures that Prometheus, OpenTelemetry and alert rules all read.

use std::time::Duration;

use berth_protocol::api::{AlertState, Limit, MachineState, Measure, Page, Severity};
use berth_protocol::{Fault, Time};
use berth_telemetry::Reading;

use crate::access::{KEEPER, Permission, authorize_here};
use crate::store::{Db, Sql, from_row, sql};
use crate::text::name_of;
use crate::throttle::MINUTE;
use crate::{Actor, Control, Result};

pub(super) const STATES: [MachineState; 6] = [
    MachineState::Creating,
    MachineState::Running,
    MachineState::Paused,
    MachineState::Stopped,
    MachineState::Failed,
    MachineState::Offline,
];
const RECENT: Duration = MINUTE.saturating_mul(15);
/// The only label whose values are not in the code has this many.
const LARGEST_ORGANIZATIONS: usize = 100;
const EXPORT_EVERY: Duration = Duration::from_secs(15);

pub(super) struct Counted {
    pub name: String,
    pub count: u64,
}

from_row!(Counted: name, count);

/// With those that wait for a node which is gone left out.
pub(super) struct Backlog {
    pub waiting: u64,
    pub running: u64,
    pub failing: u64,
    pub oldest: Option<Time>,
}

from_row!(Backlog: waiting, running, failing, oldest);

impl Backlog {
    pub fn longest_wait(&self) -> Duration {
        self.oldest.map_or(Duration::ZERO, |time| Time::now().since(time))
    }
}

/// Of sorted values; 0 of none.
pub(super) fn percentile(sorted: &[u64], percent: usize) -> u64 {
    sorted.get((sorted.len() * percent).div_ceil(100).saturating_sub(1)).copied().unwrap_or(0)
}

impl Db<'_> {
    /// Each of the names has its count, also if that is 0.
    pub(super) async fn count_each(
        &mut self,
        names: impl IntoIterator<Item = String>,
        select: Sql,
    ) -> Result<Vec<(String, u64)>> {
        let found: Vec<Counted> = self.all(select.then(" GROUP BY 1")).await?;
        let count = |name: &String| found.iter().find(|it| it.name == *name).map_or(0, |it| it.count);
        Ok(names.into_iter().map(|name| (name.clone(), count(&name))).collect())
    }

    pub(super) async fn nodes_by_state(&mut self) -> Result<Vec<(String, u64)>> {
        let select = sql!(
            "SELECT CASE WHEN server_id IS NULL THEN 'offline' WHEN trouble <> 'null' THEN 'unhealthy' ELSE 'healthy' END AS name,
               COUNT(*) AS count FROM nodes WHERE kind <> 'host' AND is_pending = 0"
        );
        self.count_each(["healthy", "unhealthy", "offline"].map(Into::into), select).await
    }

    pub(super) async fn backlog(&mut self) -> Result<Backlog> {
        self.one(sql!(
            "SELECT COUNT(CASE WHEN run_at <= $1 AND leased_until <= $1 THEN 1 END) AS waiting,
               COUNT(CASE WHEN leased_until > $1 THEN 1 END) AS running, COUNT(CASE WHEN attempts > 0 THEN 1 END) AS failing,
               MIN(CASE WHEN run_at <= $1 AND leased_until <= $1 THEN run_at END) AS oldest
             FROM jobs WHERE NOT EXISTS (SELECT 1 FROM nodes WHERE id = node_id AND server_id IS NULL)",
            Time::now()
        ))
        .await
    }
}

impl Control {
    /// The free bytes of the data folder's disk, and their share of it in percent.
    pub(super) fn free_disk(&self) -> Result<(u64, f64)> {
        let disk = rustix::fs::statvfs(self.data_dir.path()).map_err(Fault::internal)?;
        let usable = disk.f_blocks - disk.f_bfree + disk.f_bavail;
        Ok((
            disk.f_bavail.saturating_mul(disk.f_frsize),
            (1000.0 * disk.f_bavail as f64 / usable.max(1) as f64).round() / 10.0,
        ))
    }

    async fn readings(&self, actor: &Actor) -> Result<Vec<Reading>> {
        let (mut db, since, mut readings) = (self.store.read(actor), Time::now() - RECENT, Vec::new());
        let machines = sql!(
            "SELECT state AS name, COUNT(*) AS count FROM machines WHERE deleted_at IS NULL AND owner_id <> $1",
            *KEEPER
        );
        let alerts =
            sql!("SELECT severity AS name, COUNT(*) AS count FROM alerts WHERE state <> $1", AlertState::Resolved);
        let severities = [Severity::Info, Severity::Warning, Severity::Critical].map(|it| name_of(&it));
        let backlog = db.backlog().await?;
        let jobs = [("waiting", backlog.waiting), ("running", backlog.running), ("failing", backlog.failing)];
        for (name, help, label, counts) in [
            ("machines", "Machines", "state", db.count_each(STATES.map(|it| name_of(&it)), machines).await?),
            ("nodes", "Nodes", "state", db.nodes_by_state().await?),
            ("jobs", "Jobs", "state", jobs.map(|(state, count)| (state.into(), count)).into()),
            ("alerts", "Alerts that are not resolved", "severity", db.count_each(severities, alerts).await?),
        ] {
            readings.extend(counts.into_iter().map(|(value, count)| Reading {
                name,
                help,
                labels: vec![(label, value)],
                value: count as f64,
            }));
        }
        let mut plain = |name, help, value| readings.push(Reading { name, help, labels: Vec::new(), value });
        for (name, help, count) in [
            (
                "users",
                "Accounts",
                sql!("SELECT COUNT(*) AS value FROM users WHERE is_blocked = 0 AND id <> $1", *KEEPER),
            ),
            (
                "pending_deliveries",
                "Events that wait for a webhook",
                sql!("SELECT COUNT(*) AS value FROM deliveries WHERE next_attempt_at IS NOT NULL"),
            ),
            (
                "failing_webhooks",
                "Webhooks whose latest attempt failed",
                sql!("SELECT COUNT(*) AS value FROM webhooks WHERE is_enabled = 1 AND fault IS NOT NULL"),
            ),
            (
                "event_backlog",
                "Events that have not been passed on yet",
                sql!("SELECT last_event_id - event_id AS value FROM platform, fan_out"),
            ),
            (
                "recent_refusals",
                "Requests and sign-ins refused in the last 15 minutes",
                sql!("SELECT COUNT(*) AS value FROM events WHERE time >= $1 AND result || '' = 'refused'", since),
            ),
        ] {
            plain(name, help, db.one::<u64>(count).await? as f64);
        }
        let starts: Vec<u64> =
            db.all(sql!("SELECT duration_ms AS value FROM starts WHERE time >= $1 ORDER BY 1", since)).await?;
        let (viewers, (free_bytes, free_percent)) =
            (self.presences.viewer_counts().into_iter().map(|(_, count)| count), self.free_disk()?);
        plain(
            "recent_start_p95_seconds",
            "How long 95% of the last 15 minutes' sandboxes took to start",
            percentile(&starts, 95) as f64 / 1000.0,
        );
        plain(
            "job_wait_seconds",
            "How long the oldest job that is due has waited",
            backlog.longest_wait().as_secs_f64(),
        );
        plain("viewers", "Connections to terminals through this server", viewers.sum::<u64>() as f64);
        plain("disk_free_bytes", "Free space for this server's data folder", free_bytes as f64);
        plain("disk_free_percent", "The free share of that disk", free_percent);
        Ok(readings)
    }

    /// With those that are of no use to a rule.
    async fn all_readings(&self, actor: &Actor) -> Result<Vec<Reading>> {
        let (mut readings, tallies) =
            (self.readings(actor).await?, self.store.read(actor).organizations_tallies().await?);
        let mut sizes = Vec::from_iter(tallies.into_iter().map(|(id, amounts)| (amounts.get(Limit::MaxStorage), id)));
        sizes.sort();
        readings.extend(sizes.into_iter().rev().take(LARGEST_ORGANIZATIONS).map(|(bytes, id)| Reading {
            name: "storage_bytes",
            help: "What an organization's volumes, snapshots and recordings hold",
            labels: vec![("organization", id.to_string())],
            value: bytes as f64,
        }));
        let labels = vec![("version", env!("CARGO_PKG_VERSION").into())];
        readings.push(Reading {
            name: "start_time_seconds",
            help: "When this server started",
            labels,
            value: self.started_at.0 as f64 / 1000.0,
        });
        Ok(readings)
    }

    /// As OpenMetrics.
    pub async fn metrics(&self, actor: &Actor) -> Result<String> {
        authorize_here(actor, Permission::MetricRead)?;
        berth_telemetry::scrape(&self.all_readings(actor).await?).map_err(Fault::internal)
    }

    pub async fn export_metrics_forever(self) {
        loop {
            _ = self.all_readings(&Actor::BERTH).await.map(|readings| berth_telemetry::export(&readings));
            tokio::time::sleep(EXPORT_EVERY).await;
        }
    }

    pub(crate) async fn measures(&self, actor: &Actor) -> Result<Vec<Measure>> {
        let measure = |Reading { name, help, labels, value }| match labels.first() {
            Some((_, part)) => {
                Measure { name: format!("{name}.{part}"), description: format!("{help}: {part}"), value }
            }
            None => Measure { name: name.into(), description: help.into(), value },
        };
        Ok(self.readings(actor).await?.into_iter().map(measure).collect())
    }

    pub async fn list_measures(&self, actor: &Actor) -> Result<Page<Measure>> {
        authorize_here(actor, Permission::MetricRead)?;
        self.measures(actor).await.map(Page::whole)
    }
}
