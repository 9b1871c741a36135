//! A recording on its way from the guest. Stored chunks hold entries of the same form.

use bytes::BufMut;
use serde::{Deserialize, Serialize};

use crate::Id;
use crate::api::Happening;

/// The most that a guest keeps of one recording.
pub const SPOOL_BYTES: usize = 8 << 20;
/// The most recordings that a guest holds, with those that have ended and are not yet stored.
pub const MAX_SPOOLS: usize = 512;
/// The secrets that a guest remembers. Past either bound, the one that was given longest ago is forgotten.
pub const MAX_GIVEN_SECRETS: usize = 256;
pub const MAX_GIVEN_SECRET_BYTES: usize = 2 << 20;
/// Longer output is cut into entries of this size.
pub const MAX_ENTRY_BYTES: usize = 64 << 10;
/// One byte of kind, eight of milliseconds and four of length, big-endian.
pub const ENTRY_HEADER_BYTES: usize = 13;

/// Starts a recording.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub id: Id,
    pub is_mandatory: bool,
    pub keeps_keys: bool,
}

/// The reply to a server that comes to collect.
#[derive(Clone, Serialize, Deserialize)]
pub struct SpoolHead {
    /// Where the entries start. It differs from what was asked for only if the server has lost what it confirmed.
    pub from: u64,
    pub secrets: Vec<GivenSecret>,
}

/// One that a program of the machine was started with.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct GivenSecret {
    pub name: String,
    pub value: String,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum ToSpool {
    /// All before this offset is stored, and is to be erased.
    Confirm { offset: u64 },
    /// Asks for all that there is, and then for `CaughtUp`.
    Flush,
    /// Ends the recording.
    Stop,
    /// The recording is over for the server.
    Forget,
    #[serde(other)]
    Unknown,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum FromSpool {
    /// All of them, after one was added.
    Secrets {
        secrets: Vec<GivenSecret>,
    },
    CaughtUp,
    /// Follows the last entry.
    Ended,
    #[serde(other)]
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    Output = 0,
    Echo = 1,
    /// Any other [`Happening`], as JSON.
    Note = 2,
    /// Only in a chunk: the screen at its start.
    Keyframe = 3,
    /// Only in a spool: the command that was started with the recording, as text.
    Launch = 4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry<'a> {
    pub kind: EntryKind,
    pub at_ms: u64,
    pub payload: &'a [u8],
}

impl<'a> Entry<'a> {
    pub fn header(&self) -> [u8; ENTRY_HEADER_BYTES] {
        let mut header = [0; ENTRY_HEADER_BYTES];
        let mut rest = &mut header[..];
        rest.put_u8(self.kind as u8);
        rest.put_u64(self.at_ms);
        rest.put_u32(self.payload.len() as u32);
        header
    }

    pub fn put(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.header());
        out.extend_from_slice(self.payload);
    }

    /// Takes the first entry off, if all of it is there. One of a later kind reads as a note that says nothing.
    pub fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let (&[kind], rest) = bytes.split_first_chunk()?;
        let (at_ms, rest) = rest.split_first_chunk()?;
        let (length, rest) = rest.split_first_chunk()?;
        let (payload, rest) = rest.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        let kinds = [EntryKind::Output, EntryKind::Echo, EntryKind::Note, EntryKind::Keyframe, EntryKind::Launch];
        *bytes = rest;
        let kind = kinds.get(usize::from(kind)).copied().unwrap_or(EntryKind::Note);
        Some(Self { kind, at_ms: u64::from_be_bytes(*at_ms), payload })
    }

    pub fn happening(&self) -> Happening {
        let text = || String::from_utf8_lossy(self.payload).into();
        match self.kind {
            EntryKind::Output => Happening::Output { text: text() },
            EntryKind::Echo => Happening::Echo { text: text() },
            EntryKind::Note => serde_json::from_slice(self.payload).unwrap_or(Happening::Unknown),
            EntryKind::Keyframe | EntryKind::Launch => Happening::Unknown,
        }
    }
}

impl Happening {
    /// The payload of its note.
    pub fn to_note(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("it has only text keys")
    }
}
