use reqwest::Method;
use serde_json::{Value, json};

use crate::support::*;

const MEMBER: &str = "member@example.com";

#[tokio::test]
async fn ending_a_login_closes_its_sockets_and_no_others() {
    let server = Server::start().await;
    let terminal = server.api.machine().await.terminal(json!({})).await;
    let second = server.api.log_in(EMAIL, PASSWORD).await;
    let (mut viewer, mut events) = (second.attach(&terminal, "").await, second.events("").await);
    let sse = second.request(Method::GET, "events/stream").send().await.unwrap();
    let mut bystander = server.api.attach(&terminal, "").await;

    second.post("auth/logout", json!({})).await.ok();
    assert_eq!((viewer.until_closed().await, events.until_closed().await), (4001, 4001));
    patiently(sse.text()).await.unwrap().unwrap();
    second.get("me").await.refused(401, "unauthorized");
    bystander.sync().await;
}

#[tokio::test]
async fn refresh_tokens_rotate_and_an_old_one_ends_the_login() {
    let server = Server::start().await;
    let anyone = Api::new(&server.url());
    let me = async |token: &Value| anyone.holding(token).get(&format!("me?token={PASSWORD}")).await.status;
    let refresh = |tokens: &Value| anyone.post("auth/refresh", json!({ "refresh_token": tokens["refresh_token"] }));
    let first = anyone.try_password(EMAIL, PASSWORD).await.ok();
    assert_eq!((&first["expires_in"], me(&first["refresh_token"]).await), (&json!(900), 401));
    let (second, twin) = tokio::join!(refresh(&first), refresh(&first));
    let (third, twins_next) = (refresh(&second.ok()).await.ok(), refresh(&twin.ok()).await.ok());
    assert_eq!((me(&third["access_token"]).await, me(&twins_next["access_token"]).await), (200, 200));
    // Its successors have been used, so it has no grace left.
    refresh(&first).await.refused(401, "unauthorized");
    assert_eq!((me(&third["access_token"]).await, refresh(&third).await.status), (401, 401));
    assert_eq!(each(&server.api.items("logins").await, "end_reason"), "refresh_token_reused null");

    let first = anyone.try_password(EMAIL, PASSWORD).await.ok();
    server.sql("UPDATE credentials SET expires_at = created_at WHERE kind = 'access'").await;
    assert_eq!(me(&first["access_token"]).await, 401);
    let second = refresh(&first).await.ok();
    assert_eq!(me(&second["access_token"]).await, 200);
    server.sql("UPDATE credentials SET revoked_at = revoked_at - 31000").await;
    refresh(&first).await.refused(401, "unauthorized");
    assert_eq!(me(&second["access_token"]).await, 401);

    let written = server.all_written();
    assert!(written.contains("POST /api/v1/auth/refresh"));
    for secret in ["berth_access_", "berth_refresh_", "berth_login_", "berth_device_", "twelve"] {
        assert!(!written.contains(secret), "{secret}");
    }
}

#[tokio::test]
async fn users_and_administrators_see_and_end_logins() {
    let server = Server::start().await;
    let (admin, first) = (&server.api, server.api.add_member(MEMBER).await);
    let firefox =
        first.coming_from("198.51.100.7", "Mozilla/5.0 (Windows NT 10.0; rv:133.0) Gecko/20100101 Firefox/133.0");
    let (second, other) = (firefox.log_in(MEMBER, PASSWORD).await, admin.add_member("other@example.com").await);
    let logins = first.items("logins").await;
    assert_eq!(each(&logins, "is_current"), "false true");
    let client = &logins[0]["client"];
    assert_eq!((&client["browser"]["name"], &client["os"]["version"]), (&json!("Firefox"), &json!("10.0")));
    assert!(text(&client["address"]).starts_with("127."), "a forged X-Forwarded-For was believed");
    second.get("me").await.ok();
    assert!(text(&first.items("logins").await[0]["last_seen_at"]) > text(&logins[0]["last_seen_at"]));

    let path = format!("logins/{}", text(&logins[0]["id"]));
    assert_eq!(
        other.delete(&path).await.refused(404, "not_found"),
        other.delete("logins/none").await.refused(404, "not_found")
    );
    first.delete(&format!("{path}?reason=Lost%20laptop")).await.ok();
    second.get("me").await.refused(401, "unauthorized");
    assert_eq!(each(&first.items("logins?ended=true").await, "end_reason"), "Lost laptop");
    let more = [first.log_in(MEMBER, PASSWORD).await, first.log_in(MEMBER, PASSWORD).await];
    assert_eq!(first.post("logins/revoke", json!({ "reason": "Tidying" })).await.ok()["count"], 2);
    assert_eq!((more[0].get("me").await.status, first.get("me").await.status), (401, 200));

    admin.patch("users/other@example.com", json!({ "extra_permissions": ["login.read"] })).await.ok();
    assert_eq!(other.items(&format!("logins?user_id={MEMBER}")).await.len(), 4);
    assert_eq!(
        each(&other.items("logins?all=true&ended=false").await, "user_name"),
        format!("other@example.com {MEMBER} {EMAIL}")
    );
    assert_eq!(other.items("logins?all=true&address=198.51.100.7").await.len(), 0);
    assert!(
        other.post("logins/revoke", json!({ "all": true })).await.refused(403, "forbidden").contains("login.revoke")
    );
    assert_eq!(admin.post("logins/revoke", json!({ "user_id": MEMBER })).await.ok()["count"], 1);
    assert_eq!((first.get("me").await.status, other.get("me").await.status), (401, 200));
    assert_eq!(admin.post("logins/revoke", json!({ "all": true })).await.ok()["count"], 1);
    assert_eq!((other.get("me").await.status, admin.get("me").await.status), (401, 200));
}

