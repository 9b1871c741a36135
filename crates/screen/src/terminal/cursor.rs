//! Moving the cursor, and the scrolling that comes of it.

use super::Terminal;
use crate::cell::{Color, Style};
use crate::grid::SavedCursor;
use crate::output::{Verdict, put};

impl Terminal {
    /// Moves to a position, which in origin mode counts from the top of the scroll region.
    ///
    /// xterm.js sends relative moves through here with absolute rows, so in origin mode they drift down.
    pub(super) fn move_to(&mut self, row: usize, col: usize) {
        self.grid.row = row + if self.modes.origin { self.grid.top } else { 0 };
        self.grid.col = col.min(self.grid.cols - 1);
        self.confine_row();
    }

    pub(super) fn confine_row(&mut self) {
        let grid = &mut self.grid;
        grid.row =
            if self.modes.origin { grid.row.clamp(grid.top, grid.bottom) } else { grid.row.min(grid.last_row()) };
    }

    pub(super) fn cancel_wrap(&mut self) {
        self.grid.col = self.grid.visible_col();
    }

    /// Writes the sequence that puts a viewer's cursor where this one is, which cancels a pending wrap.
    pub(super) fn place_viewers_cursor(&mut self, out: &mut Vec<u8>) {
        self.cancel_wrap();
        let origin = if self.modes.origin { self.grid.top } else { 0 };
        put!(out, "\x1b[{};{}H", self.grid.row - origin + 1, self.grid.col + 1);
    }

    pub(super) fn move_up(&mut self, count: usize, col: usize) {
        let limit = if self.grid.row >= self.grid.top { self.grid.top } else { 0 };
        self.move_to(self.grid.row.saturating_sub(count).max(limit), col);
    }

    pub(super) fn move_down(&mut self, count: usize, col: usize) {
        let limit = if self.grid.row <= self.grid.bottom { self.grid.bottom } else { self.grid.last_row() };
        self.move_to((self.grid.row + count).min(limit), col);
    }

    /// Goes down a row, scrolling at the end of the region.
    #[inline]
    pub(super) fn step_down(&mut self) {
        let grid = &mut self.grid;
        if grid.row != grid.bottom {
            grid.row = (grid.row + 1).min(grid.last_row());
            return;
        }
        if grid.top == 0 && !self.is_alternate {
            self.scroll_saved_cursor();
            self.history.push(&self.grid.rows[0], self.grid.cols, &self.strings);
        }
        self.grid.shift_up(self.grid.top, 1, self.pen.background);
    }

    /// In xterm.js the saved cursor follows its line for as long as history grows.
    #[inline]
    pub(super) fn scroll_saved_cursor(&mut self) {
        if self.grid.saved.row > 0 && !self.history.is_full() {
            self.grid.saved.row -= 1;
        }
    }

    #[inline]
    pub(super) fn line_feed(&mut self) {
        self.grid.col = if self.modes.newline { 0 } else { self.grid.visible_col() };
        let row = self.grid.row;
        self.step_down();
        if self.grid.row != row {
            self.grid.cursor_row().is_continuation = false;
        }
    }

    /// IND, or NEL with column 0.
    pub(super) fn index(&mut self, col: usize) {
        self.grid.col = col;
        self.step_down();
    }

    pub(super) fn reverse_index(&mut self) {
        self.cancel_wrap();
        if self.grid.row == self.grid.top {
            self.grid.shift_down(self.grid.top, 1, self.pen.background);
        } else {
            self.grid.row = self.grid.row.saturating_sub(1);
        }
    }

    pub(super) fn backspace(&mut self) {
        let grid = &mut self.grid;
        if !self.modes.reverse_wrap {
            grid.col = grid.visible_col().saturating_sub(1);
        } else if grid.col > 0 {
            grid.col -= 1;
        } else if grid.row > grid.top && grid.row <= grid.bottom && grid.cursor_row().is_continuation {
            grid.cursor_row().is_continuation = false;
            grid.row -= 1;
            // An empty last column is the gap that a wrapped wide character left.
            let last = grid.cols - 1;
            grid.col = last - usize::from(grid.cursor_row().cell(last).is_empty());
        }
    }

    /// DECSTBM, with rows counted from 1 and 0 for the last.
    pub(super) fn set_region(&mut self, top: usize, bottom: usize) {
        let rows = self.grid.rows.len();
        let bottom = if bottom == 0 { rows } else { bottom.min(rows) };
        if top < bottom {
            (self.grid.top, self.grid.bottom) = (top - 1, bottom - 1);
            self.move_to(0, 0);
        }
    }

    /// DECSC. xterm.js saves whether text is underlined, but not how, and not the link.
    pub(super) fn save_cursor(&mut self) {
        let mut style = Style { underline_color: Color::DEFAULT, link: None, ..self.pen };
        style.set_underline(style.underline().min(1));
        let (row, col) = (self.grid.row, self.grid.visible_col());
        self.grid.saved = SavedCursor { row, col, style, charset: self.charsets.active };
    }

    /// DECRC, which viewers get as `sequence`.
    pub(super) fn restore_cursor_by(&mut self, sequence: &[u8]) -> Verdict {
        let mut corrections = Vec::new();
        self.restore_cursor(&mut corrections);
        if corrections.is_empty() { Verdict::Pass } else { Verdict::Replace([sequence, &corrections].concat()) }
    }

    pub(super) fn restore_cursor(&mut self, corrections: &mut Vec<u8>) {
        // xterm.js hides a link or a shape of underline here, and shows it again at some later SGR.
        let is_left_hidden = self.pen.link.is_some() || self.pen.underline() > 1;
        let SavedCursor { row, col, mut style, charset } = self.grid.saved;
        style.set_underline(style.underline() * self.pen.underline().max(1));
        self.pen = Style { underline_color: self.pen.underline_color, link: self.pen.link, ..style };
        self.charsets.active = charset;
        (self.grid.row, self.grid.col) = (row, col);
        self.confine_row();
        if is_left_hidden {
            match self.pen.underline() {
                0 => put!(corrections, "\x1b[24m"),
                shape => put!(corrections, "\x1b[4:{shape}m"),
            }
        }
    }
}
