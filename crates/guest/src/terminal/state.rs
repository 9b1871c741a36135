//! One terminal's state, and every change to it. Nothing here waits.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::time::Instant;

use berth_protocol::api::{Happening, Size, SizeRule, TerminalInput};
use berth_protocol::attach::ToViewer;
use berth_protocol::link::{Record, TerminalOptions};
use berth_protocol::{Code, Fault};
use berth_screen::{Event, Output, Screen};
use tokio::sync::Notify;

use super::commands::Commands;
use super::pty::Pty;
use super::ring::Ring;
use super::viewer::Viewer;
use crate::recording::{Recorder, Spools};

/// How much input may wait for a program that is not reading. Past it viewers are not read, and replies are dropped.
const MAX_QUEUED_INPUT_BYTES: usize = 4 << 20;
const PASTE_START: &str = "\x1b[200~";
const PASTE_END: &str = "\x1b[201~";
const FULL_RESET: &[u8] = b"\x1bc";

pub struct Terminal {
    /// Gone once the terminal is closing or its program has exited.
    pty: Option<Rc<Pty>>,
    pub screen: Screen,
    pub ring: Ring,
    pub commands: Commands,
    pub options: TerminalOptions,
    pub recorder: Option<Recorder>,
    /// On a host, whom it runs as.
    pub user: Option<String>,
    pub viewers: BTreeMap<u64, Viewer>,
    /// The client who must get every byte, and until when it is awaited.
    pub paced_by: Option<(String, Instant)>,
    /// How many viewers there have been. It also names the newest.
    pub viewer_count: u64,
    pub last_writer: u64,
    /// The input offsets of clients that are away, the most recent last.
    pub absent_clients: VecDeque<(String, u64)>,
    /// The viewer who typed last.
    pub typist: Option<u64>,
    input: VecDeque<u8>,
    /// There has been input since viewers were last told of output, so the next output may be an echo.
    pub awaits_echo: bool,
    pub last_output_at: Instant,
    last_input_at: Instant,
    pub exit_code: Option<i32>,
    pub is_closing: bool,
    /// Wakes the pump.
    pub pump: Rc<Notify>,
    /// Wakes those who wait for output, for the exit or for room for input.
    pub changed: Rc<Notify>,
}

impl Terminal {
    pub fn new(pty: Rc<Pty>, size: Size, options: TerminalOptions) -> Self {
        Self {
            pty: Some(pty),
            screen: Screen::new(screen_size(size)),
            ring: Ring::default(),
            commands: Commands::default(),
            options,
            recorder: None,
            user: None,
            viewers: BTreeMap::new(),
            paced_by: None,
            viewer_count: 0,
            last_writer: 0,
            absent_clients: VecDeque::new(),
            typist: None,
            input: VecDeque::new(),
            awaits_echo: false,
            last_output_at: Instant::now(),
            last_input_at: Instant::now(),
            exit_code: None,
            is_closing: false,
            pump: Rc::default(),
            changed: Rc::default(),
        }
    }

    pub fn size(&self) -> Size {
        let size = self.screen.size();
        Size { cols: size.cols, rows: size.rows }
    }

    /// How much more output the fastest present viewer can take. With none present there is no limit.
    pub fn allowance(&self, now: Instant) -> u64 {
        if self.recorder.as_ref().is_some_and(|recorder| recorder.holds(now)) {
            return 0;
        }
        if let Some((client, awaited_until)) = &self.paced_by {
            match self.viewers.values().find(|viewer| viewer.client.as_ref() == Some(client)) {
                Some(pacer) => return pacer.allowance(&self.ring),
                None if now < *awaited_until => return 0,
                None => {}
            }
        }
        let present = self.viewers.values().filter(|viewer| viewer.pace.is_present(now) && !viewer.seating.is_paused);
        present.map(|viewer| viewer.allowance(&self.ring)).max().unwrap_or(u64::MAX)
    }

