//! Organizations, and the rules by which they admit people.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::Lifetime;
use crate::{Id, Time};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Organization {
    pub id: Id,
    pub name: String,
    /// Null only before the first administrator exists.
    pub owner_id: Option<Id>,
    pub owner_name: Option<String>,
    pub member_count: u64,
    pub policy: Policy,
    pub created_at: Time,
}

/// What an organization asks of those who come in. A field that is left out has its default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Policy {
    pub require_second_factor: bool,
    /// A new device, a new country or repeated failures ask for the second factor, also on a trusted device. Someone
    /// who has none gets a code by email.
    pub challenge_risky_logins: bool,
    /// How long a trusted device needs no second factor; 0 trusts none.
    pub trust_device_seconds: u64,
    pub require_trusted_device: bool,
    /// Two-letter codes. An empty list allows all.
    pub allowed_countries: Vec<String>,
    pub denied_countries: Vec<String>,
    /// The oldest version that a browser or system may report, such as `{"Chrome": "130"}`.
    pub min_versions: BTreeMap<String, String>,
    /// Shares work only for members who are signed in, and recordings' links do not work.
    pub require_account: bool,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            require_second_factor: false,
            challenge_risky_logins: false,
            trust_device_seconds: 30 * 24 * 3600,
            require_trusted_device: false,
            allowed_countries: Vec::new(),
            denied_countries: Vec::new(),
            min_versions: BTreeMap::new(),
            require_account: false,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateOrganization {
    pub name: String,
    /// The email address of a user who exists; the caller by default.
    pub owner: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateOrganization {
    pub name: Option<String>,
    /// Replaces the whole policy.
    pub policy: Option<Policy>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TransferOrganization {
    pub user_id: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct EnterOrganization {
    /// An id or a name.
    pub organization: String,
}

/// One line of an allow-list. A request must match a line of every list that binds it and has any, expired or not.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AddressRule {
    pub id: Id,
    pub range: String,
    pub note: String,
    /// Whom it binds; null for everyone in the organization.
    pub user_id: Option<Id>,
    /// It is on the list that the user keeps for themselves.
    pub is_personal: bool,
    pub expires_at: Option<Time>,
    pub created_at: Time,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateAddressRule {
    /// An address, or a range such as `192.0.2.0/24`.
    pub range: String,
    pub note: Option<String>,
    /// Binds only this user.
    pub user_id: Option<String>,
    /// Puts it on the caller's own list.
    pub is_personal: Option<bool>,
    pub expires_in: Option<Lifetime>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AddressRuleQuery {
    /// The organization's and all members' rules, instead of the caller's own.
    pub all: Option<bool>,
}
