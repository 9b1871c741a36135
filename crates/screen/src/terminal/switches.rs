//! Setting modes, switching screens and resetting.

use super::Terminal;
use crate::cell::Style;
use crate::charset::{Charset, Charsets};
use crate::grid::{Grid, SavedCursor};
use crate::output::Verdict;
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

    /// DECSET and DECRST.
    pub(super) fn set_private_modes(&mut self, csi: &Csi, on: bool) -> Verdict {
        csi.params().for_each(|mode| self.set_private_mode(mode, on));
        if !on || !csi.params().any(|mode| REPORTING_MODES.contains(&mode)) {
            return Verdict::Pass;
        }
        let others = csi.params().filter(|mode| !REPORTING_MODES.contains(mode));
        let others: String = others.map(|mode| format!("\x1b[?{mode}h")).collect();
        if others.is_empty() { Verdict::Remove } else { Verdict::Replace(others.into()) }
    }

    fn set_private_mode(&mut self, mode: u16, on: bool) {
        self.modes.set_private(mode, on);
        match (mode, on) {
            (2, true) => (0..4).for_each(|slot| self.charsets.designate(slot, Charset::ASCII)),
            (6, _) => self.move_to(0, 0),
            (47 | 1047, _) => self.show_alternate(on),
            (1048, true) => self.save_cursor(),
            (1048, false) => self.restore_cursor(),
            (1049, true) => {
                self.save_cursor();
                self.show_alternate(true);
            }
            (1049, false) => {
                self.show_alternate(false);
                self.restore_cursor();
            }
            _ => {}
        }
    }

    fn show_alternate(&mut self, on: bool) {
        if on == self.is_alternate {
            return;
        }
        self.is_alternate = on;
        std::mem::swap(&mut self.grid, &mut self.hidden);
        (self.grid.row, self.grid.col) = (self.hidden.row, self.hidden.col);
        let (cols, rows) = (self.grid.cols, self.grid.rows.len());
        if on {
            self.grid.rows.iter_mut().for_each(|row| row.reset(cols, self.pen.background));
        } else {
            let kitty_flags = std::mem::take(&mut self.hidden.kitty_flags);
            self.hidden = Grid { saved: self.hidden.saved, kitty_flags, ..Grid::new(cols, rows) };
        }
        // No sequence leads straight to the states that these two rule out, so no snapshot could carry them.
        self.confine_row();
        if self.charsets.active != self.grid.saved.charset {
            self.charsets.shift(self.charsets.level);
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
