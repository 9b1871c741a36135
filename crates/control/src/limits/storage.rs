//! Storage grows without a request, so it is measured in the background, and checked against the last totals.

use std::time::Duration;

use berth_protocol::api::{Limit, MachineState};
use berth_protocol::{Code, Fault, Id, Time};

use crate::access::Ownership;
use crate::jobs::{Kind, Subject};
use crate::machines::MachineRecord;
use crate::settings::MEASURE_SECONDS;
use crate::store::{Db, sql};
use crate::{Actor, Control, Result};

impl Db<'_> {
    /// For a machine that has started, and may write to its volumes from now on.
    pub async fn watch_volumes(&mut self, record: &MachineRecord) -> Result<()> {
        for volume in record.volumes.iter().filter(|volume| !volume.is_read_only) {
            self.measure_soon(Subject { id: &volume.id, ..record.subject() }).await?;
        }
        Ok(())
    }

    async fn measure_soon(&mut self, volume: Subject<'_>) -> Result<()> {
        let pause = Duration::from_secs(self.settings().await?.get(&MEASURE_SECONDS));
        self.enqueue_by(Kind::MeasureVolume, volume, Time::now() + pause).await
    }

    /// For a request that is about to send bytes into a user's storage.
    pub async fn check_storage(&mut self, organization_id: &Id, owner_id: &Id) -> Result<()> {
        let rules = self.rules_as_of(0, organization_id, owner_id).await?;
        let readings = self.read_finite_caps(&rules, &[Limit::MaxStorage], &[]).await?;
        let Some(full) = readings.iter().find(|reading| reading.used >= Some(reading.cap.most)) else { return Ok(()) };
        Err(Fault {
            retry_after: Some(self.settings().await?.get(&MEASURE_SECONDS)),
            ..full.refusal(&rules, Code::StorageExceeded, None)
        })
    }
}

impl Control {
    /// Runs again for as long as a machine may write to it, and once after that.
    pub(crate) async fn measure_volume(&self, id: &Id, node_id: &Id) -> Result<()> {
        let mut db = self.store.read(&Actor::BERTH);
        let Some(volume) = db.volume(id).await? else { return Ok(()) };
        let Ownership { organization_id, owner_id, .. } = crate::access::Object::ownership(&volume);
        let writers = sql!(
            "SELECT 1 FROM machines WHERE owner_id = $1 AND state = $3 AND replace(volumes, $2, '') <> volumes",
            owner_id,
            id,
            MachineState::Running
        );
        let (is_in_use, bytes) = (db.exists(writers).await?, self.runtime(node_id).await?.volume_usage(id).await?);
        let mut db = self.store.write(&Actor::BERTH).await?;
        if is_in_use {
            db.measure_soon(Subject { id, organization_id: &organization_id, node_id }).await?;
        }
        db.set_volume_size(id, bytes).await?;
        db.commit().await
    }
}
