//! One of the two screens, with the state that xterm.js keeps apart for each.

use std::collections::VecDeque;

use crate::cell::{Color, Style};
use crate::charset::Charset;
use crate::keyboard::KittyFlags;
use crate::row::Row;

const TAB_WIDTH: usize = 8;

/// What DECSC saves.
#[derive(Clone, Copy, PartialEq)]
pub struct SavedCursor {
    pub row: usize,
    pub col: usize,
    pub style: Style,
    pub charset: Charset,
}

impl SavedCursor {
    pub const HOME: Self = Self { row: 0, col: 0, style: Style::PLAIN, charset: Charset::ASCII };
}

pub struct Grid {
    pub rows: VecDeque<Row>,
    pub cols: usize,
    /// The cursor's row.
    pub row: usize,
    /// The cursor's column. It equals `cols` after the last column was written, until the next character wraps.
    pub col: usize,
    /// The first row of the scroll region.
    pub top: usize,
    /// The last row of the scroll region.
    pub bottom: usize,
    pub tabs: Vec<bool>,
    pub saved: SavedCursor,
    pub kitty_flags: KittyFlags,
}

impl Grid {
    pub fn new(cols: usize, rows: usize) -> Self {
        Self {
            rows: vec![Row::default(); rows].into(),
            cols,
            row: 0,
            col: 0,
            top: 0,
            bottom: rows - 1,
            tabs: (0..cols).map(|col| col % TAB_WIDTH == 0).collect(),
            saved: SavedCursor::HOME,
            kitty_flags: KittyFlags::default(),
        }
    }

    pub fn last_row(&self) -> usize {
        self.rows.len() - 1
    }

    /// The cursor's column, inside the screen.
    pub fn visible_col(&self) -> usize {
        self.col.min(self.cols - 1)
    }

    #[inline]
    pub fn cursor_row(&mut self) -> &mut Row {
        &mut self.rows[self.row]
    }

    pub fn is_cursor_in_region(&self) -> bool {
        (self.top..=self.bottom).contains(&self.row)
    }

    pub fn reset_region(&mut self) {
        (self.top, self.bottom) = (0, self.last_row());
    }

    /// Moves the rows from `first` to the region's end up; blank rows come in below.
    #[inline]
    pub fn shift_up(&mut self, first: usize, count: usize, background: Color) {
        for _ in 0..count.min(self.bottom + 1 - first) {
            self.recycle(first, self.bottom, background);
        }
    }

    /// Moves the rows from `first` to the region's end down; blank rows come in above.
    pub fn shift_down(&mut self, first: usize, count: usize, background: Color) {
        for _ in 0..count.min(self.bottom + 1 - first) {
            self.recycle(self.bottom, first, background);
        }
    }

    #[inline]
    fn recycle(&mut self, from: usize, to: usize, background: Color) {
        self.rows[from].reset(self.cols, background);
        if (from, to) == (0, self.last_row()) {
            self.rows.rotate_left(1);
        } else if let Some(row) = self.rows.remove(from) {
            self.rows.insert(to, row);
        }
    }

    pub fn tab_forward(&mut self, count: usize) {
        if self.col < self.cols {
            self.col = (self.col + 1..self.cols).filter(|&col| self.tabs[col]).nth(count - 1).unwrap_or(self.cols - 1);
        }
    }

    pub fn tab_backward(&mut self, count: usize) {
        if self.col < self.cols {
            self.col = (0..self.col).rev().filter(|&col| self.tabs[col]).nth(count - 1).unwrap_or(0);
        }
    }

    pub fn set_tab(&mut self, is_stop: bool) {
        if let Some(tab) = self.tabs.get_mut(self.col) {
            *tab = is_stop;
        }
    }

    pub fn has_default_tabs(&self) -> bool {
        self.tabs.iter().enumerate().all(|(col, &is_stop)| is_stop == (col % TAB_WIDTH == 0))
    }

    /// Fits the stops to the width, going on at the usual distance after the last one.
    pub fn resize_tabs(&mut self) {
        self.tabs.resize(self.cols, false);
        let last = self.tabs.iter().rposition(|&is_stop| is_stop).unwrap_or(0);
        self.tabs[last..].iter_mut().step_by(TAB_WIDTH).for_each(|tab| *tab = true);
    }
}
