//! One channel: its two windows, its requests and its end.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use berth_carrier::pipe::{Drain, PIECE_BYTES, Source};
use berth_protocol::wire::{Fields, Packet, malformed};
use bytes::{Bytes, BytesMut};
use tokio::sync::Notify;

use crate::Request;
use crate::message::*;
use crate::transport::Writer;

/// What a client may send before any of it is taken.
pub(crate) const WINDOW_BYTES: usize = 1 << 20;
pub(crate) const DATA_BYTES: usize = 32 << 10;
/// Of the requests that nobody has taken yet.
const MAX_REQUEST_BYTES: usize = 512 << 10;
const STDERR: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The client closed the channel or said goodbye.
    Closed,
    Lost,
}

#[derive(Default)]
pub(crate) struct Status {
    /// The client's number for it, and its largest packet of data.
    pub peer: Option<(u32, usize)>,
    /// What may still be sent.
    room: usize,
    input: BytesMut,
    /// Received, and not yet given back to the client's window.
    owed: usize,
    has_eof: bool,
    /// Each with its size, and whether it wants a reply.
    requests: VecDeque<(Request, usize, bool)>,
    request_bytes: usize,
    pub end: Option<End>,
}

impl Status {
    /// Reads what a client says when it opens a channel or agrees to one.
    pub fn meet(&mut self, fields: &mut Fields) -> io::Result<()> {
        let (number, room, largest) = (fields.u32()?, fields.u32()?, fields.u32()?);
        (self.peer, self.room) = (Some((number, (largest as usize).clamp(1, DATA_BYTES))), room as usize);
        Ok(())
    }

    pub fn on_packet(&mut self, kind: u8, mut fields: Fields) -> io::Result<()> {
        match kind {
            CHANNEL_OPEN_CONFIRMATION if self.peer.is_none() => self.meet(&mut fields)?,
            CHANNEL_WINDOW_ADJUST => self.room = self.room.saturating_add(fields.u32()? as usize),
            CHANNEL_DATA => {
                let data = fields.bytes()?;
                self.owed += data.len();
                if self.owed > WINDOW_BYTES {
                    return Err(malformed("the client has sent more than its window"));
                }
                self.input.extend_from_slice(data);
            }
            CHANNEL_EOF => self.has_eof = true,
            CHANNEL_REQUEST => {
                let (size, name, wants_reply) = (fields.0.len() + size_of::<Request>(), fields.text()?, fields.flag()?);
                self.requests.push_back((
                    Request::read(name, &mut fields).unwrap_or(Request::Other),
                    size,
                    wants_reply,
                ));
                self.request_bytes += size;
                if self.request_bytes > MAX_REQUEST_BYTES {
                    return Err(malformed("too many requests wait"));
                }
            }
            CHANNEL_CLOSE | CHANNEL_OPEN_FAILURE => self.end = Some(End::Closed),
            _ => {}
        }
        Ok(())
    }
}

pub(crate) struct State {
    pub takes_requests: bool,
    status: Mutex<Status>,
    changed: Notify,
    writer: Arc<tokio::sync::Mutex<Writer>>,
    /// Changes only under the writer's lock, so nothing follows the close.
    has_closed: AtomicBool,
}

impl State {
    pub fn new(status: Status, takes_requests: bool, writer: Arc<tokio::sync::Mutex<Writer>>) -> Arc<Self> {
        Self { takes_requests, status: status.into(), changed: Notify::new(), writer, has_closed: false.into() }.into()
    }

