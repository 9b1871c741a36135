//! The server as a whole: what it offers.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Cpu, Memory};

/// What this server offers.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct System {
    pub version: String,
    pub runtime: String,
    /// What sandboxes lack on this computer.
    pub notices: Vec<Notice>,
    pub default_cpu: Cpu,
    pub default_memory: Memory,
    pub default_disk: Memory,
    pub default_image: String,
    /// Images that need no registry in their name.
    pub short_images: Vec<String>,
    /// The GPUs that sandboxes can ask for, by their CDI names.
    pub gpus: Vec<String>,
    pub has_previews: bool,
    pub sends_email: bool,
    /// It has a MaxMind file, so that rules can name countries.
    pub knows_places: bool,
    /// The browsers and systems that a policy can ask a version of.
    pub known_software: Vec<String>,
}

/// Something that does not work here, and how to get it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Notice {
    pub message: String,
    pub fix: String,
}
