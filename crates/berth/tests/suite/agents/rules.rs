//! What a host's owner lays down.

use serde_json::{Value, json};

use crate::support::*;

fn write_rules(computer: &Computer, rules: &str) {
    std::fs::create_dir_all(computer.path("/etc/berth")).unwrap();
    std::fs::write(computer.path("/etc/berth/host.toml"), rules).unwrap();
}

#[tokio::test]
async fn the_owner_chooses_users_shells_and_commands() {
    if !is_root() {
        return;
    }
    let (server, computer) = (Server::start().await, Computer::start());
    // Only the name service knows the second, as it would a user from LDAP.
    computer.run(
        "groupadd crew; useradd -m -G crew -s /bin/sh deploy; mkdir -p /var/lib/extrausers
         echo 'remote:x:4242:4242::/tmp:/bin/bash' >/var/lib/extrausers/passwd; echo 'far:x:4243:remote' >/var/lib/extrausers/group
         sed -i 's/^\\(passwd\\|group\\):.*/\\1: files extrausers/' /etc/nsswitch.conf",
    );
    let rules = r#"
        users = ["deploy", "remote"]
        shell_arguments = ["-c", "echo $0 $TERM $BASH_ENV.; cat"]
        term = "vt220"
        max_terminals = 3
        max_terminals_per_user = 2
        commands.report = ["sh", "-c", "id -un; exit 7"]"#;
    write_rules(&computer, &format!("\u{feff}{}", rules.replace('\n', "\r\n")));
    let (agent, host) = computer.join(&server.api, "box").await;
    let run_as = |user: Value| {
        host.api.post("machines/box/exec", json!({ "command": ["sh", "-c", "echo $(id -Gn) $PWD"], "user": user }))
    };
    assert_eq!(run_as(Value::Null).await.ok()["stdout"], "deploy crew /home/deploy\n");
    assert_eq!(run_as(json!("remote")).await.ok()["stdout"], "4242 far /tmp\n");
    assert!(run_as(json!("root")).await.refused(403, "forbidden").contains("owner"));
    host.sh_fails("cat /var/lib/berth-agent/agent.json").await;
    let report = host.api.post(&host.path("/maintenance/report"), json!({})).await.ok();
    assert_eq!((&report["stdout"], &report["exit_code"]), (&json!("root\n"), &json!(7)));
    host.api.post(&host.path("/maintenance/reboot"), json!({})).await.refused(403, "forbidden");

    let open = |request: Value| host.api.post("machines/box/terminals", request);
    let terminal = host.terminal(json!({ "env": { "TERM": "other" } })).await;
    assert_eq!(host.api.wait_for(&terminal, "sh").await, "/bin/sh vt220 .");
    open(json!({})).await.ok();
    assert!(open(json!({})).await.refused(409, "limit_reached").contains("One user"));

    write_rules(&computer, &format!("exec = false\nfiles = false{rules}"));
    run_as(Value::Null).await.refused(403, "forbidden");
    open(json!({ "command": ["id"], "user": "remote" })).await.refused(403, "forbidden");
    host.api.get(&host.path("/files/content?path=/etc/passwd")).await.refused(403, "forbidden");
    let terminal = host.terminal(json!({ "user": "remote", "env": { "BASH_ENV": "/dev/null" } })).await;
    assert_eq!(host.api.wait_for(&terminal, "sh").await, "/bin/bash vt220 .");
    assert!(open(json!({ "user": "remote" })).await.refused(409, "limit_reached").contains("at most 3"));

    // A mistake in the file, or its loss, opens nothing.
    write_rules(&computer, "\nuser = ['root']");
    assert!(run_as(Value::Null).await.refused(400, "cannot_start").contains("line 2: unknown field `user`"));
    computer.run("rm /etc/berth/host.toml");
    run_as(json!("root")).await.refused(400, "cannot_start");
    host.api.type_in(&terminal, "still here\r").await;
    drop(agent);
    assert!(computer.agent(&server.api, "").ended().await.1.contains("cannot be used"));
}

