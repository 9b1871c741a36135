//! Two brakes: on guessing, which all servers share through the database, and on request rates, which each keeps.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use berth_protocol::{Fault, Time};

use crate::store::{Db, sql};
use crate::{Actor, Control, Result, Visit, random_bytes};

pub(crate) const MINUTE: Duration = Duration::from_secs(60);
pub(crate) const HOUR: Duration = Duration::from_secs(3600);
/// No rule looks further back.
pub(crate) const DAY: Duration = Duration::from_secs(24 * 3600);
/// How many sign-ins one address may start in a minute without showing anything.
const STARTS_PER_MINUTE: u64 = 60;
/// Past this many, those that have filled up again are dropped, or else all.
const MAX_BUCKETS: usize = 100_000;

/// At most this many failed tries at one target in this time.
pub(crate) type Rule<'a> = (&'a str, u64, Duration);

/// A try that counts as failed unless it is forgiven. Counting it first keeps parallel tries within the rules.
pub(crate) struct Try {
    id: String,
    targets: Vec<String>,
}

impl Db<'_> {
    pub async fn failures(&mut self, target: &str, window: Duration) -> Result<Vec<Time>> {
        let since = Time::now() - window;
        self.all(sql!(
            "SELECT time AS value FROM attempts WHERE target = $1 AND time > $2 ORDER BY time",
            target.to_owned(),
            since
        ))
        .await
    }

    /// For what is to happen at most once in a while.
    pub async fn is_first_within(&mut self, target: &str, window: Duration) -> Result<bool> {
        let mark = sql!(
            "INSERT INTO attempts VALUES ($1, '', $2) ON CONFLICT (target, try_id) DO UPDATE SET time = $2 WHERE attempts.time < $3",
            target.to_owned(),
            Time::now(),
            Time::now() - window,
        );
        Ok(self.run(mark).await? > 0)
    }

    pub async fn purge_attempts(&mut self) -> Result<()> {
        self.run(sql!("DELETE FROM attempts WHERE time < $1", Time::now() - DAY)).await.map(drop)
    }
}

/// Each holds one window's worth, and fills at that rate. The time is when it will be full again.
#[derive(Default)]
pub struct Buckets(Mutex<HashMap<String, Instant>>);

/// What is wanted of one bucket.
pub struct Draw<'a> {
    pub key: &'a str,
    /// How long the bucket takes to gain this much.
    pub cost: Duration,
    pub window: Duration,
}

impl Buckets {
    /// Fails with the time to wait.
    pub fn take(&self, key: &str, per_minute: u64) -> std::result::Result<(), Duration> {
        self.take_within(key, per_minute, MINUTE)
    }

    pub fn take_within(&self, key: &str, most: u64, window: Duration) -> std::result::Result<(), Duration> {
        let cost = Duration::from_nanos(window.as_nanos() as u64 / most.max(1));
        self.draw(&[Draw { key, cost, window }], Duration::ZERO).map(drop).map_err(|(_, wait)| wait)
    }

    /// Takes from all or from none, and gives how long to wait for it. Past `patience` it fails, with the index of the
    /// bucket that is furthest off. One that is full gives any amount, and is then in debt.
    pub fn draw(&self, draws: &[Draw<'_>], patience: Duration) -> std::result::Result<Duration, (usize, Duration)> {
        if draws.is_empty() {
            return Ok(Duration::ZERO);
        }
        let (mut buckets, now) = (self.0.lock().unwrap_or_else(PoisonError::into_inner), Instant::now());
        if buckets.len() >= MAX_BUCKETS {
            buckets.retain(|_, full_at| *full_at > now);
            if buckets.len() >= MAX_BUCKETS / 2 {
                buckets.clear();
            }
        }
        let wait = |Draw { key, cost, window }: &Draw<'_>| {
            let until_full = buckets.get(*key).map_or(Duration::ZERO, |full_at| full_at.duration_since(now));
            (until_full + *cost.min(window)).saturating_sub(*window)
        };
        let (index, wait) = draws.iter().map(wait).enumerate().max_by_key(|(_, wait)| *wait).unwrap_or_default();
        if wait > patience {
            return Err((index, wait));
        }
        for Draw { key, cost, .. } in draws {
            match buckets.get_mut(*key) {
                Some(full_at) => *full_at = now.max(*full_at) + *cost,
                None => _ = buckets.insert((*key).into(), now + *cost),
            }
        }
        Ok(wait)
    }

    pub fn until_full(&self, key: &str) -> Duration {
        let buckets = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        buckets.get(key).map_or(Duration::ZERO, |full_at| full_at.duration_since(Instant::now()))
    }
}

impl Control {
    pub(crate) async fn begin_try(&self, rules: &[Rule<'_>]) -> Result<Try> {
        let mut db = self.store.write_access(&Actor::BERTH).await?;
        for (target, most, window) in rules {
            if let Some(blocking) = db.failures(target, *window).await?.iter().rev().nth(*most as usize - 1) {
                return Err(Fault::too_many("tries", (*blocking + *window).since(Time::now())));
            }
        }
        let mut targets: Vec<String> = rules.iter().map(|(target, ..)| (*target).into()).collect();
        targets.dedup();
        let id = hex::encode(random_bytes::<8>());
        for target in &targets {
            db.run(sql!("INSERT INTO attempts VALUES ($1, $2, $3)", target, id, Time::now())).await?;
        }
        db.commit().await.map(|()| Try { id, targets })
    }

    pub(crate) async fn forgive(&self, attempt: &Try) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        for target in &attempt.targets {
            db.run(sql!("DELETE FROM attempts WHERE target = $1 AND try_id = $2", target, attempt.id)).await?;
        }
        db.commit().await
    }

    /// For calls by strangers that store something.
    pub(crate) fn pace_start(&self, visit: &Visit) -> Result<()> {
        let taken = self.buckets.take(&format!("start {}", visit.source()), STARTS_PER_MINUTE);
        taken.map_err(|wait| Fault::too_many("sign-ins from this address", wait))
    }
}
