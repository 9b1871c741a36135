//! What viewers see and may do.

use futures_util::SinkExt;
use serde_json::{Value, json};

use crate::support::*;

fn size(screen: &Value) -> (u64, u64) {
    (screen["cols"].as_u64().unwrap(), screen["rows"].as_u64().unwrap())
}

#[tokio::test]
async fn a_viewer_who_joins_inside_a_character_or_sequence_sees_the_same() {
    let server = Server::start().await;
    let script = r"printf 'a\342\202'; read; printf '\254 b\033[3'; read; printf '1mred\033]0;ti'; read; printf 'tle\a\nend'; read";
    let terminal = server.api.machine().await.held_script(script).await;
    let mut viewers = vec![server.api.attach(&terminal, "").await];
    for shown in ["a", "a€ b", "a€ bred", "end"] {
        viewers[0].type_in("\r").await;
        viewers[0].until_line(shown).await;
        viewers.push(server.api.attach(&terminal, "").await);
    }
    for viewer in &mut viewers {
        viewer.until_line("end").await;
        assert_eq!((viewer.screen.lines()[1].as_str(), viewer.screen.title()), ("a€ bred", "title"));
    }
    assert!(viewers.iter().all(|viewer| viewer.screen.snapshot(0) == viewers[0].screen.snapshot(0)));
    let screen = server.api.screen(&terminal).await;
    assert_eq!((&screen["lines"][1], &screen["cursor"]), (&json!("a€ bred"), &json!({ "row": 2, "col": 3 })));
}

#[tokio::test]
async fn a_query_gets_one_answer_however_many_watch() {
    let server = Server::start().await;
    // The dot is typed after the answers, so everything that the queries caused stands before it.
    let script = r#"stty raw; for n in 0 1 3; do printf '\033[H\033[6n\033[c\033]11;?\a\033[2Jasked %s\r\n' $n; IFS= read -r -d .; printf %s "$REPLY" > /got$n; done; echo done"#;
    let machine = server.api.machine().await;
    let terminal = machine.held_script(script).await;
    server.api.type_in(&terminal, "\r").await;
    server.api.wait_for(&terminal, "^asked 0$").await;
    let mut viewers = vec![server.api.attach(&terminal, "").await];
    viewers[0].send(json!({ "type": "colors", "foreground": [1, 2, 3], "background": [0x12, 0x34, 0x56] })).await;
    viewers[0].type_in(".").await;
    viewers[0].until_line("asked 1").await;
    viewers.extend([server.api.attach(&terminal, "").await, server.api.attach(&terminal, "").await]);
    viewers[0].type_in(".").await;
    for viewer in &mut viewers {
        viewer.until_line("asked 3").await;
    }
    viewers[0].type_in(".").await;
    viewers[0].until_line("done").await;

    for (count, colour) in [(0, "rgb:"), (1, "rgb:1212/3434/5656"), (3, "rgb:1212/3434/5656")] {
        let got = machine.sh(&format!("cat /got{count}")).await;
        assert_eq!(
            ["\x1b[1;1R", "\x1b[?", colour, "\x1b["].map(|answer| got.matches(answer).count()),
            [1, 1, 1, 2],
            "{got:?}"
        );
    }
}

#[tokio::test]
async fn modes_and_both_screens_come_back_and_raw_input_arrives() {
    let server = Server::start().await;
    let script = r"seq 100; stty raw; printf '\033[?1;1002;1006;2004;1049h\033[Halternate'; head -c 6 | od -An -tx1 > /got; printf '\033[?1049lback'; read";
    let machine = server.api.machine().await;
    let terminal = machine.held_script(script).await;
    let mut early = server.api.attach(&terminal, "").await;
    early.type_in("\r").await;
    early.until_line("alternate").await;
    let mut late = server.api.attach(&terminal, "").await;
    late.until_line("alternate").await;
    assert!(late.screen.is_alternate() && late.screen.bracketed_paste() && late.screen.application_cursor());
    assert_eq!(late.screen.snapshot(0), early.screen.snapshot(0));

    late.type_in(b"\x1b[M \xe8\xff").await;
    late.until_line("back").await;
    assert!(late.screen.text(0..u64::MAX).join("\r\n").contains(&numbered_lines(100)));
    assert_eq!(machine.sh("cat /got").await, "1b 5b 4d 20 e8 ff");
}

