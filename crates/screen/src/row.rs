//! One row of cells. No edit leaves half of a wide character behind.

use std::ops::Range;

use crate::cell::{Cell, Color, Glyph, Style};

/// A row stores cells only as far as they were written, so that clearing and scrolling cost little.
#[derive(Default, Clone)]
pub struct Row {
    pub cells: Vec<Cell>,
    /// This row goes on with the line of the row above.
    pub is_continuation: bool,
    /// A shell prompt starts here.
    pub has_prompt: bool,
}

impl Row {
    pub fn cell(&self, col: usize) -> Cell {
        self.cells.get(col).copied().unwrap_or(Cell::EMPTY)
    }

    /// The columns up to the last one that holds text.
    pub fn text_len(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |col| col + 1)
    }

    /// The cells up to the last one that holds text or has a background.
    pub fn visible_cells(&self) -> &[Cell] {
        let last = self.cells.iter().rposition(|cell| *cell != Cell::EMPTY);
        &self.cells[..last.map_or(0, |col| col + 1)]
    }

    /// Makes this a new row of `cols` columns.
    #[inline]
    pub fn reset(&mut self, cols: usize, background: Color) {
        self.cells.clear();
        if background != Color::DEFAULT {
            self.cells.resize(cols, Cell::blank(background));
        }
        self.is_continuation = false;
        self.has_prompt = false;
    }

    /// Overwrites cells from `col` on.
    #[inline]
    pub fn write(&mut self, col: usize, glyphs: impl ExactSizeIterator<Item = Glyph>, style: Style) {
        let end = col + glyphs.len();
        let cells = glyphs.map(move |glyph| Cell { glyph, style });
        if col >= self.cells.len() {
            self.extend_to(col);
            self.cells.extend(cells);
            return;
        }
        self.split(col, style.background);
        self.split(end, style.background);
        self.extend_to(end);
        self.cells[col..end].iter_mut().zip(cells).for_each(|(slot, cell)| *slot = cell);
    }

    pub fn erase(&mut self, cols: Range<usize>, background: Color) {
        self.split(cols.start, background);
        self.split(cols.end, background);
        if background == Color::DEFAULT && cols.end >= self.cells.len() {
            self.cells.truncate(cols.start);
        } else {
            self.extend_to(cols.end);
            self.cells[cols].fill(Cell::blank(background));
        }
    }

    pub fn erase_unprotected(&mut self, cols: Range<usize>, background: Color) {
        for col in cols {
            if !self.cell(col).style.has(Style::PROTECTED) {
                self.erase(col..col + 1, background);
            }
        }
    }

    /// Opens a gap at `col`; cells fall off the right edge.
    pub fn insert(&mut self, col: usize, count: usize, cols: usize, background: Color) {
        let count = count.min(cols - col);
        self.split(col, background);
        self.split(cols - count, background);
        self.extend_to(col);
        self.cells.truncate(cols - count);
        self.cells.splice(col..col, std::iter::repeat_n(Cell::blank(background), count));
    }

    /// Removes cells at `col`; blanks come in from the right edge.
    pub fn delete(&mut self, col: usize, count: usize, cols: usize, background: Color) {
        let count = count.min(cols - col);
        self.erase(col..col + count, background);
        self.extend_to(cols);
        self.cells[col..].rotate_left(count);
    }

    pub fn truncate(&mut self, cols: usize) {
        self.split(cols, self.cell(cols).style.background);
        self.cells.truncate(cols);
        self.cells.shrink_to(cols);
    }

    #[inline]
    pub fn extend_to(&mut self, len: usize) {
        if self.cells.len() < len {
            self.cells.resize(len, Cell::EMPTY);
        }
    }

    /// Blanks a wide character that straddles the left edge of `col`.
    fn split(&mut self, col: usize, background: Color) {
        if self.cells.get(col).is_some_and(|cell| cell.glyph == Glyph::RIGHT_HALF) {
            self.cells[col - 1..=col].fill(Cell::blank(background));
        }
    }
}
