//! Events that programs add to a machine's timeline. Their resource keeps them from passing for Berth's.

use berth_protocol::api::AddEvent;
use berth_protocol::{Code, Fault};

use super::types::CUSTOM;
use crate::access::{Object, Permission};
use crate::text::is_key;
use crate::{Actor, Control, Result};

const MAX_DATA_BYTES: usize = 16 << 10;
/// The log and the replies wrap it, and readers of JSON stop at 128 levels.
const MAX_DEPTH: usize = 32;
const PER_MINUTE: u64 = 6000;

pub(crate) fn depth(value: &serde_json::Value) -> usize {
    let inner =
        value.as_array().into_iter().flatten().chain(value.as_object().into_iter().flat_map(|map| map.values()));
    inner.map(|value| 1 + depth(value)).max().unwrap_or(0)
}

impl Control {
    pub async fn add_event(&self, actor: &Actor, machine: &str, AddEvent { kind, data }: AddEvent) -> Result<()> {
        let record = self.store.read(actor).find_machine(machine, Permission::TerminalUse).await?;
        let name = kind.strip_prefix("custom.").unwrap_or(&kind);
        if !is_key(name, "_-.") {
            return Err(Fault::invalid("`type` must be 1 to 63 lower-case letters, digits and '_-.'."));
        }
        if data.to_string().len() > MAX_DATA_BYTES || depth(&data) > MAX_DEPTH {
            return Err(Code::TooLarge.because(format!("`data` has at most 16 KiB, and {MAX_DEPTH} levels.")));
        }
        let paced = self.buckets.take(&format!("events of {}", actor.member()?.user_id), PER_MINUTE);
        paced.map_err(|wait| Fault::too_many("events", wait))?;
        let (mut db, data) =
            (self.store.write(actor).await?, if data.is_null() { serde_json::json!({}) } else { data });
        db.emit_any(format!("{CUSTOM}.{name}").into(), record.ownership(), record.id(), &data);
        db.commit().await
    }
}
