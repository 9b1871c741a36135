//! SSH keys, and how to reach the server by SSH.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Lifetime, Secret};
use crate::{Id, Time};

/// The SSH user name that stands for a machine's default user, where the route names the machine.
pub const DEFAULT_SSH_USER: &str = "berth";

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SshServer {
    /// Null unless the server was started with `--ssh-listen`.
    pub port: Option<u16>,
    /// The host of the server's public URL.
    pub host: String,
    /// As in a `known_hosts` line, after the name.
    pub host_key: String,
    pub fingerprint: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AddSshKey {
    /// The content of a `.pub` file, or a key in the form of RFC 4716.
    #[schema(value_type = String)]
    pub public_key: Secret,
    /// By default the key's comment.
    pub name: Option<String>,
    pub expires_in: Option<Lifetime>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SshKey {
    pub id: Id,
    pub name: String,
    pub user_id: Id,
    pub user_name: String,
    pub public_key: String,
    /// As `ssh-keygen -l` prints it.
    pub fingerprint: String,
    pub created_at: Time,
    pub expires_at: Option<Time>,
    pub last_used_at: Option<Time>,
    pub last_address: Option<String>,
}
