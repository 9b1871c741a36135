use axum::Json;
use axum::extract::State;
use berth_protocol::Code;
use berth_protocol::api::{Limit, Login, MachineState, OpenTerminal, Reason, RevokeLogins};
use serde_json::json;

use super::containers::{gauges, machines, tightest};
use super::{all_pages, tier};
use crate::App;
use crate::compat::Answer;
use crate::extract::{Body, Caller, Path, Query};

/// Whoever has it is an administrator to Rexec's clients.
const OVERSEEING: &str = "machine.read_any";

fn reason_or(given: Option<String>, usual: &str) -> Option<String> {
    given.filter(|reason| !reason.trim().is_empty()).or(Some(usual.into()))
}

pub async fn list_logins(State(app): State<App>, Caller(actor): Caller) -> Answer {
    let (control, actor) = (&app.control, &actor);
    let logins = all_pages(|page| async move { control.list_logins(actor, <_>::default(), &page).await }).await?;
    let session = |login: Login| {
        json!({
            "id": login.id, "created_at": login.created_at, "last_seen_at": login.last_seen_at,
            "ip_address": login.client.address, "user_agent": login.client.user_agent,
            "revoked_at": login.ended_at, "revoked_reason": login.end_reason, "is_current": login.is_current,
        })
    };
    Ok(Json(json!({ "sessions": Vec::from_iter(logins.into_iter().map(session)) })))
}

pub async fn revoke_login(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(in_query): Query<Reason>,
    Body(in_body): Body<Reason>,
) -> Answer {
    let reason = Reason { reason: reason_or(in_body.reason.or(in_query.reason), "revoked_by_user") };
    match app.control.revoke_login(&actor, &id, reason).await {
        Err(fault) if fault.code == Code::NotFound => Err(Code::NotFound.because("session not found").into()),
        revoked => Ok(revoked.map(|()| Json(json!({ "revoked": true })))?),
    }
}

pub async fn revoke_others(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(Reason { reason }): Body<Reason>,
) -> Answer {
    let request = RevokeLogins { user_id: None, all: None, reason: reason_or(reason, "revoked_other_sessions") };
    Ok(app.control.revoke_logins(&actor, request).await.map(|_| Json(json!({ "revoked": true })))?)
}

pub async fn list_terminals(State(app): State<App>, Caller(actor): Caller) -> Answer {
    let (control, actor) = (&app.control, &actor);
    let terminals = all_pages(|page| async move { control.list_everyones_terminals(actor, &page).await }).await?;
    let described = |OpenTerminal { terminal, machine_name, owner_id, owner_name, viewers }| {
        json!({
            "id": terminal.id, "name": terminal.name, "created_at": terminal.created_at,
            "container_id": terminal.machine_id, "container_name": machine_name, "user_id": owner_id, "username": owner_name,
            "status": if viewers.is_empty() { "disconnected" } else { "connected" },
        })
    };
    Ok(Json(terminals.into_iter().map(described).collect()))
}

pub async fn profile(State(App { control, .. }): State<App>, Caller(actor): Caller) -> Answer {
    let (me, gauges) = (control.get_me(&actor).await?, gauges(&control, &actor).await?);
    let (account, mut own) = (me.account, machines(&control, &actor).await?);
    own.retain(|machine| machine.owner_id == account.id);
    let running =
        own.iter().filter(|machine| matches!(machine.state, MachineState::Running | MachineState::Paused)).count();
    let most = |limit, scale: f64| {
        tightest(&gauges, limit)
            .and_then(|gauge| gauge.most.as_ref()?.as_f64())
            .map_or(-1, |most| (most * scale) as i64)
    };
    let (containers, per_mebibyte) = (most(Limit::MaxRunningMachines, 1.0), 1.0 / f64::from(1 << 20));
    let username = Some(account.name).filter(|name| !name.is_empty()).or(account.email.clone());
    Ok(Json(json!({
        "user": {
            "id": account.id, "username": username, "email": account.email,
            "tier": tier(tightest(&gauges, Limit::MaxRunningMachines)), "is_admin": me.permissions.iter().any(|held| held == OVERSEEING),
        },
        "stats": { "containers": own.len(), "running_containers": running, "container_limit": containers },
        "limits": {
            "containers": containers, "memory_mb": most(Limit::MaxMemory, per_mebibyte),
            "cpu_shares": most(Limit::MaxCpu, 1000.0), "disk_mb": most(Limit::MaxDisk, per_mebibyte),
        },
    })))
}
