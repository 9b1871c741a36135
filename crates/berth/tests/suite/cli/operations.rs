use super::*;

const EMPTY_PLUGIN: &str = r#"(module (memory (export "memory") 1) (func (export "_start")))"#;

#[tokio::test(flavor = "multi_thread")]
async fn webhooks_alerts_settings_and_plugins_are_managed() {
    let server = Server::with_arguments(&["--allow-outbound", "127.0.0.0/8", "--settings", "plugins.memory=8Mi"]).await;
    let machine = server.api.machine_with(json!({ "name": "box" })).await;
    let (laptop, module) = (Laptop::new(&machine), wat::parse_str(EMPTY_PLUGIN).unwrap());
    let manifest = format!(
        "\u{feff}name = 'idle'\r\nversion = '1.0.0'\r\nmodule = 'idle.wasm'\r\nsha256 = '{}'\r\nsettings = [{{ name = 'N', type = 'number' }}]",
        sha256(&module)
    );
    std::fs::write(laptop.path("idle.plugin.toml"), manifest).unwrap();
    std::fs::write(laptop.path("idle.wasm"), module).unwrap();
    let receiver = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", receiver.local_addr().unwrap());
    tokio::spawn(axum::serve(receiver, axum::Router::new().fallback(async || "")).into_future());

    let mut events = laptop.start("berth events box --type custom.* --user me --json");
    events.until("Waiting").await;
    laptop.sh("berth emit box build.passed commit=abc").await;
    assert!(events.until("custom.build.passed").await.contains(r#"{"commit":"abc"}"#));
    for (line, expected) in [
        (format!("webhook create {url} alert.* --name ops --header Team=a").as_str(), "whsec_"),
        ("webhook test ops; berth webhook log ops", "webhook.test succeeded 1"),
        (
            "webhook set ops --events machine.deleted; berth webhook disable ops; berth webhook ls",
            "machine.deleted off",
        ),
        ("webhook set ops --address http://127.0.0.1:9/; berth webhook test ops || echo lost", "lost"),
        ("webhook rm ops; berth webhook types", "Alerts raised acknowledged resolved"),
        ("notification announce Noon --urgent", "Sent to 1 people."),
        ("notification ls --unread", "yes high Noon"),
        ("notification read --json", r#""unread": 0"#),
        (
            "notification channels quota --mail off --digest weekly",
            "quota true off true schedule_result true weekly digest",
        ),
        ("alert ack $(berth alert raise Smoke --severity critical); berth alert ls", "critical acknowledged Smoke"),
        (
            "alert watch full disk_free_percent --below 0 --lasting 5m; berth alert watch full users --above 9; berth alert rules",
            "SEVERITY full users above 9",
        ),
        ("alert unwatch full; berth alert measures", "machines.running 1"),
        ("health", "database ok"),
        ("setting ls plugins.memory", "8Mi (locked)"),
        ("setting apply security.max_logins=7 machines.require_profile=true --dry-run", "5 to 7 There is no profile"),
        (
            "setting apply security.max_logins=7 plugins.memory=9Mi || berth setting ls security.max_logins",
            "logins 5 5",
        ),
        ("setting preset audit_six_years; berth setting history", "audit.keep_seconds: 400d to 2192d"),
        ("setting rollback $(berth setting history | awk 'NR == 2 { print $1 }')", "keep_seconds 400d 400d"),
        ("plugin install idle.plugin.toml --param N=1", "idle 1.0.0 on"),
        ("plugin set idle --param N=2; berth plugin disable idle; berth plugin show idle", "state off setting N 2"),
        ("plugin rm idle; berth plugin ls --json", "[]"),
    ] {
        let printed = Vec::from_iter(laptop.sh(&format!("berth {line}")).await.split_whitespace()).join(" ");
        assert!(printed.contains(expected), "{line}: {printed}");
    }
}
