//! The screen and its history as plain text.

use std::ops::Range;

use crate::row::Row;
use crate::strings::Strings;
use crate::terminal::Terminal;

impl Terminal {
    pub fn lines(&self) -> Vec<String> {
        let line = |row| {
            let mut text = String::new();
            append(&mut text, row, 0, &self.strings);
            trimmed(text)
        };
        self.grid.rows.iter().map(line).collect()
    }

    /// The text of a range of absolute lines, without the columns before `first_col` in the first of them.
    pub fn text(&self, lines: Range<u64>, mut first_col: usize) -> Vec<String> {
        let mut result: Vec<String> = Vec::new();
        let mut add = |row: &Row, may_continue: bool, strings: &Strings| {
            let mut text = result.pop_if(|_| row.is_continuation && may_continue).unwrap_or_default();
            append(&mut text, row, std::mem::take(&mut first_col), strings);
            result.push(text);
        };
        self.history.read(lines.clone(), |record, _| {
            let mut strings = Strings::default();
            add(&record.decode(&mut strings), true, &strings);
        });
        let top = self.history.range().end;
        for (line, row) in (top..).zip(&self.grid.rows).filter(|(line, _)| lines.contains(line)) {
            add(row, line > top || !self.is_alternate, &self.strings);
        }
        result.into_iter().map(trimmed).collect()
    }
}

fn append(text: &mut String, row: &Row, first_col: usize, strings: &Strings) {
    let cells = row.cells.get(first_col..row.text_len()).unwrap_or_default();
    text.reserve(cells.len());
    for cell in cells {
        match cell.glyph.as_ascii() {
            Some(byte) => text.push(byte.into()),
            None => text.push_str(cell.glyph.text(strings, &mut [0; 4])),
        }
    }
}

fn trimmed(mut text: String) -> String {
    text.truncate(text.trim_end_matches(' ').len());
    text
}
