//! What gets into a recording, and what must not.

use serde_json::{Value, json};

use crate::support::*;

async fn recorded(machine: &Machine, script: &str) -> (String, String) {
    let script = format!("stty -echo; echo ready; read; {script}");
    let terminal = machine.terminal(json!({ "command": ["bash", "-c", script], "record": true })).await;
    machine.api.wait_for(&terminal, "^ready$").await;
    (machine.api.recording_of(&terminal).await, terminal)
}

async fn moments(api: &Api, recording: &str) -> Vec<Value> {
    let (mut all, mut next) = (Vec::new(), json!(0));
    while !next.is_null() {
        let mut part = api.get(&format!("{recording}/part?from={next}")).await.ok();
        all.append(part["moments"].as_array_mut().unwrap());
        next = part["next"].take();
    }
    all
}

#[tokio::test]
async fn it_has_output_sizes_commands_and_people_and_is_found() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let terminal = machine.terminal(json!({ "cols": 100, "rows": 30 })).await;
    let mut viewer = api.attach(&terminal, "").await;
    viewer.type_in("seq 100 | sed s/^/old/\r").await;
    viewer.until_line("old100").await;
    let started = api.post(&format!("terminals/{terminal}/recording/start"), json!({})).await.ok();
    let recording = format!("recordings/{}", text(&started["id"]));
    assert_eq!(viewer.until_message("recording").await["is_on"], true);
    api.post(&format!("terminals/{terminal}/recording/start"), json!({})).await.refused(409, "in_use");
    api.delete(&recording).await.refused(409, "in_use");

    let mut guest = api
        .stranger()
        .join(&api.share(&terminal, json!({ "role": "writer" })).await, "Ada")
        .await
        .0
        .attach(&terminal, "")
        .await;
    assert_eq!(guest.until_message("recording").await["is_on"], true);
    api.post(&format!("terminals/{terminal}/resize"), json!({ "cols": 90, "rows": 20 })).await.ok();
    guest.type_in("printf '\\342\\202'; sleep 0.2; printf '\\254 Größe\\n'; (exit 3)\r").await;
    guest.until(|guest| guest.of_type("command").any(|command| command["exit_code"] == 3)).await;
    let output = api.cast(&recording, "o").await;
    assert!(output.contains("€ Größe") && output.contains("old100") && !output.contains("old50"), "{output}");
    let found = api.items(&format!("recordings?terminal_id={terminal}&q=SLEEP+0.2;+pri")).await;
    assert!(found[0]["hits"].as_array().unwrap().iter().any(|hit| hit["is_command"] == true), "{found:?}");

    api.post(&format!("terminals/{terminal}/recording/stop"), json!({})).await.ok();
    viewer.until(|viewer| viewer.of_type("recording").any(|message| message["is_on"] == false)).await;
    assert_eq!(api.get(&format!("terminals/{terminal}")).await.ok()["recording_id"], Value::Null);
    assert!(api.get(&format!("{recording}/cast")).await.text().starts_with(r#"{"version":2,"width":100,"height":30,"#));
    assert_eq!((api.cast(&recording, "r").await.as_str(), api.cast(&recording, "i").await.as_str()), ("90x20", ""));
    let commands = api.get(&format!("{recording}/playback")).await.ok()["commands"].take();
    assert!(text(&commands[0]["text"]).ends_with("(exit 3)") && commands[0]["exit_code"] == 3, "{commands}");
    let all = moments(api, &recording).await;
    let of =
        |kind: &str, field| each(&Vec::from_iter(all.iter().filter(|moment| moment["type"] == kind).cloned()), field);
    assert_eq!([of("joined", "name"), of("input", "by")], [format!("{EMAIL} Ada (guest)"), "Ada (guest)".into()]);
    let kinds = each(&api.items(&format!("events?object_id={}", text(&started["id"]))).await, "type");
    for kind in ["started", "stopped", "ended", "viewed", "downloaded"] {
        assert!(kinds.contains(&format!("recording.{kind}")), "{kinds}");
    }
}

#[tokio::test]
async fn the_first_command_on_an_open_terminal_has_its_text() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let terminal = machine.terminal(json!({})).await;
    api.type_in(&terminal, "PS1='ready> '\r").await;
    api.wait_for(&terminal, "^ready>").await;
    // Its echo shows that the prompt's marks have passed.
    api.type_in(&terminal, "exit").await;
    api.wait_for(&terminal, "^ready> exit").await;
    api.post(&format!("terminals/{terminal}/recording/start"), json!({})).await.ok();
    let recording = api.recording_of(&terminal).await;
    api.type_in(&terminal, " 3\r").await;
    api.until_ended(&recording).await;
    assert_eq!(api.get(&format!("{recording}/playback")).await.ok()["commands"][0]["text"], "exit 3");
}

