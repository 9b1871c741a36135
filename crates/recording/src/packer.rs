//! Turns a recording's entries into chunks. Its emulator sees only what is redacted, and so do keyframes and commands.

use std::panic::{AssertUnwindSafe, catch_unwind};

use berth_protocol::api::{Happening, Size};
use berth_protocol::link::{ENTRY_HEADER_BYTES, Entry, EntryKind, GivenSecret};
use berth_screen::{Event, Output, Screen};

use crate::chunk::{apply, put_keyframe, screen_size};
use crate::redact::Redactor;
use crate::{Chunk, CommandMark, Position, Secrets, Stretch};

/// A chunk ends once it has taken in this much. A seek reads one chunk.
const CHUNK_BYTES: usize = 1 << 20;
/// The redactor runs after this much.
const BATCH_BYTES: usize = 256 << 10;
/// Output is stored in entries no longer than this, so that readers can look at the screen in between.
const EVENT_BYTES: usize = 16 << 10;
/// Later commands of a chunk are not listed.
const MAX_MARKS: usize = 2000;
/// As much as the emulator keeps of a shell's command. It is cut only once it is redacted.
const MAX_LAUNCH_BYTES: usize = 4 << 10;
const LEVEL: i32 = 1;
/// Of a recording that states none.
pub(crate) const DEFAULT_SIZE: Size = Size { cols: 80, rows: 24 };

pub struct Packer {
    redactor: Redactor,
    writer: Writer,
    /// Taken in since the last batch, and since the last chunk.
    taken: (usize, usize),
    /// Oldest first.
    pub done: Vec<Chunk>,
}

struct Writer {
    screen: Screen,
    scratch: Output,
    /// Nothing but its size has been recorded.
    is_blank: bool,
    at_ms: u64,
    /// Its bytes are not yet compressed.
    open: Chunk,
}

impl Packer {
    /// Goes on after the last chunk that was stored, if there is one.
    pub fn new(secrets: Secrets, position: Position, last: Option<&Stretch>) -> Self {
        let screen = last.map_or_else(|| Screen::new(screen_size(DEFAULT_SIZE)), Stretch::first_screen);
        let mut writer =
            Writer { screen, scratch: Output::default(), is_blank: last.is_none(), at_ms: 0, open: Chunk::default() };
        for entry in last.into_iter().flat_map(Stretch::entries) {
            apply(&mut writer.screen, &entry, &mut writer.scratch);
            writer.at_ms = entry.at_ms;
        }
        Self { redactor: Redactor::new(secrets, position), writer, taken: (0, 0), done: Vec::new() }
    }

    pub fn secrets(&self) -> &Secrets {
        &self.redactor.secrets
    }

    pub fn set_secrets(&mut self, secrets: &[GivenSecret]) {
        self.redactor.secrets.set_values(secrets);
    }

    /// For output that never reached the spool's reader.
    pub fn mark_gap(&mut self, bytes: u64) {
        self.writer.note(Happening::Gap { bytes });
    }

    pub fn push(&mut self, entry: Entry) {
        let bytes = ENTRY_HEADER_BYTES + entry.payload.len();
        self.taken = (self.taken.0 + bytes, self.taken.1 + bytes);
        self.redactor.push(entry);
        if self.taken.0 >= BATCH_BYTES {
            self.release(false);
            if self.taken.1 >= CHUNK_BYTES {
                self.close_chunk();
            }
        }
    }

    /// Ends the chunk now. Unless it is the last, what may be the start of a secret stays for the next.
    pub fn flush(&mut self, is_last: bool) {
        self.release(is_last);
        self.close_chunk();
        self.redactor.shrink();
    }

    fn release(&mut self, is_last: bool) {
        let mut redactions = std::mem::take(&mut self.writer.open.redactions);
        self.redactor.release(is_last, &mut redactions, |entry| self.writer.write(entry));
        (self.writer.open.redactions, self.taken.0) = (redactions, 0);
    }

