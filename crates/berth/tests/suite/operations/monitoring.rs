use reqwest::Method;

use super::*;

const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
const CALLER: &str = "00f067aa0ba902b7";

async fn traced(api: &Api, method: Method, path: &str) -> Value {
    let request = api.request(method, path).header("traceparent", format!("00-{TRACE}-{CALLER}-01"));
    Reply::of(request.json(&json!({}))).await.ok()
}

/// Messages of Protocol Buffers that follow each other read as one.
fn decoded(collector: &Receiver, signal: &str) -> Vec<Value> {
    let bodies = Vec::from_iter(collector.posts(&format!("v1/{signal}")).into_iter().flat_map(|post| post.body));
    let python = concat!(env!("CARGO_TARGET_TMPDIR"), "/python/bin/python");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/operations/otlp.py");
    serde_json::from_slice(&run(&format!("'{python}' '{script}' {signal}"), &bodies)).unwrap()
}

#[tokio::test]
async fn health_metrics_and_dashboards_count_what_is_there() {
    let server = Server::start().await;
    let (admin, ann, bob) = (&server.api, server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    admin.post("organizations", json!({ "name": "Second", "owner": BOB })).await.ok();
    bob.set("me/organization", json!({ "organization": "Second" })).await.ok();
    let (anns, bobs) = (ann.machine_with(json!({ "template": "barebone" })).await, bob.machine_with(json!({})).await);
    let stopped = admin.machine_with(json!({})).await;
    for machine in [&anns, &bobs, &stopped] {
        machine.sh("true").await;
    }
    stopped.act("restart").await;
    stopped.act("stop").await;
    let mut viewer = ann.attach(&anns.script("cat").await, "").await;
    viewer.sync().await;

    let starts =
        |board: &Value| board["starts"].as_array().unwrap().iter().flat_map(|day| day["count"].as_u64()).sum::<u64>();
    let mut activity = 0;
    for (api, scope, expected) in
        [(&ann, "me", [1, 0, 1, 1]), (admin, "organization", [1, 1, 3, 2]), (admin, "platform", [2, 1, 3, 3])]
    {
        let path = format!("dashboard?scope={scope}&days=3&timezone=Asia/Kathmandu");
        eventually(scope, async || starts(&api.get(&path).await.ok()) == expected[3]).await;
        let board = api.get(&path).await.ok();
        let figures =
            [&board["machines"]["running"], &board["machines"]["stopped"], &board["users"], &board["viewers"]];
        assert_eq!(json!(figures), json!([expected[0], expected[1], expected[2], 1]), "{scope}: {board}");
        assert_eq!(board["templates"], json!([{ "name": "barebone", "starts": 1 }]));
        assert!(board["starts"].as_array().unwrap().len() == 3 && board["active_users"].as_u64() >= Some(1), "{board}");
        let hours: Vec<Vec<u64>> = serde_json::from_value(board["activity"].clone()).unwrap();
        assert!(std::mem::replace(&mut activity, hours.concat().iter().sum()) < activity, "{board}");
    }
    assert_eq!(bob.get("dashboard?scope=organization").await.ok()["viewers"], 0);
    for (api, path) in [(&ann, "dashboard?scope=organization"), (&bob, "dashboard?scope=platform"), (&bob, "health")] {
        api.get(path).await.refused(403, "forbidden");
    }
    admin.get("dashboard?timezone=Mars").await.refused(400, "invalid_request");

    let scrape =
        async |api: &Api| Reply::of(api.http.get(format!("{}/metrics", api.url)).bearer_auth(&api.token)).await;
    scrape(&ann).await.refused(403, "forbidden");
    for path in ["machines/stray", "stray", "../../stray"] {
        admin.get(path).await;
        Reply::of(admin.request(Method::from_bytes(b"stray").unwrap(), path)).await;
    }
    let metrics = scrape(admin).await.text();
    for line in
        ["berth_machines{state=\"running\"} 2", "route=\"/api/v1/machines/{id}\"", "berth_sandbox_start_seconds_count"]
    {
        assert_has(&metrics, line);
    }
    assert!(["stray", &anns.id, ANN].iter().all(|word| !metrics.contains(word)), "{metrics}");

    let check = async |name: &str| {
        let health = admin.get("health").await.ok();
        let status =
            health["checks"].as_array().unwrap().iter().find(|check| check["name"] == name).unwrap()["status"].clone();
        (status, health)
    };
    for name in ["database", "recordings", "runtimes"] {
        let (status, health) = check(name).await;
        assert_eq!(status, "ok", "{health}");
    }
    let folder = server.data_dir().join("recordings");
    std::fs::remove_dir_all(&folder).and_then(|()| std::fs::write(&folder, "in the way")).unwrap();
    let (status, health) = check("recordings").await;
    std::fs::remove_file(&folder).and_then(|()| std::fs::create_dir(&folder)).unwrap();
    assert_eq!([&status, &health["status"]], ["failing"; 2]);
}

#[tokio::test]
async fn alerts_come_by_rule_and_by_hand() {
    let server = Server::start().await;
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    let mut events = admin.events("type=alert.*,notification.*").await;
    set(admin, "alerts.check_seconds", 1).await;
    assert_has(each(&admin.items("measures").await, "name"), "machines.running");
    let rule = |name, measure, for_seconds| json!({ "name": name, "measure": measure, "above": 0, "for_seconds": for_seconds, "severity": "critical" });
    admin.post("alert-rules", rule("typo", "machines.runing", 0)).await.refused(400, "invalid_request");
    ann.post("alert-rules", rule("mine", "users", 0)).await.refused(403, "forbidden");
    admin.post("alert-rules", rule("patient", "users", 3600)).await.ok();
    let busy = admin.post("alert-rules", rule("busy", "machines.running", 0)).await.ok();
    let machine = ann.machine_with(json!({})).await;
    let raised = events.until_message("alert.raised").await["data"].take();
    assert_eq!([&raised["title"], &raised["rule_id"]], [&json!("busy"), &busy["id"]]);
    let notice = events.until_message("notification.created").await["data"].take();
    assert_eq!([&notice["title"], &notice["priority"]], ["Alert: busy", "high"]);
    let act =
        async |alert: &Value, action| admin.post(&format!("alerts/{}/{action}", text(&alert["id"])), json!({})).await;
    assert_eq!(act(&raised, "acknowledge").await.ok()["acknowledged_by"], EMAIL);
    machine.act("stop").await;
    assert_eq!(events.until_message("alert.resolved").await["data"]["resolved_by"], Value::Null);
    assert!(admin.items("alert-rules").await[0]["crossed_at"].is_string());

    let manual = admin.post("alerts", json!({ "title": "Disk swap" })).await.ok();
    assert_eq!(each(&admin.items("alerts?resolved=false").await, "title"), "Disk swap");
    assert_eq!(act(&manual, "resolve").await.ok()["resolved_by"], EMAIL);
    assert_eq!(act(&manual, "acknowledge").await.ok()["state"], "resolved");
    act(&json!({ "id": "none" }), "resolve").await.refused(404, "not_found");
    let path = format!("alert-rules/{}", text(&busy["id"]));
    admin.set(&path, json!({ "name": "empty", "measure": "machines.running", "below": 1 })).await.ok();
    events.until(|events| events.count("alert.raised") == 3).await;
    admin.delete(&path).await.ok();
    assert_eq!(each(&admin.items("alerts?resolved=true").await, "title"), "empty Disk swap busy");
    assert!(ann.items("notifications?kind=alert").await.is_empty());
}

#[tokio::test]
async fn one_trace_leads_from_a_request_through_placement_to_a_nodes_agent() {
    if !is_embedded() || is_on("node") {
        return;
    }
    let collector = Receiver::start();
    let env = vec![
        ("BERTH_TELEMETRY", collector.url("")),
        ("OTEL_BSP_SCHEDULE_DELAY", "100".into()),
        ("OTEL_METRIC_EXPORT_INTERVAL", "500".into()),
    ];
    let mut server = Server::with(Options { env: env.clone(), ..Default::default() }).await;
    let mut node = server.node_command("far");
    node.envs(env).env("BERTH_TOKEN", server.api.join_token(json!({ "kind": "node" })).await);
    server.nodes.insert("far".into(), Agent::start(node));
    server.nodes["far"].until_logged("connected as").await;
    let made = traced(&server.api, Method::POST, "machines").await;
    server.api.until(&format!("machines/{}", text(&made["id"])), "state", "running").await;

    let mut spans = Vec::new();
    let line_of = |spans: &[Value], name: &str| {
        let by = |field: &str, value: &Value| spans.iter().find(|span| span["trace"] == TRACE && span[field] == *value);
        Vec::from_iter(std::iter::successors(by("name", &json!(name)), |span| by("id", &span["parent"])).cloned())
    };
    eventually("the agent's span leads back to the caller", async || {
        spans = decoded(&collector, "traces");
        line_of(&spans, "node start").last().is_some_and(|root| root["parent"] == CALLER)
    })
    .await;
    let line = line_of(&spans, "node start");
    assert_eq!(each(&line, "name"), "node start start converge_machine POST /api/v1/machines");
    assert_eq!(each(&line, "service"), "berth-agent berth berth berth");
    assert_eq!(each(&line_of(&spans, "placement"), "name"), "placement POST /api/v1/machines");
    let wanted = [("berth_machines", "gauge"), ("berth_request_duration_seconds", "histogram")];
    eventually("metrics come", async || {
        let metrics = decoded(&collector, "metrics");
        wanted.iter().all(|(name, kind)| metrics.contains(&json!({ "name": name, "kind": kind })))
    })
    .await;
}

#[tokio::test]
async fn logs_are_json_with_request_ids_and_telemetry_can_be_printed() {
    let mut server = Server::with_arguments(&["--log-format", "json", "--telemetry", "stdout"]).await;
    let id_for = async |given| {
        let reply = Reply::of(server.api.request(Method::GET, "me").header("x-request-id", given)).await;
        reply.header("x-request-id").to_owned()
    };
    let ids = [id_for("mine-1").await, id_for("not \"plain\"").await];
    assert!(ids[0] == "mine-1" && ids[1].len() == 16, "{ids:?}");
    for _ in 0..30 {
        traced(&server.api, Method::GET, "me").await;
    }
    ask_to_stop(&server);
    let printed = Vec::from_iter(server.stdout.take().unwrap().map(Result::unwrap)).join("\n");
    let lines = Vec::from_iter(server.log().lines().map(|line| serde_json::from_str::<Value>(line).expect(line)));
    server.restart_with(&[]);
    for id in ids {
        let line = lines.iter().find(|line| line["spans"][0]["request_id"] == id).expect(&id);
        assert!(text(&line["message"]).starts_with("GET /api/v1/me 200") && line["timestamp"].is_string(), "{line}");
    }
    assert_eq!(printed.matches(TRACE).count(), 30);
    for part in ["GET /api/v1/me", "berth_request_duration_seconds", "berth_machines"] {
        assert_has(&printed, part);
    }
}
