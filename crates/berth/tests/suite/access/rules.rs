use serde_json::{Value, json};

use crate::support::*;

const MEMBER: &str = "member@example.com";
const BEHIND_PROXY: [&str; 2] = ["--trusted-proxy", "127.0.0.0/8"];
/// They only ever stand in a header.
const BERLIN: &str = "81.0.0.1";
const PARIS: &str = "82.0.0.1";
const NOWHERE: &str = "83.0.0.1";

/// Written by MaxMind's own library.
fn places() -> tempfile::NamedTempFile {
    let script = r#"
        use MaxMind::DB::Writer::Tree;
        my $tree = MaxMind::DB::Writer::Tree->new(ip_version => 6, record_size => 24, database_type => 'GeoLite2-City',
            description => { en => 'Test' }, languages => ['en'], alias_ipv6_to_ipv4 => 1,
            map_key_type_callback => sub { $_[0] =~ /^(iso_code|en)$/ ? 'utf8_string' : 'map' });
        $tree->insert_network($_->[0], { country => { iso_code => $_->[1] }, city => { names => { en => $_->[2] } } })
            for ['81.0.0.0/8', 'DE', 'Berlin'], ['82.0.0.0/8', 'FR', 'Paris'];
        $tree->write_tree(\*STDOUT);"#;
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, run("perl", script.as_bytes())).unwrap();
    file
}

#[tokio::test]
async fn every_allow_list_that_binds_someone_must_hold_their_address() {
    let server = Server::with_arguments(&BEHIND_PROXY).await;
    let (admin, member) = (server.api.coming_from("10.0.0.1", ""), server.api.add_member(MEMBER).await);
    let token = member.with_new_token(json!({})).await;
    let status = async |address| member.coming_from(address, "").get("me").await.status;
    let mut outside = member.coming_from("10.9.0.1", "").events("").await;
    let mut inside = member.coming_from("10.0.1.1", "").events("").await;
    let allow = |rule: Value| admin.post("address-rules", rule);

    allow(json!({ "range": "10.0.1.0/24" })).await.refused(409, "would_lock_out");
    assert!(
        allow(json!({ "range": "10.0.0.0/16", "expires_in": "1h" }))
            .await
            .refused(409, "would_lock_out")
            .contains("expires")
    );
    allow(json!({ "range": "ten" })).await.refused(400, "invalid_request");
    let office = allow(json!({ "range": " 10.0.3.4/16 " })).await.ok();
    assert_eq!((&office["range"], outside.until_closed().await), (&json!("10.0.0.0/16"), 4002));
    allow(json!({ "range": "2001:db8::/32" })).await.ok();
    assert_eq!(
        [
            status("10.0.9.9").await,
            status("::ffff:10.0.9.9").await,
            status("2001:db8::1").await,
            status("10.9.0.1").await
        ],
        [200, 200, 200, 403]
    );
    token.get("me").await.refused(403, "address_refused");
    member.try_password(MEMBER, PASSWORD).await.refused(403, "address_refused");
    admin.delete(&format!("address-rules/{}", text(&office["id"]))).await.refused(409, "would_lock_out");

    let set_for_them = allow(json!({ "range": "10.0.0.0/20", "user_id": MEMBER })).await.ok();
    assert_eq!([status("10.0.9.9").await, status("10.0.99.9").await], [200, 403]);
    let at_desk = member.coming_from("10.0.1.1", "");
    at_desk.delete(&format!("address-rules/{}", text(&set_for_them["id"]))).await.refused(403, "forbidden");
    for range in ["10.0.1.1", "10.0.99.0/24"] {
        at_desk.post("address-rules", json!({ "range": range, "is_personal": true })).await.ok();
    }
    assert_eq!([status("10.0.1.1").await, status("10.0.9.9").await, status("10.0.99.9").await], [200, 403, 403]);
    inside.until(|events| events.count("address_rule.created") == 3).await;

    // No event announces a rule's end.
    at_desk.post("address-rules", json!({ "range": "10.0.2.2", "is_personal": true, "expires_in": "1h" })).await.ok();
    let mut passing = member.coming_from("10.0.2.2", "").events("").await;
    let soon = berth_client::Time::now().0 + 1000;
    server.sql(&format!("UPDATE address_rules SET expires_at = {soon} WHERE expires_at IS NOT NULL")).await;
    allow(json!({ "range": "10.1.0.0/16" })).await.ok();
    assert_eq!((passing.until_closed().await, status("10.0.2.2").await), (4002, 403));
}

