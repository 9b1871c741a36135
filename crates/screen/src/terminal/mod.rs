//! The state of a terminal, and what each piece of output does to it.

mod cursor;
mod dispatch;
mod erase;
mod flood;
mod osc;
mod print;
mod query;
mod shell;
mod switches;

use crate::cell::Style;
use crate::charset::Charsets;
use crate::grid::Grid;
use crate::history::History;
use crate::limits::MIN_GRID_COLS;
use crate::modes::Modes;
use crate::palette::Palette;
use crate::strings::Strings;
use crate::{Position, Size, resize};

pub struct Terminal {
    pub size: Size,
    /// The screen that is showing.
    pub grid: Grid,
    /// The other one.
    pub hidden: Grid,
    pub is_alternate: bool,
    pub history: History,
    pub strings: Strings,
    /// The style of the next character.
    pub pen: Style,
    pub charsets: Charsets,
    pub modes: Modes,
    pub palette: Palette,
    pub title: String,
    /// The last thing viewers got was the character left of the cursor, so a mark joins it and REP repeats it.
    pub follows_character: bool,
    /// The program has used the kitty keyboard protocol. Until then snapshots leave it out, as older terminals
    /// misread its sequences.
    pub uses_kitty_keyboard: bool,
    /// The absolute line and the column where the shell said that typing starts.
    pub command_start: Option<(u64, usize)>,
}

impl Terminal {
    pub fn new(size: Size) -> Self {
        let (cols, rows) = grid_size(size);
        Self {
            size,
            grid: Grid::new(cols, rows),
            hidden: Grid::new(cols, rows),
            is_alternate: false,
            history: History::default(),
            strings: Strings::default(),
            pen: Style::PLAIN,
            charsets: Charsets::ASCII,
            modes: Modes::new(),
            palette: Palette::new(),
            title: String::new(),
            follows_character: false,
            uses_kitty_keyboard: false,
            command_start: None,
        }
    }

    /// The primary and the alternate screen.
    pub fn screens(&self) -> (&Grid, &Grid) {
        if self.is_alternate { (&self.hidden, &self.grid) } else { (&self.grid, &self.hidden) }
    }

    pub fn cursor(&self) -> Position {
        Position { row: self.grid.row as u16, col: (self.grid.col as u16).min(self.size.cols - 1) }
    }

    fn cursor_line(&self) -> u64 {
        self.history.range().end + self.grid.row as u64
    }

    pub fn resize(&mut self, size: Size) {
        self.size = size;
        let (cols, rows) = grid_size(size);
        if (cols, rows) == (self.grid.cols, self.grid.rows.len()) {
            return;
        }
        self.sweep_strings();
        let (line, col) = (self.cursor_line(), self.grid.col);
        let (primary, alternate) =
            if self.is_alternate { (&mut self.hidden, &mut self.grid) } else { (&mut self.grid, &mut self.hidden) };
        resize::primary(primary, cols, rows, &mut self.history, &mut self.strings);
        resize::alternate(alternate, cols, rows);

        let moved_line = self.cursor_line();
        if let Some((start, _)) = &mut self.command_start {
            *start = (*start + moved_line).saturating_sub(line);
        }
        self.follows_character &= self.grid.col == col && self.last_character().is_some();
    }

    /// Frees the links and combined characters that left the screens, if enough new ones came since the last time.
    fn sweep_strings(&mut self) {
        if self.strings.needs_sweep() {
            let cells = self.grid.rows.iter().chain(&self.hidden.rows).flat_map(|row| &row.cells);
            let in_use = cells.flat_map(|cell| [cell.style.link, cell.glyph.combined()]).chain([self.pen.link]);
            self.strings.sweep(in_use.flatten());
        }
    }
}

fn grid_size(size: Size) -> (usize, usize) {
    (usize::from(size.cols).max(MIN_GRID_COLS), size.rows.into())
}
