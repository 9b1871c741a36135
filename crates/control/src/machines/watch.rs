//! Follows a sandbox for as long as its guest lives: the guest's status, what it uses, and the limits that it meets.

use std::time::{Duration, Instant};

use berth_protocol::Time;
use berth_protocol::api::{Machine, Sample, Usage};
use berth_protocol::link::{MAX_SPOOLS, MAX_TERMINALS, Request, Status};
use berth_runtime::{Counters, link};
use serde_json::json;
use tokio_util::task::AbortOnDropHandle;

use super::{Change, MachineRecord};
use crate::access::{Allowed, Permission};
use crate::jobs::Kind;
use crate::{Actor, Control, GuestLink, Result};

/// Keeps a guest that dies at once from being started in a tight loop.
const RESTART_DELAY: Duration = Duration::from_millis(250);
/// A guest that reports more, or more often, lies or floods.
const MAX_REPORTED_TERMINALS: usize = 4 * MAX_TERMINALS;
const STATUSES_PER_MINUTE: u64 = 1200;
const SAMPLE_EVERY: Duration = Duration::from_secs(2);
/// A machine that uses no CPU, and that nobody looks at, is left alone for this much longer.
const IDLE_PAUSE: Duration = Duration::from_secs(8);
const KEPT_SAMPLES: usize = 150;
/// Measuring the disk takes at most one part in this many of the time.
const DISK_SHARE: u32 = 20;
/// A machine that was stopped for its disk may start again and grow by this much, which is enough to clean up.
const DISK_SLACK_BYTES: u64 = 1 << 20;

/// What the next sample is compared with.
struct Sampler {
    at: Instant,
    cpu_time: Option<Duration>,
    disk_bytes: Option<u64>,
    /// The workload has run since the disk was measured.
    may_have_written: bool,
    measure_at: Instant,
}

impl Control {
    pub(super) async fn start_watching(&self, record: Allowed<MachineRecord>) -> Result<()> {
        let (status, link) = self.connect(&record, Request::Watch).await?;
        let (control, presence) = (self.clone(), self.presence(&record.machine.id));
        let watch = async move {
            let mut last = Status::default();
            tokio::select! {
                () = control.follow_status(&record, &mut last, status, link) => {}
                () = control.sample_forever(&record.machine) => {}
            }
            if let Err(fault) = control.look_again(&record).await {
                tracing::warn!(machine = %record.machine.id, "a guest was lost, and is left to the reconciler: {fault}");
            }
        };
        presence.details().watcher = Some(AbortOnDropHandle::new(tokio::spawn(watch)));
        Ok(())
    }

    /// Returns when the stream ends. `last` is the status that the rows last agreed with.
    pub(crate) async fn follow_status(
        &self,
        record: &Allowed<MachineRecord>,
        last: &mut Status,
        mut status: Status,
        mut link: GuestLink,
    ) {
        while status.terminals.len() <= MAX_REPORTED_TERMINALS
            && status.recordings.len() <= MAX_SPOOLS
            && Box::pin(self.adopt_terminal_states(record, last, &status)).await.is_ok()
        {
            if let Err(wait) = self.buckets.take(record.machine.id.as_str(), STATUSES_PER_MINUTE) {
                tokio::time::sleep(wait).await;
            }
            let next = link.reader.next().await.and_then(|frame| link::parse(&frame));
            *last = status;
            let Ok(next) = next else { return };
            status = next;
        }
    }

    pub(super) async fn look_again(&self, record: &MachineRecord) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.enqueue(Kind::ConvergeMachine, record.subject(), Time::now() + RESTART_DELAY).await?;
        db.commit().await
    }

    async fn sample_forever(&self, machine: &Machine) {
        let (presence, now) = (self.presence(&machine.id), Instant::now());
        let mut sampler =
            Sampler { at: now, cpu_time: None, disk_bytes: None, may_have_written: true, measure_at: now };
        loop {
            tokio::time::sleep(SAMPLE_EVERY).await;
            if presence.is_asleep() || self.sample(machine, &mut sampler).await != Ok(true) {
                _ = tokio::time::timeout(IDLE_PAUSE, presence.stirred.notified()).await;
            }
        }
    }

    /// Says whether the workload has run since the last sample.
    async fn sample(&self, machine: &Machine, sampler: &mut Sampler) -> Result<bool> {
        let (id, counters, now) = (&machine.id, self.read_counters(machine).await?, Instant::now());
        let used = counters.cpu_time.zip(sampler.cpu_time).map(|(total, before)| total.saturating_sub(before));
        let (cpu, has_run) = (used.map(|used| used.div_duration_f64(now - sampler.at)), used != Some(Duration::ZERO));
        (sampler.at, sampler.cpu_time) = (now, counters.cpu_time);
        sampler.may_have_written |= has_run;
        let mut limit = None;
        if sampler.may_have_written
            && now >= sampler.measure_at
            && let Some(record) = self.store.read(&Actor::BERTH).machine(id).await?
        {
            sampler.disk_bytes = Some(self.runtime(&machine.node_id).await?.disk_usage(&record.spec()).await?);
            (sampler.may_have_written, sampler.measure_at) = (false, now + now.elapsed() * DISK_SHARE);
            limit = Some(record.machine.disk);
        }
        let Counters { memory_bytes, processes, .. } = counters;
        let excused = {
            let presence = self.presence(id);
            let mut details = presence.details();
            let samples = &mut details.usage.samples;
            samples.drain(..samples.len().saturating_sub(KEPT_SAMPLES - 1));
            samples.push(Sample { time: Time::now(), cpu, memory_bytes, processes, disk_bytes: sampler.disk_bytes });
            details.excused_disk_bytes
        };
        self.hint(id);
        if let Some(limit) =
            limit.filter(|limit| sampler.disk_bytes > Some(limit.bytes.max(excused).saturating_add(DISK_SLACK_BYTES)))
        {
            let reason =
                format!("It wrote more than its disk limit of {limit}. Raise that, or start it and delete files.");
            self.ask_for(&Actor::BERTH, id, Change::Stop, Some(reason)).await?;
        }
        Ok(has_run)
    }

    /// Also reports the limits that the workload has run into since they were last read.
    pub(super) async fn read_counters(&self, Machine { id, node_id, .. }: &Machine) -> Result<Counters> {
        let counters = self.runtime(node_id).await?.counters(id).await?;
        let news = {
            let presence = self.presence(id);
            let usage = &mut presence.details().usage;
            let rise = |known: &mut u64, total: u64| total.saturating_sub(std::mem::replace(known, total));
            [
                ("machine.out_of_memory", rise(&mut usage.memory_kills, counters.memory_kills)),
                ("machine.out_of_processes", rise(&mut usage.refused_processes, counters.refused_processes)),
            ]
        };
        for (kind, count) in news.into_iter().filter(|(_, count)| *count > 0) {
            if let Some(record) = self.store.read(&Actor::BERTH).machine(id).await? {
                self.record_use(&Actor::BERTH, kind, &record, json!({ "name": record.machine.name, "count": count }))
                    .await?;
            }
        }
        Ok(counters)
    }

    pub async fn machine_usage(&self, actor: &Actor, reference: &str) -> Result<Usage> {
        let presence =
            self.presence(&self.store.read(actor).find_machine(reference, Permission::MachineRead).await?.machine.id);
        presence.stirred.notify_one();
        Ok(presence.details().usage.clone())
    }
}
