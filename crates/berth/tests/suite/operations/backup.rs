use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::*;

const CAST: &str = "{\"version\":2,\"width\":80,\"height\":24}\n[0.1,\"o\",\"a needle, für alle\\r\\n\"]\n";

/// `berth backup` or `restore`, as the server's user and on its data. Gives what it says, as an error if it fails.
async fn cli(server: &Server, action: &str, name: &str, flags: &[&str]) -> Result<String, String> {
    let (copy, mut command) = (server.folder.path().join("berth"), berth());
    if let Ok(owner) = fs::metadata(server.folder.path().join("lost")).or(fs::metadata(server.data_dir()))
        && copy.exists()
    {
        command = Command::new(copy);
        command.env_clear().env("PATH", "/usr/bin:/bin").uid(owner.uid()).gid(owner.gid());
    }
    command.arg(action).arg(server.folder.path().join(name)).args(flags).arg("--data-dir").arg(server.data_dir());
    command.envs(server.database_url.iter().map(|url| ("BERTH_DATABASE_URL", url)));
    let output = tokio::process::Command::from(command).output().await.unwrap();
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    if output.status.success() { Ok(said) } else { Err(said) }
}

async fn stop(server: &mut Server) {
    ask_to_stop(server);
    let state = format!("/proc/{}/stat", server.pid());
    eventually("the server ends", async || fs::read_to_string(&state).unwrap().contains(") Z ")).await;
    server.kill();
}

async fn new_database() -> Option<String> {
    let (server, name) = (std::env::var("BERTH_TEST_POSTGRES").ok()?, format!("berth_{:x}", fastrand::u64(..)));
    let mut connection = PgConnection::connect(&format!("{server}/postgres")).await.unwrap();
    sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut connection).await.unwrap();
    Some(format!("{server}/{name}"))
}

/// The server is left with no sandbox, an empty database and no data folder. The old one gets this name.
async fn lose_everything(server: &mut Server, name: &str) {
    for machine in server.api.items("machines").await {
        server.api.delete(&format!("machines/{}", text(&machine["id"]))).await.ok();
    }
    eventually("the sandboxes are gone", async || server.sandbox_folders().is_empty()).await;
    stop(server).await;
    fs::rename(server.data_dir(), server.folder.path().join(name)).unwrap();
    server.database_url = new_database().await;
}

/// Every row of every table, as the database itself lists them.
async fn tables(server: &Server) -> BTreeMap<String, Vec<String>> {
    let is_postgres = server.database_url.is_some();
    let names = match is_postgres {
        true => "SELECT CAST(tablename AS TEXT) FROM pg_tables WHERE schemaname = 'public'",
        false => "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'passages_by_word%'",
    };
    let mut selects = Vec::new();
    for name in server.column(names).await {
        selects.push(if is_postgres {
            format!("SELECT '{name} ' || CAST(row_to_json(it) AS TEXT) FROM {name} AS it")
        } else {
            let pairs = format!("SELECT quote(name) || ', \"' || name || '\"' FROM pragma_table_info('{name}')");
            format!("SELECT '{name} ' || json_object({}) FROM {name}", server.column(&pairs).await.join(", "))
        });
    }
    let mut tables = BTreeMap::<_, Vec<_>>::new();
    for line in server.column(&selects.join(" UNION ALL ")).await {
        let (name, row) = line.split_once(' ').unwrap();
        tables
            .entry(name.to_owned())
            .or_default()
            .push(json!(serde_json::from_str::<BTreeMap<String, Value>>(row).unwrap()).to_string());
    }
    tables.values_mut().for_each(|rows| rows.sort());
    tables
}

#[track_caller]
fn assert_same(before: &BTreeMap<String, Vec<String>>, after: &BTreeMap<String, Vec<String>>) {
    assert!(before.keys().eq(after.keys()) && before.len() > 30, "{:?} {:?}", before.keys(), after.keys());
    before.iter().for_each(|(name, rows)| assert_eq!(rows, &after[name], "{name}"));
}

/// Something of each kind that is sealed, hashed, indexed or kept outside the database.
struct Belongings {
    token: Api,
    recording: String,
    webhook: String,
    checkpoint: Value,
}

