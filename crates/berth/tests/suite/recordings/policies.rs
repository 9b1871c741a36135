//! Policies: what they start, and whom they let see it.

use serde_json::{Value, json};

use crate::support::*;

const MEMBER: &str = "member@example.com";

async fn policy(admin: &Api, mut rules: Value) -> String {
    rules["name"] = "policy".into();
    format!("recording-policies/{}", text(&admin.post("recording-policies", rules).await.ok()["id"]))
}

#[tokio::test]
async fn the_highest_matching_policy_decides() {
    let server = Server::start().await;
    let (admin, member) = (&server.api, server.api.add_member(MEMBER).await);
    admin.post("groups", json!({ "name": "ops" })).await.ok();
    admin.set(&format!("groups/ops/members/{MEMBER}"), json!({})).await.ok();
    policy(admin, json!({ "mode": "automatic", "subjects": ["ops"] })).await;
    policy(admin, json!({ "mode": "forbidden", "labels": ["tier = private"], "priority": 5 })).await;
    policy(admin, json!({ "mode": "manual", "subjects": [EMAIL], "needs_reason": true })).await;
    admin.post("recording-policies", json!({ "name": "x", "labels": ["tier"] })).await.refused(400, "invalid_request");
    admin.post("recording-policies", json!({ "name": "x", "players": ["nobody"] })).await.refused(404, "not_found");

    let (plain, private) =
        (member.machine().await, member.machine_with(json!({ "labels": { "tier": "private" } })).await);
    let open = async |api: &Api, machine: &Machine, request| api.post(&machine.path("/terminals"), request).await;
    let automatic = open(&member, &plain, json!({})).await.ok();
    assert!(automatic["recording_id"].is_string());
    member.post(&format!("terminals/{}/recording/stop", text(&automatic["id"])), json!({})).await.ok();
    assert!(open(&member, &private, json!({})).await.ok()["recording_id"].is_null());
    open(&member, &private, json!({ "record": true })).await.refused(403, "forbidden");
    assert!(open(admin, &plain, json!({})).await.ok()["recording_id"].is_null());
    open(admin, &plain, json!({ "record": true })).await.refused(403, "reason_required");
    open(admin, &plain, json!({ "record": true, "reason": "incident" })).await.ok();
    open(&member, &plain, json!({ "command": ["/no/such/program"] })).await.refused(400, "cannot_start");
    plain.sh("true").await;
    assert_eq!(each(&admin.items("recordings").await, "reason"), "incident ");
}

#[tokio::test]
async fn a_mandatory_policy_covers_ssh_exec_and_terminals_that_are_open() {
    let server = Server::with_ssh().await;
    let member = server.api.add_member(MEMBER).await;
    let machine = member.machine().await;
    let (attached, untouched) = (machine.script("cat").await, machine.script("cat").await);
    let mut viewer = member.attach(&attached, "").await;
    let rule = policy(&server.api, json!({ "mode": "mandatory", "subjects": [MEMBER] })).await;
    assert_eq!(viewer.until_message("recording").await["is_on"], true);
    member.type_in(&untouched, "typed by request\r").await;
    member.wait_for(&untouched, "typed by request").await;
    let recording = member.recording_of(&untouched).await;
    assert!(member.cast(&recording, "o").await.contains("typed by request"));
    let stop = format!("terminals/{untouched}/recording/stop");
    for api in [&member, &server.api] {
        api.post(&stop, json!({})).await.refused(403, "forbidden");
    }

    assert_eq!(machine.sh("echo by exec; echo to stderr >&2").await, "by exec");
    let (laptop, _) = Laptop::with_key(&machine).await;
    assert_eq!(laptop.sh("ssh box echo by ssh").await, "by ssh");
    assert!(laptop.sh("ssh -tt box 'echo with pty' 2>&1").await.contains("[This terminal is being recorded.]"));
    for (words, source) in
        [("by+exec", "command"), ("to+stderr", "command"), ("by+ssh", "command"), ("with+pty", "terminal")]
    {
        eventually(words, async || each(&member.items(&format!("recordings?q={words}")).await, "source") == source)
            .await;
    }
    server.api.delete(&rule).await.ok();
    member.post(&stop, json!({})).await.ok();
    member.delete(&recording).await.refused(403, "forbidden");
    server.api.delete(&recording).await.ok();
}

