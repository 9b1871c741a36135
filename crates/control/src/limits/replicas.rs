//! Holds an organization's rate across servers. Each tells the others what it is asked for, and steps toward its share.

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use berth_protocol::{Id, Time};

use crate::store::sql;
use crate::{Actor, Control, Result};

const ROUND: Duration = Duration::from_secs(1);
/// The average is over this many rounds.
const ROUNDS: usize = 60;
/// A share moves by at most this much of the whole rate in a round.
const STEP: f64 = 0.1;
const LEAST_SHARE: f64 = 0.01;
/// A server that has said nothing for this long is taken to be gone.
const SILENCE: Duration = Duration::from_secs(10);
/// Stored numbers are whole.
const SCALE: f64 = 1000.0;

struct Share {
    rate: u64,
    share: f64,
    /// Units asked for, whether given or not: in this round, and in those before it.
    asked: u64,
    rounds: VecDeque<u64>,
}

/// By organization, for reading or for writing. A server that is alone has all of each rate.
#[derive(Default)]
pub(super) struct Shares(Mutex<HashMap<Id, Share>>);

impl Shares {
    fn all(&self) -> MutexGuard<'_, HashMap<Id, Share>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives this server's share.
    pub fn note(&self, organization_id: &Id, rate: u64, units: u64) -> f64 {
        let mut all = self.all();
        let known =
            all.entry(organization_id.clone()).or_insert(Share { rate, share: 1.0, asked: 0, rounds: VecDeque::new() });
        (known.rate, known.asked) = (rate, known.asked.saturating_add(units));
        known.share
    }

    /// Gives each organization's average and share. One that has been quiet for all the rounds is forgotten.
    fn end_round(&self) -> Vec<(Id, f64, f64)> {
        let mut all = self.all();
        all.retain(|_, known| {
            known.rounds.push_front(std::mem::take(&mut known.asked));
            known.rounds.truncate(ROUNDS);
            known.rounds.iter().any(|units| *units > 0)
        });
        let average =
            |known: &Share| known.rounds.iter().map(|units| *units as f64).sum::<f64>() / known.rounds.len() as f64;
        all.iter().map(|(id, known)| (id.clone(), average(known), known.share)).collect()
    }

    fn step(&self, organization_id: &Id, own: f64, others: Vec<f64>) {
        if let Some(known) = self.all().get_mut(organization_id) {
            let goal = fair_share(known.rate.max(1) as f64, own, others).max(LEAST_SHARE);
            known.share += (goal - known.share).clamp(-STEP, STEP);
        }
    }
}

/// Those who ask for less than an even part get that, and the others split the rest. What nobody asks for is spread evenly.
fn fair_share(rate: f64, own: f64, mut all: Vec<f64>) -> f64 {
    all.push(own);
    all.sort_by(f64::total_cmp);
    let mut left = rate;
    for (index, asked) in all.iter().enumerate() {
        let even = left / (all.len() - index) as f64;
        if *asked > even {
            return own.min(even) / rate;
        }
        left -= asked;
    }
    (own + left / all.len() as f64) / rate
}

impl Control {
    pub(super) async fn share_rates_forever(self) {
        let mut rounds = tokio::time::interval(ROUND);
        rounds.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            rounds.tick().await;
            for (shares, is_write) in self.rates.shares.iter().zip([false, true]) {
                // Without the database, the shares stay as they are.
                _ = self.share_rates(shares, is_write).await;
            }
        }
    }

    async fn share_rates(&self, shares: &Shares, is_write: bool) -> Result<()> {
        for (id, average, share) in shares.end_round() {
            let (now, [stored_average, stored_share]) =
                (Time::now(), [average, share].map(|value| (value * SCALE).round() as u64));
            let tell = sql!(
                "INSERT INTO rate_shares VALUES ($1, $2, $3, $4, $5, $6)
                 ON CONFLICT (organization_id, is_write, server_id) DO UPDATE SET average = $4, share = $5, told_at = $6",
                id, is_write, self.own_id(), stored_average, stored_share, now,
            );
            self.store.change(&Actor::BERTH, tell).await?;
            let others = sql!(
                "SELECT average AS value FROM rate_shares WHERE organization_id = $1 AND is_write = $2 AND server_id <> $3 AND told_at > $4",
                id,
                is_write,
                self.own_id(),
                now - SILENCE,
            );
            let others: Vec<u64> = self.store.read(&Actor::BERTH).all(others).await?;
            shares.step(&id, average, others.into_iter().map(|average| average as f64 / SCALE).collect());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_add_up_to_the_rate_and_waste_none_of_it() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..2000 {
            let asked = Vec::from_iter((0..random.usize(1..6)).map(|_| f64::from(random.u32(..120))));
            let share =
                |index: usize| fair_share(100.0, asked[index], [&asked[..index], &asked[index + 1..]].concat()) * 100.0;
            let given: f64 = (0..asked.len()).map(share).sum();
            let used: f64 = (0..asked.len()).map(|index| share(index).min(asked[index])).sum();
            assert!(
                (given - 100.0).abs() < 1e-6 && (used - asked.iter().sum::<f64>().min(100.0)).abs() < 1e-6,
                "{asked:?}"
            );
        }
    }

    #[test]
    fn a_share_moves_by_a_tenth_and_follows_a_minutes_average() {
        let (shares, id) = (Shares::default(), Id::stored("org".into()));
        let round = |units| {
            let share = shares.note(&id, 100, units);
            shares.end_round().iter().for_each(|(id, average, _)| shares.step(id, *average, vec![500.0]));
            (share * 100.0).round()
        };
        assert_eq!([25; 10].map(round), [100.0, 90.0, 80.0, 70.0, 60.0, 50.0, 40.0, 30.0, 25.0, 25.0]);
        assert_eq!([40; 61].map(round)[60], 40.0);
        assert_eq!([0; 31].map(round)[30], 20.0);
    }
}
