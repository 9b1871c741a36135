//! Collectors: one task for each running recording, which takes its spool from the guest. The guest erases only what
//! is confirmed as stored, so a collector can die at any step and another go on.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use berth_protocol::api::MachineState;
use berth_protocol::frame::{Frame, Kind};
use berth_protocol::link::{FromSpool, MAX_SPOOLS, Request, SpoolHead, ToSpool};
use berth_protocol::{Code, Id, Time};
use berth_recording::Shapes;
use berth_runtime::link;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until, timeout};

use super::intake::{Intake, Step};
use super::record::RecordingRecord;
use crate::access::{Object, Permission, authorize};
use crate::store::{from_row, sql};
use crate::{Actor, Control, GuestLink, Result};

/// What has come is stored after this long, or once it is this much.
const STORE_AFTER: Duration = Duration::from_secs(5);
const BATCH_BYTES: usize = 1 << 20;
/// Until then, a guest that does not know a recording may not have been told yet.
const OPENING_TIME: Duration = Duration::from_secs(60);
/// The first and the longest pause before a collector tries again.
const RETRY: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(15)];
/// How long a reader waits for the newest output, and a stop for the last.
const READ_PATIENCE: Duration = Duration::from_secs(2);
const STOP_PATIENCE: Duration = Duration::from_secs(10);
/// Past this many waiting, a caller waits for room.
const MAX_ORDERS: usize = 64;

#[derive(Default)]
pub(crate) struct Collectors {
    /// By machine and recording, so that a guest cannot get in the way of another's.
    running: Mutex<HashMap<Id, HashMap<Id, mpsc::Sender<Order>>>>,
    pub(super) shapes: tokio::sync::Mutex<Option<(Vec<String>, Arc<Shapes>)>>,
}

impl Collectors {
    fn running(&self) -> MutexGuard<'_, HashMap<Id, HashMap<Id, mpsc::Sender<Order>>>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// `Flush` or `Stop`. The sender is dropped once that is done.
struct Order(ToSpool, oneshot::Sender<()>);

struct Collector {
    control: Control,
    machine_id: Id,
    id: Id,
    orders: mpsc::Receiver<Order>,
    /// Those that the guest has not answered. They are sent again over a new link.
    waiting: VecDeque<Order>,
    has_met_spool: bool,
}

struct Running {
    id: Id,
    machine_id: Id,
}

from_row!(Running: id, machine_id);

async fn ask(collector: Option<mpsc::Sender<Order>>, order: ToSpool, patience: Duration) -> Result<()> {
    let (done, is_done) = oneshot::channel();
    let asked = async {
        _ = collector?.send(Order(order, done)).await;
        is_done.await.ok()
    };
    let late = |_| Code::Unavailable.because("The machine has not handed over its recording yet. It will when it can.");
    timeout(patience, asked).await.map(drop).map_err(late)
}

impl Control {
    /// Starts a collector unless there is one. A machine that has too many gets the others as those end.
    pub(crate) fn collect(&self, machine_id: &Id, id: &Id) {
        self.collector(machine_id, id);
    }

    fn collector(&self, machine_id: &Id, id: &Id) -> Option<mpsc::Sender<Order>> {
        let mut running = self.collectors.running();
        let of_machine = running.entry(machine_id.clone()).or_default();
        if !of_machine.contains_key(id) && of_machine.len() < 2 * MAX_SPOOLS {
            let (sender, orders) = mpsc::channel(MAX_ORDERS);
            of_machine.insert(id.clone(), sender);
            let (control, machine_id, id) = (self.clone(), machine_id.clone(), id.clone());
            tokio::spawn(
                Collector { control, machine_id, id, orders, waiting: VecDeque::new(), has_met_spool: false }.run(),
            );
        }
        of_machine.get(id).cloned()
    }

    /// Also of those whose machine has gone while no server looked.
    pub(crate) async fn collect_running_recordings(&self) -> Result<()> {
        let select = sql!(
            "SELECT recordings.id, recordings.machine_id FROM recordings LEFT JOIN machines ON machines.id = recordings.machine_id
               LEFT JOIN nodes ON nodes.id = node_id
             WHERE ended_at IS NULL AND recordings.machine_id IS NOT NULL AND (nodes.id IS NULL OR $1 IN (nodes.id, server_id))",
            self.own_id()
        );
        self.store
            .read(&Actor::BERTH)
            .all(select)
            .await?
            .iter()
            .for_each(|Running { id, machine_id }| self.collect(machine_id, id));
        Ok(())
    }

    /// The record once all that the guest has now is stored, if the guest answers soon.
    pub(super) async fn caught_up(&self, record: RecordingRecord) -> Result<RecordingRecord> {
        let Some(machine_id) = record.recording.machine_id.as_ref().filter(|_| record.recording.ended_at.is_none())
        else {
            return Ok(record);
        };
        _ = ask(self.collector(machine_id, record.id()), ToSpool::Flush, READ_PATIENCE).await;
        Ok(self.store.read(&Actor::BERTH).recording(record.id().as_str()).await?.unwrap_or(record))
    }

    pub(super) async fn stop_collecting(&self, machine_id: &Id, id: &Id) -> Result<()> {
        ask(self.collector(machine_id, id), ToSpool::Stop, STOP_PATIENCE).await
    }

