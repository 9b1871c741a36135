//! From the bytes of a spool to stored chunks.

use std::sync::Arc;

use berth_protocol::link::{ENTRY_HEADER_BYTES, Entry, GivenSecret, MAX_ENTRY_BYTES, MAX_GIVEN_SECRETS, SpoolHead};
use berth_protocol::{Code, Fault};
use berth_recording::{Packer, Position, Secrets, Shapes};

use super::chunks::aside;
use super::record::RecordingRecord;
use crate::{Actor, Control, Result};

#[derive(Clone, Copy)]
pub(super) enum Step {
    /// Stores only full chunks.
    Batch,
    Flush,
    /// For the order at this place.
    FlushFor(usize),
    Last,
}

/// What has come over one link and is not yet stored.
pub(super) struct Intake {
    control: Control,
    pub record: RecordingRecord,
    shapes: Arc<Shapes>,
    packer: Packer,
    pub unread: Vec<u8>,
}

impl Intake {
    pub async fn new(control: Control, record: RecordingRecord, head: SpoolHead) -> Result<Self> {
        let (shapes, mut last) = (control.shapes().await?, None);
        if let Some(row) =
            control.store.read(&Actor::BERTH).chunk(&record, record.chunk_count.saturating_sub(1)).await?
        {
            // A damaged chunk costs the next one its keyframe, and must not hold up the rest.
            last = control
                .read_chunk(&record, &row)
                .await
                .map(Some)
                .or_else(|fault| if fault.code == Code::RecordingDamaged { Ok(None) } else { Err(fault) })?;
        }
        let lost = head.from.abs_diff(record.position.offset);
        let (secrets, position) = (
            Secrets::new(shapes.clone()),
            if lost == 0 { record.position } else { Position { offset: head.from, skip: 0 } },
        );
        let mut packer = aside(move || Packer::new(secrets, position, last.as_ref())).await?;
        if lost > 0 {
            packer.mark_gap(lost);
        }
        let mut intake = Self { control, record, shapes, packer, unread: Vec::new() };
        intake.set_secrets(&head.secrets);
        Ok(intake)
    }

    pub fn set_secrets(&mut self, secrets: &[GivenSecret]) {
        self.packer.set_secrets(&secrets[..secrets.len().min(MAX_GIVEN_SECRETS)]);
    }

    pub async fn store(mut self, step: Step) -> Result<Self> {
        if !Arc::ptr_eq(&self.control.shapes().await?, &self.shapes) {
            return Err(Code::Unavailable.because("The patterns of secrets have changed."));
        }
        self = aside(move || {
            let mut rest = &self.unread[..];
            while let Some(entry) = Entry::take(&mut rest).filter(|entry| entry.payload.len() <= MAX_ENTRY_BYTES) {
                self.packer.push(entry);
            }
            self.unread = rest.into();
            if !matches!(step, Step::Batch) {
                self.packer.flush(matches!(step, Step::Last));
            }
            self
        })
        .await?;
        if self.unread.len() > ENTRY_HEADER_BYTES + MAX_ENTRY_BYTES {
            return Err(Fault::internal("a guest sent an entry over the size limit"));
        }
        let chunks = std::mem::take(&mut self.packer.done);
        self.control.store_chunks(&mut self.record, chunks).await.map(|()| self)
    }
}
