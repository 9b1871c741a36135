//! The names of machines, snapshots and volumes. They serve as host names and in URLs, and are unique for each owner.

use berth_protocol::{Code, Fault, Id, IdKind};

use super::MachineRecord;
use crate::Result;
use crate::store::{Db, sql};

const MAX_NAME_BYTES: usize = 63;
const ADJECTIVES: [&str; 24] = [
    "amber", "bold", "brisk", "calm", "clear", "coral", "deep", "eager", "early", "fair", "fleet", "fresh", "gentle",
    "keen", "level", "lucky", "misty", "nimble", "quiet", "salty", "snug", "steady", "sunny", "swift",
];
const NOUNS: [&str; 24] = [
    "anchor", "bay", "beacon", "buoy", "canal", "cape", "cove", "delta", "dock", "ferry", "fjord", "harbor", "inlet",
    "jetty", "keel", "lagoon", "mast", "pier", "quay", "reef", "sail", "skiff", "tide", "wharf",
];

pub fn checked(name: &str) -> Result<String> {
    let name = name.trim();
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    if !is_plain || name.len() > MAX_NAME_BYTES {
        return Err(Fault::invalid(format!(
            "`name` must be 1 to {MAX_NAME_BYTES} letters, digits, '-', '_' or '.', and start with a letter or digit."
        )));
    }
    match [IdKind::Machine, IdKind::Snapshot, IdKind::Volume].into_iter().find_map(|kind| Id::parse(kind, name)) {
        Some(_) => Err(Fault::invalid("`name` must not look like an id.")),
        None => Ok(name.into()),
    }
}

/// The nearest thing to a computer's own name.
pub fn made_from(text: &str) -> String {
    let plain: String =
        text.trim().chars().map(|c| if c.is_ascii_alphanumeric() || "_.".contains(c) { c } else { '-' }).collect();
    checked(&format!("{:.55}", plain.trim_start_matches(['-', '_', '.']))).unwrap_or("computer".into())
}

impl Db<'_> {
    /// The name, with a number after it if it is taken.
    pub async fn claim_name_like(&mut self, record: &MachineRecord, name: &str) -> Result<String> {
        let mut candidate = name.to_owned();
        loop {
            match self.claim_machine_name(record, Some(candidate)).await {
                Err(fault) if fault.code == Code::NameTaken => {
                    candidate = format!("{name}-{}", fastrand::u32(2..1_000_000))
                }
                claimed => return claimed,
            }
        }
    }

    /// The wanted name if it is free, or a made-up one. The owner is locked, so it stays free.
    pub(super) async fn claim_machine_name(
        &mut self,
        record: &MachineRecord,
        wanted: Option<String>,
    ) -> Result<String> {
        let made_up =
            || format!("{}-{}", ADJECTIVES[fastrand::usize(..ADJECTIVES.len())], NOUNS[fastrand::usize(..NOUNS.len())]);
        let mut name = wanted.clone().unwrap_or_else(made_up);
        loop {
            let select = sql!(
                "SELECT 1 FROM machines WHERE name = $1 AND owner_id = $2 AND organization_id = $3 AND deleted_at IS NULL",
                name,
                record.machine.owner_id,
                record.organization_id,
            );
            if !self.exists(select).await? {
                return Ok(name);
            }
            if wanted.is_some() {
                return Err(Code::NameTaken.because(format!("You already have a machine named {name:?}.")));
            }
            name = format!("{}-{}", made_up(), fastrand::u16(2..));
        }
    }
}
