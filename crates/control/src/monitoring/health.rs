//! Each part of the server, tried now.

use std::time::{Duration, Instant};

use berth_protocol::api::HealthStatus::{self, Failing, Ok as Fine, Warning};
use berth_protocol::api::{Health, HealthCheck};
use berth_protocol::{Code, Fault, Memory};

use crate::access::{Permission, authorize_here};
use crate::store::NEWEST_VERSION;
use crate::throttle::MINUTE;
use crate::{Actor, Control, Result};

const PATIENCE: Duration = Duration::from_secs(8);
const LOW_DISK_PERCENT: f64 = 10.0;
const SLOW_DATABASE: Duration = Duration::from_secs(1);

async fn check(name: &str, probe: impl Future<Output = Result<(HealthStatus, String)>>) -> HealthCheck {
    let outcome =
        tokio::time::timeout(PATIENCE, probe).await.unwrap_or(Err(Code::Unavailable.because("It does not answer.")));
    let (status, detail) = outcome.unwrap_or_else(|fault| (Failing, fault.message));
    HealthCheck { name: name.into(), status, detail }
}

fn warning_if(is_amiss: bool) -> HealthStatus {
    if is_amiss { Warning } else { Fine }
}

impl Control {
    pub async fn health(&self, actor: &Actor) -> Result<Health> {
        authorize_here(actor, Permission::MetricRead)?;
        let database = async {
            let (started, kind) = (Instant::now(), if self.store.is_shared() { "PostgreSQL" } else { "SQLite" });
            let time = self.check_ready().await.map(|()| started.elapsed())?;
            Ok((warning_if(time > SLOW_DATABASE), format!("{kind}, schema {NEWEST_VERSION}, answers in {time:.1?}.")))
        };
        let storage = async {
            let unwritable = |error| Fault::internal(format!("The data folder cannot be written: {error}."));
            let mut file = tempfile::tempfile_in(self.data_dir.path()).map_err(unwritable)?;
            std::io::Write::write_all(&mut file, b"berth").map_err(unwritable)?;
            let (bytes, percent) = self.free_disk()?;
            let free = Memory::mebibytes(if bytes >> 30 > 0 { bytes >> 30 << 10 } else { bytes >> 20 });
            Ok((
                warning_if(percent < LOW_DISK_PERCENT),
                format!("The data folder's disk has {free} free, which is {percent}%."),
            ))
        };
        let recordings = async { self.archive.probe().await.map(|()| (Fine, "Their store takes writes.".into())) };
        let runtimes = async {
            let (own, nodes) = (self.own_runtime.offer(), self.store.read(actor).nodes_by_state().await?);
            self.own_runtime.list().await?;
            let counts = Vec::from_iter(nodes.iter().map(|(state, count)| format!("{count} {state}"))).join(", ");
            let is_amiss = nodes.iter().any(|(state, count)| state != "healthy" && *count > 0);
            Ok((warning_if(is_amiss), format!("This server's runtime is {}, and answers. Nodes: {counts}.", own.name)))
        };
        let jobs = async {
            let jobs = self.store.read(actor).backlog().await?;
            let detail = format!(
                "{} run, {} wait, and {} have failed and will run again.",
                jobs.running, jobs.waiting, jobs.failing
            );
            Ok((warning_if(jobs.failing > 0 || jobs.longest_wait() > MINUTE), detail))
        };
        let checks = <[HealthCheck; 5]>::from(tokio::join!(
            check("database", database),
            check("storage", storage),
            check("recordings", recordings),
            check("runtimes", runtimes),
            check("jobs", jobs),
        ));
        let status = checks.iter().map(|check| check.status).max().unwrap_or(Fine);
        Ok(Health {
            status,
            version: env!("CARGO_PKG_VERSION").into(),
            started_at: self.started_at,
            checks: checks.into(),
        })
    }
}
