//! What the repository ships beside the program: the example plugins, and the files for Prometheus and Grafana.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::*;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
const RULES: &str = include_str!("../../../../../deploy/prometheus-rules.yml");
const DASHBOARD: &str = include_str!("../../../../../deploy/grafana-dashboard.json");

/// Gives its address. It answers any POST with 501.
async fn serve(folder: &Path) -> (Agent, String) {
    let arguments = ["-u", "-m", "http.server", "--bind", "127.0.0.1", "0"];
    let site = Agent::start(Command::new("python3").args(arguments).current_dir(folder));
    site.until_logged("...").await;
    let url = site.log().split(['(', ')']).nth(1).unwrap().into();
    (site, url)
}

#[tokio::test]
async fn the_example_plugins_are_built_installed_and_work() {
    let server = Server::with_arguments(&["--allow-outbound", "127.0.0.0/8"]).await;
    let (admin, built) = (&server.api, tempfile::tempdir().unwrap());
    run(&format!("node '{ROOT}/examples/plugins/build.js' '{}'", built.path().display()), b"");
    let (_site, url) = serve(built.path()).await;
    let source = json!({ "name": "examples", "kind": "index", "url": format!("{url}index.json") });
    admin.post("catalog-sources", source).await.ok();
    let synced = admin.post("catalog-sources/examples/sync", json!({})).await.ok();
    assert_eq!(synced["entries"], 2, "{synced:#}");

    let admins_own = admin.machine_with(json!({})).await.get().await;
    let settings = json!({ "images": format!("registry.test/*, {}", text(&admins_own["image"])), "team": "blue" });
    admin.post("plugins", json!({ "entry": "image-policy", "settings": settings })).await.ok();
    admin.patch("plugins/image-policy", json!({ "is_required": true })).await.ok();
    admin.post("plugins", json!({ "entry": "start-counter", "settings": { "every": 2 } })).await.ok();

    let ann = admin.add_member("ann@example.com").await;
    let mut news = ann.events("type=notification.created").await;
    let refusal = ann.post("machines", json!({ "image": "127.0.0.1:9/other" })).await.refused(403, "plugin_refused");
    assert!(refusal.contains("must be one of registry.test/*"), "{refusal}");
    assert_eq!(admin.get("plugins/image-policy").await.ok()["log"], "refused 127.0.0.1:9/other\n");
    let refusal = ann.post("machines", json!({ "snapshot": "any" })).await.refused(403, "plugin_refused");
    assert!(refusal.contains("from a snapshot"), "{refusal}");

    let note = "\"image\": }\\ 😀";
    for (request, seconds) in [(json!({ "labels": { "note": note } }), 28_800), (json!({ "ttl_seconds": 600 }), 600)] {
        let machine = ann.machine_with(request.clone()).await.get().await;
        let time = |field| serde_json::from_value::<berth_protocol::Time>(machine[field].clone()).unwrap();
        assert!(time("expires_at").since(time("created_at")).as_secs().abs_diff(seconds) < 30, "{machine:#}");
        assert_eq!(machine["labels"]["team"], "blue");
        assert_eq!(machine["labels"]["note"], request["labels"]["note"]);
    }

    // On a busy computer, she is also told that a slow sandbox is ready.
    news.until(|news| news.messages.iter().any(|event| event["data"]["kind"] == "plugin")).await;
    let told = each(&ann.items("notifications?kind=plugin").await, "title");
    assert_eq!(told, "start-counter: That was your sandbox number 2");
    let (counts, id) = ("plugins/start-counter/routes/counts", text(&ann.items("machines").await[0]["owner_id"]));
    assert_eq!(ann.get(counts).await.ok(), json!({ &id: 2 }));
    assert_eq!(admin.get(counts).await.ok(), json!({ id: 2 }));
    let bob = admin.add_member("bob@example.com").await.get(counts).await.ok();
    assert_eq!(Vec::from_iter(bob.as_object().unwrap().values()), [0]);
    ann.get("plugins/start-counter/routes/other").await.refused(404, "not_found");
}

