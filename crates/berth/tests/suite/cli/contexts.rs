use super::*;

#[tokio::test]
async fn each_context_has_its_own_server_and_login() {
    let (home, mut work, desk) = (Server::start().await, Server::start().await, Desk::new());
    home.api.machine_with(json!({ "name": "at-home" })).await;
    work.api.machine_with(json!({ "name": "at-work" })).await;
    desk.log_in(&home.url());
    desk.says(&format!("login --context work --url {} --email {EMAIL}", work.url()), PASSWORD);
    assert_eq!(desk.says("context ls", ""), format!("NAME CURRENT URL default {} work * {}", home.url(), work.url()));
    let lists = |line: &str, variables: &[(&str, &str)]| {
        let output = desk
            .berth(&line.split(' ').collect::<Vec<_>>())
            .envs(variables.to_vec())
            .env("BERTH_JSON", "1")
            .output()
            .unwrap();
        each(
            &serde_json::from_slice::<Vec<Value>>(&output.stdout).unwrap_or_else(|_| panic!("{line}: {output:?}")),
            "name",
        )
    };
    assert_eq!(lists("ls", &[]), "at-work");
    for line in ["ls --context default", "--context default ls", &format!("ls --url {}", home.url())] {
        assert_eq!(lists(line, &[("BERTH_CONTEXT", "work")]), "at-home", "{line}");
    }
    assert_eq!(lists("ls", &[("BERTH_CONTEXT", "default")]), "at-home");
    let (url, token) = (work.url(), work.api.token.clone());
    assert_eq!(lists("ls --context default", &[("BERTH_URL", &url), ("BERTH_TOKEN", &token)]), "at-home");
    let config = desk.home.path().join("config.toml");
    std::fs::write(&config, "json = true\ncontext = 'default'").unwrap();
    assert!(desk.says(&format!("ls --config {}", config.display()), "").contains(r#""name": "at-home""#));
    assert!(desk.says("ssh-config --context work", "").contains("--context work"));

    for (line, code) in [
        ("context use typo", 4),
        ("context use ../up", 2),
        ("context rename work default", 5),
        ("ls --context typo", 3),
        (&format!("ls --context default --url {url}"), 3),
        ("context rename work office", 0),
    ] {
        assert_eq!(desk.outcome(line).0, code, "{line}");
    }
    assert_eq!(lists("ls", &[]), "at-work");

    // Losing the current context must not send the next command to another server.
    work.kill();
    let (code, _, errors) = desk.outcome("context rm office");
    assert!(code == 0 && errors.contains("not ended"), "{errors}");
    assert_eq!(desk.outcome("rm at-home").0, 3);
    desk.says("context use default", "");
    assert_eq!(lists("ls", &[]), "at-home");
    desk.says("context rm default", "");
    assert_eq!(home.api.items("logins?ended=false").await.len(), 1);
    assert_eq!(desk.json("context ls"), json!([]));
}
