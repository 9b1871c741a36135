//! What an attendee may do, and how the owner changes that.

use serde_json::json;

use crate::support::*;

/// Types a word, and says whether it reached the program.
async fn can_type(owner: &Api, terminal: &str, viewer: &mut Viewer) -> bool {
    let word = format!("w{}", fastrand::u32(..));
    viewer.type_in(format!("{word}\r")).await;
    viewer.sync().await;
    owner.type_in(terminal, &format!("after {word}\r")).await;
    owner.wait_for(terminal, &format!("after {word}")).await;
    owner.screen(terminal).await["lines"].as_array().unwrap().contains(&json!(word))
}

#[tokio::test]
async fn a_change_of_role_or_lock_acts_on_the_next_message() {
    let server = Server::start().await;
    let owner = &server.api;
    let terminal = owner.machine().await.script("cat >/dev/null").await;
    let share = owner.share(&terminal, json!({})).await;
    let ((guest, attendee), share) =
        (owner.stranger().join(&share, "Ada").await, format!("shares/{}", text(&share["id"])));
    let mut viewer = guest.attach(&terminal, "cols=30&rows=10&client=c").await;
    // What only the server may tell the guest.
    viewer.send(json!({ "type": "permit", "is_read_only": false, "is_paused": false })).await;
    for (path, change, is_typing) in [
        (&attendee, json!({}), false),
        (&attendee, json!({ "role": "writer" }), true),
        (&share, json!({ "is_locked": true }), false),
        (&attendee, json!({ "role": "presenter" }), true),
        (&share, json!({ "is_paused": true }), false),
        (&share, json!({ "is_paused": false, "is_locked": false }), true),
        (&attendee, json!({ "role": "participant" }), false),
    ] {
        owner.patch(path, change.clone()).await.ok();
        assert_eq!(can_type(owner, &terminal, &mut viewer).await, is_typing, "{change}");
        let by_request = guest.post(&format!("terminals/{terminal}/input"), json!({ "text": "" })).await;
        assert_eq!(by_request.status, if is_typing { 204 } else { 403 }, "{change}");
        viewer.until(|viewer| viewer.of_type("standing").last().unwrap()["read_only"] != is_typing).await;
    }
    viewer.send(json!({ "type": "resize", "cols": 30, "rows": 10 })).await;
    viewer.sync().await;
    assert_eq!(owner.screen(&terminal).await["cols"], 80);
    eventually("the refusal is logged", async || !owner.items("events?result=refused&type=share.use").await.is_empty())
        .await;
}

#[tokio::test]
async fn history_and_what_passes_during_a_pause_stay_hidden() {
    let server = Server::start().await;
    let owner = &server.api;
    let terminal = owner
        .machine()
        .await
        .held_script("echo early; seq 100; read; echo paused; seq 200; read; echo end; read")
        .await;
    owner.type_in(&terminal, "\r").await;
    owner.wait_for(&terminal, "^100$").await;
    let has_seen = |viewer: &Viewer, line: &str| viewer.screen.text(0..u64::MAX).iter().any(|shown| shown == line);
    let open = owner.stranger().join(&owner.share(&terminal, json!({ "shows_history": true })).await, "").await.0;
    let mut reader = open.attach(&terminal, "").await;
    reader.until_line("100").await;
    assert!(
        has_seen(&reader, "early") && open.get(&format!("terminals/{terminal}/history")).await.text().contains("early")
    );

    let share = owner.share(&terminal, json!({})).await;
    let (guest, share) = (owner.stranger().join(&share, "").await.0, format!("shares/{}", text(&share["id"])));
    let mut viewer = guest.attach(&terminal, "offset=0&history=1000").await;
    viewer.until_line("100").await;
    for route in ["history", "commands"] {
        guest.get(&format!("terminals/{terminal}/{route}")).await.refused(403, "forbidden");
    }
    guest
        .post(&format!("terminals/{terminal}/wait"), json!({ "pattern": "early", "from_line": 0 }))
        .await
        .refused(403, "forbidden");
    let snapshot = guest.get(&format!("terminals/{terminal}/snapshot?from_line=0")).await.text();
    assert!(snapshot.contains("100") && !snapshot.contains("early"));

    owner.patch(&share, json!({ "is_paused": true })).await.ok();
    viewer.sync().await;
    let mut latecomer = guest.attach(&terminal, "").await;
    owner.type_in(&terminal, "\r").await;
    owner.wait_for(&terminal, "^200$").await;
    guest.get(&format!("terminals/{terminal}/screen")).await.refused(403, "forbidden");
    latecomer.sync().await;
    assert_eq!(latecomer.screen.lines().concat(), "");
    owner.patch(&share, json!({ "is_paused": false })).await.ok();
    for viewer in [&mut viewer, &mut latecomer] {
        viewer.until_line("200").await;
        assert!(!has_seen(viewer, "early") && !has_seen(viewer, "paused"));
    }
    owner.type_in(&terminal, "\r").await;
    viewer.until_line("end").await;
}

