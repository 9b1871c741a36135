mod licence;
mod plans;
// In the plural, the filter `files::` would pick it.
mod profile;
mod quotas;
mod rates;
mod stripe;
mod usage;

use serde_json::{Value, json};

use crate::support::*;

const ANN: &str = "ann@example.com";
const BOB: &str = "bob@example.com";

/// The limit that refuses a request, and the kind of place in which it was set.
#[track_caller]
fn refusal(reply: Reply) -> String {
    reply.refused(403, "quota_exceeded");
    let gauge = &serde_json::from_slice::<Value>(&reply.body).unwrap()["gauge"];
    format!("{} {}", text(&gauge["limit"]), text(&gauge["source"]["kind"]))
}

/// The caller's own, before any pool's.
async fn gauge(api: &Api, limit: &str) -> Value {
    let quota = api.get("users/me/quota").await.ok();
    quota["gauges"].as_array().unwrap().iter().find(|gauge| gauge["limit"] == limit).unwrap().clone()
}

/// Runs the jobs of a kind now, as if their time had come.
async fn hasten(server: &Server, kind: &str) {
    server.sql(&format!("UPDATE jobs SET run_at = 0 WHERE kind = '{kind}'")).await;
}
