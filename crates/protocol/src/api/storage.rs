//! What outlives a sandbox: volumes and secrets.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Secret;
use crate::{Id, Memory, Time};

/// A named folder that its owner's sandboxes can mount.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Volume {
    pub id: Id,
    pub name: String,
    pub owner_id: Id,
    /// As last measured.
    pub size: Memory,
    pub created_at: Time,
}

/// Puts a volume into a sandbox. A name that is new makes a volume.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct VolumeMount {
    pub name: String,
    pub path: String,
    #[serde(default)]
    pub read_only: bool,
}

/// A secret, without its value.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StoredSecret {
    pub id: Id,
    pub name: String,
    pub updated_at: Time,
}

/// Stores a secret, or replaces its value.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PutSecret {
    pub value: Secret,
}
