use axum::routing::get;

use super::*;

/// Enough of an OIDC provider to be added.
async fn issuer() -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let about = json!({
        "issuer": url, "authorization_endpoint": format!("{url}/auth"), "token_endpoint": format!("{url}/token"),
        "jwks_uri": format!("{url}/keys"), "response_types_supported": ["code"], "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["RS256"],
    });
    let routes = axum::Router::new()
        .route("/.well-known/openid-configuration", get(axum::Json(about)))
        .route("/keys", get(axum::Json(json!({ "keys": [] }))));
    tokio::spawn(async { axum::serve(listener, routes).await });
    url
}

#[tokio::test(flavor = "multi_thread")]
async fn settings_policies_providers_and_accounts_are_managed() {
    let server = Server::with_arguments(&["--allow-outbound", "127.0.0.0/8"]).await;
    let (desk, issuer) = (Desk::at(&server), issuer().await);
    server.api.add_member("member@example.com").await;
    for (line, expected) in [
        ("setting set machines.default_memory 1Gi", "default_memory 1Gi 2Gi"),
        ("setting set machines.default_cpu 500m", "default_cpu 0.5 2"),
        ("setting set machines.sleep_after_seconds 2h", "seconds 2h 30m"),
        ("setting set placement.sticky true", "sticky true false"),
        ("setting set images.allowed host debian", "allowed host, debian"),
        ("setting reset machines.sleep_after_seconds", "seconds 30m 30m"),
        ("setting set security.max_logins 9", "logins 9 5"),
        ("setting ls placement.st", "MEANING placement.sticky true"),
        ("info", "default size 0.5 cores, 1Gi of memory"),
        ("group create team", ""),
        ("recording-policy save prod --mode mandatory --labels env=prod --keep 30d --players team", "rul-"),
        ("recording-policy save prod --priority -3", "rul-"),
        ("recording-policy ls", "ID prod mandatory -3 all env=prod"),
        ("limit-policy save small max_running_machines=2 max_cpu=1 --groups team", "rul-"),
        ("limit-policy save small max_cpu=unset --priority 4 --groups", "rul-"),
        ("limit-policy ls", "ID small 4 all all max_running_machines=2 rul-"),
        ("quota save-profile tiny --memory 64Mi --max-ttl 2h", "prf-"),
        ("quota save-profile tiny --max-running 3", "prf-"),
        ("quota profiles", "tiny 0.5 64Mi 20Gi 2h 3 yes"),
        (
            &format!("provider save Corp --issuer {issuer} --client-id berth --client-secret hush"),
            "/auth/oidc/callback",
        ),
        ("provider save Corp --domains example.com", "/auth/oidc/callback"),
        ("provider ls", &format!("ID Corp OIDC {issuer} example.com")),
        ("org set --name Works --require-account true", ""),
        ("org show", "require_account true"),
        ("account set member@example.com --blocked true", ""),
        ("account ls member", "blocked"),
        ("account recover member@example.com", "/reset#token="),
        ("user invite new@example.com", ""),
        ("user invitations", "new@example.com member"),
    ] {
        let printed = desk.says(line, "");
        assert!(printed.contains(expected), "{line}: {printed}");
    }
    assert_eq!(desk.json("recording-policy ls")[0]["rules"]["keep_seconds"], 30 * 86400);
    for (line, code) in [
        ("setting set typo 1", 4),
        ("setting set placement.sticky maybe", 2),
        ("setting set security.max_logins 0", 2),
        ("provider save Other", 2),
        ("provider save Other --metadata /dev/null", 2),
        ("limit-policy rm typo", 4),
    ] {
        assert_eq!(desk.outcome(line).0, code, "{line}");
    }
    let uninvite = format!("user uninvite {}", text(&desk.json("user invitations")[0]["id"]));
    for (removal, list) in [
        ("recording-policy rm prod", "recording-policy ls"),
        ("limit-policy rm small", "limit-policy ls"),
        ("provider rm Corp", "provider ls"),
        ("quota rm-profile tiny", "quota profiles"),
        (&uninvite, "user invitations"),
    ] {
        desk.says(removal, "");
        assert_eq!(desk.json(list), json!([]), "{removal}");
    }

    let member = Desk::new();
    server.api.add_member("other@example.com").await;
    member.says(&format!("login --url {} --email other@example.com", server.url()), PASSWORD);
    member.says("passwd", &format!("{PASSWORD}\nanother long password\n"));
    server.api.try_password("other@example.com", "another long password").await.ok();
}
