//! What a runtime holds for a server, as seen from outside Berth.

use std::fs;

use serde_json::Value;

use super::{Server, is_embedded, run};

impl Server {
    pub fn names_in(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.data_dir().join(folder)).into_iter().flatten().flatten();
        entries.map(|entry| entry.file_name().into_string().unwrap()).collect()
    }

    pub fn sandbox_folders(&self) -> Vec<String> {
        self.names_in("sandboxes")
    }

    /// One line for each sandbox, image, snapshot and volume, and for each of their layers and helpers.
    pub fn holdings(&self) -> Vec<String> {
        let mut all: Vec<_> = if is_embedded() {
            ["sandboxes", "images", "layers", "volumes", "uploads"]
                .iter()
                .flat_map(|folder| self.names_in(folder))
                .collect()
        } else {
            let marker: Value = serde_json::from_slice(&fs::read(self.data_dir().join("berth.json")).unwrap()).unwrap();
            let node = marker["node_id"].as_str().unwrap();
            let script = format!(
                "docker ps -a --filter label=berth.node={node} --format '{{{{.Names}}}}'
                 docker volume ls -q --filter label=berth.node={node}
                 docker images --format '{{{{.Repository}}}}:{{{{.Tag}}}}' | grep {node} || true"
            );
            String::from_utf8(run(&script, b"")).unwrap().lines().map(Into::into).collect()
        };
        all.sort();
        all
    }

    pub fn cgroups_of(&self, machine: &str) -> String {
        String::from_utf8(run(&format!("find /sys/fs/cgroup -name '*{machine}' 2>/dev/null || true"), b"")).unwrap()
    }
}
