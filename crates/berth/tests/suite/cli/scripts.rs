//! What scripts rely on: JSON, exit codes, events and terminals.

use super::*;

#[tokio::test]
async fn everything_that_lists_shows_or_creates_prints_json() {
    let server = Server::start().await;
    let desk = Desk::at(&server);
    for (line, pointer, expected) in [
        ("create --name box", "/state", "running"),
        ("set box --label a=b", "/labels/a", "b"),
        ("fork box --name twin", "/name", "twin"),
        ("stop twin", "/0/state", "stopped"),
        ("snapshot create box kept", "/name", "kept"),
        ("terminal open box --name main", "/name", "main"),
        ("share box", "/role", "viewer"),
        ("recording start box", "/machine_name", "box"),
        ("exec box --detach -- true", "/program", "true"),
        ("token create ci", "/name", "ci"),
        ("group create team", "/name", "team"),
        ("role create helper", "/name", "helper"),
        ("user invite new@example.com", "/email", "new@example.com"),
        ("allow add 127.0.0.0/8", "/range", "127.0.0.0/8"),
        ("quota set --org max_hosts=unlimited", "/max_hosts", "unlimited"),
        ("agents join", "/kind", "host"),
        ("api PATCH machines/twin {\"name\":\"renamed\"}", "/name", "renamed"),
        ("api get /api/v1/machines?label=a%3Db&limit=1", "/items/0/name", "renamed"),
    ] {
        assert_eq!(desk.json(line).pointer(pointer).unwrap_or(&Value::Null), expected, "{line}");
    }
    let groups = "image snapshot volume secret terminal shares recording recording-policy limit-policy ssh-key agents node \
        token logins user account group role org allow provider setting plan audit context";
    let others =
        ["ls", "job ls box", "port ls box", "access ls box", "host access", "quota show", "usage", "audit export"];
    for line in groups.split(' ').map(|group| format!("{group} ls")).chain(others.map(Into::into)) {
        assert!(desk.json(&line).is_array(), "{line}");
    }
    for line in
        ["status box", "whoami", "info", "org show", "licence show", "licence keygen", "audit verify", "node why box"]
    {
        assert!(desk.json(line).is_object(), "{line}");
    }
}

#[tokio::test]
async fn exit_codes_tell_failures_apart() {
    let mut server = Server::start().await;
    let desk = Desk::at(&server);
    let reader = server.api.with_new_token(json!({ "scopes": ["machines:read"] })).await.token;
    for (line, code) in [
        ("create --name box", 0),
        ("create --frobnicate", 2),
        ("create --name no/slashes", 2),
        ("ls --token wrong", 3),
        (&format!("rm box --token {reader}"), 3),
        ("status typo", 4),
        ("pause typo box", 4),
        ("terminal screen box", 4),
        ("create --name box", 5),
        (&format!("quota set --user {EMAIL} max_running_machines=1"), 0),
        ("create", 6),
        ("create --dry-run", 6),
        ("job wait box typo", 255),
    ] {
        assert_eq!(desk.outcome(line).0, code, "{line}");
    }
    let (_, output, errors) = desk.outcome("rm typo --json");
    let problem: Value = serde_json::from_str(&errors).unwrap();
    assert!(output.is_empty() && problem["code"] == "not_found" && text(&problem["detail"]).starts_with("typo: "));
    server.kill();
    assert_eq!(desk.outcome("ls").0, 7);
}

#[tokio::test]
async fn text_from_elsewhere_cannot_act_on_the_terminal() {
    let server = Server::start().await;
    let desk = Desk::at(&server);
    let value = "a\x1b]2;taken\x07\u{9b}2J\x7f\nb";
    server.api.machine_with(json!({ "name": "box", "env": { "A": value } })).await;
    assert_eq!(desk.json("ls")[0]["env"]["A"], value);
    let setting = desk.run(&["setting", "set", "recordings.secret_patterns", "x\x1bc\u{9b}shown"], b"");
    for output in [
        desk.run(&["ls", "--json"], b""),
        desk.run(&["rm", value], b""),
        desk.run(&["rm", value, "--json"], b""),
        setting,
    ] {
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!said.is_empty() && !said.contains(|c: char| c.is_control() && c != '\n'), "{said:?}");
    }
    let export = "audit export --type settings.changed";
    assert!(desk.outcome(export).1.contains("\u{9b}shown"));
    desk.open_window();
    desk.enter(&format!("berth {export}"));
    eventually("it is shown", async || desk.tmux(&["capture-pane", "-pJ"]).contains("\u{FFFD}shown")).await;
}

#[tokio::test]
async fn a_terminal_is_driven_without_attaching() {
    let server = Server::start().await;
    let desk = Desk::at(&server);
    desk.says("create --name box", "");
    let id = desk.says("terminal open box --name main -e A=5 -- bash", "");
    let send =
        |words: &[&str]| assert!(desk.run(&[&["terminal", "send", "box"], words].concat(), b"").status.success());
    desk.says("terminal wait box root@box", "");
    send(&["seq 100; (exit $A)"]);
    assert_eq!(desk.outcome("terminal wait box").0, 5);
    assert!(!desk.says("terminal screen box", "").contains(" 9 10 "));
    assert!(desk.says("terminal screen box --lines 200", "").contains(" 9 10 "));
    send(&["echo $((6 * 7))0; sleep 99", "--no-enter"]);
    assert_eq!(desk.outcome("terminal wait box ^420 --timeout 1s").0, 124);
    send(&["--key", "Enter"]);
    assert_eq!(desk.says("terminal wait box ^420 --terminal main", ""), "420");
    assert_eq!(desk.outcome("terminal send box --key Hyper").0, 2);
    assert!(
        desk.says("terminal ls", "").contains("box main running") && desk.says("terminal ls box", "").ends_with(&id)
    );
    desk.says("terminal close box", "");
    assert_eq!(desk.json("terminal ls box"), json!([]));
}

#[tokio::test]
async fn events_are_followed_across_a_restart() {
    let mut server = Server::start().await;
    let (machine, other) = (server.api.machine().await, server.api.machine().await);
    let laptop = Laptop::new(&machine);
    let mut following = laptop.start("exec berth events $M --type machine.updated --json");
    following.until("Waiting").await;
    other.change(json!({ "name": "unwanted" })).await;
    machine.sh("true").await;
    machine.change(json!({ "name": "before" })).await;
    let name = |line: String| text(&serde_json::from_str::<Value>(&line).unwrap()["data"]["name"]);
    assert_eq!(name(following.until("{").await), "before");
    server.kill();
    following.until("reconnecting").await;
    server.launch();
    server.api.patch(&machine.path(""), json!({ "name": "after" })).await.ok();
    assert_eq!(name(following.until("{").await), "after");
}
