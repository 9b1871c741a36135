//! Recordings at rest: import, export, search, links and where they are stored.

use serde_json::{Value, json};

use crate::support::*;

fn cast(lines: &[(f64, &str)]) -> String {
    let events = lines.iter().map(|(time, line)| format!("{}\n", json!([time, "o", format!("{line}\r\n")])));
    format!("{}\n{}", json!({ "version": 2, "width": 60, "height": 9, "title": "a/\"b\"" }), events.collect::<String>())
}

async fn import(api: &Api, lines: &[(f64, &str)]) -> String {
    format!("recordings/{}", text(&api.import_cast(cast(lines)).await.ok()["id"]))
}

#[tokio::test]
async fn asciinema_reads_what_berth_writes_and_the_other_way_round() {
    let server = Server::start().await;
    let laptop = Laptop::new(&server.api.machine().await);
    let id = laptop.sh("LANG=C.UTF-8 asciinema rec -q -c 'printf \"\\033[1mbold\\033[m é\\n\"' own.cast >/dev/null; berth recording import own.cast").await;
    let through = format!(
        "berth recording export {id} --format v3 >3.cast; berth recording export $(berth recording import 3.cast) >2.cast"
    );
    laptop.sh(&through).await;
    let played = laptop.sh("LANG=C.UTF-8 script -qec 'asciinema play -s 1000 2.cast' /dev/null").await;
    assert_eq!(played, "\x1b[1mbold\x1b[m é");
    assert_eq!(laptop.sh(&format!("berth play {id} --speed 1000")).await, played);
    assert_eq!(laptop.sh(&format!("berth recording export {id} --format text")).await, "bold é");
    let slow = import(&server.api, &[(0.0, "first"), (3600.0, "an hour later")]).await.replace("recordings/", "");
    assert_eq!(laptop.sh(&format!("berth play {slow} --idle-limit 1s --speed 100")).await, "first\nan hour later");
    eventually("it is found", async || {
        laptop.sh("berth recording search HOUR lat").await.contains("1:00:00  an hour later")
    })
    .await;

    laptop.fails("head -c -3 own.cast >cut.cast; berth recording import cut.cast", "Line 2 is not asciicast").await;
    assert_eq!(laptop.sh(&format!("berth recording rm {id}; berth recording ls | grep -c rec-")).await, "2");
    eventually("nothing is left of either", async || server.column("SELECT id FROM recordings").await.len() == 2).await;
}

#[tokio::test]
async fn a_search_finds_words_in_order_in_what_the_caller_may_see() {
    let server = Server::start().await;
    let (admin, member) = (&server.api, server.api.add_member("member@example.com").await);
    import(admin, &[(1.0, "DROP TABLE users;"), (9.0, "Größe 日本語 100%_")]).await;
    let own = import(&member, &[(2.0, "table, drop it"), (65.5, "drop \x1b[1mtab\x1b[mle orders")]).await;
    eventually("both are indexed", async || admin.items("recordings?q=drop").await.len() == 2).await;
    let hits = async |api: &Api, query: &str| {
        let request = api.request(reqwest::Method::GET, "recordings").query(&[("q", query)]);
        let items = Reply::of(request).await.ok()["items"].take();
        each(
            &Vec::from_iter(items.as_array().unwrap().iter().flat_map(|item| item["hits"].as_array().unwrap().clone())),
            "at_ms",
        )
    };
    for (query, times) in [
        ("drop tab", "65500 1000"),
        ("GRÖßE", "9000"),
        ("本語", "9000"),
        ("rop", ""),
        ("users größe", ""),
        ("\"drop\" OR 'x' & y:* %_ NEAR(", ""),
    ] {
        assert_eq!(hits(admin, query).await, times, "{query}");
    }
    assert_eq!((hits(&member, "drop table").await.as_str(), hits(&member, "users").await.as_str()), ("65500", ""));
    admin.get("recordings?q=%25").await.refused(400, "invalid_request");
    let first = admin.get("recordings?q=drop&limit=1").await.ok();
    assert_eq!(admin.items(&format!("recordings?q=drop&cursor={}", text(&first["next_cursor"]))).await.len(), 1);
    member.delete(&own).await.ok();
    assert_eq!(hits(admin, "drop tab").await, "1000");
}

