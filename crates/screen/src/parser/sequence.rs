//! The state machine for escape sequences, one character at a time.

use super::Csi;
use crate::limits::{MAX_CLIPBOARD_BYTES, MAX_SEQUENCE_BYTES, MAX_STRING_BYTES, MAX_TITLE_BYTES};
use crate::output::{Output, Verdict};
use crate::terminal::Terminal;

const ESC: char = '\x1b';
const STRING_TERMINATOR: &str = "\x1b\\";
/// `ESC` and the byte that says what kind of sequence follows.
const INTRODUCER_LEN: usize = 2;

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Idle,
    Escape,
    Csi,
    /// In an OSC, DCS, APC, PM or SOS string.
    String,
    /// After an `ESC` in a string, which ends it whatever follows.
    StringEscape,
}

/// The sequence being read, which is held back from the stream until it is whole.
#[derive(Default)]
pub struct Sequence {
    state: State,
    held: String,
    is_cut: bool,
    csi: Csi,
}

impl Sequence {
    pub fn is_idle(&self) -> bool {
        self.state == State::Idle
    }

    pub fn take(&mut self, character: char, terminal: &mut Terminal, output: &mut Output) {
        match (self.state, character) {
            (State::StringEscape, _) => {
                self.end_string(STRING_TERMINATOR, terminal, output);
                if character != '\\' {
                    self.start();
                    self.take(character, terminal, output);
                }
            }
            (State::String, ESC) => self.state = State::StringEscape,
            (State::String, '\u{9c}') => self.end_string(STRING_TERMINATOR, terminal, output),
            (State::String, '\x07') if self.is_osc() => self.end_string("\x07", terminal, output),
            (_, ESC) => self.start(),
            // The 8-bit introducers of DCS, SOS, CSI, OSC, PM and APC are passed on in their 7-bit form.
            (_, '\u{90}' | '\u{98}' | '\u{9b}' | '\u{9d}'..='\u{9f}') => {
                self.start();
                self.take(char::from(character as u8 - 0x40), terminal, output);
            }
            // DECID is a query, and a lone ST or DEL does nothing.
            (_, '\u{9a}') => self.reset(),
            (_, '\u{9c}') | (State::Idle, '\x7f') => self.finish(Verdict::Pass, character, output),
            (_, '\x18' | '\x1a' | '\u{80}'..='\u{9f}') => {
                self.finish(terminal.control(character as u8), character, output);
            }
            (State::String, _) => self.push_to_string(character),
            // A control acts at once, even inside a sequence, so it overtakes the part that is held.
            (_, ..' ') => terminal.control(character as u8).apply(&[character as u8], &mut output.stream),
            (State::Idle, _) => self.finish(terminal.print(character), character, output),
            (_, '\x7f') => {}
            (_, '\u{a0}'..) => self.reset(),
            (State::Escape, _) => self.push_to_escape(character, terminal, output),
            (State::Csi, _) => self.push_to_csi(character, terminal, output),
        }
    }

    fn start(&mut self) {
        self.reset();
        self.held.push(ESC);
        self.state = State::Escape;
    }

    fn reset(&mut self) {
        self.held.clear();
        self.held.shrink_to(MAX_SEQUENCE_BYTES);
        self.is_cut = false;
        self.state = State::Idle;
    }

    /// Passes on a single character and drops what it interrupted.
    fn finish(&mut self, verdict: Verdict, character: char, output: &mut Output) {
        verdict.apply(character.encode_utf8(&mut [0; 4]).as_bytes(), &mut output.stream);
        self.reset();
    }

    fn hold(&mut self, character: char, limit: usize) {
        self.is_cut |= self.held.len() + character.len_utf8() > limit;
        if !self.is_cut {
            self.held.push(character);
        }
    }

    fn push_to_escape(&mut self, character: char, terminal: &mut Terminal, output: &mut Output) {
        self.hold(character, MAX_SEQUENCE_BYTES);
        match (character, self.held.len()) {
            ('[', INTRODUCER_LEN) => (self.state, self.csi) = (State::Csi, Csi::default()),
            (']' | 'P' | '_' | '^' | 'X', INTRODUCER_LEN) => self.state = State::String,
            (..'0', _) => {}
            _ if self.is_cut => self.reset(),
            _ => {
                let held = self.held.as_bytes();
                terminal.escape(&held[1..], output).apply(held, &mut output.stream);
                self.reset();
            }
        }
    }

    fn push_to_csi(&mut self, character: char, terminal: &mut Terminal, output: &mut Output) {
        self.hold(character, MAX_SEQUENCE_BYTES);
        if !self.csi.push(character as u8) {
            return;
        }
        if !self.csi.is_malformed() {
            let respelled = (self.is_cut || self.csi.is_cut).then(|| self.csi.to_bytes());
            let bytes = respelled.as_deref().unwrap_or(self.held.as_bytes());
            terminal.csi(&self.csi, output).apply(bytes, &mut output.stream);
        }
        self.reset();
    }

    fn is_osc(&self) -> bool {
        self.held.starts_with("\x1b]")
    }

    fn push_to_string(&mut self, character: char) {
        let limit = match &self.held.as_bytes()[1..] {
            [b']', ..] if character < ' ' => return,
            [b']', b'5', b'2', b';', ..] => MAX_CLIPBOARD_BYTES,
            [b']', b'0'..=b'2', b';', ..] => MAX_TITLE_BYTES,
            _ => MAX_STRING_BYTES,
        };
        self.hold(character, INTRODUCER_LEN + limit);
    }

    fn end_string(&mut self, terminator: &str, terminal: &mut Terminal, output: &mut Output) {
        let (introducer, body) = self.held.split_at(INTRODUCER_LEN);
        let verdict = match introducer {
            "\x1b]" => terminal.osc(body, self.is_cut, terminator, output),
            // Half an image is of no use, and xterm.js would print what follows a non-ASCII character.
            _ if self.is_cut || !body.is_ascii() => Verdict::Remove,
            _ => terminal.control_string(introducer, body, output),
        };
        self.held.push_str(terminator);
        verdict.apply(self.held.as_bytes(), &mut output.stream);
        self.reset();
    }
}