    /// Takes in the program's output. `scratch` only saves allocations.
    pub fn feed(&mut self, bytes: &[u8], scratch: &mut Output, now: Instant) {
        self.last_output_at = now;
        if !self.change_screen(|screen| screen.feed(bytes, scratch)) {
            *scratch = Output::default();
        }
        self.ring.push(&scratch.stream);
        self.recorder.iter_mut().for_each(|recorder| recorder.on_output(&scratch.stream));
        scratch.stream.clear();
        if self.has_room_for_input() {
            self.write(&scratch.replies);
        }
        scratch.replies.clear();
        scratch.events.drain(..).for_each(|event| self.on_event(event));
    }

    /// Prints a line of Berth's own, as `wall` would. It does not count as activity.
    pub fn print_notice(&mut self, text: &str) {
        if self.pty.is_some() && !self.screen.is_alternate() {
            let line = format!("\r\n\x1b[7m {} \x1b[27m\r\n", text.replace(char::is_control, " "));
            self.feed(line.as_bytes(), &mut Output::default(), self.last_output_at);
            self.announce();
        }
    }

    pub fn active_at(&self) -> Instant {
        let is_busy = self.pty.as_ref().is_some_and(|pty| pty.has_busy_job());
        if is_busy { Instant::now() } else { self.last_input_at.max(self.last_output_at) }
    }

    /// Tells viewers and waiters that there is something new.
    pub fn announce(&mut self) {
        self.awaits_echo = false;
        self.viewers.values().for_each(|viewer| viewer.wake.notify_one());
        self.changed.notify_waiters();
    }

    fn on_event(&mut self, event: Event) {
        let command = match event {
            Event::CommandStarted { text, line } => Some(self.commands.on_start(text, line)),
            Event::CommandEnded { exit_code, line } => self.commands.on_end(exit_code, line),
            Event::Folder(path) => return self.commands.cwd = Some(path),
            Event::Clipboard(base64) => {
                let typist = self.typist.and_then(|id| self.viewers.get_mut(&id));
                return typist
                    .into_iter()
                    .for_each(|viewer| viewer.tell(ToViewer::Clipboard { base64: base64.clone() }));
            }
            Event::Prompt => None,
        };
        if let Some(command) = command {
            self.tell_all(&ToViewer::Command(command));
        }
    }

    fn tell_all(&mut self, message: &ToViewer) {
        self.viewers.values_mut().for_each(|viewer| viewer.tell(message.clone()));
    }

    pub fn record(&mut self, spools: &Spools, record: Record) -> Result<(), Fault> {
        self.check_running()?;
        let recorder = spools.start(record, self.pump.clone())?;
        recorder.paint(&self.screen);
        self.viewers.values().for_each(|viewer| recorder.note(Happening::Joined { name: viewer.seating.name.clone() }));
        self.recorder = Some(recorder);
        self.tell_all(&ToViewer::Recording { is_on: true });
        Ok(())
    }

    /// Acts on what the server has done with the spool.
    pub fn follow_recording(&mut self) {
        if self.recorder.take_if(|recorder| recorder.has_ended()).is_some() {
            self.tell_all(&ToViewer::Recording { is_on: false });
        }
        self.recorder.iter().for_each(|recorder| recorder.mend(&self.screen));
    }

    pub fn note(&self, happening: Happening) {
        if let Some(recorder) = &self.recorder {
            recorder.note(happening);
        }
    }

    fn check_running(&self) -> Result<(), Fault> {
        self.pty.as_ref().map(drop).ok_or_else(|| Code::TerminalEnded.because("The terminal's program has exited."))
    }

    /// A fault in the emulator costs this terminal its screen, and nothing else.
    fn change_screen(&mut self, change: impl FnOnce(&mut Screen)) -> bool {
        let size = self.screen.size();
        let survived = catch_unwind(AssertUnwindSafe(|| change(&mut self.screen))).is_ok();
        if !survived {
            self.screen = Screen::new(size);
            self.ring.push(FULL_RESET);
        }
        survived
    }

    pub fn has_room_for_input(&self) -> bool {
        self.input.len() < MAX_QUEUED_INPUT_BYTES
    }

