//! Crashes, upgrades and lifetimes.

use std::io::{Read, Write};

use rustix::process::{Signal, kill_process};
use serde_json::{Value, json};

use crate::support::*;

#[tokio::test]
async fn a_shell_outlives_the_server_and_its_binary() {
    let mut server = Server::with(Options { from_copy: true, ..Default::default() }).await;
    let machine = server.api.machine().await;
    let terminal = machine.terminal(json!({})).await;
    machine.sh("mkfifo /go /done /other").await;
    let brief = machine.script("read < /other; exit 7").await;
    server.api.type_in(&terminal, "echo pid $$; read < /go; seq 3000; echo > /other; echo > /done\r").await;
    let shell = server.api.wait_for(&terminal, r"^pid \d+$").await;
    let guest = machine.guest_pid(&server).unwrap();

    server.kill();
    // The shell prints while no server exists.
    let run = json!({ "version": 1, "request": { "type": "exec", "id": "cmd-1", "program": { "command": ["sh", "-c", "echo > /go; cat /done"], "env": {} } } });
    assert_eq!(ask_guest(&server, &machine, run).last().unwrap()["code"], 0);
    server.install_copy();
    server.launch();

    let mut viewer = server.api.attach(&terminal, "").await;
    viewer.type_in("echo again pid $$\r").await;
    viewer.until_line(&format!("again {shell}")).await;
    let shown = viewer.screen.text(0..u64::MAX).join("\r\n");
    assert!(shown.contains(&format!("{shell}\r\n{}", numbered_lines(3000))));
    assert_eq!(machine.guest_pid(&server), Some(guest));
    let exited = server.api.events("after=0").await.until_message("terminal.exited").await;
    assert_eq!((&exited["object_id"], &exited["data"]["exit_code"]), (&json!(brief), &json!(7)));
}

/// Speaks the link protocol as its first version spells it, and gives the guest's messages.
fn ask_guest(server: &Server, machine: &Machine, open: Value) -> Vec<Value> {
    let (mut socket, open, mut rest) = (machine.guest_socket(server).unwrap(), open.to_string(), Vec::new());
    socket.write_all(&[&[0][..], &(open.len() as u32).to_be_bytes(), open.as_bytes()].concat()).unwrap();
    socket.read_to_end(&mut rest).unwrap();
    let mut messages = Vec::new();
    while let Some(&[kind, ref length @ ..]) = rest.first_chunk::<5>() {
        let frame: Vec<_> = rest.drain(..5 + u32::from_be_bytes(*length) as usize).collect();
        messages.extend((kind == 0).then(|| serde_json::from_slice::<Value>(&frame[5..]).unwrap()));
    }
    messages
}

#[tokio::test]
async fn a_guest_serves_a_newer_server_as_far_as_it_can() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    let terminal = machine.terminal(json!({})).await;
    let ask =
        |request| ask_guest(&server, &machine, json!({ "version": 99, "new": true, "request": request })).remove(0);
    let screen = ask(json!({ "type": "terminal", "id": terminal, "new": true, "request": { "type": "screen" } }));
    assert_eq!(screen["result"]["Ok"]["cols"], 80);
    for unknown in [
        json!({ "type": "teleport" }),
        json!({ "type": "terminal", "id": terminal, "request": { "type": "teleport" } }),
    ] {
        let reply = ask(unknown);
        assert!(reply["version"].is_u64() && reply["result"]["Err"]["code"] == "unsupported", "{reply}");
    }
}

#[tokio::test]
async fn work_cut_short_by_a_crash_is_finished_and_orphans_are_cleared() {
    let mut server = Server::start().await;
    let (orphan, doomed) = (server.api.machine().await, server.api.machine().await);
    let _ = tokio::join!(orphan.sh("true"), doomed.sh("true"));
    let mut kept = Vec::new();
    for _ in 0..4 {
        // Each kill comes right after the reply, somewhere in the launch.
        kept.push(server.api.machine().await.id);
        server.kill();
        server.launch();
        Machine { api: server.api.clone(), id: kept.last().unwrap().clone() }.sh("true").await;
    }
    server.kill();
    server.sql(&format!("DELETE FROM machines WHERE id = '{}'", orphan.id)).await;
    server.sql(&format!("UPDATE machines SET deleted_at = 1 WHERE id = '{}'", doomed.id)).await;
    let mut guest_socket = orphan.guest_socket(&server).unwrap();
    server.launch();

    eventually("only live machines have folders", async || server.sandbox_folders().len() == kept.len()).await;
    assert!(kept.iter().all(|id| server.sandbox_folders().contains(id)));
    assert_eq!(guest_socket.read(&mut [0]).unwrap_or(0), 0);
}

#[tokio::test]
async fn a_sandbox_whose_guest_dies_starts_again_with_its_files() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    let terminal = machine.terminal(json!({})).await;
    machine.sh("echo kept > /file").await;
    let mut events = server.api.events("").await;
    kill_process(machine.guest_pid(&server).unwrap(), Signal::KILL).unwrap();

    events.until_message("machine.running").await;
    assert_eq!(events.until_message("terminal.deleted").await["object_id"], terminal);
    assert_eq!(machine.sh("cat /file").await, "kept");
}

#[tokio::test]
async fn a_sandbox_that_cannot_start_fails_with_its_reason() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    machine.sh("true").await;
    let (guest, mut events) = (machine.guest_pid(&server).unwrap(), server.api.events("").await);
    let layers = server.data_dir().join("sandboxes").join(&machine.id).join("layers");
    std::fs::rename(layers.join("root/upper"), layers.join("lost")).unwrap();
    kill_process(guest, Signal::KILL).unwrap();

    assert!(events.until_message("machine.failed").await["data"]["reason"].as_str().unwrap().contains("overlay"));
    server.api.post(&machine.path("/terminals"), json!({})).await.refused(409, "machine_not_running");
    server.api.delete(&machine.path("")).await.ok();
    assert_eq!(server.sandbox_folders(), [""; 0]);
}

#[tokio::test]
async fn a_lifetime_ends_and_a_dead_servers_lease_lapses() {
    let server = Server::start().await;
    let mut events = server.api.events("").await;
    let (brief, leased) = (
        server.api.machine_with(json!({ "ttl_seconds": 1 })).await,
        server.api.machine_with(json!({ "ttl_seconds": 9999 })).await,
    );
    let lapses_at = berth_protocol::Time::now() + std::time::Duration::from_secs(3);
    let hold = format!("run_at = 0, lease = 'dead', leased_until = {}", lapses_at.0);
    server.sql(&format!("UPDATE machines SET expires_at = 0 WHERE id = '{}'", leased.id)).await;
    server.sql(&format!("UPDATE jobs SET {hold} WHERE kind = 'expire_machine' AND subject_id = '{}'", leased.id)).await;

    events.until(|events| events.count("machine.removed") == 2).await;
    let deleted =
        |machine: &Machine| events.of_type("machine.deleted").find(|event| event["object_id"] == machine.id).unwrap();
    assert!(deleted(&brief)["time"].as_str() >= deleted(&brief)["data"]["expires_at"].as_str());
    assert!(deleted(&leased)["time"].as_str().unwrap() >= lapses_at.to_string().as_str());
    assert_eq!(server.sandbox_folders(), [""; 0]);
}
