//! Limits, volumes, labels, variables and secrets.

use serde_json::{Value, json};

use crate::support::*;

fn allocate(mebibytes: u32) -> Value {
    json!({ "command": ["dd", "if=/dev/zero", "of=/dev/null", "count=1", "iflag=fullblock", format!("bs={mebibytes}M")] })
}

/// How many more processes fit.
async fn room_for_processes(machine: &Machine) -> u32 {
    let count = "while (defined($pid = fork)) { $pid or sleep 999; push @all, $pid } print 0 + @all; kill 9, @all; 1 while wait > 0";
    machine.exec(json!({ "command": ["perl", "-e", count] })).await["stdout"].as_str().unwrap().parse().unwrap()
}

#[tokio::test]
async fn limits_hit_the_workload_are_reported_and_spare_the_rest() {
    if !is_root() {
        return;
    }
    let server = Server::start().await;
    let (api, neighbour) = (&server.api, server.api.machine().await);
    let machine = api.machine_with(json!({ "memory": "64Mi", "processes": 50 })).await;
    let (terminal, mut events) = (machine.terminal(json!({})).await, api.events("").await);
    assert_eq!(machine.exec(allocate(32)).await["exit_code"], 0);
    let killed = machine.exec(allocate(128)).await;
    assert_eq!((&killed["exit_code"], &killed["out_of_memory"]), (&json!(137), &json!(true)));
    assert_eq!(machine.exec(json!({ "command": ["sh", "-c", "kill -9 $$"] })).await["out_of_memory"], false);
    assert_eq!(events.until_message("machine.out_of_memory").await["object_id"], machine.id);
    assert_eq!(neighbour.exec(allocate(128)).await["exit_code"], 0);

    assert!((40..50).contains(&room_for_processes(&machine).await));
    api.type_in(&terminal, "echo still $((1 + 1))\r").await;
    api.wait_for(&terminal, "^still 2$").await;
    machine.exec(json!({ "command": ["perl", "-e", "fork and exit; fork while 1"] })).await;
    assert_eq!(events.until_message("machine.out_of_processes").await["object_id"], machine.id);
    assert_eq!(machine.get().await["state"], "running");
    api.screen(&terminal).await;
    neighbour.sh("true").await;
    assert_eq!(api.delete(&machine.path("")).await.status, 204);
    assert!(!server.holdings().concat().contains(&machine.id));
}

#[tokio::test]
async fn limits_change_while_it_runs_and_usage_shows_them() {
    if !is_root() {
        return;
    }
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine_with(json!({ "memory": "64Mi", "processes": 30 })).await);
    machine.change(json!({ "memory": "0.3 GB", "processes": 60 })).await;
    for _ in 0..2 {
        assert_eq!(machine.exec(allocate(128)).await["exit_code"], 0);
        assert!((50..60).contains(&room_for_processes(&machine).await));
        machine.act("restart").await;
    }
    let terminal = machine
        .script(
            "head -c 3M /dev/zero > /file; exec perl -e '$| = 1; vec($x, 10e6, 32) = 1; print \"held\\n\"; 1 while 1'",
        )
        .await;
    api.wait_for(&terminal, "^held").await;
    assert!(
        api.patch(&machine.path(""), json!({ "memory": "32Mi" })).await.refused(409, "in_use").contains("`memory`")
    );
    api.patch(&machine.path(""), json!({ "disk": "2Mi" })).await.refused(409, "in_use");
    api.patch(&machine.path(""), json!({ "cpu": 65 })).await.refused(403, "quota_exceeded");
    assert_eq!(machine.change(json!({ "cpu": "50m" })).await["memory"], 300_000_000);

    let shows_it = |sample: &Value| {
        let between =
            |field: &str, low: f64, high: f64| sample[field].as_f64().is_some_and(|value| value > low && value < high);
        between("cpu", 0.0, 0.2)
            && between("memory_bytes", 40e6, 100e6)
            && between("disk_bytes", 3e6, 5e6)
            && between("processes", 0.0, 9.0)
    };
    eventually("usage shows it", async || {
        api.get(&machine.path("/usage")).await.ok()["samples"].as_array().unwrap().iter().any(shows_it)
    })
    .await;
}

#[tokio::test]
async fn a_sandbox_past_its_disk_is_stopped_and_can_be_cleaned_up() {
    let server = Server::start().await;
    let (machine, mut events) = (server.api.machine_with(json!({ "disk": "8Mi" })).await, server.api.events("").await);
    machine.script("head -c 20M /dev/zero > /large; sleep 999").await;
    assert!(
        events.until_message("machine.stopped").await["data"]["reason"].as_str().unwrap().contains("disk limit of 8Mi")
    );
    machine.act("start").await;
    let measured = async |is_large: bool| {
        let usage = server.api.get(&machine.path("/usage")).await.ok();
        usage["samples"]
            .as_array()
            .unwrap()
            .last()
            .and_then(|sample| sample["disk_bytes"].as_u64())
            .is_some_and(|bytes| (bytes > 8 << 20) == is_large)
    };
    eventually("it is measured again", async || measured(true).await).await;
    machine.sh("rm /large").await;
    eventually("it is within its limit", async || measured(false).await).await;
    assert_eq!(machine.get().await["state"], "running");
}

