use berth_protocol::Time;

use super::*;

fn types(posts: &[Post]) -> String {
    each(&Vec::from_iter(posts.iter().map(Post::json)), "type")
}

#[track_caller]
fn assert_signed(post: &Post, secret: &Value) {
    let digest = run(&format!("openssl dgst -sha256 -r -hmac '{}'", text(secret)), &post.body);
    assert_eq!(post.header("x-webhook-signature"), format!("sha256={}", String::from_utf8_lossy(&digest[..64])));
}

/// The newest delivery, once it has been tried this often.
async fn tried(api: &Api, hook: &str, attempts: u64) -> Value {
    let mut newest = Value::Null;
    eventually(&format!("attempt {attempts}"), async || {
        newest = api.get(&format!("{hook}/deliveries")).await.ok()["items"][0].take();
        newest["attempts"] == attempts
    })
    .await;
    newest
}

fn time(value: &Value) -> Time {
    serde_json::from_value(value.clone()).unwrap()
}

#[tokio::test]
async fn chosen_events_come_signed_and_are_logged() {
    let (receiver, server) = (Receiver::start(), Server::with_arguments(&Receiver::FLAGS).await);
    let api = &server.api;
    let (machine, other) = (api.machine_with(json!({ "name": "one" })).await, api.machine_with(json!({})).await);
    tell(&machine, "earlier", Value::Null).await;
    let mut request = json!({ "url": receiver.url("in"), "events": ["custom.*", "machine.updated"],
        "filter": { "machine": "one" }, "headers": { "Authorization": "Bearer sesame" } });
    let made = api.post("webhooks", request.clone()).await.ok();
    let (path, secret) = (format!("webhooks/{}", text(&made["id"])), &made["secret"]);
    tell(&other, "elsewhere", Value::Null).await;
    machine.sh("true").await;
    tell(&machine, "built", json!({ "by": "Zoë" })).await;
    machine.change(json!({ "labels": { "a": "b" } })).await;

    let posts = receiver.until("in", 2).await;
    assert_eq!(types(&posts), "custom.built machine.updated");
    posts.iter().for_each(|post| assert_signed(post, secret));
    let headers = ["authorization", "content-type", "x-webhook-event"].map(|name| posts[0].header(name));
    assert_eq!(headers, ["Bearer sesame", "application/json", "custom.built"]);
    let logged = api.items(&machine.path("/events")).await.into_iter().find(|event| event["type"] == "custom.built");
    assert_eq!(Some(posts[0].json()), logged.filter(|event| event["id"].is_u64() && event["time"].is_string()));
    let delivery = format!("{path}/deliveries/{}", posts[0].header("x-webhook-delivery"));
    let again = api.post(&format!("{delivery}/redeliver"), json!({})).await.ok();
    assert_eq!(json!([again["state"], again["status"], again["reply"]]), json!(["succeeded", 200, "thanks"]));
    assert_eq!(receiver.posts("in")[2].body, posts[0].body);
    let shown = api.get(&path).await.ok();
    assert!(shown["succeeded_at"].is_string() && shown["header_names"] == json!(["Authorization"]), "{shown}");
    for hidden in [&text(secret), "sesame"] {
        assert!(!(shown.to_string() + &server.all_written()).contains(hidden), "{hidden}");
    }

    let rotated = api.post(&format!("{path}/rotate"), json!({})).await.ok();
    assert_ne!(rotated["secret"], *secret);
    api.post("secret-key/rotate", json!({})).await.ok();
    api.post(&format!("{path}/test"), json!({})).await.ok();
    assert_signed(&receiver.posts("in")[3], &rotated["secret"]);
    api.patch(&path, json!({ "is_enabled": false })).await.ok();
    tell(&machine, "missed", Value::Null).await;
    api.patch(&path, json!({ "is_enabled": true })).await.ok();
    set(api, "features.webhooks", false).await;
    api.post("webhooks", request.clone()).await.refused(400, "unsupported");
    api.post(&format!("{path}/test"), json!({})).await.refused(400, "unsupported");
    tell(&machine, "unsent", Value::Null).await;
    let is_passed_on =
        async || server.column("SELECT id FROM platform, fan_out WHERE event_id = last_event_id").await.len() == 1;
    eventually("all events are passed on", is_passed_on).await;
    set(api, "features.webhooks", true).await;
    tell(&machine, "last", Value::Null).await;
    assert_eq!(types(&receiver.until("in", 5).await[3..]), "webhook.test custom.last");
    assert_eq!(api.items(&format!("{path}/deliveries")).await.len(), 5);

    for (field, value) in [
        ("headers", json!({ "X-Webhook-Signature": "x" })),
        ("headers", json!({ "X-A": "one\r\nX-B: two" })),
        ("events", json!(["machine.exploded"])),
        ("events", json!([])),
        ("format", json!("pagerduty")),
        ("url", json!("ftp://127.0.0.2/")),
    ] {
        api.patch(&path, json!({ field: value })).await.refused(400, "invalid_request");
    }
    api.delete(&path).await.ok();
    request["filter"]["machine"] = "none".into();
    api.post("webhooks", request).await.refused(404, "not_found");
    assert!(api.items("webhooks").await.is_empty());
}

