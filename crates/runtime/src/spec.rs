//! What is asked of a runtime, and what it says of itself and its sandboxes.

use std::time::Duration;

use berth_protocol::api::Notice;
use berth_protocol::boot::Defaults;
use berth_protocol::{Cpu, Id, Memory};
use serde::{Deserialize, Serialize};

/// What a runtime can do on its computer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Offer {
    pub name: String,
    /// What it works with, for a person to read.
    pub summary: String,
    /// What sandboxes lack here.
    pub notices: Vec<Notice>,
    /// Which of `cpu`, `memory` and `processes` it cannot limit.
    pub unlimited: Vec<String>,
    pub has_host_image: bool,
    pub can_pause: bool,
    /// A pause freezes only the workload, so the guest still shows its screens.
    pub answers_while_paused: bool,
    /// CDI names.
    pub gpus: Vec<String>,
}

impl Offer {
    /// A GPU is listed under its number, its UUID and `all`. This names each once.
    pub fn numbered_gpus(&self) -> Vec<String> {
        let is_numbered = |name: &&String| name.rsplit('=').next().is_some_and(|end| end.parse::<u32>().is_ok());
        self.gpus.iter().filter(is_numbered).cloned().collect()
    }
}

/// A sandbox as it should be.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spec {
    pub id: Id,
    pub hostname: String,
    /// The image or snapshot that it first starts from; the host image if there is none.
    pub source: Option<Id>,
    pub resources: Resources,
    pub gpus: Vec<String>,
    /// Commands wait until the network has been set.
    pub awaits_network: bool,
    pub volumes: Vec<Volume>,
    pub read_only_root: bool,
    pub no_exec_tmp: bool,
}

/// Hard limits on a sandbox's workload.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Resources {
    pub cpu: Cpu,
    pub memory: Memory,
    pub disk: Memory,
    pub processes: u64,
}

pub(crate) const CPU_PERIOD_MICROS: u64 = 100_000;

impl Resources {
    /// The microseconds of CPU time in each [`CPU_PERIOD_MICROS`].
    pub(crate) fn cpu_quota(self) -> u64 {
        self.cpu.millis * CPU_PERIOD_MICROS / 1000
    }
}

/// A volume in a sandbox. A new one starts with what the image has at its path.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Volume {
    pub id: Id,
    /// `None` for the home folder.
    pub path: Option<String>,
    pub is_read_only: bool,
}

impl Spec {
    /// Each volume with its path, outer ones first. A volume for the home folder also sets `HOME`.
    pub(crate) fn place_volumes(&self, defaults: &mut Defaults) -> Vec<(&Volume, String)> {
        let mut home = || {
            let usual = match defaults.user.as_deref().and_then(|user| user.split(':').next()) {
                None | Some("0" | "root") => "/root".into(),
                Some(user) => format!("/home/{user}"),
            };
            let own = defaults.env.get("HOME").filter(|home| home.starts_with('/') && home.len() > 1).cloned();
            defaults.env.entry("HOME".into()).insert_entry(own.unwrap_or(usual)).get().clone()
        };
        let mut placed: Vec<_> =
            self.volumes.iter().map(|volume| (volume, volume.path.clone().unwrap_or_else(&mut home))).collect();
        placed.sort_by(|(_, one), (_, other)| one.cmp(other));
        placed
    }
}

/// What a workload has used since its sandbox started. What cannot be measured is `None`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Counters {
    pub cpu_time: Option<Duration>,
    /// Without the file cache.
    pub memory_bytes: Option<u64>,
    pub processes: Option<u64>,
    pub memory_kills: u64,
    pub refused_processes: u64,
}
