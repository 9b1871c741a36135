//! Counting requests. They gather in memory, so that a read writes nothing.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use berth_protocol::api::{Limit, UNLIMITED};
use berth_protocol::{Code, Id};

use super::Recount;
use super::quotas::BATCH;
use super::rules::Scope;
use crate::access::Member;
use crate::{Actor, Control, Result};

/// Those that are not stored yet, by organization and user.
#[derive(Default)]
pub(super) struct Requests(Mutex<HashMap<Id, HashMap<Id, u64>>>);

impl Requests {
    fn unstored(&self) -> MutexGuard<'_, HashMap<Id, HashMap<Id, u64>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count(&self, member: &Member) {
        *self
            .unstored()
            .entry(member.organization_id.clone())
            .or_default()
            .entry(member.user_id.clone())
            .or_default() += 1;
    }
}

impl Control {
    pub(super) async fn check_monthly_requests(&self, actor: &Actor, member: &Member) -> Result<()> {
        let rules = &member.rights.rules;
        if rules.monthly_requests == UNLIMITED {
            return Ok(());
        }
        // Read first, so that none is missed while they are being stored.
        let (own, all) = self
            .rates
            .requests
            .unstored()
            .get(&member.organization_id)
            .map_or((0, 0), |users| (users.get(&member.user_id).copied().unwrap_or(0), users.values().sum()));
        for mut reading in self.store.read(actor).read_finite_caps(rules, &[Limit::MaxMonthlyRequests], &[]).await? {
            reading.used =
                reading.used.map(|used| used + if reading.cap.scope == Scope::Organization { all } else { own });
            if reading.used >= Some(reading.cap.most) {
                return Err(reading.refusal(rules, Code::QuotaExceeded, None));
            }
        }
        Ok(())
    }

    /// Only one may run at a time.
    pub(crate) async fn store_requests(&self) -> Result<()> {
        let all = self.rates.requests.unstored().clone();
        for (organization_id, users) in all {
            for batch in Vec::from_iter(users).chunks(BATCH) {
                let mut db = self.store.write(&Actor::BERTH).await?;
                let recount = |(user_id, count): &(Id, u64)| Recount::Requests {
                    organization_id: organization_id.clone(),
                    user_id: user_id.clone(),
                    count: *count,
                };
                db.recounts.extend(batch.iter().map(recount));
                db.commit().await?;
                let mut unstored = self.rates.requests.unstored();
                let users = unstored.entry(organization_id.clone()).or_default();
                batch
                    .iter()
                    .for_each(|(user_id, count)| _ = users.entry(user_id.clone()).and_modify(|left| *left -= count));
                users.retain(|_, left| *left > 0);
                unstored.retain(|_, users| !users.is_empty());
            }
        }
        Ok(())
    }
}
