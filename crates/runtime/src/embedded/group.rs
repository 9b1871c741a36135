//! One sandbox's cgroup. Which files it has tells v1 from v2.
//!
//! It has two children. The limits and the freezer are on `workload`, so neither ever harms the `guest`.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail};
use serde::{Deserialize, Serialize};

use crate::{CPU_PERIOD_MICROS, Counters, Resources};

/// The kernel takes a moment to freeze a group, and can count a dead process in it for a moment longer.
const TRIES: u32 = 10_000;
const PAUSE: Duration = Duration::from_millis(1);

/// A folder in each hierarchy.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Group(pub Vec<PathBuf>);

impl Group {
    fn paths(&self, file: &str) -> impl Iterator<Item = PathBuf> {
        self.0.iter().map(move |folder| folder.join("workload").join(file))
    }

    fn read(&self, file: &str) -> Option<String> {
        self.paths(file).find_map(|path| fs::read_to_string(path).ok())
    }

    /// The number after a label, at the start of a line.
    fn number(&self, file: &str, label: &str) -> Option<u64> {
        self.read(file)?.lines().find_map(|line| line.strip_prefix(label)?.parse().ok())
    }

    /// Does nothing where there is no such file.
    fn set(&self, file: &str, value: impl ToString) -> io::Result<()> {
        self.paths(file).filter(|path| path.exists()).try_for_each(|path| fs::write(path, value.to_string()))
    }

    pub fn limit(&self, resources: Resources) -> anyhow::Result<()> {
        let (bytes, quota) = (resources.memory.bytes, resources.cpu_quota());
        // On v1 the limit with swap is never below the one without, so it goes first on the way up and last on the way down.
        _ = self.set("memory.memsw.limit_in_bytes", bytes);
        let settings = [
            ("memory.max", bytes.to_string()),
            ("memory.swap.max", "0".into()),
            ("memory.limit_in_bytes", bytes.to_string()),
            ("memory.memsw.limit_in_bytes", bytes.to_string()),
            ("memory.swappiness", "0".into()),
            ("cpu.max", format!("{quota} {CPU_PERIOD_MICROS}")),
            ("cpu.cfs_quota_us", quota.to_string()),
            ("pids.max", resources.processes.to_string()),
        ];
        settings
            .into_iter()
            .try_for_each(|(file, value)| self.set(file, value).with_context(|| format!("cannot set {file}")))
    }

    pub fn is_frozen(&self) -> bool {
        self.number("cgroup.events", "frozen ") == Some(1)
            || self.read("freezer.state").is_some_and(|state| state == "FROZEN\n")
    }

    pub fn can_freeze(&self) -> bool {
        self.paths("cgroup.freeze").chain(self.paths("freezer.state")).any(|path| path.exists())
    }

    pub fn freeze(&self) -> anyhow::Result<()> {
        for _ in 0..TRIES {
            self.set("cgroup.freeze", 1).and_then(|()| self.set("freezer.state", "FROZEN"))?;
            if self.is_frozen() {
                return Ok(());
            }
            std::thread::sleep(PAUSE);
        }
        self.thaw()?;
        bail!("the sandbox's processes do not freeze")
    }

    pub fn thaw(&self) -> io::Result<()> {
        self.set("cgroup.freeze", 0).and_then(|()| self.set("freezer.state", "THAWED"))
    }

    pub fn counters(&self) -> Counters {
        let either = |v2: (&str, &str), v1: (&str, &str)| self.number(v2.0, v2.1).or_else(|| self.number(v1.0, v1.1));
        let memory = either(("memory.current", ""), ("memory.usage_in_bytes", ""));
        let cache = ["inactive_file ", "active_file "].map(|label| self.number("memory.stat", label).unwrap_or(0));
        Counters {
            cpu_time: (self.number("cpuacct.usage", "").map(Duration::from_nanos))
                .or_else(|| self.number("cpu.stat", "usage_usec ").map(Duration::from_micros)),
            memory_bytes: memory.map(|bytes| bytes.saturating_sub(cache.iter().sum())),
            processes: self.number("pids.current", ""),
            memory_kills: either(("memory.events", "oom_kill "), ("memory.oom_control", "oom_kill ")).unwrap_or(0),
            refused_processes: self.number("pids.events", "max ").unwrap_or(0),
        }
    }

    /// For a group whose processes have ended.
    pub fn remove(&self) -> anyhow::Result<()> {
        for folder in self.0.iter().flat_map(|folder| [folder.join("guest"), folder.join("workload"), folder.clone()]) {
            for tries_left in (0..TRIES).rev() {
                match fs::remove_dir(&folder) {
                    Err(error) if error.kind() == ErrorKind::ResourceBusy && tries_left > 0 => {
                        std::thread::sleep(PAUSE)
                    }
                    Err(error) if error.kind() != ErrorKind::NotFound => {
                        return Err(error).with_context(|| format!("cannot remove {}", folder.display()));
                    }
                    _ => break,
                }
            }
        }
        Ok(())
    }
}
