use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn one_line_installs_an_agent_and_one_command_leaves_nothing() {
    if !is_root() {
        return;
    }
    let (server, computer) = (Server::start().await, Computer::start());
    let made = server.api.post("join-tokens", json!({ "labels": { "site": "lab" } })).await.ok();
    let line = format!("{} --name 'The Pi'", text(&made["command"]));
    computer.run("useradd -m owner; mkdir /fake; printf '#!/bin/sh\n[ $1 = -s ] && echo Linux || echo aarch64' >/fake/uname; chmod +x /fake/uname");
    let (code, log) = Agent::start(computer.shell(&format!("PATH=/fake:$PATH; {line}"))).ended().await;
    assert!(code == 1 && log.contains("no agent for aarch64"), "{log}");
    let (code, log) = Agent::start(computer.shell(&line.replace("| sh", "| sed s/hash=./hash=x/ | sh"))).ended().await;
    assert!(code == 1 && log.contains("hash"), "{log}");

    let as_owner = |script: &str| {
        computer.shell(&format!(
            "export HOME=/home/owner; exec setpriv --reuid owner --regid owner --init-groups sh <<'END'\n{script}\nEND"
        ))
    };
    let files = || computer.run("find /home/owner -type f -o -type s | sort");
    let (before, agent) = (files(), Agent::start(as_owner(&line)));
    let host = server.api.host("The-Pi").await;
    let machine = host.get().await;
    assert_eq!((&machine["kind"], &machine["labels"]), (&json!("host"), &json!({ "site": "lab" })));
    assert_eq!(host.sh("echo $(id -un) $PWD $(umask)").await, "owner /home/owner 0022");
    let facts = &server.api.get(&format!("agents/{}", host.id)).await.ok()["facts"];
    assert_eq!((&facts["architecture"], &facts["users"]), (&json!(std::env::consts::ARCH), &json!(["owner"])));
    let terminal = host.script("echo ready; exec sleep 1001").await;
    server.api.wait_for(&terminal, "ready").await;

    drop(agent);
    server.api.until(&host.path(""), "state", "offline").await;
    host.api.post(&host.path("/exec"), json!({ "command": ["true"] })).await.refused(503, "unavailable");
    let agent = Agent::start(as_owner(&line));
    assert_eq!((server.api.host("The-Pi").await.id, server.api.items("machines").await.len()), (host.id, 1));
    drop(agent);
    let removal = "cd ~/.local/share/berth-agent; flock lock true; bin/berth agent --uninstall";
    assert_eq!(Agent::start(as_owner(removal)).ended().await, (0, String::new()));
    assert_eq!((files(), server.api.items("machines").await.len()), (before, 0));
    eventually("its processes are gone", async || computer.run("pgrep -u owner || true").is_empty()).await;
}

#[tokio::test]
async fn a_join_token_has_its_uses_its_time_and_its_approval() {
    if !is_root() {
        return;
    }
    let (server, computer) = (Server::start().await, Computer::start());
    let (admin, member) = (&server.api, server.api.add_member("member@example.com").await);
    let start =
        |name: &str, token: &str| computer.agent(admin, &format!("--name {name} --data-dir /{name} --token {token}"));
    let is_refused = async |agent: Agent, why: &str| {
        let (code, log) = agent.ended().await;
        assert!(code == 3 && log.contains(why), "{code} {log}");
    };
    let token = member.join_token(json!({ "uses": 2, "require_approval": true })).await;
    let (welcome, unwelcome) = (start("welcome", &token), start("unwelcome", &token));
    tokio::join!(welcome.until_logged("waits for approval"), unwelcome.until_logged("waits for approval"));
    is_refused(start("third", &token), "used up").await;
    assert_eq!(
        (admin.items("machines").await.len(), each(&member.items("agents").await, "state")),
        (0, "pending pending".into())
    );
    member.post("agents/welcome/approve", json!({})).await.ok();
    admin.delete("agents/unwelcome").await.ok();
    is_refused(unwelcome, "does not know").await;
    assert_eq!(member.host("welcome").await.sh("echo in").await, "in");
    assert_eq!(admin.add_member("other@example.com").await.items("agents").await.len(), 0);

    let (revoked, expired) =
        (member.post("join-tokens", json!({})).await.ok(), member.join_token(json!({ "expires_in": "1h" })).await);
    member.delete(&format!("join-tokens/{}", text(&revoked["id"]))).await.ok();
    server
        .sql("UPDATE credentials SET expires_at = created_at WHERE kind = 'join' AND expires_at - created_at = 3600000")
        .await;
    is_refused(start("revoked", &text(&revoked["token"])), "revoked").await;
    is_refused(start("expired", &expired), "expired").await;
    member.post("join-tokens", json!({ "kind": "node" })).await.refused(403, "forbidden");
    let mut node = server.node_command("node");
    node.env("BERTH_TOKEN", member.join_token(json!({})).await);
    is_refused(Agent::start(node), "cannot join").await;

    let host = member.host("welcome").await;
    host.script("exec sleep 1002").await;
    member.delete(&host.path("")).await.ok();
    is_refused(welcome, "removed").await;
    eventually("its terminals have ended", async || computer.run("pgrep -x sleep -a | grep 1002 || true").is_empty())
        .await;
}

