//! Links and combined characters, stored once so that a cell stays small and `Copy`.

use std::collections::HashMap;
use std::num::NonZeroU16;
use std::sync::Arc;

use crate::limits::MAX_SHARED_BYTES;

/// Charged for each entry besides its text, which also keeps ids within 16 bits.
const ENTRY_BYTES: usize = 64;
/// New entries between two sweeps.
const SWEEP_BYTES: usize = 256 << 10;

const _: () = assert!(MAX_SHARED_BYTES / ENTRY_BYTES < u16::MAX as usize);

pub type StringId = NonZeroU16;

/// A bounded set of strings. Its owner sweeps out those that no cell uses.
#[derive(Default)]
pub struct Strings {
    slots: Vec<Option<Arc<str>>>,
    ids: HashMap<Arc<str>, StringId>,
    free: Vec<StringId>,
    bytes: usize,
    requested_bytes: usize,
}

impl Strings {
    /// The id of a text, or `None` if there is no room for it.
    pub fn intern(&mut self, text: &str) -> Option<StringId> {
        if let Some(&id) = self.ids.get(text) {
            return Some(id);
        }
        let cost = text.len() + ENTRY_BYTES;
        self.requested_bytes += cost;
        if self.bytes + cost > MAX_SHARED_BYTES {
            return None;
        }
        self.bytes += cost;
        let id = self.free.pop().or_else(|| {
            self.slots.push(None);
            StringId::new(self.slots.len() as u16)
        })?;
        let text = Arc::<str>::from(text);
        self.slots[slot(id)] = Some(text.clone());
        self.ids.insert(text, id);
        Some(id)
    }

    pub fn get(&self, id: StringId) -> &str {
        self.slots[slot(id)].as_deref().unwrap_or_default()
    }

    pub fn needs_sweep(&self) -> bool {
        self.requested_bytes > SWEEP_BYTES
    }

    /// Forgets every string but these.
    pub fn sweep(&mut self, in_use: impl Iterator<Item = StringId>) {
        let mut keep = vec![false; self.slots.len()];
        in_use.for_each(|id| keep[slot(id)] = true);
        self.ids.retain(|text, &mut id| {
            if !keep[slot(id)] {
                self.slots[slot(id)] = None;
                self.free.push(id);
                self.bytes -= text.len() + ENTRY_BYTES;
            }
            keep[slot(id)]
        });
        self.requested_bytes = 0;
    }
}

fn slot(id: StringId) -> usize {
    usize::from(id.get()) - 1
}