#[tokio::test]
async fn countries_and_versions_are_judged_at_each_request() {
    let (mut server, file) = (Server::start().await, places());
    server
        .api
        .patch("organization", json!({ "policy": { "denied_countries": ["FR"] } }))
        .await
        .refused(400, "unsupported");
    server.restart_with(&[&BEHIND_PROXY[..], &["--geoip-file", file.path().to_str().unwrap()]].concat());
    let (admin, token) = (server.api.coming_from(BERLIN, ""), server.api.with_new_token(json!({})).await);
    assert_eq!(admin.items("logins").await[0]["client"]["place"], json!({ "country": "DE", "city": "Berlin" }));
    let policy = |policy: Value| admin.patch("organization", json!({ "policy": policy }));
    let statuses = async || {
        futures_util::future::join_all(
            [PARIS, NOWHERE, "10.0.0.1"].map(async |address| admin.coming_from(address, "").get("me").await.status),
        )
        .await
    };

    policy(json!({ "allowed_countries": ["FR"] })).await.refused(409, "would_lock_out");
    policy(json!({ "denied_countries": ["France"] })).await.refused(400, "invalid_request");
    policy(json!({ "denied_countries": [" fr"] })).await.ok();
    assert_eq!(statuses().await, [403, 200, 200]);
    policy(json!({ "allowed_countries": ["DE"] })).await.ok();
    assert_eq!(statuses().await, [403, 403, 200]);

    policy(json!({ "min_versions": { "Netscape": "4" } })).await.refused(400, "invalid_request");
    policy(json!({ "min_versions": { "Chrome": "130", "Android": "14" } })).await.ok();
    let phone = |api: &Api, android, chrome| {
        api.coming_from(BERLIN, &format!("Mozilla/5.0 (Linux; Android {android}) Chrome/{chrome}"))
    };
    phone(&admin, 14, "130.0.1").get("me").await.ok();
    assert!(phone(&admin, 14, "99.0").get("me").await.refused(403, "device_refused").contains("reports Chrome 99.0"));
    phone(&admin, 9, "131").try_password(EMAIL, PASSWORD).await.refused(403, "device_refused");
    phone(&token, 9, "99").get("me").await.ok();
}

#[tokio::test]
async fn an_unusual_sign_in_is_reported_and_can_be_challenged() {
    let (mailbox, file) = (Mailbox::start().await, places());
    let server = Server::with_arguments(
        &[&BEHIND_PROXY[..], &mailbox.flags(), &["--geoip-file", file.path().to_str().unwrap()]].concat(),
    )
    .await;
    let admin = &server.api;
    admin.post("users", json!({ "email": MEMBER, "password": PASSWORD })).await.ok();
    let sign_in = async |address, device: &Value| {
        admin
            .coming_from(address, "")
            .post("auth/login", json!({ "email": MEMBER, "password": PASSWORD, "device_token": device }))
            .await
    };
    let alarms = async || each(&admin.items("events?type=security.*").await, "type");
    let device = &sign_in(BERLIN, &Value::Null).await.ok()["device_token"];
    sign_in(BERLIN, device).await.ok();
    assert_eq!(alarms().await, "");
    sign_in(BERLIN, &Value::Null).await.ok();
    assert_eq!(alarms().await, "security.new_device");

    admin.patch("organization", json!({ "policy": { "challenge_risky_logins": true } })).await.ok();
    sign_in(BERLIN, device).await.ok();
    let challenge = sign_in(PARIS, device).await.challenge();
    assert_eq!(
        (&challenge["methods"], alarms().await),
        (&json!(["email"]), "security.new_country security.new_device".into())
    );
    let answer = json!({ "challenge": challenge["token"], "code": Mailbox::code_in(&mailbox.take().await), "device_token": device });
    admin.coming_from(PARIS, "").post("auth/login", answer).await.ok();
    let member = admin.holding(&sign_in(PARIS, device).await.ok()["access_token"]);

    let app = Authenticator::set_up(&member).await;
    member.post("auth/verify", json!({ "code": app.backup_codes[0], "trust_device": true })).await.ok();
    sign_in(BERLIN, device).await.ok();
    for _ in 0..5 {
        admin.try_password(MEMBER, "a wrong password").await.refused(401, "invalid_credentials");
    }
    assert_eq!(sign_in(BERLIN, device).await.challenge()["methods"][0], "totp");
    assert_eq!(alarms().await, "security.repeated_failures security.new_country security.new_device");
}
