use super::*;

async fn setting(api: &Api, key: &str) -> Value {
    api.items("settings").await.into_iter().find(|setting| setting["key"] == key).unwrap()
}

async fn notice(api: &Api) -> Value {
    api.stranger().get("auth/methods").await.ok()["notice"].take()
}

#[tokio::test]
async fn a_change_is_tested_made_whole_and_rolled_back() {
    let server = Server::start().await;
    let api = &server.api;
    let good =
        json!({ "compliance.sign_in_notice": "Be kind.", "machines.require_profile": true, "placement.sticky": false });
    let mut bad = good.clone();
    (bad["webhooks.retry_delays"], bad["no.such"]) = (json!(["soon"]), 1.into());
    let test = api.post("settings/test", bad.clone()).await.ok();
    let keys = |part: &Value| Vec::from_iter(part.as_object().unwrap().keys().cloned());
    assert_eq!(keys(&test["changes"]), ["compliance.sign_in_notice", "machines.require_profile"]);
    assert_eq!(keys(&test["faults"]), ["no.such", "webhooks.retry_delays"]);
    assert_has(&test["warnings"], "There is no profile");
    api.patch("settings", bad).await.refused(400, "invalid_request");
    assert!(notice(api).await == "" && api.items("settings/history").await.is_empty());

    api.patch("settings", good).await.ok();
    assert_eq!(notice(api).await, "Be kind.");
    assert_has(api.post("machines", json!({})).await.text(), "profile");
    let preset = api.items("settings/presets").await.remove(1);
    api.patch("settings", preset["values"].clone()).await.ok();
    assert!(setting(api, "audit.keep_seconds").await["value"].as_u64() > Some(6 * 365 * 86_400));
    let page = api.get("settings/history?limit=1").await.ok();
    let first = api.items(&format!("settings/history?cursor={}", text(&page["next_cursor"]))).await.remove(0);
    assert_eq!([&first["changes"], &first["actor_name"]], [&test["changes"], &json!(EMAIL)]);
    let roll_back = format!("settings/history/{}/rollback", first["id"]);
    api.add_member(ANN).await.post(&roll_back, json!({})).await.refused(403, "forbidden");
    api.post(&roll_back, json!({})).await.ok();
    api.post("settings/history/1/rollback", json!({})).await.refused(404, "not_found");
    assert!(notice(api).await == "" && api.items("settings/history").await.len() == 3);
    assert_eq!(setting(api, "audit.keep_seconds").await["value"], preset["values"]["audit.keep_seconds"]);

    server.sql("UPDATE events SET time = time - 2 * 86400000 WHERE id <= 2").await;
    let cut = api.post("settings/test", json!({ "audit.keep_seconds": 86_400 })).await.ok();
    assert_has(&cut["warnings"], "2 events of the audit log");
}

#[tokio::test]
async fn what_the_operator_has_fixed_is_in_force_and_cannot_be_changed() {
    let mut server = Server::start().await;
    set(&server.api, "compliance.sign_in_notice", "Stored").await;
    let file = server.folder.path().join("berth.toml");
    let table = "[settings]\n\"compliance.sign_in_notice\" = \"Fixed,\\n\\nfor good\"\nmachines.default_cpu = 0.5
        machines.default_memory = \"256Mi\"\nwebhooks.retry_delays = [\"1m\", \"2h\"]\naudit.keep_seconds = \"366d\"
        features.webhooks = false\nimages.allowed = []";
    std::fs::write(&file, table).unwrap();
    server.restart_with(&["--config", file.to_str().unwrap()]);
    let api = &server.api;
    let locked = Vec::from_iter(api.items("settings").await.into_iter().filter(|setting| setting["is_locked"] == true));
    assert_eq!(locked.len(), 7);
    assert_eq!(setting(api, "webhooks.retry_delays").await["value"], json!(["1m", "2h"]));
    assert_eq!(setting(api, "audit.keep_seconds").await["value"], 366 * 86_400);
    assert_eq!(notice(api).await, "Fixed,\n\nfor good");
    let machine = api.post("admission", json!({})).await.ok()["machine"].take();
    assert_eq!(json!([machine["cpu"], machine["memory"]]), json!([0.5, 256 << 20]));
    api.post("webhooks", json!({ "url": server.url(), "events": ["*"] })).await.refused(400, "unsupported");
    for value in [json!(true), Value::Null] {
        api.patch("settings", json!({ "features.webhooks": value })).await.refused(409, "in_use");
    }
    assert_has(&api.post("settings/test", json!({ "features.webhooks": true })).await.ok()["faults"], "fixed");

    server.restart_with(&["--settings", "security.single_login=true", "--settings", "rates.burst_seconds=1m"]);
    assert_eq!(notice(&server.api).await, "Stored");
    assert_eq!(setting(&server.api, "rates.burst_seconds").await["value"], 60);
    server.api.log_in(EMAIL, PASSWORD).await;
    server.api.get("me").await.refused(401, "unauthorized");
    for (wrong, why) in
        [("no.such=1", "no setting"), ("plugins.fuel=1", "plugins.fuel"), ("features.plugins", "KEY=VALUE")]
    {
        let output = server.command().args(["--settings", wrong]).output().unwrap();
        assert!(!output.status.success());
        assert_has(String::from_utf8_lossy(&output.stderr), why);
    }
}
