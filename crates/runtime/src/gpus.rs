//! GPUs, as the files of the Container Device Interface describe them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use berth_protocol::Code;
use berth_protocol::api::Notice;
use serde::{Deserialize, Serialize};

use crate::Result;

/// What a container needs in order to use a device.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Edits {
    pub env: Vec<String>,
    pub device_nodes: Vec<Node>,
    pub mounts: Vec<Mount>,
    pub hooks: Vec<Hook>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Node {
    pub path: PathBuf,
    pub host_path: Option<PathBuf>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Mount {
    pub host_path: PathBuf,
    pub container_path: PathBuf,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Hook {
    pub hook_name: String,
    pub path: PathBuf,
    #[serde(default)]
    pub args: Vec<String>,
    #[serde(default)]
    pub env: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct File {
    kind: String,
    devices: Vec<Device>,
    #[serde(default)]
    container_edits: Edits,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Device {
    name: String,
    container_edits: Edits,
}

impl Edits {
    fn add(&mut self, other: &Self) {
        fn join<T: Clone + PartialEq>(all: &mut Vec<T>, more: &[T]) {
            let new: Vec<_> = more.iter().filter(|item| !all.contains(item)).cloned().collect();
            all.extend(new);
        }
        join(&mut self.env, &other.env);
        join(&mut self.device_nodes, &other.device_nodes);
        join(&mut self.mounts, &other.mounts);
        join(&mut self.hooks, &other.hooks);
    }
}

/// The computer's GPUs.
#[derive(Default)]
pub struct Gpus {
    by_name: BTreeMap<String, Edits>,
    /// One for each file that cannot be read.
    pub notices: Vec<Notice>,
}

fn read(path: &Path) -> anyhow::Result<File> {
    Ok(serde_norway::from_str(&berth_protocol::decode_text(&std::fs::read(path)?).map_err(anyhow::Error::msg)?)?)
}

impl Gpus {
    /// Later folders win. Devices of other kinds than `VENDOR/gpu` are not offered.
    pub fn load(folders: &[PathBuf]) -> Self {
        let paths = folders.iter().flat_map(std::fs::read_dir).flatten().flatten().map(|entry| entry.path());
        let mut gpus = Self::default();
        for path in paths.filter(|path| path.extension().is_some_and(|kind| kind == "json" || kind == "yaml")) {
            match read(&path) {
                Ok(file) if file.kind.ends_with("/gpu") => {
                    for mut device in file.devices {
                        device.container_edits.add(&file.container_edits);
                        gpus.by_name.insert(format!("{}={}", file.kind, device.name), device.container_edits);
                    }
                }
                Ok(_) => {}
                Err(error) => gpus.notices.push(Notice {
                    message: format!("The CDI file {} cannot be read: {error:#}.", path.display()),
                    fix: "Correct or remove it, and restart Berth.".into(),
                }),
            }
        }
        gpus
    }

    pub fn names(&self) -> Vec<String> {
        self.by_name.keys().cloned().collect()
    }

    pub fn edits(&self, names: &[String]) -> Result<Edits> {
        names.iter().try_fold(Edits::default(), |mut all, name| {
            let missing =
                || Code::Unsupported.because(format!("No CDI file on this server describes the GPU {name:?}."));
            all.add(self.by_name.get(name).ok_or_else(missing)?);
            Ok(all)
        })
    }
}
