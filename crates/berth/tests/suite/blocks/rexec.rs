//! Rexec's routes, as its clients other than the Rust one call them.

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use crate::support::*;

fn request(api: &Api, line: &str) -> RequestBuilder {
    let (method, path) = line.split_once(' ').unwrap();
    let request = api.http.request(method.parse::<Method>().unwrap(), format!("{}{path}", api.url));
    if api.token.is_empty() { request } else { request.bearer_auth(&api.token) }
}

/// With a JSON content type even where there is no body.
async fn call(api: &Api, line: &str, body: Value) -> (u16, Value) {
    let body = if body.is_null() { String::new() } else { body.to_string() };
    let reply = Reply::of(request(api, line).header("content-type", "application/json").body(body)).await;
    (reply.status, serde_json::from_slice(&reply.body).unwrap_or_else(|_| reply.text().into()))
}

async fn ok(api: &Api, line: &str, body: Value) -> Value {
    let (status, reply) = call(api, line, body).await;
    assert_eq!(status, 200, "{line}: {reply}");
    reply
}

async fn json_socket(api: &Api, machine: &str, query: &str) -> Viewer {
    let request = request(&api.stranger(), &format!("GET /ws/terminal/{machine}?{query}"));
    let mut socket =
        Viewer::open(request.header("sec-websocket-protocol", format!("rexec.v1, rexec.token.{}", api.token))).await;
    socket.until_message("shell_ready").await;
    socket
}

async fn until_output(socket: &mut Viewer, wanted: &str) {
    socket
        .until(|socket| {
            socket.of_type("output").map(|output| text(&output["data"])).collect::<String>().contains(wanted)
        })
        .await;
}

#[tokio::test]
async fn containers_and_files() {
    let server = Server::start().await;
    let api = &server.api.add_member("member@example.com").await;
    let wish = json!({ "image": "custom", "custom_image": "host", "name": "box", "disk_mb": 300, "memory_mb": 0, "environment": { "A": "b" } });
    let made = ok(api, "POST /api/containers", wish.clone()).await;
    assert_eq!(
        (&made["resources"]["disk_mb"], &made["environment"], &made["labels"]),
        (&json!(300), &json!({ "A": "b" }), &json!({}))
    );
    let at = |method: &str, rest: &str| format!("{method} /api/containers/{}{rest}", text(&made["id"]));
    let ran = ok(api, &at("POST", "/exec"), json!({ "command": ["sh", "-c", "echo $A; exit 3"] })).await;
    assert_eq!(ran, json!({ "exitCode": 3, "exit_code": 3, "stdout": "b\n", "stderr": "" }));

    ok(api, &at("POST", "/files/mkdir?path=/tmp/a+b"), Value::Null).await;
    let form = "--x\r\nContent-Disposition: form-data; name=\"file\"; filename=\"../é.txt\"\r\n\r\nhello\r\n--x--\r\n";
    let upload =
        request(api, &at("POST", "/files?path=/tmp/a%20b")).header("content-type", "multipart/form-data; boundary=x");
    assert_eq!(Reply::of(upload.body(form)).await.ok()["path"], "/tmp/a b/é.txt");
    assert_eq!(ok(api, &at("POST", "/files"), json!({ "path": "/tmp/a b/two", "content": "AP8=" })).await["size"], 2);
    ok(api, &at("POST", "/exec"), json!({ "command": ["chmod", "4750", "/tmp/a b/two"] })).await;
    let listed = ok(api, &at("GET", "/files/list?path=/tmp/a+b"), Value::Null).await;
    assert_eq!(each(listed.as_array().unwrap(), "mode"), "-rwsr-x--- -rw-r--r--");
    assert_eq!(ok(api, &at("GET", "/files?path=/tmp/a+b/%C3%A9.txt"), Value::Null).await, "hello");
    ok(api, &at("DELETE", "/files?path=/tmp/a+b"), Value::Null).await;
    assert_eq!(call(api, &at("GET", "/files/list?path=/tmp/a+b"), Value::Null).await.0, 404);

    assert_eq!(call(api, "POST /api/containers", wish).await.0, 409);
    server.api.set("users/member@example.com/limits", json!({ "max_running_machines": 1 })).await.ok();
    let (status, refusal) = call(api, "POST /api/containers", json!({ "image": "host" })).await;
    assert_eq!(
        (status, &refusal["current"], &refusal["limit"], &refusal["tier"]),
        (403, &json!(1), &json!(1), &json!("default"))
    );
    let list = ok(api, "GET /api/containers", Value::Null).await;
    assert_eq!(
        (&list["count"], &list["limit"], &list["containers"][0]["status"]),
        (&json!(1), &json!(1), &json!("running"))
    );
    assert_eq!(ok(api, &at("POST", "/stop"), Value::Null).await["status"], "stopped");
    assert_eq!(ok(api, &at("POST", "/start"), Value::Null).await["status"], "running");

    let (status, refusal) = call(&api.stranger(), &at("GET", ""), Value::Null).await;
    assert_eq!((status, &refusal["error"]), (401, &json!("unauthorized")));
    let other = server.api.add_member("other@example.com").await;
    assert_eq!(call(&other, &at("DELETE", ""), Value::Null).await.0, 404);
    assert_eq!(ok(api, &at("DELETE", ""), Value::Null).await["name"], "box");
}

