//! A chunk: one zstd frame of entries. The first is a keyframe: columns and rows, two bytes each, then a snapshot.

use std::collections::BTreeMap;

use berth_protocol::api::{Happening, Moment, Part, RecordedCommand, Size};
use berth_protocol::link::{Entry, EntryKind};
use berth_protocol::{Code, Fault};
use berth_screen::{Output, Screen};
use serde::{Deserialize, Serialize};

use crate::Position;

/// The largest screen's keyframe fits.
const MAX_UNPACKED_BYTES: u64 = 256 << 20;

/// A chunk that is ready to be stored, and what is kept about it.
#[derive(Default)]
pub struct Chunk {
    pub bytes: Vec<u8>,
    pub from_ms: u64,
    pub to_ms: u64,
    pub output_bytes: u64,
    pub commands: Vec<CommandMark>,
    /// How many secrets were masked, by name.
    pub redactions: BTreeMap<String, u64>,
    pub has_gap: bool,
    pub exit_code: Option<i32>,
    /// Where in the spool the next one starts.
    pub next: Position,
}

/// The start of a command, which has its text, or the end of the one before.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CommandMark {
    pub at_ms: u64,
    pub text: Option<String>,
    pub exit_code: Option<i32>,
    /// It is of the recorded program itself, inside which a shell may report commands of its own.
    #[serde(default)]
    pub is_launch: bool,
}

pub fn commands_of(marks: impl IntoIterator<Item = CommandMark>) -> Vec<RecordedCommand> {
    let mut commands: Vec<RecordedCommand> = Vec::new();
    let (mut launched, mut reported) = (None, None);
    for CommandMark { at_ms, text, exit_code, is_launch } in marks {
        let running = if is_launch { &mut launched } else { &mut reported };
        if let Some(text) = text {
            *running = Some(commands.len());
            commands.push(RecordedCommand { at_ms, text, ended_ms: None, exit_code: None });
        } else if let Some(index) = running.take() {
            (commands[index].ended_ms, commands[index].exit_code) = (Some(at_ms), exit_code);
        }
    }
    commands
}

pub(crate) fn screen_size(Size { cols, rows }: Size) -> berth_screen::Size {
    berth_screen::Size { cols, rows }
}

pub(crate) fn put_keyframe(screen: &Screen, at_ms: u64, out: &mut Vec<u8>) {
    let size = screen.size();
    let payload = [&size.cols.to_be_bytes()[..], &size.rows.to_be_bytes(), &screen.keyframe()].concat();
    Entry { kind: EntryKind::Keyframe, at_ms, payload: &payload }.put(out);
}

/// Follows one entry.
pub(crate) fn apply(screen: &mut Screen, entry: &Entry, scratch: &mut Output) {
    if entry.kind != EntryKind::Note {
        screen.feed(entry.payload, scratch);
        scratch.stream.clear();
        scratch.replies.clear();
        scratch.events.clear();
    } else if let Happening::Resize(size) = entry.happening() {
        screen.resize(screen_size(size));
    }
}

/// A chunk, unpacked.
pub struct Stretch {
    pub(crate) from_ms: u64,
    pub(crate) size: Size,
    keyframe: Vec<u8>,
    entries: Vec<u8>,
}

impl Stretch {
    pub fn open(chunk: &[u8]) -> Result<Self, Fault> {
        let open = || {
            let mut bytes = Vec::new();
            std::io::copy(
                &mut std::io::Read::take(zstd::Decoder::with_buffer(chunk).ok()?, MAX_UNPACKED_BYTES),
                &mut bytes,
            )
            .ok()?;
            let mut rest = &bytes[..];
            let first = Entry::take(&mut rest).filter(|first| first.kind == EntryKind::Keyframe)?;
            let (&[a, b, c, d], keyframe) = first.payload.split_first_chunk()?;
            let size = Size { cols: u16::from_be_bytes([a, b]), rows: u16::from_be_bytes([c, d]) };
            Some(Self { from_ms: first.at_ms, size, keyframe: keyframe.into(), entries: rest.into() })
        };
        open().ok_or_else(|| Code::RecordingDamaged.because("A part of the recording cannot be unpacked."))
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let mut rest = &self.entries[..];
        std::iter::from_fn(move || Entry::take(&mut rest))
    }

    pub(crate) fn first_screen(&self) -> Screen {
        let mut screen = Screen::new(screen_size(self.size));
        screen.feed(&self.keyframe, &mut Output::default());
        screen
    }

    pub fn into_part(self, next: Option<u64>) -> Part {
        let moments = self.entries().map(|entry| Moment { at_ms: entry.at_ms, happening: entry.happening() }).collect();
        Part {
            from_ms: self.from_ms,
            size: self.size,
            keyframe: String::from_utf8_lossy(&self.keyframe).into(),
            moments,
            next,
        }
    }
}