struct Prometheus {
    api: Api,
    _process: Agent,
    _folder: tempfile::TempDir,
}

impl Prometheus {
    /// Its job `berth` has the token, and its job `stranger` has none.
    async fn start(server: &Server, token: &str) -> Self {
        let (folder, targets) = (tempfile::tempdir().unwrap(), json!([{ "targets": [server.address] }]));
        let config = json!({
            "global": { "scrape_interval": "1s" },
            "scrape_configs": [
                { "job_name": "berth", "static_configs": targets, "authorization": { "credentials": token } },
                { "job_name": "stranger", "static_configs": targets },
            ],
        });
        fs::write(folder.path().join("config.yml"), config.to_string()).unwrap();
        let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let mut command = Command::new("prometheus");
        command.args(["--config.file=config.yml", "--storage.tsdb.path=data"]).current_dir(&folder);
        let process = Agent::start(command.arg(format!("--web.listen-address={address}")));
        process.until_logged("Server is ready").await;
        Self { api: Api::new(&format!("http://{address}")), _process: process, _folder: folder }
    }

    async fn query(&self, expression: &str) -> Vec<Value> {
        let reply = self.api.get(&format!("query?query={}", escaped(expression))).await;
        assert_eq!(reply.status, 200, "{expression}: {}", reply.text());
        reply.ok()["data"]["result"].as_array().unwrap().clone()
    }
}

fn escaped(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02x}")).collect()
}

/// Each `expr`, at any depth.
fn expressions(value: &Value) -> Vec<String> {
    let inner = value.as_array().into_iter().flatten().chain(value.as_object().into_iter().flat_map(|it| it.values()));
    inner.flat_map(expressions).chain(value["expr"].as_str().map(Into::into)).collect()
}

#[tokio::test]
async fn prometheus_scrapes_with_a_token_and_has_what_the_dashboard_and_the_rules_ask_for() {
    let server = Server::with_arguments(&["--allow-outbound", "127.0.0.0/8"]).await;
    let (admin, folder) = (&server.api, tempfile::tempdir().unwrap());
    let scraper = admin.with_new_token(json!({ "scopes": ["metric.read"] })).await;
    let prometheus = Prometheus::start(&server, &scraper.token).await;

    // A histogram appears with its first value.
    let (_site, url) = serve(folder.path()).await;
    admin.post("webhooks", json!({ "url": url, "events": ["machine.running"] })).await.ok();
    admin.machine_with(json!({})).await;
    let is_all_in = "berth_webhook_duration_seconds_count and on (job) berth_machines{state='running'} == 1 \
        and on (job) berth_sandbox_start_seconds_count and on (job) berth_job_duration_seconds_count \
        and on () up{job='stranger'} == 0";
    eventually("the activity is scraped", async || !prometheus.query(is_all_in).await.is_empty()).await;
    let targets = prometheus.api.get("targets?scrapePool=stranger").await.ok();
    assert!(text(&targets["data"]["activeTargets"][0]["lastError"]).contains("401"), "{targets:#}");

    run(&format!("promtool check rules '{ROOT}/deploy/prometheus-rules.yml' >&2"), b"");
    let metrics = Reply::of(scraper.http.get(format!("{}/metrics", scraper.url)).bearer_auth(&scraper.token)).await;
    metrics.ok();
    run("promtool check metrics >&2", &metrics.body);

    let dashboard = DASHBOARD.replace("$__rate_interval", "1m").replace("$job", "berth");
    for file in [serde_json::from_str(&dashboard).unwrap(), serde_norway::from_str::<Value>(RULES).unwrap()] {
        assert!(expressions(&file).len() > 10);
        for expression in expressions(&file) {
            prometheus.query(&expression).await;
            let words = expression.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            for name in words.filter(|word| word.starts_with("berth_")) {
                assert!(!prometheus.query(name).await.is_empty(), "there is no {name}: {expression}");
            }
        }
    }
}
