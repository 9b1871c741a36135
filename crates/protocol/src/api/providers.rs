//! Single sign-on.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::Secret;
use crate::{Id, Time};

/// An identity provider. Those who come through it become members of its organization.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Provider {
    pub id: Id,
    pub organization_id: Id,
    /// To be registered at the provider: the redirect URI, or the assertion consumer service.
    pub return_url: String,
    /// For SAML: Berth's entity id, which also serves its metadata.
    pub entity_id: Option<String>,
    pub settings: ProviderSettings,
    pub created_at: Time,
}

/// Has `oidc` or `saml`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ProviderSettings {
    /// Shown on the sign-in page.
    pub name: String,
    /// What a new member becomes; `member` by default.
    pub role: Option<String>,
    /// Only these domains' addresses are let in. Empty allows all.
    #[serde(default)]
    pub domains: Vec<String>,
    /// The claim or attribute that lists a user's groups; `groups` by default.
    pub groups_claim: Option<String>,
    /// Makes the groups that are named and missing.
    #[serde(default = "yes")]
    pub create_groups: bool,
    pub oidc: Option<OidcSettings>,
    pub saml: Option<SamlSettings>,
}

fn yes() -> bool {
    true
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OidcSettings {
    pub issuer: String,
    pub client_id: String,
    /// Never shown. Left out of a change, it stays; empty, it goes.
    pub client_secret: Option<Secret>,
    /// `email` and `profile` by default.
    pub scopes: Option<Vec<String>>,
    /// The provider's own tokens for this client work as bearer tokens under `/v1/sessions`.
    #[serde(default)]
    pub accepts_tokens: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SamlSettings {
    /// The provider's metadata, as XML.
    pub metadata: Option<String>,
    /// Where to fetch it from instead, at each sign-in.
    pub metadata_url: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct StartSso {
    pub provider: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SsoFlow {
    /// Where the browser goes. It comes back to `login#ticket=…`.
    pub url: String,
    /// To be kept in this browser, and sent with the ticket.
    pub flow: Secret,
}

/// What an identity provider sends a browser back with.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SsoAnswer {
    #[serde(alias = "RelayState")]
    pub state: Option<String>,
    #[serde(alias = "SAMLResponse")]
    pub code: Option<String>,
    pub error: Option<String>,
}