    fn close_chunk(&mut self) {
        self.taken.1 = 0;
        if self.writer.open.bytes.is_empty() {
            return;
        }
        let open = std::mem::take(&mut self.writer.open);
        let bytes = zstd::bulk::compress(&open.bytes, LEVEL).expect("memory can be compressed");
        self.done.push(Chunk { bytes, to_ms: self.writer.at_ms, next: self.redactor.position, ..open });
        self.writer.screen.forget_history();
    }
}

impl Writer {
    fn write(&mut self, entry: Entry) {
        self.at_ms = self.at_ms.max(entry.at_ms);
        match entry.kind {
            EntryKind::Output | EntryKind::Echo => {
                entry.payload.chunks(EVENT_BYTES).for_each(|piece| self.print(entry.kind, piece))
            }
            EntryKind::Note => self.note(entry.happening()),
            EntryKind::Launch => {
                let text = String::from_utf8_lossy(entry.payload);
                self.mark_launch(Some(text[..text.floor_char_boundary(MAX_LAUNCH_BYTES)].into()), None);
            }
            EntryKind::Keyframe => {}
        }
    }

    /// The start or the end of the recorded program.
    fn mark_launch(&mut self, text: Option<String>, exit_code: Option<i32>) {
        self.open_chunk();
        // The last place is beyond a shell's reach.
        if self.open.commands.len() <= MAX_MARKS {
            self.open.commands.push(CommandMark { at_ms: self.at_ms, text, exit_code, is_launch: true });
        }
    }

    fn open_chunk(&mut self) {
        self.is_blank = false;
        if self.open.bytes.is_empty() {
            self.open.from_ms = self.at_ms;
            put_keyframe(&self.screen, self.at_ms, &mut self.open.bytes);
        }
    }

    fn print(&mut self, kind: EntryKind, bytes: &[u8]) {
        self.open_chunk();
        let Self { screen, scratch, at_ms, open, .. } = self;
        // A fault in the emulator costs the screen, and not the recording.
        let size = screen.size();
        if catch_unwind(AssertUnwindSafe(|| screen.feed(bytes, scratch))).is_err() {
            (*screen, scratch.stream, open.has_gap) = (Screen::new(size), b"\x1bc".into(), true);
        }
        if !scratch.stream.is_empty() {
            Entry { kind, at_ms: *at_ms, payload: &scratch.stream }.put(&mut open.bytes);
        }
        open.output_bytes += scratch.stream.len() as u64;
        let marks = scratch.events.drain(..).filter_map(|event| match event {
            Event::CommandStarted { text, .. } => {
                Some(CommandMark { at_ms: *at_ms, text: Some(text), exit_code: None, is_launch: false })
            }
            Event::CommandEnded { exit_code, .. } => {
                Some(CommandMark { at_ms: *at_ms, text: None, exit_code, is_launch: false })
            }
            _ => None,
        });
        open.commands.extend(marks.take(MAX_MARKS.saturating_sub(open.commands.len())));
        scratch.stream.clear();
        scratch.replies.clear();
    }

