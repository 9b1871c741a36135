//! The escape sequences that bring another terminal, in whatever state, to the state of this one.

mod painter;

use painter::Painter;

use crate::cell::{Cell, Style};
use crate::charset::Charset;
use crate::encoding::change_style;
use crate::grid::Grid;
use crate::modes::{MOUSE_ENCODINGS, MOUSE_PROTOCOLS};
use crate::output::put;
use crate::terminal::Terminal;

/// Returns a terminal to the modes that a shell expects. It erases nothing, leaves the cursor where it is, and does
/// not leave the alternate screen.
pub const RESTORE: &[u8] = concat!(
    // Synchronised output; the scroll region and origin mode, which both move the cursor.
    "\x1b[?2026l\x1b7\x1b[r\x1b[?6l\x1b8",
    // Mouse, focus and paste.
    "\x1b[?9l\x1b[?1000l\x1b[?1002l\x1b[?1003l\x1b[?1005l\x1b[?1006l\x1b[?1015l\x1b[?1016l\x1b[?1004l\x1b[?2004l",
    // Cursor keys, keypad, modifyOtherKeys and the kitty keyboard protocol.
    "\x1b[?1l\x1b>\x1b[>4m\x1b[<99u",
    // Insert, newline, reverse video and wrapping; the cursor's blink, shape and visibility.
    "\x1b[4l\x1b[20l\x1b[?5l\x1b[?7h\x1b[?45l\x1b[?12l\x1b[0 q\x1b[?25h",
    // Style, protection, link and character sets.
    "\x1b[0m\x1b[0\"q\x1b]8;;\x1b\\\x1b(B\x1b)B\x1b*B\x1b+B\x0f",
)
.as_bytes();

/// Undoes every mode that would change how rows are painted.
const PREPARE: &str = "\x1b[?6l\x1b[?7h\x1b[4l\x1b[20l\x1b]8;;\x1b\\";
const PLAIN_PEN: &str = "\x1b[0m\x1b[0\"q\x1b(B\x0f";
/// The private modes that can be set at any moment, as they neither move the cursor nor exclude each other.
const INDEPENDENT_MODES: [u16; 8] = [1, 7, 12, 25, 45, 1004, 2004, 2026];

pub fn write(terminal: &Terminal, from_line: u64, marks_command: bool) -> Vec<u8> {
    let mut writer = Writer { terminal, out: Vec::with_capacity(terminal.history.raw_len_from(from_line) + 4096) };
    writer.screens(from_line);
    if marks_command {
        writer.command_start();
    }
    writer.modes();
    // A character that waits for a wrap may be older than the character sets, which must not change it. They come
    // first only if nothing may follow the character, or if setting them moves the cursor.
    if terminal.follows_character || terminal.charsets.is_restored() {
        writer.charsets();
        writer.cursor(terminal.charsets.active);
    } else {
        writer.cursor(Charset::ASCII);
        writer.charsets();
    }
    writer.out
}

struct Writer<'a> {
    terminal: &'a Terminal,
    out: Vec<u8>,
}

