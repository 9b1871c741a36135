use serde_json::{Value, json};

use crate::support::*;

const MAKER: &str = "maker@example.com";
const MEMBER: &str = "member@example.com";

#[tokio::test]
async fn names_belong_to_their_owner_and_an_administrator_sees_all() {
    let server = Server::start().await;
    let (one, other) =
        (server.api.add_member("one@example.com").await, server.api.add_member("other@example.com").await);
    let first = one.machine_with(json!({ "name": "box" })).await;
    assert_eq!(server.api.get("machines/box").await.ok()["id"], first.id);
    let second = other.machine_with(json!({ "name": "box" })).await;
    assert_eq!(other.get("machines/box").await.ok()["id"], second.id);
    assert!(server.api.delete("machines/box").await.refused(400, "invalid_request").contains("Use its id"));
    let own = server.api.machine_with(json!({ "name": "box" })).await;
    assert_eq!(server.api.get("machines/box").await.ok()["id"], own.id);
    one.post("machines", json!({ "name": "box" })).await.refused(409, "name_taken");
}

#[tokio::test]
async fn groups_own_machines_and_pass_their_roles_down() {
    let server = Server::start().await;
    let admin = &server.api;
    let (maker, member) = (admin.add_member(MAKER).await, admin.add_as(MEMBER, "viewer").await);
    admin.post("groups", json!({ "name": "engineering", "role": "developer" })).await.ok();
    admin.post("groups", json!({ "name": "release", "parent": "engineering" })).await.ok();
    admin.patch("groups/engineering", json!({ "parent": "release" })).await.refused(400, "invalid_request");
    admin.delete("groups/engineering").await.refused(409, "in_use");
    maker.post("machines", json!({ "group": "engineering" })).await.refused(403, "forbidden");
    admin.set(&format!("groups/release/members/{MAKER}"), json!({ "level": "manage" })).await.ok();
    maker.set("secrets/KEY", json!({ "value": "x" })).await.ok();
    let (common, private) =
        (maker.machine_with(json!({ "name": "common", "group": "engineering" })).await, maker.machine().await);
    assert_eq!(member.items("machines").await.len(), 0);

    maker.set(&format!("groups/engineering/members/{MEMBER}"), json!({})).await.refused(403, "forbidden");
    maker.set(&format!("groups/release/members/{MEMBER}"), json!({})).await.ok();
    assert_eq!(each(&member.items("machines").await, "id"), common.id);
    member.get(&private.path("")).await.refused(404, "not_found");
    let terminal = text(&member.post("machines/common/terminals", json!({})).await.ok()["id"]);
    assert!(member.delete("machines/common").await.refused(403, "forbidden").contains("manage"));
    admin.set(&format!("groups/engineering/members/{MEMBER}"), json!({ "level": "manage" })).await.ok();
    member.patch("machines/common", json!({ "secrets": ["KEY"] })).await.refused(403, "forbidden");

    let mut makers = maker.attach(&terminal, "").await;
    admin.delete(&format!("groups/release/members/{MAKER}")).await.ok();
    assert_eq!((makers.until_closed().await, each(&maker.items("machines").await, "id")), (4002, private.id));
    let mut members = member.attach(&terminal, "").await;
    member.patch("machines/common", json!({ "group": null })).await.ok();
    assert_eq!((members.until_closed().await, maker.items("machines").await.len()), (4002, 2));
}

#[tokio::test]
async fn losing_access_in_any_way_ends_what_is_under_way() {
    let server = Server::start().await;
    let (admin, member) = (&server.api, server.api.add_member(MEMBER).await);
    let machine = admin.machine().await;
    let terminal = machine.script("cat").await;
    machine.sh("truncate -s 10G /big").await;
    let (grant, user) = (machine.path(&format!("/grants/{MEMBER}")), format!("users/{MEMBER}"));
    let losses: [(&str, Value, u16); 4] = [
        (&grant, json!({ "level": "view" }), 4002),
        ("roles/member", json!({ "permissions": ["machine.read"] }), 4002),
        (&user, json!({ "role": "viewer" }), 4002),
        (&user, json!({ "is_disabled": true }), 4001),
    ];
    let mut bystander = admin.attach(&terminal, "").await;
    for (round, (path, change, close_code)) in losses.into_iter().enumerate() {
        admin.set(&grant, json!({})).await.ok();
        admin.patch("roles/member", json!({ "permissions": null })).await.ok();
        admin.patch(&user, json!({ "role": "member" })).await.ok();
        let mut viewer = member.attach(&terminal, "").await;
        let mut exec = Viewer::open(member.request(reqwest::Method::GET, &machine.path("/exec/stream"))).await;
        let mut download =
            member.request(reqwest::Method::GET, &machine.path("/files/content?path=/big")).send().await.unwrap();
        let lose = async {
            eventually("the command runs", async || admin.items(&machine.path("/commands")).await.len() > round).await;
            if path == grant { admin.set(path, change).await.ok() } else { admin.patch(path, change).await.ok() }
        };
        let exec_path = machine.path("/exec");
        let (waiting, _) = tokio::join!(member.post(&exec_path, json!({ "command": ["sleep", "1000"] })), lose);
        assert_eq!(waiting.status, if close_code == 4001 { 401 } else { 403 });
        assert_eq!((viewer.until_closed().await, exec.until_closed().await), (close_code, close_code), "{path}");
        while download.chunk().await.is_ok_and(|chunk| !chunk.expect("the download ended as if whole").is_empty()) {}
    }
    bystander.sync().await;
    assert!(member.try_password(MEMBER, PASSWORD).await.refused(403, "forbidden").contains("disabled"));
}

#[tokio::test]
async fn a_watcher_sees_but_changes_nothing_and_can_be_sent_away() {
    let server = Server::start().await;
    let (maker, watcher) = (server.api.add_member(MAKER).await, server.api.add_member(MEMBER).await);
    let mut events = watcher.events("").await;
    let machine = maker.machine_with(json!({ "env": { "KEY": "value" } })).await;
    let terminal = machine.terminal(json!({ "command": ["cat"], "ends_with_viewer": true })).await;
    maker.set(&machine.path(&format!("/grants/{MEMBER}")), json!({ "level": "view" })).await.ok();
    events.until_message("grant.set").await;
    assert_eq!((events.messages.len(), &events.messages[0]["address"]), (1, &Value::Null));
    assert_eq!(watcher.get(&machine.path("")).await.ok()["env"]["KEY"], "");
    let allowance = watcher.get(&format!("me/permissions?machine={}", machine.id)).await.ok();
    assert_eq!(allowance["permissions"], json!(["machine.read", "terminal.watch", "ssh.connect"]));

    let mut viewer = watcher.attach(&terminal, "read_only=false").await;
    assert_eq!(viewer.until_message("attached").await["read_only"], true);
    viewer.type_in("x").await;
    viewer.until_message("error").await;
    let refusals = async || each(&server.api.items("events?result=refused").await, "type");
    eventually("the keys are logged", async || refusals().await == "terminal.use").await;
    let mut writer = maker.attach(&terminal, "").await;
    let open = server.api.items("terminals").await;
    let viewers = open[0]["viewers"].as_array().unwrap();
    assert_eq!((text(&open[0]["owner_name"]), each(viewers, "user_name")), (MAKER.into(), format!("{MEMBER} {MAKER}")));
    assert_eq!(watcher.items("terminals").await[0]["viewers"][1]["address"], "");
    server.api.delete(&format!("viewers/{}", text(&viewers[0]["id"]))).await.ok();
    assert_eq!(viewer.until_closed().await, 4002);
    writer.sync().await;
}
