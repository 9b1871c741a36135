//! Who gets in, and for how long.

use serde_json::{Value, json};

use crate::support::*;

const MEMBER: &str = "member@example.com";

fn path_of(share: &Value) -> String {
    format!("shares/{}", text(&share["id"]))
}

async fn try_attaching(api: &Api, terminal: &str, query: &str) -> Reply {
    Reply::of(Viewer::upgrading(api.request(reqwest::Method::GET, &format!("terminals/{terminal}/attach?{query}"))))
        .await
}

#[tokio::test]
async fn a_code_joins_the_same_terminal_outlives_the_server_and_ends_with_4003() {
    let mut server = Server::start().await;
    let terminal = server.api.machine().await.script("cat").await;
    let share = server.api.share(&terminal, json!({ "role": "writer" })).await;
    let (code, stranger) = (text(&share["code"]), server.api.stranger());
    assert_eq!(share["url"], format!("{}/join#{code}", server.url()));
    let mut guest = stranger.attach(&terminal, &format!("share={}", code.to_lowercase().replace('-', "%20"))).await;
    guest.type_in("from the guest\r").await;
    server.api.wait_for(&terminal, "^from the guest$").await;
    try_attaching(&stranger, &terminal, "share=BBBB-BBBB-BBBB").await.refused(404, "not_found");
    assert!(![&code, &code.replace('-', "")].iter().any(|code| server.all_written().contains(*code)));

    let pass = stranger.join(&share, "Ada").await.0.token;
    server.kill();
    server.launch();
    let (owner, stranger) = (&server.api, server.api.stranger());
    let mut guest = stranger.attach(&terminal, &format!("share={pass}")).await;
    guest.until_line("from the guest").await;
    let statistics = owner.get(&path_of(&share)).await.ok()["statistics"].take();
    assert_eq!([&statistics["uses"], &statistics["present"], &statistics["most_present"]], [2, 1, 1]);
    owner.delete(&path_of(&share)).await.ok();
    assert_eq!(guest.until_closed().await, 4003);
    stranger.try_joining(&share, "").await.refused(410, "share_ended");
    try_attaching(&stranger, &terminal, &format!("share={pass}")).await.refused(410, "share_ended");
    owner.type_in(&terminal, "still here\r").await;
    let events = owner.items("events?type=attendee.joined").await;
    assert_eq!(each(&events, "actor_name"), "Ada (guest) Guest (guest)");
}

#[tokio::test]
async fn expiry_uses_and_the_cap_are_enforced() {
    let server = Server::start().await;
    let (owner, stranger) = (&server.api, server.api.stranger());
    let terminal = owner.machine().await.script("cat").await;
    let share = owner.share(&terminal, json!({ "max_uses": 2, "max_participants": 1 })).await;
    let (first, second) = (stranger.join(&share, "a").await.0, stranger.join(&share, "b").await.0);
    stranger.try_joining(&share, "c").await.refused(409, "limit_reached");
    let tabs = (first.attach(&terminal, "").await, first.attach(&terminal, "").await);
    try_attaching(&second, &terminal, "").await.refused(409, "limit_reached");
    drop(tabs);
    eventually("the place is free", async || owner.get(&path_of(&share)).await.ok()["statistics"]["present"] == 0)
        .await;
    let mut guest = second.attach(&terminal, "").await;

    let mut events = owner.events("").await;
    let brief = owner.share(&terminal, json!({ "expires_in": 1 })).await;
    assert_eq!(events.until_message("share.ended").await["object_id"], brief["id"]);
    stranger.try_joining(&brief, "").await.refused(410, "share_ended");
    for bad in [json!({ "role": "owner" }), json!({ "max_uses": 0 }), json!({ "expires_in": "soon" })] {
        owner.post(&format!("terminals/{terminal}/shares"), bad).await.refused(400, "invalid_request");
    }
    owner.delete(&format!("terminals/{terminal}")).await.ok();
    guest.until_closed().await;
    assert!(owner.get(&path_of(&share)).await.ok()["ended_at"].is_string());
}

#[tokio::test]
async fn the_owner_sees_who_knocks_and_can_turn_them_away() {
    let server = Server::start().await;
    let (owner, member) = (&server.api, server.api.add_member(MEMBER).await);
    let terminal = owner.machine().await.script("cat").await;
    let (share, mut events) = (owner.share(&terminal, json!({ "needs_approval": true })).await, owner.events("").await);
    try_attaching(&owner.stranger(), &terminal, &format!("share={}", text(&share["code"])))
        .await
        .refused(403, "approval_required");
    let (guest, attendee) = member.join(&share, "not my name").await;
    let knock = events.until_message("attendee.joined").await["data"].take();
    assert_eq!([&knock["name"], &knock["state"]], ["member", "waiting"]);
    guest.get(&format!("terminals/{terminal}/screen")).await.refused(403, "approval_required");
    let waiting = guest.get("attendance").await.ok();
    assert_eq!((&waiting["terminals"], &waiting["share"]["code"]), (&json!([]), &Value::Null));
    let poll = format!("attendance?unlike={}", text(&waiting["version"]));
    let (admitted, _) = tokio::join!(guest.get(&poll), owner.patch(&attendee, json!({ "state": "admitted" })));
    assert_eq!(admitted.ok()["terminals"][0]["id"], terminal);

    let mut viewer = guest.attach(&terminal, "").await;
    owner.patch(&attendee, json!({ "state": "removed" })).await.ok();
    assert_eq!(viewer.until_closed().await, 4003);
    member.try_joining(&share, "").await.refused(410, "share_ended");
    assert_eq!(owner.get(&path_of(&share)).await.ok()["statistics"]["uses"], 1);
}

