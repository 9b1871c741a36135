//! A terminal as plain text, for programs.

use berth_protocol::api::{self, Cursor, History};
use berth_screen::Screen;

use super::state::Terminal;

/// A page of history ends early once it holds this much, so that it fits in a frame.
const MAX_HISTORY_BYTES: usize = 1 << 20;

pub fn screen(terminal: &Terminal) -> api::Screen {
    let (screen, size) = (&terminal.screen, terminal.size());
    let cursor = screen.cursor();
    api::Screen {
        lines: screen.lines(),
        cursor: Cursor { row: cursor.row, col: cursor.col },
        cols: size.cols,
        rows: size.rows,
        title: screen.title().to_owned(),
        first_line: screen.history().end,
        cwd: terminal.commands.cwd.clone(),
        exit_code: terminal.exit_code,
    }
}

pub fn history(screen: &Screen, from_line: Option<u64>, mut limit: u64) -> History {
    let last_row =
        screen.lines().iter().rposition(|line| !line.is_empty()).unwrap_or(0).max(screen.cursor().row.into());
    let end = screen.history().end + last_row as u64 + 1;
    loop {
        let from_line = from_line.unwrap_or(end.saturating_sub(limit)).clamp(screen.history().start, end);
        let until = from_line.saturating_add(limit).min(end);
        let lines = screen.text(from_line..until);
        if limit <= 1 || lines.iter().map(String::len).sum::<usize>() <= MAX_HISTORY_BYTES {
            return History { lines, from_line, next_line: (until < end).then_some(until) };
        }
        limit /= 2;
    }
}
