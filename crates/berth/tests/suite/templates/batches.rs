use super::*;

async fn begin(api: &Api, request: Value) -> String {
    format!("batches/{}", text(&api.post("batches", request).await.ok()["id"]))
}

/// Gives its items, by name.
async fn finish(api: &Api, path: &str) -> Vec<Value> {
    assert!(api.get(&format!("{path}?wait_seconds=60")).await.ok()["ended_at"].is_string());
    let mut items = api.items(&format!("{path}/items")).await;
    items.sort_by_key(|item| text(&item["name"]));
    items
}

async fn outcomes(api: &Api, request: Value) -> String {
    let items = finish(api, &begin(api, request).await).await;
    Vec::from_iter(items.iter().map(|item| item["code"].as_str().unwrap_or("ok"))).join(" ")
}

#[tokio::test]
async fn each_action_is_checked_and_reported_item_by_item() {
    let server = Server::start().await;
    let (ann, bob) = (server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    let own = ann.machine_with(json!({ "name": "a", "labels": { "old": "1" } })).await;
    let (seen, hidden) =
        (bob.machine_with(json!({ "name": "b" })).await, bob.machine_with(json!({ "name": "c" })).await);
    bob.set(&seen.path(&format!("/grants/{ANN}")), json!({ "level": "view" })).await.ok();
    let relabel = json!({ "action": "relabel", "ids": [own.id, seen.id, hidden.id], "labels": { "new": "1" }, "remove_labels": ["old"] });
    assert_eq!(outcomes(&ann, relabel).await, "ok forbidden not_found");
    assert_eq!(own.get().await["labels"], json!({ "new": "1" }));

    for (mut request, field, value) in [
        (json!({ "action": "resize", "memory": "200Mi" }), "memory", json!(200 << 20)),
        (json!({ "action": "sleep" }), "state", json!("paused")),
        (json!({ "action": "wake" }), "state", json!("running")),
        (json!({ "action": "snapshot" }), "state", json!("running")),
        (json!({ "action": "stop" }), "state", json!("stopped")),
    ] {
        request["filter"] = json!({ "label": "new=1" });
        assert_eq!((outcomes(&ann, request).await.as_str(), &own.get().await[field]), ("ok", &value));
    }
    assert_eq!(outcomes(&ann, json!({ "action": "delete", "filter": {} })).await, "ok forbidden");
    assert_eq!(outcomes(&ann, json!({ "action": "delete_snapshots", "filter": {} })).await, "ok");
    ann.template(json!({ "name": "a" })).await;
    assert_eq!(outcomes(&ann, json!({ "action": "delete_templates", "ids": ["a", "go"] })).await, "ok forbidden");
    assert_eq!(outcomes(&ann, json!({ "action": "install_templates", "ids": ["go"] })).await, "forbidden");
    assert_eq!([ann.names("machines").await, ann.names("snapshots").await], ["b", ""]);
    let slow =
        json!({ "action": "exec", "filter": { "name": "b" }, "command": ["sleep", "1000"], "timeout_seconds": 1 });
    let item = finish(&server.api, &begin(&server.api, slow).await).await.remove(0);
    assert_eq!(json!([item["name"], item["detail"]]), json!([format!("b ({BOB})"), "It took too long."]));
    ann.post("batches", json!({ "action": "delete" })).await.refused(400, "invalid_request");
}

#[tokio::test]
async fn a_command_on_many_machines_runs_once_across_a_restart() {
    let mut server = Server::start().await;
    for email in [ANN, BOB] {
        server.api.add_member(email).await;
    }
    group_of(&server.api, "class", None, &[ANN, BOB]).await;
    let create =
        begin(&server.api, json!({ "action": "create", "group": "class", "machine": { "template": "barebone" } }))
            .await;
    let ids = Vec::from_iter(finish(&server.api, &create).await.iter().map(|item| text(&item["made_id"])));
    let script = format!("echo run >> /tmp/runs; {}; cat /tmp/runs; exit $(cat /tmp/go)", until_file("/tmp/go"));
    let batch = begin(&server.api, json!({ "action": "exec", "ids": ids, "command": ["sh", "-c", script] })).await;
    for id in &ids {
        Machine { api: server.api.clone(), id: id.clone() }.sh(&until_file("/tmp/runs")).await;
    }
    let are_noted =
        async || server.api.items(&format!("{batch}/items")).await.iter().all(|item| item["made_id"].is_string());
    eventually("the commands are noted", are_noted).await;
    server.restart_with(&[]);
    for (code, id) in ids.iter().enumerate() {
        Machine { api: server.api.clone(), id: id.clone() }
            .sh(&format!("echo {code} > /tmp/code; mv /tmp/code /tmp/go"))
            .await;
    }
    let items = finish(&server.api, &batch).await;
    assert_eq!(each(&items, "output"), "run\n run\n");
    let batch = server.api.get(&batch).await.ok();
    assert_eq!(json!([batch["state"], batch["succeeded"], batch["failed"]]), json!(["failed", 1, 1]));
}

#[tokio::test]
async fn a_cancelled_batch_ends_its_commands() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine_with(json!({})).await);
    let command = json!(["sh", "-c", "echo $$ > /tmp/new; mv /tmp/new /tmp/pid; exec sleep 1000"]);
    let batch = begin(api, json!({ "action": "exec", "filter": {}, "command": command })).await;
    machine.sh(&until_file("/tmp/pid")).await;
    api.add_member(ANN).await.post(&format!("{batch}/cancel"), json!({})).await.refused(404, "not_found");
    api.post(&format!("{batch}/cancel"), json!({})).await.ok();
    finish(api, &batch).await;
    assert_eq!(api.get(&batch).await.ok()["state"], "cancelled");
    machine.sh("while [ -e /proc/$(cat /tmp/pid) ]; do sleep 0.02; done").await;
}
