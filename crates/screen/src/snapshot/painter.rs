//! Painting rows one below the other, so that they scroll into the viewer's history and keep their soft wraps.

use crate::cell::{Color, Style};
use crate::encoding::{self, Outline};
use crate::history::{History, Record};
use crate::output::put;
use crate::reflow::Reflow;
use crate::row::Row;
use crate::strings::Strings;

const PROMPT_MARK: &str = "\x1b]133;A\x1b\\";
/// Printed in the last column, this wraps and leaves that column empty.
const WIDE_SPACE: char = '\u{3000}';

/// How the row above the next one ends.
#[derive(Clone, Copy)]
enum Above {
    /// There is none, and the next row starts a line whatever it says.
    Nothing,
    /// There is none, but the next row keeps its soft wrap. That takes a row above it, which this sequence removes.
    Unknown(&'static str),
    /// With a character in its last column.
    Text,
    /// With an empty cell of this background.
    Gap(Color),
}

/// Starts at the top left of an empty screen, with a plain pen.
pub struct Painter<'a> {
    out: &'a mut Vec<u8>,
    cols: usize,
    above: Above,
}

impl<'a> Painter<'a> {
    /// The first row keeps its soft wrap only if there is a sequence that removes the row above it.
    pub fn new(out: &'a mut Vec<u8>, cols: usize, remove_row_above: Option<&'static str>) -> Self {
        Self { out, cols, above: remove_row_above.map_or(Above::Nothing, Above::Unknown) }
    }

    /// Paints history at the current width. Only rows that a copy would get wrong are decoded.
    pub fn history(&mut self, history: &History, from_line: u64) {
        let (mut reflow, mut strings) = (Reflow::new(self.cols), Strings::default());
        history.read(from_line..u64::MAX, |record, next| {
            if !record.outline.is_continuation && !reflow.is_idle() {
                reflow.finish(&mut |row| self.row(&row, &strings));
                if strings.needs_sweep() {
                    strings = Strings::default();
                }
            }
            if reflow.is_idle() && self.can_copy(&record, next) {
                self.begin_row(record.outline, Color::DEFAULT);
                self.out.extend_from_slice(record.encoded);
            } else {
                let row = record.decode(&mut strings);
                reflow.push(row, record.cols, &mut |row| self.row(&row, &strings));
            }
        });
        reflow.finish(&mut |row| self.row(&row, &strings));
    }

    fn can_copy(&self, record: &Record, next: Option<Outline>) -> bool {
        let Outline { len, ends_with_text, .. } = record.outline;
        let ends_line = next.is_some_and(|next| !next.is_continuation);
        if ends_line { len <= self.cols } else { record.cols == self.cols && (ends_with_text || len < self.cols) }
    }

    pub fn row(&mut self, row: &Row, strings: &Strings) {
        let cells = row.visible_cells();
        self.begin_row(Outline::of(row, cells), row.cell(self.cols - 1).style.background);
        encoding::encode(cells, strings, self.out);
    }

    /// Moves to the start of the next row, or to where its first character will wrap there.
    fn begin_row(&mut self, outline: Outline, last_background: Color) {
        match (self.above, outline.is_continuation) {
            (Above::Nothing, _) | (Above::Unknown(_), false) => {}
            (_, false) => self.out.extend_from_slice(b"\r\n"),
            (Above::Text, true) if outline.starts_with_text && !outline.has_prompt => {}
            (Above::Text, true) => put!(self.out, " \r\x1b[X"),
            (Above::Gap(background), true) => self.wrap_after_gap(background),
            (Above::Unknown(remove_row_above), true) => {
                self.wrap_after_gap(Color::DEFAULT);
                put!(self.out, "{remove_row_above}");
            }
        }
        if outline.has_prompt {
            put!(self.out, "{PROMPT_MARK}");
        }
        let is_full = outline.len == self.cols && outline.ends_with_text;
        self.above = if is_full { Above::Text } else { Above::Gap(last_background) };
    }

    fn wrap_after_gap(&mut self, background: Color) {
        let cols = self.cols;
        put!(self.out, "\x1b[{cols}G");
        encoding::change_style(&Style::PLAIN, &Style::blank(background), &Strings::default(), self.out);
        put!(self.out, "{WIDE_SPACE}\x1b[m\r\x1b[{cols}X");
    }
}
