//! How large a warm pool is to be.

use std::time::Duration;

use berth_protocol::api::{MachineState, ScaleBy, WarmPool, WarmPoolChange, WarmPoolRules};
use berth_protocol::{Fault, Time};

use super::pools::PoolRecord;
use crate::access::KEEPER;
use crate::machines::MachineRecord;
use crate::schedules::{local_time, zone};
use crate::store::{Db, sql};
use crate::throttle::{DAY, MINUTE};
use crate::{Control, Result};

const MAX_SIZE: u64 = 500;
const KEPT_CHANGES: usize = 100;
const DEMAND_WINDOW: Duration = MINUTE.saturating_mul(10);

pub(super) fn checked(rules: WarmPoolRules) -> Result<WarmPoolRules> {
    Fault::check_range("min", rules.min, 0, MAX_SIZE)?;
    Fault::check_range("max", rules.max.unwrap_or(rules.min), rules.min, MAX_SIZE)?;
    Fault::check_range("target_percent", rules.target_percent, 1, 100)?;
    Fault::check_range("look_ahead_seconds", rules.look_ahead_seconds, 0, DAY.as_secs())?;
    Fault::check_range("cool_down_seconds", rules.cool_down_seconds, 0, DAY.as_secs())?;
    Fault::check_range("step_up", rules.step_up, 1, MAX_SIZE).and(Fault::check_range(
        "step_down",
        rules.step_down,
        1,
        MAX_SIZE,
    ))?;
    if ![24, 168].contains(&rules.hourly.len()) && (rules.scale_by == ScaleBy::Pattern || !rules.hourly.is_empty()) {
        return Err(Fault::invalid("`hourly` must have 24 sizes, or 168 for a week."));
    }
    zone(&rules.timezone).map(|_| WarmPoolRules { max: rules.max.or(Some(rules.min)), ..rules })
}

/// Within its bounds, with a line in its history if that is a change.
pub(super) fn resize(pool: &mut WarmPool, size: u64, reason: &str) {
    let to = size.clamp(pool.rules.min, pool.rules.max.unwrap_or(pool.rules.min));
    if to != pool.size {
        pool.history.insert(0, WarmPoolChange { time: Time::now(), from: pool.size, to, reason: reason.into() });
        pool.history.truncate(KEPT_CHANGES);
        pool.size = to;
    }
}

pub(super) fn has_cooled_down(pool: &WarmPool) -> bool {
    pool.history.first().is_none_or(|last| last.time + Duration::from_secs(pool.rules.cool_down_seconds) <= Time::now())
}

/// The largest size that the pattern has between now and the end of the look-ahead.
fn by_pattern(rules: &WarmPoolRules, now: Time) -> Result<u64> {
    let (zone, ahead) = (zone(&rules.timezone)?, rules.look_ahead_seconds);
    let sizes = (0..ahead).step_by(900).chain([ahead]).filter_map(|seconds| {
        let local = local_time(now + Duration::from_secs(seconds), &zone)?;
        let hour = local.weekday().to_monday_zero_offset() as usize * 24 + local.hour() as usize;
        rules.hourly.get(hour.checked_rem(rules.hourly.len())?).copied()
    });
    Ok(sizes.max().unwrap_or(0))
}

impl Control {
    /// One step toward what the rules want, and why.
    pub(super) async fn next_size(
        &self,
        db: &mut Db<'_>,
        PoolRecord { pool, organization_id }: &PoolRecord,
    ) -> Result<(u64, String)> {
        let rules = &pool.rules;
        db.run(sql!("DELETE FROM pool_demand WHERE pool_id = $1 AND time < $2", pool.id, Time::now() - DEMAND_WINDOW))
            .await?;
        let (wanted, reason): (u64, _) = match rules.scale_by {
            ScaleBy::Manual => (pool.size, String::new()),
            ScaleBy::Pattern => {
                by_pattern(rules, Time::now()).map(|size| (size, format!("the pattern calls for {size}")))?
            }
            ScaleBy::Demand => {
                let count =
                    db.one(sql!("SELECT COUNT(*) AS value FROM pool_demand WHERE pool_id = $1", pool.id)).await?;
                (count, format!("{count} were started in ten minutes"))
            }
            ScaleBy::Cpu | ScaleBy::Memory => {
                let in_use = sql!(
                    "SELECT * FROM machines WHERE template_id = $1 AND state = $2 AND organization_id = $3 AND owner_id <> $4 AND deleted_at IS NULL LIMIT 1000",
                    pool.template_id,
                    MachineState::Running,
                    organization_id,
                    *KEEPER,
                );
                let (index, what) = if rules.scale_by == ScaleBy::Cpu { (0, "CPU") } else { (1, "memory") };
                let in_use: Vec<MachineRecord> = db.all(in_use).await?;
                let shares = Vec::from_iter(
                    in_use.iter().filter_map(|record| self.percent_used(&record.machine, MINUTE)[index]),
                );
                let percent = shares.iter().sum::<u64>() / (shares.len() as u64).max(1);
                let wanted = match percent {
                    _ if percent > rules.target_percent => MAX_SIZE,
                    _ if percent * 2 < rules.target_percent => 0,
                    _ => pool.size,
                };
                (wanted, format!("its sandboxes use {percent}% of their {what}"))
            }
        };
        Ok((wanted.clamp(pool.size.saturating_sub(rules.step_down), pool.size + rules.step_up), reason))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_is_read_in_its_zone_and_ahead_of_time() {
        let mut hourly = vec![0; 168];
        hourly[9] = 30;
        let rules =
            WarmPoolRules { hourly, timezone: "Europe/Berlin".into(), look_ahead_seconds: 1200, ..<_>::default() };
        let size_at = |time: &str| by_pattern(&rules, serde_json::from_value(time.into()).unwrap()).unwrap();
        // The fourth is a Monday, and Berlin is an hour ahead.
        let times = [
            "2027-01-04T07:39:00Z",
            "2027-01-04T07:41:00Z",
            "2027-01-04T08:59:00Z",
            "2027-01-04T09:00:00Z",
            "2027-01-05T08:30:00Z",
        ];
        assert_eq!(times.map(size_at), [0, 30, 30, 0, 0]);
    }
}