#[tokio::test]
async fn too_many_logins_end_the_oldest_or_the_least_used() {
    let server = Server::start().await;
    let mut logins = vec![server.api.add_member(MEMBER).await];
    let mut add_and_look = async |settings: Value| {
        server.api.patch("settings", settings).await.ok();
        logins.push(server.api.log_in(MEMBER, PASSWORD).await);
        let mut alive = String::new();
        // Newest first, which leaves the oldest as the one used last.
        for login in logins.iter().rev() {
            alive.insert(0, if login.get("me").await.status == 200 { '+' } else { '-' });
            server.api.get("me").await.ok();
        }
        alive
    };
    for expected in ["++", "+++", "++++", "+++++", "-+++++"] {
        assert_eq!(add_and_look(json!({})).await, expected);
    }
    assert_eq!(add_and_look(json!({ "security.login_to_end": "least_recently_used" })).await, "-++++-+");
    assert_eq!(add_and_look(json!({ "security.single_login": true })).await, "-------+");
    let reasons = each(&server.api.items(&format!("logins?user_id={MEMBER}")).await, "end_reason");
    assert_eq!(
        reasons,
        "null single_login too_many_logins single_login single_login single_login single_login too_many_logins"
    );
}

#[tokio::test]
async fn logins_end_when_idle_or_old_and_are_purged_later() {
    let mut server = Server::start().await;
    let admin = server.api.with_new_token(json!({})).await;
    let terminal = admin.machine().await.script("cat").await;
    let (idle, typist) = (admin.log_in(EMAIL, PASSWORD).await, admin.log_in(EMAIL, PASSWORD).await);
    let mut viewer = typist.attach(&terminal, "").await;
    admin.patch("settings", json!({ "security.idle_login_seconds": 600 })).await.ok();
    let reasons = async |admin: &Api| each(&admin.items("logins").await, "end_reason");
    assert_eq!(reasons(&admin).await, "null null null");

    server.sql("UPDATE credentials SET expires_at = created_at WHERE kind = 'login' AND created_at = (SELECT MIN(created_at) FROM credentials WHERE kind = 'login')").await;
    server.api.get("me").await.refused(401, "unauthorized");
    viewer.type_in("x").await;
    viewer.sync().await;
    server.sql("UPDATE credentials SET used_at = used_at - 601000 WHERE kind = 'login' AND use_count = 0").await;
    idle.get("me").await.refused(401, "unauthorized");
    assert_eq!(reasons(&admin).await, "null idle expired");
    let seen_before = admin.items("logins").await[0]["last_seen_at"].take();
    viewer.type_in("x").await;
    viewer.sync().await;
    assert_ne!(admin.items("logins").await[0]["last_seen_at"], seen_before);

    admin.patch("settings", json!({ "security.keep_ended_seconds": 3600 })).await.refused(400, "invalid_request");
    server
        .sql(
            "UPDATE credentials SET revoked_at = revoked_at - CASE end_reason WHEN 'idle' THEN 8 ELSE 6 END * 86400000",
        )
        .await;
    server.restart_with(&[]);
    eventually("the older is purged", async || reasons(&admin.reconnected()).await == "null expired").await;
}

#[tokio::test]
async fn nothing_that_a_login_has_begun_outlasts_its_revocation() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let server = Server::start().await;
    let (admin, stolen) = (&server.api, server.api.add_as(MEMBER, "admin").await);
    let code = stolen.post("auth/device", json!({})).await.ok();
    stolen.post(&format!("auth/device/{}", text(&code["user_code"])), json!({})).await.ok();
    admin.post("organizations", json!({ "name": "Second", "owner": MEMBER })).await.ok();
    let parked = stolen.log_in(MEMBER, PASSWORD).await;
    let enter = |name| parked.set("me/organization", json!({ "organization": name }));
    enter("Second").await.ok();
    let (mut held, body) = (tokio::net::TcpStream::connect(&server.address).await.unwrap(), r#"{"name": "late"}"#);
    let head = format!(
        "POST /api/v1/groups HTTP/1.1\r\nhost: x\r\nexpect: 100-continue\r\nauthorization: Bearer {}\r\ncontent-length: {}\r\n\r\n",
        stolen.token,
        body.len()
    );
    held.write_all(head.as_bytes()).await.unwrap();
    held.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).await.unwrap();

    assert_eq!(admin.post("logins/revoke", json!({ "user_id": MEMBER })).await.ok()["count"], 1);
    admin.post("auth/login", json!({ "device_code": code["device_code"] })).await.refused(401, "invalid_credentials");
    enter("Berth").await.refused(403, "forbidden");
    admin.log_in(EMAIL, PASSWORD).await;
    held.write_all(body.as_bytes()).await.unwrap();
    let mut status = [0; 12];
    held.read_exact(&mut status).await.unwrap();
    assert_eq!(&status, b"HTTP/1.1 401");
}

#[tokio::test]
async fn a_request_without_a_user_agent_leaves_a_login_its_browser() {
    let server = Server::start().await;
    let firefox = server.api.coming_from("", "Mozilla/5.0 (Windows NT 10.0; rv:133.0) Gecko/20100101 Firefox/133.0");
    let nameless = firefox.log_in(EMAIL, PASSWORD).await.reconnected();
    nameless.get("me").await.ok();
    let logins = nameless.items("logins").await;
    let client = &logins.iter().find(|login| login["is_current"] == true).unwrap()["client"];
    assert_eq!((&client["browser"]["name"], &client["os"]["version"]), (&json!("Firefox"), &json!("10.0")));
}
