//! One recording's entries, from when they happen until the server has stored them. They never reach a disk.

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use berth_protocol::api::Happening;
use berth_protocol::frame::CHUNK_BYTES;
use berth_protocol::link::{ENTRY_HEADER_BYTES, Entry, EntryKind, MAX_ENTRY_BYTES, Record, SPOOL_BYTES};
use tokio::sync::Notify;

/// Of all spools of a guest together.
const TOTAL_BYTES: usize = 64 << 20;
/// A spool counts as full this early. It leaves room for what a program prints before it can be held.
const HEADROOM_BYTES: usize = 1 << 20;
/// However full the others are, each spool has this much.
const OWN_BYTES: usize = 32 << 10;
/// An optional recording holds its program for a server that has taken or stored something this lately.
const PATIENCE: Duration = Duration::from_secs(5);

pub struct Spool {
    pub record: Record,
    began_at: Instant,
    /// The offset of the first block. All but the last are full.
    base: u64,
    blocks: VecDeque<Vec<u8>>,
    pub confirmed: u64,
    pub end: u64,
    /// How far a server has been sent.
    pub sent: u64,
    /// Set while entries are dropped: how much output they held.
    lost_bytes: Option<u64>,
    pub has_ended: bool,
    pub heard_at: Option<Instant>,
    total_bytes: Rc<Cell<usize>>,
    /// Wakes those who send it.
    pub grown: Rc<Notify>,
    /// Wakes whoever writes to it.
    drained: Rc<Notify>,
}

impl Spool {
    pub fn new(record: Record, total_bytes: Rc<Cell<usize>>, drained: Rc<Notify>) -> Self {
        let (began_at, blocks, grown) = (Instant::now(), VecDeque::new(), Rc::default());
        let (lost_bytes, has_ended, heard_at) = (None, false, Some(began_at));
        Self {
            record,
            began_at,
            base: 0,
            blocks,
            confirmed: 0,
            end: 0,
            sent: 0,
            lost_bytes,
            has_ended,
            heard_at,
            total_bytes,
            grown,
            drained,
        }
    }

    fn len(&self) -> usize {
        (self.end - self.confirmed) as usize
    }

    fn is_full(&self) -> bool {
        self.len() >= SPOOL_BYTES - HEADROOM_BYTES || (self.len() >= OWN_BYTES && self.total_bytes.get() >= TOTAL_BYTES)
    }

    /// Whether its program must wait.
    pub fn holds(&self, now: Instant) -> bool {
        let is_worth_it = self.record.is_mandatory || self.heard_at.is_some_and(|heard_at| now < heard_at + PATIENCE);
        self.is_full() && !self.has_ended && is_worth_it
    }

    /// Marks a gap that is over, if there is one. The screen must then be recorded anew.
    pub fn close_gap(&mut self) -> bool {
        let is_over = self.has_ended || !self.is_full();
        let Some(bytes) = self.lost_bytes.take_if(|_| is_over) else { return false };
        self.append(EntryKind::Note, &Happening::Gap { bytes }.to_note());
        true
    }

    pub fn push(&mut self, kind: EntryKind, payload: &[u8]) {
        if self.has_ended {
            return;
        }
        let has_room = !self.is_full() || (self.len() < SPOOL_BYTES && self.holds(Instant::now()));
        if self.lost_bytes.is_some() || !has_room {
            *self.lost_bytes.get_or_insert(0) += if kind == EntryKind::Note { 0 } else { payload.len() as u64 };
            return;
        }
        payload.chunks(MAX_ENTRY_BYTES).for_each(|payload| self.append(kind, payload));
    }

