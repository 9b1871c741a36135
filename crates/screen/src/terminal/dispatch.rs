//! Which control or sequence does what. Unknown ones do nothing and reach viewers all the same.

use super::Terminal;
use crate::cell::{Color, Style};
use crate::charset::Charset;
use crate::grid::Grid;
use crate::output::{Output, Verdict};
use crate::parser::Csi;
use crate::row::Row;
use crate::sgr;

const ENQ: u8 = 0x05;
const SHIFT_OUT: u8 = 0x0e;
const SHIFT_IN: u8 = 0x0f;
const INDEX: u8 = 0x84;
const NEXT_LINE: u8 = 0x85;
const SET_TAB: u8 = 0x88;

impl Terminal {
    /// A C0 or C1 control.
    #[inline]
    pub fn control(&mut self, code: u8) -> Verdict {
        match code {
            b'\r' => self.grid.col = 0,
            b'\n' | 0x0b | 0x0c => self.line_feed(),
            b'\t' => self.grid.tab_forward(1),
            0x08 => self.backspace(),
            ENQ => return Verdict::Remove,
            SHIFT_OUT => self.charsets.shift(1),
            SHIFT_IN => self.charsets.shift(0),
            INDEX => self.index(self.grid.visible_col()),
            NEXT_LINE => self.index(0),
            SET_TAB => self.grid.set_tab(true),
            _ => {}
        }
        self.conclude(Verdict::Pass)
    }

    /// An escape sequence, given without its `ESC`.
    pub fn escape(&mut self, sequence: &[u8], output: &mut Output) -> Verdict {
        match *sequence {
            [b'7'] => self.save_cursor(),
            [b'8'] => {
                let verdict = self.restore_cursor_by(b"\x1b8");
                return self.conclude(verdict);
            }
            [letter @ (b'D' | b'E' | b'H')] => return self.control(letter + 0x40),
            [b'M'] => self.reverse_index(),
            [b'Z'] => return self.identify(output),
            [b'c'] => self.full_reset(),
            [b'='] => self.modes.application_keypad = true,
            [b'>'] => self.modes.application_keypad = false,
            [b'~'] => self.charsets.shift(1),
            [b'n' | b'}'] => self.charsets.shift(2),
            [b'o' | b'|'] => self.charsets.shift(3),
            [b'#', b'8'] => self.fill_with_test_pattern(),
            [b'%', b'@' | b'G'] => {
                self.charsets.shift(0);
                self.charsets.designate(0, Charset::ASCII);
            }
            [slot @ (b'('..=b'+' | b'-' | b'.'), name] => {
                if let Some(set) = Charset::named(name) {
                    self.charsets.designate(usize::from(slot - b'(') % 4, set);
                }
            }
            _ => {}
        }
        self.conclude(Verdict::Pass)
    }

    /// A control sequence.
    #[inline]
    pub fn csi(&mut self, csi: &Csi, output: &mut Output) -> Verdict {
        if csi.is_sgr() {
            sgr::apply(&mut self.pen, csi);
            return self.conclude(Verdict::Pass);
        }
        let verdict = match self.answer_csi(csi, &mut output.replies) {
            Some(verdict) => verdict,
            None if (csi.prefix, csi.intermediates) == (0, [0, 0]) => self.standard_csi(csi),
            None => self.extended_csi(csi),
        };
        self.conclude(verdict)
    }

