//! Keys that may stand in a page, and the sandboxes that its visitors get.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Network, Secret};
use crate::{Cpu, Id, Memory, Time};

/// What a key lets strangers start. Replies hold the defaults that were filled in.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateEmbedKey {
    pub name: String,
    /// The sites that may use it, such as `https://docs.example.com`.
    pub origins: Vec<String>,
    /// Its default version is used. The size, network and lifetime are the key's.
    pub template: Option<String>,
    pub image: Option<String>,
    pub profile: Option<String>,
    /// Half a core by default.
    pub cpu: Option<Cpu>,
    /// 256 MiB by default.
    pub memory: Option<Memory>,
    /// `none` by default.
    pub network: Option<Network>,
    /// How long each visitor's sandbox lives: 15 minutes by default, 4 hours at most.
    pub ttl_seconds: Option<u64>,
    /// How many may exist at once; 10 by default.
    pub max_sandboxes: Option<u64>,
    /// How many of them one address may have; 2 by default.
    pub max_per_address: Option<u64>,
    /// How long the key itself works; for good by default.
    pub expires_in_seconds: Option<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct EmbedKey {
    pub id: Id,
    /// Made to be published.
    pub key: String,
    pub name: String,
    pub origins: Vec<String>,
    pub template_id: Option<String>,
    pub image: Option<String>,
    pub profile: Option<String>,
    /// Null on a server that cannot enforce it.
    pub cpu: Option<Cpu>,
    pub memory: Option<Memory>,
    pub network: Network,
    pub ttl_seconds: u64,
    pub max_sandboxes: u64,
    pub max_per_address: u64,
    /// Who made it. The sandboxes are theirs, and count toward their limits.
    pub user_id: Id,
    pub user_name: String,
    /// How many of its sandboxes exist now.
    pub running: u64,
    pub created_at: Time,
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct StartEmbedVisit {
    pub key: String,
    pub cols: Option<u16>,
    pub rows: Option<u16>,
}

/// One visitor's terminal, in a sandbox of their own.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct EmbedVisit {
    pub terminal_id: Id,
    /// A writer's code for that terminal, for `?share=`.
    pub share: Secret,
    pub expires_at: Time,
}
