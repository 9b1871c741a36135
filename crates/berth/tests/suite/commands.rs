//! Exec and file content.

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::*;

#[tokio::test]
async fn exec_passes_arguments_input_and_results_unchanged() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    let script = r#"printf '%s|' "$1" "$A" "$PWD"; cat; echo oops >&2; exit 3"#;
    let request = json!({ "command": ["sh", "-c", script, "sh", "a b; $(x)"], "stdin": "é\n", "cwd": "/tmp", "env": { "A": "=1" } });
    let expected = json!({ "exit_code": 3, "stdout": "a b; $(x)|=1|/tmp|é\n", "stderr": "oops\n", "timed_out": false, "truncated": false, "out_of_memory": false });
    assert_eq!(machine.exec(request).await, expected);
    assert_eq!(server.api.items(&machine.path("/commands")).await, [] as [Value; 0]);

    for (command, code) in
        [(json!(["nope"]), 127), (json!(["/etc/passwd"]), 126), (json!(["sh", "-c", "kill -TERM $$"]), 143)]
    {
        assert_eq!(machine.exec(json!({ "command": command })).await["exit_code"], code);
    }
    let large = "0123456789\n".repeat(250_000);
    assert!(machine.exec(json!({ "command": ["cat"], "stdin": large })).await["stdout"] == large);
    assert_eq!(machine.exec(json!({ "command": ["true"], "stdin": large })).await["exit_code"], 0);
    let cut = machine.exec(json!({ "command": ["sh", "-c", "yes | head -c 17000000"] })).await;
    assert_eq!(
        (cut["stdout"].as_str().unwrap().len(), &cut["truncated"], &cut["exit_code"]),
        (16 << 20, &json!(true), &json!(0))
    );
}

#[tokio::test]
async fn a_timeout_ends_the_whole_tree_and_a_plain_exit_does_not() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    machine.sh("mkfifo /go /done; (read < /go; echo late; echo > /done; exec sleep 501) & echo started").await;
    machine.sh("echo > /go; read < /done").await;

    let script = "sleep 502 & setsid sleep 503 & (setsid sleep 504 &); echo so far; wait";
    let result = machine.exec(json!({ "command": ["sh", "-c", script], "timeout_seconds": 2 })).await;
    assert_eq!((&result["timed_out"], &result["stdout"]), (&json!(true), &json!("so far\n")));
    // Zombies would be listed too, so this also shows that the guest reaps.
    eventually("one sleep is left", async || machine.sh("ps -C sleep -o args=").await == "sleep 501").await;
}

#[tokio::test]
async fn a_command_runs_on_without_its_caller_and_without_the_server() {
    let mut server = Server::start().await;
    let machine = server.api.machine().await;
    machine.sh("mkfifo /go").await;
    let script = "echo before; read < /go; seq 100000; echo oops >&2; exit 5";
    let mut socket = Viewer::open(server.api.request(Method::GET, &machine.path("/exec/stream"))).await;
    socket.send(json!({ "command": ["bash", "-c", script] })).await;
    let path = machine.path(&format!("/commands/{}", socket.until_message("started").await["id"].as_str().unwrap()));
    socket.until(|socket| socket.stream == b"\x01before\n").await;
    server.kill();
    server.launch();

    let (api, machine) = (&server.api, Machine { api: server.api.clone(), ..machine });
    let running = api.get(&path).await.ok();
    assert_eq!(
        (&running["stdout"], &running["exit_code"], &running["program"]),
        (&json!("before\n"), &Value::Null, &json!("bash"))
    );
    machine.sh("echo > /go").await;
    let ended = api.get(&format!("{path}?wait_seconds=50")).await.ok();
    assert_eq!(
        (&ended["exit_code"], &ended["stderr"], &ended["truncated"]),
        (&json!(5), &json!("oops\n"), &json!(false))
    );
    assert!(ended["stdout"] == format!("before\n{}", numbered_lines(100_000).replace('\r', "")));
    api.delete(&path).await.ok();
    api.get(&path).await.refused(404, "not_found");
}

#[tokio::test]
async fn detached_commands_take_input_and_signals_and_their_output_is_bounded() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let start = async |request: Value| {
        machine.path(&format!(
            "/commands/{}",
            api.post(&machine.path("/commands"), request).await.ok()["id"].as_str().unwrap()
        ))
    };
    let ended = async |path: &str| api.get(&format!("{path}?wait_seconds=50")).await.ok();
    let large = "x".repeat(1 << 20);
    assert_eq!(ended(&start(json!({ "command": ["wc", "-c"], "stdin": large })).await).await["stdout"], "1048576\n");
    assert_eq!(
        ended(&start(json!({ "command": ["sleep", "99"], "timeout_seconds": 1 })).await).await["timed_out"],
        true
    );

    let trapped =
        start(json!({ "command": ["sh", "-c", "trap 'echo bye; exit 9' TERM; echo ready; sleep 99 & wait"] })).await;
    eventually("it is ready", async || api.get(&trapped).await.ok()["stdout"] == "ready\n").await;
    api.post(&format!("{trapped}/signal"), json!({ "number": 999 })).await.refused(400, "invalid_request");
    api.post(&format!("{trapped}/signal"), json!({ "number": 15 })).await.ok();
    let report = ended(&trapped).await;
    assert_eq!((&report["stdout"], &report["exit_code"]), (&json!("ready\nbye\n"), &json!(9)));
    assert_eq!(api.items(&machine.path("/commands")).await.len(), 3);

    // The fifth of these passes what a machine keeps in all, so the oldest are forgotten.
    let mut floods = Vec::new();
    for _ in 0..5 {
        floods.push(start(json!({ "command": ["sh", "-c", "head -c 17000000 /dev/zero | tr '\\0' x"] })).await);
        eventually("it ends", async || api.items(&machine.path("/commands")).await.last().unwrap()["exit_code"] == 0)
            .await;
    }
    let last = ended(&floods[4]).await;
    assert_eq!((last["stdout"].as_str().unwrap().len(), &last["truncated"]), (16 << 20, &json!(true)));
    api.get(&floods[0]).await.refused(404, "not_found");
}