#[tokio::test]
async fn writers_decide_the_size_by_the_rule_and_watchers_never_do() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let terminal = machine.terminal(json!({ "command": ["cat"] })).await;
    let mut owner = api.attach(&terminal, "cols=80&rows=24").await;
    let mut watcher = api.attach(&terminal, "read_only=true&cols=200&rows=60").await;
    watcher.send(json!({ "type": "resize", "cols": 200, "rows": 60 })).await;
    watcher.type_in("sneaked\r").await;
    assert_eq!(watcher.until_message("error").await["code"], "forbidden");
    let screen = api.screen(&terminal).await;
    assert_eq!((size(&screen), &screen["lines"][0]), ((80, 24), &json!("")));

    let mut second = api.attach(&terminal, "cols=100&rows=20").await;
    assert_eq!(size(&api.screen(&terminal).await), (100, 20));
    owner.type_in("x").await;
    owner.sync().await;
    assert_eq!(size(&api.screen(&terminal).await), (80, 24));
    for (rule, expected) in [("smallest", (80, 20)), ("largest", (100, 24))] {
        api.patch(&format!("terminals/{terminal}"), json!({ "size_rule": rule })).await.ok();
        assert_eq!(size(&api.screen(&terminal).await), expected);
    }
    second.send(json!({ "type": "resize", "cols": 5000, "rows": 1 })).await;
    assert_eq!(second.until_message("error").await["code"], "invalid_request");
    second.socket.close(None).await.unwrap();
    watcher.until(|watcher| watcher.count("resize") == 5).await;
    assert_eq!(size(watcher.messages.last().unwrap()), (80, 24));
}

#[tokio::test]
async fn resizes_travel_in_the_stream() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    let terminal = machine.terminal(json!({ "command": ["top", "-d", "0.05"] })).await;
    let (mut writer, mut watcher) =
        (server.api.attach(&terminal, "").await, server.api.attach(&terminal, "read_only=true").await);
    for step in 0..50 {
        let drawn = writer.stream.len();
        writer.send(json!({ "type": "resize", "cols": 60 + step, "rows": 10 + step % 7 })).await;
        writer.until(|writer| writer.count("resize") > step && writer.stream.len() > drawn).await;
        watcher.until(|watcher| watcher.count("resize") > step).await;
    }
    assert_eq!(machine.sh("stty size < /dev/pts/0").await, "10 109");
    writer.type_in("q").await;
    tokio::join!(writer.until_closed(), watcher.until_closed());
    assert_eq!(json!(watcher.screen.lines()), server.api.screen(&terminal).await["lines"]);
    assert_eq!(watcher.screen.snapshot(u64::MAX), writer.screen.snapshot(u64::MAX));
}

#[tokio::test]
async fn wide_text_survives_any_width() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    let terminal = machine
        .held_script("while :; do printf '漢字👨‍👩‍👧é%.0s' {1..300}; printf '\\n%s\\n' $((++n % 10)); read; done")
        .await;
    let mut viewer = server.api.attach(&terminal, "").await;
    for (round, cols) in [80, 79, 33, 7, 3, 2, 1, 81].into_iter().enumerate() {
        viewer.send(json!({ "type": "resize", "cols": cols, "rows": 24 })).await;
        viewer.type_in("\r").await;
        viewer.until_line(&(round + 1).to_string()).await;
    }
    let mut late = server.api.attach(&terminal, "").await;
    late.until_line("8").await;
    viewer.until(|viewer| viewer.offset == late.offset).await;
    assert_eq!((late.screen.lines(), late.screen.cursor()), (viewer.screen.lines(), viewer.screen.cursor()));
    // A host's guest keeps no log.
    if is_on("host") {
        return;
    }
    let folder = server.runtime_dir().join("sandboxes").join(&machine.id);
    let script = if is_embedded() {
        format!("cat '{}/guest.log'", folder.display())
    } else {
        format!("docker logs berth-{} 2>&1", machine.id)
    };
    assert_eq!(String::from_utf8_lossy(&run(&script, b"")), "");
}

