//! Running Berth: its events and where they go, its measures and settings, plugins and backups.

mod backup;
mod events;
mod monitoring;
mod notifications;
mod plugins;
mod settings;
mod shipped;
mod webhooks;

use serde_json::{Value, json};

use crate::support::*;

const ANN: &str = "ann@example.com";
const BOB: &str = "bob@example.com";

/// Adds an event to its timeline.
async fn tell(machine: &Machine, kind: &str, data: Value) {
    machine.api.post(&machine.path("/events"), json!({ "type": kind, "data": data })).await.ok();
}

/// Gives the webhook's path.
async fn hook(api: &Api, request: Value) -> String {
    format!("webhooks/{}", text(&api.post("webhooks", request).await.ok()["id"]))
}

async fn set(api: &Api, key: &str, value: impl Into<Value>) {
    api.patch("settings", json!({ key: value.into() })).await.ok();
}

/// Not all of them are written again as they were read.
fn awkward_numbers() -> Value {
    (1..300).map(|number| 1e-9 / f64::from(number)).collect()
}

/// As `systemctl stop` does.
fn ask_to_stop(server: &Server) {
    let pid = rustix::process::Pid::from_raw(server.pid() as i32).unwrap();
    rustix::process::kill_process(pid, rustix::process::Signal::TERM).unwrap();
}

#[track_caller]
fn assert_has(whole: impl ToString, part: &str) {
    assert!(whole.to_string().contains(part), "no {part:?} in {}", whole.to_string());
}
