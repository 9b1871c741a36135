//! Limits: one typed set, one merge, and one admission.
//!
//! No feature asks for admission. As a transaction commits, its events say which objects to count again, and whatever
//! has risen past a limit fails the commit. That happens under the event log's lock, so two cannot take the last place.

mod admission;
mod fit;
mod holdings;
mod load;
mod policies;
mod policy_file;
mod profiles;
mod quotas;
mod rates;
mod replicas;
mod requests;
mod rules;
mod setters;
mod storage;
mod tallies;

use std::collections::BTreeMap;

use berth_protocol::api::Limit;
pub(crate) use fit::Size;
pub(crate) use holdings::{Held, Holding, Recount};
pub(crate) use policy_file::PolicyFile;
pub(crate) use rates::Rates;
pub use rates::{Cost, Need, RateState};
pub(crate) use rules::Rules;
use serde::{Deserialize, Serialize};

/// How much counts against each limit. Zeroes are left out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Amounts(BTreeMap<Limit, u64>);

impl Amounts {
    fn of(amounts: impl IntoIterator<Item = (Limit, u64)>) -> Self {
        Self(amounts.into_iter().filter(|(_, amount)| *amount > 0).collect())
    }

    pub fn get(&self, limit: Limit) -> u64 {
        self.0.get(&limit).copied().unwrap_or(0)
    }

    fn shifted(&self, minus: &Self, plus: &Self) -> Self {
        let shift = |limit: Limit| self.get(limit).saturating_sub(minus.get(limit)).saturating_add(plus.get(limit));
        Self::of(Limit::ALL.iter().map(|limit| (*limit, shift(*limit))))
    }
}

impl std::iter::Sum for Amounts {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, more| sum.shifted(&Self::default(), &more))
    }
}
