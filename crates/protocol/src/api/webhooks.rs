//! Events that are sent to other servers.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::{EventFilter, Secret};
use crate::{Id, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum WebhookFormat {
    /// The event itself.
    #[default]
    Json,
    Slack,
    Teams,
    Discord,
    Pagerduty,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateWebhook {
    pub url: String,
    /// Types such as `machine.created`, `machine.*` or `*`. `notification.created` makes it your personal webhook.
    pub events: Vec<String>,
    /// The address's host by default.
    pub name: Option<String>,
    pub format: Option<WebhookFormat>,
    pub filter: Option<EventFilter>,
    /// Up to 20. Their values are never shown again.
    pub headers: Option<BTreeMap<String, Secret>>,
    /// For PagerDuty: the integration key.
    pub routing_key: Option<Secret>,
}

/// Changes the fields that are given.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateWebhook {
    pub url: Option<String>,
    pub events: Option<Vec<String>>,
    pub name: Option<String>,
    pub format: Option<WebhookFormat>,
    pub filter: Option<EventFilter>,
    /// Replaces them all.
    pub headers: Option<BTreeMap<String, Secret>>,
    pub routing_key: Option<Secret>,
    /// One that is off misses what happens meanwhile.
    pub is_enabled: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Webhook {
    pub id: Id,
    /// It gets the events that they may see.
    pub owner_id: Id,
    pub owner_name: String,
    pub name: String,
    /// Only its start, if the rest may be a secret: for a chat service, and for all but the owner.
    pub url: String,
    pub events: Vec<String>,
    pub format: WebhookFormat,
    pub filter: EventFilter,
    pub header_names: Vec<String>,
    pub is_enabled: bool,
    pub succeeded_at: Option<Time>,
    /// Why the latest attempt failed, if it did.
    pub fault: Option<String>,
    /// How many deliveries wait.
    pub pending: u64,
    pub created_at: Time,
    /// The key of the signatures. It is shown once, when it is made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub secret: Option<Secret>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct WebhookQuery {
    /// Everyone's in the organization.
    pub all: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DeliveryState {
    Pending,
    Succeeded,
    /// It is not tried again.
    Failed,
}

/// One event on its way to one webhook.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Delivery {
    pub id: Id,
    pub event_id: u64,
    pub event_type: String,
    /// As the webhook's owner may see it. Null for others.
    pub event: Value,
    pub state: DeliveryState,
    pub attempts: u64,
    pub next_attempt_at: Option<Time>,
    /// This and the rest are of the latest attempt.
    pub status: Option<u64>,
    pub duration_ms: Option<u64>,
    /// The start of the reply. Null for all but the owner.
    pub reply: Option<String>,
    pub fault: Option<String>,
    pub created_at: Time,
}
