//! When the Rust SDK asks again. `sdk/rust/test/run.sh` runs its scenario against a real server.

use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode};
use berth_client::{Client, ErrorKind};
use futures_util::TryStreamExt;
use serde_json::{Value, json};

type Keys = Arc<Mutex<Vec<Option<String>>>>;

/// Gives these replies in turn, and notes each request's idempotency key. Null stands for a proxy's own page.
async fn replying(replies: &[(u16, &'static str, Value)]) -> (Client, Keys) {
    let (listener, keys) = (tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap(), Keys::default());
    let client = Client::new(&format!("http://{}", listener.local_addr().unwrap())).unwrap();
    let (replies, seen) = (replies.to_vec(), keys.clone());
    let reply = move |headers: HeaderMap| {
        let mut seen = seen.lock().unwrap();
        let (status, wait, body) = replies[seen.len()].clone();
        seen.push(headers.get("idempotency-key").map(|key| key.to_str().unwrap().into()));
        std::future::ready((StatusCode::from_u16(status).unwrap(), [("retry-after", wait)], body.to_string()))
    };
    tokio::spawn(async { axum::serve(listener, axum::Router::new().fallback(reply)).await });
    (client, keys)
}

fn problem(code: &str) -> Value {
    json!({ "code": code, "detail": "No." })
}

#[tokio::test]
async fn all_tries_of_a_call_share_one_key() {
    let fine = (200, "", json!({}));
    let replies = [
        (502, "", Value::Null),
        (429, "0", problem("rate_limited")),
        (503, "", problem("unavailable")),
        fine.clone(),
        fine,
    ];
    let (client, keys) = replying(&replies).await;
    let client = client.with_token("token");
    client.delete_machine("one").await.unwrap();
    client.delete_machine("two").await.unwrap();
    let keys = keys.lock().unwrap();
    assert!(keys[0].is_some() && keys[..4].iter().all(|key| *key == keys[0]) && keys[4] != keys[0]);
}

#[tokio::test]
async fn what_may_not_be_repeated_or_will_not_pass_is_tried_once() {
    for (reply, has_token, kind) in [
        ((502, "", Value::Null), false, ErrorKind::Connection),
        ((429, "3600", problem("rate_limited")), true, ErrorKind::RateLimit),
        ((429, "0", problem("storage_exceeded")), true, ErrorKind::Quota),
        ((500, "", problem("from_a_newer_server")), true, ErrorKind::Server),
    ] {
        let (client, keys) = replying(&[reply, (200, "", json!({}))]).await;
        let client = if has_token { client.with_token("token") } else { client };
        assert_eq!((client.log_out().await.unwrap_err().kind(), keys.lock().unwrap().len()), (kind, 1));
    }
    let (client, _) = replying(&[(503, "", problem("unavailable")), (409, "", problem("outcome_unknown"))]).await;
    assert_eq!(client.with_token("token").log_out().await.unwrap_err().status(), Some(503));
    let (client, keys) = replying(&vec![(503, "", problem("unavailable")); 3]).await;
    assert_eq!((client.with_retries(1).me().await.unwrap_err().status(), keys.lock().unwrap().len()), (Some(503), 2));
}

#[tokio::test]
async fn a_page_is_fetched_only_when_it_is_needed() {
    let pages = [json!({ "items": [1, 2], "next_cursor": "x" }), json!({ "items": [3], "next_cursor": null })];
    let (client, keys) = replying(&pages.map(|page| (200, "", page))).await;
    let mut numbers = client.list::<u8>(&["numbers"], &(), Some(2));
    for (number, requests) in [(Some(1), 1), (Some(2), 1), (Some(3), 2), (None, 2)] {
        assert_eq!((numbers.try_next().await.unwrap(), keys.lock().unwrap().len()), (number, requests));
    }
}
