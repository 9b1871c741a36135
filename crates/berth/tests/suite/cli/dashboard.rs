//! `berth -i`

use super::*;

#[tokio::test]
async fn it_browses_creates_connects_and_deletes() {
    let mut server = Server::start().await;
    let desk = Desk::at(&server);
    assert_eq!(desk.outcome("-i").0, 2);
    desk.open_window();
    desk.enter("modes=$(stty -g); berth -i; echo left $?; [ $modes = $(stty -g) ] && echo clean $((1 + 1))");
    desk.until("No machines yet").await;
    let press = |keys: &str| desk.tmux(&[&["send-keys"], &keys.split(' ').collect::<Vec<_>>()[..]].concat());

    press("n boxx BSpace Tab Tab soon Enter");
    desk.until("Lifetime: write it like").await;
    press("BSpace BSpace BSpace BSpace 3h Enter");
    desk.until("in 2h").await;
    desk.until("running").await;
    assert!(desk.tmux(&["capture-pane", "-pe"]).contains("38;5;2m"));
    press("n box Enter");
    desk.until("already").await;

    // A machine from elsewhere comes in on top, and does not take the choice.
    let other = server.api.machine_with(json!({ "name": "other", "labels": { "team": "blue" } })).await;
    assert!(desk.until("2 of 2").await.contains("> box"));
    press("Up");
    assert!(desk.until("team=blue").await.contains(&other.id));
    press("s");
    desk.until("stopped").await;
    press("s");
    desk.until_gone("stopped").await;
    desk.until_gone("Starting").await;
    press("p");
    desk.until("paused").await;

    press("/ BOX Enter");
    assert!(!desk.until("1 of 2").await.contains("other"));
    for round in ["first", "second"] {
        press("Enter");
        desk.until("root@box").await;
        desk.enter(&format!("echo $HOSTNAME-{round}"));
        desk.until(&format!("\nbox-{round}")).await;
        press("C-]");
        desk.until("1 of 2").await;
    }
    press("Escape");
    desk.until("2 of 2").await;
    desk.tmux(&["resize-window", "-x", "8", "-y", "3"]);
    desk.until_gone("2 of 2").await;
    desk.tmux(&["resize-window", "-x", "120", "-y", "40"]);

    server.kill();
    desk.until("cannot be reached").await;
    server.launch();
    desk.until_gone("cannot be reached").await;
    press("d");
    desk.until("Delete box").await;
    press("n Up d");
    desk.until("Delete other").await;
    press("y");
    desk.until("1 of 1").await;
    assert_eq!(each(&server.api.items("machines").await, "name"), "box");
    press("q");
    assert!(desk.until("clean 2").await.contains("left 0"));
    desk.until_flags("00001").await;

    desk.enter("NO_COLOR=1 berth -i");
    desk.until("1 of 1").await;
    let shown = desk.tmux(&["capture-pane", "-pe"]);
    assert!(!shown.contains("\x1b[32m") && !shown.contains("38;5;"), "{shown:?}");
}
