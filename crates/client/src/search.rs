//! The calls about search and preferences.

use berth_protocol::api::*;
use reqwest::Method;

use crate::transport::calls;
use crate::{Client, Result};

calls! {
    search(query: &FindQuery) -> Findings = GET ["search"] query(query);
    preferences() -> Preferences = GET ["me", "preferences"];
    update_preferences(patch: &PreferencesPatch) -> Preferences = PATCH ["me", "preferences"] json(patch);
    reset_preferences() = DELETE ["me", "preferences"];
}