impl Writer<'_> {
    fn screens(&mut self, from_line: u64) {
        let (primary, alternate) = self.terminal.screens();
        // The alternate screen keeps some state while it is hidden. Leaving it also clears it.
        put!(&mut self.out, "\x1b[?1047h{PREPARE}{PLAIN_PEN}");
        self.lasting_state(alternate);
        put!(&mut self.out, "\x1b[?1047l");
        self.screen(primary, Some(from_line));
        if self.terminal.is_alternate {
            // Some terminals restore the cursor on `?1049l` only after `?1049h`, but that overwrites the saved one.
            let is_at_saved = (primary.saved.row, primary.saved.col) == (primary.row, primary.visible_col());
            if is_at_saved {
                put!(&mut self.out, "\x1b8\x1b[?1049h{PLAIN_PEN}");
            } else {
                self.move_to(primary.row, primary.visible_col());
                put!(&mut self.out, "\x1b[?1047h");
            }
            self.screen(alternate, None);
        }
    }

    /// Paints a screen below the history from a line on, if it has one.
    fn screen(&mut self, grid: &Grid, from_line: Option<u64>) {
        let Terminal { history, strings, .. } = self.terminal;
        // Erasing leaves a prompt mark on the first row; deleting that row does not.
        put!(&mut self.out, "\x1b[r\x1b[H\x1b[J\x1b[M");
        // When history is left out, the first row must not join whatever the viewer has above it.
        let is_complete = from_line.is_none_or(|line| line <= history.range().start);
        let remove_row_above = match (grid.rows.len(), from_line) {
            (2.., _) => "\x1b[H\x1b[M",
            // On a screen of one row it has scrolled off, into history if there is any.
            (_, Some(_)) => "\x1b[3J",
            (_, None) => "",
        };
        let mut painter = Painter::new(&mut self.out, grid.cols, is_complete.then_some(remove_row_above));
        if let Some(from_line) = from_line {
            painter.history(history, from_line);
        }
        grid.rows.iter().for_each(|row| painter.row(row, strings));

        put!(&mut self.out, "\x1b[3g");
        for col in (0..grid.cols).filter(|&col| grid.tabs[col]) {
            put!(&mut self.out, "\x1b[{}G\x1bH", col + 1);
        }
        if grid.has_default_tabs() {
            // Where DECST8C is known, it also brings back the stops beyond the right edge.
            put!(&mut self.out, "\x1b[?5W");
        }
        if (grid.top, grid.bottom) != (0, grid.last_row()) {
            put!(&mut self.out, "\x1b[{};{}r", grid.top + 1, grid.bottom + 1);
        }
        self.lasting_state(grid);
    }

    /// The saved cursor and the keyboard flags.
    fn lasting_state(&mut self, grid: &Grid) {
        self.move_to(grid.saved.row, grid.saved.col);
        self.change_style(&Style::PLAIN, &grid.saved.style);
        put!(&mut self.out, "\x1b({}\x1b7{PLAIN_PEN}", char::from(grid.saved.charset.0));
        if self.terminal.uses_kitty_keyboard {
            grid.kitty_flags.write(&mut self.out);
        }
    }

    /// Where typing began. If that has scrolled off, the command is what is left of it on the screen.
    fn command_start(&mut self) {
        let Some((line, col)) = self.terminal.command_start else { return };
        let (row, col) = line.checked_sub(self.terminal.history.range().end).map_or((0, 0), |row| (row as usize, col));
        self.move_to(row, col);
        put!(&mut self.out, "\x1b]133;B\x1b\\");
    }

    fn modes(&mut self) {
        let Terminal { modes, palette, title, .. } = self.terminal;
        let out = &mut self.out;
        put!(out, "\x1b]2;{title}\x1b\\");
        palette.write_changes(out);
        for mode in MOUSE_PROTOCOLS.into_iter().chain(MOUSE_ENCODINGS) {
            put!(out, "\x1b[?{mode}l");
        }
        for mode in [modes.mouse_protocol, modes.mouse_encoding].into_iter().filter(|&mode| mode != 0) {
            put!(out, "\x1b[?{mode}h");
        }
        for mode in INDEPENDENT_MODES {
            put!(out, "\x1b[?{mode}{}", if modes.private(mode) == Some(true) { 'h' } else { 'l' });
        }
        put!(out, "\x1b{}\x1b[{} q", if modes.application_keypad { '=' } else { '>' }, modes.cursor_shape);
        match modes.other_keys {
            0 => put!(out, "\x1b[>4m"),
            level => put!(out, "\x1b[>4;{level}m"),
        }
        if modes.newline {
            put!(out, "\x1b[20h");
        }
        if modes.origin {
            put!(out, "\x1b[?6h");
        }
    }

    fn charsets(&mut self) {
        let charsets = &self.terminal.charsets;
        for (slot, set) in ['(', ')', '*', '+'].into_iter().zip(charsets.slots) {
            put!(&mut self.out, "\x1b{slot}{}", char::from(set.0));
        }
        put!(&mut self.out, "{}", charsets.shift_sequence());
        if charsets.is_restored() {
            put!(&mut self.out, "\x1b8\x1b[0m\x1b[0\"q");
        }
    }

    /// Places the cursor and sets the pen. Only printing leaves a wrap pending or lets a later mark join a
    /// character, so in those states the character before the cursor is printed once more.
    fn cursor(&mut self, charset: Charset) {
        let Terminal { grid, modes, pen, .. } = self.terminal;
        let row = grid.row - if modes.origin { grid.top } else { 0 };
        let insert_mode = if modes.insert { "\x1b[4h" } else { "" };
        if let Some((col, cell)) = self.terminal.last_character() {
            self.move_to(row, col);
            if modes.insert {
                put!(&mut self.out, "\x1b[{}P{insert_mode}", grid.col - col);
            }
            return self.print(&cell, charset);
        }
        let mut style = Style::PLAIN;
        if grid.col < grid.cols {
            self.move_to(row, grid.col);
        } else {
            let last = grid.cols - 1;
            let (col, cell) = self.terminal.character_before_cursor().unwrap_or((last, grid.rows[grid.row].cell(last)));
            self.move_to(row, col);
            self.print(&cell, charset);
            style = cell.style;
            // The space that stood in for an empty cell can only be erased together with the rest of its row.
            if cell.is_empty() && (0..last).all(|col| grid.rows[grid.row].cell(col) == cell) {
                put!(&mut self.out, "\x1b[1K");
            }
        }
        self.change_style(&style, pen);
        put!(&mut self.out, "{insert_mode}");
    }

    fn print(&mut self, cell: &Cell, charset: Charset) {
        self.change_style(&Style::PLAIN, &cell.style);
        let mut buffer = [0; 4];
        for character in cell.glyph.text(&self.terminal.strings, &mut buffer).chars() {
            put!(&mut self.out, "{}", charset.unmap(character));
        }
    }

    fn move_to(&mut self, row: usize, col: usize) {
        put!(&mut self.out, "\x1b[{};{}H", row + 1, col + 1);
    }

    fn change_style(&mut self, from: &Style, to: &Style) {
        change_style(from, to, &self.terminal.strings, &mut self.out);
    }
}
