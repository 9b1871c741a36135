//! A control sequence, built up byte by byte.

use crate::limits::MAX_PARAMS;
use crate::output::put;

/// `CSI prefix parameters intermediates command`. The head of a DCS string has the same shape.
#[derive(Default, Clone)]
pub struct Csi {
    /// One of `<=>?`, or 0.
    pub prefix: u8,
    /// Up to two bytes, padded with zeros.
    pub intermediates: [u8; 2],
    pub command: u8,
    /// A limit dropped or lowered a parameter, so the sequence as sent means something else.
    pub is_cut: bool,
    values: [u16; MAX_PARAMS],
    /// The index of the value being read; `MAX_PARAMS` once there are too many.
    current: usize,
    /// Bit `i` says that value `i` followed a colon.
    colons: u64,
    has_started: bool,
    is_malformed: bool,
}

impl Csi {
    /// Takes the next byte, from `0x20..0x7f`, and tells whether it was the last.
    #[inline]
    pub fn push(&mut self, byte: u8) -> bool {
        match byte {
            0x40.. => {
                self.command = byte;
                return true;
            }
            0x30.. if self.intermediates[0] != 0 => self.is_malformed = true,
            b'0'..=b'9' => self.push_digit(byte - b'0'),
            b':' | b';' if self.current + 1 >= MAX_PARAMS => (self.current, self.is_cut) = (MAX_PARAMS, true),
            b':' | b';' => {
                self.current += 1;
                self.colons |= u64::from(byte == b':') << self.current;
            }
            b'<'..=b'?' if !self.has_started => self.prefix = byte,
            ..0x30 if self.intermediates[0] == 0 => self.intermediates[0] = byte,
            ..0x30 if self.intermediates[1] == 0 => self.intermediates[1] = byte,
            _ => self.is_malformed = true,
        }
        self.has_started = true;
        false
    }

    #[inline]
    fn push_digit(&mut self, digit: u8) {
        if let Some(value) = self.values.get_mut(self.current) {
            let next = u32::from(*value) * 10 + u32::from(digit);
            self.is_cut |= next > u16::MAX.into();
            *value = next.min(u16::MAX.into()) as u16;
        }
    }

    /// Reads a whole sequence from the bytes after `ESC [` and returns how many it took.
    /// Gives up on anything irregular.
    #[inline]
    pub fn read(&mut self, bytes: &[u8]) -> Option<usize> {
        *self = Self::default();
        for (index, &byte) in bytes.iter().enumerate() {
            if !(0x20..0x7f).contains(&byte) {
                return None;
            }
            if self.push(byte) {
                return (!self.is_cut && !self.is_malformed).then_some(index + 1);
            }
        }
        None
    }

    #[inline]
    pub fn is_sgr(&self) -> bool {
        (self.prefix, self.intermediates, self.command) == (0, [0, 0], b'm')
    }

    pub fn is_malformed(&self) -> bool {
        self.is_malformed
    }

    /// Each parameter with its sub-parameters. There is always one, and none is empty.
    #[inline]
    pub fn groups(&self) -> impl Iterator<Item = &[u16]> {
        let len = (self.current + 1).min(MAX_PARAMS);
        let mut start = 0;
        std::iter::from_fn(move || {
            let end = start + 1 + (self.colons >> (start + 1)).trailing_ones() as usize;
            let group = self.values[..len].get(start..end)?;
            start = end;
            Some(group)
        })
    }

    pub fn params(&self) -> impl Iterator<Item = u16> {
        self.groups().map(|group| group[0])
    }

    /// A parameter; 0 if it is missing.
    pub fn param(&self, index: usize) -> u16 {
        self.params().nth(index).unwrap_or(0)
    }

    /// A parameter that counts from 1.
    pub fn count(&self, index: usize) -> usize {
        self.param(index).max(1).into()
    }

    /// The sequence as it was understood.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![0x1b, b'[', self.prefix];
        let join = |group: &[u16]| group.iter().map(u16::to_string).collect::<Vec<_>>().join(":");
        put!(&mut bytes, "{}", self.groups().map(join).collect::<Vec<_>>().join(";"));
        bytes.extend(self.intermediates);
        bytes.push(self.command);
        bytes.retain(|&byte| byte != 0);
        bytes
    }
}