    fn standard_csi(&mut self, csi: &Csi) -> Verdict {
        let (row, col, count) = (self.grid.row, self.grid.visible_col(), csi.count(0));
        match csi.command {
            b'A' => self.move_up(count, col),
            b'B' => self.move_down(count, col),
            b'C' | b'a' => self.move_to(row, col + count),
            b'D' => self.move_to(row, col.saturating_sub(count)),
            b'E' => self.move_down(count, 0),
            b'F' => self.move_up(count, 0),
            b'G' | b'`' => self.move_to(row, count - 1),
            b'H' | b'f' => self.move_to(count - 1, csi.count(1) - 1),
            b'd' => self.move_to(count - 1, col),
            b'e' => self.move_to(row + count, col),
            b'I' => self.grid.tab_forward(count),
            b'Z' => self.grid.tab_backward(count),
            b'g' if csi.param(0) == 0 => self.grid.set_tab(false),
            b'g' if csi.param(0) == 3 => self.grid.tabs.fill(false),
            b'J' => return self.erase_in_display(csi.param(0), false),
            b'K' => self.erase_in_line(csi.param(0), false),
            b'X' => self.erase_characters(count),
            b'@' => self.edit_characters(Row::insert, count),
            b'P' => self.edit_characters(Row::delete, count),
            b'L' => self.edit_lines(Grid::shift_down, count),
            b'M' => self.edit_lines(Grid::shift_up, count),
            b'S' => self.grid.shift_up(self.grid.top, count, self.pen.background),
            b'T' => self.grid.shift_down(self.grid.top, count, Color::DEFAULT),
            b'b' => return self.repeat(count),
            b'h' | b'l' => self.set_modes(csi, csi.command == b'h'),
            b'r' => self.set_region(count, csi.param(1).into()),
            b's' => self.save_cursor(),
            b'u' => return self.restore_cursor_by(b"\x1b[u"),
            _ => {}
        }
        Verdict::Pass
    }

    fn extended_csi(&mut self, csi: &Csi) -> Verdict {
        let (first, count) = (csi.param(0), csi.count(0));
        match (csi.prefix, csi.intermediates, csi.command) {
            (b'?', [0, 0], b'h' | b'l') => return self.set_private_modes(csi, csi.command == b'h'),
            (b'?', [0, 0], b'J') => return self.erase_in_display(first, true),
            (b'?', [0, 0], b'K') => self.erase_in_line(first, true),
            (b'>', [0, 0], b'm') if first == 4 || first == 0 => self.modes.other_keys = csi.param(1),
            (b'>', [0, 0], b'n') if first == 4 => self.modes.other_keys = 0,
            (b'<' | b'=' | b'>', [0, 0], b'u') => {
                self.uses_kitty_keyboard = true;
                self.grid.kitty_flags.apply(csi);
            }
            (0, [b' ', 0], b'@') => self.edit_columns(Row::delete, 0, count),
            (0, [b' ', 0], b'A') => self.edit_columns(Row::insert, 0, count),
            (0, [b'\'', 0], b'}') => self.edit_columns(Row::insert, self.grid.col, count),
            (0, [b'\'', 0], b'~') => self.edit_columns(Row::delete, self.grid.col, count),
            (0, [b' ', 0], b'q') if first <= 6 => self.modes.cursor_shape = first,
            // xterm.js would take the blink from a shape that it does not know.
            (0, [b' ', 0], b'q') => return Verdict::Remove,
            (0, [b'"', 0], b'q') if first <= 2 => self.pen.set(Style::PROTECTED, first == 1),
            (0, [b'!', 0], b'p') => self.soft_reset(),
            _ => {}
        }
        Verdict::Pass
    }

    /// A DCS, APC, PM or SOS string.
    pub fn control_string(&mut self, introducer: &str, body: &str, output: &mut Output) -> Verdict {
        let verdict = match introducer {
            "\x1bP" => self.answer_dcs(body, &mut output.replies),
            // A terminal acknowledges every command of the kitty graphics protocol.
            "\x1b_" if body.starts_with('G') => Verdict::Remove,
            _ => Verdict::Pass,
        };
        self.conclude(verdict)
    }

    /// Whatever reaches viewers comes between a character and the marks after it.
    #[inline]
    pub(super) fn conclude(&mut self, verdict: Verdict) -> Verdict {
        self.follows_character &= matches!(verdict, Verdict::Remove);
        verdict
    }
}
