//! The ways in.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{Client, Secret};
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

/// What this server offers beside passwords.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SignInMethods {
    pub email_login: bool,
    pub password_reset: bool,
    /// The one origin at which passkeys work; null if the server has no host name.
    pub passkey_origin: Option<String>,
    /// Where links in email and answers of identity providers lead.
    pub public_url: String,
    pub providers: Vec<Named>,
    /// What the operator wants read before anyone signs in; mostly empty.
    pub notice: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Named {
    pub id: Id,
    pub name: String,
}

/// Signs in with one of: `email` and `password`; `email` and `code`; `ticket`; `challenge` with `code` or `passkey`;
/// `device_code`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct SignIn {
    pub email: Option<String>,
    pub password: Option<Secret>,
    /// From an email, an authenticator app or the list of backup codes. Spaces do not count.
    pub code: Option<Secret>,
    /// From a link in an email, or from an identity provider's return.
    pub ticket: Option<Secret>,
    /// What `POST /auth/sso` gave. An identity provider's ticket works only with it.
    pub flow: Option<Secret>,
    pub challenge: Option<Secret>,
    /// The browser's answer to `passkey_options`, as JSON.
    #[schema(value_type = Option<Object>)]
    pub passkey: Option<Value>,
    pub device_code: Option<Secret>,
    /// With a second factor: do not ask for one on this device for a while.
    pub trust_device: Option<bool>,
    /// From an earlier sign-in on this device. A browser has it in a cookie.
    pub device_token: Option<Secret>,
}

/// The credentials of one login.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LoginTokens {
    pub access_token: Secret,
    /// Works once, and gives the next pair.
    pub refresh_token: Secret,
    /// Seconds until the access token expires.
    pub expires_in: u64,
    /// Given to a new device. Sent with later sign-ins, it makes the device a known one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device_token: Option<Secret>,
}

/// Trades a refresh token for a new pair.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RefreshRequest {
    pub refresh_token: Secret,
}

/// A request for proof. Its token can do nothing but be answered.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Challenge {
    pub token: Secret,
    pub methods: Vec<ChallengeMethod>,
    /// The `publicKey` options for `navigator.credentials.get`, as JSON.
    #[schema(value_type = Option<Object>)]
    pub passkey_options: Option<Value>,
    pub can_trust_device: bool,
    pub expires_in: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ChallengeMethod {
    Totp,
    Passkey,
    BackupCode,
    /// A code has been sent to the user's address.
    Email,
}

/// Shows a second factor again: a `code`, or a `challenge` with its `passkey`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Verification {
    pub code: Option<Secret>,
    pub challenge: Option<Secret>,
    #[schema(value_type = Option<Object>)]
    pub passkey: Option<Value>,
    pub trust_device: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct EmailAddress {
    pub email: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ResetPassword {
    /// The secret in the link.
    pub token: Secret,
    pub password: Secret,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ChangePassword {
    pub current_password: Secret,
    pub password: Secret,
}

/// A sign-in that someone approves in a browser.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DeviceCode {
    /// Sign in with this until the answer is no longer `authorization_pending`.
    pub device_code: Secret,
    pub user_code: String,
    /// Where the user enters `user_code`.
    pub url: String,
    pub url_with_code: String,
    pub expires_in: u64,
}

/// Who asks to be signed in.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DeviceRequest {
    pub client: Client,
    pub created_at: Time,
}
