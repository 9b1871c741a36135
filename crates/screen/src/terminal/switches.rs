//! Setting modes, switching screens and resetting.

use super::Terminal;
use crate::cell::Style;
use crate::charset::{Charset, Charsets};
use crate::grid::{Grid, SavedCursor};
use crate::output::{Verdict, put};
use crate::parser::Csi;

/// Modes under which a viewer's terminal would report its own colour scheme or size to the program.
const REPORTING_MODES: [u16; 2] = [2031, 2048];

impl Terminal {
    /// SM and RM.
    pub(super) fn set_modes(&mut self, csi: &Csi, on: bool) {
        for mode in csi.params() {
            match mode {
                4 => self.modes.insert = on,
                20 => self.modes.newline = on,
                _ => {}
            }
        }
    }

    /// DECSET and DECRST. If a mode is withheld or needs a correction, viewers get the modes one by one.
    pub(super) fn set_private_modes(&mut self, csi: &Csi, on: bool) -> Verdict {
        let (mut respelled, mut is_changed) = (Vec::new(), false);
        for mode in csi.params() {
            if on && REPORTING_MODES.contains(&mode) {
                is_changed = true;
                continue;
            }
            put!(&mut respelled, "\x1b[?{mode}{}", char::from(csi.command));
            let len = respelled.len();
            self.set_private_mode(mode, on, &mut respelled);
            is_changed |= respelled.len() > len;
        }
        match (is_changed, respelled.is_empty()) {
            (false, _) => Verdict::Pass,
            (true, true) => Verdict::Remove,
            (true, false) => Verdict::Replace(respelled),
        }
    }

    fn set_private_mode(&mut self, mode: u16, on: bool, corrections: &mut Vec<u8>) {
        self.modes.set_private(mode, on);
        match (mode, on) {
            (2, true) => (0..4).for_each(|slot| self.charsets.designate(slot, Charset::ASCII)),
            (6, _) => self.move_to(0, 0),
            (47 | 1047, _) => self.show_alternate(on, corrections),
            (1048, true) => self.save_cursor(),
            (1048, false) => self.restore_cursor(corrections),
            (1049, true) => {
                self.save_cursor();
                self.show_alternate(true, corrections);
            }
            (1049, false) => {
                self.swap_screens(false);
                self.restore_cursor(corrections);
            }
            _ => {}
        }
    }

    /// Switches screens, and leaves two states that no snapshot could carry, as no sequence leads straight to them.
    fn show_alternate(&mut self, on: bool, corrections: &mut Vec<u8>) {
        self.swap_screens(on);
        if self.modes.origin && !self.grid.is_cursor_in_region() {
            self.confine_row();
            self.place_viewers_cursor(corrections);
        }
        if self.charsets.is_restored() && self.charsets.active != self.grid.saved.charset {
            self.charsets.shift(self.charsets.level);
            put!(corrections, "{}", self.charsets.shift_sequence());
        }
    }

    fn swap_screens(&mut self, is_alternate: bool) {
        if is_alternate == self.is_alternate {
            return;
        }
        self.is_alternate = is_alternate;
        std::mem::swap(&mut self.grid, &mut self.hidden);
        (self.grid.row, self.grid.col) = (self.hidden.row, self.hidden.col);
        let (cols, rows) = (self.grid.cols, self.grid.rows.len());
        if is_alternate {
            self.grid.rows.iter_mut().for_each(|row| row.reset(cols, self.pen.background));
        } else {
            let kitty_flags = std::mem::take(&mut self.hidden.kitty_flags);
            self.hidden = Grid { saved: self.hidden.saved, kitty_flags, ..Grid::new(cols, rows) };
        }
    }

    /// DECSTR.
    pub(super) fn soft_reset(&mut self) {
        self.grid.reset_region();
        self.grid.saved = SavedCursor::HOME;
        self.pen = Style::PLAIN;
        self.charsets = Charsets::ASCII;
        self.modes = self.modes.after_soft_reset();
    }

    /// RIS. As in xterm.js, the title and the palette stay.
    pub(super) fn full_reset(&mut self) {
        let (cols, rows) = (self.grid.cols, self.grid.rows.len());
        (self.grid, self.hidden) = (Grid::new(cols, rows), Grid::new(cols, rows));
        self.is_alternate = false;
        self.history.clear();
        self.pen = Style::PLAIN;
        self.charsets = Charsets::ASCII;
        self.modes = self.modes.after_full_reset();
        self.command_start = None;
    }
}