#[tokio::test]
async fn a_delivery_is_retried_outlives_a_crash_and_holds_up_no_other() {
    let (receiver, mut server) = (Receiver::start(), Server::with_arguments(&Receiver::FLAGS).await);
    let machine = server.api.machine_with(json!({})).await;
    let add = async |api: &Api, path, status, kind| {
        receiver.answer(path, status);
        hook(api, json!({ "url": receiver.url(path), "events": [kind] })).await
    };
    let api = &server.api;
    set(api, "webhooks.retry_delays", json!(["1s"])).await;
    let (dead, broken) = (add(api, "dead", None, "custom.a").await, add(api, "broken", Some(500), "custom.a").await);
    let (flaky, _) = (add(api, "flaky", Some(503), "custom.a").await, add(api, "fine", Some(204), "custom.*").await);
    tell(&machine, "a", Value::Null).await;
    receiver.until("dead", 1).await;
    tell(&machine, "b", Value::Null).await;
    assert_eq!(types(&receiver.until("fine", 2).await), "custom.a custom.b");
    assert_eq!(api.items(&format!("{dead}/deliveries")).await[0]["attempts"], 0);

    let first = tried(api, &flaky, 1).await;
    receiver.answer("flaky", Some(200));
    assert!(time(&first["next_attempt_at"]).0 - time(&first["created_at"]).0 >= 5000, "{first}");
    assert_has(&api.get(&flaky).await.ok()["fault"], "503");
    assert_eq!(tried(api, &flaky, 2).await["state"], "succeeded");
    let given_up = tried(api, &broken, 3).await;
    assert_eq!(
        json!([given_up["state"], given_up["status"], given_up["next_attempt_at"]]),
        json!(["failed", 500, null])
    );
    assert!(api.get(&broken).await.ok()["succeeded_at"].is_null() && api.get(&flaky).await.ok()["fault"].is_null());
    assert_has(&tried(api, &dead, 1).await["fault"], "within 10 s");
    api.delete(&dead).await.ok();

    // One is on its way when the server dies, and the other has only just been committed.
    add(api, "crash", None, "custom.*").await;
    tell(&machine, "sent", Value::Null).await;
    receiver.until("crash", 1).await;
    tell(&machine, "committed", Value::Null).await;
    server.kill();
    server.sql("UPDATE jobs SET leased_until = 0; UPDATE deliveries SET created_at = 0 WHERE state = 'failed'").await;
    receiver.answer("crash", Some(200));
    server.launch();
    let posts = receiver.until("crash", 3).await;
    assert_eq!(types(&posts), "custom.sent custom.sent custom.committed");
    assert_eq!(posts[0].header("x-webhook-delivery"), posts[1].header("x-webhook-delivery"));
    let log = async |hook| server.api.items(&format!("{hook}/deliveries")).await.len();
    eventually("old deliveries go", async || log(&broken).await == 0).await;
    assert_eq!((log(&flaky).await, receiver.posts("broken").len()), (1, 3));
}

