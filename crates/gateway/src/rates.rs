//! Tells `Control` what each request costs, and passes its bodies on no faster than their rates allow.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderMap, HeaderValue, Method};
use axum::middleware::Next;
use axum::response::Response;
use berth_control::{Control, Cost, Need, RateState};
use futures_util::StreamExt;

use crate::App;
use crate::extract::CallerSlot;

/// Beside every `DELETE`: the ways to free something, to sign out, and to undo a limit or pay for a higher one.
const EXEMPT: &str = "/auth/logout /logins/revoke /machines/{id}/stop /terminals/{id}/recording/stop /settings /users/{id}/limits \
    /groups/{id}/limits /groups/{id}/pool /organization/limits /organizations/{id}/pool /platform/limits /platform/pool \
    /limit-policies/{id} /organizations/{id}/subscription /billing/checkout /billing/portal /billing/seats /plans/{id} \
    /licence /me/organization /auth/challenge /auth/verify /api/containers/{id}/stop /api/sessions/revoke-others";
/// What it takes to find what to delete, and to see where one stands.
const ESSENTIAL: &str = "/me /system /events/stream /events/hints /notifications/inbox /health /machines /machines/{id} /snapshots /volumes /recordings /logins /tokens /profiles \
    /users/{id}/quota /organization/quota /usage /billing /billing/invoices /organizations /plans \
    /users /users/{id} /groups /groups/{id}/quota /quotas /limit-policies /terminals /agents /images /organization /subscriptions";
/// Their bodies are a terminal's bytes.
const OF_TERMINALS: &str =
    "/terminals/{id}/input /terminals/{id}/screen /terminals/{id}/history /terminals/{id}/snapshot";

fn is_among(routes: &str, route: &str) -> bool {
    routes.split(' ').any(|known| known == route)
}

/// `Prefer: wait=SECONDS`, as in RFC 7240.
fn patience(headers: &HeaderMap) -> Option<Duration> {
    let mut wishes =
        headers.get_all("prefer").into_iter().flat_map(HeaderValue::to_str).flat_map(|line| line.split(','));
    wishes.find_map(|wish| wish.trim().strip_prefix("wait=")?.parse().ok()).map(Duration::from_secs)
}

/// Whatever it holds past its first unit is charged as it passes.
fn paced(control: Control, caller: CallerSlot, cost: Cost, body: Body) -> Body {
    let mut passed = 0;
    Body::from_stream(body.into_data_stream().then(move |chunk| {
        let before = passed;
        passed += chunk.as_ref().map_or(0, |bytes| bytes.len() as u64);
        let wait =
            caller.get().map(|actor| control.charge_bytes(actor, &cost, before, passed)).filter(|wait| !wait.is_zero());
        async move {
            if let Some(wait) = wait {
                tokio::time::sleep(wait).await;
            }
            chunk
        }
    }))
}

/// The fields of the IETF's draft "RateLimit header fields for HTTP".
fn announce(headers: &mut HeaderMap, name: &str, RateState { size, left, window, until_full }: RateState) {
    let policy = format!("\"{name}\";q={size};w={}", window.as_secs());
    let state = format!("\"{name}\";r={left};t={}", until_full.as_secs_f64().ceil());
    for (header, value) in [("ratelimit-policy", policy), ("ratelimit", state)] {
        // A refusal has said when to come back.
        _ = HeaderValue::try_from(value).map(|value| _ = headers.entry(header).or_insert(value));
    }
}

/// Runs around each route of the API. The charge itself waits until the caller is known.
pub(crate) async fn meter(State(app): State<App>, mut request: Request, next: Next) -> Response {
    let route =
        request.extensions().get::<MatchedPath>().map_or("", |path| path.as_str().trim_start_matches("/api/v1"));
    let is_write = ![Method::GET, Method::HEAD].contains(request.method());
    let need = match is_write {
        true if request.method() == Method::DELETE || is_among(EXEMPT, route) => Need::Exempt,
        false if is_among(ESSENTIAL, route) || is_among(EXEMPT, route) => Need::Essential,
        _ => Need::Ordinary,
    };
    let (counts_bytes, length) =
        (need != Need::Exempt && !is_among(OF_TERMINALS, route), request.body().size_hint().exact());
    let cost = Cost {
        is_write,
        bytes: length.filter(|_| is_write && counts_bytes).unwrap_or(0),
        need,
        patience: patience(request.headers()),
    };
    let caller = request.extensions().get::<CallerSlot>().cloned().unwrap_or_default();
    request.extensions_mut().insert(cost);
    if is_write && counts_bytes && length.is_none() {
        request = request.map(|body| paced(app.control.clone(), caller.clone(), cost, body));
    }

    let mut response = next.run(request).await;
    let Some(actor) = caller.get() else { return response };
    let (counts_reply, length) = (!is_write && counts_bytes, response.body().size_hint().exact());
    if let Some(length) = length.filter(|_| counts_reply) {
        // It is made already, so the next request waits instead.
        app.control.charge_bytes(actor, &cost, 0, length);
    }
    let Some(state) = app.control.rate_state(actor, &cost) else { return response };
    announce(response.headers_mut(), if is_write { "write" } else { "read" }, state);
    if counts_reply && length.is_none() {
        response.map(|body| paced(app.control, caller, cost, body))
    } else {
        response
    }
}
