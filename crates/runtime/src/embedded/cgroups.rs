//! Where this computer lets Berth make cgroups, on v1 and v2.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Context;
use rustix::fs::{Access, access};

use super::group::Group;

const MOUNT: &str = "/sys/fs/cgroup";
/// The controllers that Berth's limits need.
const CONTROLLERS: [&str; 3] = ["memory", "cpu", "pids"];
/// What every group has on v2.
const V1_ONLY: [&str; 2] = ["cpuacct", "freezer"];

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
        self.parents.iter().any(|(name, _)| *name == controller || (self.is_v2 && V1_ONLY.contains(&controller)))
    }

    pub fn describe(&self) -> String {
        let names: Vec<_> = self.parents.iter().map(|(name, _)| *name).collect();
        let version = if self.is_v2 { 2 } else { 1 };
        format!("cgroup v{version}: {}", if names.is_empty() { "none writable".into() } else { names.join(", ") })
    }

    /// One sandbox's group, which need not exist yet.
    pub fn group(&self, name: &str) -> Group {
        let mut folders: Vec<_> = self.parents.iter().map(|(_, parent)| group(parent, name)).collect();
        folders.sort();
        folders.dedup();
        Group(folders)
    }

    pub fn create(&self, group: &Group) -> anyhow::Result<Entrances> {
        let mut entrances = Entrances::default();
        // Moving one thread through `tasks` skips a lock that costs `cgroup.procs` an RCU grace period.
        let entrance = if self.is_v2 { "cgroup.procs" } else { "tasks" };
        for folder in &group.0 {
            for (child, files) in [("guest", &mut entrances.guest), ("workload", &mut entrances.workload)] {
                fs::create_dir_all(folder.join(child)).with_context(|| format!("cannot make {}", folder.display()))?;
                files.push(folder.join(child).join(entrance));
            }
            // While no sandbox runs, systemd switches off in the parent whatever none of its own units uses.
            for (controller, parent) in self.parents.iter().filter(|_| self.is_v2) {
                let enabled = enable(parent, controller).and_then(|()| enable(folder, controller));
                enabled.with_context(|| format!("cannot enable the {controller} controller"))?;
            }
        }
        Ok(entrances)
    }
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
    CONTROLLERS.into_iter().chain(V1_ONLY).filter_map(parent).collect()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_v2_each_new_group_switches_its_controllers_on_again_in_the_parent() {
        let parent = tempfile::tempdir().unwrap();
        let cgroups = Cgroups { is_v2: true, parents: vec![("cpu", parent.path().into())] };
        cgroups.create(&cgroups.group("x")).unwrap();
        for folder in [parent.path().into(), group(parent.path(), "x")] {
            assert_eq!(fs::read_to_string(folder.join("cgroup.subtree_control")).unwrap(), "+cpu");
        }
    }
}
