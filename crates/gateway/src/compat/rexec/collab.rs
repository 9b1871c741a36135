//! A collaboration is a share of a whole machine.

use axum::Json;
use axum::extract::State;
use berth_protocol::Code;
use berth_protocol::api::{CreateShare, Lifetime, Secret, Share, ShareRole};
use serde::Deserialize;
use serde_json::{Value, json};

use super::all_pages;
use crate::App;
use crate::compat::Answer;
use crate::extract::{Body, Caller, Path, Stranger};

#[derive(Default, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Mode {
    #[default]
    #[serde(alias = "")]
    View,
    Control,
}

#[derive(Deserialize)]
pub struct Start {
    container_id: String,
    mode: Option<Mode>,
    max_users: Option<u64>,
    duration_minutes: Option<u64>,
}

fn session(share: Share) -> Value {
    json!({
        "session_id": share.id, "id": share.id, "container_id": share.machine_id, "container_name": share.machine_name,
        "share_code": share.code, "share_url": share.url, "expires_at": share.expires_at, "max_users": share.max_participants,
        "mode": if share.role >= ShareRole::Writer { "control" } else { "view" },
    })
}

pub async fn start(State(app): State<App>, Caller(actor): Caller, Body(wish): Body<Start>) -> Answer {
    let request = CreateShare {
        role: Some(if matches!(wish.mode, Some(Mode::Control)) { ShareRole::Writer } else { ShareRole::Viewer }),
        max_participants: wish.max_users.filter(|count| *count > 0),
        expires_in: wish
            .duration_minutes
            .filter(|count| *count > 0)
            .map(|count| Lifetime::Seconds(count.saturating_mul(60))),
        ..CreateShare::default()
    };
    Ok(Json(session(app.control.share_machine(&actor, &wish.container_id, request).await?)))
}

pub async fn join(
    State(app): State<App>,
    Stranger(visit): Stranger,
    caller: Option<Caller>,
    Path(code): Path<String>,
) -> Answer {
    let attendee = app.control.enter_by_share(&visit, caller.as_ref().map(|caller| &caller.0), Secret(code)).await?;
    let attendance = app.control.get_attendance(&attendee, <_>::default()).await?;
    if attendance.share.max_participants.is_some_and(|most| attendance.share.statistics.present >= most) {
        return Err(Code::Forbidden.because("session is full").into());
    }
    let mut joined = session(attendance.share);
    joined["role"] = if attendance.attendee.role >= ShareRole::Writer { "editor" } else { "viewer" }.into();
    Ok(Json(joined))
}

pub async fn list(State(app): State<App>, Caller(actor): Caller) -> Answer {
    let (control, actor) = (&app.control, &actor);
    let shares = all_pages(|page| async move { control.list_own_shares(actor, &page).await }).await?;
    Ok(Json(json!({ "sessions": Vec::from_iter(shares.into_iter().map(session)) })))
}

pub async fn end(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Answer {
    Ok(app.control.end_share(&actor, &id).await.map(|()| Json(json!({ "message": "session ended" })))?)
}