#[tokio::test]
async fn files_stay_under_the_root_and_terminals_expire_without_an_agent() {
    if !is_root() {
        return;
    }
    let (server, computer) = (Server::with_ssh().await, Computer::start());
    computer.run("mkdir -p /srv/drop/in; cd /srv/drop; ln -s /etc out; ln -s ../../etc/passwd link; head -c 70000 /dev/zero >big");
    write_rules(&computer, "file_root = '/srv/drop'\nmax_file_size = '64Ki'\ntransfer_rate = '1Mi'");
    let (agent, host) = computer.join(&server.api, "box").await;
    let at = |path: &str| host.path(&format!("/files/content?path={path}"));
    for path in ["in/a", "/srv/drop/b"] {
        host.api.put(&at(path), vec![7; 65536]).await.ok();
        assert_eq!(host.api.get(&at(path)).await.body, vec![7; 65536]);
    }
    for path in ["/etc/passwd", "../../etc/passwd", "out/passwd", "/srv/drop/../../etc/passwd"] {
        assert!(host.api.get(&at(path)).await.refused(403, "permission_denied").contains("file root"), "{path}");
        host.api.put(&at(path), "x").await.refused(403, "permission_denied");
    }
    host.api.get(&at("link")).await.refused(403, "permission_denied");
    host.api.put(&at("link"), "x").await.refused(400, "not_a_file");
    host.api.get(&at("big")).await.refused(413, "too_large");
    host.api.put(&at("b"), vec![1; 65537]).await.refused(413, "too_large");
    assert_eq!(computer.run("cd /srv/drop; ls -A . in | xargs; wc -c <b"), ".: b big in link out in: a\n65536");

    // Every other way to files keeps to the root too.
    for route in ["", "/search", "/archive", "/stat"] {
        host.api.get(&host.path(&format!("/files{route}?path=out/ssl&name=x"))).await.refused(403, "permission_denied");
    }
    for (route, from, to) in
        [("copy", "out/passwd", "c"), ("move", "b", "out/b"), ("copy", "b", "../b"), ("folder", "out/new", "")]
    {
        host.api
            .post(&host.path(&format!("/files/{route}?path={from}")), json!({ "to": to }))
            .await
            .refused(403, "permission_denied");
    }
    host.api.patch(&host.path("/files?path=link"), json!({ "mode": "777" })).await.refused(403, "permission_denied");
    host.api.delete(&host.path("/files?path=out/passwd")).await.refused(403, "permission_denied");
    host.api.delete(&host.path("/files?path=/srv/drop&recursive=true")).await.refused(400, "invalid_request");
    let laptop = Laptop::with_key(&host).await.0;
    assert_eq!(laptop.sh("berth cp -r $M:in got; berth cp -r got $M:.; scp box:got/a a; wc -c <a").await, "65536");
    laptop.fails("mkdir -p evil/out; touch evil/out/new; berth cp -r evil/. $M:.", "file root").await;
    laptop.fails("berth cp -r $M:. all", "larger than").await;
    for way in
        ["scp box:link x", "scp box:/etc/passwd x", "scp a box:out/new", "head -c 70000 /dev/zero >z; scp z box:z"]
    {
        laptop.fails(way, "scp: ").await;
    }
    assert_eq!(computer.run("test ! -e /etc/new; stat -c %a /etc/passwd; find /srv/drop/z -size +64k"), "644");

    write_rules(&computer, "transfer_rate = 1");
    let crawling = host.api.request(reqwest::Method::GET, &at("/etc/passwd")).send();
    tokio::select! {
        _ = crawling => panic!("the rate held nothing back"),
        _ = async { for _ in 0..5 { host.sh("true").await; } } => {}
    }

    write_rules(&computer, "idle_expiry = '1s'");
    let idle = host.script("exec sh").await;
    write_rules(&computer, "idle_expiry = 1\nexpiry = '2s'");
    host.script("touch /alive; trap 'rm /alive; exit' HUP; while :; do echo busy; sleep 0.1; done").await;
    let mut viewer = host.api.attach(&idle, "").await;
    viewer.until_message("exit").await;
    assert!(String::from_utf8_lossy(&viewer.stream).contains("idle for too long") && computer.path("/alive").exists());
    drop(agent);
    eventually("the busy one has ended too", async || !computer.path("/alive").exists()).await;
}

#[tokio::test]
async fn the_owner_decides_what_is_forwarded_and_files_have_their_users_rights() {
    if !is_root() {
        return;
    }
    let (server, computer) = (Server::with_ssh().await, Computer::start());
    computer.run("useradd -m deploy; mkdir /small; mount -t tmpfs -o size=64k tmpfs /small");
    let (users, port) = ("users = ['deploy', 'root']", crate::ports::shouter().await);
    write_rules(&computer, &format!("{users}\nforward_to = ['localhost:{port}']"));
    let (_agent, host) = computer.join(&server.api, "box").await;
    let laptop = Laptop::with_key(&host).await.0;
    assert_eq!(
        laptop.sh(&format!("ssh box id -un; ssh -l root+box box id -un; echo a | ssh -W 127.0.0.1:{port} box")).await,
        "deploy\nroot\nA"
    );
    laptop.fails("ssh -l nobody+box box true", "does not allow the user").await;
    laptop.fails("ssh -W localhost:9 box", "does not allow forwarding to localhost:9").await;
    laptop.fails("berth forward box -R 80:9", "may not use localhost:80").await;
    let at = |path: &str| host.path(&format!("/files/content?path={path}"));
    host.api.get(&at("/etc/shadow")).await.refused(403, "permission_denied");
    host.api.get(&at("/etc/shadow&user=root")).await.ok();
    host.api.put(&at("/small/f"), "old").await.ok();
    host.api.put(&at("/small/f"), vec![0; 100_000]).await.refused(507, "disk_full");
    assert_eq!(computer.run("cd /small; cat f; stat -c ' %U' f; ls -A"), "old deploy\nf");

    write_rules(&computer, &format!("{users}\nreverse_forwarding = false\nexec = false\nfiles = false"));
    laptop.fails("berth forward box -R 8080:9", "in reverse").await;
    for (way, cause) in [("ssh box id", "commands"), ("ssh -tt box id", "commands"), ("sftp box", "file transfers")] {
        laptop.fails(way, cause).await;
    }
    write_rules(&computer, &format!("{users}\nforwarding = false"));
    laptop.fails(&format!("ssh -W localhost:{port} box"), "does not allow forwarding").await;
    host.api.get(&host.path("/ports")).await.refused(403, "forbidden");
}
