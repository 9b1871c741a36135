//! Splits output into text, controls and sequences, hands each to the terminal, and passes it on to viewers.
//!
//! Only whole pieces are passed on. A sequence that is broken off or malformed is dropped, so that no viewer can
//! read it differently.

mod csi;
mod scan;
mod sequence;

pub use csi::Csi;
pub use scan::{first_char, printable_len};
use sequence::Sequence;

use crate::limits::MAX_SEQUENCE_BYTES;
use crate::output::{Output, Verdict};
use crate::terminal::Terminal;

const ESC: u8 = 0x1b;
/// xterm.js drops it while decoding.
const BYTE_ORDER_MARK: char = '\u{feff}';

#[derive(Default)]
pub struct Parser {
    sequence: Sequence,
    /// The start of a UTF-8 character.
    partial: Vec<u8>,
    /// The stream may end in a character that was broken off. If what broke it was removed, a stray continuation
    /// byte would complete it for viewers.
    is_stream_broken: bool,
}

impl Parser {
    pub fn feed(&mut self, mut input: &[u8], terminal: &mut Terminal, output: &mut Output) {
        loop {
            if self.sequence.is_idle() && self.partial.is_empty() {
                input = &input[self.take_whole_pieces(input, terminal, output)..];
            }
            let Some((&byte, rest)) = input.split_first() else { return };
            self.take_byte(byte, terminal, output);
            input = rest;
        }
    }

    /// The fast path: takes text, controls and regular control sequences, and copies them to the stream at once.
    fn take_whole_pieces(&mut self, input: &[u8], terminal: &mut Terminal, output: &mut Output) -> usize {
        let mut csi = Csi::default();
        let (mut copied, mut at, mut next_flood) = (0, 0, 0);
        while let Some(&byte) = input.get(at) {
            let rest = &input[at..];
            let (len, verdict) = match byte {
                0x20..0x7f if !terminal.modes.autowrap => (1, terminal.print(byte.into())),
                0x20..0x7f => {
                    let len = printable_len(rest);
                    terminal.print_ascii(&rest[..len]);
                    at += len;
                    continue;
                }
                ESC => {
                    let body = rest[..rest.len().min(MAX_SEQUENCE_BYTES)].strip_prefix(b"\x1b[");
                    let Some(len) = body.and_then(|body| csi.read(body)) else { break };
                    (2 + len, terminal.csi(&csi, output))
                }
                b'\n' if at >= next_flood => {
                    let verdict = terminal.control(byte);
                    let flood = terminal.take_flood(&rest[1..]);
                    next_flood = at + 1 + flood.seen;
                    (1 + flood.taken, verdict)
                }
                ..0x20 => (1, terminal.control(byte)),
                _ => match first_char(rest) {
                    Some(character @ '\u{a0}'..) if character != BYTE_ORDER_MARK => {
                        (character.len_utf8(), terminal.print(character))
                    }
                    _ => break,
                },
            };
            if !matches!(verdict, Verdict::Pass) {
                self.pass(&input[copied..at], output);
                if let Verdict::Replace(bytes) = verdict {
                    self.pass(&bytes, output);
                }
                copied = at + len;
            }
            at += len;
        }
        self.pass(&input[copied..at], output);
        at
    }

    fn pass(&mut self, pieces: &[u8], output: &mut Output) {
        self.is_stream_broken &= pieces.is_empty();
        output.stream.extend_from_slice(pieces);
    }

    /// Decodes UTF-8. Invalid bytes show as nothing; outside a sequence they still reach viewers.
    fn take_byte(&mut self, byte: u8, terminal: &mut Terminal, output: &mut Output) {
        let is_continuation = byte & 0xc0 == 0x80;
        if !self.partial.is_empty() && !is_continuation {
            self.pass_undecoded(output);
            self.is_stream_broken = true;
        }
        if self.partial.is_empty() && is_continuation && self.is_stream_broken {
            return;
        }
        self.partial.push(byte);
        if self.partial.len() < scan::utf8_len(self.partial[0]) {
            return;
        }
        let stream_len = output.stream.len();
        match first_char(&self.partial) {
            None | Some(BYTE_ORDER_MARK) => self.pass_undecoded(output),
            Some(character) => {
                self.partial.clear();
                self.sequence.take(character, terminal, output);
            }
        }
        self.is_stream_broken &= output.stream.len() == stream_len;
    }

    fn pass_undecoded(&mut self, output: &mut Output) {
        if self.sequence.is_idle() {
            output.stream.extend_from_slice(&self.partial);
        }
        self.partial.clear();
    }
}
