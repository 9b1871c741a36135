//! Size times time. A meter holds what one user takes since a moment, and each change of that books the time gone by.
//! It changes in the transaction of the event, so no restart loses or repeats any.

mod report;

use berth_protocol::{Id, Time};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::limits::Holding;
use crate::store::{Db, from_row, sql};
use crate::throttle::DAY;

/// What is being used now. Storage has no image.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Demand {
    pub image: String,
    /// An id, or empty.
    pub template: String,
    pub cpu_millis: u64,
    pub memory_bytes: u64,
    pub storage_bytes: u64,
}

from_row!(Demand: image, template, cpu_millis, memory_bytes, storage_bytes);

/// Thousandths of a core, and KiB, each times seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Spent {
    cpu: u64,
    memory: u64,
    storage: u64,
    requests: u64,
}

from_row!(Spent: cpu, memory, storage, requests);

impl Demand {
    fn is_nothing(&self) -> bool {
        (self.cpu_millis, self.memory_bytes, self.storage_bytes) == (0, 0, 0)
    }

    /// What it comes to on each day between two times.
    fn by_day(&self, since: Time, until: Time) -> impl Iterator<Item = (Time, Spent)> + use<> {
        let Self { cpu_millis, memory_bytes, storage_bytes, .. } = *self;
        let starts =
            std::iter::successors(Some(since), |start| Some(start.day() + DAY)).take_while(move |start| *start < until);
        starts.map(move |start| {
            let milliseconds = until.min(start.day() + DAY).since(start).as_millis();
            let times =
                |amount: u64, unit: u128| ((u128::from(amount) * milliseconds + unit * 500) / (unit * 1000)) as u64;
            (
                start.day(),
                Spent {
                    cpu: times(cpu_millis, 1),
                    memory: times(memory_bytes, 1024),
                    storage: times(storage_bytes, 1024),
                    requests: 0,
                },
            )
        })
    }
}

impl Db<'_> {
    /// Runs under the event log's lock.
    pub async fn shift_meters(&mut self, before: Option<&Holding>, after: Option<&Holding>, now: Time) -> Result<()> {
        let demanded = |holding: Option<&Holding>| {
            holding.filter(|it| !it.demand.is_nothing()).map(|it| (it.owner_id.clone(), it.demand.clone()))
        };
        if demanded(before) == demanded(after) {
            return Ok(());
        }
        for (holding, change) in [(before, u64::saturating_sub as fn(u64, u64) -> u64), (after, u64::saturating_add)] {
            if let Some(Holding { organization_id, owner_id: Some(user_id), demand, .. }) =
                holding.filter(|it| !it.demand.is_nothing())
            {
                self.shift_meter(organization_id, user_id, demand, change, now).await?;
            }
        }
        Ok(())
    }

    async fn shift_meter(
        &mut self,
        organization_id: &Id,
        user_id: &Id,
        by: &Demand,
        change: fn(u64, u64) -> u64,
        now: Time,
    ) -> Result<()> {
        let take = sql!(
            "DELETE FROM meters WHERE organization_id = $1 AND user_id = $2 AND image = $3 AND template = $4 RETURNING *, since AS value",
            organization_id,
            user_id,
            by.image,
            by.template
        );
        let (old, since): (Demand, Time) = self.optional(take).await?.unwrap_or((Demand::default(), now));
        for (day, spent) in old.by_day(since, now) {
            self.book(organization_id, user_id, by, day, spent).await?;
        }
        let new = Demand {
            image: by.image.clone(),
            template: by.template.clone(),
            cpu_millis: change(old.cpu_millis, by.cpu_millis),
            memory_bytes: change(old.memory_bytes, by.memory_bytes),
            storage_bytes: change(old.storage_bytes, by.storage_bytes),
        };
        if !new.is_nothing() {
            let Demand { image, template, cpu_millis, memory_bytes, storage_bytes } = new;
            self.run(sql!(
                "INSERT INTO meters VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
                organization_id,
                user_id,
                image,
                template,
                cpu_millis,
                memory_bytes,
                storage_bytes,
                now
            ))
            .await?;
        }
        Ok(())
    }

    pub async fn meter_requests(&mut self, organization_id: &Id, user_id: &Id, requests: u64, now: Time) -> Result<()> {
        self.book(organization_id, user_id, &Demand::default(), now.day(), Spent { requests, ..Spent::default() }).await
    }

    async fn book(&mut self, organization_id: &Id, user_id: &Id, of: &Demand, day: Time, spent: Spent) -> Result<()> {
        let add = sql!(
            "INSERT INTO usage_days VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT (organization_id, day, user_id, image, template) DO UPDATE
             SET cpu = usage_days.cpu + $6, memory = usage_days.memory + $7, storage = usage_days.storage + $8, requests = usage_days.requests + $9",
            organization_id, day, user_id, of.image, of.template, spent.cpu, spent.memory, spent.storage, spent.requests,
        );
        self.run(add).await.map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_is_split_at_midnight() {
        let (demand, hour) = (Demand { cpu_millis: 500, memory_bytes: 1 << 30, ..Demand::default() }, 3_600_000);
        let days = Vec::from_iter(
            demand
                .by_day(Time(23 * hour), Time(50 * hour))
                .map(|(day, spent)| (day.0 / hour, spent.cpu / 3600, spent.memory / 3600)),
        );
        assert_eq!(days, [(0, 500, 1 << 20), (24, 12_000, 24 << 20), (48, 1000, 2 << 20)]);
        assert_eq!(demand.by_day(Time(hour), Time(hour)).count(), 0);
    }
}
