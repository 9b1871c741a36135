//! Erasing, inserting and deleting cells and rows.

use std::ops::Range;

use super::Terminal;
use crate::cell::{Color, Glyph, Style};
use crate::grid::Grid;
use crate::output::Verdict;
use crate::row::Row;

/// [`Row::insert`] or [`Row::delete`].
type RowEdit = fn(&mut Row, usize, usize, usize, Color);

impl Terminal {
    /// EL, or DECSEL if selective.
    pub(super) fn erase_in_line(&mut self, part: u16, is_selective: bool) {
        let Grid { row, col, cols, .. } = self.grid;
        let (span, ends_wrap) = match part {
            0 => (col..cols, col == 0),
            1 => (0..(col + 1).min(cols), false),
            2 => (0..cols, true),
            _ => return,
        };
        self.erase_cells(row, span, is_selective);
        self.grid.cursor_row().is_continuation &= !ends_wrap;
    }

    /// ED, or DECSED if selective.
    pub(super) fn erase_in_display(&mut self, part: u16, is_selective: bool) -> Verdict {
        let (row, rows) = (self.grid.row, self.grid.rows.len());
        let is_in_last_col = self.grid.col + 1 >= self.grid.cols;
        match part {
            0 => {
                self.erase_in_line(0, is_selective);
                self.erase_rows(row + 1..rows, is_selective);
            }
            1 => {
                self.erase_rows(0..row, is_selective);
                self.erase_in_line(1, is_selective);
                self.grid.cursor_row().is_continuation = false;
                if is_in_last_col {
                    return self.respell_erase_above(is_selective);
                }
            }
            2 => self.erase_rows(0..rows, is_selective),
            3 if !self.is_alternate => self.history.clear(),
            _ => {}
        }
        Verdict::Pass
    }

    /// For ED 1 in the last column, xterm.js unwraps a row of history or throws an exception. It gets the same
    /// erasure from the first column.
    fn respell_erase_above(&mut self, is_selective: bool) -> Verdict {
        let mut bytes = Vec::from(if is_selective { "\r\x1b[?1J\x1b[?2K" } else { "\r\x1b[1J\x1b[2K" });
        self.place_viewers_cursor(&mut bytes);
        Verdict::Replace(bytes)
    }

    fn erase_rows(&mut self, rows: Range<usize>, is_selective: bool) {
        for index in rows {
            self.erase_cells(index, 0..self.grid.cols, is_selective);
            let row = &mut self.grid.rows[index];
            (row.is_continuation, row.has_prompt) = (false, false);
        }
    }

    fn erase_cells(&mut self, row: usize, cols: Range<usize>, is_selective: bool) {
        let erase = if is_selective { Row::erase_unprotected } else { Row::erase };
        erase(&mut self.grid.rows[row], cols, self.pen.background);
    }

    /// ECH.
    pub(super) fn erase_characters(&mut self, count: usize) {
        self.cancel_wrap();
        self.erase_cells(self.grid.row, self.grid.col..(self.grid.col + count).min(self.grid.cols), false);
    }

    /// ICH and DCH.
    pub(super) fn edit_characters(&mut self, edit: RowEdit, count: usize) {
        self.cancel_wrap();
        let Grid { col, cols, .. } = self.grid;
        edit(self.grid.cursor_row(), col, count, cols, self.pen.background);
    }

    /// DECIC, DECDC, SL and SR.
    pub(super) fn edit_columns(&mut self, edit: RowEdit, col: usize, count: usize) {
        let Grid { top, bottom, cols, .. } = self.grid;
        if self.grid.is_cursor_in_region() {
            for row in self.grid.rows.range_mut(top..=bottom) {
                edit(row, col % cols, count, cols, self.pen.background);
                row.is_continuation = false;
            }
        }
    }

    /// IL and DL, given [`Grid::shift_down`] or [`Grid::shift_up`].
    pub(super) fn edit_lines(&mut self, shift: fn(&mut Grid, usize, usize, Color), count: usize) {
        self.cancel_wrap();
        if self.grid.is_cursor_in_region() {
            let row = self.grid.row;
            shift(&mut self.grid, row, count, self.pen.background);
            self.grid.col = 0;
        }
    }

    /// DECALN.
    pub(super) fn fill_with_test_pattern(&mut self) {
        self.move_to(0, 0);
        let mut style = Style { underline_color: Color::DEFAULT, link: None, ..self.pen };
        style.set_underline(style.underline().min(1));
        for row in self.grid.rows.range_mut(self.grid.row..) {
            row.write(0, std::iter::repeat_n(Glyph::ascii(b'E'), self.grid.cols), style);
            row.is_continuation = false;
        }
    }
}
