use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn a_token_is_shown_once_counted_rotated_and_revoked() {
    let server = Server::start().await;
    let admin = &server.api;
    let made = admin.post("tokens", json!({ "name": "ci", "expires_in": "30d" })).await;
    assert_eq!(made.status, 201);
    let (made, terminal) = (made.ok(), admin.machine().await.terminal(json!({})).await);
    let (program, path) = (admin.holding(&made["token"]), format!("tokens/{}", text(&made["id"])));
    assert!(program.token.starts_with("berth_token_") && program.token.starts_with(&text(&made["prefix"])));
    let time = |field: &str| serde_json::from_value::<berth_client::Time>(made[field].clone()).unwrap();
    assert_eq!(time("expires_at").since(time("created_at")).as_secs(), 30 * 86400);
    assert!(made["last_used_at"].is_null());
    program.get("machines").await.ok();
    let mut viewer = program.attach(&terminal, "").await;
    let listed = admin.get("tokens").await;
    assert!(!listed.text().contains(&program.token) && !server.all_written().contains(&program.token));
    let listed = &listed.ok()["items"][0];
    assert!(
        listed["use_count"] == 2
            && text(&listed["last_address"]).starts_with("127.")
            && listed["last_used_at"].is_string()
    );

    let rotated = admin.holding(&admin.post(&format!("{path}/rotate"), json!({})).await.ok()["token"]);
    assert_eq!((program.get("me").await.status, viewer.until_closed().await), (401, 4001));
    let mut viewer = rotated.attach(&terminal, "").await;
    admin.delete(&path).await.ok();
    assert_eq!((rotated.get("me").await.status, viewer.until_closed().await), (401, 4001));
    assert_eq!(admin.items("tokens").await.len(), 0);

    let brief = admin.with_new_token(json!({ "expires_in": "1h", "requests_per_minute": 2 })).await;
    assert_eq!(
        [brief.get("me").await.status, brief.get("me").await.status, brief.get("me").await.status],
        [200, 200, 429]
    );
    server.sql("UPDATE credentials SET expires_at = created_at WHERE kind = 'token'").await;
    brief.get("me").await.refused(401, "unauthorized");
    for bad in [
        json!({ "expires_in": "soon" }),
        json!({ "expires_in": 0 }),
        json!({ "scopes": ["machines:fly"] }),
        json!({ "scope": [] }),
    ] {
        let mut request = bad;
        request["name"] = "bad".into();
        admin.post("tokens", request).await.refused(400, "invalid_request");
    }
}

#[tokio::test]
async fn a_token_never_exceeds_its_owner_or_its_maker() {
    let server = Server::start().await;
    let owner = server.api.add_as("owner@example.com", "admin").await;
    let wide = owner.post("tokens", json!({ "name": "wide" })).await.ok();
    let request = json!({ "name": "maker", "scopes": ["machines:read", "token.create"], "expires_in": "1d", "requests_per_minute": 500 });
    let made = owner.post("tokens", request).await.ok();
    let maker = owner.holding(&made["token"]);
    for wider in [
        json!({ "scopes": ["machines:write"] }),
        json!({ "expires_in": "2d" }),
        json!({ "expires_in": "never" }),
        json!({ "requests_per_minute": 501 }),
    ] {
        let mut request = wider;
        request["name"] = "wider".into();
        assert!(maker.post("tokens", request).await.refused(403, "forbidden").contains("wider"));
    }
    maker.post(&format!("tokens/{}/rotate", text(&wide["id"])), json!({})).await.refused(403, "forbidden");
    let child = maker.post("tokens", json!({ "name": "child" })).await.ok();
    for field in ["scopes", "expires_at", "requests_per_minute"] {
        assert_eq!(child[field], made[field]);
    }
    let child = owner.holding(&child["token"]);
    assert!(child.post("machines", json!({})).await.refused(403, "forbidden").contains("scopes"));
    maker.delete(&format!("tokens/{}", text(&made["id"]))).await.ok();
    child.get("machines").await.refused(401, "unauthorized");

    let wide = owner.holding(&wide["token"]);
    wide.get("users").await.ok();
    server.api.patch("users/owner@example.com", json!({ "role": "member" })).await.ok();
    wide.get("users").await.refused(403, "forbidden");
    owner.post("tokens", json!({ "name": "x", "scopes": ["audit:read"] })).await.refused(403, "forbidden");
    server.api.patch("users/owner@example.com", json!({ "is_disabled": true })).await.ok();
    wide.get("me").await.refused(401, "unauthorized");
}