#[tokio::test]
async fn a_launch_is_listed_and_has_its_arguments_only_where_keys_are_kept() {
    let server = Server::with_ssh().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let (laptop, _) = Laptop::with_key(&machine).await;
    let token = format!("ghp_{}", "Zq7".repeat(12));
    for (keeps_keys, word) in [(false, "in-the-argv"), (true, "needle")] {
        let rule = policy(api, json!({ "mode": "mandatory", "keeps_keys": keeps_keys })).await;
        let expected = if keeps_keys { format!("false {word} {}", "*".repeat(40)) } else { "false".into() };
        for door in ["ssh box", "ssh -tt box", "berth exec $M --"] {
            let before = each(&api.items("recordings").await, "id");
            assert_eq!(laptop.try_sh(&format!("{door} false {word} {token}")).await.0, 1, "{door}");
            let ids = each(&api.items("recordings").await, "id");
            let recording = format!("recordings/{}", ids.split(' ').find(|id| !before.contains(*id)).unwrap());
            api.until_ended(&recording).await;
            let commands = api.get(&format!("{recording}/playback")).await.ok()["commands"].take();
            assert!(commands[0]["text"] == expected && commands[0]["exit_code"] == 1, "{door}: {commands}");
        }
        api.delete(&rule).await.ok();
    }
    for (words, count) in [("false", 6), ("false+needle", 3)] {
        eventually(words, async || api.items(&format!("recordings?q={words}")).await.len() == count).await;
    }
    let written = server.all_written();
    assert!(!written.contains("in-the-argv") && !written.contains("Zq7Zq7"));
}

#[tokio::test]
async fn players_reasons_approval_and_retention_bind_everyone() {
    let server = Server::start().await;
    let (admin, member, auditor) =
        (&server.api, server.api.add_member(MEMBER).await, server.api.add_member("auditor@example.com").await);
    let players = json!({ "players": ["auditor@example.com", EMAIL], "downloaders": [EMAIL], "needs_reason": true, "needs_approval": true });
    let rule = policy(admin, players).await;
    let machine = member.machine().await;
    let recording = member.recording_of(&machine.script("echo needle").await).await;
    assert_eq!(member.until_ended(&recording).await["rights"]["can_play"], false);
    let (play, download) = (format!("{recording}/playback?reason=review"), format!("{recording}/cast?reason=review"));
    member.get(&play).await.refused(403, "forbidden");
    member.set(&format!("{recording}/link"), json!({})).await.refused(403, "forbidden");
    assert_eq!(auditor.items("recordings").await.len(), 1);

    let ask = async |api: &Api| {
        api.get(&play).await.refused(403, "approval_required");
        format!(
            "recording-approvals/{}",
            text(&api.post(&format!("{recording}/approvals"), json!({ "reason": "why" })).await.ok()["id"])
        )
    };
    admin.patch(&ask(admin).await, json!({ "is_granted": true })).await.refused(403, "forbidden");
    let request = ask(&auditor).await;
    assert_eq!(
        (admin.items("recording-approvals").await.len(), auditor.items("recording-approvals").await.len()),
        (2, 1)
    );
    admin.patch(&request, json!({ "is_granted": true })).await.ok();
    auditor.get(&format!("{recording}/part")).await.refused(403, "reason_required");
    auditor.get(&play).await.ok();
    auditor.get(&download).await.refused(403, "forbidden");
    assert_eq!(admin.items("events?type=recording.viewed").await[0]["data"]["reason"], "review");
    server.sql("UPDATE approvals SET expires_at = expires_at - 86400000").await;
    auditor.get(&play).await.refused(403, "approval_required");

    let indexed = async || server.column("SELECT words FROM passages").await.concat();
    eventually("it is indexed", async || indexed().await.contains("needle")).await;
    let kept = indexed().await;
    for api in [admin, &member, &auditor] {
        assert_eq!(api.items("recordings?q=needle").await.len(), 0);
    }
    admin.set(&rule, json!({ "name": "brief", "keep_seconds": 1 })).await.ok();
    assert_eq!(member.items("recordings?q=needle").await.len(), 1);
    let mut events = member.events("").await;
    machine.script("echo brief").await;
    let gone = text(&events.until_message("recording.deleted").await["object_id"]);
    eventually("its chunks are removed", async || !server.data_dir().join("recordings").join(&gone).exists()).await;
    eventually("its index is removed", async || indexed().await == kept).await;
}