#[tokio::test]
async fn a_pane_key_returns_to_its_shell_and_a_split_ends_with_its_socket() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let mut first = json_socket(api, &machine.id, "").await;
    first.send(json!({ "type": "resize", "cols": 91, "rows": 17 })).await;
    first.send(json!({ "type": "input", "data": "kept=yes; stty size; printf '\\342\\202'; sleep 0.1; printf '\\254!'\r" })).await;
    until_output(&mut first, "17 91\r\n€!").await;
    first.send(json!({ "type": "ping" })).await;
    first.until_message("pong").await;
    drop(first);

    let mut split = json_socket(api, &machine.id, "id=default&newSession=true").await;
    split.type_in("echo \"[$kept]\"\r").await;
    until_output(&mut split, "[]").await;
    split.socket.close(None).await.unwrap();
    let is_running = |terminal: &&Value| terminal["state"] == "running";
    eventually("the split ends", async || {
        api.items(&machine.path("/terminals")).await.iter().filter(is_running).count() == 1
    })
    .await;
    assert_eq!(ok(api, "GET /api/admin/terminals", Value::Null).await[0]["container_id"], machine.id);

    let mut raw = Viewer::open(request(
        &api.stranger(),
        &format!("GET /ws/terminal/{}?id=default&token={}", machine.id, api.token),
    ))
    .await;
    futures_util::SinkExt::send(&mut raw.socket, "echo \"[$kept]\"\r".into()).await.unwrap();
    raw.until(|raw| String::from_utf8_lossy(&raw.stream).contains("[yes]")).await;
    raw.type_in("exit\r").await;
    assert_eq!((raw.until_closed().await, raw.messages.len()), (1000, 0));
}

#[tokio::test]
async fn a_collaboration_lets_others_in_as_its_mode_says_until_it_ends() {
    let server = Server::start().await;
    let (owner, guest) =
        (server.api.add_member("owner@example.com").await, server.api.add_member("guest@example.com").await);
    let machine = owner.machine().await;
    let mut own = json_socket(&owner, &machine.id, "").await;
    let socket = request(&guest, &format!("GET /ws/terminal/{}", machine.id));
    assert_eq!(Reply::of(Viewer::upgrading(socket)).await.status, 404);

    for (mode, role) in [("view", "viewer"), ("control", "editor")] {
        let started =
            ok(&owner, "POST /api/collab/start", json!({ "container_id": machine.id, "mode": mode, "max_users": 1 }))
                .await;
        let join = format!("GET /api/collab/join/{}", text(&started["share_code"]));
        let joined = ok(&guest, &join, Value::Null).await;
        assert_eq!(
            (&joined["role"], &joined["container_id"], &joined["session_id"]),
            (&json!(role), &json!(machine.id), &started["session_id"])
        );
        let mut visitor = json_socket(&guest, &machine.id, "").await;
        visitor.send(json!({ "type": "input", "data": format!("echo {mode}$((1+1))\r") })).await;
        visitor.send(json!({ "type": "ping" })).await;
        visitor.until_message("pong").await;
        assert_eq!(call(&guest.stranger(), &join, Value::Null).await.0, 403);
        assert_eq!(ok(&owner, "GET /api/collab/sessions", Value::Null).await["sessions"][0]["mode"], mode);
        ok(&owner, &format!("DELETE /api/collab/sessions/{}", text(&started["session_id"])), Value::Null).await;
        assert_eq!(visitor.until_closed().await, 4003);
        assert_eq!(call(&guest, &join, Value::Null).await.0, 410);
    }
    until_output(&mut own, "control2").await;
    assert!(!json!(own.messages).to_string().contains("view"));
    assert_eq!(call(&guest, "GET /api/collab/join/NONE", Value::Null).await.0, 404);
}

#[tokio::test]
async fn logins_and_the_profile() {
    let server = Server::start().await;
    let api = server.api.add_member("member@example.com").await;
    let (second, third) =
        (api.log_in("member@example.com", PASSWORD).await, api.log_in("member@example.com", PASSWORD).await);
    let sessions = async || ok(&api, "GET /api/sessions", Value::Null).await["sessions"].as_array().unwrap().clone();
    assert_eq!(each(&sessions().await, "is_current"), "false false true");
    let newest = text(&sessions().await[0]["id"]);
    assert_eq!(ok(&api, &format!("DELETE /api/sessions/{newest}"), Value::Null).await, json!({ "revoked": true }));
    assert_eq!(call(&api, "DELETE /api/sessions/none", Value::Null).await.1["error"], "session not found");
    ok(&api, "POST /api/sessions/revoke-others", Value::Null).await;
    assert_eq!(each(&sessions().await, "revoked_reason"), "revoked_by_user revoked_other_sessions null");
    assert_eq!([second.get("me").await.status, third.get("me").await.status], [401, 401]);

    let profile = ok(&api, "GET /api/profile", Value::Null).await;
    assert_eq!(
        (&profile["user"]["email"], &profile["user"]["is_admin"]),
        (&json!("member@example.com"), &json!(false))
    );
    assert_eq!(
        profile["limits"],
        json!({ "containers": 1000, "cpu_shares": 64_000, "memory_mb": 262_144, "disk_mb": 1_048_576 })
    );
    assert_eq!(call(&api, "GET /api/admin/terminals", Value::Null).await.0, 403);
}