#[tokio::test]
async fn a_key_is_rotated_and_revoked_and_a_copy_of_it_is_noticed() {
    if !is_root() {
        return;
    }
    let (server, computer) = (Server::start().await, Computer::start());
    let (admin, (agent, host)) = (&server.api, computer.join(&server.api, "box").await);
    let terminal = host.script("cat").await;
    computer.run("mkdir /copy; cp /var/lib/berth-agent/agent.json /copy");
    let (code, log) = computer.agent(admin, "--data-dir /copy").ended().await;
    assert!(code == 3 && log.contains("is a copy"), "{log}");
    assert_eq!(admin.items("events?type=agent.cloned").await[0]["machine_id"], host.id);
    let key = computer.run("grep -o 'berth_agent_[0-9a-f]*' /copy/agent.json");
    admin.holding(&key.clone().into()).get("machines").await.refused(401, "unauthorized");
    assert!(!server.all_written().contains(&key));
    computer.run(&format!("cp -a /copy /spare; berth agent --uninstall --data-dir /spare --server {}", admin.url));
    let (member, grant) = (admin.add_member("member@example.com").await, host.path("/grants/member@example.com"));
    admin.set(&grant, json!({ "level": "manage" })).await.ok();
    let stale = member.join_token(json!({ "replaces": "box" })).await;
    admin.delete(&grant).await.ok();
    assert!(computer.agent(admin, &format!("--data-dir /new --token {stale}")).ended().await.1.contains("no longer"));
    assert!(computer.agent(admin, "--data-dir /etc").ended().await.1.contains("holds other files"));

    admin.post("agents/box/rotate-key", json!({})).await.ok();
    assert!(computer.agent(admin, "--data-dir /copy").ended().await.1.contains("does not know"));
    let mut viewer = admin.host("box").await.api.attach(&terminal, "").await;
    assert_eq!(admin.post("agents/box/revoke-key", json!({})).await.ok()["state"], "revoked");
    assert_eq!((viewer.until_closed().await, agent.ended().await.0), (1011, 3));
    let (code, log) = computer.agent(admin, &format!("--token {}", admin.join_token(json!({})).await)).ended().await;
    assert!(code == 3 && log.contains("--replaces"), "{log}");

    let _agent = computer.agent(admin, &format!("--token {}", admin.join_token(json!({ "replaces": "box" })).await));
    assert_eq!(admin.host("box").await.id, host.id);
    admin.type_in(&terminal, "still here\r").await;
}

#[tokio::test]
async fn a_new_version_takes_over_only_if_it_connects() {
    if !is_root() {
        return;
    }
    let (programs, computer) = (tempfile::tempdir().unwrap(), Computer::start());
    let server = Server::with_arguments(&["--agent-dir", programs.path().to_str().unwrap()]).await;
    let (admin, offered) = (&server.api, programs.path().join(format!("berth-{}", std::env::consts::ARCH)));
    computer.run("mkdir /opt/agent; cp /usr/local/bin/berth /opt/agent");
    let token = admin.join_token(json!({})).await;
    let agent = Agent::start(
        computer.shell(&format!("exec /opt/agent/berth agent --server {} --name box --token {token}", admin.url)),
    );
    let terminal = admin.host("box").await.script("cat").await;
    assert!(admin.post("agents/box/upgrade", json!({})).await.refused(403, "forbidden").contains("owner"));
    computer.run("mkdir /etc/berth; echo 'upgrade = true' >/rules; mv /rules /etc/berth/host.toml");
    eventually("it is allowed", async || admin.get("agents/box").await.ok()["facts"]["allows_upgrade"] == true).await;
    for (broken, why) in [("#!/bin/sh\necho no route >&2; exit 1", "no route"), ("#!/bin/sh\n", "did not connect")] {
        std::fs::write(&offered, broken).unwrap();
        assert!(admin.post("agents/box/upgrade", json!({})).await.refused(400, "cannot_start").contains(why));
    }
    assert_eq!(computer.run("cmp /opt/agent/berth /usr/local/bin/berth; ls -A /opt/agent"), "berth");

    std::fs::write(&offered, "#!/bin/sh\necho newer >>/started; exec /usr/local/bin/berth \"$@\"").unwrap();
    computer.run("echo >/etc/berth/host.toml");
    assert!(admin.post("agents/box/upgrade", json!({})).await.refused(403, "forbidden").contains("owner"));
    computer.run("echo 'upgrade = true' >/etc/berth/host.toml");
    admin.patch("settings", json!({ "nodes.heartbeat_seconds": 1 })).await.ok();
    eventually("it is allowed", async || admin.post("agents/box/upgrade", json!({})).await.status == 204).await;
    eventually("it is back", async || agent.log().matches("connected as").count() == 2).await;
    assert_eq!(computer.run("cat /started"), "newer\nnewer");
    admin.type_in(&terminal, "still here\r").await;
}

