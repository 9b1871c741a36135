//! The API's conventions, and the mechanisms behind all routes.

use futures_util::future::join_all;
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::*;

#[tokio::test]
async fn bad_input_gets_an_error_that_names_it_and_changes_nothing() {
    let server = Server::start().await;
    let api = &server.api;
    let machine = api.machine_with(json!({ "name": " My_box.1 ", "cpu": "500m", "memory": "512 MB" })).await;
    let shown = api.get("machines/My_box.1").await.ok();
    assert_eq!(
        (&shown["kind"], &shown["cpu"], &shown["memory"]),
        (&json!("sandbox"), &json!(0.5), &json!(512_000_000))
    );
    let terminal = machine.terminal(json!({})).await;
    let (exec, terminals) = (machine.path("/exec"), machine.path("/terminals"));
    let (resize, wait) = (format!("terminals/{terminal}/resize"), format!("terminals/{terminal}/wait"));

    for (path, body, named) in [
        ("machines", "{", "JSON"),
        ("machines", "[]", "object"),
        ("machines", "{} {}", "JSON"),
        ("machines", r#"{"nmae": "x"}"#, "nmae"),
        ("machines", r#"{"name": 7}"#, "name"),
        ("machines", r#"{"name": ""}"#, "name"),
        ("machines", r#"{"name": "../x"}"#, "name"),
        ("machines", r#"{"name": "a\u0000b"}"#, "name"),
        ("machines", r#"{"name": "x'; DROP TABLE users"}"#, "name"),
        ("machines", &format!(r#"{{"name": "{}"}}"#, "a".repeat(64)), "name"),
        ("machines", &format!(r#"{{"name": "{}"}}"#, machine.id), "name"),
        ("machines", r#"{"cpu": 0}"#, "cpu"),
        ("machines", r#"{"cpu": -1}"#, "cpu"),
        ("machines", r#"{"cpu": "lots"}"#, "cpu"),
        ("machines", r#"{"memory": 512}"#, "memory"),
        ("machines", r#"{"memory": 1e30}"#, "memory"),
        ("machines", r#"{"ttl_seconds": 0}"#, "ttl_seconds"),
        ("machines", r#"{"ttl_seconds": -5}"#, "ttl_seconds"),
        ("machines", r#"{"ttl_seconds": 18446744073709551615}"#, "ttl_seconds"),
        ("machines", r#"{"network": "lan"}"#, "network"),
        ("machines", r#"{"network": []}"#, "network"),
        ("machines", r#"{"network": ["https://example.com"]}"#, "network"),
        ("machines", r#"{"disk": "1k"}"#, "disk"),
        ("machines", r#"{"processes": 1}"#, "processes"),
        ("machines", r#"{"image": "Not an image"}"#, "image"),
        ("machines", r#"{"image": "a", "snapshot": "b"}"#, "not both"),
        ("machines", r#"{"labels": {"a=b": ""}}"#, "labels"),
        ("machines", r#"{"env": {"": "x"}}"#, "env"),
        ("machines", r#"{"secrets": ["NONE"]}"#, "NONE"),
        ("machines", r#"{"volumes": [{"name": "../v", "path": "/v"}]}"#, "name"),
        ("machines", r#"{"volumes": [{"name": "v", "path": "/a/../proc"}]}"#, "path"),
        ("machines", r#"{"volumes": [{"name": "v", "path": "//proc/x"}]}"#, "path"),
        ("machines", r#"{"volumes": [{"name": "v", "path": "/v"}, {"name": "w", "path": "/v/"}]}"#, "same"),
        (&machine.path("/extend"), r#"{"seconds": 5}"#, "no end"),
        ("users", r#"{"email": "no-at", "password": "twelve letters"}"#, "email"),
        ("auth/login", r#"{"email": "a\u0000@b", "password": "x"}"#, "NUL"),
        (&exec, "{}", "command"),
        (&exec, r#"{"command": []}"#, "command"),
        (&exec, r#"{"command": "ls"}"#, "command"),
        (&exec, r#"{"command": ["a\u0000"]}"#, "NUL"),
        (&exec, r#"{"command": ["true"], "env": {"A=B": ""}}"#, "env"),
        (&exec, r#"{"command": ["true"], "timeout_seconds": 0}"#, "timeout_seconds"),
        (&terminals, r#"{"cols": 0}"#, "cols"),
        (&terminals, r#"{"cols": 1001}"#, "cols"),
        (&terminals, r#"{"rows": 70000}"#, "rows"),
        (&terminals, r#"{"name": "a\u001b[2J"}"#, "name"),
        (&resize, r#"{"cols": 80, "rows": 501}"#, "rows"),
        (&wait, r#"{"pattern": "("}"#, "pattern"),
        (&wait, r#"{"pattern": "(a{999}){999}"}"#, "pattern"),
        (&wait, r#"{"timeout_seconds": 18446744073709551615}"#, "timeout_seconds"),
    ] {
        let detail =
            Reply::of(api.request(Method::POST, path).body(body.to_owned())).await.refused(400, "invalid_request");
        assert!(detail.contains(named), "{body}: {detail}");
    }
    api.post("machines", json!({ "template": "none" })).await.refused(404, "not_found");
    assert_eq!(api.put("machines/none/files/content?path=x", "unread").await.header("connection"), "close");
    api.post("machines", json!({ "name": "x".repeat(4 << 20) })).await.refused(413, "too_large");
    assert!(api.post(&terminals, json!({ "command": ["nope"] })).await.refused(400, "cannot_start").contains("nope"));
    assert!(api.post(&terminals, json!({ "cwd": "/nope" })).await.refused(400, "cannot_start").contains("/nope"));
    for path in
        ["machines?limit=0", "machines?limit=x", "machines?cursor=x", "machines/%ff", "events/stream?after=999999"]
    {
        api.get(path).await.refused(400, "invalid_request");
    }
    api.get("nothing").await.refused(404, "not_found");
    api.put("machines", "").await.refused(405, "method_not_allowed");

    assert_eq!(api.get("machines").await.ok()["items"].as_array().unwrap().len(), 1);
    assert_eq!((api.items(&terminals).await.len(), api.items("volumes").await.len()), (1, 0));
    Reply::of(api.request(Method::POST, "machines").body("\u{FEFF}{\r\n}\r\n")).await.ok();
}

#[tokio::test]
async fn lists_page_newest_first() {
    let server = Server::start().await;
    let made: Vec<_> = join_all((0..5).map(|_| server.api.machine())).await;
    let (mut listed, mut query) = (Vec::new(), String::new());
    loop {
        let page = server.api.get(&format!("machines?limit=2{query}")).await.ok();
        listed.extend(page["items"].as_array().unwrap().clone());
        let Some(cursor) = page["next_cursor"].as_str() else { break };
        query = format!("&cursor={cursor}");
    }
    assert!(listed.len() == 5 && made.iter().all(|machine| listed.iter().any(|item| item["id"] == machine.id)));
    assert!(listed.is_sorted_by(|a, b| a["created_at"].as_str() >= b["created_at"].as_str()));
}

#[tokio::test]
async fn settings_change_together_or_not_at_all() {
    let server = Server::start().await;
    let api = &server.api;
    let value = async |key: &str| {
        let page = api.get("settings").await.ok();
        page["items"].as_array().unwrap().iter().find(|setting| setting["key"] == key).unwrap()["value"].clone()
    };
    for wrong in [json!({ "machines.default_memory": "1k" }), json!({ "machines.nothing": 1 })] {
        let mut changes = json!({ "machines.default_processes": 300 });
        changes.as_object_mut().unwrap().extend(wrong.as_object().unwrap().clone());
        api.patch("settings", changes).await.refused(400, "invalid_request");
        assert_eq!(value("machines.default_processes").await, 1024);
    }
    let changes = json!({
        "machines.default_processes": 300,
        "machines.default_cpu": "250m", "machines.default_memory": "64Mi", "security.login_seconds": 120,
    });
    api.patch("settings", changes).await.ok();
    assert!(
        api.post("auth/login", json!({ "email": EMAIL, "password": PASSWORD })).await.ok()["expires_in"].as_u64()
            <= Some(120)
    );
    let machine = api.machine().await.get().await;
    assert_eq!(json!([machine["cpu"], machine["memory"], machine["processes"]]), json!([0.25, 64 << 20, 300]));
    api.patch("settings", json!({ "machines.default_processes": null })).await.ok();
    assert_eq!(value("machines.default_processes").await, 1024);
}

#[tokio::test]
async fn every_change_is_an_event_for_those_who_may_see_it() {
    let server = Server::start().await;
    let member = server.api.add_member("member@example.com").await;
    let (mut admins, mut members) = (server.api.events("").await, member.events("").await);
    let machine = server.api.machine().await;
    machine.exec(json!({ "command": ["echo", "secret-argument"], "env": { "A": "secret-value" } })).await;
    server.api.put(&machine.path("/files/content?path=/f"), "x").await.ok();
    let terminal = machine.script("read; exit 4").await;
    server.api.patch(&format!("terminals/{terminal}"), json!({ "name": "build" })).await.ok();
    server.api.type_in(&terminal, "\r").await;
    assert_eq!(admins.until_message("terminal.exited").await["data"]["exit_code"], 4);
    server.api.delete(&format!("terminals/{terminal}")).await.ok();
    server.api.delete(&machine.path("")).await.ok();
    server.api.patch("settings", json!({ "machines.default_cpu": 8 })).await.ok();
    let own = member.machine().await;

    admins.until(|events| events.count("machine.created") == 2).await;
    let kinds: Vec<_> = admins.messages.iter().map(|event| event["type"].as_str().unwrap()).collect();
    let expected = "machine.created machine.running command.started file.written terminal.created terminal.updated \
        terminal.typed terminal.exited terminal.deleted machine.deleted machine.removed settings.changed machine.created";
    assert_eq!(kinds.join(" "), expected);
    assert_eq!(admins.messages[0]["actor_id"], server.api.get("me").await.ok()["id"]);
    assert!(!json!(admins.messages).to_string().contains("secret-"));
    members.until_message("machine.created").await;
    assert!(members.messages.iter().all(|event| event["object_id"] == own.id));

    let after = &admins.messages[2]["id"];
    let mut resumed = server.api.events(&format!("after={after}")).await;
    resumed.until_message("machine.created").await;
    assert_eq!(resumed.messages, admins.messages[3..]);
    let request = server.api.request(Method::GET, "events/stream").header("last-event-id", after.to_string());
    let (mut stream, mut received) = (request.send().await.unwrap(), String::new());
    while received.matches("\n\n").count() < 2 {
        received += std::str::from_utf8(&stream.chunk().await.unwrap().unwrap()).unwrap();
    }
    let data = received.lines().find_map(|line| line.strip_prefix("data: ")).unwrap();
    assert_eq!(serde_json::from_str::<Value>(data).unwrap(), admins.messages[3]);
}

#[tokio::test]
async fn concurrent_changes_reach_a_subscriber_without_a_gap() {
    let server = Server::start().await;
    let mut live = server.api.events("").await;
    join_all((0..300).map(|cores| server.api.patch("settings", json!({ "machines.default_cpu": cores + 3 })))).await;
    let mut late = server.api.events("after=0").await;
    for events in [&mut live, &mut late] {
        events.until(|events| events.count("settings.changed") == 300).await;
        assert!(events.messages.windows(2).all(|pair| pair[0]["id"].as_u64().unwrap() + 1 == pair[1]["id"]));
    }
}

#[tokio::test]
async fn a_prefix_and_a_trusted_proxy_shape_pages_cookies_and_the_log() {
    let arguments =
        ["--public-url", "https://berth.example/t/", "--trusted-proxy", "127.0.0.77"].map(String::from).into();
    let server = Server::with(Options { arguments, ..Default::default() }).await;
    let api = server.api.at(&format!("{}/t", server.url()));
    let page =
        Reply::of(api.http.get(format!("{}/machines/any", api.url)).header("x-forwarded-for", "192.0.2.1")).await;
    assert!(page.text().contains(r#"<base href="/t/""#));
    assert!(page.header("content-security-policy").starts_with("default-src 'self';"));
    assert_eq!(Reply::of(api.http.get(&api.url)).await.header("location"), "/t/");
    for path in ["healthz", "readyz"] {
        assert_eq!(Reply::of(api.http.get(format!("{}/{path}", api.url))).await.text(), "ok\n");
    }
    assert_eq!(api.sdk().me().await.unwrap().account.email.unwrap(), EMAIL);

    let from_proxy =
        reqwest::Client::builder().no_proxy().tls_certs_only([]).local_address(Some([127, 0, 0, 77].into()));
    let proxy = Api { http: from_proxy.build().unwrap(), ..api };
    let request = proxy.request(Method::POST, "auth/cookie").json(&json!({ "email": EMAIL, "password": PASSWORD }));
    let forwarded = [("x-forwarded-for", "192.0.2.2"), ("x-forwarded-host", "h:443"), ("x-forwarded-proto", "https")];
    let headers = forwarded.into_iter().chain([("origin", "https://h"), ("x-berth-csrf", "1")]);
    let reply = Reply::of(headers.fold(request, |request, (name, value)| request.header(name, value))).await;
    assert!(
        ["__Host-berth_login_443_t=", "; Path=/;", "; Secure"]
            .iter()
            .all(|part| reply.header("set-cookie").contains(part)),
        "{reply:?}"
    );
    assert!(server.log().contains("client=192.0.2.2") && !server.log().contains("192.0.2.1"));
}
