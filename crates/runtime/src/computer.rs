//! What this computer is, and how it is doing.

use std::path::Path;

use berth_protocol::api::{Facts, Load};
use berth_protocol::{Cpu, Memory};

use crate::Runtime;

fn field(file: impl AsRef<Path>, label: &str) -> Option<String> {
    std::fs::read_to_string(file)
        .ok()?
        .lines()
        .find_map(|line| Some(line.strip_prefix(label)?.trim().trim_matches('"').into()))
}

fn memory(label: &str) -> Memory {
    let kibibytes = field("/proc/meminfo", label).and_then(|text| text.strip_suffix(" kB")?.parse::<u64>().ok());
    // Whole mebibytes are easier to read.
    Memory { bytes: kibibytes.unwrap_or(0) >> 10 << 20 }
}

/// NVIDIA's by model, and others by their driver.
fn gpus() -> Vec<String> {
    let paths = |folder: &str| std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let nvidia = paths("/proc/driver/nvidia/gpus").filter_map(|gpu| field(gpu.join("information"), "Model:"));
    let renderers = paths("/sys/class/drm").filter(|path| path.to_string_lossy().contains("renderD"));
    let others =
        renderers.filter_map(|path| field(path.join("device/uevent"), "DRIVER=")).filter(|driver| driver != "nvidia");
    nvidia.chain(others).collect()
}

pub fn name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into()
}

/// All but what a host's rules decide.
pub fn facts() -> Facts {
    Facts {
        os: field("/etc/os-release", "PRETTY_NAME=").unwrap_or(std::env::consts::OS.into()),
        architecture: std::env::consts::ARCH.into(),
        version: env!("CARGO_PKG_VERSION").into(),
        cpu: Cpu { millis: 1000 * std::thread::available_parallelism().map_or(1, usize::from) as u64 },
        memory: memory("MemTotal:"),
        gpus: gpus(),
        ..Facts::default()
    }
}

pub fn load() -> Load {
    let load_average = field("/proc/loadavg", "").and_then(|line| line.split(' ').next()?.parse().ok());
    Load { load_average: load_average.unwrap_or(0.0), available_memory: memory("MemAvailable:") }
}

/// A node's health check: why it could not run a sandbox now.
pub async fn trouble(runtime: &dyn Runtime) -> Option<String> {
    const PATIENCE: std::time::Duration = std::time::Duration::from_secs(5);
    match tokio::time::timeout(PATIENCE, runtime.list()).await {
        Ok(listed) => listed.err().map(|fault| format!("Its runtime fails: {fault}")),
        Err(_) => Some("Its runtime does not answer.".into()),
    }
}