#[tokio::test]
async fn a_copy_from_tmux_reaches_only_the_typist_and_never_a_replay() {
    let server = Server::start().await;
    let inner = r#"read; printf '\033]52;c;aGk=\a\033]52;c;?\a'; echo copied; read"#;
    let command = json!({ "command": ["tmux", "set", "-g", "set-clipboard", "on", ";", "new", "bash", "-c", inner] });
    let terminal = server.api.machine().await.terminal(command).await;
    let (mut typist, mut other) = (server.api.attach(&terminal, "").await, server.api.attach(&terminal, "").await);
    typist.until(|typist| typist.screen.lines()[23].starts_with("[0]")).await;
    let offset = typist.offset;
    typist.type_in("\r").await;
    assert_eq!(typist.until_message("clipboard").await["base64"], "aGk=");

    let mut replay = server.api.attach(&terminal, &format!("offset={offset}")).await;
    for viewer in [&mut other, &mut replay] {
        viewer.until(|viewer| String::from_utf8_lossy(&viewer.stream).contains("copied")).await;
        viewer.sync().await;
        assert!(viewer.count("clipboard") == 0 && !String::from_utf8_lossy(&viewer.stream).contains("\x1b]52;"));
    }
}

#[tokio::test]
async fn a_terminal_ends_when_deleted_or_with_its_viewer() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let stubborn = machine.held_script("trap '' HUP; echo deaf; sleep 777").await;
    let mut viewer = api.attach(&stubborn, "").await;
    viewer.type_in("\r").await;
    viewer.until_line("deaf").await;
    api.delete(&format!("terminals/{stubborn}")).await.ok();
    assert_eq!((viewer.until_message("exit").await["code"].clone(), viewer.until_closed().await), (json!(137), 1000));
    eventually("the program is gone", async || machine.sh("pgrep -c sleep || true").await == "0").await;

    let pane = machine.terminal(json!({ "ends_with_viewer": true })).await;
    let mut events = api.events("").await;
    drop(api.attach(&pane, "client=pane").await);
    let mut returned = api.attach(&pane, "client=pane").await;
    // Output is on its way to the viewer as it leaves.
    returned.type_in("yes $((2 + 3))\r").await;
    returned.until_line("5").await;
    SinkExt::close(&mut returned.socket).await.unwrap();
    assert_eq!(events.until_message("terminal.deleted").await["object_id"], pane);
}

#[tokio::test]
async fn terminals_and_viewers_have_limits() {
    let server = Server::start().await;
    let api = &server.api;
    let open = || api.post("machines/limited/terminals", json!({ "command": ["cat"] }));
    api.machine_with(json!({ "name": "limited" })).await.sh("true").await;
    let replies = futures_util::future::join_all((0..66).map(|_| open())).await;
    let (opened, refused): (Vec<_>, Vec<_>) = replies.iter().partition(|reply| reply.status == 201);
    assert_eq!(opened.len(), 64);
    refused[0].refused(409, "limit_reached");
    assert_eq!(api.get("machines/limited/terminals").await.ok()["items"].as_array().unwrap().len(), 64);

    let maximum = rustix::process::getrlimit(rustix::process::Resource::Nofile).maximum;
    rustix::process::setrlimit(
        rustix::process::Resource::Nofile,
        rustix::process::Rlimit { current: maximum, maximum },
    )
    .unwrap();
    let terminal = opened[0].ok()["id"].as_str().unwrap().to_owned();
    let mut viewers = Vec::new();
    for _ in 0..1024 {
        viewers.push(api.attach(&terminal, "").await);
    }
    let one_more = api.request(reqwest::Method::GET, &format!("terminals/{terminal}/attach"));
    Reply::of(Viewer::upgrading(one_more)).await.refused(409, "limit_reached");
    viewers[0].type_in("to all").await;
    viewers[1023].until_line("to all").await;
}