#[tokio::test]
async fn it_is_whole_although_the_server_dies_and_viewers_come_and_go() {
    let mut server = Server::start().await;
    let machine = server.api.machine().await;
    let folder = machine.sh("mktemp -d").await;
    let script = format!("seq 200000; until [ -e {folder}/go ]; do sleep 0.02; done; seq 200001 400000; exit 4");
    let (recording, terminal) = recorded(&machine, &script).await;
    server.api.type_in(&terminal, "\r").await;
    for _ in 0..20 {
        drop(server.api.attach(&terminal, "").await);
    }
    machine.sh(&format!("touch {folder}/go")).await;
    for _ in 0..2 {
        server.kill();
        server.launch();
    }
    let ended = server.api.until_ended(&recording).await;
    assert_eq!((&ended["has_gaps"], &ended["exit_code"]), (&json!(false), &json!(4)));
    assert!(server.api.cast(&recording, "o").await == format!("ready\r\n{}", numbered_lines(400_000)));
    assert!(ended["stored_bytes"].as_u64().unwrap() * 2 < ended["output_bytes"].as_u64().unwrap());
    let last = server.api.get(&format!("{recording}/part?at_ms={}", ended["duration_ms"])).await.ok();
    assert!(last["next"].is_null() && !text(&last["keyframe"]).contains("ready"));
}

#[tokio::test]
async fn a_full_spool_holds_a_mandatory_terminal_and_leaves_a_gap_in_an_optional_one() {
    const FLOOD: &str = "head -c 12000000 /dev/zero | tr '\\0' x";
    let mut server = Server::start().await;
    let machine = server.api.machine().await;
    let folder = machine.sh("mktemp -d").await;
    let optional = format!(
        "until [ -e {folder}/go ]; do sleep 0.02; done; {FLOOD}; echo; echo after; touch {folder}/optional; cat"
    );
    let (with_gap, first) = recorded(&machine, &optional).await;
    server.api.post("recording-policies", json!({ "name": "all", "mode": "mandatory" })).await.ok();
    let (whole, second) = recorded(
        &machine,
        &format!("until [ -e {folder}/go ]; do sleep 0.02; done; {FLOOD}; touch {folder}/mandatory"),
    )
    .await;
    let policy = text(&server.api.items("recording-policies").await[0]["id"]);
    server.api.delete(&format!("recording-policies/{policy}")).await.ok();
    for terminal in [&first, &second] {
        server.api.type_in(terminal, "\r").await;
    }
    let inside = format!("/proc/{}/root{folder}", machine.guest_pid(&server).unwrap().as_raw_nonzero());
    server.kill();
    std::fs::write(format!("{inside}/go"), "").unwrap();
    eventually("the optional one runs on", async || std::fs::exists(format!("{inside}/optional")).unwrap()).await;
    assert!(!std::fs::exists(format!("{inside}/mandatory")).unwrap());

    server.launch();
    assert_eq!(server.api.until_ended(&whole).await["has_gaps"], false);
    assert_eq!(server.api.cast(&whole, "o").await.matches('x').count(), 12_000_000);
    eventually("the screen is recorded anew", async || {
        server.api.get(&format!("{with_gap}/text")).await.text().contains("\nafter\n")
    })
    .await;
    assert_eq!(server.api.get(&with_gap).await.ok()["has_gaps"], true);
    assert!(server.api.cast(&with_gap, "m").await.contains("bytes of output are missing"));
}

