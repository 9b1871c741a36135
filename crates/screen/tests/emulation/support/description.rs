//! Reading and comparing what `Screen::describe` writes.

use berth_screen::Screen;

/// Compares two descriptions, and shows where they part.
pub fn compare(who: &str, guest: &str, viewer: &str) -> Result<(), String> {
    if guest == viewer {
        return Ok(());
    }
    let same = guest.lines().zip(viewer.lines()).take_while(|(ours, theirs)| ours == theirs).count();
    let excerpt = |text: &str| text.lines().skip(same).take(1).collect::<Vec<_>>().join("\n        ");
    Err(format!("{who} differs\nguest:  {}\nviewer: {}", excerpt(guest), excerpt(viewer)))
}

/// The lines of a description that start with none of these keys.
pub fn without(description: &str, keys: &[&str]) -> String {
    let lines = description.lines().filter(|line| !keys.iter().any(|key| line.starts_with(key)));
    lines.collect::<Vec<_>>().join("\n")
}

/// The rows of the screen that is showing.
pub fn rows(screen: &Screen) -> Vec<String> {
    let key = if screen.is_alternate() { "alternate " } else { "primary " };
    screen.describe().lines().filter_map(|line| line.strip_prefix(key)).map(str::to_owned).collect()
}

/// The style and the glyph of each cell of a row.
pub fn cells(row: &str) -> Vec<(&str, &str)> {
    let (mut rest, mut style, mut cells) = (&row[1..], "", Vec::new());
    while let Some(first) = rest.chars().next() {
        let (head, tail) = rest.split_at(first.len_utf8());
        match first {
            '⟨' => (style, rest) = tail.split_once('⟩').unwrap(),
            _ => {
                let glyph;
                (glyph, rest) = if first == '⟦' { tail.split_once('⟧').unwrap() } else { (head, tail) };
                cells.push((style, glyph));
            }
        }
    }
    cells
}

/// Whether a wrap is pending on an empty cell, in a row that is not blank. A snapshot has to put a space there.
pub fn waits_on_empty_cell(screen: &Screen) -> bool {
    let (row, cols) = (usize::from(screen.cursor().row), usize::from(screen.size().cols.max(2)));
    if !screen.describe().contains(&format!("\ncursor {row} {cols} ")) {
        return false;
    }
    let rows = rows(screen);
    let mut cells = cells(&rows[row]);
    cells.resize(cols, ("", "∅"));
    cells[cols - 1].1 == "∅" && cells.iter().any(|cell| *cell != cells[0])
}
