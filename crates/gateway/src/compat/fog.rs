//! cloudshell-fog's `/v1/sessions`. A session is a sandbox of a profile, with one terminal.

use axum::extract::{FromRequestParts, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Json, Router};
use berth_control::{Actor, Whereabouts};
use berth_protocol::api::{CreateMachine, MachineState, Placement, PlacementPolicy, Secret};
use berth_protocol::{Code, Fault};
use serde::Deserialize;
use serde_json::{Value, json};

use super::Answer;
use crate::App;
use crate::extract::{Body, Caller, Path, Query, bearer, charged, visit_of};
use crate::problem::{Refusal, Reply};
use crate::sockets::attach::join;
use crate::sockets::{Dialect, Upgrade};

const DEFAULT_TTL_SECONDS: u64 = 3600;
const TERMINAL: &str = "shell";

pub(super) fn router() -> Router<App> {
    Router::new()
        .route("/v1/sessions", post(create))
        .route("/v1/sessions/{id}", get(describe).delete(terminate))
        .route("/v1/sessions/{id}/pty", get(attach))
}

/// Whoever has a token of Berth's, or of an identity provider's.
struct User(Actor);

impl FromRequestParts<App> for User {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        let Some(token) = bearer(parts).filter(|token| token.0.contains('.')) else {
            return Caller::from_request_parts(parts, app).await.map(|Caller(actor)| Self(actor));
        };
        let actor = app.control.authenticate_provider_token(&visit_of(parts)?, &token).await;
        charged(parts, app, actor).await.map(Self)
    }
}

#[derive(Deserialize)]
struct CreateSession {
    profile: String,
    ttl_seconds: Option<u64>,
    placement_hint: Option<String>,
    image_ref: Option<String>,
}

fn placement(Whereabouts { machine, region, tier, reasons, .. }: &Whereabouts) -> Value {
    json!({ "region": region, "node_id": machine.node_id, "tier": tier, "reasons": reasons })
}

async fn create(
    State(app): State<App>,
    User(actor): User,
    Body(wish): Body<CreateSession>,
) -> Reply<(StatusCode, Json<Value>)> {
    // Its clients are written in Go, and send an empty value for one that is not set.
    let given = |text: Option<String>| text.filter(|text| !text.trim().is_empty());
    let (hint, control) = (given(wish.placement_hint), &app.control);
    let mut place = Placement { policy: Some(PlacementPolicy::FogFirst), ..Placement::default() };
    let mut request = CreateMachine {
        profile: Some(given(Some(wish.profile)).ok_or_else(|| Fault::invalid("`profile` is required."))?),
        image: given(wish.image_ref),
        ttl_seconds: Some(wish.ttl_seconds.filter(|seconds| *seconds > 0).unwrap_or(DEFAULT_TTL_SECONDS)),
        ..CreateMachine::default()
    };
    let by_policy =
        |fault: Fault| if fault.code == Code::NotFound { Code::Forbidden.because(fault.message) } else { fault };
    if let Some(hint) = hint {
        let nodes = control.try_placement(&actor, request.clone()).await.map_err(by_policy)?.nodes;
        let is_node =
            nodes.iter().any(|node| node.is_eligible && [node.node_id.as_str(), &node.name].contains(&&*hint));
        *(if is_node { &mut place.node } else { &mut place.region }) = Some(hint);
    }
    request.placement = Some(place);
    let id = control.create_machine(&actor, request).await.map_err(by_policy)?.id;
    let (token, expires_at) = control.issue_attach_ticket(&actor, id.as_str()).await?;
    let ws_url = format!("{}v1/sessions/{id}/pty", control.public_url().replacen("http", "ws", 1));
    let placement = placement(&control.whereabouts(&actor, id.as_str()).await?);
    let attach = json!({ "ws_url": ws_url, "token": token, "expires_at": expires_at });
    Ok((StatusCode::CREATED, Json(json!({ "session_id": id, "attach": attach, "placement": placement }))))
}

async fn describe(State(app): State<App>, User(actor): User, Path(id): Path<String>) -> Answer {
    let found = app.control.whereabouts(&actor, &id).await?;
    let status = match found.machine.state {
        _ if found.is_deleted => "terminated",
        MachineState::Creating | MachineState::Offline => "pending",
        MachineState::Running | MachineState::Paused => "running",
        MachineState::Stopped | MachineState::Failed => "terminated",
    };
    let machine = &found.machine;
    Ok(Json(json!({
        "session_id": machine.id, "status": status, "placement": placement(&found),
        "created_at": machine.created_at, "expires_at": machine.expires_at, "image_ref": machine.image,
    })))
}

async fn terminate(State(app): State<App>, User(actor): User, Path(id): Path<String>) -> Answer {
    let found = app.control.whereabouts(&actor, &id).await?;
    if !found.is_deleted {
        app.control.delete_machine(&actor, found.machine.id.as_str()).await?;
    }
    Ok(Json(json!({ "terminated": true })))
}

#[derive(Deserialize)]
struct Ticket {
    #[serde(default)]
    token: Secret,
}

async fn attach(
    State(app): State<App>,
    Path(id): Path<String>,
    Query(Ticket { token }): Query<Ticket>,
    mut parts: Parts,
) -> Reply<Response> {
    let actor = app.control.redeem_attach_ticket(&visit_of(&parts)?, &token, &id).await;
    let (actor, upgrade) =
        (charged(&mut parts, &app, actor).await?, Upgrade::from_request_parts(&mut parts, &app).await?);
    let terminal = app.control.terminal_named(&actor, &id, TERMINAL).await?;
    join(app, actor, terminal.id.as_str(), <_>::default(), upgrade.speaking(Dialect::Fog)).await
}