#[tokio::test]
async fn a_link_plays_one_recording_for_anyone_until_it_ends() {
    let server = Server::start().await;
    let (api, stranger) = (&server.api, server.api.stranger());
    let link = format!("{}/link", import(api, &[(0.0, "shown")]).await);
    let make = async || text(&api.set(&link, json!({})).await.ok()["url"]).split_once("/play#").unwrap().1.to_owned();
    let play = async |secret: &str| stranger.get(&format!("recording-link/part?link={secret}")).await;
    let (replaced, secret) = (make().await, make().await);
    play(&replaced).await.refused(404, "not_found");
    assert!(play(&secret).await.text().contains("shown"));
    assert_eq!(api.items("events?type=recording.viewed").await[0]["data"]["by_link"], true);
    api.holding(&json!(secret)).get("recordings").await.refused(401, "unauthorized");
    for (page, may_be_framed) in [("play", true), ("recordings", false)] {
        let reply = Reply::of(api.http.get(format!("{}/{page}", api.url))).await;
        assert_eq!(!reply.header("content-security-policy").contains("frame-ancestors"), may_be_framed);
    }
    for (is_required, status) in [(true, 404), (false, 200)] {
        api.patch("organization", json!({ "policy": { "require_account": is_required } })).await.ok();
        assert_eq!(play(&secret).await.status, status);
    }
    api.delete(&link).await.ok();
    play(&secret).await.refused(404, "not_found");
}

#[tokio::test]
async fn chunks_are_checked_and_can_be_encrypted() {
    let mut server = Server::start().await;
    server.api.patch("settings", json!({ "recordings.encrypt": true })).await.ok();
    let recording = import(&server.api, &[(0.0, "plain words")]).await;
    let file = std::fs::read_dir(server.data_dir().join(&recording)).unwrap().next().unwrap().unwrap().path();
    let mut stored = std::fs::read(&file).unwrap();
    assert!(!stored.starts_with(b"\x28\xb5\x2f\xfd") && !String::from_utf8_lossy(&stored).contains("plain"));
    server.api.post("secret-key/rotate", json!({})).await.ok();
    for _ in 0..2 {
        server.restart_with(&[]);
    }
    assert_eq!(server.api.cast(&recording, "o").await, "plain words\r\n");
    stored[3] ^= 1;
    std::fs::write(&file, stored).unwrap();
    assert!(server.api.get(&format!("{recording}/cast")).await.refused(422, "recording_damaged").contains("checksum"));
    std::fs::remove_file(&file).unwrap();
    assert!(server.api.get(&format!("{recording}/part")).await.refused(422, "recording_damaged").contains("missing"));
}

#[tokio::test]
async fn recordings_go_to_s3_and_wait_while_it_refuses() {
    let bucket = Bucket::start().await;
    let keyless =
        berth().args(["serve", "--recordings", "s3://tapes", "--data-dir"]).arg(bucket.folder.path()).output().unwrap();
    assert!(String::from_utf8_lossy(&keyless.stderr).contains("need AWS_ACCESS_KEY_ID"));
    let arguments = ["--recordings", "s3://tapes/berth"].map(Into::into).into();
    let server = Server::with(Options { arguments, env: bucket.variables(), ..<_>::default() }).await;
    let terminal = server.api.machine().await.terminal(json!({ "command": ["echo", "kept"], "record": true })).await;
    eventually("the store has failed", async || server.log().contains("the store of recordings failed")).await;
    let recording = server.api.recording_of(&terminal).await;
    assert_eq!(server.api.get(&recording).await.ok()["ended_at"], Value::Null);
    bucket.call("PUT", "tapes").await;
    assert_eq!(server.api.until_ended(&recording).await["has_gaps"], false);
    assert_eq!(server.api.cast(&recording, "o").await, "kept\r\n");
    assert!(
        bucket.call("GET", "tapes").await.contains("<Key>berth/rec-") && !server.data_dir().join("recordings").exists()
    );
    server.api.delete(&recording).await.ok();
    eventually("the bucket is empty", async || !bucket.call("GET", "tapes").await.contains("<Key>")).await;
}
