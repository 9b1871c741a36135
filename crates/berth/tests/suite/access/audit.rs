use serde_json::{Value, json};

use crate::support::*;

const MEMBER: &str = "member@example.com";

#[tokio::test]
async fn changes_and_refusals_are_logged_and_found_by_each_of_their_parts() {
    let server = Server::with_arguments(&["--trusted-proxy", "127.0.0.0/8"]).await;
    let admin = &server.api;
    let member = admin.add_member(MEMBER).await.coming_from("198.51.100.7", "script/1");
    let (own, hidden) = (member.machine_with(json!({ "name": "before" })).await, admin.machine().await);
    own.sh("true").await;
    own.change(json!({ "name": "after", "env": { "KEY": "secret-value" } })).await;
    member.delete(&hidden.path("")).await.refused(404, "not_found");
    member.get("users").await.refused(403, "forbidden");
    member.try_password(EMAIL, "secret-guess").await.refused(401, "invalid_credentials");
    let types = async |query: &str| each(&admin.items(&format!("events?{query}")).await, "type");

    let update = &admin.items("events?type=machine.updated&address=198.51.100.7").await[0];
    assert_eq!(update["changes"]["name"], json!({ "from": "before", "to": "after" }));
    assert_eq!(
        [&update["actor_name"], &update["client"], &update["result"], &update["object_id"]],
        [MEMBER, "script/1", "ok", &own.id]
    );
    assert_eq!(types("result=refused").await, "login.create member.read machine.delete");
    assert_eq!(types("result=ok&client=script/1").await, "machine.updated command.started machine.created");
    assert_eq!(
        types("actor=%20Member@example.com&type=machine.*").await,
        "machine.delete machine.updated machine.created"
    );
    assert_eq!(types(&format!("object_id={}&result=refused", hidden.id)).await, "machine.delete");
    let time = text(&update["time"]);
    assert_eq!(types(&format!("actor={MEMBER}&since={time}")).await, "member.read machine.delete machine.updated");
    assert_eq!(types(&format!("actor={MEMBER}&until={time}&type=machine.*")).await, "machine.created");
    admin.get("events?since=yesterday").await.refused(400, "invalid_request");

    assert_eq!(
        each(&member.items(&own.path("/events")).await, "type"),
        "machine.updated command.started machine.running machine.created"
    );
    let (own_view, auditors_view) =
        (member.items("users/me/events").await, admin.items(&format!("users/{MEMBER}/events")).await);
    assert!(
        each(&own_view, "type").ends_with("login.created member.added")
            && !json!(own_view).to_string().contains(&hidden.id)
    );
    assert!(each(&auditors_view, "type").starts_with("member.read machine.delete"));

    let (all, mut paged, mut cursor) = (admin.items("events").await, vec![], String::new());
    assert!(!json!(all).to_string().contains("secret-"));
    while paged.len() < all.len() {
        let page = admin.get(&format!("events?limit=3{cursor}")).await.ok();
        paged.extend(page["items"].as_array().unwrap().clone());
        cursor = format!("&cursor={}", page["next_cursor"].as_str().unwrap_or_default());
    }
    assert_eq!((paged, &*cursor), (all, "&cursor="));
}

#[tokio::test]
async fn an_export_is_whole_and_no_cell_is_a_formula() {
    let server = Server::start().await;
    let clients = ["=1+1", "+1", "-1", "@SUM(A1)", "a\",\"=1", "plain, é"];
    for client in clients {
        server.api.coming_from("", client).patch("me", json!({ "name": client })).await.ok();
    }
    for _ in 0..25 {
        let change = async || server.api.patch("me", json!({ "name": "x" })).await.ok();
        futures_util::future::join_all((0..20).map(|_| change())).await;
    }
    let csv = server.api.get("events/export?type=user.updated").await;
    assert_eq!(csv.header("content-type"), "text/csv; charset=utf-8");
    let read = "import csv, json; print(json.dumps(list(csv.DictReader(open(0, encoding='utf-8-sig', newline='')))))";
    let rows: Vec<Value> = serde_json::from_slice(&run(&format!("python3 -c \"{read}\""), &csv.body)).unwrap();
    assert_eq!(each(&rows[500..], "client"), "plain, é a\",\"=1 '@SUM(A1) '-1 '+1 '=1+1");
    let events = server.api.get("events/export?type=user.updated&format=json").await.ok();
    assert_eq!((each(events.as_array().unwrap(), "id"), &events[505]["client"]), (each(&rows, "id"), &json!("=1+1")));
    assert_eq!(server.api.get("events/export?type=none&format=json").await.ok(), json!([]));
    assert_eq!(server.api.items("events?type=audit.exported").await.len(), 3);
}

