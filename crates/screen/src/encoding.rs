//! A row as the escape sequences that paint it. History stores this form, so a snapshot mostly copies bytes.

use crate::cell::{Cell, Color, Glyph, Style};
use crate::output::put;
use crate::parser::{Csi, first_char, printable_len};
use crate::row::Row;
use crate::strings::Strings;
use crate::{sgr, width};

pub const CLOSE_LINK: &str = "\x1b]8;;\x1b\\";
const OPEN_LINK: &[u8] = b"\x1b]8;";

/// Writes what turns the pen from one style into another.
#[inline]
pub fn change_style(from: &Style, to: &Style, strings: &Strings, out: &mut Vec<u8>) {
    if from.link != to.link {
        put!(out, "\x1b]8;{}\x1b\\", to.link.map_or(";", |link| strings.get(link)));
    }
    out.extend_from_slice(b"\x1b[0;");
    sgr::write_params(to, out);
    out.pop();
    out.push(b'm');
    // SGR 0 ends protection in some terminals and not in others.
    if from.has(Style::PROTECTED) || to.has(Style::PROTECTED) {
        put!(out, "\x1b[{}\"q", u8::from(to.has(Style::PROTECTED)));
    }
}

/// Paints cells on an empty row, from its first column. The pen is plain before and after.
#[inline]
pub fn encode(mut cells: &[Cell], strings: &Strings, out: &mut Vec<u8>) {
    let mut pen = &Style::PLAIN;
    while let Some(first) = cells.first() {
        // A lone mark needs a sequence before it, or it would join the character on its left.
        if first.style != *pen || (first.glyph.as_ascii().is_none() && first.glyph.is_lone_mark()) {
            change_style(pen, &first.style, strings, out);
            pen = &first.style;
        }
        let len = if first.glyph.as_ascii().is_some() {
            encode_ascii(cells, out)
        } else if first.is_empty() {
            encode_gap(cells, out)
        } else {
            out.extend_from_slice(first.glyph.text(strings, &mut [0; 4]).as_bytes());
            1 + usize::from(first.glyph.is_wide())
        };
        cells = &cells[len..];
    }
    if *pen != Style::PLAIN {
        change_style(pen, &Style::PLAIN, strings, out);
    }
}

#[inline]
fn encode_ascii(cells: &[Cell], out: &mut Vec<u8>) -> usize {
    let (start, style) = (out.len(), cells[0].style);
    out.resize(start + cells.len(), 0);
    let mut len = 0;
    for (slot, cell) in out[start..].iter_mut().zip(cells) {
        match cell.glyph.as_ascii() {
            Some(byte) if cell.style == style => *slot = byte,
            _ => break,
        }
        len += 1;
    }
    out.truncate(start + len);
    len
}

fn encode_gap(cells: &[Cell], out: &mut Vec<u8>) -> usize {
    let len = cells.iter().take_while(|cell| **cell == cells[0]).count();
    if cells[0].style.background != Color::DEFAULT {
        put!(out, "\x1b[{len}X");
    }
    put!(out, "\x1b[{len}C");
    len
}

/// Reads back what [`encode`] wrote.
pub fn decode(mut bytes: &[u8], row: &mut Row, strings: &mut Strings) {
    let (mut style, mut csi) = (Style::PLAIN, Csi::default());
    let mut follows_character = false;
    while let Some(character) = first_char(bytes) {
        let len = if let Some(rest) = bytes.strip_prefix(OPEN_LINK) {
            let link = &rest[..memchr::memchr(0x1b, rest).unwrap_or(0)];
            style.link = str::from_utf8(link).ok().filter(|link| *link != ";").and_then(|link| strings.intern(link));
            OPEN_LINK.len() + link.len() + "\x1b\\".len()
        } else if let Some(len) = bytes.strip_prefix(b"\x1b[").and_then(|rest| csi.read(rest)) {
            match csi.command {
                b'm' => sgr::apply(&mut style, &csi),
                b'q' => style.set(Style::PROTECTED, csi.param(0) == 1),
                b'C' => row.cells.extend(std::iter::repeat_n(Cell::blank(style.background), csi.count(0))),
                _ => {}
            }
            "\x1b[".len() + len
        } else if let len @ 1.. = printable_len(bytes) {
            row.cells.extend(bytes[..len].iter().map(|&byte| Cell { glyph: Glyph::ascii(byte), style }));
            len
        } else {
            decode_character(character, follows_character, style, &mut row.cells, strings);
            character.len_utf8()
        };
        follows_character = character != '\x1b';
        bytes = &bytes[len..];
    }
}

fn decode_character(character: char, can_join: bool, style: Style, cells: &mut Vec<Cell>, strings: &mut Strings) {
    let width = width::of(character);
    match cells.iter_mut().rfind(|cell| cell.glyph != Glyph::RIGHT_HALF) {
        Some(base) if width == 0 && can_join => {
            base.glyph = base.glyph.with_mark(character, strings).unwrap_or(base.glyph);
        }
        _ => {
            let glyphs = [Glyph::new(character, width == 2), Glyph::RIGHT_HALF];
            cells.extend(glyphs[..width.max(1)].iter().map(|&glyph| Cell { glyph, style }));
        }
    }
}

/// What must be known of a row to place it without decoding it.
#[derive(Clone, Copy)]
pub struct Outline {
    /// The columns that are painted.
    pub len: usize,
    pub is_continuation: bool,
    pub has_prompt: bool,
    /// Printing the first cell at the end of the row above makes the terminal wrap, and does nothing else.
    pub starts_with_text: bool,
    /// The last painted cell holds a character.
    pub ends_with_text: bool,
}

impl Outline {
    /// Describes a row, given its visible cells.
    #[inline]
    pub fn of(row: &Row, cells: &[Cell]) -> Self {
        let wraps_cleanly =
            |cell: &Cell| !cell.is_empty() && !cell.glyph.is_lone_mark() && cell.style.background == Color::DEFAULT;
        Self {
            len: cells.len(),
            is_continuation: row.is_continuation,
            has_prompt: row.has_prompt,
            starts_with_text: row.is_continuation && cells.first().is_some_and(wraps_cleanly),
            ends_with_text: cells.last().is_some_and(|cell| !cell.is_empty()),
        }
    }

    /// Two bytes with their top bits set, so that neither is a line feed.
    #[inline]
    pub fn to_bytes(self) -> [u8; 2] {
        let flags = [self.is_continuation, self.has_prompt, self.starts_with_text, self.ends_with_text];
        let flags = flags.iter().fold(0, |bits, &flag| bits << 1 | u8::from(flag));
        [0x80 | self.len as u8, 0x80 | flags << 3 | (self.len >> 7) as u8]
    }

    #[inline]
    pub fn from_bytes([low, high]: [u8; 2]) -> Self {
        let [is_continuation, has_prompt, starts_with_text, ends_with_text] =
            [6, 5, 4, 3].map(|bit| high >> bit & 1 != 0);
        let len = usize::from(high & 0x07) << 7 | usize::from(low & 0x7f);
        Self { len, is_continuation, has_prompt, starts_with_text, ends_with_text }
    }
}

const _: () = assert!(crate::limits::MAX_COLS < 1 << 10, "an outline has ten bits for its length");
