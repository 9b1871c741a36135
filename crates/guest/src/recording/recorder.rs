//! What a terminal or a command writes into its spool.

use std::rc::Rc;
use std::time::{Duration, Instant};

use berth_protocol::api::Happening;
use berth_protocol::link::{EntryKind, MAX_ENTRY_BYTES, Program};
use berth_screen::Screen;
use tokio::sync::Notify;

use super::Shared;

/// One person's typing is noted no more often, so that its rhythm does not give a password away.
const TYPING_EVERY: Duration = Duration::from_secs(1);
/// More keys than this at once are not matched with their echo.
const MAX_PENDING_KEYS: usize = 4096;

/// The recording ends when this is dropped.
pub struct Recorder {
    spool: Shared,
    drained: Rc<Notify>,
    typist: Option<(String, Instant)>,
    /// Typed since the last output. They are only compared with it, and never stored.
    pending_keys: Vec<u8>,
}

impl Recorder {
    pub(super) fn new(spool: Shared, drained: Rc<Notify>) -> Self {
        Self { spool, drained, typist: None, pending_keys: Vec::new() }
    }

    pub fn has_ended(&self) -> bool {
        self.spool.borrow().has_ended
    }

    pub fn holds(&self, now: Instant) -> bool {
        self.spool.borrow().holds(now)
    }

    pub fn note(&self, happening: Happening) {
        self.spool.borrow_mut().push(EntryKind::Note, &happening.to_note());
    }

    /// Notes what is run, unless it is only the user's shell. Arguments may hold secrets, as keys may.
    pub fn note_launch(&self, program: &Program) {
        if program.command.is_empty() && program.script.is_none() {
            return;
        }
        let mut spool = self.spool.borrow_mut();
        let text = if spool.record.keeps_keys { program.line() } else { program.name() };
        spool.push(EntryKind::Launch, &text.as_bytes()[..text.floor_char_boundary(MAX_ENTRY_BYTES)]);
    }

    /// Records the screen as it is, without its history.
    pub fn paint(&self, screen: &Screen) {
        let size = screen.size();
        self.note(Happening::Resize(berth_protocol::api::Size { cols: size.cols, rows: size.rows }));
        if screen.cursor() != (berth_screen::Position { row: 0, col: 0 })
            || screen.lines().iter().any(|line| !line.is_empty())
        {
            self.spool.borrow_mut().push(EntryKind::Output, &screen.keyframe());
        }
    }

    /// Takes up again after a gap, once there is room.
    pub fn mend(&self, screen: &Screen) {
        if self.spool.borrow_mut().close_gap() {
            self.paint(screen);
        }
    }

    pub fn on_input(&mut self, by: &str, keys: &[u8]) {
        let now = Instant::now();
        if self.typist.as_ref().is_none_or(|(last, noted_at)| last != by || now >= *noted_at + TYPING_EVERY) {
            self.note(Happening::Input { by: by.into() });
            self.typist = Some((by.into(), now));
        }
        if self.spool.borrow().record.keeps_keys && self.pending_keys.len() + keys.len() <= MAX_PENDING_KEYS {
            self.pending_keys.extend_from_slice(keys);
        }
    }

    pub fn on_output(&mut self, output: &[u8]) {
        let count = self.pending_keys.len().min(output.len());
        let (echo, rest) = output.split_at(if output[..count] == self.pending_keys[..count] { count } else { 0 });
        self.pending_keys.drain(..if rest.is_empty() { echo.len() } else { self.pending_keys.len() });
        let mut spool = self.spool.borrow_mut();
        for (kind, payload) in [(EntryKind::Echo, echo), (EntryKind::Output, rest)] {
            if !payload.is_empty() {
                spool.push(kind, payload);
            }
        }
    }

    /// For output that has passed through no terminal. Waits while the spool holds its program.
    pub async fn on_plain_output(&mut self, output: &[u8]) {
        while self.holds(Instant::now()) {
            _ = tokio::time::timeout(TYPING_EVERY, self.drained.notified()).await;
        }
        self.spool.borrow_mut().close_gap();
        self.on_output(&output.split(|byte| *byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..]));
    }

    pub fn finish(&self, exit_code: i32) {
        self.spool.borrow_mut().finish(Some(exit_code));
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.spool.borrow_mut().finish(None);
    }
}
