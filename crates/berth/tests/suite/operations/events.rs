use futures_util::future::join_all;
use reqwest::Method;

use super::*;

/// Each as its `id:` line and its data, up to the first of this type.
async fn read_sse(mut stream: reqwest::Response, last: &str) -> Vec<Value> {
    let mut all = String::new();
    while !(all.contains(last) && all.ends_with("\n\n")) {
        all += str::from_utf8(&patiently(stream.chunk()).await.expect(&all).unwrap().unwrap()).unwrap();
    }
    let read = |message: &str| {
        let field = |name| message.lines().find_map(|line| line.strip_prefix(name));
        let event: Value = serde_json::from_str(field("data:")?).unwrap();
        assert_eq!(field("id:").unwrap().trim(), event["id"].to_string());
        Some(event)
    };
    all.split("\n\n").filter_map(read).collect()
}

#[tokio::test]
async fn a_stream_has_what_is_asked_for_and_may_be_seen() {
    let server = Server::start().await;
    let (admin, ann, bob) = (&server.api, server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    group_of(admin, "team", None, &[EMAIL]).await;
    let (anns, bobs) = (ann.machine_with(json!({ "name": "anns" })).await, bob.machine_with(json!({})).await);
    let teams = admin.machine_with(json!({ "group": "team" })).await;
    let mut streams = Vec::new();
    for (api, query, expected) in [
        (admin, "type=custom.*".into(), "custom.a custom.b custom.c custom.machine.deleted custom.end"),
        (admin, "type=custom.b,custom.end".into(), "custom.b custom.end"),
        (admin, format!("type=custom.*&machine={}", anns.id), "custom.a custom.machine.deleted custom.end"),
        (admin, format!("type=custom.*&user={BOB}"), "custom.b custom.last"),
        (admin, "type=custom.*&group=team".into(), "custom.c custom.final"),
        (&ann, "type=custom.*,settings.*".into(), "custom.a custom.machine.deleted custom.end"),
    ] {
        let query: String = query;
        streams.push((api.events(&query).await, expected));
    }
    let sse = || ann.request(Method::GET, "events/stream?type=custom.*&machine=anns");
    let live = sse().send().await.unwrap();
    assert_eq!(live.headers()["content-type"], "text/event-stream");

    tell(&anns, "a", json!({ "step": 1, "nul": "\0" })).await;
    tell(&bobs, "custom.b", Value::Null).await;
    tell(&teams, "c", awkward_numbers()).await;
    set(admin, "placement.sticky", true).await;
    for (machine, kind) in [(&anns, "machine.deleted"), (&anns, "end"), (&bobs, "last"), (&teams, "final")] {
        tell(machine, kind, Value::Null).await;
    }
    for (mut stream, expected) in streams {
        stream.until_message(expected.rsplit(' ').next().unwrap()).await;
        assert_eq!(each(&stream.messages, "type"), expected);
    }
    let live = read_sse(live, "custom.end").await;
    assert_eq!(each(&live, "type"), "custom.a custom.machine.deleted custom.end");
    assert_eq!((&live[0]["data"], &live[0]["actor_name"]), (&json!({ "step": 1, "nul": "\0" }), &json!(ANN)));
    let resumed = sse().header("last-event-id", live[0]["id"].to_string()).send().await.unwrap();
    assert_eq!(read_sse(resumed, "custom.end").await, live[1..]);
    assert_has(each(&ann.items(&anns.path("/events")).await, "type"), "custom.machine.deleted");

    let add = |api: &Api, event| {
        let (api, path) = (api.clone(), anns.path("/events"));
        async move { api.post(&path, event).await }
    };
    add(&bob, json!({ "type": "x" })).await.refused(404, "not_found");
    add(&ann, json!({ "type": "Two words" })).await.refused(400, "invalid_request");
    add(&ann, json!({ "type": "x", "data": "x".repeat(17_000) })).await.refused(413, "too_large");
    for query in ["type=machine.exploded", "type=mach*", "after=99999"] {
        ann.get(&format!("events/stream?{query}")).await.refused(400, "invalid_request");
    }
    bob.get("events/stream?machine=anns").await.refused(404, "not_found");
    assert_has(json!(ann.items("events/types").await), "\"machine.created\"");
    assert_eq!(admin.post("events/verify", json!({})).await.ok()["fault"], Value::Null);
}

#[tokio::test]
async fn a_cursor_leaves_no_gap_while_many_commit_at_once() {
    let server = Server::start().await;
    let second = match &server.database_url {
        Some(url) => Some(Server::with(Options { database_url: Some(url.clone()), ..Default::default() }).await),
        None => None,
    };
    let (machine, other) = (server.api.machine_with(json!({})).await, second.as_ref().unwrap_or(&server));
    let start = server.api.items("events?limit=1").await[0]["id"].clone();
    let write = async |writer: usize| {
        let machine = Machine { api: [&server, other][writer % 2].api.clone(), id: machine.id.clone() };
        for number in 0..40 {
            tell(&machine, "tick", json!([writer, number])).await;
        }
    };
    let read = async {
        let mut seen = Vec::<Value>::new();
        while seen.len() < 320 {
            let after = seen.last().map_or(&start, |event| &event["id"]);
            let mut stream = server.api.events(&format!("type=custom.tick&after={after}")).await;
            stream.until(|stream| stream.messages.len() == 32).await;
            seen.append(&mut stream.messages);
        }
        seen
    };
    let (_, seen) = tokio::join!(join_all((0..8).map(write)), read);
    let logged = server.column("SELECT CAST(id AS TEXT) AS text FROM events WHERE kind = 'custom.tick' ORDER BY id");
    assert_eq!(each(&seen, "id"), logged.await.join(" "));
    let mut replay = other.api.events(&format!("type=custom.tick&after={start}")).await;
    replay.until(|stream| stream.messages.len() == 320).await;
    assert_eq!(replay.messages, seen);
}
