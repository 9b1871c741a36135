//! One cell of the screen and its style.

use crate::strings::{StringId, Strings};

/// A colour, which remembers how it was spelled: themes draw `31` and `38;5;1` differently in bold.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
pub struct Color(u32);

/// A [`Color`], unpacked.
pub enum ColorKind {
    Default,
    Basic(u8),
    Indexed(u8),
    Rgb([u8; 3]),
}

impl Color {
    pub const DEFAULT: Self = Self(0);

    pub fn basic(index: u8) -> Self {
        Self(u32::from_be_bytes([1, 0, 0, index]))
    }

    pub fn indexed(index: u8) -> Self {
        Self(u32::from_be_bytes([2, 0, 0, index]))
    }

    pub fn rgb(red: u8, green: u8, blue: u8) -> Self {
        Self(u32::from_be_bytes([3, red, green, blue]))
    }

    pub fn kind(self) -> ColorKind {
        match self.0.to_be_bytes() {
            [0, ..] => ColorKind::Default,
            [1, .., index] => ColorKind::Basic(index),
            [2, .., index] => ColorKind::Indexed(index),
            [_, rgb @ ..] => ColorKind::Rgb(rgb),
        }
    }
}

/// How a cell is drawn.
#[derive(Clone, Copy, Eq, Debug)]
#[repr(C)]
pub struct Style {
    pub foreground: Color,
    pub background: Color,
    pub underline_color: Color,
    pub flags: u16,
    pub link: Option<StringId>,
}

impl Style {
    pub const BOLD: u16 = 1;
    pub const DIM: u16 = 1 << 1;
    pub const ITALIC: u16 = 1 << 2;
    pub const BLINK: u16 = 1 << 3;
    pub const INVERSE: u16 = 1 << 4;
    pub const INVISIBLE: u16 = 1 << 5;
    pub const STRIKE: u16 = 1 << 6;
    pub const OVERLINE: u16 = 1 << 7;
    /// Safe from selective erase.
    pub const PROTECTED: u16 = 1 << 8;
    const UNDERLINE_SHIFT: u16 = 13;

    pub const PLAIN: Self = Self::blank(Color::DEFAULT);

    /// The style of an erased cell.
    pub const fn blank(background: Color) -> Self {
        Self { foreground: Color::DEFAULT, background, underline_color: Color::DEFAULT, flags: 0, link: None }
    }

    pub fn has(&self, flag: u16) -> bool {
        self.flags & flag != 0
    }

    pub fn set(&mut self, flag: u16, on: bool) {
        self.flags = if on { self.flags | flag } else { self.flags & !flag };
    }

    /// 0 for none, then single, double, curly, dotted and dashed.
    pub fn underline(&self) -> u16 {
        self.flags >> Self::UNDERLINE_SHIFT
    }

    pub fn set_underline(&mut self, shape: u16) {
        self.flags = self.flags & !(u16::MAX << Self::UNDERLINE_SHIFT) | shape << Self::UNDERLINE_SHIFT;
    }

    fn words(&self) -> (u64, u64) {
        let link = self.link.map_or(0, StringId::get);
        (
            u64::from(self.foreground.0) | u64::from(self.background.0) << 32,
            u64::from(self.underline_color.0) | u64::from(self.flags) << 32 | u64::from(link) << 48,
        )
    }
}

// Every cell that enters history is compared with its neighbour: two words are faster than five fields.
impl PartialEq for Style {
    fn eq(&self, other: &Self) -> bool {
        self.words() == other.words()
    }
}

/// What a cell shows: nothing, a character, a character with combining marks, or the right half of a wide one.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Glyph(u32);

impl Glyph {
    /// Never written, or erased. Unlike a space, it does not count as text at the end of a line.
    pub const EMPTY: Self = Self(0);
    pub const RIGHT_HALF: Self = Self(1 << 29);
    const WIDE: u32 = 1 << 30;
    const COMBINED: u32 = 1 << 31;

    pub fn ascii(byte: u8) -> Self {
        Self(byte.into())
    }

    pub fn new(character: char, is_wide: bool) -> Self {
        Self(u32::from(character) | if is_wide { Self::WIDE } else { 0 })
    }

    /// The byte, if this is one printable ASCII character.
    pub fn as_ascii(self) -> Option<u8> {
        (0x20..0x7f).contains(&self.0).then_some(self.0 as u8)
    }

    pub fn is_wide(self) -> bool {
        self.0 & Self::WIDE != 0
    }

    /// Whether this is a combining mark that had nothing to join and took a column of its own.
    pub fn is_lone_mark(self) -> bool {
        self != Self::EMPTY && char::from_u32(self.0).is_some_and(|character| crate::width::of(character) == 0)
    }

    pub fn combined(self) -> Option<StringId> {
        StringId::new(self.0 as u16).filter(|_| self.0 & Self::COMBINED != 0)
    }

    /// This glyph with one more combining mark, unless that would exceed a limit.
    pub fn with_mark(self, mark: char, strings: &mut Strings) -> Option<Self> {
        let mut text = self.text(strings, &mut [0; 4]).to_owned();
        if text.chars().count() > crate::limits::MAX_MARKS {
            return None;
        }
        text.push(mark);
        Some(Self(self.0 & Self::WIDE | Self::COMBINED | u32::from(strings.intern(&text)?.get())))
    }

    /// The text of the glyph: a space if it is empty, nothing for a right half.
    pub fn text<'a>(self, strings: &'a Strings, buffer: &'a mut [u8; 4]) -> &'a str {
        match (self.combined(), char::from_u32(self.0 & !Self::WIDE)) {
            (Some(id), _) => strings.get(id),
            (_, Some('\0')) => " ",
            (_, Some(character)) => character.encode_utf8(buffer),
            (_, None) => "",
        }
    }
}

/// One column of one row.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Cell {
    pub glyph: Glyph,
    pub style: Style,
}

const _: () = assert!(size_of::<Cell>() == 20);

impl Cell {
    pub const EMPTY: Self = Self::blank(Color::DEFAULT);

    pub const fn blank(background: Color) -> Self {
        Self { glyph: Glyph::EMPTY, style: Style::blank(background) }
    }

    pub fn is_empty(&self) -> bool {
        self.glyph == Glyph::EMPTY
    }
}
