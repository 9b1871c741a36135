use reqwest::Method;
use serde_json::json;

use crate::support::*;

const MEMBER: &str = "member@example.com";
const NEW_PASSWORD: &str = "a password that is new";

#[tokio::test]
async fn the_setup_link_works_once() {
    let mut server = Server::with(Options { without_admin: true, ..Default::default() }).await;
    let link = server.stdout.as_mut().unwrap().map(Result::unwrap).find(|line| line.contains("#token=")).unwrap();
    let (page, token) = link.trim().split_once("#token=").unwrap();
    assert_eq!(page, format!("{}/setup", server.url()));
    let api = &server.api;
    let set_up = |token, password| {
        api.post("setup", json!({ "token": token, "email": " Admin@Example.com ", "password": password }))
    };

    assert_eq!(api.get("setup").await.ok()["required"], true);
    set_up("berth_setup_guess", PASSWORD).await.refused(403, "forbidden");
    assert!(set_up(token, "eleven char").await.refused(400, "invalid_request").contains("12"));
    let (first, second) = tokio::join!(set_up(token, PASSWORD), set_up(token, PASSWORD));
    assert_eq!((first.status.min(second.status), first.status.max(second.status)), (201, 403));
    assert_eq!(api.get("setup").await.ok()["required"], false);
    assert_eq!(api.log_in(EMAIL, PASSWORD).await.get("me").await.ok()["role"], "owner");
    assert!(!server.log().contains(token));
}

#[tokio::test]
async fn the_cookie_works_only_from_berths_own_pages() {
    let server = Server::start().await;
    let (api, own) = (Api::new(&server.url()), server.url());
    let log_in = |origin: &str| {
        let request = api.request(Method::POST, "auth/cookie").header("origin", origin).header("x-berth-csrf", "1");
        Reply::of(request.json(&json!({ "email": EMAIL, "password": PASSWORD })))
    };
    log_in("http://elsewhere.example").await.refused(403, "bad_origin");
    let reply = log_in(&own).await;
    let set = reply.header("set-cookie");
    assert!(set.contains("; HttpOnly") && set.contains("; SameSite=Lax") && set.contains("; Path=/;"), "{set}");
    let cookie = set.split(';').next().unwrap();
    assert!(!reply.text().contains(cookie.split_once('=').unwrap().1));
    let with_cookie =
        |method, path, origin: &str| api.request(method, path).header("cookie", cookie).header("origin", origin);

    Reply::of(with_cookie(Method::GET, "me", &own)).await.ok();
    Reply::of(with_cookie(Method::POST, "machines", &own)).await.refused(403, "forbidden");
    let image = api.request(Method::GET, "me").header("cookie", cookie).header("sec-fetch-site", "same-site");
    Reply::of(image.header("sec-fetch-mode", "no-cors")).await.refused(403, "forbidden");
    for origin in ["http://elsewhere.example", "null", &format!("{}:1", own.rsplit_once(':').unwrap().0)] {
        Reply::of(with_cookie(Method::POST, "machines", origin).header("x-berth-csrf", "1"))
            .await
            .refused(403, "bad_origin");
        Reply::of(Viewer::upgrading(with_cookie(Method::GET, "events/stream", origin)))
            .await
            .refused(403, "bad_origin");
    }
    assert_eq!(server.api.get("machines").await.ok()["items"], json!([]));
    let logged_out = Reply::of(with_cookie(Method::POST, "auth/logout", &own).header("x-berth-csrf", "1")).await;
    assert!(logged_out.header("set-cookie").contains("Max-Age=0"));
    Reply::of(with_cookie(Method::GET, "me", &own)).await.refused(401, "unauthorized");
}

#[tokio::test]
async fn guessing_is_slowed_for_the_guesser_and_reported() {
    let server = Server::with_arguments(&["--trusted-proxy", "127.0.0.0/8"]).await;
    let guesser = Api::new(&server.url()).coming_from("198.51.100.7", "guesser");
    let wrong = guesser.try_password("nobody@example.com", PASSWORD).await.refused(401, "invalid_credentials");
    let tries = futures_util::future::join_all((0..14).map(|_| guesser.try_password(EMAIL, "a wrong password"))).await;
    let (judged, held_back): (Vec<_>, Vec<_>) = tries.iter().partition(|reply| reply.status == 401);
    assert_eq!((judged.len(), held_back.len()), (10, 4));
    assert_eq!(judged[0].refused(401, "invalid_credentials"), wrong);
    let right = guesser.try_password(" ADMIN@example.com ", PASSWORD).await;
    right.refused(429, "rate_limited");
    assert!((1..=301).contains(&right.header("retry-after").parse::<u32>().unwrap()));
    server.api.try_password(" ADMIN@example.com ", PASSWORD).await.ok();
    assert_eq!(each(&server.api.items("events?type=security.repeated_failures").await, "address"), "198.51.100.7");
    server.sql("UPDATE attempts SET time = time - 301000").await;
    guesser.try_password(EMAIL, PASSWORD).await.ok();
}

#[tokio::test]
async fn a_changed_password_ends_the_other_logins() {
    let server = Server::start().await;
    let (one, other) = (server.api.add_member(MEMBER).await, server.api.log_in(MEMBER, PASSWORD).await);
    let change = |current, new| one.set("me/password", json!({ "current_password": current, "password": new }));
    change("not the password", NEW_PASSWORD).await.refused(403, "forbidden");
    change(PASSWORD, "short").await.refused(400, "invalid_request");
    other.get("me").await.ok();
    change(PASSWORD, NEW_PASSWORD).await.ok();
    other.get("me").await.refused(401, "unauthorized");
    assert_eq!(each(&one.items("logins").await, "end_reason"), "password_changed null");
    one.try_password(MEMBER, PASSWORD).await.refused(401, "invalid_credentials");
    one.try_password(MEMBER, NEW_PASSWORD).await.ok();
}

