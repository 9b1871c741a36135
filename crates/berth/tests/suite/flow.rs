//! Floods, pastes, slow viewers and broken links.

use berth_client::{ViewerEvent, ViewerOptions};
use berth_protocol::Id;
use berth_screen::{Output, Screen, Size};
use serde_json::json;

use crate::support::*;

/// About 20 MB.
const MANY: usize = 2_400_000;

fn private_kibibytes(pid: impl std::fmt::Display) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    status.lines().find_map(|line| line.strip_prefix("RssAnon:")?.split_whitespace().next()?.parse().ok()).unwrap()
}

#[tokio::test]
async fn a_large_paste_arrives_whole() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    let text: String = (0..1 << 16).map(|number| format!("line {number:010}\n")).collect();
    let into_cat = machine.script("echo ready; cat > /cat").await;
    let mut viewer = server.api.attach(&into_cat, "").await;
    viewer.until_line("ready").await;
    viewer.type_in(format!("{text}\x04")).await;
    viewer.until_closed().await;
    assert_eq!(machine.sh("sha256sum < /cat").await, format!("{}  -", sha256(&text)));

    let text = &text[..240_000];
    let into_vim = machine
        .terminal(
            json!({ "command": ["vim", "--clean", "-n", "-c", "set noeol nofixeol", "-c", "startinsert", "/vim"] }),
        )
        .await;
    let mut viewer = server.api.attach(&into_vim, "").await;
    viewer.until(|viewer| viewer.screen.bracketed_paste() && viewer.screen.lines()[23].contains("INSERT")).await;
    server
        .api
        .post(&format!("terminals/{into_vim}/input"), json!({ "text": text.replace('\n', "\r"), "paste": true }))
        .await
        .ok();
    viewer.type_in("\x1b:wq\r").await;
    viewer.until_closed().await;
    assert_eq!(machine.sh("sha256sum < /vim").await, format!("{}  -", sha256(text)));
}

#[tokio::test]
async fn a_stuck_viewer_holds_nobody_back_and_is_redrawn() {
    let server = Server::start().await;
    let terminal = server.api.machine().await.held_script(&format!("seq {MANY}; printf end; read")).await;
    let (mut fast, mut stuck) = (server.api.attach(&terminal, "").await, server.api.attach(&terminal, "").await);
    fast.type_in("\r").await;
    fast.until(|fast| fast.stream.ends_with(b"end")).await;
    assert!(fast.count("gap") == 0 && fast.stream == format!("{}end", numbered_lines(MANY)).as_bytes());

    stuck.until_line("end").await;
    assert!(stuck.of_type("gap").next().unwrap()["missed_bytes"].as_u64() > Some(1 << 20));
    assert_eq!((stuck.screen.lines(), stuck.offset), (fast.screen.lines(), fast.offset));
}

#[tokio::test]
async fn a_program_runs_free_with_no_viewer_or_a_silent_one_and_memory_stays_flat() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    for is_watched in [false, true] {
        let script = "yes 0123456789012345678901234567890123456789 | head -c 50000000; printf '\\n\\033]0;'; head -c 20000000 /dev/zero | tr '\\0' x; printf '\\a\\nend'";
        let terminal = machine.held_script(script).await;
        let _silent = if is_watched { Some(server.api.attach(&terminal, "").await) } else { None };
        let before = private_kibibytes(server.pid());
        server.api.type_in(&terminal, "\r").await;
        assert_eq!(server.api.wait(&terminal, json!({})).await["screen"]["lines"][23], "end");
        assert!(private_kibibytes(server.pid()) < before + 16_000);
    }
    assert!(private_kibibytes(machine.guest_pid(&server).unwrap()) < 20_000);
}

#[tokio::test]
async fn a_slow_viewer_sets_the_pace_so_little_stands_before_the_prompt() {
    let server = Server::start().await;
    let terminal = server.api.machine().await.held_script("trap 'echo stopped; read' INT; yes").await;
    let mut viewer = server.api.attach(&terminal, "").await;
    viewer.type_in("\r").await;
    // The ticks make a reader of about 1 MB/s; nothing is asserted about time.
    let mut ticks = tokio::time::interval(std::time::Duration::from_millis(10));
    for step in 1..=150 {
        ticks.tick().await;
        viewer.until(|viewer| viewer.stream.len() >= step * 10_000).await;
    }
    let before = viewer.stream.len();
    viewer.type_in("\x03").await;
    viewer.until(|viewer| viewer.stream.ends_with(b"stopped\r\n")).await;
    assert!(viewer.count("gap") == 0 && viewer.stream.len() - before < 400_000, "{}", viewer.stream.len() - before);
}

