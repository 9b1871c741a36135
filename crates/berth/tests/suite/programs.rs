//! Driving a terminal over plain HTTP, and shell integration.

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn each_shell_reports_its_commands_and_still_reads_the_users_files() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let files = r#"mkdir -p '/a b%20é' ~/.config/fish
        echo 'PROMPT_COMMAND="PS1=\"own> \""; greet() { echo hello; }' > ~/.bashrc
        echo 'PS1="own> "; greet() { echo hello; }' > ~/.zshrc
        echo 'function greet; echo hello; end' > ~/.config/fish/config.fish"#;
    machine.sh(files).await;
    let fingerprint = "sha256sum ~/.bashrc ~/.zshrc ~/.profile ~/.config/fish/config.fish; ls -A /dev/shm";
    let before = machine.sh(fingerprint).await;

    for command in [json!(null), json!(["zsh"]), json!(["/usr/bin/fish"])] {
        let terminal = machine.terminal(json!({ "command": command })).await;
        api.wait_for(&terminal, "[>#]$").await;
        let run = async |line: &str| {
            api.type_in(&terminal, &format!("{line}\r")).await;
            api.wait(&terminal, json!({ "command_end": true })).await["command"].clone()
        };
        assert_eq!(run("cd '/a b%20é'").await["cwd"], "/root", "{command}");
        let line = format!("greet; sh -c 'exit 5' {}", "ü".repeat(90));
        let ended = run(&line).await;
        assert_eq!(
            (&ended["text"], &ended["exit_code"], &ended["cwd"]),
            (&json!(line), &json!(5), &json!("/a b%20é")),
            "{command}"
        );
        assert!(ended["duration_ms"].is_u64());
        let output =
            api.get(&format!("terminals/{terminal}/history?from_line={}&limit=1", ended["from_line"])).await.ok();
        assert_eq!(output["lines"], json!(["hello"]), "{command}");
        assert_eq!(api.get(&format!("terminals/{terminal}/commands")).await.ok()["items"][1], ended);
        assert_eq!(run("env | grep -E 'BERTH|ZDOTDIR'").await["exit_code"], 1, "{command}");
    }
    assert_eq!(machine.sh(fingerprint).await, before);
}

#[tokio::test]
async fn a_program_can_wait_and_page_through_history() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let terminal = machine.held_script("seq 60000; read; exit 9").await;
    let timed_out =
        api.post(&format!("terminals/{terminal}/wait"), json!({ "pattern": "never", "timeout_seconds": 0 })).await;
    assert_eq!(timed_out.ok()["reason"], "timeout");
    api.type_in(&terminal, "\r").await;
    assert_eq!(api.wait_for(&terminal, "^3141[0-9]$").await, "31410");
    api.wait_for(&terminal, "^60000$").await;
    assert_eq!(api.wait(&terminal, json!({ "quiet_ms": 50, "pattern": "^31410$" })).await["reason"], "quiet");

    let (mut lines, mut from) = (Vec::new(), json!(0));
    while from.is_u64() {
        let page = api.get(&format!("terminals/{terminal}/history?from_line={from}&limit=10000")).await.ok();
        lines.extend(page["lines"].as_array().unwrap().iter().map(|line| line.as_str().unwrap().to_owned()));
        from = page["next_line"].clone();
    }
    assert!(lines.len() == 50_024 && numbered_lines(60_000).ends_with(&lines.join("\r\n")));
    assert_eq!(api.get(&format!("terminals/{terminal}/history?limit=2")).await.ok()["lines"], json!(["60000", ""]));

    api.type_in(&terminal, "\r").await;
    let ended = api.wait(&terminal, json!({ "pattern": "never" })).await;
    assert_eq!((&ended["reason"], &ended["screen"]["exit_code"]), (&json!("exit"), &json!(9)));
    api.post(&format!("terminals/{terminal}/input"), json!({ "text": "x" })).await.refused(409, "terminal_ended");
}