    fn append(&mut self, kind: EntryKind, payload: &[u8]) {
        let (entry, unsent) =
            (Entry { kind, at_ms: self.began_at.elapsed().as_millis() as u64, payload }, self.unsent());
        for mut rest in [&entry.header()[..], payload] {
            while !rest.is_empty() {
                if self.blocks.back().is_none_or(|block| block.len() == CHUNK_BYTES) {
                    // A block that grew would leave copies behind, which nothing would erase.
                    self.blocks.push_back(Vec::with_capacity(CHUNK_BYTES));
                }
                let Some(block) = self.blocks.back_mut() else { break };
                let (now, later) = rest.split_at(rest.len().min(CHUNK_BYTES - block.len()));
                block.extend_from_slice(now);
                rest = later;
            }
        }
        self.end += (ENTRY_HEADER_BYTES + payload.len()) as u64;
        self.total_bytes.update(|total| total + ENTRY_HEADER_BYTES + payload.len());
        if unsent == 0 || self.unsent() >= CHUNK_BYTES {
            self.grown.notify_waiters();
        }
    }

    pub fn unsent(&self) -> usize {
        (self.end - self.sent) as usize
    }

    /// The exit is kept however full it is.
    pub fn finish(&mut self, exit_code: Option<i32>) {
        if !std::mem::replace(&mut self.has_ended, true) {
            self.close_gap();
            exit_code.into_iter().for_each(|code| self.append(EntryKind::Note, &Happening::Exit { code }.to_note()));
            self.grown.notify_waiters();
            self.drained.notify_one();
        }
    }

    /// Some of the bytes from an offset that is not yet confirmed.
    pub fn at(&self, offset: u64) -> &[u8] {
        let index = (offset - self.base) as usize;
        self.blocks.get(index / CHUNK_BYTES).map_or(&[], |block| &block[index % CHUNK_BYTES..])
    }

    /// Overwrites all before an offset.
    pub fn erase(&mut self, offset: u64) {
        let offset = offset.clamp(self.confirmed, self.end);
        self.total_bytes.update(|total| total - (offset - self.confirmed) as usize);
        self.confirmed = offset;
        while let Some(block) = self.blocks.front_mut() {
            let count = block.len().min((offset - self.base) as usize);
            block[..count].fill(0);
            if count < std::hint::black_box(block).len() {
                break;
            }
            self.base += count as u64;
            self.blocks.pop_front();
        }
        self.drained.notify_one();
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        self.erase(self.end);
    }
}

#[cfg(test)]
mod tests {
    use berth_protocol::Id;

    use super::*;

    fn spool(is_mandatory: bool) -> Spool {
        let record = Record { id: Id::stored("rec".into()), is_mandatory, keeps_keys: false };
        Spool::new(record, Rc::default(), Rc::default())
    }

    fn happenings(spool: &Spool) -> Vec<Happening> {
        let mut bytes = Vec::new();
        while let piece @ [_, ..] = spool.at(spool.confirmed + bytes.len() as u64) {
            bytes.extend_from_slice(piece);
        }
        let mut rest = &bytes[..];
        std::iter::from_fn(|| Entry::take(&mut rest)).map(|entry| entry.happening()).collect()
    }

    #[test]
    fn what_is_confirmed_is_overwritten() {
        let mut spool = spool(false);
        spool.push(EntryKind::Output, b"hunter2");
        let offset = spool.end;
        spool.push(EntryKind::Output, b"next");
        spool.erase(offset);
        assert!(spool.blocks[0][..offset as usize].iter().all(|byte| *byte == 0));
        assert_eq!(happenings(&spool), [Happening::Output { text: "next".into() }]);
        spool.erase(spool.end);
        assert_eq!((spool.blocks.len(), spool.total_bytes.get()), (0, 0));
    }

    #[test]
    fn without_a_server_a_full_spool_holds_or_marks_a_gap() {
        for is_mandatory in [true, false] {
            let mut spool = spool(is_mandatory);
            spool.heard_at = None;
            while !spool.is_full() {
                spool.push(EntryKind::Output, &[b'x'; 10_000]);
            }
            assert_eq!(spool.holds(Instant::now()), is_mandatory);
            let full = spool.end;
            spool.push(EntryKind::Output, b"more");
            spool.erase(full);
            assert_eq!(spool.close_gap(), !is_mandatory);
            let expected =
                if is_mandatory { Happening::Output { text: "more".into() } } else { Happening::Gap { bytes: 4 } };
            assert_eq!(happenings(&spool), [expected]);
        }
    }
}