#[tokio::test]
async fn viewers_that_come_and_reset_leave_the_first_stream_whole_and_nothing_behind() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    let terminal = machine.held_script("until [ -e /stop ]; do seq 2000; done; printf end; read").await;
    let (mut first, proxy) = (server.api.attach(&terminal, "").await, Proxy::to(&server.address).await);
    let descriptors = |pid: String| std::fs::read_dir(format!("/proc/{pid}/fd")).map(|entries| entries.count());
    let guest = machine.guest_pid(&server).unwrap();
    first.sync().await;
    let baseline = (descriptors(guest.to_string()).ok(), descriptors(server.pid().to_string()).unwrap());
    first.type_in("\r").await;
    let come_and_go = async {
        for _ in 0..200 {
            let _second = server.api.at(&proxy.url).attach(&terminal, "history=100").await;
            proxy.reset();
        }
        machine.sh("touch /stop").await;
    };
    tokio::join!(come_and_go, first.until(|first| first.stream.ends_with(b"end")));
    let round = numbered_lines(2000);
    assert!(first.stream.strip_suffix(b"end").unwrap().chunks(round.len()).all(|chunk| chunk == round.as_bytes()));
    eventually("the guest is back at its baseline", async || descriptors(guest.to_string()).ok() <= baseline.0).await;
    // The pools of database and HTTP connections may have grown.
    eventually("so is the server", async || descriptors(server.pid().to_string()).unwrap() < baseline.1 + 25).await;
}

#[tokio::test]
async fn a_thousand_cycles_return_to_the_baseline() {
    let server = Server::start().await;
    let (machine, proxy) = (server.api.machine().await, Proxy::to(&server.address).await);
    let inside = "ls /dev/pts; wc -l < /proc/mounts; ps -e --no-headers | wc -l";
    let (before, guest) = (machine.sh(inside).await, machine.guest_pid(&server).unwrap());
    let count = |pid: String, what: &str| std::fs::read_dir(format!("/proc/{pid}/{what}")).map_or(0, Iterator::count);
    let baseline = (count(guest.to_string(), "fd"), count(server.pid().to_string(), "fd"));
    for cycle in 0..1000 {
        let terminal = machine.terminal(json!({ "command": ["cat"] })).await;
        let mut viewer = server.api.at(&proxy.url).attach(&terminal, "").await;
        if cycle % 2 == 0 {
            proxy.reset();
        } else {
            viewer.socket.close(None).await.unwrap();
        }
        server.api.delete(&format!("terminals/{terminal}")).await.ok();
    }
    eventually("the machine is as it was", async || machine.sh(inside).await == before).await;
    eventually("so is the guest", async || count(guest.to_string(), "fd") <= baseline.0).await;
    // The pools of database and HTTP connections may have grown.
    eventually("and the server", async || count(server.pid().to_string(), "fd") < baseline.1 + 25).await;
    assert_eq!(server.api.get(&machine.path("/activity")).await.ok()["viewers"], json!([]));
}

#[tokio::test]
async fn the_last_line_comes_before_the_status_and_the_close() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    let expected = numbered_lines(100_000);
    // A viewer that attaches late may get the start as a snapshot, so only the end is compared.
    for _ in 0..200 {
        let mut viewer = server.api.attach(&machine.script("seq 100000; exit 3").await, "history=0").await;
        assert_eq!(
            (viewer.until_closed().await, viewer.messages.last()),
            (1000, Some(&json!({ "type": "exit", "code": 3 })))
        );
        assert!(expected.as_bytes().ends_with(&viewer.stream) && viewer.screen.lines()[22] == "100000");
    }
    for script in ["sleep 600 & exit", "trap '' HUP; yes & exit"] {
        assert_eq!(server.api.attach(&machine.script(script).await, "").await.until_message("exit").await["code"], 0);
    }
    let kept = async || server.api.get(&machine.path("/terminals")).await.ok()["items"].as_array().unwrap().len();
    eventually("only the last exited terminals are kept", async || kept().await == 64).await;
    assert_eq!(machine.sh("ls /dev/pts").await, "ptmx");
}

