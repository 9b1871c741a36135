//! Who gets in, and what each may reach.

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::*;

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
    assert_eq!(api.log_in(EMAIL, PASSWORD).await.get("me").await.ok()["role"], "admin");
    assert!(!server.log().contains(token));
}

/// What another member of the organization gets on every route, about an administrator's objects.
const AS_ANOTHER_MEMBER: &str = "
    open GET /setup
    open POST /setup
    open POST /auth/login
    open POST /auth/cookie
    open POST /auth/refresh
    200 GET /me
    200 GET /system
    403 GET /users
    403 POST /users
    403 GET /settings
    403 PATCH /settings
    101 GET /events/stream
    200 GET /machines
    201 POST /machines
    404 GET /machines/{id}
    404 DELETE /machines/{id}
    404 PATCH /machines/{id}
    404 POST /machines/{id}/start
    404 POST /machines/{id}/stop
    404 POST /machines/{id}/restart
    404 POST /machines/{id}/pause
    404 POST /machines/{id}/resume
    404 POST /machines/{id}/fork
    404 POST /machines/{id}/restore
    404 POST /machines/{id}/extend
    404 POST /machines/{id}/keep-alive
    404 POST /machines/{id}/snapshots
    404 GET /machines/{id}/activity
    404 GET /machines/{id}/usage
    404 GET /machines/{id}/commands
    404 POST /machines/{id}/commands
    404 GET /machines/{id}/commands/{command}
    404 DELETE /machines/{id}/commands/{command}
    404 POST /machines/{id}/commands/{command}/signal
    200 GET /images
    403 POST /images
    403 POST /images/import
    403 POST /images/prune
    200 GET /images/{id}
    403 DELETE /images/{id}
    200 GET /snapshots
    404 GET /snapshots/{id}
    404 DELETE /snapshots/{id}
    200 GET /volumes
    404 DELETE /volumes/{id}
    200 GET /secrets
    404 DELETE /secrets/{name}
    200 PUT /secrets/{name}
    404 POST /machines/{id}/exec
    404 GET /machines/{id}/exec/stream
    404 GET /machines/{id}/files/content
    404 PUT /machines/{id}/files/content
    404 GET /machines/{id}/terminals
    404 POST /machines/{id}/terminals
    404 GET /terminals/{id}
    404 PATCH /terminals/{id}
    404 DELETE /terminals/{id}
    404 GET /terminals/{id}/attach
    404 GET /terminals/{id}/screen
    404 GET /terminals/{id}/history
    404 GET /terminals/{id}/snapshot
    404 GET /terminals/{id}/commands
    404 POST /terminals/{id}/input
    404 POST /terminals/{id}/wait
    404 POST /terminals/{id}/resize
    204 POST /auth/logout";

async fn call(api: &Api, method: &str, route: &str, id: &str) -> Reply {
    let body = match route.rsplit('/').next().unwrap() {
        "users" => json!({ "email": "new@example.com", "password": PASSWORD }),
        "exec" | "commands" => json!({ "command": ["true"] }),
        "restore" => json!({ "snapshot": "any" }),
        "extend" => json!({ "seconds": 1 }),
        "signal" => json!({ "number": 9 }),
        "images" => json!({ "name": "127.0.0.1:9/private" }),
        "{name}" => json!({ "value": "x" }),
        "input" => json!({ "text": "x" }),
        "resize" => json!({ "cols": 9, "rows": 9 }),
        _ => json!({}),
    };
    let request = api.request(
        method.parse().unwrap(),
        &format!("{}?path=/etc/passwd", route[1..].replace("{id}", id).replace("{name}", id)),
    );
    let is_socket = route.ends_with("/stream") || route.ends_with("/attach");
    Reply::of(if is_socket { Viewer::upgrading(request) } else { request.json(&body) }).await
}