#[tokio::test]
async fn a_share_for_a_group_lasts_while_one_is_in_it_and_signed_in() {
    let server = Server::start().await;
    let (owner, member, other) =
        (&server.api, server.api.add_member(MEMBER).await, server.api.add_member("other@example.com").await);
    owner.post("groups", json!({ "name": "class" })).await.ok();
    let place = format!("groups/class/members/{MEMBER}");
    owner.set(&place, json!({})).await.ok();
    let (terminal, mut events) = (owner.machine().await.script("cat").await, member.events("").await);
    let share = owner.share(&terminal, json!({ "to": "class" })).await;
    assert_eq!(events.until_message("share.created").await["data"]["code"], Value::Null);
    assert_eq!(
        (each(&member.items("shares").await, "code"), other.items("shares").await.len()),
        (text(&share["code"]), 0)
    );
    other.try_joining(&share, "").await.refused(403, "forbidden");
    owner.stranger().try_joining(&share, "").await.refused(401, "unauthorized");

    let mut viewer = member.attach(&terminal, &format!("share={}", text(&share["code"]))).await;
    owner.delete(&place).await.ok();
    assert_eq!(viewer.until_closed().await, 4002);
    owner.set(&place, json!({})).await.ok();
    let mut viewer = member.join(&share, "").await.0.attach(&terminal, "").await;
    member.post("auth/logout", json!({})).await.ok();
    assert_eq!(viewer.until_closed().await, 4001);
}

#[tokio::test]
async fn the_organization_and_the_makers_rights_bind_a_link() {
    let server = Server::with_arguments(&["--trusted-proxy", "127.0.0.0/8"]).await;
    let (admin, maker, stranger) = (&server.api, server.api.add_member(MEMBER).await, server.api.stranger());
    let machine = maker.machine().await;
    let terminal = machine.script("cat").await;
    let share = maker.share(&terminal, json!({ "role": "writer" })).await;
    admin.post("address-rules", json!({ "range": "127.0.0.0/8" })).await.ok();
    stranger.coming_from("192.0.2.1", "test").try_joining(&share, "").await.refused(403, "address_refused");
    let mut guest = stranger.join(&share, "").await.0.attach(&terminal, "").await;
    admin.patch("organization", json!({ "policy": { "require_account": true } })).await.ok();
    assert_eq!(guest.until_closed().await, 4001);
    assert!(stranger.try_joining(&share, "").await.refused(401, "unauthorized").contains("Sign in"));

    let watcher = admin.add_as("watcher@example.com", "viewer").await;
    let mut guest = watcher.join(&share, "").await.0.attach(&terminal, "").await;
    assert_eq!(guest.until_message("standing").await["role"], "participant");
    admin.patch(&format!("users/{MEMBER}"), json!({ "is_disabled": true })).await.ok();
    assert_eq!(guest.until_closed().await, 4003);
}

#[tokio::test]
async fn a_machine_goes_to_its_new_owner_without_secrets_or_shares() {
    let server = Server::start().await;
    let (giver, heir) = (server.api.add_member("giver@example.com").await, server.api.add_member(MEMBER).await);
    giver.set("secrets/KEY", json!({ "value": "the giver's" })).await.ok();
    heir.set("secrets/KEY", json!({ "value": "the heir's" })).await.ok();
    heir.machine_with(json!({ "name": "box" })).await;
    let machine = giver.machine_with(json!({ "name": "box", "secrets": ["KEY"] })).await;
    let terminal = machine.script("cat").await;
    let share = giver.share(&terminal, json!({})).await;
    let (mut own, mut guest) =
        (giver.attach(&terminal, "").await, giver.stranger().join(&share, "").await.0.attach(&terminal, "").await);
    let (path, to) = (machine.path("/transfer"), json!({ "to": MEMBER }));
    server.api.set("platform/limits", json!({ "max_running_machines": 1 })).await.ok();
    giver.post(&path, to.clone()).await.refused(403, "quota_exceeded");
    server.api.set("platform/limits", json!({})).await.ok();
    giver.post(&path, to).await.ok();
    assert_eq!((own.until_closed().await, guest.until_closed().await), (4002, 4003));
    giver.get(&machine.path("")).await.refused(404, "not_found");
    let machine = Machine { api: heir, id: machine.id };
    assert!(text(&machine.get().await["name"]).starts_with("box-"));
    assert_eq!(machine.sh("echo ${KEY-none}").await, "none");
}

#[tokio::test]
async fn sharing_and_joining_from_the_command_line() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    let laptop = Laptop::new(&machine);
    laptop.fails("berth share $M", "no running terminal").await;
    let terminal = machine.script("cat").await;
    let link = laptop.sh("berth share $M --approval").await;
    // The token is for another server, so it must not be sent to the link's.
    let mut guest = laptop.start(&format!("BERTH_URL=http://127.0.0.1:9 berth join '{link}' --name Ada"));
    guest.until("Waiting for the owner").await;
    let share = laptop.sh("berth shares ls $M | awk '/viewer/ { print $1 }'").await;
    let attendee = laptop.sh(&format!("berth shares who {share} | awk '/Ada .guest. .*waiting/ {{ print $1 }}'")).await;
    laptop.sh(&format!("berth shares admit {attendee} --role writer")).await;
    guest.until("You can type").await;
    guest.type_in("hello\r").await;
    server.api.wait_for(&terminal, "^hello$").await;
    laptop.sh("berth recording start $M").await;
    guest.until("is being recorded").await;
    laptop.sh(&format!("berth shares end {share}")).await;
    guest.until("This share has ended").await;
    assert_eq!(guest.code().await, Some(255));
}