#[tokio::test]
async fn a_root_can_be_read_only_and_tmp_can_refuse_programs() {
    let server = Server::start().await;
    let volumes = json!([{ "name": "data", "path": "/data" }]);
    let read_only = server.api.machine_with(json!({ "read_only_root": true, "volumes": volumes })).await;
    for path in ["/new", "/usr/bin/new", "/root/new"] {
        assert!(read_only.sh_fails(&format!("touch {path}")).await.contains("Read-only"));
    }
    read_only.sh("touch /data/new && cp /bin/true /tmp && /tmp/true").await;
    let no_exec = server.api.machine_with(json!({ "no_exec_tmp": true })).await;
    no_exec.sh("cp /bin/true /tmp && cp /bin/true /dev/shm && cp /bin/true / && /true").await;
    for path in ["/tmp/true", "/dev/shm/true"] {
        assert!(no_exec.sh_fails(path).await.contains("Permission denied"));
    }
}

#[tokio::test]
async fn volumes_and_homes_outlive_sandboxes_and_belong_to_their_owner() {
    let server = Server::start().await;
    let (api, member) = (&server.api, server.api.add_member("member@example.com").await);
    let with = |read_only| json!({ "persistent_home": true, "volumes": [{ "name": "data", "path": "/srv/new/data", "read_only": read_only }] });
    let first = api.machine_with(with(false)).await;
    first.sh("test -e ~/.profile && echo shared > /srv/new/data/file && echo mine > ~/file").await;
    let snapshot = api.post(&first.path("/snapshots"), json!({})).await.ok();
    api.machine_with(json!({ "snapshot": snapshot["id"] })).await.sh_fails("cat /srv/new/data/file").await;
    api.delete(&first.path("")).await.ok();

    let second = api.machine_with(with(true)).await;
    assert_eq!(second.sh("cat /srv/new/data/file ~/file").await, "shared\nmine");
    assert!(second.sh_fails("touch /srv/new/data/new").await.contains("Read-only"));
    assert_eq!(member.machine_with(with(false)).await.sh("ls /srv/new/data ~ | grep -c file || true").await, "0");
    api.delete("volumes/data").await.refused(409, "in_use");
    api.delete(&second.path("")).await.ok();
    api.delete("volumes/data").await.ok();
    eventually("its files are gone", async || {
        server.holdings().iter().filter(|name| name.contains("vol-")).count() == 3
    })
    .await;
    api.set("platform/limits", json!({ "max_volumes": 1, "max_snapshots": 1 })).await.ok();
    api.post("machines", with(false)).await.refused(403, "quota_exceeded");
    api.post(&api.machine().await.path("/snapshots"), json!({})).await.refused(403, "quota_exceeded");
}

#[tokio::test]
async fn labels_find_machines_and_only_whole_pairs_match() {
    let server = Server::start().await;
    let api = &server.api;
    let wanted = api.machine_with(json!({ "labels": { "a": "z", "team": "é 100%" } })).await;
    api.machine_with(json!({ "labels": { "myteam": "é 100%", "team": "é 100%!", "x": ",\"team\":\"é 100%\"" } })).await;
    for label in ["team%3D%C3%A9+100%25", "a%3Dz"] {
        let found = api.items(&format!("machines?label={label}")).await;
        assert!(found.len() == 1 && found[0]["id"] == wanted.id, "{label}: {found:?}");
    }
    wanted.change(json!({ "labels": {} })).await;
    assert_eq!(api.items("machines?label=a%3Dz").await.len(), 0);
}

#[tokio::test]
async fn secrets_reach_programs_and_nothing_else() {
    let mut server = Server::start().await;
    let (api, mut events) = (server.api.clone(), server.api.events("").await);
    let store = async |value: &str| api.put("secrets/API_KEY", json!({ "value": value }).to_string()).await.ok();
    store("hidden-first").await;
    api.put("secrets/not-a-variable", r#"{"value": "x"}"#).await.refused(400, "invalid_request");
    let machine = api.machine_with(json!({ "secrets": ["API_KEY"], "env": { "A": "private-a", "B": "b" } })).await;
    assert_eq!(machine.sh("echo $API_KEY $A").await, "hidden-first private-a");
    store("hidden-second\nline").await;
    machine.change(json!({ "env": { "A": "private-new", "B": "b" } })).await;
    let terminal = machine
        .terminal(json!({ "command": ["sh", "-c", "echo $API_KEY $A $B; read x"], "env": { "B": "own" } }))
        .await;
    api.wait_for(&terminal, "^hidden-second line private-new own$").await;

    events.until_message("terminal.created").await;
    let shown = format!("{:?} {} {}", api.items("secrets").await, machine.get().await, server.log());
    assert!(
        !shown.contains("hidden-")
            && !["hidden-", "private-"].iter().any(|word| json!(events.messages).to_string().contains(word))
    );
    let holders = run(&format!("grep -rlD skip hidden- '{}' || true", server.data_dir().display()), b"");
    assert_eq!(String::from_utf8_lossy(&holders), "");

    server.kill();
    std::fs::write(server.data_dir().join("secret.key"), "ab".repeat(32)).unwrap();
    server.launch();
    let exec = server.api.post(&machine.path("/exec"), json!({ "command": ["true"] })).await;
    assert!(exec.refused(400, "cannot_start").contains("BERTH_SECRET_KEY"));
    server.api.delete("secrets/API_KEY").await.ok();
    assert_eq!(Machine { api: server.api.clone(), ..machine }.sh("echo x$API_KEY").await, "x");
}
