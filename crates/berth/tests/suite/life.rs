//! Stopping, pausing, sleeping, lifetimes, snapshots and forks.

use serde_json::{Value, json};

use crate::support::*;

#[tokio::test]
async fn stopping_keeps_files_and_pausing_keeps_processes() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let terminal = machine
        .script("trap 'echo told > /told; exit' HUP TERM; while :; do echo tick $((++n)) of $$; sleep 0.02; done")
        .await;
    let first = api.wait_for(&terminal, "^tick 1 ").await;
    let mut viewer = api.attach(&terminal, "").await;

    assert_eq!(machine.act("pause").await, "paused");
    viewer.sync().await;
    let seen = viewer.offset;
    // Time passes while another sandbox starts.
    api.machine().await.sh("sleep 0.3").await;
    viewer.sync().await;
    assert_eq!((viewer.offset, &machine.get().await["state"]), (seen, &json!("paused")));
    assert_eq!(machine.act("resume").await, "running");
    viewer.until(|viewer| viewer.offset > seen + 100).await;
    assert!(String::from_utf8_lossy(&viewer.stream).trim_end().ends_with(first.rsplit(' ').next().unwrap()));

    machine.sh("echo kept > /file").await;
    machine.act("pause").await;
    assert_eq!(machine.act("stop").await, "stopped");
    viewer.until_closed().await;
    assert!(machine.failure().await.contains("stopped"));
    for action in ["/pause", "/resume"] {
        api.post(&machine.path(action), json!({})).await.refused(409, "machine_not_running");
    }
    assert_eq!((machine.act("stop").await, machine.act("start").await), (json!("stopped"), json!("running")));
    assert_eq!(machine.sh("cat /file /told").await, "kept\ntold");
    assert_eq!(api.items(&machine.path("/terminals")).await.len(), 0);

    machine.sh("setsid sleep 777 > /dev/null 2>&1 &").await;
    assert_eq!(machine.act("restart").await, "running");
    machine.sh_fails("pgrep -f 'slee[p] 777'").await;
}

#[tokio::test]
async fn a_paused_machine_outlives_the_server_and_any_use_wakes_it() {
    let mut server = Server::start().await;
    let machine = server.api.machine().await;
    let terminal = machine.script("while read line; do echo got $line; done").await;
    machine.act("pause").await;
    server.kill();
    server.launch();
    let (api, machine) = (&server.api, Machine { api: server.api.clone(), ..machine });
    assert_eq!(machine.get().await["state"], "paused");

    let mut viewer = api.attach(&terminal, "").await;
    assert_eq!(machine.get().await["state"], "running");
    machine.act("pause").await;
    viewer.type_in("typed\r").await;
    viewer.until_line("got typed").await;
    for action in ["pause", "keep-alive", "pause"] {
        machine.act(action).await;
    }
    api.put(&machine.path("/files/content?path=/f"), "written").await.ok();
    machine.act("pause").await;
    assert_eq!(machine.sh("cat /f").await, "written");
}

