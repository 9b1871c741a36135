//! What a sandbox's file system is made of. All paths but targets are relative to the data folder.

use std::path::{Path, PathBuf};

use berth_protocol::boot::Defaults;
use serde::{Deserialize, Serialize};

use crate::images::manifest::Execution;

pub const LAYERS: &str = "layers";
/// The mount that every sandbox has.
pub const ROOT_MOUNT: &str = "root";

/// An image or a snapshot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stack {
    /// The host image lies at the bottom.
    pub is_over_host: bool,
    /// Folders in [`LAYERS`], the lowest first. Each has a folder for every mount that it changes.
    pub layers: Vec<String>,
    pub defaults: Defaults,
}

impl Stack {
    pub fn host() -> Self {
        Self { is_over_host: true, layers: Vec::new(), defaults: Execution::default().into() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Root {
    /// The host image's own files, if they are part of it.
    pub host_folder: Option<PathBuf>,
    /// The root comes first.
    pub mounts: Vec<Mount>,
    /// Folders of the computer that appear as they are.
    pub read_only_trees: Vec<PathBuf>,
    /// Paths in those folders to cover up.
    pub masked_paths: Vec<PathBuf>,
}

/// A folder with a writable layer of its own.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mount {
    pub name: String,
    pub target: PathBuf,
    /// Read-only layers, the lowest first.
    pub layers: Vec<PathBuf>,
    /// The computer's folder of the same path lies at the bottom.
    pub is_over_host: bool,
}

impl Default for Root {
    fn default() -> Self {
        let mount = Mount { name: ROOT_MOUNT.into(), target: "/".into(), layers: Vec::new(), is_over_host: false };
        Self { host_folder: None, mounts: vec![mount], read_only_trees: Vec::new(), masked_paths: Vec::new() }
    }
}

impl Root {
    /// Puts a stack's layers on top. A missing one then fails the mount, rather than going unnoticed.
    pub fn under(mut self, stack: &Stack, data_dir: &Path) -> Self {
        for mount in &mut self.mounts {
            let layers = stack.layers.iter().map(|layer| Path::new(LAYERS).join(layer).join(&mount.name));
            mount.layers.extend(layers.filter(|layer| mount.name == ROOT_MOUNT || data_dir.join(layer).exists()));
        }
        self
    }
}