#[tokio::test]
async fn secrets_reach_no_store_export_index_or_log() {
    let server = Server::start().await;
    let api = &server.api;
    let token = format!("ghp_{}", "Zq7".repeat(12));
    let secrets = ["stored-s3cret", "from-the-env", "typed-at-prompt", "TICKET-550044", "TICKET-991177", &token];
    api.set("secrets/STORED", json!({ "value": secrets[0] })).await.ok();
    api.patch("settings", json!({ "recordings.secret_patterns": ["("] })).await.refused(400, "invalid_request");
    api.patch("settings", json!({ "recordings.secret_patterns": ["TICKET-[0-9]+"] })).await.ok();
    api.post("recording-policies", json!({ "name": "keys", "keeps_keys": true })).await.ok();
    let machine = api.machine_with(json!({ "secrets": ["STORED"] })).await;
    let script = r#"read -rs -p 'Password: '; echo; read -p 'Say: '; echo "$STORED $API_TOKEN"; printf '\033]0;%s\a' $STORED
        printf ${STORED:0:4}; read -s; printf '\033[31m%s\033[m\n' ${STORED:4}; echo TICKET-99''1177; exec bash"#;
    let terminal = machine
        .terminal(json!({ "command": ["bash", "-c", script, secrets[3]], "env": { "API_TOKEN": secrets[1] } }))
        .await;
    let recording = api.recording_of(&terminal).await;
    for (prompt, keys) in [("Password:", "typed-at-prompt\r"), ("Say:", "hello"), ("Say: hello", "\r"), ("^stor$", "")]
    {
        api.wait_for(&terminal, prompt).await;
        api.type_in(&terminal, keys).await;
    }
    // Half a secret is held back, even from a reader who asks for all there is.
    assert!(!api.cast(&recording, "o").await.contains("stor"));
    api.type_in(&terminal, "\r").await;
    api.wait_for(&terminal, "^TICKET").await;
    // Long enough to wrap while it is typed.
    api.type_in(&terminal, &format!("true {} {token}; exit\r", "x".repeat(45))).await;
    assert!(api.until_ended(&recording).await["redactions"].as_u64() >= Some(6));

    assert!(api.cast(&recording, "i").await.starts_with("hello"));
    let mut all = api.get(&format!("{recording}/text")).await.text();
    assert!(all.contains("************* ************\n*************\n*************\n"), "{all}");
    for route in ["", "/cast", "/cast?version=3", "/playback"] {
        all += &api.get(&format!("{recording}{route}")).await.text();
    }
    assert_eq!(api.items(&format!("recordings?terminal_id={terminal}&q=say+hello")).await.len(), 1);
    all += &(json!(moments(api, &recording).await).to_string()
        + &server.all_written()
        + &api.get("events?limit=500").await.text());
    all +=
        &String::from_utf8_lossy(&run(&format!("cat '{}'/recordings/*/* | zstd -d", server.data_dir().display()), b""));
    for secret in secrets.into_iter().chain(["Zq7Zq7"]) {
        assert!(!all.contains(secret), "{secret}");
    }
    let hits = Vec::from_iter(
        api.items("events?type=recording.redacted").await.iter().map(|event| text(&event["data"]["secret"])),
    );
    for name in ["STORED", "API_TOKEN", "administrator's pattern", "GitHub token"] {
        assert!(hits.iter().any(|hit| hit == name), "{hits:?}");
    }
}

#[tokio::test]
async fn a_sandbox_hands_over_its_last_output_and_a_crash_is_marked() {
    let server = Server::start().await;
    for action in ["stop", "delete", "crash"] {
        let machine = server.api.machine_with(json!({})).await;
        let (recording, terminal) = recorded(&machine, "echo last words; cat").await;
        server.api.type_in(&terminal, "\r").await;
        server.api.wait_for(&terminal, "last words").await;
        match action {
            "stop" => _ = machine.act("stop").await,
            "delete" => _ = server.api.delete(&machine.path("")).await.ok(),
            _ => {
                server.api.get(&recording).await.ok();
                rustix::process::kill_process(machine.guest_pid(&server).unwrap(), rustix::process::Signal::KILL)
                    .unwrap();
            }
        }
        assert_eq!(server.api.until_ended(&recording).await["has_gaps"], action == "crash", "{action}");
        assert!(server.api.cast(&recording, "o").await.contains("last words"), "{action}");
    }
}
