//! The 7-bit character sets of the VT220: line drawing and the national replacement sets.

/// The ASCII characters that a national set replaces.
const NATIONAL_POSITIONS: &str = "#@[\\]^_`{|}~";
const LINE_DRAWING_POSITIONS: &str = "`abcdefghijklmnopqrstuvwxyz{|}~";

/// A character set, named by the last byte of the sequence that selects it.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Charset(pub u8);

impl Charset {
    pub const ASCII: Self = Self(b'B');

    pub fn named(name: u8) -> Option<Self> {
        let set = Self(match name {
            b'5' => b'C',
            b'6' => b'E',
            b'7' => b'H',
            name => name,
        });
        (set == Self::ASCII || set.replacements().is_some()).then_some(set)
    }

    fn replacements(self) -> Option<(&'static str, &'static str)> {
        let national = match self.0 {
            b'0' => return Some((LINE_DRAWING_POSITIONS, "◆▒␉␌␍␊°±␤␋┘┐┌└┼⎺⎻─⎼⎽├┤┴┬│≤≥π≠£·")),
            b'A' => "£@[\\]^_`{|}~", // British
            b'4' => "£¾i½|^_`¨f¼´",  // Dutch
            b'C' => "#@ÄÖÅÜ_éäöåü",  // Finnish
            b'R' => "£à°ç§^_`éùè¨",  // French
            b'Q' => "#àâçêî_ôéùèû",  // French Canadian
            b'K' => "#§ÄÖÜ^_`äöüß",  // German
            b'Y' => "£§°çé^_ùàòèì",  // Italian
            b'E' => "#ÄÆØÅÜ_äæøåü",  // Norwegian and Danish
            b'Z' => "£§¡Ñ¿^_`°ñç~",  // Spanish
            b'H' => "#ÉÄÖÅÜ_éäöåü",  // Swedish
            b'=' => "ùàéçêîèôäöüû",  // Swiss
            _ => return None,
        };
        Some((NATIONAL_POSITIONS, national))
    }

    /// What is drawn when `character` is printed.
    pub fn map(self, character: char) -> char {
        self.replacements().and_then(|(from, to)| to.chars().nth(from.find(character)?)).unwrap_or(character)
    }

    /// What to print so that `character` is drawn.
    pub fn unmap(self, character: char) -> char {
        let original = |(from, to): (&str, &str)| from.chars().zip(to.chars()).find(|pair| pair.1 == character);
        self.replacements().and_then(original).map_or(character, |pair| pair.0)
    }
}

/// The four designated sets, and which one is in use.
#[derive(Clone, Copy)]
pub struct Charsets {
    pub slots: [Charset; 4],
    pub level: usize,
    /// The set in `slots[level]`, unless DECRC has brought back another since.
    pub active: Charset,
}

impl Charsets {
    pub const ASCII: Self = Self { slots: [Charset::ASCII; 4], level: 0, active: Charset::ASCII };

    /// Whether DECRC has brought back a set that is not the designated one.
    pub fn is_restored(&self) -> bool {
        self.active != self.slots[self.level]
    }

    /// The sequence that shifts to the current level.
    pub fn shift_sequence(&self) -> &'static str {
        ["\x0f", "\x0e", "\x1bn", "\x1bo"][self.level]
    }

    pub fn designate(&mut self, slot: usize, set: Charset) {
        self.slots[slot] = set;
        if slot == self.level {
            self.active = set;
        }
    }

    pub fn shift(&mut self, level: usize) {
        self.level = level;
        self.active = self.slots[level];
    }
}
