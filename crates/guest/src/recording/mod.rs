//! Recordings: the spools that this guest holds, and handing them over to the server.

mod recorder;
mod spool;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use berth_protocol::frame::{CHUNK_BYTES, Frame};
use berth_protocol::link::{
    FromSpool, GivenSecret, MAX_GIVEN_SECRET_BYTES, MAX_GIVEN_SECRETS, MAX_SPOOLS, Program, Record, SpoolHead, Status,
    ToSpool,
};
use berth_protocol::{Code, Fault, Id};
use futures_util::StreamExt;
pub use recorder::Recorder;
use tokio::sync::{Notify, watch};

use self::spool::Spool;
use crate::link::{Link, Reader, Writer};

/// A little output waits this long for more, which keeps recording off the path of an echo.
const SEND_DELAY: Duration = Duration::from_millis(200);

type Shared = Rc<RefCell<Spool>>;

pub struct Spools {
    all: RefCell<BTreeMap<Id, Shared>>,
    total_bytes: Rc<Cell<usize>>,
    /// The one that was given last stands last. Any program of the machine may print another's.
    secrets: watch::Sender<Vec<GivenSecret>>,
    status: watch::Sender<Status>,
}

impl Spools {
    pub fn new(status: watch::Sender<Status>) -> Self {
        Self { all: RefCell::default(), total_bytes: Rc::default(), secrets: <_>::default(), status }
    }

    /// For every program that starts, recorded or not.
    pub fn learn_secrets(&self, program: &Program) {
        for (name, value) in program.secrets.iter().filter_map(|name| program.env.get_key_value(name)) {
            let secret = GivenSecret { name: name.clone(), value: value.clone() };
            self.secrets.send_if_modified(|secrets| {
                let is_new = secrets.extract_if(.., |known| *known == secret).count() == 0;
                secrets.push(secret);
                let bytes =
                    |secrets: &[GivenSecret]| secrets.iter().map(|it| it.name.len() + it.value.len()).sum::<usize>();
                while secrets.len() > MAX_GIVEN_SECRETS || bytes(secrets) > MAX_GIVEN_SECRET_BYTES {
                    secrets.remove(0);
                }
                is_new
            });
        }
    }

    /// `drained` is woken when there is room again, and when the server ends the recording.
    pub fn start(&self, record: Record, drained: Rc<Notify>) -> Result<Recorder, Fault> {
        if self.all.borrow().len() >= MAX_SPOOLS {
            return Err(Code::LimitReached
                .because(format!("A machine holds at most {MAX_SPOOLS} recordings that are not yet stored.")));
        }
        let id = record.id.clone();
        let spool = Rc::new(RefCell::new(Spool::new(record, self.total_bytes.clone(), drained.clone())));
        self.all.borrow_mut().insert(id.clone(), spool.clone());
        self.status.send_modify(|status| _ = status.recordings.insert(id));
        Ok(Recorder::new(spool, drained))
    }

    pub async fn serve(&self, id: &Id, from: u64, mut link: Link) -> io::Result<()> {
        let spool = self.all.borrow().get(id).cloned();
        let Some(spool) = spool else { return link.writer.refuse(Fault::not_found("recording")).await };
        spool.borrow_mut().heard_at = Some(Instant::now());
        let flushes = Cell::new(0);
        let outcome = tokio::select! {
            sent = self.send(&spool, from, &flushes, &mut link.writer) => sent,
            () = self.receive(&spool, &flushes, &mut link.reader) => Ok(()),
        };
        spool.borrow_mut().heard_at = None;
        outcome
    }

    async fn send(&self, spool: &Shared, from: u64, flushes: &Cell<usize>, writer: &mut Writer) -> io::Result<()> {
        let (mut position, grown) = {
            let spool = spool.borrow();
            (from.clamp(spool.confirmed, spool.end), spool.grown.clone())
        };
        let mut secrets = self.secrets.subscribe();
        let head = SpoolHead { from: position, secrets: secrets.borrow_and_update().clone() };
        writer.reply(Ok(head)).await?;
        loop {
            let (asked, until, has_ended) = (flushes.take(), spool.borrow().end, spool.borrow().has_ended);
            while position < until {
                if position < spool.borrow().confirmed {
                    // Another server has taken over.
                    return Ok(());
                }
                let piece = spool.borrow().at(position).to_vec();
                if secrets.has_changed().unwrap_or(false) {
                    let secrets = secrets.borrow_and_update().clone();
                    writer.send(Frame::message(&FromSpool::Secrets { secrets })).await?;
                }
                position += piece.len() as u64;
                spool.borrow_mut().sent = position;
                writer.send(Frame::data(piece)).await?;
                spool.borrow_mut().heard_at = Some(Instant::now());
            }
            if has_ended {
                writer.send(Frame::message(&FromSpool::Ended)).await?;
                return std::future::pending().await;
            }
            for _ in 0..asked {
                writer.send(Frame::message(&FromSpool::CaughtUp)).await?;
            }
            let is_due =
                |bytes: usize| spool.borrow().unsent() >= bytes || spool.borrow().has_ended || flushes.get() > 0;
            spool.borrow_mut().sent = position;
            if !is_due(1) {
                grown.notified().await;
            }
            if !is_due(CHUNK_BYTES) {
                _ = tokio::time::timeout(SEND_DELAY, grown.notified()).await;
            }
        }
    }

    async fn receive(&self, spool: &Shared, flushes: &Cell<usize>, reader: &mut Reader) {
        while let Some(Ok(frame)) = reader.next().await {
            let spool = &mut *spool.borrow_mut();
            match frame.parse() {
                Ok(ToSpool::Confirm { offset }) => {
                    spool.heard_at = Some(Instant::now());
                    spool.erase(offset);
                }
                Ok(ToSpool::Flush) => {
                    flushes.update(|count| count + 1);
                    spool.grown.notify_waiters();
                }
                Ok(ToSpool::Stop) => spool.finish(None),
                Ok(ToSpool::Forget) => {
                    spool.finish(None);
                    spool.erase(u64::MAX);
                    self.all.borrow_mut().remove(&spool.record.id);
                    return self.status.send_modify(|status| _ = status.recordings.remove(&spool.record.id));
                }
                Ok(ToSpool::Unknown) | Err(_) => {}
            }
        }
    }
}