    fn look<T>(&self, act: impl FnOnce(&mut Status) -> T) -> T {
        act(&mut self.status.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn change<T>(&self, change: impl FnOnce(&mut Status) -> T) -> T {
        let outcome = self.look(change);
        self.changed.notify_waiters();
        outcome
    }

    pub async fn until<T>(&self, mut take: impl FnMut(&mut Status) -> Option<T>) -> T {
        loop {
            let changed = self.changed.notified();
            match self.look(&mut take) {
                Some(taken) => return taken,
                None => changed.await,
            }
        }
    }

    /// `write` gets the start of a packet, and the largest size of data.
    async fn write(
        &self,
        kind: u8,
        write: impl FnOnce(&mut Writer, Packet, usize) -> io::Result<()>,
    ) -> io::Result<()> {
        let (number, largest) = self.look(|status| status.peer).ok_or(ErrorKind::BrokenPipe)?;
        let mut writer = self.writer.lock().await;
        if self.has_closed.fetch_or(matches!(kind, CHANNEL_CLOSE | CHANNEL_OPEN_FAILURE), Ordering::Relaxed) {
            return Err(ErrorKind::BrokenPipe.into());
        }
        write(&mut writer, Packet::new(kind).u32(number), largest)?;
        writer.flush().await
    }

    pub async fn send(&self, kind: u8, rest: Packet) -> io::Result<()> {
        self.write(kind, |writer, head, _| writer.queue(&head, &rest.0)).await
    }
}

/// Closes the channel when its last part is dropped.
struct Held(Arc<State>);

impl Drop for Held {
    fn drop(&mut self) {
        if let (state, Ok(runtime)) = (self.0.clone(), tokio::runtime::Handle::try_current()) {
            runtime.spawn(async move { state.send(CHANNEL_CLOSE, Packet::default()).await });
        }
    }
}

pub struct Channel {
    pub input: Input,
    pub output: Output,
}

impl Channel {
    pub(crate) fn new(state: Arc<State>) -> Self {
        let held = Arc::new(Held(state));
        Self { input: Input(held.clone()), output: Output(held) }
    }
}

/// The client's data. What came before a close is still given.
pub struct Input(Arc<Held>);

impl Source for Input {
    async fn next_piece(&mut self) -> io::Result<Option<Bytes>> {
        let state = &self.0.0;
        let taken = state.look(|status| {
            let taken = Some(status.owed - status.input.len()).filter(|taken| *taken >= WINDOW_BYTES / 8)?;
            status.owed -= taken;
            Some(taken)
        });
        if let Some(taken) = taken {
            _ = state.send(CHANNEL_WINDOW_ADJUST, Packet::default().u32(taken as u32)).await;
        }
        let take = |status: &mut Status| match status.input.len() {
            0 if status.has_eof => Some(Ok(None)),
            0 => status.end.map(|_| Err(ErrorKind::ConnectionReset.into())),
            count => Some(Ok(Some(status.input.split_to(count.min(PIECE_BYTES)).freeze()))),
        };
        state.until(take).await
    }

    async fn gone(&mut self) {
        self.0.0.until(|status| status.end).await;
    }
}

/// Everything else about a channel.
#[derive(Clone)]
pub struct Output(Arc<Held>);

impl Output {
    /// Waits for room in the client's window.
    pub async fn write(&self, mut bytes: &[u8], is_error: bool) -> io::Result<()> {
        while !bytes.is_empty() {
            let reserve = |status: &mut Status| {
                let count = status.room.min(bytes.len()).min(PIECE_BYTES);
                status.room -= count;
                if status.end.is_some() { Some(None) } else { (count > 0).then_some(Some(count)) }
            };
            let (now, rest) = bytes.split_at(self.0.0.until(reserve).await.ok_or(ErrorKind::BrokenPipe)?);
            let write = |writer: &mut Writer, head: Packet, largest: usize| {
                let head = if is_error { head.u32(STDERR) } else { head };
                now.chunks(largest).try_for_each(|data| writer.queue(&head.clone().u32(data.len() as u32), data))
            };
            self.0.0.write(if is_error { CHANNEL_EXTENDED_DATA } else { CHANNEL_DATA }, write).await?;
            bytes = rest;
        }
        Ok(())
    }

    /// Ends the output with a program's exit code.
    pub async fn exit(&self, code: u32) -> io::Result<()> {
        self.0.0.send(CHANNEL_REQUEST, Packet::default().bytes("exit-status").flag(false).u32(code)).await?;
        self.0.0.send(CHANNEL_EOF, Packet::default()).await
    }

    pub fn end(&self) -> Option<End> {
        self.0.0.look(|status| status.end)
    }

    pub async fn ended(&self) -> End {
        self.0.0.until(|status| status.end).await
    }

    /// Also says whether it wants a [`Self::reply`]. It never returns once the channel has ended.
    pub async fn next_request(&self) -> (Request, bool) {
        let take = |status: &mut Status| {
            let (request, size, wants_reply) = status.requests.pop_front()?;
            status.request_bytes -= size;
            Some((request, wants_reply))
        };
        self.0.0.until(take).await
    }

    pub async fn reply(&self, is_granted: bool) -> io::Result<()> {
        self.0.0.send(if is_granted { CHANNEL_SUCCESS } else { CHANNEL_FAILURE }, Packet::default()).await
    }
}

impl Drain for Output {
    async fn put(&mut self, piece: Option<Bytes>) -> io::Result<()> {
        match piece {
            Some(bytes) => self.write(&bytes, false).await,
            None => self.0.0.send(CHANNEL_EOF, Packet::default()).await,
        }
    }
}
