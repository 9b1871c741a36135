//! A shortcut for floods of ASCII and colours. Rows that would scroll off at once never become cells: the bytes that
//! would paint them go straight into history.

use std::collections::VecDeque;

use super::Terminal;
use crate::cell::{Color, Style};
use crate::charset::Charset;
use crate::encoding::{Outline, change_style};
use crate::limits::MAX_SEQUENCE_BYTES;
use crate::parser::{Csi, printable_len};
use crate::sgr;

/// What [`Terminal::take_flood`] did with the bytes that it was shown.
#[derive(Default)]
pub struct Flood {
    /// These were applied.
    pub taken: usize,
    /// These hold no further flood, so asking again before their end is a waste.
    pub seen: usize,
}

/// The place in the input where a row starts, and the state there.
#[derive(Clone, Copy)]
struct RowStart {
    at: usize,
    pen: Style,
    is_continuation: bool,
    /// The columns of the row before.
    previous_len: u16,
}

impl Terminal {
    /// Applies the simple rows that `bytes` starts with, all but the last screenful, which must be fed next.
    #[inline]
    pub fn take_flood(&mut self, bytes: &[u8]) -> Flood {
        if self.is_ready_for_flood() { self.pass_rows_to_history(bytes) } else { Flood::default() }
    }

    /// Whether text would fill a new last row as it is, and then scroll the whole screen into history.
    #[inline]
    fn is_ready_for_flood(&self) -> bool {
        let (grid, last) = (&self.grid, self.grid.last_row());
        let row = &grid.rows[last];
        (grid.row, grid.col, grid.top, grid.bottom) == (last, 0, 0, last)
            && row.cells.is_empty()
            && !(row.is_continuation || row.has_prompt || self.is_alternate)
            && self.pen.background == Color::DEFAULT
            && self.modes.autowrap
            && self.charsets.active == Charset::ASCII
    }

    fn pass_rows_to_history(&mut self, bytes: &[u8]) -> Flood {
        let (cols, staying) = (self.grid.cols, self.grid.last_row());
        let mut oldest = RowStart { at: 0, pen: self.pen, is_continuation: false, previous_len: 0 };
        let (mut newest, mut between, mut csi) = (oldest, VecDeque::new(), Csi::default());
        while let Some(next) = next_row(bytes, &newest, cols, &mut csi) {
            newest = next;
            between.push_back(next);
            if between.len() > staying
                && let Some(end) = between.pop_front()
            {
                if oldest.at == 0 {
                    (0..staying).for_each(|_| self.step_down());
                }
                self.push_to_history(bytes, &oldest, &end);
                oldest = end;
            }
        }
        if oldest.at > 0 {
            (self.grid.row, self.pen) = (0, oldest.pen);
            self.grid.cursor_row().is_continuation = oldest.is_continuation;
        }
        Flood { taken: oldest.at, seen: newest.at }
    }

    #[inline]
    fn push_to_history(&mut self, bytes: &[u8], start: &RowStart, end: &RowStart) {
        let (len, is_continuation) = (end.previous_len.into(), start.is_continuation);
        let outline = Outline {
            len,
            is_continuation,
            has_prompt: false,
            starts_with_text: is_continuation,
            ends_with_text: len > 0,
        };
        let painting = &bytes[start.at..end.at - if end.is_continuation { 0 } else { "\r\n".len() }];
        self.scroll_saved_cursor();
        self.history.push_encoded(outline, self.grid.cols, |out| {
            if start.pen != Style::PLAIN {
                change_style(&Style::PLAIN, &start.pen, &self.strings, out);
            }
            out.extend_from_slice(painting);
            if end.pen != Style::PLAIN {
                change_style(&end.pen, &Style::PLAIN, &self.strings, out);
            }
        });
    }
}

/// Reads a row of printable ASCII and SGR up to its wrap or its CR LF. Gives up on anything else.
#[inline]
fn next_row(bytes: &[u8], start: &RowStart, cols: usize, csi: &mut Csi) -> Option<RowStart> {
    let (mut rest, mut pen, mut len) = (&bytes[start.at..], start.pen, 0);
    let is_continuation = loop {
        match rest {
            [b'\r', b'\n', tail @ ..] => {
                rest = tail;
                break false;
            }
            [0x20..0x7f, ..] if len == cols => break true,
            // This saves a scan for each line of `yes`.
            [0x20..0x7f, b'\r', ..] => (rest, len) = (&rest[1..], len + 1),
            [0x20..0x7f, ..] => {
                let run = printable_len(&rest[..rest.len().min(cols - len)]);
                (rest, len) = (&rest[run..], len + run);
            }
            [0x1b, b'[', body @ ..] => {
                let read = csi.read(&body[..body.len().min(MAX_SEQUENCE_BYTES - 2)]).filter(|_| csi.is_sgr())?;
                sgr::apply(&mut pen, csi);
                rest = &body[read..];
            }
            _ => return None,
        }
    };
    // Scrolling would fill the next row with the pen's background.
    let at = bytes.len() - rest.len();
    (pen.background == Color::DEFAULT).then_some(RowStart { at, pen, is_continuation, previous_len: len as u16 })
}