    /// Before a guest is ended, with all that it still holds.
    pub(crate) async fn drain_recordings(&self, machine_id: &Id) {
        let select = sql!("SELECT id AS value FROM recordings WHERE machine_id = $1 AND ended_at IS NULL", machine_id);
        let ids: Vec<Id> = self.store.read(&Actor::BERTH).all(select).await.unwrap_or_default();
        futures_util::future::join_all(ids.iter().map(|id| self.stop_collecting(machine_id, id))).await;
    }
}

impl Collector {
    async fn run(mut self) {
        let mut pause = RETRY[0];
        loop {
            let started_at = Instant::now();
            let Err(fault) = Box::pin(self.collect()).await else { break };
            tracing::debug!(recording = %self.id, "a recording will be collected again: {fault}");
            pause = if started_at.elapsed() > RETRY[1] { RETRY[0] } else { (pause * 2).min(RETRY[1]) };
            // A reader who has given up makes do with what is stored. A stop still holds.
            self.waiting.retain(|Order(order, done)| matches!(order, ToSpool::Stop) || !done.is_closed());
            self.waiting.truncate(MAX_ORDERS);
            tokio::time::sleep(RETRY[0]).await;
            self.waiting.extend(timeout(pause - RETRY[0], self.orders.recv()).await.ok().flatten());
        }
        let mut running = self.control.collectors.running();
        if running
            .get_mut(&self.machine_id)
            .is_some_and(|of_machine| of_machine.remove(&self.id).is_some() && of_machine.is_empty())
        {
            running.remove(&self.machine_id);
        }
    }

    /// Returns `Ok` when the recording is over.
    async fn collect(&mut self) -> Result<()> {
        let (control, mut db) = (self.control.clone(), self.control.store.read(&Actor::BERTH));
        let is_running_here = |it: &RecordingRecord| {
            it.recording.ended_at.is_none() && it.recording.machine_id.as_ref() == Some(&self.machine_id)
        };
        let (record, machine) =
            (db.recording(self.id.as_str()).await?.filter(is_running_here), db.machine(&self.machine_id).await?);
        let is_down =
            machine.as_ref().is_none_or(|it| matches!(it.machine.state, MachineState::Stopped | MachineState::Failed));
        let request =
            Request::Spool { id: self.id.clone(), from: record.as_ref().map_or(0, |record| record.position.offset) };
        let opened = async {
            control.connect::<SpoolHead>(&authorize(&Actor::BERTH, Permission::TerminalWatch, machine)?, request).await
        };
        let (record, is_whole, link) = match (record, opened.await) {
            (None, opened) => (None, false, opened.ok().map(|(_, link)| link)),
            (Some(record), Ok((head, mut link))) => {
                self.has_met_spool = true;
                (Some(self.follow(record, head, &mut link).await?), true, Some(link))
            }
            (Some(record), Err(fault)) => {
                let is_due = self.has_met_spool || Time::now().since(record.recording.created_at) > OPENING_TIME;
                let is_lost = is_down || (is_due && matches!(fault.code, Code::NotFound | Code::MachineNotRunning));
                if !is_lost {
                    return Err(fault);
                }
                (Some(record), false, None)
            }
        };
        if let Some(record) = record {
            let mut db = control.store.write(&Actor::BERTH).await?;
            control.end_recording(&mut db, "recording.ended", &record, is_whole).await?;
            db.commit().await?;
        }
        if let Some(mut link) = link {
            link.writer.send(Frame::message(&ToSpool::Forget)).await?;
            // The guest hangs up when it has.
            _ = timeout(READ_PATIENCE, async { while link.reader.next().await.is_ok() {} }).await;
        }
        Ok(())
    }

    /// Returns once the last entry is stored.
    async fn follow(
        &mut self,
        record: RecordingRecord,
        head: SpoolHead,
        link: &mut GuestLink,
    ) -> Result<RecordingRecord> {
        let (mut intake, mut store_at) = (Intake::new(self.control.clone(), record, head).await?, None);
        for Order(order, _) in &self.waiting {
            link.writer.send(Frame::message(order)).await?;
        }
        loop {
            let frame = tokio::select! {
                frame = link.reader.next() => Some(frame),
                Some(order) = self.orders.recv(), if self.waiting.len() < MAX_ORDERS => {
                    let message = Frame::message(&order.0);
                    self.waiting.push_back(order);
                    link.writer.send(message).await?;
                    continue;
                }
                Some(()) = async { sleep_until(store_at?).await; Some(()) } => None,
            };
            let step = match frame {
                None => Step::Flush,
                // The guest may be gone for good, and this is all that is left.
                Some(Err(fault)) => return intake.store(Step::Flush).await.and(Err(fault)),
                Some(Ok(frame)) if frame.kind == Kind::Data => {
                    intake.unread.extend_from_slice(&frame.payload);
                    store_at.get_or_insert_with(|| Instant::now() + STORE_AFTER);
                    if intake.unread.len() < BATCH_BYTES {
                        continue;
                    }
                    Step::Batch
                }
                Some(Ok(frame)) => match link::parse(&frame)? {
                    FromSpool::Ended => return intake.store(Step::Last).await.map(|intake| intake.record),
                    FromSpool::CaughtUp => {
                        match self.waiting.iter().position(|order| matches!(order.0, ToSpool::Flush)) {
                            Some(index) => Step::FlushFor(index),
                            None => continue,
                        }
                    }
                    FromSpool::Secrets { secrets } => {
                        intake.set_secrets(&secrets);
                        continue;
                    }
                    FromSpool::Unknown => continue,
                },
            };
            intake = intake.store(step).await?;
            store_at = matches!(step, Step::Batch).then(|| Instant::now() + STORE_AFTER);
            if let Step::FlushFor(index) = step {
                self.waiting.remove(index);
            }
            link.writer.send(Frame::message(&ToSpool::Confirm { offset: intake.record.position.offset })).await?;
        }
    }
}
