//! When, whence and how often credentials are used. It is gathered in memory, so that a read writes nothing.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use berth_protocol::{Id, Time};

use super::Credential;
use crate::store::sql;
use crate::{Actor, Control, Result, Visit};

/// A server that is killed forgets this much.
const STORE_EVERY: Duration = Duration::from_secs(5);

#[derive(Clone)]
struct Use {
    at: Time,
    count: u64,
    visit: Visit,
}

#[derive(Default)]
pub(crate) struct Uses {
    unstored: Mutex<HashMap<Id, Use>>,
    storing: tokio::sync::Mutex<()>,
}

impl Uses {
    fn unstored(&self) -> MutexGuard<'_, HashMap<Id, Use>> {
        self.unstored.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, id: &Id, visit: &Visit, requests: u64) {
        let mut unstored = self.unstored();
        let count = unstored.get(id).map_or(0, |known| known.count) + requests;
        unstored.insert(id.clone(), Use { at: Time::now(), count, visit: visit.clone() });
    }

    pub fn last(&self, credential: &Credential) -> Time {
        self.unstored().get(&credential.id).map_or(credential.used_at, |known| known.at.max(credential.used_at))
    }
}

impl Control {
    pub(crate) async fn store_uses_forever(self) {
        loop {
            tokio::time::sleep(STORE_EVERY).await;
            // They stay in memory until it works.
            _ = self.store_uses().await;
        }
    }

    /// Also called before uses are shown or judged, and when the server stops.
    pub async fn store_uses(&self) -> Result<()> {
        let control = self.clone();
        crate::to_the_end(async move {
            let _turn = control.uses.storing.lock().await;
            control.store_requests().await?;
            let batch = control.uses.unstored().clone();
            if batch.is_empty() {
                return Ok(());
            }
            let mut db = control.store.write_access(&Actor::BERTH).await?;
            for (id, Use { at, count, visit }) in &batch {
                db.run(sql!(
                    "UPDATE credentials SET used_at = $2, use_count = use_count + $3, address = $4,
                       client = COALESCE(NULLIF($5, ''), client) WHERE id = $1",
                    id,
                    at,
                    count,
                    visit.address.to_string(),
                    visit.client.to_string(),
                ))
                .await?;
            }
            db.commit().await?;
            control.uses.unstored().retain(|id, known| {
                let stored = batch.get(id);
                known.count -= stored.map_or(0, |stored| stored.count);
                known.count > 0 || stored.is_none_or(|stored| known.at > stored.at)
            });
            Ok(())
        })
        .await
    }
}