    fn note(&mut self, happening: Happening) {
        match happening {
            // Output that came as a note would not have been redacted.
            Happening::Output { .. } | Happening::Echo { .. } | Happening::Unknown => return,
            Happening::Resize(size) if size.checked().is_err() => return,
            Happening::Resize(size) if self.is_blank => return self.screen.resize(screen_size(size)),
            _ => self.open_chunk(),
        }
        match happening {
            Happening::Resize(size) => self.screen.resize(screen_size(size)),
            Happening::Gap { .. } => self.open.has_gap = true,
            Happening::Exit { code } => {
                self.open.exit_code = Some(code);
                self.mark_launch(None, Some(code));
            }
            _ => {}
        }
        Entry { kind: EntryKind::Note, at_ms: self.at_ms, payload: &happening.to_note() }.put(&mut self.open.bytes);
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::Shapes;

    pub fn packer() -> Packer {
        Packer::new(Secrets::new(Shapes::new(&[]).unwrap()), Position::default(), None)
    }

    /// Each piece of output comes at its time.
    pub fn pack(pieces: &[(u64, &str)]) -> Vec<Chunk> {
        let mut packer = packer();
        for (at_ms, text) in pieces {
            packer.push(Entry { kind: EntryKind::Output, at_ms: *at_ms, payload: text.as_bytes() });
        }
        packer.flush(true);
        packer.done
    }

    #[test]
    fn each_keyframe_is_the_screen_that_the_chunk_before_leaves() {
        let lines: Vec<_> =
            (0..90_000).map(|number| format!("\x1b[3{}mline {number} of many more\r\n", number % 8)).collect();
        let chunks = pack(&Vec::from_iter((0..).zip(lines.iter().map(String::as_str))));
        assert!(chunks.len() > 2);
        assert_eq!(chunks.iter().map(|chunk| chunk.output_bytes).sum::<u64>(), lines.concat().len() as u64);
        for pair in chunks.windows(2) {
            let [before, after] = [0, 1].map(|index| Stretch::open(&pair[index].bytes).unwrap());
            let resumed = Packer::new(Secrets::new(Shapes::new(&[]).unwrap()), pair[0].next, Some(&before));
            assert_eq!(resumed.writer.screen.snapshot(u64::MAX), after.first_screen().snapshot(u64::MAX));
        }
    }

    #[test]
    fn commands_come_from_the_redacted_screen() {
        let typed = format!("$ \x1b]133;B\x07export T=ghp_{}\r\n\x1b]133;C\x07", "x".repeat(36));
        let chunks = pack(&[(5, &typed), (9, "\x1b]133;D;3\x07")]);
        let [command] = &crate::commands_of(chunks[0].commands.clone())[..] else { panic!("not one command") };
        assert_eq!(command.text, format!("export T={}", "*".repeat(40)));
        assert_eq!((command.at_ms, command.ended_ms, command.exit_code), (5, Some(9), Some(3)));
    }

    #[test]
    fn a_command_keeps_its_text_when_a_new_server_goes_on() {
        let mut first = packer();
        for text in ["\x1b]133;A\x07$ \x1b]133;B\x07", "ls"] {
            first.push(Entry { kind: EntryKind::Output, at_ms: 0, payload: text.as_bytes() });
            first.flush(true);
        }
        let last = Stretch::open(&first.done[1].bytes).unwrap();
        let mut second = Packer::new(Secrets::new(Shapes::new(&[]).unwrap()), first.done[1].next, Some(&last));
        second.push(Entry { kind: EntryKind::Output, at_ms: 0, payload: b" -l\r\n\x1b]133;C\x07" });
        second.flush(true);
        assert_eq!(second.done[0].commands[0].text.as_deref(), Some("ls -l"));
    }

    #[test]
    fn a_launch_is_redacted_and_ends_only_with_its_program() {
        let (mut packer, launch) = (packer(), format!("env T=ghp_{} bash", "x".repeat(36)));
        let exit = Happening::Exit { code: 7 }.to_note();
        for (kind, payload) in [
            (EntryKind::Launch, launch.as_bytes()),
            (EntryKind::Output, &b"\x1b]133;D;0\x07\x1b]133;C;cmdline_url=ls\x07\x1b]133;D;2\x07"[..]),
            (EntryKind::Note, &exit[..]),
        ] {
            packer.push(Entry { kind, at_ms: 0, payload });
        }
        packer.flush(true);
        let commands = crate::commands_of(packer.done[0].commands.clone());
        let listed = Vec::from_iter(commands.into_iter().map(|command| (command.text, command.exit_code)));
        assert_eq!(listed, [(format!("env T={} bash", "*".repeat(40)), Some(7)), ("ls".to_owned(), Some(2))]);
        assert_eq!(packer.done[0].redactions["GitHub token"], 1);
    }
}
