use serde_json::{Value, json};

use crate::support::*;

const MEMBER: &str = "member@example.com";

async fn answer(api: &Api, challenge: &Value, code: &str) -> Reply {
    api.post("auth/login", json!({ "challenge": challenge["token"], "code": code })).await
}

async fn let_time_pass(server: &Server) {
    server.sql(r#"UPDATE credentials SET details = replace(details, '"verified_at":"2', '"verified_at":"1')"#).await;
}

#[tokio::test]
async fn each_code_and_challenge_works_once_and_tries_are_few() {
    let server = Server::start().await;
    let member = server.api.add_member(MEMBER).await;
    let unconfirmed = member.post("factors", json!({ "kind": "totp" })).await.ok();
    assert!(
        text(&unconfirmed["totp"]["qr_svg"]).starts_with("<svg")
            && text(&unconfirmed["totp"]["uri"]).starts_with("otpauth://totp/Berth")
    );
    member
        .post("factors/confirm", json!({ "token": unconfirmed["token"], "code": "abcdef" }))
        .await
        .refused(403, "forbidden");
    member.try_password(MEMBER, PASSWORD).await.ok();
    let app = Authenticator::set_up(&member).await;
    assert!(app.backup_codes.len() == 10 && !server.all_written().contains(&app.secret));
    let challenge = async || member.try_password(MEMBER, PASSWORD).await.challenge();

    let (first, code) = (challenge().await, app.code_at(30));
    assert_eq!((&first["methods"], &first["expires_in"]), (&json!(["totp", "backup_code"]), &json!(600)));
    answer(&member, &first, &app.code_at(-120)).await.refused(401, "invalid_credentials");
    answer(&member, &first, &format!(" {} {} ", &code[..3], &code[3..])).await.ok();
    let backup = text(&app.backup_codes[0]).to_lowercase().replace('-', " ");
    assert!(answer(&member, &first, &backup).await.refused(401, "invalid_credentials").contains("challenge"));
    let second = challenge().await;
    answer(&member, &second, &code).await.refused(401, "invalid_credentials");
    answer(&member, &second, &backup).await.ok();
    assert_eq!(member.get("me").await.ok()["backup_codes_left"], 9);

    let third = challenge().await;
    for wrong in [&backup, "000000", "111111"] {
        answer(&member, &third, wrong).await.refused(401, "invalid_credentials");
    }
    answer(&member, &challenge().await, &text(&app.backup_codes[1])).await.refused(429, "rate_limited");
    server.sql("UPDATE attempts SET time = time - 60000; UPDATE credentials SET expires_at = expires_at - 600000 WHERE kind = 'challenge'").await;
    answer(&member, &third, &text(&app.backup_codes[1])).await.refused(401, "invalid_credentials");
    let renewed = member.post("factors/backup-codes", json!({})).await.ok();
    answer(&member, &challenge().await, &text(&app.backup_codes[1])).await.refused(401, "invalid_credentials");
    answer(&member, &challenge().await, &text(&renewed["backup_codes"][0])).await.ok();

    let_time_pass(&server).await;
    let path = format!("factors/{}", text(&member.items("factors").await[0]["id"]));
    member.delete(&path).await.refused(403, "second_factor_required");
    member.post("factors", json!({ "kind": "totp" })).await.refused(403, "second_factor_required");
    member.post("auth/verify", json!({ "code": app.fresh_code(&server).await })).await.ok();
    member.delete(&path).await.ok();
    assert_eq!(member.log_in(MEMBER, PASSWORD).await.get("me").await.ok()["backup_codes_left"], 0);
}

#[tokio::test]
async fn a_trusted_device_is_spared_the_second_factor_until_it_is_forgotten() {
    let server = Server::start().await;
    let (admin, app) = (&server.api, Authenticator::set_up(&server.api).await);
    let challenge = admin.try_password(EMAIL, PASSWORD).await.challenge();
    let request = json!({ "challenge": challenge["token"], "code": app.backup_codes[0], "trust_device": true });
    let tokens = admin.post("auth/login", request).await.ok();
    let again = |email| {
        admin
            .post("auth/login", json!({ "email": email, "password": PASSWORD, "device_token": tokens["device_token"] }))
    };
    let trusted = admin.holding(&again(EMAIL).await.ok()["access_token"]);
    Authenticator::set_up(&admin.add_member(MEMBER).await).await;
    again(MEMBER).await.challenge();

    let policy = |policy: Value| trusted.patch("organization", json!({ "policy": policy }));
    policy(json!({ "trust_device_seconds": 0 })).await.ok();
    again(EMAIL).await.challenge();
    admin
        .patch("organization", json!({ "policy": { "require_trusted_device": true } }))
        .await
        .refused(409, "would_lock_out");
    policy(json!({ "require_trusted_device": true })).await.ok();
    admin.get("machines").await.refused(403, "device_refused");
    admin.post("auth/verify", json!({ "code": app.backup_codes[1], "trust_device": true })).await.ok();

    let devices = admin.items("devices").await;
    assert!(each(&devices, "is_current") == "false true" && devices[0]["trusted_until"].is_string());
    admin.delete(&format!("devices/{}", text(&devices[0]["id"]))).await.ok();
    trusted.get("me").await.refused(401, "unauthorized");
    again(EMAIL).await.challenge();
}

#[tokio::test]
async fn an_organization_or_a_machine_can_demand_the_second_factor() {
    let server = Server::start().await;
    let (admin, member) = (&server.api, server.api.add_member(MEMBER).await);
    let (earlier, token, mut events) =
        (member.log_in(MEMBER, PASSWORD).await, member.with_new_token(json!({})).await, member.events("").await);
    let demand = || admin.patch("organization", json!({ "policy": { "require_second_factor": true } }));
    demand().await.refused(409, "would_lock_out");
    Authenticator::set_up(admin).await;
    demand().await.ok();
    assert_eq!(events.until_closed().await, 4002);
    token.get("machines").await.refused(403, "second_factor_required");
    assert_eq!(member.get("me").await.ok()["needs_second_factor"], true);
    let app = Authenticator::set_up(&member).await;
    earlier.get("machines").await.refused(403, "second_factor_required");
    member
        .delete(&format!("factors/{}", text(&member.items("factors").await[0]["id"])))
        .await
        .refused(409, "would_lock_out");

    let machine = member.machine_with(json!({ "require_second_factor": true, "env": { "KEY": "value" } })).await;
    let terminal = machine.script("cat").await;
    let mut viewer = member.attach(&terminal, "").await;
    let_time_pass(&server).await;
    assert_eq!(member.get(&format!("me/permissions?machine={}", machine.id)).await.ok()["needs_second_factor"], true);
    for api in [&member, &token] {
        assert_eq!(api.get(&machine.path("")).await.ok()["env"]["KEY"], "");
        api.post(&machine.path("/terminals"), json!({})).await.refused(403, "second_factor_required");
        api.post(&machine.path("/fork"), json!({})).await.refused(403, "second_factor_required");
        api.get(&format!("terminals/{terminal}/screen")).await.refused(403, "second_factor_required");
        api.patch(&machine.path(""), json!({ "require_second_factor": false }))
            .await
            .refused(403, "second_factor_required");
    }
    member.post("auth/verify", json!({ "code": "000000" })).await.refused(403, "forbidden");
    member.post("auth/verify", json!({ "code": app.fresh_code(&server).await })).await.ok();
    assert_eq!(machine.sh("echo $KEY").await, "value");
    viewer.sync().await;
}

#[tokio::test]
async fn a_guarded_machines_files_cannot_be_had_by_another_way() {
    let server = Server::start().await;
    let (admin, member) = (&server.api, server.api.add_member(MEMBER).await);
    server.sql("UPDATE credentials SET created_at = created_at - 3600000").await;
    let enroll = |password: Value| member.post("factors", json!({ "kind": "totp", "password": password }));
    assert_eq!(
        [enroll(Value::Null).await.status, enroll(json!("wrong")).await.status, enroll(json!(PASSWORD)).await.status],
        [403, 403, 200]
    );
    let member = member.log_in(MEMBER, PASSWORD).await;
    Authenticator::set_up(&member).await;
    let machine = member.machine_with(json!({ "require_second_factor": true, "persistent_home": true })).await;
    let snapshot = json!({ "snapshot": member.post(&machine.path("/snapshots"), json!({})).await.ok()["id"] });
    let token = member.with_new_token(json!({})).await;
    for request in [snapshot.clone(), json!({ "persistent_home": true })] {
        token.post("machines", request.clone()).await.refused(403, "second_factor_required");
        member.machine_with(request).await;
    }
    let onlooker = admin.add_member("onlooker@example.com").await;
    admin.patch("users/onlooker@example.com", json!({ "extra_permissions": ["machine.read_any"] })).await.ok();
    onlooker.post("machines", snapshot).await.refused(403, "forbidden");
}
