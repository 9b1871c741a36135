use serde_json::{Value, json};

use crate::support::*;

const MEMBER: &str = "member@example.com";
const DEPUTY: &str = "deputy@example.com";

#[tokio::test]
async fn nobody_grants_or_touches_what_they_do_not_hold() {
    let server = Server::start().await;
    let admin = &server.api;
    let (deputy, member) = (admin.add_member(DEPUTY).await, admin.add_member(MEMBER).await);
    let powers = ["member.invite", "member.update", "member.remove", "role.manage", "group.manage"];
    admin.patch(&format!("users/{DEPUTY}"), json!({ "extra_permissions": powers })).await.ok();
    admin.add_as("other-admin@example.com", "admin").await;
    admin.post("groups", json!({ "name": "admins", "role": "admin" })).await.ok();
    deputy.post("groups", json!({ "name": "own" })).await.ok();

    for reply in [
        deputy.patch(&format!("users/{DEPUTY}"), json!({ "role": "admin" })).await,
        deputy.patch(&format!("users/{MEMBER}"), json!({ "extra_permissions": ["audit.read"] })).await,
        deputy.patch("users/other-admin@example.com", json!({ "role": "guest" })).await,
        deputy.delete("users/other-admin@example.com").await,
        deputy.post("users", json!({ "email": "new@example.com", "password": PASSWORD, "role": "admin" })).await,
        deputy.post("invitations", json!({ "email": "new@example.com", "role": "admin" })).await,
        deputy.post("roles", json!({ "name": "auditor", "permissions": ["audit.read"] })).await,
        deputy.patch("roles/member", json!({ "permissions": ["audit.read"] })).await,
        deputy.patch("roles/admin", json!({ "permissions": [] })).await,
        deputy.patch("groups/own", json!({ "role": "admin" })).await,
        deputy.patch("groups/own", json!({ "parent": "admins" })).await,
        deputy.set(&format!("groups/admins/members/{DEPUTY}"), json!({})).await,
        deputy.delete("groups/admins").await,
    ] {
        assert!(reply.refused(403, "forbidden").contains("which you do not hold"), "{}", reply.text());
    }
    admin
        .post("roles", json!({ "name": "x", "permissions": ["setting.update"] }))
        .await
        .refused(400, "invalid_request");

    deputy.patch("roles/member", json!({ "permissions": ["terminal.use"] })).await.ok();
    assert_eq!(
        member.get("me/permissions").await.ok()["permissions"],
        json!(["machine.read", "terminal.watch", "terminal.use", "account.read", "account.update"])
    );
    member.post("machines", json!({})).await.refused(403, "forbidden");
    assert_eq!(admin.patch("roles/member", json!({ "permissions": null })).await.ok()["is_edited"], false);
    member.machine().await;
    admin.post("roles", json!({ "name": "auditor", "permissions": ["audit.read"] })).await.ok();
    admin.patch(&format!("users/{MEMBER}"), json!({ "role": "auditor" })).await.ok();
    member.get("events").await.ok();
    admin.delete("roles/auditor").await.refused(409, "in_use");
    admin.delete("roles/guest").await.refused(400, "invalid_request");
    admin.patch("roles/owner", json!({ "permissions": [] })).await.refused(400, "invalid_request");
}

#[tokio::test]
async fn there_is_always_one_owner_and_a_super_admin() {
    let server = Server::start().await;
    let (first, deputy) = (&server.api, server.api.add_as(DEPUTY, "admin").await);
    for api in [first, &deputy] {
        api.delete(&format!("users/{EMAIL}")).await.refused(409, "would_lock_out");
        api.patch(&format!("users/{EMAIL}"), json!({ "role": "member" })).await.refused(409, "would_lock_out");
        api.patch(&format!("users/{DEPUTY}"), json!({ "role": "owner" })).await.refused(400, "invalid_request");
    }
    deputy.post("organization/transfer", json!({ "user_id": DEPUTY })).await.refused(403, "forbidden");
    deputy.post("address-rules", json!({ "range": "10.0.0.1", "user_id": EMAIL })).await.refused(409, "would_lock_out");
    assert_eq!(first.post("organization/transfer", json!({ "user_id": DEPUTY })).await.ok()["owner_name"], DEPUTY);
    assert_eq!(each(&first.items("users").await, "role"), "owner admin");
    deputy.patch(&format!("users/{EMAIL}"), json!({ "is_disabled": true })).await.ok();
    let first = &first.log_in(EMAIL, PASSWORD).await;
    first.patch("me", json!({ "name": "Équipe" })).await.ok();
    assert_eq!(each(&first.items("users?q=éQ").await, "email"), EMAIL);

    let set_role = async |api: &Api, email, role: Value| {
        api.patch(&format!("accounts/{email}"), json!({ "platform_role": role })).await
    };
    set_role(first, EMAIL, Value::Null).await.refused(409, "would_lock_out");
    first.post("roles", json!({ "name": "desk", "is_platform": true, "permissions": ["user.manage"] })).await.ok();
    set_role(first, DEPUTY, json!("desk")).await.ok();
    set_role(&deputy, DEPUTY, json!("super_admin")).await.refused(403, "forbidden");
    deputy.patch(&format!("accounts/{EMAIL}"), json!({ "is_blocked": true })).await.refused(403, "forbidden");
    deputy.post(&format!("accounts/{EMAIL}/recover"), json!({})).await.refused(403, "forbidden");
    set_role(first, DEPUTY, json!("super_admin")).await.ok();
    let (one, other) = tokio::join!(set_role(first, EMAIL, Value::Null), set_role(&deputy, DEPUTY, Value::Null));
    assert_eq!((one.status.min(other.status), one.status.max(other.status)), (200, 409));
}