#[tokio::test]
async fn an_idle_machine_sleeps_whoever_watches_and_a_busy_one_does_not() {
    let server = Server::start().await;
    let api = &server.api;
    let [idle, waiting, working, running] =
        [api.machine().await, api.machine().await, api.machine().await, api.machine().await];
    let (terminal, job) = (idle.terminal(json!({})).await, waiting.terminal(json!({})).await);
    api.type_in(&job, "echo begun; sleep 999\r").await;
    api.wait_for(&job, "^begun").await;
    working.script("while :; do :; done").await;
    api.post(&running.path("/commands"), json!({ "command": ["sleep", "999"] })).await.ok();
    let request =
        api.request(reqwest::Method::GET, &format!("terminals/{terminal}/attach")).header("user-agent", "watcher/1");
    let (mut viewer, mut events) = (Viewer::open(request).await, api.events("").await);
    for machine in [&waiting, &working, &running] {
        machine.change(json!({ "sleep_after_seconds": 1, "cpu": "100m" })).await;
    }
    let activity = api.post(&idle.path("/keep-alive"), json!({})).await.ok();
    assert_eq!((&activity["idle_seconds"], &activity["viewers"][0]["client"]), (&json!(0), &json!("watcher/1")));
    assert!(activity["viewers"][0]["address"].as_str().unwrap().starts_with("127."));
    idle.change(json!({ "sleep_after_seconds": 3 })).await;
    let sleeps_at = api.get(&idle.path("/activity")).await.ok()["sleeps_at"].take();

    // All that an open dashboard does.
    let polls = async || {
        viewer.sync().await;
        for path in ["machines".into(), idle.path("/usage"), idle.path("/activity"), idle.path("/terminals")] {
            api.get(&path).await.ok();
        }
        idle.get().await["state"] == "paused"
    };
    eventually("it sleeps", polls).await;
    let paused = events.until_message("machine.paused").await;
    assert!(paused["object_id"] == idle.id && paused["time"].as_str() >= sleeps_at.as_str(), "{paused} {sleeps_at}");
    for machine in [&waiting, &working, &running] {
        assert_eq!(machine.get().await["state"], "running");
    }
    api.type_in(&job, "\x03").await;
    events.until(|events| events.of_type("machine.paused").any(|event| event["object_id"] == waiting.id)).await;
    drop(viewer);
    eventually("the viewer is gone", async || api.get(&idle.path("/activity")).await.ok()["viewers"] == json!([]))
        .await;

    api.patch("settings", json!({ "machines.stop_after_seconds": 4 })).await.ok();
    events.until(|events| events.of_type("machine.stopped").any(|event| event["object_id"] == idle.id)).await;
    assert_eq!(idle.sh("echo awake").await, "awake");
}

#[tokio::test]
async fn a_terminals_own_program_is_a_job_unless_it_is_a_waiting_shell() {
    let server = Server::start().await;
    let (api, mut events) = (&server.api, server.api.events("").await);
    for command in [json!(["sh", "-c", "sleep 999; echo done"]), json!(["sleep", "999"])] {
        let busy = api.machine().await;
        busy.terminal(json!({ "command": command })).await;
        busy.change(json!({ "sleep_after_seconds": 1 })).await;
    }
    // Unlike bash, it takes whole lines at its prompt, as a job does.
    let waiting = api.machine().await;
    waiting.terminal(json!({ "command": ["sh"] })).await;
    waiting.change(json!({ "sleep_after_seconds": 3 })).await;
    assert_eq!(events.until_message("machine.paused").await["object_id"], waiting.id);
}

#[tokio::test]
async fn a_lifetime_is_announced_before_it_ends_and_can_be_changed() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine_with(json!({ "ttl_seconds": 900, "name": "old" })).await);
    let (terminal, mut events) = (machine.script("read").await, api.events("").await);
    let end = |machine: Value| serde_json::from_value::<berth_protocol::Time>(machine["expires_at"].clone()).unwrap().0;
    let before = end(machine.get().await);
    assert_eq!(end(api.post(&machine.path("/extend"), json!({ "seconds": 60 })).await.ok()), before + 60_000);
    api.set("platform/limits", json!({ "max_ttl_seconds": "365d" })).await.ok();
    api.post(&machine.path("/extend"), json!({ "seconds": 400 * 86400 })).await.refused(403, "quota_exceeded");
    api.set("platform/limits", json!({})).await.ok();
    assert_eq!(machine.change(json!({ "ttl_seconds": 0, "name": "new" })).await["expires_at"], Value::Null);
    api.get("machines/old").await.refused(404, "not_found");
    api.patch(&api.machine().await.path(""), json!({ "name": "new" })).await.refused(409, "name_taken");

    let mut viewer = api.attach(&terminal, "").await;
    machine.change(json!({ "ttl_seconds": 4 })).await;
    viewer.until(|viewer| viewer.screen.lines().concat().contains("Berth deletes this sandbox in")).await;
    events.until_message("machine.removed").await;
    let types = events.messages.iter().filter_map(|event| event["type"].as_str());
    let order: Vec<_> = types.filter(|kind| kind.starts_with("machine.")).rev().take(3).collect();
    assert_eq!(order, ["machine.removed", "machine.deleted", "machine.expiring"]);
}