    pub fn has_queued_input(&self) -> bool {
        !self.input.is_empty()
    }

    /// Input from a person or a program.
    pub fn type_bytes(&mut self, bytes: &[u8], by: &str) {
        self.write(bytes);
        self.recorder.iter_mut().for_each(|recorder| recorder.on_input(by, bytes));
        self.awaits_echo = true;
        self.last_input_at = Instant::now();
        if bytes.iter().any(|byte| matches!(byte, b'\r' | b'\n')) {
            self.commands.on_enter();
        }
    }

    pub fn type_text(&mut self, input: &TerminalInput, by: &str) -> Result<(), Fault> {
        self.check_running()?;
        if !self.has_room_for_input() {
            return Err(Code::LimitReached.because("The terminal's program has not read its earlier input."));
        }
        if input.paste == Some(true) && self.screen.bracketed_paste() {
            // An escape inside could end the paste early and have the rest run.
            self.type_bytes(format!("{PASTE_START}{}{PASTE_END}", input.text.replace('\x1b', "")).as_bytes(), by);
        } else {
            self.type_bytes(input.text.as_bytes(), by);
        }
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) {
        let Some(pty) = self.pty.as_ref().filter(|_| !bytes.is_empty()) else { return };
        let written = if self.input.is_empty() { pty.write(bytes) } else { 0 };
        if written < bytes.len() {
            self.input.extend(&bytes[written..]);
            self.pump.notify_one();
        }
    }

    /// Hands queued input to the program, and says whether it took any.
    pub fn flush_input(&mut self) -> bool {
        let written = self.pty.as_ref().map_or(0, |pty| pty.write(self.input.as_slices().0));
        self.input.drain(..written);
        if self.input.is_empty() {
            self.input = VecDeque::new();
        }
        self.changed.notify_waiters();
        written > 0
    }

    pub fn resize(&mut self, size: Size) {
        let Some(pty) = self.pty.clone().filter(|_| size != self.size()) else { return };
        if !self.change_screen(|screen| screen.resize(screen_size(size))) {
            self.screen = Screen::new(screen_size(size));
        }
        self.ring.push_resize(size);
        self.note(Happening::Resize(size));
        _ = pty.resize(size);
        self.announce();
    }

    /// Takes the size that the writers' windows and the rule give.
    pub fn fit_viewers(&mut self) {
        let windows = self.viewers.values().filter_map(|viewer| Some((viewer.window?, viewer.active_at)));
        let combine = |pick: fn(u16, u16) -> u16| {
            move |a: Size, b: Size| Size { cols: pick(a.cols, b.cols), rows: pick(a.rows, b.rows) }
        };
        let size = match self.options.size_rule {
            SizeRule::Latest => windows.max_by_key(|(_, active_at)| *active_at).map(|(size, _)| size),
            SizeRule::Smallest => windows.map(|(size, _)| size).reduce(combine(u16::min)),
            SizeRule::Largest => windows.map(|(size, _)| size).reduce(combine(u16::max)),
        };
        if let Some(size) = size {
            self.resize(size);
        }
    }

    pub fn configure(&mut self, options: TerminalOptions) {
        self.options = options;
        self.fit_viewers();
    }

    pub fn signal(&self, number: i32) -> Result<(), Fault> {
        let signal = crate::processes::signal_of(number)?;
        self.pty.iter().for_each(|pty| pty.signal(signal));
        Ok(())
    }

    /// Asks the pump to hang up on the program.
    pub fn close(&mut self) {
        self.is_closing = true;
        self.release_pty();
        self.pump.notify_one();
    }

    pub fn finish(&mut self, exit_code: i32) {
        self.exit_code = Some(exit_code);
        self.follow_recording();
        self.recorder.take().inspect(|recorder| recorder.finish(exit_code));
        self.release_pty();
        self.announce();
    }

    fn release_pty(&mut self) {
        self.pty = None;
        self.input = VecDeque::new();
    }
}

fn screen_size(size: Size) -> berth_screen::Size {
    berth_screen::Size { cols: size.cols, rows: size.rows }
}
