//! Presence, chat and annotations.

use serde_json::{Value, json};

use crate::support::*;

#[tokio::test]
async fn people_see_each_other_come_type_point_ask_lead_and_go() {
    let server = Server::start().await;
    let (owner, machine) = (&server.api, server.api.machine().await);
    let (terminal, hidden) = (machine.script("cat").await, machine.script("cat").await);
    let (mut host, mut plain) = (owner.attach(&terminal, "presence=true").await, owner.attach(&terminal, "").await);
    let (guest, attendee) =
        owner.stranger().join(&owner.share(&terminal, json!({ "role": "participant" })).await, "<b>Ada</b>").await;
    let mut viewer = guest.attach(&terminal, "presence=true").await;
    let room = viewer.until_message("room").await;
    let people = room["people"].as_array().unwrap();
    assert_eq!(
        [each(people, "name"), each(people, "role"), each(people, "has_account")],
        ["<b>Ada</b> admin", "participant owner", "false true"]
    );
    assert_eq!(host.until_message("person").await["id"], room["you"]);

    host.type_in("a").await;
    assert_eq!(viewer.until_message("typing").await["person_id"], people[1]["id"]);
    viewer.send(json!({ "type": "pointer", "at": { "row": 1.5, "col": 2.5 } })).await;
    assert_eq!(host.until_message("pointer").await["at"], json!({ "row": 1.5, "col": 2.5 }));
    let hand_is = |hand: Value| move |host: &Viewer| host.of_type("person").last().unwrap()["hand"] == hand;
    viewer.send(json!({ "type": "hand", "hand": "control" })).await;
    host.until(hand_is("control".into())).await;
    owner.patch(&attendee, json!({ "role": "writer" })).await.ok();
    host.until(hand_is(Value::Null)).await;

    for (id, count) in [(&terminal, 1), (&hidden, 2)] {
        host.send(json!({ "type": "lead", "focus": { "terminal_id": id, "lines_up": 7 } })).await;
        viewer.until(|viewer| viewer.count("lead") == count).await;
    }
    assert_eq!(
        Vec::from_iter(viewer.of_type("lead").map(|lead| &lead["focus"]["lines_up"])),
        [&json!(7), &Value::Null]
    );
    viewer.send(json!({ "type": "lead", "focus": null })).await;
    assert_eq!(viewer.until_message("error").await["code"], "forbidden");

    let started = std::time::Instant::now();
    for _ in 0..1000 {
        viewer.send(json!({ "type": "pointer", "at": null })).await;
    }
    viewer.until(|viewer| viewer.of_type("error").any(|error| error["code"] == "rate_limited")).await;
    drop(viewer);
    assert_eq!(host.until_message("gone").await["person_id"], room["you"]);
    assert!((host.count("pointer") as f64) < 102.0 + 100.0 * started.elapsed().as_secs_f64());
    plain.sync().await;
    assert_eq!(plain.count("room") + plain.count("person") + plain.count("pointer"), 0);
}

#[tokio::test]
async fn chat_and_annotations_are_kept_told_and_bounded() {
    let server = Server::start().await;
    let owner = &server.api;
    let terminal = owner.machine().await.script("cat").await;
    let (notes, share) =
        (format!("terminals/{terminal}/notes"), owner.share(&terminal, json!({ "role": "participant" })).await);
    let earlier = owner.post(&notes, json!({ "text": "before you came" })).await.ok();
    server.sql("UPDATE notes SET created_at = created_at - 1000").await;
    let ((guest, attendee), mut host) =
        (owner.stranger().join(&share, "Ada").await, owner.attach(&terminal, "presence=true").await);
    host.until_message("room").await;
    let said = guest.post(&notes, json!({ "text": "<script>'; --\r\nnext" })).await.ok();
    assert_eq!(host.until_message("note").await["text"], "<script>'; --\nnext");
    assert_eq!((guest.items(&notes).await.len(), owner.items(&notes).await.len()), (1, 2));
    let react = async |api: &Api, note: &Value, emoji: &str| {
        api.post(&format!("notes/{}/reactions", text(&note["id"])), json!({ "emoji": emoji, "is_on": true })).await
    };
    react(&guest, &said, "👍").await.ok();
    assert_eq!(react(owner, &said, "👍").await.ok()["reactions"]["👍"].as_array().unwrap().len(), 2);
    react(owner, &said, "<b>").await.refused(400, "invalid_request");
    react(&guest, &earlier, "👍").await.refused(404, "not_found");

    let points = json!([{ "row": 1, "col": 2 }, { "row": 3, "col": 4 }]);
    let (arrow, annotations) =
        (json!({ "shape": "arrow", "points": points }), format!("{notes}?annotations=true&limit=500"));
    let fading = owner.post(&notes, json!({ "shape": "box", "points": points, "fades": true })).await.ok();
    guest.delete(&format!("notes/{}", text(&fading["id"]))).await.refused(403, "forbidden");
    assert_eq!(guest.items(&annotations).await.len(), 1);
    server.sql("UPDATE notes SET expires_at = expires_at - 30000").await;
    assert_eq!(guest.items(&annotations).await.len(), 0);
    for bad in [
        json!({ "shape": "text", "points": points, "text": "x" }),
        json!({ "text": " " }),
        json!({ "text": "\u{1b}[2J" }),
    ] {
        guest.post(&notes, bad).await.refused(400, "invalid_request");
    }
    eventually("the limit is met", async || guest.post(&notes, arrow.clone()).await.status == 409).await;
    assert_eq!(owner.items(&annotations).await.len(), 100);
    owner.delete(&format!("notes/{}", text(&said["id"]))).await.ok();
    assert_eq!(host.until_message("note_deleted").await["id"], said["id"]);

    owner.patch(&attendee, json!({ "is_muted": true })).await.ok();
    assert!(guest.post(&notes, json!({ "text": "x" })).await.refused(403, "forbidden").contains("muted"));
    let statistics = owner.get(&format!("shares/{}", text(&share["id"]))).await.ok()["statistics"].take();
    assert_eq!([&statistics["messages"], &statistics["annotations"]], [1, 100]);
}