#[tokio::test]
async fn a_webhook_reaches_no_inner_address_and_tells_only_its_owner_what_they_may_see() {
    let (receiver, inner) = (Receiver::start(), Receiver::on("127.0.0.1"));
    let server = Server::with_arguments(&Receiver::FLAGS).await;
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    let mut hosts = vec!["127.0.0.1", "2130706433", "[::1]", "[::ffff:127.0.0.1]"];
    if is_embedded() && is_root() {
        // They are this test's own, in its own network.
        run("ip address add 10.9.8.7/32 dev lo; ip address add 169.254.7.7/32 dev lo", b"");
        hosts.extend(["10.9.8.7", "169.254.7.7"]);
    }
    let at = |host| json!({ "url": format!("http://{host}:{}/in", inner.port), "events": ["key.rotated"] });
    for host in hosts {
        ann.post("webhooks", at(host)).await.refused(403, "forbidden_address");
    }
    let test = async |hook: String| ann.post(&format!("{hook}/test"), json!({})).await.ok();
    assert_has(&test(hook(&ann, at("localhost")).await).await["fault"], "not a public address");
    receiver.answer("moved", Some(307));
    let moved = test(hook(&ann, json!({ "url": receiver.url("moved"), "events": ["key.rotated"] })).await).await;
    assert_eq!(json!([moved["state"], moved["status"]]), json!(["failed", 307]));
    assert!(inner.posts("in").is_empty() && receiver.posts("elsewhere").is_empty());

    let (own, foreign) = (ann.machine_with(json!({})).await, admin.machine_with(json!({})).await);
    let path = hook(&ann, json!({ "url": receiver.url("private"), "events": ["custom.*", "settings.*"] })).await;
    ann.patch(&path, json!({ "url": inner.url("in") })).await.refused(403, "forbidden_address");
    tell(&foreign, "hidden", Value::Null).await;
    set(admin, "placement.sticky", true).await;
    tell(&own, "own", json!("classified")).await;
    receiver.until("private", 1).await;
    admin.set(&foreign.path(&format!("/grants/{ANN}")), json!({ "level": "view" })).await.ok();
    tell(&foreign, "shown", Value::Null).await;
    let posts = receiver.until("private", 2).await;
    assert_eq!(types(&posts), "custom.own custom.shown");
    assert!(posts[0].json()["address"].is_string() && posts[1].json()["address"].is_null());

    let seen = json!([admin.items("webhooks?all=true").await, admin.items(&format!("{path}/deliveries")).await]);
    assert_has(&seen, "custom.own");
    assert!(["private", "classified", "thanks"].iter().all(|part| !seen.to_string().contains(part)), "{seen}");
    for change in [json!({ "url": receiver.url("stolen") }), json!({ "is_enabled": false, "events": ["*"] })] {
        admin.patch(&path, change).await.refused(403, "forbidden");
    }
    for action in ["test", "rotate", &format!("deliveries/{}/redeliver", posts[0].header("x-webhook-delivery"))] {
        admin.post(&format!("{path}/{action}"), json!({})).await.refused(403, "forbidden");
    }
    assert_eq!(admin.patch(&path, json!({ "is_enabled": false })).await.ok()["is_enabled"], false);
    admin.add_member(BOB).await.get(&path).await.refused(404, "not_found");
    ann.get("webhooks?all=true").await.refused(403, "forbidden");

    let token = ann.post("tokens", json!({ "name": "bot" })).await.ok();
    let path = hook(&ann.holding(&token["token"]), json!({ "url": receiver.url("bot"), "events": ["custom.*"] })).await;
    ann.delete(&format!("tokens/{}", text(&ann.items("tokens").await[0]["id"]))).await.ok();
    tell(&own, "late", Value::Null).await;
    ann.until(&path, "fault", "The token that asked for this has ended.").await;
    assert!(ann.items(&format!("{path}/deliveries")).await.is_empty());
}

#[tokio::test]
async fn chat_and_paging_services_get_their_own_bodies_with_no_markup_of_a_users() {
    let (receiver, server) = (Receiver::start(), Server::with_arguments(&Receiver::FLAGS).await);
    let api = &server.api;
    for format in ["slack", "discord", "teams", "pagerduty"] {
        let request =
            json!({ "url": receiver.url(format), "events": ["alert.*"], "format": format, "routing_key": "R1" });
        let shown = text(&api.post("webhooks", request).await.ok()["url"]);
        assert_eq!(shown.contains(format), format == "pagerduty", "a chat service's address is its secret");
    }
    let title = "<!channel> @everyone [a](b) {{DATE(x)}}";
    let alert =
        api.post("alerts", json!({ "title": title, "text": "&".repeat(2000), "severity": "critical" })).await.ok();
    for action in ["acknowledge", "resolve"] {
        api.post(&format!("alerts/{}/{action}", text(&alert["id"])), json!({})).await.ok();
    }
    let first = async |path| receiver.until(path, 1).await[0].json();
    let slack = first("slack").await;
    assert_eq!(slack["text"], "alert raised: &lt;!channel&gt; @everyone [a](b) {{DATE(x)}}");
    assert!(slack["blocks"][0]["text"]["type"] == "plain_text" && !slack.to_string().contains("<!"), "{slack}");
    let section = text(&slack["blocks"][0]["text"]["text"]);
    assert!(section.len() <= 3000 && section.contains("&amp;&amp;"), "{section}");
    assert_has(&slack["blocks"][1], &format!("<{}/admin/alerts|", server.url()));
    let discord = first("discord").await;
    assert_has(text(&discord["content"]), r"\<\!channel\> \@everyone \[a\]\(b\)");
    assert!(discord["allowed_mentions"] == json!({ "parse": [] }) && text(&discord["content"]).len() <= 2000);
    let run = first("teams").await["attachments"][0]["content"]["body"][0]["inlines"][0].take();
    assert!(run["type"] == "TextRun" && text(&run["text"]).contains("@everyone") && !text(&run["text"]).contains("{{"));
    let pages = Vec::from_iter(receiver.until("pagerduty", 3).await.iter().map(Post::json));
    assert_eq!(each(&pages, "event_action"), "trigger acknowledge resolve");
    assert!(pages.iter().all(|page| page["dedup_key"] == alert["id"] && page["routing_key"] == "R1"));
    assert_eq!(pages[0]["payload"]["severity"], "critical");
}