#[tokio::test]
async fn output_resumes_by_offset_and_input_by_number() {
    let server = Server::start().await;
    let terminal = server.api.machine().await.held_script("cat").await;
    let mut first = server.api.attach(&terminal, "client=a&acks=true").await;
    first.type_in("\rone\r").await;
    first.until_line("one").await;
    assert_eq!(first.until_message("input_ack").await["offset"], 5);
    let offset = first.offset;
    first.type_in("two\r").await;
    first.send(json!({ "type": "resize", "cols": 50, "rows": 10 })).await;
    first.until(|first| first.count("resize") == 1 && first.stream.ends_with(b"two\r\n")).await;

    let mut second = server.api.attach(&terminal, &format!("client=a&offset={offset}&input_offset=5")).await;
    second.until(|second| second.count("resize") == 1 && second.stream == b"two\r\n").await;
    assert_eq!(
        (&second.messages[0], second.count("snapshot")),
        (&json!({ "type": "attached", "input_offset": 9, "read_only": false }), 0)
    );
    assert_ne!(first.until_closed().await, 1000);
    let mut lost = server.api.attach(&terminal, "offset=18446744073709551615").await;
    lost.until_line("two").await;
    assert_eq!(lost.count("gap"), 1);
}

#[tokio::test]
async fn the_sdk_loses_and_doubles_nothing_over_a_link_that_keeps_failing() {
    let server = Server::start().await;
    let terminal = Id::stored(server.api.machine().await.held_script("cat").await);
    let proxy = Proxy::to(&server.address).await;
    let (input, mut viewer) =
        server.api.at(&proxy.url).sdk().attach(&terminal, ViewerOptions::default()).await.unwrap();
    let (mut output, mut reconnects, mut random) = (Vec::new(), 0, fastrand::Rng::with_seed(4));
    input.write("\r").await.unwrap();
    for round in 0..30 {
        for number in 1..=20 {
            input.write(format!("{}\r", round * 20 + number)).await.unwrap();
            if random.u8(..10) == 0 {
                tokio::task::yield_now().await;
                proxy.reset();
            }
        }
        while !output.ends_with(format!("\n{}\r\n", round * 20 + 20).as_bytes()) {
            match patiently(viewer.next()).await.unwrap().unwrap() {
                ViewerEvent::Output(bytes) => output.extend(bytes),
                event => reconnects += usize::from(event == ViewerEvent::Reconnected),
            }
        }
        if round == 28 {
            proxy.go_silent();
        }
    }
    let mut screen = Screen::new(Size { cols: 80, rows: 24 });
    screen.feed(&output, &mut Output::default());
    assert_eq!(screen.text(0..u64::MAX).join("\r\n"), format!("ready\r\n{}", numbered_lines(600)));
    assert!(reconnects >= 10, "{reconnects}");
}

#[tokio::test]
async fn the_sdk_fetches_the_history_that_a_gap_left_out() {
    let server = Server::start().await;
    let terminal = server.api.machine().await.held_script("seq -f '%060g' 40000; printf end; read").await;
    let (input, mut viewer) =
        server.api.sdk().attach(&Id::stored(terminal.clone()), ViewerOptions::default()).await.unwrap();
    server.api.type_in(&terminal, "\r").await;
    server.api.wait(&terminal, json!({ "pattern": "^end$" })).await;

    let mut screen = Screen::new(Size { cols: 80, rows: 24 });
    // The lines around the gap may come twice.
    let has_all = |screen: &Screen| {
        let mut lines = screen.text(0..u64::MAX).into_iter();
        (1..=40_000).all(|number| lines.any(|line| line.parse() == Ok(number)))
    };
    while screen.lines()[23] != "end" || !has_all(&screen) {
        if let ViewerEvent::Output(bytes) = patiently(viewer.next()).await.unwrap().unwrap() {
            screen.feed(&bytes, &mut Output::default());
        }
    }
    input.leave().await;
}
