use super::*;

fn says(line: &str, signing_key: &str) -> String {
    let output =
        berth().arg("licence").args(line.split(' ')).env("BERTH_LICENCE_SIGNING_KEY", signing_key).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().into()
}

fn new_issuer() -> [String; 2] {
    let pair = says("keygen", "");
    Vec::from_iter(pair.lines().map(|line| line.split_once('=').unwrap().1.to_owned())).try_into().unwrap()
}

#[tokio::test]
async fn a_licence_is_checked_offline_and_caps_warns_and_expires() {
    let ([signing_key, public_key], [other_key, _]) = (new_issuer(), new_issuer());
    let issue = |terms: &str| says(&format!("issue --licensee Example --tier team {terms}"), &signing_key);
    let mut server = Server::with_arguments(&["--licence-public-key", &public_key]).await;
    let (api, mut events) = (server.api.clone(), server.api.events("").await);
    let (key, activate) = (
        issue("--max-users 10 --max-machines 1 --max-nodes 0 --features nodes,hosts --expires-in 31d"),
        async |key: &str| api.set("licence", json!({ "key": key })).await,
    );
    let ((_, tag), richer) = (key.split_once('.').unwrap(), issue("--max-users 99"));
    let forged = format!("{}.{tag}", richer.split_once('.').unwrap().0);
    for wrong in [forged.as_str(), &key[..50], &says("issue --licensee x --tier y", &other_key)] {
        activate(wrong).await.refused(400, "invalid_request");
    }
    let wrapped = format!(" {}\r\n{}\n", &key[..60], &key[60..]);
    assert_eq!(api.post("licence/validate", json!({ "key": wrapped })).await.ok()["max_users"], 10);
    assert_eq!(api.get("licence").await.ok()["licence"], json!(null));
    assert_eq!(activate(&wrapped).await.ok()["warnings"], json!([]));

    let add = async |number| {
        api.post("users", json!({ "email": format!("{number}@example.com"), "password": PASSWORD })).await
    };
    for number in 2..=10 {
        add(number).await.ok();
    }
    assert!(add(11).await.refused(403, "licence_exceeded").contains("allows 10 users"));
    let machine = api.machine().await;
    api.post("machines", json!({})).await.refused(403, "licence_exceeded");
    api.post(&machine.path("/snapshots"), json!({})).await.refused(403, "feature_locked");
    let node =
        Agent::start(server.node_command("node").env("BERTH_TOKEN", api.join_token(json!({ "kind": "node" })).await));
    node.until_logged("allows 0 nodes").await;
    drop(node);
    machine.act("stop").await;
    let report = api.get("licence").await.ok();
    assert_eq!(
        (&report["used"]["machines"], &report["history"].as_array().unwrap().iter().any(|day| day["machines"] == 1)),
        (&json!(0), &true)
    );

    activate(&issue("--expires-in 30d")).await.ok();
    activate(&key).await.refused(400, "invalid_request");
    events.until(|events| events.count("licence.warning") == 4).await;
    let warnings = Vec::from_iter(events.of_type("licence.warning").map(|event| event["data"].clone()));
    assert_eq!(
        (each(&warnings, "code").as_str(), events.count("licence.renewed")),
        ("users_80 users_90 machines_90 expiring", 1)
    );
    machine.act("start").await;

    let end = text(&api.get("licence").await.ok()["licence"]["expires_at"]);
    server.kill();
    server.sql(&format!("UPDATE licence SET terms = replace(terms, '{end}', '2020-01-01T00:00:00Z')")).await;
    server.launch();
    let (api, machine) = (&server.api, Machine { api: server.api.clone(), ..machine });
    eventually("it warns", async || api.items("events?type=licence.warning").await[0]["data"]["code"] == "expired")
        .await;
    assert!(api.post("machines", json!({})).await.refused(403, "licence_exceeded").contains("expired"));
    assert_eq!(machine.sh("echo alive").await, "alive");
    api.delete("licence").await.ok();
    api.machine().await;
}
