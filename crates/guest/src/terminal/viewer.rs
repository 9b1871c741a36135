//! One viewer's place in the stream, and what it is sent next.

use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use berth_protocol::api::Size;
use berth_protocol::attach::{ACK_EVERY_BYTES, ToViewer};
use berth_protocol::frame::{CHUNK_BYTES, Frame, Kind};
use berth_protocol::link::Seating;
use berth_screen::Screen;
use bytes::{Buf, Bytes, BytesMut};
use tokio::sync::Notify;

use super::pace::Pace;
use super::ring::{Piece, Ring};

/// A viewer this many windows behind is redrawn instead of catching up.
const MAX_LAG_WINDOWS: u64 = 16;
/// Past this many unsent messages, the oldest is dropped.
const MAX_MESSAGES: usize = 64;
/// Input is acknowledged this late, so that the acknowledgement follows its echo and stays off the path of keys.
const INPUT_ACK_DELAY: Duration = Duration::from_millis(50);

pub struct Viewer {
    pub wake: Rc<Notify>,
    pub client: Option<String>,
    pub is_read_only: bool,
    pub seating: Seating,
    /// The size that a writer asked for.
    pub window: Option<Size>,
    /// When it last typed or resized.
    pub active_at: Instant,
    pub pace: Pace,
    /// The next offset to send.
    position: u64,
    /// Output up to here once fitted in its window, or came while it was away. Only what follows counts as lag.
    promised: u64,
    /// The top line of the screen when it last had everything.
    last_whole_line: u64,
    /// It has been paused, and gets nothing of what it missed.
    is_owed_screen: bool,
    /// The unsent rest of a snapshot.
    snapshot: Bytes,
    messages: VecDeque<ToViewer>,
    input_offset: u64,
    input_ack: Option<(u64, Instant)>,
}

impl Viewer {
    pub fn new(
        client: Option<String>,
        is_read_only: bool,
        seating: Seating,
        input_offset: u64,
        position: u64,
        ring: &Ring,
    ) -> Self {
        Self {
            wake: Rc::default(),
            client,
            is_read_only,
            is_owed_screen: seating.is_paused,
            seating,
            window: None,
            active_at: Instant::now(),
            pace: Pace::default(),
            position,
            promised: ring.end(),
            last_whole_line: 0,
            snapshot: Bytes::new(),
            messages: VecDeque::new(),
            input_offset,
            input_ack: None,
        }
    }

    /// How much new output fits in its window.
    pub fn allowance(&self, ring: &Ring) -> u64 {
        let backlog = ring.end().abs_diff(self.position).saturating_add(self.unsent_snapshot_bytes() as u64);
        self.pace.room().saturating_sub(backlog)
    }

    pub fn unsent_snapshot_bytes(&self) -> usize {
        self.snapshot.len()
    }

    pub fn has_everything(&self, ring: &Ring) -> bool {
        self.seating.is_paused || (self.snapshot.is_empty() && self.position == ring.end())
    }

    pub fn tell(&mut self, message: ToViewer) {
        if self.seating.is_paused && matches!(message, ToViewer::Clipboard { .. } | ToViewer::Command(_)) {
            return;
        }
        if matches!(message, ToViewer::Clipboard { .. }) {
            self.messages.retain(|older| !matches!(older, ToViewer::Clipboard { .. }));
        }
        if self.messages.len() == MAX_MESSAGES {
            self.messages.pop_front();
        }
        self.messages.push_back(message);
        self.wake.notify_one();
    }

    pub fn permit(&mut self, is_read_only: bool, is_paused: bool) {
        (self.is_read_only, self.seating.is_paused) = (is_read_only, is_paused);
        self.is_owed_screen |= is_paused;
        self.window.take_if(|_| is_read_only);
        self.wake.notify_one();
    }

    pub fn input_offset(&self) -> u64 {
        self.input_offset
    }

    pub fn input_ack_due(&self) -> Option<Instant> {
        self.input_ack.map(|(_, due)| due)
    }

