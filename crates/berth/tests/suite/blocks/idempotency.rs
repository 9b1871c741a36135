use reqwest::Method;
use serde_json::{Value, json};

use crate::support::*;

fn keyed(api: &Api, path: &str, key: &str, body: &Value) -> reqwest::RequestBuilder {
    api.request(Method::POST, path).header("idempotency-key", key).json(body)
}

#[tokio::test]
async fn requests_with_one_key_run_once_and_all_get_the_first_reply() {
    let server = Server::start().await;
    let (api, wish) = (&server.api, json!({}));
    let replies = futures_util::future::join_all((0..8).map(|_| Reply::of(keyed(api, "machines", "k", &wish)))).await;
    assert!(replies.iter().all(|reply| reply.status == 201 && reply.body == replies[0].body));
    assert_eq!(replies.iter().filter(|reply| reply.header("idempotent-replayed") == "true").count(), 7);
    assert_eq!(api.items("machines").await.len(), 1);

    Reply::of(keyed(api, "machines", "k", &json!({ "name": "x" }))).await.refused(422, "idempotency_key_reused");
    Reply::of(keyed(api, "machines", &"k".repeat(256), &wish)).await.refused(400, "invalid_request");
    let narrow = api.with_new_token(json!({ "scopes": ["machines:read"] })).await;
    Reply::of(keyed(&narrow, "machines", "k", &wish)).await.refused(403, "forbidden");

    let token = text(&Reply::of(keyed(api, "tokens", "t", &json!({ "name": "x" }))).await.ok()["token"]);
    assert_eq!(Reply::of(keyed(api, "tokens", "t", &json!({ "name": "x" }))).await.ok()["token"], token);
    assert!(!server.column("SELECT sealed FROM replies").await.concat().contains(&token));
}

#[tokio::test]
async fn a_request_outlives_its_caller_and_is_never_run_again_after_a_crash() {
    let mut server = Server::start().await;
    let machine = server.api.machine().await;
    machine.sh("mkfifo /tmp/started /tmp/go").await;
    let script = json!({ "command": ["sh", "-c", "echo x >> /tmp/count; : > /tmp/started; cat /tmp/go"] });
    let (path, api) = (machine.path("/exec"), server.api.clone());
    let abandon = async |key| {
        let caller = tokio::spawn(keyed(&api, &path, key, &script).send());
        machine.sh("cat /tmp/started").await;
        caller.abort();
    };

    abandon("left").await;
    machine.sh("echo done > /tmp/go").await;
    assert_eq!(Reply::of(keyed(&api, &path, "left", &script)).await.ok()["stdout"], "done\n");

    abandon("crashed").await;
    server.restart_with(&[]);
    let machine = Machine { api: api.reconnected(), id: machine.id };
    Reply::of(keyed(&machine.api, &path, "crashed", &script)).await.refused(409, "outcome_unknown");
    assert_eq!(machine.sh("wc -l < /tmp/count").await, "2");
}

#[tokio::test]
async fn a_refusal_that_says_to_try_again_leaves_the_key_unused() {
    let server = Server::start().await;
    let (api, wish) = (&server.api, json!({}));
    let node = format!("nodes/{}", text(&api.items("nodes").await[0]["id"]));
    api.post(&format!("{node}/cordon"), json!({})).await.ok();
    Reply::of(keyed(api, "machines", "k", &wish)).await.refused(503, "no_node");
    api.post(&format!("{node}/uncordon"), json!({})).await.ok();
    assert_eq!(Reply::of(keyed(api, "machines", "k", &wish)).await.status, 201);
}