#[tokio::test]
async fn an_invitation_works_once_for_its_address_and_organizations_stay_apart() {
    let server = Server::start().await;
    let (admin, anyone) = (&server.api, Api::new(&server.url()));
    let (deputy, member) = (admin.add_as(DEPUTY, "admin").await, admin.add_member(MEMBER).await);
    let machine = member.machine_with(json!({ "name": "box" })).await;
    member.set("secrets/KEY", json!({ "value": "x" })).await.ok();
    let invite = async |api: &Api, email| {
        json!(Mailbox::secret_in(&text(&api.post("invitations", json!({ "email": email })).await.ok()["url"])))
    };
    let accept = async |api: &Api, token: &Value| {
        api.post("invitations/accept", json!({ "token": token, "password": "the newcomer's choice" })).await
    };

    let token = invite(&deputy, " New@Example.com").await;
    assert_eq!(anyone.post("invitations/preview", json!({ "token": token })).await.ok()["has_account"], false);
    accept(&anyone, &token).await.ok();
    accept(&anyone, &token).await.refused(403, "forbidden");
    assert_eq!(anyone.log_in("new@example.com", "the newcomer's choice").await.get("me").await.ok()["role"], "member");
    let (withdrawn, orphaned) = (invite(admin, "a@example.com").await, invite(&deputy, "b@example.com").await);
    admin.delete(&format!("invitations/{}", text(&admin.items("invitations").await[1]["id"]))).await.ok();
    admin.patch(&format!("users/{DEPUTY}"), json!({ "role": "member" })).await.ok();
    assert_eq!((accept(&anyone, &withdrawn).await.status, accept(&anyone, &orphaned).await.status), (403, 403));

    admin.post("organizations", json!({ "name": "Second", "owner": DEPUTY })).await.ok();
    let enter = async |api: &Api, name| api.set("me/organization", json!({ "organization": name })).await;
    enter(&member, "Second").await.refused(404, "not_found");
    assert_eq!(enter(&deputy, "Second").await.ok()["role"], "owner");
    deputy.post("users", json!({ "email": MEMBER, "password": PASSWORD })).await.refused(409, "name_taken");
    let token = invite(&deputy, MEMBER).await;
    assert_eq!((accept(&anyone, &token).await.status, accept(&deputy, &token).await.status), (401, 401));
    accept(&member, &token).await.ok();
    let mut events = member.events("").await;
    assert_eq!(each(enter(&member, "Second").await.ok()["organizations"].as_array().unwrap(), "name"), "Berth Second");
    assert_eq!(events.until_closed().await, 4002);
    member.get(&machine.path("")).await.refused(404, "not_found");
    member.post("machines", json!({ "secrets": ["KEY"] })).await.refused(400, "invalid_request");
    let twin = member.machine_with(json!({ "name": "box" })).await;
    assert_eq!(each(&deputy.items("events?type=machine.created").await, "object_id"), twin.id);

    admin.delete("organizations/Second").await.refused(409, "in_use");
    deputy.delete(&format!("users/{MEMBER}")).await.ok();
    member.get("me").await.refused(401, "unauthorized");
    assert_eq!(anyone.log_in(MEMBER, PASSWORD).await.get("machines/box").await.ok()["id"], machine.id);
    deputy.delete(&twin.path("")).await.ok();
    admin.delete("organizations/Second").await.ok();
    deputy.get("me").await.refused(401, "unauthorized");

    admin.delete(&format!("users/{MEMBER}")).await.ok();
    anyone.try_password(MEMBER, PASSWORD).await.refused(401, "invalid_credentials");
    assert_eq!(admin.add_member(MEMBER).await.items("machines").await.len(), 0);
    assert_eq!(each(&admin.items("machines").await, "id"), machine.id);
    assert_eq!((admin.items("users?q=MEM").await.len(), admin.items("users?q=%25").await.len()), (1, 0));
}
