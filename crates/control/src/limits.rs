//! Limits: the one point through which everything passes that raises someone's usage.

use std::fmt::Display;

use berth_protocol::api::MachineState;
use berth_protocol::{Code, Cpu, Id, Memory};

use crate::Result;
use crate::settings::{self, Key, SettingValue, Settings};
use crate::store::{Db, sql};

/// What a new machine would take.
pub(crate) struct Demand {
    pub cpu: Cpu,
    pub memory: Memory,
    pub lifetime_seconds: Option<u64>,
}

impl Db<'_> {
    /// Admits a machine. Others of the same owner wait until this transaction ends, so two cannot take the last place.
    pub async fn admit(&mut self, settings: &Settings, owner_id: &Id, demand: &Demand) -> Result<()> {
        self.run(sql!("UPDATE users SET role = role WHERE id = $1", owner_id)).await?;
        let count = sql!(
            "SELECT COUNT(*) AS value FROM machines WHERE owner_id = $1 AND state IN ($2, $3, $4) AND deleted_at IS NULL",
            owner_id,
            MachineState::Creating,
            MachineState::Running,
            MachineState::Paused,
        );
        let running: u64 = self.one(count).await?;
        within(settings, &settings::MAX_RUNNING_MACHINES, running + 1, "Delete a machine")?;
        within(settings, &settings::MAX_CPU, demand.cpu, "Ask for less")?;
        within(settings, &settings::MAX_MEMORY, demand.memory, "Ask for less")?;
        within(settings, &settings::MAX_TTL_SECONDS, demand.lifetime_seconds.unwrap_or(0), "Ask for less")
    }
}

fn within<T: SettingValue + Display>(settings: &Settings, limit: &Key<T>, wanted: T, remedy: &str) -> Result<()> {
    let allowed = settings.get(limit);
    if wanted <= allowed {
        return Ok(());
    }
    let Key { title, key, .. } = limit;
    Err(Code::QuotaExceeded.because(format!(
        "{title}: the limit is {allowed}, and this needs {wanted}. {remedy}, or have an administrator raise `{key}`."
    )))
}
