use std::collections::BTreeMap;

use axum::Json;
use axum::extract::State;
use berth_control::{Actor, Change, Control};
use berth_protocol::api::{CreateMachine, ExecRequest, Gauge, Limit, Machine, MachineState};
use berth_protocol::{Cpu, Fault, Memory};
use serde::Deserialize;
use serde_json::{Value, json};

use super::all_pages;
use crate::App;
use crate::compat::Answer;
use crate::extract::{Body, Caller, Path};

/// Each is the name of a built-in template.
const ROLES: [&str; 7] = ["barebone", "standard", "node", "python", "go", "neovim", "devops"];

#[derive(Deserialize)]
pub struct Create {
    #[serde(default)]
    image: String,
    name: Option<String>,
    custom_image: Option<String>,
    role: Option<String>,
    memory_mb: Option<u64>,
    cpu_shares: Option<u64>,
    disk_mb: Option<u64>,
    environment: Option<BTreeMap<String, String>>,
    labels: Option<BTreeMap<String, String>>,
}

#[derive(Deserialize)]
pub struct Exec {
    command: Vec<String>,
}

fn status(machine: &Machine) -> &'static str {
    match machine.state {
        MachineState::Creating => "creating",
        // Any use wakes it.
        MachineState::Running | MachineState::Paused => "running",
        MachineState::Stopped | MachineState::Offline => "stopped",
        MachineState::Failed => "error",
    }
}

fn container(machine: Machine) -> Value {
    json!({
        "id": machine.id, "name": machine.name, "image": machine.image, "status": status(&machine),
        "created_at": machine.created_at, "started_at": null, "labels": machine.labels, "environment": machine.options.env,
        "resources": { "memory_mb": machine.memory.bytes >> 20, "cpu_shares": machine.cpu.millis, "disk_mb": machine.disk.bytes >> 20 },
    })
}

fn receipt(message: &str, machine: &Machine, status: &str) -> Answer {
    Ok(Json(json!({ "message": message, "id": machine.id, "name": machine.name, "status": status })))
}

pub(super) async fn machines(control: &Control, actor: &Actor) -> Result<Vec<Machine>, Fault> {
    all_pages(|page| async move { control.list_machines(actor, &<_>::default(), &page).await }).await
}

pub(super) async fn gauges(control: &Control, actor: &Actor) -> Result<Vec<Gauge>, Fault> {
    Ok(control.get_user_quota(actor, control.get_me(actor).await?.account.id.as_str()).await?.gauges)
}

pub(super) fn tightest(gauges: &[Gauge], limit: Limit) -> Option<&Gauge> {
    let most = |gauge: &&Gauge| gauge.most.as_ref().and_then(|most| most.as_f64()).unwrap_or(f64::INFINITY);
    gauges.iter().filter(|gauge| gauge.limit == limit).min_by(|one, other| most(one).total_cmp(&most(other)))
}

pub async fn list(State(App { control, .. }): State<App>, Caller(actor): Caller) -> Answer {
    let containers = Vec::from_iter(machines(&control, &actor).await?.into_iter().map(container));
    // A token for machines alone may not read its owner's limits.
    let gauges = gauges(&control, &actor).await.unwrap_or_default();
    let limit = tightest(&gauges, Limit::MaxRunningMachines).and_then(|gauge| gauge.most.clone());
    Ok(Json(json!({ "count": containers.len(), "containers": containers, "limit": limit.unwrap_or((-1).into()) })))
}

pub async fn create(State(app): State<App>, Caller(actor): Caller, Body(wish): Body<Create>) -> Answer {
    // Its clients send an empty value for one that is not set.
    let (text, amount) = (|text: &String| !text.trim().is_empty(), |amount: &u64| *amount > 0);
    let mebibytes = |count: u64| Memory { bytes: count.saturating_mul(1 << 20) };
    let image = match wish.image.trim() {
        "custom" => {
            Some(wish.custom_image.filter(text).ok_or_else(|| Fault::invalid("`custom` needs `custom_image`."))?)
        }
        "archlinux" => Some("arch".into()),
        _ => Some(wish.image).filter(text),
    };
    let request = CreateMachine {
        name: wish.name.filter(text),
        image,
        template: wish
            .role
            .filter(text)
            .map(|role| if ROLES.contains(&role.as_str()) { role } else { "standard".into() }),
        cpu: wish.cpu_shares.filter(amount).map(|millis| Cpu { millis }),
        memory: wish.memory_mb.filter(amount).map(mebibytes),
        disk: wish.disk_mb.filter(amount).map(mebibytes),
        env: wish.environment,
        labels: wish.labels,
        ..CreateMachine::default()
    };
    Ok(Json(container(app.control.create_machine(&actor, request).await?)))
}

pub async fn describe(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Answer {
    Ok(Json(container(app.control.get_machine(&actor, &id).await?)))
}

pub async fn delete(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Answer {
    let machine = app.control.get_machine(&actor, &id).await?;
    app.control.delete_machine(&actor, machine.id.as_str()).await?;
    receipt("container deleted", &machine, "deleted")
}

pub async fn start(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Answer {
    let machine = app.control.change_state(&actor, &id, Change::Start).await?;
    receipt("container started", &machine, status(&machine))
}

pub async fn stop(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Answer {
    let machine = app.control.change_state(&actor, &id, Change::Stop).await?;
    receipt("container stopped", &machine, status(&machine))
}

pub async fn exec(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(Exec { command }): Body<Exec>,
) -> Answer {
    let result = app.control.exec(&actor, &id, ExecRequest { command, ..<_>::default() }).await?;
    Ok(Json(
        json!({ "exitCode": result.exit_code, "exit_code": result.exit_code, "stdout": result.stdout, "stderr": result.stderr }),
    ))
}
