//! What people are told, and how.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{Id, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum NotificationKind {
    SandboxReady,
    /// It is about to sleep or to expire.
    SandboxEnding,
    Shared,
    Invited,
    Quota,
    ScheduleResult,
    HostOffline,
    Security,
    Announcement,
    Alert,
    Plugin,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Priority {
    Low,
    #[default]
    Normal,
    /// Never waits for a digest.
    High,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Notification {
    pub id: Id,
    pub kind: NotificationKind,
    pub priority: Priority,
    pub title: String,
    pub text: String,
    /// A page of the web app, relative to its address.
    pub link: Option<String>,
    pub is_read: bool,
    pub created_at: Time,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct NotificationQuery {
    pub unread: Option<bool>,
    #[param(inline)]
    pub kind: Option<NotificationKind>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Inbox {
    pub unread: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MarkNotifications {
    /// Up to 500; all by default.
    pub ids: Option<Vec<String>>,
    /// True by default.
    pub is_read: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ClearNotifications {
    /// Up to 500; all by default.
    pub ids: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum EmailChoice {
    Off,
    AtOnce,
    Digest,
}

/// Where one kind of notification goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Channels {
    pub inbox: bool,
    pub email: EmailChoice,
    /// To your webhooks that take `notification.created`.
    pub webhook: bool,
}

/// By the time zone in your preferences, or else UTC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DigestInterval {
    Hourly,
    /// At 8:00.
    #[default]
    Daily,
    /// On Mondays at 8:00.
    Weekly,
}

/// A change needs only what it changes.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NotificationPreferences {
    #[serde(default)]
    pub kinds: BTreeMap<NotificationKind, Channels>,
    pub digest: Option<DigestInterval>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Announce {
    pub title: String,
    /// Up to 2,000 characters.
    pub text: Option<String>,
    pub priority: Option<Priority>,
    /// To the members of all organizations.
    pub everywhere: Option<bool>,
}
