use futures_util::future::join_all;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::*;

#[tokio::test]
async fn placement_explains_itself_and_reserves_room_atomically() {
    let mut server = Server::start().await;
    server.start_node("edge").await;
    let (admin, member) = (&server.api, server.api.add_member("member@example.com").await);
    let own = text(&admin.items("nodes").await[0]["id"]);
    admin.patch(&format!("nodes/{own}"), json!({ "name": "server" })).await.ok();
    let edge = admin
        .patch("nodes/edge", json!({ "traits": { "region": "eu", "capacity": { "sandboxes": 2, "cpu": 8 } } }))
        .await
        .ok()["id"]
        .take();
    let in_region = json!({ "placement": { "region": "eu", "must_stay_in_region": true }, "persistent_home": true });
    assert_eq!(member.post("placement", in_region.clone()).await.ok()["node_id"], edge);

    let replies = join_all((0..5).map(|_| member.post("machines", in_region.clone()))).await;
    let (made, refused): (Vec<_>, Vec<_>) = replies.iter().partition(|reply| reply.status == 201);
    let why = "No node can take the sandbox. edge has no room for another sandbox. server is outside the region, does not hold the volume home.";
    assert_eq!((made.len(), refused[0].refused(503, "no_node")), (2, why.into()));
    let [first, second] = [0, 1].map(|index| Machine { api: member.clone(), id: text(&made[index].ok()["id"]) });
    let decision = member.get(&first.path("/placement")).await.ok();
    assert_eq!(decision["nodes"][0]["reasons"].as_array().unwrap()[..2], ["is a fog node", "is in the region"]);
    assert_eq!(member.machine_with(json!({})).await.get().await["node_id"], own);
    member.patch(&first.path(""), json!({ "cpu": 7 })).await.refused(503, "no_node");
    member.post(&first.path("/fork"), json!({})).await.refused(503, "no_node");
    second.act("stop").await;
    let fork = first.fork().await;
    assert!(member.post(&second.path("/start"), json!({})).await.refused(503, "no_node").contains("no room"));

    first.sh("echo kept >/file").await;
    let terminal = first.script("cat").await;
    assert_eq!(admin.post("nodes/edge/drain", json!({ "grace_seconds": 3600 })).await.ok()["state"], "draining");
    member.wait_for(&terminal, "being drained").await;
    admin.post("nodes/edge/drain", json!({})).await.ok();
    admin.until("nodes/edge", "state", "drained").await;
    assert_eq!(fork.get().await["reason"], "Its node was drained.");
    member.post(&first.path("/start"), json!({})).await.refused(503, "no_node");
    admin.delete("nodes/edge").await.refused(409, "in_use");
    assert_eq!(admin.post("nodes/edge/cordon", json!({})).await.ok()["state"], "cordoned");
    first.act("start").await;
    assert_eq!(first.sh("cat /file").await, "kept");
    assert_eq!(member.post("placement", json!({})).await.ok()["nodes"][1]["reasons"], json!(["is cordoned"]));

    admin.post("nodes/edge/uncordon", json!({})).await.ok();
    admin.patch("nodes/edge", json!({ "traits": {} })).await.ok();
    admin.patch("settings", json!({ "placement.policy": "round_robin" })).await.ok();
    let mut chosen = vec![];
    for sticky in [false, false, false, true] {
        chosen.push(
            member.machine_with(json!({ "placement": { "sticky": sticky } })).await.get().await["node_id"] == edge,
        );
    }
    assert_eq!(chosen, [false, true, false, false]);
}

