//! Wrapping lines at another width.

use crate::cell::Cell;
use crate::row::Row;

/// Takes rows of any width and gives rows of one width. It holds two rows at most, however long a line is.
pub struct Reflow {
    cols: usize,
    /// The last row taken and its width. How much of it is text depends on the row after it.
    waiting: Option<(Row, usize)>,
    /// The row being filled, once a line turned out to need work.
    filling: Option<Row>,
}

impl Reflow {
    pub fn new(cols: usize) -> Self {
        Self { cols, waiting: None, filling: None }
    }

    /// Whether every row that was taken has been given back.
    pub fn is_idle(&self) -> bool {
        self.waiting.is_none()
    }

    pub fn push(&mut self, row: Row, cols: usize, emit: &mut impl FnMut(Row)) {
        // A line that ended before a resize was wrapped then, even if scrolling put a continuation below it later.
        let had_ended = |(previous, its_cols): &(Row, usize)| *its_cols != cols && previous.text_len() + 1 < *its_cols;
        if !row.is_continuation || self.waiting.as_ref().is_some_and(had_ended) {
            self.finish(emit);
        } else if let Some((previous, previous_cols)) = self.waiting.take() {
            if previous_cols == self.cols && self.filling.is_none() {
                emit(previous);
            } else {
                let has_gap = previous.cell(previous_cols - 1).is_empty() && row.cell(0).glyph.is_wide();
                self.fill(previous, previous_cols - usize::from(has_gap), emit);
            }
        }
        self.waiting = Some((row, cols));
    }

    /// Ends the current line.
    pub fn finish(&mut self, emit: &mut impl FnMut(Row)) {
        let Some((mut row, _)) = self.waiting.take() else { return };
        let len = row.text_len();
        if self.filling.is_none() && len <= self.cols {
            row.truncate(self.cols);
            return emit(row);
        }
        self.fill(row, len, emit);
        self.filling.take().into_iter().for_each(emit);
    }

    fn fill(&mut self, mut source: Row, len: usize, emit: &mut impl FnMut(Row)) {
        source.cells.resize(len, Cell::EMPTY);
        let new_row = |is_continuation| Row { cells: Vec::new(), is_continuation, has_prompt: false };
        let target = self.filling.get_or_insert_with(|| new_row(source.is_continuation));
        let mut cells = source.cells.as_slice();
        loop {
            let mut fitting = cells.len().min(self.cols - target.cells.len());
            fitting -= usize::from(cells[..fitting].last().is_some_and(|cell| cell.glyph.is_wide()));
            if fitting > 0 || cells.is_empty() {
                target.has_prompt |= std::mem::take(&mut source.has_prompt);
            }
            target.cells.extend_from_slice(&cells[..fitting]);
            cells = &cells[fitting..];
            if cells.is_empty() {
                return;
            }
            emit(std::mem::replace(target, new_row(true)));
        }
    }
}

/// Wraps rows, each given with its width, at `cols`.
pub fn rows(rows: impl IntoIterator<Item = (Row, usize)>, cols: usize) -> Vec<Row> {
    let (mut reflow, mut result) = (Reflow::new(cols), Vec::new());
    let mut emit = |row| result.push(row);
    rows.into_iter().for_each(|(row, cols)| reflow.push(row, cols, &mut emit));
    reflow.finish(&mut emit);
    result
}
