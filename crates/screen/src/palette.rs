//! The colours that a program can set and ask for: 256 indexed ones, foreground, background and cursor.

use std::collections::BTreeMap;

use crate::output::put;

pub type Rgb = [u8; 3];

/// The Tango colours, which xterm.js uses by default.
const BASIC: [u32; 16] = [
    0x2e3436, 0xcc0000, 0x4e9a06, 0xc4a000, 0x3465a4, 0x75507b, 0x06989a, 0xd3d7cf, 0x555753, 0xef2929, 0x8ae234,
    0xfce94f, 0x729fcf, 0xad7fa8, 0x34e2e2, 0xeeeeec,
];

/// A place in the palette.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Slot {
    Indexed(u8),
    Foreground,
    Background,
    Cursor,
}

impl Slot {
    /// The slot of OSC 10, 11 or 12.
    pub fn special(code: u32) -> Option<Self> {
        [Self::Foreground, Self::Background, Self::Cursor].get(code.checked_sub(10)? as usize).copied()
    }

    /// Writes the start of the OSC string that sets or reports this colour.
    fn write_address(self, out: &mut Vec<u8>) {
        match self {
            Self::Indexed(index) => put!(out, "\x1b]4;{index};"),
            Self::Foreground => put!(out, "\x1b]10;"),
            Self::Background => put!(out, "\x1b]11;"),
            Self::Cursor => put!(out, "\x1b]12;"),
        }
    }
}

pub struct Palette {
    foreground: Rgb,
    background: Rgb,
    /// Every slot that the program ever set; `None` once it was reset.
    pub changed: BTreeMap<Slot, Option<Rgb>>,
}

impl Palette {
    pub fn new() -> Self {
        Self { foreground: [0xff; 3], background: [0; 3], changed: BTreeMap::new() }
    }

    pub fn set_defaults(&mut self, foreground: Rgb, background: Rgb) {
        (self.foreground, self.background) = (foreground, background);
    }

    pub fn get(&self, slot: Slot) -> Rgb {
        self.changed.get(&slot).copied().flatten().unwrap_or(match slot {
            Slot::Indexed(index) => standard_color(index),
            Slot::Foreground | Slot::Cursor => self.foreground,
            Slot::Background => self.background,
        })
    }

    pub fn reset(&mut self, is_meant: impl Fn(Slot) -> bool) {
        self.changed.iter_mut().filter(|(slot, _)| is_meant(**slot)).for_each(|(_, color)| *color = None);
    }

    /// Writes the OSC string that both reports and sets a colour.
    pub fn write_color(&self, slot: Slot, terminator: &str, out: &mut Vec<u8>) {
        let [red, green, blue] = self.get(slot).map(|channel| u16::from(channel) * 0x101);
        slot.write_address(out);
        put!(out, "rgb:{red:04x}/{green:04x}/{blue:04x}{terminator}");
    }

    /// Writes only what the program touched, so that a viewer's own theme stays.
    pub fn write_changes(&self, out: &mut Vec<u8>) {
        for (&slot, color) in &self.changed {
            match (color, slot) {
                (Some(_), _) => self.write_color(slot, "\x1b\\", out),
                (None, Slot::Indexed(index)) => put!(out, "\x1b]104;{index}\x1b\\"),
                (None, Slot::Foreground) => put!(out, "\x1b]110\x1b\\"),
                (None, Slot::Background) => put!(out, "\x1b]111\x1b\\"),
                (None, Slot::Cursor) => put!(out, "\x1b]112\x1b\\"),
            }
        }
    }
}

fn standard_color(index: u8) -> Rgb {
    match index {
        0..16 => {
            let [_, rgb @ ..] = BASIC[usize::from(index)].to_be_bytes();
            rgb
        }
        16..232 => [36, 6, 1].map(|step| (index - 16) / step % 6).map(|n| if n == 0 { 0 } else { 55 + 40 * n }),
        _ => [8 + 10 * (index - 232); 3],
    }
}

/// Reads `rgb:r/g/b` or `#rgb`, with one to four hex digits a channel.
pub fn parse_color(spec: &str) -> Option<Rgb> {
    let spec = spec.to_ascii_lowercase();
    let (digits, is_scaled) = match spec.strip_prefix("rgb:") {
        Some(channels) if channels.split('/').count() == 3 => (channels.replace('/', ""), true),
        _ => (spec.strip_prefix('#')?.to_owned(), false),
    };
    if ![3, 6, 9, 12].contains(&digits.len()) || !digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return None;
    }
    let width = digits.len() / 3;
    let max = (1 << (4 * width)) - 1;
    let channel = |index: usize| {
        let value = u32::from_str_radix(&digits[index * width..][..width], 16).ok()?;
        Some(if is_scaled { (value * 255 + max / 2) / max } else { (value << 8) >> (4 * width) } as u8)
    };
    Some([channel(0)?, channel(1)?, channel(2)?])
}
