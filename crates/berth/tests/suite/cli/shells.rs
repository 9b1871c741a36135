//! Completions in real shells, and pages in the real `man`.

use super::*;

#[tokio::test]
async fn shells_complete_commands_machines_and_contexts() {
    let (server, desk) = (Server::start().await, Desk::new());
    server.api.machine_with(json!({ "name": "zebra-crossing" })).await;
    desk.says(&format!("login --context faraway --url {} --email {EMAIL}", server.url()), PASSWORD);
    std::fs::write(desk.home.path().join("nearby-file"), "").unwrap();
    // With these there, fish does not index all man pages in the background.
    for folder in [".local/share/fish", ".cache/fish"] {
        std::fs::create_dir_all(desk.home.path().join(folder).join("generated_completions")).unwrap();
    }
    let by_url = format!("berth stop --url {} z", server.url());
    for (shell, set_up) in [
        ("bash --norc", "source <(berth completions bash)"),
        ("zsh -f", "autoload compinit; compinit -u; source <(berth completions zsh)"),
        ("fish --no-config", "berth completions fish | source; set fish_autosuggestion_enabled 0"),
    ] {
        desk.tmux(&[&["new", "-d", "-x", "150", "env"], &shell.split(' ').collect::<Vec<_>>()[..]].concat());
        desk.enter(&format!("cd; {set_up}; echo re''ady"));
        desk.until("ready").await;
        for (typed, rest) in [
            ("berth conn", "ect"),
            ("berth connect z", "ebra-crossing"),
            ("berth snapshot create z", "ebra-crossing"),
            ("berth run --keep", "-failed"),
            ("berth ls --context f", "araway"),
            ("berth rm --context faraway other z", "ebra-crossing"),
            (&by_url, "ebra-crossing"),
            ("berth cp near", "by-file"),
            ("berth cp -r x z", "ebra-crossing:"),
        ] {
            desk.tmux(&["send-keys", "C-u"]);
            desk.tmux(&["send-keys", "-l", &format!("{typed}\t")]);
            desk.until(&format!("{typed}{rest}")).await;
        }
    }
}

#[test]
fn man_shows_a_page_for_each_command() {
    let desk = Desk::new();
    let folder = desk.home.path().join("man");
    desk.says(&format!("man --into {}/man1", folder.display()), "");
    let page = |name: &str| {
        let output = Command::new("man")
            .env("MANWIDTH", "200")
            .args(["--warnings", "-M"])
            .arg(&folder)
            .arg(name)
            .output()
            .unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{name}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    let top = page("berth");
    assert!(top.contains("4 not found") && top.contains("berth-run(1)"), "{top}");
    assert!(["--keep-failed", "BERTH_IMAGE", "--json"].iter().all(|words| page("berth-run").contains(words)));
    assert!(page("berth-snapshot-restore").contains("Replace a sandbox"));
    let written = std::fs::read_to_string(folder.join("man1/berth-snapshot-restore.1")).unwrap();
    assert_eq!(desk.outcome("man snapshot restore").1, written);
    assert_eq!(desk.outcome("man typo").0, 4);
}
