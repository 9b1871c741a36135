//! A terminal emulator without I/O. It follows a program's output, answers its queries, and writes
//! snapshots that bring any other terminal to the same state. xterm.js is the reference for behaviour.

mod cell;
mod charset;
mod describe;
mod encoding;
mod grid;
mod history;
mod keyboard;
mod limits;
mod modes;
mod output;
mod palette;
mod parser;
mod reflow;
mod resize;
mod row;
mod sgr;
mod snapshot;
mod strings;
mod terminal;
mod text;
mod width;

use std::ops::Range;

pub use limits::{HISTORY_LINES, MAX_COLS, MAX_ROWS};
pub use output::{Event, Output};
use parser::Parser;
pub use snapshot::RESTORE;
use terminal::Terminal;

/// The size of a screen in cells.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Size {
    pub cols: u16,
    pub rows: u16,
}

impl Size {
    fn clamped(self) -> Self {
        Self { cols: self.cols.clamp(1, MAX_COLS), rows: self.rows.clamp(1, MAX_ROWS) }
    }
}

/// A cell of the screen, counted from zero.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Position {
    pub row: u16,
    pub col: u16,
}

/// The state of one terminal: both screens, history, cursor and modes.
pub struct Screen {
    parser: Parser,
    terminal: Terminal,
}

impl Screen {
    /// An empty screen. The size is clamped to between 1x1 and [`MAX_COLS`] x [`MAX_ROWS`].
    pub fn new(size: Size) -> Self {
        Self { parser: Parser::default(), terminal: Terminal::new(size.clamped()) }
    }

    /// Applies a program's output, which may be cut at any byte, and appends what comes of it to `output`.
    pub fn feed(&mut self, input: &[u8], output: &mut Output) {
        self.parser.feed(input, &mut self.terminal, output);
    }

    /// Changes the size, clamped as in [`Screen::new`], and reflows wrapped lines.
    pub fn resize(&mut self, size: Size) {
        self.terminal.resize(size.clamped());
    }

    /// The current size.
    pub fn size(&self) -> Size {
        self.terminal.size
    }

    /// Where the cursor is; always inside the screen.
    pub fn cursor(&self) -> Position {
        self.terminal.cursor()
    }

    /// The window title that the program set last.
    pub fn title(&self) -> &str {
        &self.terminal.title
    }

    /// Whether the alternate screen is showing.
    pub fn is_alternate(&self) -> bool {
        self.terminal.is_alternate
    }

    /// Whether the program wants pasted text bracketed.
    pub fn bracketed_paste(&self) -> bool {
        self.terminal.modes.bracketed_paste
    }

    /// Whether the program wants the cursor keys in their `ESC O` form.
    pub fn application_cursor(&self) -> bool {
        self.terminal.modes.application_cursor
    }

    /// The visible rows, without trailing blanks.
    pub fn lines(&self) -> Vec<String> {
        self.terminal.lines()
    }

    /// The absolute numbers of the lines in history. Screen row `r` is line `history().end + r`.
    pub fn history(&self) -> Range<u64> {
        self.terminal.history.range()
    }

    /// Drops the history. Lines keep their numbers.
    pub fn forget_history(&mut self) {
        self.terminal.history.clear();
    }

    /// The lines of history and screen in a range, with soft-wrapped rows joined.
    pub fn text(&self, lines: Range<u64>) -> Vec<String> {
        self.terminal.text(lines, 0)
    }

    /// Escape sequences that bring a terminal of this size to this state, with history from `from_line` on.
    pub fn snapshot(&self, from_line: u64) -> Vec<u8> {
        snapshot::write(&self.terminal, from_line, false)
    }

    /// A snapshot without history, from which another screen can also read the command that is being typed.
    pub fn keyframe(&self) -> Vec<u8> {
        snapshot::write(&self.terminal, u64::MAX, true)
    }

    /// Sets the answers to colour queries, for as long as the program sets no colours of its own.
    pub fn set_colors(&mut self, foreground: [u8; 3], background: [u8; 3]) {
        self.terminal.palette.set_defaults(foreground, background);
    }

    /// All that a snapshot must carry, one fact or row a line, so that tests can compare two screens.
    pub fn describe(&self) -> String {
        describe::terminal(&self.terminal)
    }
}
