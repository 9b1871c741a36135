//! The end of a terminal's output stream, kept once for all viewers.

use std::collections::VecDeque;

use berth_protocol::api::Size;

/// How much output a viewer can resume into or lag behind.
pub const RING_BYTES: usize = 1 << 20;
/// Past this many resizes the oldest is dropped, with the output before it.
const MAX_RESIZES: usize = 1024;

/// What stands at an offset.
#[derive(Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    Bytes(&'a [u8]),
    Resize(Size),
}

/// Output and resizes in order. A resize takes up one offset, so equal offsets mean equal screens.
#[derive(Default)]
pub struct Ring {
    start: u64,
    bytes: VecDeque<u8>,
    resizes: VecDeque<(u64, Size)>,
}

impl Ring {
    /// The offset of the next byte to come.
    pub fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    pub fn holds(&self, offset: u64) -> bool {
        (self.start..=self.end()).contains(&offset)
    }

    pub fn push(&mut self, bytes: &[u8]) {
        for part in bytes.chunks(RING_BYTES) {
            self.drop_oldest((self.bytes.len() + part.len()).saturating_sub(RING_BYTES));
            let wanted = (self.bytes.len() + part.len()).next_power_of_two();
            self.bytes.reserve_exact(wanted - self.bytes.len());
            self.bytes.extend(part);
        }
    }

    pub fn push_resize(&mut self, size: Size) {
        if self.resizes.len() == MAX_RESIZES {
            self.drop_oldest((self.resizes[0].0 + 1 - self.start) as usize);
        }
        self.resizes.push_back((self.end(), size));
        self.push(&[0]);
    }

    /// The resize at a held offset, or up to `limit` of the bytes from there on.
    pub fn at(&self, offset: u64, limit: usize) -> Option<Piece<'_>> {
        let until = match self.resizes.get(self.resizes.partition_point(|(at, _)| *at < offset)) {
            Some((at, size)) if *at == offset => return Some(Piece::Resize(*size)),
            Some((at, _)) => *at,
            None => self.end(),
        };
        let (front, back) = self.bytes.as_slices();
        let index = (offset - self.start) as usize;
        let rest = if index < front.len() { &front[index..] } else { &back[index - front.len()..] };
        let length = rest.len().min(limit).min((until - offset) as usize);
        (length > 0).then(|| Piece::Bytes(&rest[..length]))
    }

    fn drop_oldest(&mut self, count: usize) {
        self.bytes.drain(..count);
        self.start += count as u64;
        self.resizes.drain(..self.resizes.partition_point(|(at, _)| *at < self.start));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: Size = Size { cols: 10, rows: 5 };

    #[test]
    fn a_resize_stands_between_the_bytes_around_it() {
        let mut ring = Ring::default();
        ring.push(b"abc");
        ring.push_resize(SIZE);
        ring.push(b"de");
        assert_eq!(ring.at(1, 100), Some(Piece::Bytes(b"bc")));
        assert_eq!(ring.at(3, 100), Some(Piece::Resize(SIZE)));
        assert_eq!(ring.at(4, 1), Some(Piece::Bytes(b"d")));
        assert_eq!(ring.at(6, 100), None);
    }

    #[test]
    fn keeps_exactly_the_newest_bytes() {
        let stream: Vec<u8> = (0..3 * RING_BYTES).map(|index| (index % 251) as u8).collect();
        let mut ring = Ring::default();
        stream.chunks(70_001).for_each(|chunk| ring.push(chunk));
        let mut offset = (stream.len() - RING_BYTES) as u64;
        assert!(ring.holds(offset) && !ring.holds(offset - 1) && !ring.holds(ring.end() + 1));
        let mut kept = Vec::new();
        while let Some(Piece::Bytes(bytes)) = ring.at(offset, 5000) {
            kept.extend_from_slice(bytes);
            offset += bytes.len() as u64;
        }
        assert!(kept == stream[2 * RING_BYTES..]);
        assert_eq!(ring.bytes.capacity(), RING_BYTES);
    }

    #[test]
    fn resizes_are_bounded() {
        let mut ring = Ring::default();
        (0..MAX_RESIZES + 5).for_each(|_| ring.push_resize(SIZE));
        assert_eq!(ring.resizes.len(), MAX_RESIZES);
        assert!(ring.holds(5) && !ring.holds(4));
    }
}
