use reqwest::Method;
use serde_json::{Value, json};

use crate::support::*;

const SITE: &str = "https://docs.example.com";

async fn visit(api: &Api, address: &str, origin: &str, key: &Value) -> Reply {
    let request = api.stranger().coming_from(address, "test").request(Method::POST, "embed-visits");
    Reply::of(request.header("origin", origin).json(&json!({ "key": key["key"] }))).await
}

async fn attach(api: &Api, visit: &Value) -> Viewer {
    api.stranger().attach(&text(&visit["terminal_id"]), &format!("share={}", text(&visit["share"]))).await
}

#[tokio::test]
async fn each_visitor_gets_a_small_sandbox_of_their_own_and_nothing_else() {
    let server = Server::with_arguments(&["--trusted-proxy", "127.0.0.0/8"]).await;
    let author = server.api.add_member("author@example.com").await;
    author.set("secrets/KEY", json!({ "value": "not for visitors" })).await.ok();
    let wish = json!({ "name": "docs", "origins": ["https://Docs.example.com:443/"], "max_sandboxes": 3 });
    let key = author.post("embed-keys", wish).await.ok();
    assert_eq!((&key["origins"], &key["network"], &key["ttl_seconds"]), (&json!([SITE]), &json!("none"), &json!(900)));
    author.holding(&key["key"]).get("machines").await.refused(401, "unauthorized");

    for origin in ["https://docs.example.com.evil.example", "http://docs.example.com", "null", ""] {
        visit(&author, "192.0.2.1", origin, &key).await.refused(403, "bad_origin");
    }
    let reply = visit(&author, "192.0.2.1", SITE, &key).await;
    assert_eq!(reply.header("access-control-allow-origin"), "*");
    let (one, two) = (reply.ok(), visit(&author, "192.0.2.1", SITE, &key).await.ok());
    assert!(visit(&author, "192.0.2.1", SITE, &key).await.refused(403, "quota_exceeded").contains("Your address"));
    let crowd = ["192.0.2.2", "192.0.2.3", "192.0.2.4"].map(|address| visit(&author, address, SITE, &key));
    assert_eq!(futures_util::future::join_all(crowd).await.iter().filter(|reply| reply.status == 201).count(), 1);

    let (mut first, mut second) = (attach(&author, &one).await, attach(&author, &two).await);
    first.type_in("touch /tmp/mine; echo \"made[$KEY]\"\r").await;
    first.until_line("made[]").await;
    second.type_in("test -e /tmp/mine; echo found=$?\r").await;
    second.until_line("found=1").await;
    let crossed = format!("terminals/{}/attach?share={}", text(&two["terminal_id"]), text(&one["share"]));
    assert_eq!(Reply::of(Viewer::upgrading(author.stranger().request(Method::GET, &crossed))).await.status, 404);
    let machines = author.items("machines").await;
    assert!(machines.iter().all(|machine| machine["network"] == "none" && machine["expires_at"].is_string()));

    author.stranger().delete(&format!("embed-visits?share={}", text(&one["share"]))).await.ok();
    first.until_closed().await;
    assert_eq!(author.items("embed-keys").await[0]["running"], 2);
    author.delete(&format!("embed-keys/{}", text(&key["id"]))).await.ok();
    second.until_closed().await;
    assert_eq!(author.items("machines").await.len(), 0);
    visit(&author, "192.0.2.9", SITE, &key).await.refused(404, "not_found");
}

#[tokio::test]
async fn a_key_is_checked_when_it_is_made_and_never_does_more_than_its_maker() {
    let server = Server::start().await;
    let author = server.api.add_member("author@example.com").await;
    for mistake in
        [json!({ "origins": [] }), json!({ "origins": ["*"] }), json!({ "origins": [format!("{SITE}/page")] })]
            .into_iter()
            .chain([json!({ "origins": [SITE], "ttl_seconds": 14_401 }), json!({ "origins": [SITE], "memory": "1" })])
    {
        let mut wish = mistake;
        wish["name"] = "x".into();
        author.post("embed-keys", wish).await.refused(400, "invalid_request");
    }
    let key = author.post("embed-keys", json!({ "name": "x", "origins": [SITE] })).await.ok();

    // The share of an ordinary sandbox does not delete it.
    let machine = author.machine().await;
    let share = author.share(&machine.script("cat").await, json!({ "role": "writer" })).await;
    author.stranger().delete(&format!("embed-visits?share={}", text(&share["code"]))).await.refused(404, "not_found");

    server.api.set("users/author@example.com/limits", json!({ "max_running_machines": 1 })).await.ok();
    let refusal = visit(&author, "", SITE, &key).await;
    assert!(!refusal.refused(403, "quota_exceeded").is_empty() && !refusal.text().contains("author"));
    server.api.patch("users/author@example.com", json!({ "role": "guest" })).await.ok();
    visit(&author, "", SITE, &key).await.refused(404, "not_found");
}

#[tokio::test]
async fn other_sites_can_read_only_what_a_token_or_a_code_opens() {
    let server = Server::start().await;
    let is_open = async |request: reqwest::RequestBuilder| {
        let reply = Reply::of(request.header("origin", SITE)).await;
        assert_eq!(reply.header("access-control-allow-credentials"), "");
        reply.header("access-control-allow-origin") == "*"
    };
    let (api, stranger) = (&server.api, server.api.stranger());
    assert!(is_open(api.request(Method::GET, "machines")).await);
    assert!(
        is_open(stranger.request(Method::OPTIONS, "machines").header("access-control-request-method", "POST")).await
    );
    assert!(!is_open(stranger.request(Method::GET, "machines")).await);
    assert!(!is_open(api.request(Method::POST, "auth/login?share=x")).await);

    let terminal = api.machine().await.script("cat").await;
    let socket = Viewer::upgrading(stranger.request(Method::GET, &format!("terminals/{terminal}/attach")));
    let reply =
        Reply::of(socket.header("sec-websocket-protocol", format!("berth.token.{}, berth.v1", api.token))).await;
    assert_eq!((reply.status, reply.header("sec-websocket-protocol")), (101, "berth.v1"));
}
