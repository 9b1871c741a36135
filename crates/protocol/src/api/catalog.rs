//! Where the catalog's entries come from, and what members say of templates.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::ParameterValue;
use crate::{Id, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum CatalogKind {
    /// Each `.toml` file in a folder of a repository, and in the folders below.
    Git,
    /// JSON of the form `{"templates": ["python.toml", …], "plugins": […]}`, with addresses that may be relative.
    Index,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateCatalogSource {
    pub name: String,
    pub kind: CatalogKind,
    /// HTTP or HTTPS, with no password in it.
    pub url: String,
    /// For Git; the repository's default branch by default.
    pub branch: Option<String>,
    /// For Git; the whole repository by default.
    pub folder: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct CatalogSource {
    pub id: Id,
    pub name: String,
    pub kind: CatalogKind,
    pub url: String,
    pub branch: Option<String>,
    pub folder: Option<String>,
    pub entries: u64,
    pub synced_at: Option<Time>,
    /// Why the last sync read nothing. The entries stay as they were.
    pub fault: Option<String>,
    /// Each file that the last sync left out, with the cause.
    pub refused: BTreeMap<String, String>,
    pub created_at: Time,
}

/// Makes an application of a template.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct InstallTemplate {
    /// The entry's by default.
    pub name: Option<String>,
    pub title: Option<String>,
    /// New defaults for its parameters.
    #[serde(default)]
    pub settings: BTreeMap<String, ParameterValue>,
    /// Those who may start it. With none, all members may.
    #[serde(default)]
    pub groups: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WriteReview {
    /// From 1 to 5.
    pub rating: u8,
    /// Up to 2,000 characters.
    pub text: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Review {
    pub user_id: Id,
    pub user_name: String,
    pub rating: u8,
    pub text: String,
    pub created_at: Time,
}
