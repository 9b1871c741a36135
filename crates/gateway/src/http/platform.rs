use std::collections::BTreeMap;

use axum::Json;
use axum::extract::State;
use berth_protocol::api::{Page, Setting, System};
use serde_json::Value;

use crate::App;
use crate::extract::{Body, Caller};
use crate::problem::Reply;

/// What this server offers, and what its sandboxes lack
#[utoipa::path(get, path = "/system", responses((status = OK, body = System)))]
pub async fn get_system(State(app): State<App>, Caller(actor): Caller) -> Reply<Json<System>> {
    Ok(Json(app.control.system(&actor).await?))
}

/// List settings
#[utoipa::path(get, path = "/settings", responses((status = OK, body = Page<Setting>)))]
pub async fn list_settings(State(app): State<App>, Caller(actor): Caller) -> Reply<Json<Page<Setting>>> {
    Ok(Json(app.control.list_settings(&actor).await?))
}

/// Change settings
///
/// All change or none. A null restores the default.
#[utoipa::path(patch, path = "/settings", request_body = BTreeMap<String, Value>,
    responses((status = OK, body = Page<Setting>)))]
pub async fn update_settings(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(changes): Body<BTreeMap<String, Value>>,
) -> Reply<Json<Page<Setting>>> {
    Ok(Json(app.control.update_settings(&actor, changes).await?))
}