#[tokio::test]
async fn every_route_refuses_strangers_and_hides_what_is_anothers() {
    let server = Server::start().await;
    let machine = server.api.machine_with(json!({ "persistent_home": true })).await;
    let terminal = machine.terminal(json!({})).await;
    server.api.import("", Image::busybox().saved("busy:1")).await.ok();
    server.api.post(&machine.path("/snapshots"), json!({})).await.ok();
    server.api.put("secrets/KEY", r#"{"value": "x"}"#).await.ok();
    let (anonymous, member) = (Api::new(&server.url()), server.api.add_member("member@example.com").await);
    let rows: Vec<Vec<_>> = AS_ANOTHER_MEMBER.trim().lines().map(|row| row.split_whitespace().collect()).collect();

    for (route, methods) in anonymous.get("openapi.json").await.ok()["paths"].as_object().unwrap() {
        for method in methods.as_object().unwrap().keys() {
            let is_listed = rows.iter().any(|row| row[1] == method.to_uppercase() && row[2] == route);
            assert!(is_listed, "{method} {route} has no row in the table");
        }
    }
    for kind in ["machines", "snapshots", "volumes", "secrets"] {
        assert_eq!((server.api.items(kind).await.len(), member.items(kind).await.len()), (1, 0), "{kind}");
    }
    for row in rows.iter().filter(|row| row[0] != "open") {
        let (method, route) = (row[1], row[2]);
        let id = &match route.split('/').nth(1).unwrap() {
            "terminals" => terminal.clone(),
            "secrets" => "KEY".into(),
            kind @ ("images" | "snapshots" | "volumes") => {
                server.api.items(kind).await[0]["id"].as_str().unwrap().into()
            }
            _ => machine.id.clone(),
        };
        call(&anonymous, method, route, id).await.refused(401, "unauthorized");
        let reply = call(&member, method, route, id).await;
        assert_eq!(reply.status.to_string(), row[0], "{method} {route}: {}", reply.text());
        if reply.status == 404 {
            assert_eq!(reply.text(), call(&member, method, route, "missing").await.text(), "{method} {route}");
        }
    }
    assert_eq!(server.api.get(&format!("terminals/{terminal}")).await.ok()["state"], "running");
}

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
async fn ending_a_login_closes_its_sockets_and_no_others() {
    let server = Server::start().await;
    let terminal = server.api.machine().await.terminal(json!({})).await;
    let second = server.api.log_in(EMAIL, PASSWORD).await;
    let (mut viewer, mut events) = (second.attach(&terminal, "").await, second.events("").await);
    let sse = second.request(Method::GET, "events/stream").send().await.unwrap();
    let mut bystander = server.api.attach(&terminal, "").await;

    second.post("auth/logout", json!({})).await.ok();
    assert_eq!((viewer.until_closed().await, events.until_closed().await), (4001, 4001));
    patiently(sse.text()).await.unwrap().unwrap();
    second.get("me").await.refused(401, "unauthorized");
    bystander.sync().await;
}

#[tokio::test]
async fn tokens_rotate_expire_and_stay_out_of_logs_and_storage() {
    let server = Server::start().await;
    let anonymous = Api::new(&server.url());
    let log_in = |email, password| anonymous.post("auth/login", json!({ "email": email, "password": password }));
    let wrong = log_in(EMAIL, "a wrong password").await.refused(401, "invalid_credentials");
    assert_eq!(log_in("nobody@example.com", PASSWORD).await.refused(401, "invalid_credentials"), wrong);
    let first = log_in(" ADMIN@example.com", PASSWORD).await.ok();
    let holding = |token: &Value| Api { token: token.as_str().unwrap().into(), ..anonymous.clone() };
    let refresh = |tokens: &Value| anonymous.post("auth/refresh", json!({ "refresh_token": tokens["refresh_token"] }));

    holding(&first["refresh_token"]).get("me").await.refused(401, "unauthorized");
    let (second, twin) = tokio::join!(refresh(&first), refresh(&first));
    let (second, _) = (second.ok(), twin.ok());
    holding(&second["access_token"]).get(&format!("me?token={PASSWORD}")).await.ok();
    server.sql("UPDATE credentials SET expires_at = created_at WHERE kind = 'access'").await;
    holding(&second["access_token"]).get("me").await.refused(401, "unauthorized");
    let third = refresh(&second).await.ok();
    holding(&third["access_token"]).get("me").await.ok();

    server.sql("UPDATE credentials SET revoked_at = revoked_at - 60000").await;
    refresh(&first).await.refused(401, "unauthorized");
    holding(&third["access_token"]).get("me").await.refused(401, "unauthorized");

    let files =
        std::fs::read_dir(server.data_dir()).unwrap().filter_map(|entry| std::fs::read(entry.unwrap().path()).ok());
    let written = files.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).collect::<String>() + &server.log();
    assert!(written.contains("POST /api/v1/auth/refresh"));
    for secret in ["berth_access_", "berth_refresh_", "berth_login_", "twelve", "a wrong password"] {
        assert!(!written.contains(secret), "{secret}");
    }
}