#[tokio::test]
async fn an_agent_that_was_deleted_while_offline_says_how_to_end_its_shells() {
    if !is_root() {
        return;
    }
    let (server, computer) = (Server::start().await, Computer::start());
    let (admin, folder) = (&server.api, r#"--data-dir "/the owner's""#);
    let agent = computer.agent(admin, &format!("--name box {folder} --token {}", admin.join_token(json!({})).await));
    let host = admin.host("box").await;
    admin.wait_for(&host.script("echo ready; exec sleep 1003").await, "ready").await;
    drop(agent);
    computer.run("flock /the*/lock true");
    admin.until(&host.path(""), "state", "offline").await;
    admin.delete(&host.path("")).await.ok();

    let (code, log) = computer.agent(admin, folder).ended().await;
    assert!(code == 3 && log.contains("--uninstall"), "{log}");
    let is_running = || !computer.run("pgrep -x sleep -a | grep 1003 || true").is_empty();
    eventually("its terminal runs on", async || is_running()).await;
    computer.run(log.lines().last().unwrap());
    eventually("its terminals have ended", async || !is_running()).await;
}

/// The test plays systemd's part, on a computer whose files are its own.
#[tokio::test]
async fn under_systemd_the_installer_makes_a_service_and_its_last_line_removes_it() {
    if !is_root() {
        return;
    }
    let (server, computer) = (Server::start().await, Computer::start());
    let (admin, file) = (&server.api, "/etc/systemd/system/berth-agent.service");
    computer.run(
        r#"mkdir -p /run/systemd/system /etc/systemd/system; touch '/100% $rules'
           printf '#!/bin/sh\necho "$@" >>/calls' >/usr/local/bin/systemctl; chmod +x /usr/local/bin/systemctl"#,
    );
    let made = admin.post("join-tokens", json!({})).await.ok();
    let printed = computer.run(&format!("{} --name box --rules '/100% $rules'", text(&made["command"])));
    assert_eq!(computer.run("cat /calls; rm /calls"), "daemon-reload\nenable berth-agent\nrestart berth-agent");
    let unit = computer.run(&format!("cat {file}"));
    // With any other mode, stopping the agent would end its shells.
    for line in ["KillMode=process", "Delegate=yes", "Restart=always", "RestartPreventExitStatus=3"] {
        assert!(unit.lines().any(|found| found == line), "{unit}");
    }
    assert!(!unit.contains(&text(&made["token"])));
    assert_eq!(computer.run("stat -c %a /var/lib/berth-agent/environment"), "600");
    if std::path::Path::new("/usr/bin/systemd-analyze").exists() {
        // A line that it cannot read is only a warning.
        let complaints = computer.run(&format!("systemd-analyze verify {file} 2>&1"));
        assert!(!complaints.contains("berth-agent"), "{complaints}");
    } else {
        eprintln!("skipped: verifying the unit needs systemd-analyze");
    }

    let command = unit.lines().find_map(|line| line.strip_prefix("ExecStart=")).unwrap();
    let command = command.replace("%%", "%").replace("$$", r"\$");
    let agent = Agent::start(computer.shell(&format!("set -a; . /var/lib/berth-agent/environment; exec {command}")));
    admin.wait_for(&admin.host("box").await.script("echo ready; exec sleep 1004").await, "ready").await;
    drop(agent);
    computer.run("flock /var/lib/berth-agent/lock true; rm /100*");
    let is_running = || !computer.run("pgrep -x sleep -a | grep 1004 || true").is_empty();
    eventually("its terminal runs on", async || is_running()).await;

    computer.run(printed.split_once("To remove it: ").unwrap().1);
    assert_eq!(computer.run("cat /calls"), "disable --now berth-agent\ndaemon-reload");
    assert!(!computer.path(file).exists() && !computer.path("/var/lib/berth-agent").exists());
    assert_eq!(admin.items("agents").await.len(), 0);
    eventually("its terminals have ended", async || !is_running()).await;
}

#[tokio::test]
async fn an_agents_key_opens_no_route() {
    let mut server = Server::start().await;
    server.start_node("edge").await;
    let state = std::fs::read(server.folder.path().join("edge/agent.json")).unwrap();
    let agent = server.api.holding(&serde_json::from_slice::<serde_json::Value>(&state).unwrap()["key"]);
    let (description, mut tried) = (server.api.get("openapi.json").await.ok(), 0);
    for (route, methods) in description["paths"].as_object().unwrap() {
        let parts: Vec<_> =
            route[1..].split('/').map(|part| if part.starts_with('{') { "edge" } else { part }).collect();
        for (method, operation) in methods.as_object().unwrap() {
            // Such a route needs no credential.
            if operation["security"][0] == json!({}) {
                continue;
            }
            let request = agent.request(method.to_uppercase().parse().unwrap(), &parts.join("/"));
            let is_socket = operation["responses"]["101"].is_object();
            let reply = Reply::of(if is_socket { Viewer::upgrading(request) } else { request }).await;
            assert_eq!(reply.status, 401, "{method} {route}: {}", reply.text());
            tried += 1;
        }
    }
    assert!(tried > 200, "only {tried} routes were tried");
}