impl Belongings {
    async fn make(api: &Api, receiver: &Receiver) -> Self {
        api.add_member(ANN).await;
        group_of(api, "team", None, &[ANN]).await;
        api.set("secrets/KEY", json!({ "value": "the value" })).await.ok();
        set(api, "recordings.encrypt", true).await;
        let recording = format!("recordings/{}", text(&api.import_cast(CAST).await.ok()["id"]));
        eventually("it is indexed", async || api.items("recordings?q=needle").await.len() == 1).await;
        let webhook = hook(api, json!({ "url": receiver.url("in"), "events": ["alert.*"] })).await;
        api.post("alerts", json!({ "title": "It's \"odd\" \\ 😀" })).await.ok();
        api.post("alert-rules", json!({ "name": "full", "measure": "users", "above": 99.5 })).await.ok();
        api.post("schedules", json!({ "template": "barebone", "time": "03:00", "date": "2099-01-01" })).await.ok();
        plugins::install(api, "echo", "permissions = ['routes']", r#"{"reply": @}"#).await;
        let token = api.with_new_token(json!({})).await.with_new_token(json!({})).await;
        Self { token, recording, webhook, checkpoint: api.post("events/verify", json!({})).await.ok()["head"].take() }
    }

    async fn check(&self, server: &Server) {
        let api = self.token.reconnected();
        let audit = api.post("events/verify", json!({ "checkpoint": self.checkpoint })).await.ok();
        assert_eq!(audit["fault"], Value::Null);
        server.api.log_in(ANN, PASSWORD).await;
        assert_eq!(api.machine_with(json!({ "secrets": ["KEY"] })).await.sh("echo $KEY").await, "the value");
        assert_eq!(api.cast(&self.recording, "o").await, "a needle, für alle\r\n");
        api.import_cast(CAST).await.ok();
        eventually("old and new are found", async || api.items("recordings?q=needle").await.len() == 2).await;
        assert_eq!(api.post(&format!("{}/test", self.webhook), json!({})).await.ok()["state"], "succeeded");
        assert_eq!(api.get("plugins/echo/routes/x").await.ok()["route"], "x");
    }
}

fn runs_here() -> bool {
    is_embedded() && !is_on("node")
}

#[tokio::test]
async fn a_backup_of_a_busy_server_restores_it_and_says_what_it_does_not_hold() {
    if !runs_here() {
        return;
    }
    let (receiver, mut server) = (Receiver::start(), Server::with_arguments(&Receiver::FLAGS).await);
    let belongings = Belongings::make(&server.api, &receiver).await;
    let machine = server.api.machine_with(json!({ "volumes": [{ "name": "data", "path": "/data" }] })).await;
    machine.sh("echo kept > /data/file; echo own > /etc/own").await;
    server.api.post(&machine.path("/snapshots"), json!({ "name": "then" })).await.ok();
    let terminal = machine.terminal(json!({ "command": ["sh", "-c", "echo live; cat"], "record": true })).await;
    server.api.wait_for(&terminal, "live").await;
    let live = server.api.recording_of(&terminal).await;
    let folder = server.folder.path().join("backup");
    fs::create_dir(&folder).and_then(|()| fs::set_permissions(&folder, fs::Permissions::from_mode(0o755))).unwrap();
    let (is_done, mut count) = (Cell::new(false), 0);
    let write = async {
        while !is_done.get() {
            count += 1;
            server.api.set(&format!("secrets/BUSY_{}", count % 50), json!({ "value": "some value" })).await.ok();
        }
    };
    let back_up = async { (cli(&server, "backup", "backup", &[]).await, is_done.set(true)).0 };
    assert_has(tokio::join!(back_up, write).0.unwrap(), "Backed up");
    assert_eq!(run(&format!("find '{}' -type f -perm /077", folder.display()), b""), b"");
    assert_has(cli(&server, "backup", "backup", &[]).await.unwrap_err(), "not empty");
    cli(&server, "restore", "backup", &[]).await.unwrap_err();
    stop(&mut server).await;
    let before = tables(&server).await;
    assert_has(cli(&server, "restore", "backup", &[]).await.unwrap_err(), "not empty");
    cli(&server, "backup", "still", &[]).await.unwrap();
    assert_same(&before, &tables(&server).await);
    server.launch();

    lose_everything(&mut server, "lost").await;
    fs::create_dir(server.data_dir()).and_then(|()| fs::write(server.data_dir().join("notes"), "mine")).unwrap();
    assert_has(cli(&server, "restore", "still", &[]).await.unwrap_err(), "not empty");
    fs::remove_file(server.data_dir().join("notes")).unwrap();
    for (file, why) in [("database.jsonl.zst", "damaged"), ("secret.key", "damaged"), ("backup.json", "backup.json")] {
        let path = server.folder.path().join("still").join(file);
        let whole = fs::read(&path).unwrap();
        fs::write(&path, &whole[..whole.len() / 2]).unwrap();
        assert_has(cli(&server, "restore", "still", &[]).await.unwrap_err(), why);
        fs::write(&path, whole).unwrap();
    }
    // One lost recording must not keep an operator from all the rest.
    run(&format!("cd '{}/still/{}'; truncate -s 9 *", server.folder.path().display(), belongings.recording), b"");
    assert_has(cli(&server, "restore", "still", &[]).await.unwrap(), &belongings.recording["recordings/".len()..]);
    assert_same(&before, &tables(&server).await);

    fs::remove_dir_all(server.data_dir()).unwrap();
    server.database_url = new_database().await;
    cli(&server, "restore", "backup", &[]).await.unwrap();
    server.launch();
    let (api, machine) = (&server.api, Machine { api: server.api.clone(), id: machine.id });
    belongings.check(&server).await;
    // One moment: each secret that is there has its event, and the other way round.
    let logged = server.column("SELECT DISTINCT object_id FROM events WHERE kind = 'secret.stored' ORDER BY 1").await;
    assert_eq!(server.column("SELECT id FROM secrets ORDER BY 1").await, logged);
    let shown = machine.get().await;
    assert!(shown["state"] == "stopped" && text(&shown["reason"]).contains("backup"), "{shown}");
    assert_has(api.get("snapshots/then").await.ok(), "not in the backup");
    assert!(api.items("terminals").await.is_empty());
    api.until_ended(&live).await;
    let restored = api.items("events?type=backup.restored").await;
    assert_eq!(restored[0]["data"], json!({ "lost_images": 1, "lost_volumes": 1, "lost_sandboxes": 1 }));
    assert_eq!(machine.act("start").await, "running");
    assert_eq!(machine.sh("ls /data /etc/own 2>/dev/null; true").await, "/data:");
}

/// Each file's type, owner, mode, links, target and content.
fn listing(data_dir: &Path) -> String {
    let script = "find volumes images layers -printf '%p %y %U:%G %m %n %l\\n' -type f -exec cksum {} + | sort";
    String::from_utf8(run(&format!("cd '{}'; {script}", data_dir.display()), b"")).unwrap()
}

#[tokio::test]
async fn volumes_and_snapshots_come_back_file_for_file() {
    if !runs_here() || !is_root() {
        return;
    }
    for without_root in [false, true] {
        let mut server = Server::with(Options { without_root, ..Default::default() }).await;
        let (api, volumes) = (&server.api, json!([{ "name": "data", "path": "/data" }]));
        let image = Image::busybox().with(Layer::new().file("gone", "x").folder("old", 0o755, 0).file("old/a", "x"));
        api.import("name=test:1", image.saved("test:1")).await.ok();
        let machine = api.machine_with(json!({ "image": "test:1", "volumes": volumes })).await;
        let sh = async |machine: &Machine, script: &str| {
            let result = machine.exec(json!({ "command": ["/bin/sh", "-ec", script] })).await;
            assert_eq!(result["exit_code"], 0, "{result}");
            text(&result["stdout"])
        };
        let give_away = if without_root { "true" } else { "chown 1234:99 /data/a /old/b" };
        let write = format!(
            "rm -r /gone /old; mkdir /old /data/shut; echo b > /old/b; echo a > /data/a; {give_away}; ln /data/a /data/hard
             ln -s /etc/passwd /data/link; echo c > /data/shut/c; chmod 0 /data/shut/c /data/shut; chmod 4750 /old/b"
        );
        let look = "ls / /old; stat -c '%N %u:%g %a %h' /old/b /data/*; cat /old/b /data/a /data/shut/c";
        sh(&machine, &write).await;
        let seen = sh(&machine, look).await;
        api.post(&machine.path("/snapshots"), json!({ "name": "then" })).await.ok();
        let files = listing(&server.data_dir());
        let said = cli(&server, "backup", "backup", &["--with-volumes"]).await.unwrap();
        assert!(!said.contains("tar"), "{said}");

        lose_everything(&mut server, "lost").await;
        cli(&server, "restore", "backup", &[]).await.unwrap();
        assert_eq!(listing(&server.data_dir()), files);
        server.launch();
        let copy = server.api.machine_with(json!({ "snapshot": "then", "volumes": volumes })).await;
        assert_eq!(sh(&copy, look).await, seen);
        assert!(!seen.contains("gone") && seen.ends_with("b\na\nc\n"), "{seen}");
    }
}

#[tokio::test]
async fn a_server_moves_from_sqlite_to_postgresql_under_a_running_sandbox() {
    if !runs_here() || std::env::var_os("BERTH_TEST_POSTGRES").is_none() {
        return;
    }
    let (receiver, mut server) = (Receiver::start(), Server::with_arguments(&Receiver::FLAGS).await);
    lose_everything(&mut server, "unused").await;
    let postgres = server.database_url.take();
    server.launch();
    server.api = server.api.log_in(EMAIL, PASSWORD).await;
    let belongings = Belongings::make(&server.api, &receiver).await;
    let terminal = server.api.machine_with(json!({})).await.held_script("echo still here; cat").await;
    stop(&mut server).await;
    let before = tables(&server).await;
    cli(&server, "backup", "backup", &[]).await.unwrap();
    server.database_url = postgres;
    cli(&server, "restore", "backup", &[]).await.unwrap();
    assert_same(&before, &tables(&server).await);
    assert!(!server.data_dir().join("berth.db").exists());
    server.launch();
    server.api.type_in(&terminal, "\n").await;
    server.api.wait_for(&terminal, "^still here$").await;
    belongings.check(&server).await;
}