#[tokio::test]
async fn email_signs_in_and_resets_once_and_never_past_a_second_factor() {
    let mailbox = Mailbox::start().await;
    let server = Server::with_arguments(&mailbox.flags()).await;
    let (member, anyone) = (server.api.add_member(MEMBER).await, Api::new(&server.url()));
    let ask = async |route: &str| {
        let request = anyone.request(Method::POST, route).header("host", "elsewhere.example");
        assert_eq!(anyone.post(route, json!({ "email": "nobody@example.com" })).await.status, 204);
        assert_eq!(Reply::of(request.json(&json!({ "email": " Member@Example.com" }))).await.status, 204);
        let message = mailbox.take().await;
        assert!(message.starts_with(MEMBER) && message.contains(&server.url()), "{message}");
        message
    };
    let by_link = |message: &str| anyone.post("auth/login", json!({ "ticket": Mailbox::secret_in(message) }));
    let by_code = |code: &str| anyone.post("auth/login", json!({ "email": MEMBER, "code": code }));

    let (old, new) = (ask("auth/email").await, ask("auth/email").await);
    by_link(&old).await.refused(401, "invalid_credentials");
    by_code(Mailbox::code_in(&old)).await.refused(401, "invalid_credentials");
    by_code(&Mailbox::code_in(&new).to_lowercase().replace('-', " ")).await.ok();
    by_link(&new).await.refused(401, "invalid_credentials");
    Authenticator::set_up(&member).await;
    by_link(&ask("auth/email").await).await.challenge();

    let message = ask("auth/forgot").await;
    let reset =
        |password| anyone.post("auth/reset", json!({ "token": Mailbox::secret_in(&message), "password": password }));
    by_link(&message).await.refused(401, "invalid_credentials");
    reset("short").await.refused(400, "invalid_request");
    reset(NEW_PASSWORD).await.ok();
    reset(NEW_PASSWORD).await.refused(403, "forbidden");
    member.get("me").await.refused(401, "unauthorized");
    anyone.try_password(MEMBER, NEW_PASSWORD).await.challenge();

    let pending = ask("auth/email").await;
    server.api.patch("settings", json!({ "security.email_login": false })).await.ok();
    by_link(&pending).await.refused(400, "unsupported");
    anyone.post("auth/email", json!({ "email": MEMBER })).await.refused(400, "unsupported");
    let invited = server.api.post("invitations", json!({ "email": "new@example.com" })).await.ok();
    assert!(invited["mail_fault"].is_null() && mailbox.take().await.contains(&text(&invited["url"])));
    assert!(!server.all_written().contains(Mailbox::secret_in(&message)));
}

#[tokio::test]
async fn a_device_code_gives_one_login_to_whoever_was_approved() {
    let server = Server::start().await;
    let (member, program) =
        (server.api.add_member(MEMBER).await, Api::new(&server.url()).coming_from("", "berth/1.2 (linux)"));
    let start = async || {
        let started = program.post("auth/device", json!({})).await.ok();
        (
            json!({ "device_code": started["device_code"] }),
            format!("auth/device/{}", text(&started["user_code"]).to_lowercase().replace('-', "%20")),
        )
    };
    let (poll, page) = start().await;
    program.post("auth/login", poll.clone()).await.refused(400, "authorization_pending");
    assert_eq!(member.get(&page).await.ok()["client"]["browser"], json!({ "name": "Berth CLI", "version": "1.2" }));
    member.with_new_token(json!({})).await.post(&page, json!({})).await.refused(403, "forbidden");
    member.post(&page, json!({})).await.ok();
    server.api.post(&page, json!({})).await.refused(404, "not_found");
    let tokens = program.post("auth/login", poll.clone()).await.ok();
    assert_eq!(program.holding(&tokens["access_token"]).get("me").await.ok()["email"], MEMBER);
    program.post("auth/login", poll).await.refused(401, "invalid_credentials");

    let (poll, page) = start().await;
    member.delete(&page).await.ok();
    assert!(program.post("auth/login", poll).await.refused(401, "invalid_credentials").contains("denied"));
}

#[tokio::test]
async fn the_recovery_command_gets_a_locked_out_administrator_back_in() {
    let server = Server::with_arguments(&["--trusted-proxy", "127.0.0.0/8"]).await;
    Authenticator::set_up(&server.api).await;
    server.api.coming_from("198.51.100.7", "").post("address-rules", json!({ "range": "198.51.100.7" })).await.ok();
    server.api.try_password(EMAIL, PASSWORD).await.refused(403, "address_refused");
    let recover = |email: &str| {
        let mut command = berth();
        command
            .args(["admin", "recover", email, "--remove-second-factors", "--lift-rules", "--data-dir"])
            .arg(server.data_dir());
        command.envs(server.database_url.iter().map(|url| ("BERTH_DATABASE_URL", url))).output().unwrap()
    };
    assert!(String::from_utf8_lossy(&recover("nobody@example.com").stderr).contains("no user"));
    let link = String::from_utf8(recover("ADMIN@example.com").stdout).unwrap();
    server.api.post("auth/reset", json!({ "token": Mailbox::secret_in(&link), "password": NEW_PASSWORD })).await.ok();
    let back = server.api.log_in(EMAIL, NEW_PASSWORD).await;
    assert_eq!(back.items("events?type=user.recovered").await[0]["data"]["lift_rules"], true);
}
