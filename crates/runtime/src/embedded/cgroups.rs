//! Limits on cgroup v1 and v2.
//!
//! A sandbox's group has two children. The limits are on `workload`, so running into one never harms the `guest`.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use rustix::fs::{Access, access};

use crate::Resources;

const MOUNT: &str = "/sys/fs/cgroup";
/// The controllers that Berth's limits need.
pub const CONTROLLERS: [&str; 3] = ["memory", "cpu", "pids"];
const CPU_PERIOD_MICROS: u64 = 100_000;
/// The kernel can count a dead process in its group for a moment longer.
const REMOVE_TRIES: u32 = 200;
const REMOVE_PAUSE: Duration = Duration::from_millis(10);

/// Where this process can make groups.
#[derive(Debug, Default)]
pub struct Cgroups {
    is_v2: bool,
    /// For each usable controller, the folder under which sandboxes' groups go.
    parents: Vec<(&'static str, PathBuf)>,
}

/// The files to which a process writes `0` to join a sandbox.
#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Entrances {
    pub guest: Vec<PathBuf>,
    pub workload: Vec<PathBuf>,
}

impl Cgroups {
    pub fn detect() -> Self {
        let own = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let is_v2 = Path::new(MOUNT).join("cgroup.controllers").exists();
        let parents = if is_v2 { v2_parents(&own).unwrap_or_default() } else { v1_parents(&own) };
        Self { is_v2, parents }
    }

    pub fn has(&self, controller: &str) -> bool {
        self.parents.iter().any(|(name, _)| *name == controller)
    }

    pub fn describe(&self) -> String {
        let names: Vec<_> = self.parents.iter().map(|(name, _)| *name).collect();
        let version = if self.is_v2 { 2 } else { 1 };
        format!("cgroup v{version}: {}", if names.is_empty() { "none writable".into() } else { names.join(", ") })
    }

    /// The folders of one sandbox's group.
    pub fn folders(&self, name: &str) -> Vec<PathBuf> {
        let mut folders: Vec<_> = self.parents.iter().map(|(_, parent)| group(parent, name)).collect();
        folders.sort();
        folders.dedup();
        folders
    }

    pub fn create(&self, name: &str, resources: Resources) -> anyhow::Result<Entrances> {
        let mut entrances = Entrances::default();
        // Moving one thread through `tasks` skips a lock that costs `cgroup.procs` an RCU grace period.
        let entrance = if self.is_v2 { "cgroup.procs" } else { "tasks" };
        for folder in self.folders(name) {
            for (child, files) in [("guest", &mut entrances.guest), ("workload", &mut entrances.workload)] {
                fs::create_dir_all(folder.join(child)).with_context(|| format!("cannot make {}", folder.display()))?;
                files.push(folder.join(child).join(entrance));
            }
        }
        for (controller, parent) in &self.parents {
            let folder = group(parent, name);
            if self.is_v2 {
                enable(&folder, controller)?;
            }
            self.limit(controller, &folder.join("workload"), resources)
                .with_context(|| format!("cannot set the {controller} limit"))?;
        }
        Ok(entrances)
    }

    fn limit(&self, controller: &str, folder: &Path, resources: Resources) -> io::Result<()> {
        let set = |file: &str, value: &dyn ToString| fs::write(folder.join(file), value.to_string());
        // Kernels that do not count swap have no such file.
        let set_if_there = |file: &str, value| if folder.join(file).exists() { set(file, value) } else { Ok(()) };
        let (bytes, quota) = (resources.memory.bytes, resources.cpu.millis * CPU_PERIOD_MICROS / 1000);
        match (controller, self.is_v2) {
            ("memory", true) => set("memory.max", &bytes).and_then(|()| set_if_there("memory.swap.max", &0)),
            ("memory", false) => {
                set("memory.limit_in_bytes", &bytes)?;
                set("memory.swappiness", &0)?;
                set_if_there("memory.memsw.limit_in_bytes", &bytes)
            }
            ("cpu", true) => set("cpu.max", &format!("{quota} {CPU_PERIOD_MICROS}")),
            ("cpu", false) => {
                set("cpu.cfs_period_us", &CPU_PERIOD_MICROS).and_then(|()| set("cpu.cfs_quota_us", &quota))
            }
            _ => set("pids.max", &resources.processes),
        }
    }
}

/// Removes a group whose processes have ended.
pub fn remove(folder: &Path) -> anyhow::Result<()> {
    for folder in [&folder.join("guest"), &folder.join("workload"), folder] {
        for tries_left in (0..REMOVE_TRIES).rev() {
            match fs::remove_dir(folder) {
                Err(error) if error.kind() == ErrorKind::ResourceBusy && tries_left > 0 => {
                    std::thread::sleep(REMOVE_PAUSE)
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

fn group(parent: &Path, name: &str) -> PathBuf {
    parent.join(format!("berth-{name}"))
}

fn is_writable(path: &Path) -> bool {
    access(path, Access::WRITE_OK).is_ok()
}

/// The lines of `/proc/self/cgroup`: each hierarchy's controllers, and this process's place in it.
fn memberships(own: &str) -> impl Iterator<Item = (&str, &str)> {
    own.lines().filter_map(|line| line.split_once(':')?.1.split_once(":/"))
}

/// Groups go below the server's own, so sandboxes stay within any limit that was put on it.
fn v1_parents(own: &str) -> Vec<(&'static str, PathBuf)> {
    let parent = |controller: &'static str| {
        let (names, place) = memberships(own).find(|(names, _)| names.split(',').any(|name| name == controller))?;
        let mount = Path::new(MOUNT).join(names);
        // A container sees its own group as the mount's root.
        let folder = [mount.join(place), mount].into_iter().find(|folder| folder.exists())?;
        is_writable(&folder).then_some((controller, folder))
    };
    CONTROLLERS.into_iter().filter_map(parent).collect()
}

/// A group with processes can have no limited children, so groups go below the highest ancestor that is writable.
fn v2_parents(own: &str) -> Option<Vec<(&'static str, PathBuf)>> {
    let own = Path::new(MOUNT).join(memberships(own).find(|(names, _)| names.is_empty())?.1);
    let is_ours = |folder: &&Path| is_writable(folder) && is_writable(&folder.join("cgroup.procs"));
    let parent = own.ancestors().take_while(|folder| folder.starts_with(MOUNT)).filter(is_ours).last()?;
    // Only the true root, which has no type, is exempt from that rule.
    if parent == own && own.join("cgroup.type").exists() {
        let leaf = own.join("berth-server");
        fs::create_dir_all(&leaf).and_then(|()| fs::write(leaf.join("cgroup.procs"), "0")).ok()?;
    }
    let usable = CONTROLLERS.into_iter().filter(|controller| enable(parent, controller).is_ok());
    Some(usable.map(|controller| (controller, parent.to_owned())).collect())
}

fn enable(folder: &Path, controller: &str) -> io::Result<()> {
    fs::write(folder.join("cgroup.subtree_control"), format!("+{controller}"))
}