#[tokio::test]
async fn commands_wait_for_a_node_and_an_outage_deletes_nothing() {
    let mut server = Server::start().await;
    server.api.patch("settings", json!({ "nodes.heartbeat_seconds": 1 })).await.ok();
    server.start_node("edge").await;
    let admin = server.api.clone();
    admin.import("", Image::busybox().saved("busy:1")).await.ok();
    let (kept, doomed) = (admin.machine_from("busy:1").await, admin.machine().await);
    let terminal = kept.terminal(json!({ "command": ["cat"] })).await;
    doomed.sh("true").await;
    admin.until("nodes/edge", "queue_depth", 0).await;

    server.nodes.remove("edge");
    admin.until("nodes/edge", "state", "offline").await;
    admin.delete(&doomed.path("")).await.ok();
    let stage_of = async |id: &str| {
        admin.items("nodes/edge/commands").await.into_iter().find(|command| command["subject_id"] == id).unwrap()["stage"].take()
    };
    assert_eq!(stage_of(&doomed.id).await, "pending");
    assert!(
        admin.post("machines", json!({ "image": "busy:1" })).await.refused(503, "no_node").contains("edge is offline")
    );
    admin.patch("settings", json!({ "nodes.settle_after_seconds": 1 })).await.ok();
    admin.until(&kept.path(""), "state", "offline").await;

    server.restart_with(&[]);
    server.start_node("edge").await;
    let admin = server.api.clone();
    admin.until(&kept.path(""), "state", "running").await;
    admin.type_in(&terminal, "still here\r").await;
    admin.until("nodes/edge", "queue_depth", 0).await;
    let sandboxes = server.folder.path().join("edge/sandboxes");
    assert!(
        !sandboxes.join(&doomed.id).exists()
            && admin
                .items("nodes/edge/commands")
                .await
                .iter()
                .any(|command| command["subject_id"] == doomed.id && command["stage"] == "completed")
    );

    std::fs::rename(server.folder.path().join("edge/volumes"), server.folder.path().join("aside")).unwrap();
    let mut events = admin.events("").await;
    assert!(text(&events.until_message("node.unhealthy").await["data"]["trouble"]).contains("runtime fails"));
    std::fs::rename(server.folder.path().join("aside"), server.folder.path().join("edge/volumes")).unwrap();
    assert_eq!(events.until_message("node.healthy").await["data"]["trouble"], Value::Null);

    server.nodes["edge"].signal(Signal::STOP);
    events.until_message("node.offline").await;
    admin.delete("nodes/edge").await.refused(409, "in_use");
    admin.delete("nodes/edge?force=true").await.ok();
    assert_eq!((admin.items("machines").await.len(), admin.items("images").await.len()), (0, 0));
    assert!(sandboxes.join(&kept.id).exists());
}

#[tokio::test]
async fn a_revoked_node_returns_only_as_itself() {
    let mut server = Server::start().await;
    server.start_node("edge").await;
    server.start_node("other").await;
    let admin = server.api.clone();
    let machine = admin.machine_with(json!({ "placement": { "node": "edge" } })).await;
    machine.sh("echo kept >/tmp/file").await;
    let id = text(&admin.post("agents/edge/revoke-key", json!({})).await.ok()["id"]);
    let way_back = format!("--replaces {id}");
    assert!(server.nodes.remove("edge").unwrap().ended().await.1.contains(&way_back));

    let alien = admin.add_member("alien@example.com").await;
    admin.post("organizations", json!({ "name": "Second", "owner": "alien@example.com" })).await.ok();
    alien.set("me/organization", json!({ "organization": "Second" })).await.ok();
    for (api, terms, why) in [
        (&admin, json!({}), "still lists"),
        (&admin, json!({ "replaces": "other" }), "still lists"),
        (&alien, json!({}), "would delete"),
    ] {
        let token = api.join_token(terms).await;
        let (code, log) = Agent::start(server.node_command("edge").env("BERTH_TOKEN", token)).ended().await;
        assert!(code == 3 && log.contains(why) && log.contains(&way_back), "{code} {log}");
    }
    assert_eq!((admin.items("agents").await.len(), alien.items("agents").await.len()), (2, 0));

    let token = admin.join_token(json!({ "replaces": "edge" })).await;
    let agent = Agent::start(server.node_command("edge").env("BERTH_TOKEN", token));
    server.nodes.insert("edge".into(), agent);
    assert_eq!(admin.until("nodes/edge", "state", "online").await["id"], id);
    assert_eq!(machine.sh("cat /tmp/file").await, "kept");

    server.nodes.remove("other");
    server.start_node("other").await;
    assert!(server.nodes["other"].log().contains("the join token is not used"));
}

#[tokio::test]
async fn uninstalling_a_node_needs_none_of_its_flags() {
    let server = Server::start().await;
    let (admin, folder, rules) = (&server.api, server.folder.path().join("edge"), server.folder.path().join("rules"));
    std::fs::write(&rules, "").unwrap();
    let mut command = server.node_command("edge");
    command.env("BERTH_TOKEN", admin.join_token(json!({})).await).arg("--rules").arg(&rules);
    if !is_embedded() {
        command.args(["--runtime", "docker"]).envs(std::env::vars().filter(|(name, _)| name.starts_with("DOCKER_")));
    }
    let agent = Agent::start(command);
    agent.until_logged("connected as").await;
    let machine = admin.machine_with(json!({ "placement": { "node": "edge" } })).await;
    machine.sh("true").await;
    drop(agent);
    std::fs::remove_file(&rules).unwrap();

    run(r#"flock -w 60 "$(cat)/lock" true"#, folder.to_str().unwrap().as_bytes());
    let (code, log) = Agent::start(berth().args(["agent", "--uninstall", "--data-dir"]).arg(&folder)).ended().await;
    assert!(code == 0 && !folder.exists(), "{log}");
    assert_eq!((admin.items("agents").await.len(), admin.items("machines").await.len()), (0, 0));
    assert!(is_embedded() || run(&format!("docker ps -aq --filter name=berth-{}", machine.id), b"").is_empty());
}
