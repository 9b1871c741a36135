//! Logins, devices and tokens.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Lifetime, Secret};
use crate::{Id, Time};

/// Where a request came from. All but the address and its place are what the client reported.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Client {
    pub address: String,
    pub place: Option<Place>,
    pub user_agent: String,
    pub browser: Option<Software>,
    pub os: Option<Software>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Place {
    /// Two capital letters, as in ISO 3166.
    pub country: String,
    pub city: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Software {
    pub name: String,
    pub version: Option<String>,
}

impl fmt::Display for Software {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.version.iter().try_for_each(|version| write!(f, " {version}"))
    }
}

/// One signed-in device.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Login {
    pub id: Id,
    pub user_id: Id,
    pub user_name: String,
    pub is_current: bool,
    /// `password`, `email`, `passkey`, `sso` or `device_code`.
    pub method: String,
    pub has_second_factor: bool,
    /// As last seen.
    pub client: Client,
    pub created_at: Time,
    pub last_seen_at: Time,
    pub expires_at: Time,
    pub ended_at: Option<Time>,
    /// What whoever ended it gave, or one of `logged_out`, `revoked`, `expired`, `idle`, `too_many_logins`,
    /// `single_login`, `refresh_token_reused`, `password_changed`, `device_forgotten`, `recovered`, `disabled` and `removed`.
    pub end_reason: Option<String>,
}

/// Narrows a list of logins. Without `user_id` or `all`, it holds the caller's own.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct LoginQuery {
    pub user_id: Option<String>,
    /// Those of the whole organization.
    pub all: Option<bool>,
    /// Only those that have ended, or only those that have not.
    pub ended: Option<bool>,
    pub address: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Reason {
    /// One line of up to 200 characters.
    pub reason: Option<String>,
}

/// Ends many logins, never the caller's current one. Without `user_id` or `all`, they are the caller's own.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RevokeLogins {
    pub user_id: Option<String>,
    /// Those of the whole organization.
    pub all: Option<bool>,
    pub reason: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Count {
    pub count: u64,
}

/// A browser or program from which a user has signed in.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Device {
    pub id: Id,
    pub is_current: bool,
    pub client: Client,
    /// Until then it needs no second factor.
    pub trusted_until: Option<Time>,
    pub created_at: Time,
    pub last_seen_at: Time,
}

/// A credential for a program.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Token {
    pub id: Id,
    pub name: String,
    pub user_id: Id,
    pub user_name: String,
    /// How the secret starts.
    pub prefix: String,
    /// Empty for all of the owner's rights.
    pub scopes: Vec<String>,
    pub requests_per_minute: Option<u64>,
    pub created_at: Time,
    pub expires_at: Option<Time>,
    pub last_used_at: Option<Time>,
    pub last_address: Option<String>,
    pub use_count: u64,
}

/// A token, with its secret for the only time.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewToken {
    pub token: Secret,
    #[serde(flatten)]
    pub about: Token,
}

/// What a token leaves out when it makes another, the new one takes over from it.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateToken {
    pub name: String,
    /// Such as `machines:read` or `machine.create`. None means the owner's rights.
    pub scopes: Option<Vec<String>>,
    pub expires_in: Option<Lifetime>,
    pub requests_per_minute: Option<u64>,
    /// A service account to own it, instead of the caller.
    pub user_id: Option<String>,
}

/// Narrows a list of tokens. Without either, it holds the caller's own.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TokenQuery {
    pub user_id: Option<String>,
    /// Those of the whole organization.
    pub all: Option<bool>,
}
