//! Grows a busy sandbox and shrinks a quiet one, as its template says. It asks as the owner would, so their limits hold.

use std::time::Duration;

use berth_protocol::api::{Machine, MachineState, UpdateMachine};
use berth_protocol::{Cpu, Id, Memory, Time};

use super::MachineRecord;
use crate::access::Sponsor;
use crate::jobs::Kind;
use crate::store::Db;
use crate::templates::recipe::thresholds;
use crate::{Actor, Control, Result};

impl Db<'_> {
    pub(super) async fn schedule_sizing(&mut self, record: &MachineRecord) -> Result<()> {
        let Some(autosize) = record.machine.options.template.as_ref().and_then(|template| template.autosize.as_ref())
        else {
            return Ok(());
        };
        let [.., cool_down] = thresholds(autosize);
        self.enqueue(Kind::SizeMachine, record.subject(), Time::now() + Duration::from_secs(cool_down)).await
    }
}

impl Control {
    /// Of its CPU and of its memory, on average over this long. `None` while there is no sample.
    pub(crate) fn percent_used(&self, machine: &Machine, window: Duration) -> [Option<u64>; 2] {
        let mut samples = self.presence(&machine.id).details().usage.samples.clone();
        samples.retain(|sample| sample.time > Time::now() - window);
        let mean = |shares: Vec<f64>| {
            (!shares.is_empty()).then(|| (shares.iter().sum::<f64>() * 100.0 / shares.len() as f64) as u64)
        };
        [
            mean(samples.iter().filter_map(|sample| Some(sample.cpu? * 1000.0 / machine.cpu.millis as f64)).collect()),
            mean(
                samples
                    .iter()
                    .filter_map(|sample| Some(sample.memory_bytes? as f64 / machine.memory.bytes as f64))
                    .collect(),
            ),
        ]
    }

    pub(crate) async fn size_machine(&self, id: &Id) -> Result<()> {
        let found = self.store.read(&Actor::BERTH).machine(id).await?;
        let Some(record) = found.filter(|record| !record.is_deleted && record.machine.state == MachineState::Running)
        else {
            return Ok(());
        };
        let machine = &record.machine;
        let Some(autosize) = machine.options.template.as_ref().and_then(|template| template.autosize.as_ref()) else {
            return Ok(());
        };
        let [grow, shrink, cool_down] = thresholds(autosize);
        let next = |percent: Option<u64>, size: u64, min: Option<u64>, max: Option<u64>| match (percent?, max?) {
            (percent, max) if percent > grow && size < max => Some((size * 2).min(max)),
            (percent, _) if percent < shrink && size > min? => Some((size / 2).max(min?)),
            _ => None,
        };
        let ([of_cpu, of_memory], (millis, bytes)) = (
            self.percent_used(machine, Duration::from_secs(cool_down)),
            (|cpu: Cpu| cpu.millis, |memory: Memory| memory.bytes),
        );
        let cpu = next(of_cpu, machine.cpu.millis, autosize.min_cpu.map(millis), autosize.max_cpu.map(millis))
            .map(|millis| Cpu { millis });
        let memory =
            next(of_memory, machine.memory.bytes, autosize.min_memory.map(bytes), autosize.max_memory.map(bytes))
                .map(|bytes| Memory { bytes });
        // One by one, so that a limit on one does not hold back the other.
        let wishes = [
            cpu.map(|_| UpdateMachine { cpu, ..<_>::default() }),
            memory.map(|_| UpdateMachine { memory, ..<_>::default() }),
        ];
        for wish in wishes.into_iter().flatten() {
            let owner = self
                .act_for(&Sponsor::user(&record.organization_id, &machine.owner_id), "its template's autosize")
                .await;
            let changed = match owner {
                Ok(owner) => self.update_machine(&owner, id.as_str(), wish).await.map(drop),
                Err(fault) => Err(fault),
            };
            changed.unwrap_or_else(|fault| tracing::debug!(machine = %id, "a sandbox keeps its size: {fault}"));
        }
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.schedule_sizing(&record).await?;
        db.commit().await
    }
}
