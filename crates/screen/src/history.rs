//! The rows that scrolled off the primary screen, encoded and compressed in blocks.
//!
//! A row stays at the width it was written at. Readers wrap it anew, so a resize rewrites nothing.

use std::collections::VecDeque;
use std::ops::Range;

use crate::encoding::{self, Outline};
use crate::limits::{HISTORY_LINES, MAX_HISTORY_BYTES};
use crate::row::Row;
use crate::strings::Strings;

/// The size at which a block is compressed.
const BLOCK_BYTES: usize = 32 << 10;
const END_OF_RECORD: u8 = b'\n';

/// One stored row: its outline, its encoding, and a line feed.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub outline: Outline,
    pub encoded: &'a [u8],
    /// The width of the screen that the row was on.
    pub cols: usize,
}

impl<'a> Record<'a> {
    fn new(bytes: &'a [u8], cols: usize) -> Self {
        Self { outline: Outline::from_bytes([bytes[0], bytes[1]]), encoded: &bytes[2..], cols }
    }

    pub fn decode(&self, strings: &mut Strings) -> Row {
        let Outline { len, is_continuation, has_prompt, .. } = self.outline;
        let mut row = Row { cells: Vec::with_capacity(len), is_continuation, has_prompt };
        encoding::decode(self.encoded, &mut row, strings);
        row
    }
}

/// Compressed records of one width.
struct Block {
    lines: Range<u64>,
    cols: usize,
    raw_len: usize,
    compressed: Box<[u8]>,
}

impl Block {
    fn unpack(&self, records: &mut Vec<u8>) {
        records.resize(self.raw_len, 0);
        lz4_flex::block::decompress_into(&self.compressed, records).expect("a block holds what was compressed");
    }
}

#[derive(Default)]
pub struct History {
    /// The lines that are kept. The oldest block may still hold some before them.
    lines: Range<u64>,
    sealed: VecDeque<Block>,
    sealed_raw_len: usize,
    /// The newest records, not yet compressed.
    open: Vec<u8>,
    open_start: u64,
    open_cols: usize,
}

impl History {
    pub fn range(&self) -> Range<u64> {
        self.lines.clone()
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.lines.end - self.lines.start == HISTORY_LINES as u64
    }

    pub fn clear(&mut self) {
        let end = self.lines.end;
        *self = Self { lines: end..end, open_start: end, ..Self::default() };
    }

    #[inline]
    pub fn push(&mut self, row: &Row, cols: usize, strings: &Strings) {
        let cells = row.visible_cells();
        self.push_encoded(Outline::of(row, cells), cols, |out| encoding::encode(cells, strings, out));
    }

    /// Adds a row that `encode` writes in the form that [`encoding::decode`] reads.
    #[inline]
    pub fn push_encoded(&mut self, outline: Outline, cols: usize, encode: impl FnOnce(&mut Vec<u8>)) {
        if cols != self.open_cols || self.open.len() >= BLOCK_BYTES {
            self.seal();
            self.open_cols = cols;
        }
        self.open.extend_from_slice(&outline.to_bytes());
        encode(&mut self.open);
        self.open.push(END_OF_RECORD);
        self.lines.start += u64::from(self.is_full());
        self.lines.end += 1;
    }

    #[cold]
    fn seal(&mut self) {
        if self.open.is_empty() {
            return;
        }
        self.sealed.push_back(Block {
            lines: self.open_start..self.lines.end,
            cols: self.open_cols,
            raw_len: self.open.len(),
            // A copy of the exact size leaves no hole in the heap, as shrinking in place would.
            compressed: lz4_flex::block::compress(&self.open).as_slice().into(),
        });
        self.sealed_raw_len += self.open.len();
        self.open.clear();
        self.open.shrink_to(2 * BLOCK_BYTES);
        self.open_start = self.lines.end;

        while let Some(oldest) = self.sealed.front()
            && (oldest.lines.end <= self.lines.start || self.sealed_raw_len > MAX_HISTORY_BYTES)
        {
            self.lines.start = self.lines.start.max(oldest.lines.end);
            self.sealed_raw_len -= oldest.raw_len;
            self.sealed.pop_front();
        }
    }

    /// Takes back the newest row, with the width it had.
    pub fn pop(&mut self, strings: &mut Strings) -> Option<(Row, usize)> {
        if self.is_empty() {
            return None;
        }
        if self.open.is_empty() {
            let block = self.sealed.pop_back()?;
            block.unpack(&mut self.open);
            self.sealed_raw_len -= block.raw_len;
            (self.open_start, self.open_cols) = (block.lines.start, block.cols);
        }
        self.open.pop();
        let start = memchr::memrchr(END_OF_RECORD, &self.open).map_or(0, |end| end + 1);
        let row = Record::new(&self.open[start..], self.open_cols).decode(strings);
        self.open.truncate(start);
        self.lines.end -= 1;
        Some((row, self.open_cols))
    }

    /// About how many bytes the records from a line on have.
    pub fn raw_len_from(&self, line: u64) -> usize {
        let sealed = self.sealed.iter().rev().take_while(|block| block.lines.end > line).map(|block| block.raw_len);
        sealed.sum::<usize>() + if line < self.lines.end { self.open.len() } else { 0 }
    }

    /// Visits the kept lines in a range, oldest first. Each comes with the outline of the next, if that is at hand.
    pub fn read(&self, lines: Range<u64>, mut visit: impl FnMut(Record, Option<Outline>)) {
        let lines = lines.start.max(self.lines.start)..lines.end.min(self.lines.end);
        if lines.is_empty() {
            return;
        }
        let mut visit_block = |records: &[u8], first_line: u64, cols: usize| {
            let mut start = 0;
            for (line, end) in (first_line..lines.end).zip(memchr::memchr_iter(END_OF_RECORD, records)) {
                if line >= lines.start {
                    let next = records[end + 1..].first_chunk().copied().map(Outline::from_bytes);
                    visit(Record::new(&records[start..end], cols), next);
                }
                start = end + 1;
            }
        };
        let mut records = Vec::new();
        let first = self.sealed.partition_point(|block| block.lines.end <= lines.start);
        for block in self.sealed.range(first..).take_while(|block| block.lines.start < lines.end) {
            block.unpack(&mut records);
            visit_block(&records, block.lines.start, block.cols);
        }
        visit_block(&self.open, self.open_start, self.open_cols);
    }
}
