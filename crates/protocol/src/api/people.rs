//! Members, groups and roles. A user's email address, and a group's or role's name, work wherever an id does.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Lifetime, Named, Secret, nullable};
use crate::{Id, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum UserKind {
    Person,
    /// Has tokens, and cannot sign in.
    Service,
}

/// A user, whatever their organizations.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Account {
    pub id: Id,
    pub kind: UserKind,
    /// Null for a service account.
    pub email: Option<String>,
    pub name: String,
    pub platform_role: Option<String>,
    /// Shut out of every organization.
    pub is_blocked: bool,
    pub has_password: bool,
    pub has_second_factor: bool,
    pub created_at: Time,
}

/// A member of an organization.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct User {
    #[serde(flatten)]
    pub account: Account,
    pub role: String,
    /// Granted to this user alone.
    pub extra_permissions: Vec<String>,
    /// Shut out of this organization.
    pub is_disabled: bool,
}

/// The caller.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Me {
    #[serde(flatten)]
    pub account: Account,
    /// Null in an organization that the caller has entered by a platform role.
    pub role: Option<String>,
    pub organization: Named,
    /// All that the caller is a member of.
    pub organizations: Vec<Named>,
    pub permissions: Vec<String>,
    /// The organization requires one, and most calls are refused until it is set up or shown.
    pub needs_second_factor: bool,
    /// Likewise, until the second factor is shown with `trust_device`.
    pub needs_trusted_device: bool,
    pub backup_codes_left: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateMe {
    pub name: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct CreateUser {
    pub email: String,
    pub password: Secret,
    pub name: Option<String>,
    /// `member` by default.
    pub role: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateServiceAccount {
    pub name: String,
    /// `member` by default.
    pub role: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateUser {
    pub role: Option<String>,
    pub extra_permissions: Option<Vec<String>>,
    pub is_disabled: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct UserQuery {
    /// Part of a name or an email address.
    pub q: Option<String>,
    #[param(inline)]
    pub kind: Option<UserKind>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateAccount {
    /// Null for none.
    #[serde(default, deserialize_with = "nullable", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub platform_role: Option<Option<String>>,
    pub is_blocked: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RecoverAccount {
    pub remove_second_factors: Option<bool>,
}

/// A link that works once.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Link {
    pub url: Secret,
    pub expires_at: Time,
}

/// A user or a group with whom something can be shared.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Colleague {
    pub id: Id,
    pub name: String,
    pub email: Option<String>,
    pub is_group: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Invitation {
    pub id: Id,
    pub email: String,
    pub role: String,
    pub created_at: Time,
    pub expires_at: Time,
}

/// An invitation, with its link for the only time.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewInvitation {
    pub url: Secret,
    /// Why the link was not sent by email; null if it was.
    pub mail_fault: Option<String>,
    #[serde(flatten)]
    pub about: Invitation,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateInvitation {
    pub email: String,
    /// `member` by default.
    pub role: Option<String>,
    /// Seven days by default, 30 at most.
    pub expires_in: Option<Lifetime>,
}

/// Shows or accepts an invitation.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UseInvitation {
    /// The secret in the link.
    pub token: Secret,
    /// For someone who has no account yet. Whoever has one accepts while signed in.
    pub password: Option<Secret>,
    pub name: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct InvitationOffer {
    pub organization: Named,
    pub email: String,
    pub role: String,
    pub has_account: bool,
}

/// How far someone may go with a machine. Their permissions bind them too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    /// See it and watch its terminals.
    View,
    /// Also type, run commands, move files, start and stop it.
    Use,
    /// Also change, share and delete it. In a group, also manage the members.
    Manage,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SetLevel {
    /// `use` by default.
    pub level: Option<Level>,
}

/// A member of a group, or someone with whom a machine is shared.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Grant {
    #[serde(flatten)]
    pub to: Colleague,
    pub level: Level,
}

/// Its members are also members of the groups above it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Group {
    pub id: Id,
    pub name: String,
    pub parent_id: Option<Id>,
    /// Its members hold this beside their own.
    pub role: Option<String>,
    pub member_count: u64,
    /// The caller's place in it.
    pub level: Option<Level>,
    pub created_at: Time,
}

/// Makes a group, or changes the fields that are given. Null clears one.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct GroupFields {
    pub name: Option<String>,
    #[serde(default, deserialize_with = "nullable", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub parent: Option<Option<String>>,
    #[serde(default, deserialize_with = "nullable", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub role: Option<Option<String>>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Role {
    pub id: Id,
    pub name: String,
    pub description: String,
    pub permissions: Vec<String>,
    /// It holds across organizations.
    pub is_platform: bool,
    pub is_built_in: bool,
    /// A built-in role that no longer follows its template.
    pub is_edited: bool,
    /// It always has every permission.
    pub is_fixed: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateRole {
    pub name: String,
    pub description: Option<String>,
    pub permissions: Vec<String>,
    pub is_platform: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateRole {
    pub name: Option<String>,
    pub description: Option<String>,
    /// Null returns a built-in role to its template.
    #[serde(default, deserialize_with = "nullable", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<String>>)]
    pub permissions: Option<Option<Vec<String>>>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PermissionInfo {
    /// `resource.action`
    pub name: String,
    pub description: String,
    /// The scope of a token that includes it. An area's `write` includes its `read`.
    pub scope: String,
    /// What comes with it.
    pub implies: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PermissionArea {
    pub name: String,
    pub is_platform: bool,
    pub permissions: Vec<PermissionInfo>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PermissionQuery {
    /// Asks about this machine instead of the organization.
    pub machine: Option<String>,
}

/// What the caller may do.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Allowance {
    pub permissions: Vec<String>,
    /// On a host, the Unix users as whom the caller may work. The first is the default.
    pub users: Vec<String>,
    /// The machine wants the second factor shown again first.
    pub needs_second_factor: bool,
}
