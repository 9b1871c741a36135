//! `berth run`

use rustix::process::{Pid, Signal, kill_process};

use super::*;

/// Has the images `one` and `two`, which hold their number in /number.
async fn with_images() -> (Server, Desk) {
    let server = Server::start().await;
    for (name, number) in [("one", "1"), ("two", "2")] {
        let image = Image::busybox().with(Layer::new().file("number", number));
        server.api.import(&format!("name={name}"), image.oci_archive()).await.ok();
    }
    let desk = Desk::at(&server);
    (server, desk)
}

fn run(desk: &Desk, flags: &str, script: &str) -> Command {
    let mut command = desk.berth(&["run", "--image", "one", "--image", "two", "--network", "none"]);
    command.args(flags.split_whitespace()).args(["--", "sh", "-c", script]).current_dir(desk.home.path());
    command
}

#[tokio::test]
async fn it_copies_runs_sums_up_and_cleans_up() {
    let (server, desk) = with_images().await;
    std::fs::create_dir(desk.home.path().join("src")).unwrap();
    std::fs::write(desk.home.path().join("src/word"), "copied").unwrap();
    std::fs::write(desk.home.path().join("check"), r"cat src/word; echo ' '$A $PWD; printf '\033[2Jno end' >&2")
        .unwrap();
    let output = run(&desk, "--copy src --copy check --cwd /a/b -e A=b", ". ./check; exit $(($(cat /number) - 1))")
        .output()
        .unwrap();
    let (stdout, stderr) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
    assert!(stdout.contains("one | copied b /a/b\n") && stdout.contains("two | copied b /a/b\n"), "{stdout}{stderr}");
    assert!(stderr.contains("two | \u{FFFD}[2Jno end\n") && !stdout.contains('\x1b'), "{stderr}");
    let summary: Vec<_> = stdout.lines().skip(3).collect();
    assert!(summary[0].starts_with("one") && summary[0].ends_with("passed") && summary[1].ends_with("failed with 1"));
    assert_eq!((output.status.code(), server.api.items("machines").await.len()), (Some(1), 0));

    assert!(run(&desk, "--copy src/. --parallel 1", "cat word; cat").output().unwrap().status.success());
    let output =
        run(&desk, "--json --keep-failed --timeout 1s", "echo noise; grep -q 1 /number || sleep 99").output().unwrap();
    let reports: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!([each(&reports, "passed"), each(&reports, "timed_out")], ["true false", "false true"]);
    let left = server.api.items("machines").await;
    assert_eq!(format!("null {}", each(&left, "name")), each(&reports, "kept"));
    assert!(left[0]["expires_at"].is_string());

    let registry = Registry::start(Guard::Open).await;
    let output = run(&desk, &format!("--keep-failed --image {}/none", registry.address), "true").output().unwrap();
    let stdout = String::from_utf8(output.stdout).unwrap();
    assert!(
        output.status.code() == Some(1) && stdout.matches("passed").count() == 2 && stdout.contains("has no image"),
        "{stdout}"
    );
    assert_eq!(run(&desk, "--token wrong", "true").output().unwrap().status.code(), Some(3));
    assert!(
        String::from_utf8_lossy(&run(&desk, "--copy typo", "true").output().unwrap().stderr)
            .contains("cannot copy typo")
    );
    assert_eq!(server.api.items("machines").await.len(), 1);
}

#[tokio::test]
async fn it_cleans_up_when_it_is_interrupted_or_its_reader_leaves() {
    let (server, desk) = with_images().await;
    for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let mut running = run(&desk, "--keep-failed", "echo started; sleep 999").spawn().unwrap();
        let mut lines = BufReader::new(running.stdout.take().unwrap()).lines().map(Result::unwrap);
        // Neither ends, so both run at once.
        assert!(lines.by_ref().take(2).all(|line| line.ends_with("started")));
        assert_eq!(server.api.items("machines").await.len(), 2);
        kill_process(Pid::from_child(&running), signal).unwrap();
        assert_eq!(lines.filter(|line| line.ends_with("interrupted")).count(), 2);
        assert_eq!((running.wait().unwrap().code(), server.api.items("machines").await.len()), (Some(code), 0));
    }
    let mut endless = run(&desk, "", "yes").spawn().unwrap();
    drop(endless.stdout.take());
    assert_eq!((endless.wait().unwrap().code(), server.api.items("machines").await.len()), (Some(1), 0));

    desk.open_window();
    desk.enter("berth run --image one --image two -- sh -c 'echo $((6 * 7)); sleep 999'");
    desk.until("one | 42").await;
    assert!(desk.tmux(&["capture-pane", "-pe"]).contains("\x1b[36mone |"));
    desk.tmux(&["send-keys", "C-c"]);
    desk.until("interrupted").await;
    desk.enter("clear; NO_COLOR=1 berth run --image one -- sh -c 'echo $((7 * 8)); sleep 999'");
    desk.until("one | 56").await;
    assert!(!desk.tmux(&["capture-pane", "-pe"]).contains('\x1b'));
    desk.tmux(&["kill-server"]);
    eventually("a hang-up cleans up", async || server.api.items("machines").await.is_empty()).await;
}
