use axum::extract::{FromRequestParts, State};
use axum::http::request::Parts;
use axum::response::Response;
use berth_protocol::api::{CreateTerminal, Secret};
use serde::Deserialize;

use crate::App;
use crate::extract::{Caller, Path, Query, charged, subprotocols, visit_of};
use crate::problem::Reply;
use crate::sockets::attach::join;
use crate::sockets::{Dialect, REXEC_PROTOCOL, Upgrade};

#[derive(Deserialize)]
pub struct Pane {
    id: Option<String>,
    #[serde(rename = "newSession")]
    is_split: Option<bool>,
    token: Option<Secret>,
}

pub async fn attach(
    State(app): State<App>,
    Path(machine): Path<String>,
    Query(pane): Query<Pane>,
    mut parts: Parts,
) -> Reply<Response> {
    let (control, visit) = (&app.control, visit_of(&parts)?);
    let actor = match pane.token.filter(|token| !token.0.is_empty()) {
        // A share's code stands in for the token of someone who has no account.
        Some(code) if !code.0.starts_with("berth_") => {
            charged(&mut parts, &app, control.enter_by_share(&visit, None, code).await).await?
        }
        Some(token) => {
            let actor = control.authenticate(&berth_control::Presented::Bearer(token), &visit).await;
            charged(&mut parts, &app, actor).await?
        }
        None => Caller::from_request_parts(&mut parts, &app).await?.0,
    };
    let wants_json = subprotocols(&parts).any(|name| name == REXEC_PROTOCOL);
    let upgrade = Upgrade::from_request_parts(&mut parts, &app).await?;
    let (actor, name) = (control.reach_machine(actor, &machine).await?, pane.id.filter(|name| !name.is_empty()));
    let terminal = if pane.is_split == Some(true) {
        // It has no name, so that no other socket finds it.
        control
            .create_terminal(&actor, &machine, CreateTerminal { ends_with_viewer: Some(true), ..<_>::default() })
            .await?
    } else {
        control.terminal_named(&actor, &machine, name.as_deref().unwrap_or("default")).await?
    };
    let upgrade = upgrade.speaking(if wants_json { Dialect::RexecJson } else { Dialect::RexecRaw });
    join(app, actor, terminal.id.as_str(), <_>::default(), upgrade).await
}