#[tokio::test]
async fn a_machines_share_opens_terminals_that_end_with_it() {
    let server = Server::start().await;
    let (owner, machine) = (&server.api, server.api.machine().await);
    let (first, second) = (machine.script("cat").await, machine.script("cat").await);
    let single = owner.stranger().join(&owner.share(&first, json!({ "role": "presenter" })).await, "").await.0;
    assert_eq!(each(&single.items(&machine.path("/terminals")).await, "id"), first);
    single.get(&format!("terminals/{second}/screen")).await.refused(404, "not_found");
    single.post(&machine.path("/terminals"), json!({})).await.refused(403, "forbidden");

    let share = owner.post(&machine.path("/shares"), json!({ "role": "writer" })).await.ok();
    let ((ada, attendee), (bob, _)) =
        (owner.stranger().join(&share, "Ada").await, owner.stranger().join(&share, "Bob").await);
    let (ada, bob) = (Machine { api: ada, id: machine.id.clone() }, Machine { api: bob, id: machine.id.clone() });
    let (adas, bobs) = (ada.script("echo $$; exec cat").await, bob.script("cat").await);
    let pid = owner.wait_for(&adas, "^[0-9]+$").await;
    bob.api.attach(&adas, "").await.until_line(&pid).await;
    for terminal in [&first, &adas] {
        bob.api.delete(&format!("terminals/{terminal}")).await.refused(403, "forbidden");
    }
    owner.patch(&attendee, json!({ "state": "removed" })).await.ok();
    assert_eq!(each(&owner.items(&machine.path("/terminals")).await, "id"), format!("{first} {second} {bobs}"));
    machine.sh(&format!("while [ -e /proc/{pid} ]; do sleep 0.02; done")).await;
    owner.delete(&format!("shares/{}", text(&share["id"]))).await.ok();
    assert_eq!(owner.items(&machine.path("/terminals")).await.len(), 2);
}

#[tokio::test]
async fn a_presenters_invitation_works_while_they_present() {
    let server = Server::start().await;
    let (owner, stranger) = (&server.api, server.api.stranger());
    let terminal = owner.machine().await.script("cat").await;
    let (presenter, attendee) = stranger.join(&owner.share(&terminal, json!({ "role": "presenter" })).await, "").await;
    presenter.post("attendance/invitations", json!({ "role": "presenter" })).await.refused(400, "invalid_request");
    let invitation = presenter.post("attendance/invitations", json!({ "role": "participant" })).await.ok();
    let invited = stranger.join(&invitation, "").await.0;
    assert_eq!(invited.get("attendance").await.ok()["attendee"]["role"], "participant");
    invited.post("attendance/invitations", json!({})).await.refused(403, "forbidden");
    owner.patch(&attendee, json!({ "role": "writer" })).await.ok();
    stranger.try_joining(&invitation, "").await.refused(410, "share_ended");
}
