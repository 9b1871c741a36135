//! What commands print: text for people, or with `--json` the server's objects for scripts.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use serde::Serialize;

use crate::console::{print_line, printable};

static IS_JSON: AtomicBool = AtomicBool::new(false);

pub fn choose_json(is_json: bool) {
    IS_JSON.store(is_json, Ordering::Relaxed);
}

pub fn is_json() -> bool {
    IS_JSON.load(Ordering::Relaxed)
}

/// JSON lets some characters stand that a terminal would act on.
pub fn escaped(json: &str) -> String {
    json.chars().fold(String::new(), |mut text, c| {
        match c {
            '\x7f'..='\u{9f}' => text += &format!("\\u{:04x}", u32::from(c)),
            _ => text.push(c),
        }
        text
    })
}

pub fn json(value: &impl Serialize) -> Result<()> {
    Ok(print_line(&escaped(&serde_json::to_string_pretty(value)?))?)
}

/// An object, of which people get what `for_people` prints.
pub fn show<T: Serialize>(value: T, for_people: impl FnOnce(T) -> Result<()>) -> Result<()> {
    if is_json() { json(&value) } else { for_people(value) }
}

/// An object, of which people get one line, such as its name.
pub fn line<T: Serialize, Text: ToString>(value: T, text: impl FnOnce(T) -> Text) -> Result<()> {
    show(value, |value| Ok(print_line(&text(value).to_string())?))
}

/// An object that only scripts are shown.
pub fn done(value: impl Serialize) -> Result<()> {
    show(value, |_| Ok(()))
}

/// `hint` stands in for an empty table.
pub fn list<T: Serialize, const COLUMNS: usize>(
    items: Vec<T>,
    hint: &str,
    header: [&str; COLUMNS],
    row: impl FnMut(T) -> [String; COLUMNS],
) -> Result<()> {
    show(items, |items| {
        if items.is_empty() {
            note(hint);
            return Ok(());
        }
        table(header, items.into_iter().map(row).collect())
    })
}

/// Prints aligned columns.
pub fn table<const COLUMNS: usize>(header: [&str; COLUMNS], rows: Vec<[String; COLUMNS]>) -> Result<()> {
    let rows: Vec<_> = [header.map(String::from)].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; COLUMNS] = std::array::from_fn(width);
    for row in &rows {
        let cells: Vec<_> = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        print_line(cells.join("  ").replace(['\n', '\t'], " ").trim_end())?;
    }
    Ok(())
}

/// Part of an export: exact in a file or pipe, and harmless on a terminal.
pub fn export(bytes: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout();
    if !stdout.is_terminal() {
        return stdout.write_all(bytes);
    }
    stdout.write_all(printable(&String::from_utf8_lossy(bytes).replace('\r', "")).as_bytes())
}

/// A remark on standard error, which nobody may be reading any more.
pub fn note(text: &str) {
    _ = writeln!(io::stderr(), "{}", printable(text));
}