    pub fn on_input(&mut self, count: usize, now: Instant) {
        self.input_offset = self.input_offset.saturating_add(count as u64);
        self.active_at = now;
        if self.client.is_some() && self.input_ack.is_none() {
            self.input_ack = Some((self.input_offset, now + INPUT_ACK_DELAY));
            self.wake.notify_one();
        }
    }

    /// Moves the viewer to the present, by way of a snapshot with the history from `from_line` on.
    pub fn redraw(&mut self, screen: &Screen, ring: &Ring, from_line: u64, out: &mut BytesMut) {
        let (size, history) = (screen.size(), screen.history());
        let from_line = if self.seating.hides_history { u64::MAX } else { from_line };
        self.snapshot = screen.snapshot(from_line).into();
        self.position = ring.end();
        self.promised = self.position;
        let announcement = ToViewer::Snapshot {
            offset: self.position,
            bytes: self.snapshot.len() as u64,
            cols: size.cols,
            rows: size.rows,
            more_history: from_line.min(history.end) > history.start && !self.seating.hides_history,
        };
        Frame::message(&announcement).put(out);
    }

    /// Appends the frames that are due and fit in the window.
    pub fn fill(&mut self, screen: &Screen, ring: &Ring, now: Instant, out: &mut BytesMut) {
        while out.len() < CHUNK_BYTES && self.pace.room() > 0 && self.put_next(screen, ring, now, out) {}
        self.promised = self.promised.max(self.position.min(ring.end()) + self.pace.room());
        if self.has_everything(ring) {
            self.last_whole_line = screen.history().end;
        }
        if let Some((offset, _)) = self.input_ack.take_if(|(_, due)| *due <= now) {
            Frame::message(&ToViewer::InputAck { offset }).put(out);
            self.input_ack =
                (offset < self.input_offset).then_some((self.input_offset, self.active_at + INPUT_ACK_DELAY));
        }
        // A client that prints the notice would have the rest of a snapshot drawn over it.
        self.messages.retain(|message| {
            let waits = matches!(message, ToViewer::Recording { .. }) && !self.snapshot.is_empty();
            if !waits {
                Frame::message(message).put(out);
            }
            waits
        });
    }

    fn put_next(&mut self, screen: &Screen, ring: &Ring, now: Instant, out: &mut BytesMut) -> bool {
        // Several frames to a window keep acknowledgements coming.
        let limit = self.pace.room().min((self.pace.window() / 4).clamp(ACK_EVERY_BYTES, CHUNK_BYTES as u64)) as usize;
        if !self.snapshot.is_empty() {
            let count = limit.min(self.snapshot.len());
            put_data(&self.snapshot[..count], &mut self.pace, now, out);
            self.snapshot.advance(count);
            if self.snapshot.is_empty() {
                self.snapshot = Bytes::new();
            }
            return true;
        }
        if self.seating.is_paused {
            return false;
        }
        if std::mem::take(&mut self.is_owed_screen) {
            self.redraw(screen, ring, u64::MAX, out);
            return true;
        }
        let missed_bytes = ring.end().saturating_sub(self.position);
        let lag = ring.end().saturating_sub(self.promised);
        if !ring.holds(self.position) || lag > MAX_LAG_WINDOWS * self.pace.window() {
            let from_line = if self.seating.hides_history { screen.history().end } else { self.last_whole_line };
            Frame::message(&ToViewer::Gap { missed_bytes, from_line }).put(out);
            self.redraw(screen, ring, u64::MAX, out);
            return true;
        }
        match ring.at(self.position, limit) {
            Some(Piece::Bytes(bytes)) => {
                put_data(bytes, &mut self.pace, now, out);
                self.position += bytes.len() as u64;
            }
            Some(Piece::Resize(size)) => {
                Frame::message(&ToViewer::Resize(size)).put(out);
                self.position += 1;
            }
            None => return false,
        }
        true
    }
}

fn put_data(bytes: &[u8], pace: &mut Pace, now: Instant, out: &mut BytesMut) {
    Frame::put_header(Kind::Data, bytes.len(), out);
    out.extend_from_slice(bytes);
    pace.on_sent(bytes.len() as u64, now);
}
