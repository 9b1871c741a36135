//! Users and how they sign in.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Secret;
use crate::{Id, Time};

/// Whether the server still waits for its first administrator.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SetupStatus {
    pub required: bool,
}

/// Creates the first administrator.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SetupRequest {
    /// The secret in the link that the server printed.
    pub token: Secret,
    pub email: String,
    /// 12 characters or more.
    pub password: Secret,
}

/// An email address and a password, to sign in or to make a user.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct EmailAndPassword {
    pub email: String,
    pub password: Secret,
}

/// The credentials of one login.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LoginTokens {
    pub access_token: Secret,
    /// Works once, and gives the next pair.
    pub refresh_token: Secret,
    /// Seconds until the access token expires.
    pub expires_in: u64,
}

/// Trades a refresh token for a new pair.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RefreshRequest {
    pub refresh_token: Secret,
}

/// What a user may do in their organization.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Admin,
    Member,
}

/// A person who can sign in.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct User {
    pub id: Id,
    pub email: String,
    pub role: Role,
    pub created_at: Time,
}
