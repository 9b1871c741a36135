//! Turns events into work: deliveries, notifications, plugins' calls and the figures of dashboards.
//!
//! The work and the place in the log are one commit, so each event is taken once, whichever server takes it or dies.

use std::time::Duration;

use berth_protocol::api::Outcome;

use super::{BATCH, EventRecord};
use crate::access::KEEPER;
use crate::store::sql;
use crate::{Actor, Control, Result};

/// Events come in bursts, and whoever has caused them may be waiting for the database's next write.
const GATHER: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(2);

impl Control {
    pub(crate) async fn fan_out_forever(self) {
        loop {
            let mut news = self.feed.all_events();
            match self.fan_out().await {
                Ok(true) => {}
                Ok(false) => {
                    _ = news.recv().await;
                    tokio::time::sleep(GATHER).await;
                }
                Err(fault) => {
                    tracing::warn!("events could not be passed on: {fault}");
                    tokio::time::sleep(RETRY).await;
                }
            }
        }
    }

    /// Says whether more are waiting.
    async fn fan_out(&self) -> Result<bool> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        let place = db.one(sql!("UPDATE fan_out SET event_id = event_id RETURNING event_id AS value")).await?;
        let mut records: Vec<EventRecord> = db.events_after(place).await?;
        let Some(last) = records.last() else { return Ok(false) };
        db.run(sql!("UPDATE fan_out SET event_id = $1", last.event.id)).await?;
        let has_more = records.len() as u64 == BATCH;
        records.retain(|it| it.event.result == Outcome::Ok && it.ownership.owner_id.as_ref() != Some(&KEEPER));
        self.queue_deliveries(&mut db, &records).await?;
        db.queue_for_plugins(&records).await?;
        for record in &records {
            let start = db.note_start(record).await?;
            Box::pin(self.notify_of(&mut db, record, start)).await?;
        }
        db.commit().await.map(|()| has_more)
    }
}