#[tokio::test]
async fn a_service_account_has_its_own_role_and_only_tokens() {
    let server = Server::start().await;
    let admin = &server.api;
    for (name, role) in [("deploy", "member"), ("ops", "admin")] {
        admin.post("service-accounts", json!({ "name": name, "role": role })).await.ok();
    }
    admin.post("service-accounts", json!({ "name": "deploy" })).await.refused(409, "name_taken");
    admin.post("service-accounts", json!({ "name": EMAIL })).await.refused(400, "invalid_request");
    let deploy = admin.with_new_token(json!({ "user_id": "deploy" })).await;
    deploy.machine().await;
    deploy.get("users").await.refused(403, "forbidden");
    assert_eq!(admin.items("events?type=machine.created").await[0]["actor_name"], "deploy");
    admin.try_password("deploy", "").await.refused(401, "invalid_credentials");

    let keeper = admin.add_member("keeper@example.com").await;
    admin.patch("users/keeper@example.com", json!({ "extra_permissions": ["service_account.manage"] })).await.ok();
    keeper.with_new_token(json!({ "user_id": "deploy" })).await;
    for user in ["ops", EMAIL] {
        keeper.post("tokens", json!({ "name": "x", "user_id": user })).await.refused(403, "forbidden");
    }
    admin.delete("users/deploy").await.ok();
    deploy.get("me").await.refused(401, "unauthorized");
}

#[tokio::test]
async fn what_a_token_makes_shares_its_rate_and_ends_with_its_secret() {
    let server = Server::start().await;
    let made = server.api.post("tokens", json!({ "name": "slow", "requests_per_minute": 2 })).await.ok();
    let child = server.api.holding(&made["token"]).with_new_token(json!({})).await;
    assert_eq!([child.get("me").await.status, child.get("me").await.status], [200, 429]);
    server.api.post(&format!("tokens/{}/rotate", text(&made["id"])), json!({})).await.ok();
    child.get("me").await.refused(401, "unauthorized");
}

#[tokio::test]
async fn a_revocation_itself_closes_sockets() {
    let server = Server::start().await;
    let (admin, machine) = (&server.api, server.api.machine().await);
    let (terminal, member) = (machine.script("cat").await, admin.add_member("member@example.com").await);
    let grant = machine.path("/grants/member@example.com");
    admin.set(&grant, json!({ "level": "use" })).await.ok();
    let (token, second) =
        (admin.post("tokens", json!({ "name": "ci" })).await.ok(), admin.log_in(EMAIL, PASSWORD).await);
    let logins = second.items("logins").await;
    let login = logins.iter().find(|login| login["is_current"] == true).unwrap();
    for (holder, path, code) in [
        (admin.holding(&token["token"]), format!("tokens/{}", text(&token["id"])), 4001),
        (second, format!("logins/{}", text(&login["id"])), 4001),
        (member, grant, 4002),
    ] {
        let closed = async {
            let mut viewer = holder.attach(&terminal, "").await;
            viewer.sync().await;
            admin.delete(&path).await.ok();
            viewer.until_closed().await
        };
        assert_eq!(before_the_recheck(closed).await, code, "{path}");
    }
}

#[tokio::test]
async fn revoking_a_token_on_one_server_closes_its_socket_on_another() {
    let one = Server::start().await;
    if one.database_url.is_none() {
        return eprintln!("skipped: this needs PostgreSQL");
    }
    let other = Server::with(Options { database_url: one.database_url.clone(), ..Default::default() }).await;
    let made = one.api.post("tokens", json!({ "name": "ci" })).await.ok();
    let program = other.api.holding(&made["token"]);
    let closed = async {
        let mut events = program.events("").await;
        one.api.post("groups", json!({ "name": "news" })).await.ok();
        events.until_message("group.created").await;
        one.api.delete(&format!("tokens/{}", text(&made["id"]))).await.ok();
        events.until_closed().await
    };
    assert_eq!(before_the_recheck(closed).await, 4001);
    program.get("me").await.refused(401, "unauthorized");
}
