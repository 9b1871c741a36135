//! Changing the size of a screen the way xterm.js does: first the height, then the width.

use std::collections::VecDeque;

use crate::grid::Grid;
use crate::history::History;
use crate::limits::MAX_REFLOW_CELLS;
use crate::reflow;
use crate::row::Row;
use crate::strings::Strings;

/// Resizes the alternate screen, which has no history and does not reflow.
pub fn alternate(grid: &mut Grid, cols: usize, rows: usize) {
    let lost = (grid.row + 1).saturating_sub(rows);
    grid.rows.drain(..lost);
    grid.rows.resize(rows, Row::default());
    grid.rows.iter_mut().for_each(|row| row.truncate(cols));
    settle(grid, cols, grid.row - lost);
}

/// Resizes the primary screen. Only as much history as reaches the screen is touched.
pub fn primary(grid: &mut Grid, cols: usize, rows: usize, history: &mut History, strings: &mut Strings) {
    let mut page = Page {
        height: grid.rows.len(),
        rows: std::mem::take(&mut grid.rows),
        cols: grid.cols,
        cursor: grid.row,
        history,
        strings,
    };
    page.set_height(rows);
    if cols != page.cols {
        page.set_width(cols);
    }
    for row in page.rows.drain(..page.rows.len() - rows) {
        page.history.push(&row, cols, page.strings);
    }
    grid.rows = page.rows;
    settle(grid, cols, page.cursor);
}

fn settle(grid: &mut Grid, cols: usize, cursor_row: usize) {
    grid.saved.row = (grid.saved.row + cursor_row).saturating_sub(grid.row).min(grid.last_row());
    grid.saved.col = grid.saved.col.min(cols - 1);
    grid.row = cursor_row;
    grid.col = grid.col.min(cols - 1);
    grid.cols = cols;
    grid.reset_region();
    grid.resize_tabs();
}

/// The screen, which is the last `height` rows, below some rows that are out of history for the moment.
struct Page<'a> {
    rows: VecDeque<Row>,
    cols: usize,
    height: usize,
    /// The cursor's row on the screen.
    cursor: usize,
    history: &'a mut History,
    strings: &'a mut Strings,
}

impl Page<'_> {
    fn set_height(&mut self, height: usize) {
        if height < self.height {
            // Rows below the cursor go first.
            self.rows.truncate(height.max(self.cursor + 1));
            self.cursor = self.cursor.min(height - 1);
        } else {
            // History comes back only if the cursor is on the last row.
            if self.cursor + 1 == self.height {
                self.recall(height);
                self.cursor = self.rows.len().min(height) - 1;
            }
            self.rows.resize(self.rows.len().max(height), Row::default());
        }
        self.height = height;
    }

    fn set_width(&mut self, cols: usize) {
        if self.rows[0].is_continuation {
            self.recall_line();
        }
        let has_history = self.rows.len() > self.height || !self.history.is_empty();
        let old_len = self.rows.len();
        self.reflow(cols);

        if self.rows.len() < self.height {
            self.recall(self.height);
            let missing = self.height.saturating_sub(self.rows.len());
            self.cursor = self.cursor.saturating_sub(missing);
            self.rows.resize(self.rows.len() + missing, Row::default());
        } else if !has_history {
            // New rows push the cursor down as far as they can before anything scrolls off the top.
            let pushed = (self.rows.len() - old_len).min(self.height - 1 - self.cursor);
            self.cursor += pushed;
            self.rows.truncate(self.rows.len() - pushed);
        }
    }

    /// Wraps every line anew but the cursor's, which the program will redraw.
    fn reflow(&mut self, cols: usize) {
        let mut old = Vec::from(std::mem::take(&mut self.rows));
        let (old_len, old_cols) = (old.len(), std::mem::replace(&mut self.cols, cols));
        let cursor = old_len - self.height + self.cursor;
        while !old.is_empty() {
            // xterm.js looks for the cursor as many rows further down as it has added so far.
            let added = (old.len() + self.rows.len()).saturating_sub(old_len);
            let start = old.iter().rposition(|row| !row.is_continuation).unwrap_or(0);
            let has_cursor = (start..old.len()).contains(&(cursor + added));
            let mut line = old.split_off(start);
            if has_cursor {
                line.iter_mut().for_each(|row| row.truncate(cols));
            } else {
                line = reflow::rows(line.into_iter().map(|row| (row, old_cols)), cols);
            }
            self.prepend(line);
        }
    }

    /// Takes lines back from history until there are `len` rows or none are left.
    fn recall(&mut self, len: usize) {
        while self.rows.len() < len && !self.history.is_empty() {
            self.recall_line();
        }
    }

    fn recall_line(&mut self) {
        let (mut line, mut cells) = (Vec::new(), 0);
        while let Some((row, cols)) = self.history.pop(self.strings) {
            cells += cols;
            let is_done = !row.is_continuation || cells >= MAX_REFLOW_CELLS;
            line.push((row, cols));
            if is_done {
                break;
            }
        }
        self.prepend(reflow::rows(line.into_iter().rev(), self.cols));
    }

    fn prepend(&mut self, rows: Vec<Row>) {
        rows.into_iter().rev().for_each(|row| self.rows.push_front(row));
    }
}
