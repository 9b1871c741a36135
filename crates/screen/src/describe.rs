//! The state of a terminal as text for comparisons. `tests/xterm/describe.js` writes the same for xterm.js.
//!
//! Each line starts with a key. A row is `|`, or `+` if it continues a line, and then its cells: `⟨…⟩` is a change of
//! style, `∅` an empty cell, `›` the right half of a wide character, and `⟦…⟧` a cell with combining marks.

use crate::cell::{Cell, Glyph, Style};
use crate::grid::Grid;
use crate::reflow::Reflow;
use crate::row::Row;
use crate::sgr;
use crate::strings::Strings;
use crate::terminal::Terminal;

const PRIVATE_MODES: [u16; 16] = [1, 6, 7, 9, 12, 25, 45, 66, 1000, 1002, 1003, 1004, 1006, 1016, 2004, 2026];

pub fn terminal(terminal: &Terminal) -> String {
    let Terminal { grid, modes, charsets, strings, .. } = terminal;
    let (primary, alternate) = terminal.screens();
    let private_modes = PRIVATE_MODES.into_iter().filter(|&mode| modes.private(mode) == Some(true));
    let colors = terminal.palette.changed.iter().filter_map(|(slot, color)| Some((slot, (*color)?)));
    let mut lines = vec![
        format!("title {}", terminal.title),
        format!("cursor {} {} shape {}", grid.row, grid.col, modes.cursor_shape),
        format!("pen {}", style(&terminal.pen, strings)),
        format!("joins {}", terminal.follows_character),
        format!("modes {} insert {} newline {}", join(private_modes), modes.insert, modes.newline),
        format!("charsets {} level {}", join(charsets.slots.map(|set| char::from(set.0))), charsets.level),
        format!("charset {}", char::from(charsets.active.0)),
        format!("keyboard {} {:?} {:?}", modes.other_keys, primary.kitty_flags, alternate.kitty_flags),
        format!("colors {:?}", colors.collect::<Vec<_>>()),
    ];
    for (name, grid) in [("primary", primary), ("alternate", alternate)] {
        let saved = &grid.saved;
        let (style, charset) = (style(&saved.style, strings), char::from(saved.charset.0));
        lines.push(format!("saved {name} {} {} {style} {charset}", saved.row, saved.col));
    }
    history(terminal, &mut lines);
    screen("primary", primary, strings, &mut lines);
    if terminal.is_alternate {
        screen("alternate", alternate, strings, &mut lines);
    }
    lines.join("\n")
}

fn history(terminal: &Terminal, lines: &mut Vec<String>) {
    let (mut reflow, mut strings) = (Reflow::new(terminal.grid.cols), Strings::default());
    terminal.history.read(0..u64::MAX, |record, _| {
        let decoded = record.decode(&mut strings);
        reflow.push(decoded, record.cols, &mut |reflowed| row("history", &reflowed, &strings, lines));
    });
    reflow.finish(&mut |reflowed| row("history", &reflowed, &strings, lines));
}

fn screen(name: &str, grid: &Grid, strings: &Strings, lines: &mut Vec<String>) {
    lines.push(format!("region {name} {} {}", grid.top, grid.bottom));
    lines.push(format!("tabs {name} {}", join((1..grid.cols).filter(|&col| grid.tabs[col]))));
    grid.rows.iter().for_each(|each| row(name, each, strings, lines));
}

fn row(name: &str, row: &Row, strings: &Strings, lines: &mut Vec<String>) {
    if row.has_prompt {
        lines.push("prompt".to_owned());
    }
    let mut line = format!("{name} {}", if row.is_continuation { '+' } else { '|' });
    let mut current = style(&Style::PLAIN, strings);
    for cell in row.visible_cells() {
        let next = style(&cell.style, strings);
        if next != current {
            line += &next;
            current = next;
        }
        line += &glyph(cell, strings);
    }
    lines.push(line);
}

fn glyph(cell: &Cell, strings: &Strings) -> String {
    match cell.glyph {
        Glyph::EMPTY => "∅".to_owned(),
        Glyph::RIGHT_HALF => "›".to_owned(),
        glyph if glyph.combined().is_some() => format!("⟦{}⟧", glyph.text(strings, &mut [0; 4])),
        glyph => glyph.text(strings, &mut [0; 4]).to_owned(),
    }
}

fn style(style: &Style, strings: &Strings) -> String {
    // The colour of an underline that is not there does not show, and xterm.js does not store it.
    let underline_color = if style.underline() == 0 { Style::PLAIN.underline_color } else { style.underline_color };
    let mut params = Vec::new();
    sgr::write_params(&Style { underline_color, ..*style }, &mut params);
    let protected = if style.has(Style::PROTECTED) { "protected;" } else { "" };
    let link = style.link.map_or("", |link| strings.get(link));
    format!("⟨{}{protected}{link}⟩", String::from_utf8_lossy(&params))
}

fn join(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(",")
}