const STATE: &str =
    "cd /project; cat file; stat -c '%a %u %h %Y' file; readlink link; ls /usr/bin/yes /var/log/old 2>/dev/null; true";

async fn check_snapshots(server: &Server, owner: u32) {
    let (api, machine) = (&server.api, server.api.machine_with(json!({ "name": "box", "env": { "A": "1" } })).await);
    let script = "mkdir -p /project /var/log/old; cd /project; echo one > file; ln file twin; ln -s /etc/passwd link; truncate -s 5M hole";
    machine
        .sh(&format!(
            "{script}; chown {owner} file; chmod 4750 file; touch -d @1000 file; rm /usr/bin/yes; mkdir -m 0 shut"
        ))
        .await;
    let state = machine.sh(STATE).await;
    assert!(state.starts_with(&format!("one\n4750 {owner} 2 1000\n/etc/passwd\n")), "{state}");
    let snapshot = api.post(&machine.path("/snapshots"), json!({})).await.ok();
    assert_eq!(
        (&snapshot["name"], &snapshot["state"], &snapshot["machine_id"]),
        (&json!("box-1"), &json!("ready"), &json!(machine.id))
    );
    api.post(&machine.path("/snapshots"), json!({ "name": "box-1" })).await.refused(409, "name_taken");

    machine.sh("echo two > /project/file; touch /project/later; rmdir /var/log/old").await;
    let (fork, copy) = (machine.fork().await, api.machine_with(json!({ "snapshot": "box-1" })).await);
    assert_eq!(copy.sh(STATE).await, state);
    assert_eq!(
        fork.sh("cat /project/twin; echo $A; echo forked > /project/file; test ! -e /var/log/old").await,
        "two\n1"
    );
    assert_eq!(machine.sh("cat /project/file").await, "two");
    fork.act("stop").await;
    let grandchild = fork.fork().await;
    assert_eq!(api.items("snapshots").await.len(), 1);

    assert_eq!(api.post(&machine.path("/restore"), json!({ "snapshot": "box-1" })).await.ok()["state"], "running");
    assert_eq!(machine.sh(&format!("test ! -e /project/later && {STATE}")).await, state);
    // What has been made from them needs neither the snapshot nor the machines.
    for path in ["snapshots/box-1".into(), machine.path(""), fork.path("")] {
        api.delete(&path).await.ok();
    }
    for (machine, content) in [(&copy, "one"), (&grandchild, "forked")] {
        machine.act("restart").await;
        assert_eq!(machine.sh("cat /project/file").await, content);
        api.delete(&machine.path("")).await.ok();
    }
    eventually("nothing is left", async || server.holdings().iter().all(|name| name.contains("img-"))).await;
}

#[tokio::test]
async fn snapshots_and_forks_hold_the_files_of_their_moment() {
    if is_root() {
        check_snapshots(&Server::start().await, 123).await;
    }
}

#[tokio::test]
async fn snapshots_work_without_root() {
    if is_embedded() {
        check_snapshots(&Server::with(Options { without_root: true, ..Default::default() }).await, 0).await;
    }
}

#[tokio::test]
async fn hints_tell_of_usage_and_only_of_machines_in_sight() {
    let server = Server::start().await;
    let member = server.api.add_member("member@example.com").await;
    let (hidden, own) = (server.api.machine().await, member.machine().await);
    own.sh("true").await;
    let path = format!("events/hints?ids={},{}", hidden.id, own.id);
    let mut hints = Viewer::open(member.request(reqwest::Method::GET, &path)).await;
    hints.until(|hints| hints.messages.len() >= 2).await;
    assert!(hints.messages.iter().all(|hint| *hint == json!({ "id": own.id })), "{:?}", hints.messages);
    assert_ne!(member.get(&own.path("/usage")).await.ok()["samples"], json!([]));
}
