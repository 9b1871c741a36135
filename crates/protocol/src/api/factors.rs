//! Second factors.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::Secret;
use crate::{Id, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FactorKind {
    Totp,
    Passkey,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Factor {
    pub id: Id,
    pub kind: FactorKind,
    pub name: String,
    pub created_at: Time,
    pub used_at: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateFactor {
    pub kind: FactorKind,
    pub name: Option<String>,
    /// Needed for the first factor, unless the user has signed in here within the hour.
    pub password: Option<Secret>,
}

/// A factor that counts once it is confirmed.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Enrollment {
    pub token: Secret,
    pub totp: Option<TotpSetup>,
    /// The `publicKey` options for `navigator.credentials.create`, as JSON.
    #[schema(value_type = Option<Object>)]
    pub passkey_options: Option<Value>,
}

/// One key for an authenticator app, in three forms.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TotpSetup {
    pub secret: Secret,
    pub uri: Secret,
    pub qr_svg: Secret,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ConfirmFactor {
    pub token: Secret,
    pub code: Option<Secret>,
    #[schema(value_type = Option<Object>)]
    pub passkey: Option<Value>,
}

/// Each works once, in place of a second factor. They are shown for the only time.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct BackupCodes {
    /// Empty when a factor joins others, whose codes still hold.
    pub backup_codes: Vec<Secret>,
}
