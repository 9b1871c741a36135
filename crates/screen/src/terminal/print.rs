//! Putting characters on the screen.

use super::Terminal;
use crate::cell::{Cell, Glyph};
use crate::charset::Charset;
use crate::limits::MAX_REPEAT;
use crate::output::{Verdict, put};
use crate::width;

impl Terminal {
    /// Prints a run of printable ASCII, with autowrap on.
    #[inline]
    pub fn print_ascii(&mut self, mut text: &[u8]) {
        if self.modes.insert || self.charsets.active != Charset::ASCII {
            return text.iter().for_each(|&byte| self.put(Glyph::new(self.charsets.active.map(byte.into()), false)));
        }
        while !text.is_empty() {
            if self.grid.col == self.grid.cols {
                self.wrap();
            }
            let col = self.grid.col;
            let (fitting, rest) = text.split_at(text.len().min(self.grid.cols - col));
            self.grid.cursor_row().write(col, fitting.iter().map(|&byte| Glyph::ascii(byte)), self.pen);
            self.grid.col += fitting.len();
            text = rest;
        }
        self.follows_character = true;
    }

    pub fn print(&mut self, sent: char) -> Verdict {
        let character = if sent.is_ascii() { self.charsets.active.map(sent) } else { sent };
        match width::of(character) {
            0 => return self.print_mark(character),
            // It shows nowhere, yet xterm.js would join the next mark to some other character for it.
            2 if !self.modes.autowrap && self.grid.col + 2 > self.grid.cols => return Verdict::Remove,
            // xterm.js would leave the left half of the wide character that this one overwrites.
            1 if !self.modes.autowrap && self.is_past_wide_character() => {
                let mut bytes = Vec::new();
                self.place_viewers_cursor(&mut bytes);
                put!(&mut bytes, "{sent}");
                self.put(Glyph::new(character, false));
                return Verdict::Replace(bytes);
            }
            width => self.put(Glyph::new(character, width == 2)),
        }
        Verdict::Pass
    }

    fn is_past_wide_character(&self) -> bool {
        self.grid.col == self.grid.cols && self.character_before_cursor().is_some_and(|(_, cell)| cell.glyph.is_wide())
    }

    fn put(&mut self, glyph: Glyph) {
        let width = 1 + usize::from(glyph.is_wide());
        let cols = self.grid.cols;
        if self.grid.col + width > cols {
            if self.modes.autowrap {
                self.wrap();
            } else {
                self.grid.col = cols - 1;
                if glyph.is_wide() {
                    return;
                }
            }
        }
        let col = self.grid.col;
        let row = self.grid.cursor_row();
        if self.modes.insert {
            row.insert(col, width, cols, self.pen.background);
        }
        row.write(col, [glyph, Glyph::RIGHT_HALF][..width].iter().copied(), self.pen);
        self.grid.col += width;
        self.follows_character = true;
    }

    /// Joins a mark to the character before it. With none, xterm.js gives the mark a column of its own.
    fn print_mark(&mut self, mark: char) -> Verdict {
        let col = self.grid.col;
        if let Some((start, cell)) = self.last_character() {
            self.sweep_strings();
            let Some(glyph) = cell.glyph.with_mark(mark, &mut self.strings) else { return Verdict::Remove };
            self.grid.cursor_row().cells[start].glyph = glyph;
        } else if col < self.grid.cols {
            self.grid.cursor_row().write(col, [Glyph::new(mark, false)].into_iter(), self.pen);
            self.grid.col += 1;
        } else {
            return Verdict::Remove;
        }
        Verdict::Pass
    }

    /// The column and cell of the character that was just printed, if nothing came after it.
    pub fn last_character(&self) -> Option<(usize, Cell)> {
        self.character_before_cursor().filter(|_| self.follows_character)
    }

    /// The column and cell of the character that ends at the cursor.
    pub fn character_before_cursor(&self) -> Option<(usize, Cell)> {
        let row = &self.grid.rows[self.grid.row];
        let mut col = self.grid.col.checked_sub(1)?;
        col -= usize::from(row.cell(col).glyph == Glyph::RIGHT_HALF);
        Some((col, row.cell(col))).filter(|(_, cell)| !cell.is_empty())
    }

    /// REP.
    pub(super) fn repeat(&mut self, count: usize) -> Verdict {
        if let Some((_, cell)) = self.last_character() {
            (0..count.min(MAX_REPEAT.into())).for_each(|_| self.put(cell.glyph));
        }
        if count > MAX_REPEAT.into() { Verdict::Replace(format!("\x1b[{MAX_REPEAT}b").into()) } else { Verdict::Pass }
    }

    fn wrap(&mut self) {
        let (col, cols) = (self.grid.col, self.grid.cols);
        if col < cols {
            self.grid.cursor_row().erase(col..cols, self.pen.background);
        }
        self.grid.col = 0;
        self.step_down();
        self.grid.cursor_row().is_continuation = true;
    }
}