#[tokio::test]
async fn the_chain_shows_tampering_and_outlasts_retention() {
    let mut server = Server::start().await;
    for name in ["a", "b", "c"] {
        server.api.patch("me", json!({ "name": name })).await.ok();
    }
    let verify = |api: &Api, checkpoint: &[&str]| {
        let output = berth()
            .args(["audit", "verify", "--url", &api.url, "--token", &api.token])
            .args(checkpoint)
            .output()
            .unwrap();
        String::from_utf8(if output.status.success() { output.stdout } else { output.stderr })
            .unwrap()
            .trim()
            .to_owned()
    };
    let head = verify(&server.api, &[]);
    assert!(head.starts_with("5:"), "{head}");
    for (tamper, undo, fault) in [
        (
            "SET actor_name = actor_name || 'x' WHERE id = 3",
            "SET actor_name = rtrim(actor_name, 'x')",
            "Event 3 was changed.",
        ),
        ("SET time = time - 1 WHERE id = 5", "SET time = time + 1 WHERE id = 5", "Event 5 was changed."),
        ("SET id = -id WHERE id = 1", "SET id = abs(id)", "Event 1 is missing."),
        ("SET id = -id WHERE id = 5", "SET id = abs(id)", "Event 5 is missing."),
    ] {
        server.sql(&format!("UPDATE events {tamper}")).await;
        assert!(verify(&server.api, &[]).ends_with(fault), "{fault}");
        server.sql(&format!("UPDATE events {undo}")).await;
    }
    assert_eq!(verify(&server.api, &["--checkpoint", &head]), head);
    let cut = "DELETE FROM events WHERE id = 5; UPDATE platform SET last_event_id = 4, last_event_hash = (SELECT hash FROM events WHERE id = 4)";
    server.sql(cut).await;
    assert!(verify(&server.api, &["--checkpoint", &head]).ends_with("Events 5 to 5 are missing."));
    server.api.patch("me", json!({ "name": "d" })).await.ok();
    assert!(verify(&server.api, &["--checkpoint", &head]).contains("rewritten"));

    server.sql("UPDATE events SET time = 1 WHERE id <= 2").await;
    server.restart_with(&[]);
    eventually("old events are gone", async || each(&server.api.items("events").await, "id") == "6 5 4 3").await;
    assert!(verify(&server.api, &[]).starts_with("6:"));
}

#[tokio::test]
async fn secrets_outlast_a_change_of_key_and_the_old_key_opens_nothing() {
    let mut server = Server::start().await;
    server.api.set("secrets/KEY", json!({ "value": "the value" })).await.ok();
    let (app, mut machine) =
        (Authenticator::set_up(&server.api).await, server.api.machine_with(json!({ "secrets": ["KEY"] })).await);
    let key_file = server.data_dir().join("secret.key");
    let old_key = std::fs::read_to_string(&key_file).unwrap();
    assert_eq!(server.api.post("secret-key/rotate", json!({})).await.ok()["count"], 2);
    let (first, second) = ("a".repeat(64), "b".repeat(64));
    for flags in [
        &[][..],
        &["--secret-key", &first],
        &["--secret-key", &second, "--old-secret-key", &first],
        &["--secret-key", &second],
    ] {
        server.restart_with(flags);
        machine.api = server.api.clone();
        assert_eq!(machine.sh("echo $KEY").await, "the value");
        server.api.post("auth/verify", json!({ "code": app.fresh_code(&server).await })).await.ok();
        assert!(!std::fs::read_to_string(&key_file).unwrap().contains(&old_key));
    }
    server.api.post("secret-key/rotate", json!({})).await.refused(400, "unsupported");
    server.restart_with(&["--secret-key", &first]);
    assert!(
        server
            .api
            .post(&machine.path("/exec"), json!({ "command": ["true"] }))
            .await
            .refused(400, "cannot_start")
            .contains("another key")
    );
}

#[tokio::test]
async fn the_log_takes_the_name_of_a_machine_that_the_caller_can_see() {
    let server = Server::start().await;
    let (admin, auditor) = (&server.api, server.api.add_member(MEMBER).await);
    admin.patch(&format!("users/{MEMBER}"), json!({ "extra_permissions": ["audit.read"] })).await.ok();
    let machine = admin.machine_with(json!({ "name": "box" })).await;
    admin.machine().await;
    let found = async |api: &Api, reference: &str| {
        each(&api.items(&format!("events?type=machine.created&machine_id={reference}")).await, "machine_id")
    };
    assert_eq!(found(admin, "box").await, machine.id);
    assert_eq!(admin.get("events/export?format=json&machine_id=box").await.ok()[0]["machine_id"], machine.id);
    assert_eq!([found(admin, "none").await, found(&auditor, "box").await], ["", ""]);
    admin.delete(&machine.path("")).await.ok();
    assert_eq!(found(&auditor, &machine.id).await, machine.id);
}
