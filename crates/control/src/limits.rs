//! Limits: the one point through which everything passes that raises someone's usage.

use std::fmt::Display;

use berth_protocol::api::{Machine, MachineKind, MachineState};
use berth_protocol::{Code, Id, Time};

use crate::Result;
use crate::settings::{self, Key, SettingValue, Settings};
use crate::store::{Db, sql};

/// What someone wants more of.
pub(crate) enum Demand<'a> {
    /// A machine that is to run.
    Running(&'a Machine),
    /// A machine's size and lifetime. What it had `before`, it may keep.
    Size {
        machine: &'a Machine,
        before: Option<&'a Machine>,
    },
    Snapshot,
    Volume,
}

impl Db<'_> {
    /// Others of the same owner wait until this transaction ends, so two cannot take the last place.
    pub async fn admit(&mut self, settings: &Settings, owner_id: &Id, demand: Demand<'_>) -> Result<()> {
        self.lock_user(owner_id).await?;
        let (limit, count, remedy) = match demand {
            Demand::Size { machine, before } => return admit_size(settings, machine, before),
            Demand::Running(machine) => {
                let count = sql!(
                    "SELECT COUNT(*) AS value FROM machines
                     WHERE owner_id = $1 AND id <> $2 AND state IN ($3, $4, $5) AND kind = $6 AND deleted_at IS NULL",
                    owner_id,
                    machine.id,
                    MachineState::Creating,
                    MachineState::Running,
                    MachineState::Paused,
                    MachineKind::Sandbox,
                );
                (&settings::MAX_RUNNING_MACHINES, count, "Stop or delete a machine")
            }
            Demand::Snapshot => {
                let count = sql!("SELECT COUNT(*) AS value FROM images WHERE owner_id = $1", owner_id);
                (&settings::MAX_SNAPSHOTS, count, "Delete a snapshot")
            }
            Demand::Volume => {
                let count = sql!("SELECT COUNT(*) AS value FROM volumes WHERE owner_id = $1", owner_id);
                (&settings::MAX_VOLUMES, count, "Delete a volume")
            }
        };
        within(settings, limit, self.one::<u64>(count).await? + 1, remedy)
    }

    pub async fn lock_user(&mut self, id: &Id) -> Result<()> {
        self.run(sql!("UPDATE users SET kind = kind WHERE id = $1", id)).await.map(drop)
    }
}

fn admit_size(settings: &Settings, machine: &Machine, before: Option<&Machine>) -> Result<()> {
    macro_rules! raised {
        ($limit:ident, $amount:expr) => {{
            let amount: &dyn Fn(&Machine) -> _ = &$amount;
            if before.is_none_or(|before| amount(machine) > amount(before)) {
                within(settings, &settings::$limit, amount(machine), "Ask for less")?;
            }
        }};
    }
    let now = Time::now();
    raised!(MAX_CPU, |machine| machine.cpu);
    raised!(MAX_MEMORY, |machine| machine.memory);
    raised!(MAX_DISK, |machine| machine.disk);
    raised!(MAX_PROCESSES, |machine| machine.options.processes);
    raised!(MAX_GPUS, |machine| machine.options.gpus.len() as u64);
    raised!(MAX_TTL_SECONDS, |machine| machine.expires_at.map_or(0, |end| end.since(now).as_secs_f64().round() as u64));
    Ok(())
}

fn within<T: SettingValue + PartialOrd + Display>(
    settings: &Settings,
    limit: &Key<T>,
    wanted: T,
    remedy: &str,
) -> Result<()> {
    let allowed = settings.get(limit);
    if wanted <= allowed {
        return Ok(());
    }
    let Key { title, key, .. } = limit;
    Err(Code::QuotaExceeded.because(format!(
        "{title}: the limit is {allowed}, and this needs {wanted}. {remedy}, or have an administrator raise `{key}`."
    )))
}
