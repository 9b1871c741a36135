use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Lines};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};

use sqlx::{AssertSqlSafe, Connection, PgConnection, Row, SqliteConnection};
use tempfile::TempDir;

use super::{Agent, Api, enter_world, eventually, is_embedded, is_on};

pub const EMAIL: &str = "admin@example.com";
pub const PASSWORD: &str = "twelve letters or more";
const NOBODY: u32 = 65534;

#[derive(Default)]
pub struct Options {
    pub arguments: Vec<String>,
    pub env: Vec<(&'static str, String)>,
    pub without_admin: bool,
    pub without_root: bool,
    /// Runs a copy of the binary, which the test may replace.
    pub from_copy: bool,
    /// The data folder is a file system of this size.
    pub disk: Option<&'static str>,
    /// Another server's database.
    pub database_url: Option<String>,
}

/// A real `berth serve`. Dropping it deletes its sandboxes, which would outlive it.
pub struct Server {
    pub folder: TempDir,
    pub address: String,
    pub database_url: Option<String>,
    pub stdout: Option<Lines<BufReader<ChildStdout>>>,
    pub api: Api,
    options: Options,
    process: Option<Child>,
    /// The agents of its nodes, by name. They stay until its sandboxes are deleted.
    pub nodes: HashMap<String, Agent>,
}

/// The binary, in an environment that has nothing of the developer's.
pub fn berth() -> Command {
    clean_command(env!("CARGO_BIN_EXE_berth").into())
}

fn clean_command(program: PathBuf) -> Command {
    let mut command = Command::new(program);
    command.env_clear().env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin").stdin(Stdio::null());
    command
}

async fn new_database() -> Option<String> {
    let server = std::env::var("BERTH_TEST_POSTGRES").ok()?;
    let name = format!("berth_{:x}", fastrand::u64(..));
    let mut connection = PgConnection::connect(&format!("{server}/postgres")).await.unwrap();
    sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut connection).await.unwrap();
    Some(format!("{server}/{name}"))
}

impl Server {
    pub async fn start() -> Self {
        Self::with(Options::default()).await
    }

    pub async fn with_arguments(arguments: &[&str]) -> Self {
        Self::with(Options { arguments: arguments.iter().map(ToString::to_string).collect(), ..Default::default() })
            .await
    }

    pub async fn with(mut options: Options) -> Self {
        enter_world();
        // The awkward name stays in every test, because mount options and socket paths are easily upset.
        let folder = tempfile::Builder::new().prefix(&format!("berth a,b:c {}", "x".repeat(80))).tempdir().unwrap();
        options.without_root &= rustix::process::geteuid().is_root();
        if options.without_root {
            fs::set_permissions(&folder, fs::Permissions::from_mode(0o777)).unwrap();
        }
        let (address, database_url) = (
            "127.0.0.1:0".into(),
            if options.database_url.is_some() { options.database_url.clone() } else { new_database().await },
        );
        let mut server = Self {
            folder,
            address,
            database_url,
            stdout: None,
            api: Api::new(""),
            options,
            process: None,
            nodes: HashMap::new(),
        };
        if server.options.without_root || server.options.from_copy {
            server.install_copy();
        }
        if let Some(size) = server.options.disk {
            let path = server.data_dir();
            super::mount_privately(&format!("mkdir '{0}'; mount -t tmpfs -o size={size} tmpfs '{0}'", path.display()));
        }
        server.launch();
        server.api = Api::new(&server.url());
        if !server.options.without_admin {
            server.api = server.api.log_in(EMAIL, PASSWORD).await;
        }
        if is_on("node") {
            server.start_node("node").await;
        }
        server
    }

    /// Where the sandboxes' files are.
    pub fn runtime_dir(&self) -> PathBuf {
        if is_on("node") { self.folder.path().join("node") } else { self.data_dir() }
    }

    pub fn node_command(&self, name: &str) -> Command {
        let mut command = berth();
        command
            .args(["agent", "--node", "--name", name, "--server", &self.url(), "--data-dir"])
            .arg(self.folder.path().join(name));
        command.env("BERTH_DNS", "127.0.0.1:9").env("DOCKER_CONFIG", self.folder.path());
        command
    }

    /// Joins a node, or starts it again. Its tier puts it before the server.
    pub async fn start_node(&mut self, name: &str) {
        let mut command = self.node_command(name);
        command.env("BERTH_TOKEN", self.api.join_token(serde_json::json!({ "kind": "node" })).await);
        self.nodes.insert(name.into(), Agent::start(command));
        self.nodes[name].until_logged("connected as").await;
    }

    /// Puts a new file in place of the binary. Another process writes it, so that no fork here holds it open.
    pub fn install_copy(&self) {
        let mut install = Command::new("install");
        assert!(
            install.arg(env!("CARGO_BIN_EXE_berth")).arg(self.folder.path().join("berth")).status().unwrap().success()
        );
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub fn data_dir(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    pub fn pid(&self) -> u32 {
        self.process.as_ref().unwrap().id()
    }

    pub fn command(&self) -> Command {
        let copy = self.folder.path().join("berth");
        // Hang-ups and interrupts are ignored, as under `nohup berth serve &`.
        let mut command = clean_command("env".into());
        command.arg("--ignore-signal=HUP,INT").arg(if copy.exists() {
            copy
        } else {
            env!("CARGO_BIN_EXE_berth").into()
        });
        command.args(["serve", "--log", "info,berth_gateway=debug,berth_control=debug", "--listen", &self.address]);
        command.arg("--data-dir").arg(self.data_dir()).args(&self.options.arguments).envs(self.options.env.clone());
        command.envs(self.database_url.iter().map(|url| ("BERTH_DATABASE_URL", url)));
        // Unless a test names a name server, queries go to a closed port.
        command.env("BERTH_DNS", "127.0.0.1:9").env("DOCKER_CONFIG", self.folder.path());
        command.env("BERTH_FAILPOINT", self.folder.path().join("failpoint"));
        if let Ok(image) = std::env::var("BERTH_TEST_IMAGE") {
            command.env("BERTH_RUNTIME", "docker").env("BERTH_DEFAULT_IMAGE", image);
            command
                .envs(std::env::vars().filter(|(name, _)| name.starts_with("DOCKER_") || name == "BERTH_OCI_RUNTIME"));
        }
        if !self.options.without_admin {
            command.env("BERTH_ADMIN_EMAIL", EMAIL).env("BERTH_ADMIN_PASSWORD", PASSWORD);
        }
        if self.options.without_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    /// Starts the server again, at the same address.
    pub fn launch(&mut self) {
        if self.address.ends_with(":0") {
            // An address of its own keeps other tests from taking the port while this server is down.
            let host = format!("127.{}.{}.{}", fastrand::u8(1..), fastrand::u8(..), fastrand::u8(1..255));
            self.address = std::net::TcpListener::bind((host, 0)).unwrap().local_addr().unwrap().to_string();
        }
        let log = File::options().create(true).append(true).open(self.folder.path().join("log")).unwrap();
        let mut process = self.command().stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let mut stdout = BufReader::new(process.stdout.take().unwrap()).lines();
        self.process = Some(process);
        let first = stdout.next().and_then(Result::ok).unwrap_or_default();
        assert!(first.starts_with("Berth is ready at "), "the server did not start: {}", self.log());
        self.stdout = Some(stdout);
    }

    /// `kill -9`
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().unwrap();
            process.wait().unwrap();
        }
        self.api = self.api.reconnected();
    }

    /// Changes the database behind the server's back.
    pub async fn sql(&self, statement: &str) {
        self.column(statement).await;
    }

    pub async fn column(&self, query: &str) -> Vec<String> {
        let query = sqlx::raw_sql(AssertSqlSafe(query.to_owned()));
        if let Some(url) = &self.database_url {
            query
                .fetch_all(&mut PgConnection::connect(url).await.unwrap())
                .await
                .unwrap()
                .iter()
                .map(|row| row.get(0))
                .collect()
        } else {
            let options = sqlx::sqlite::SqliteConnectOptions::new().filename(self.data_dir().join("berth.db"));
            let mut connection = SqliteConnection::connect_with(&options).await.unwrap();
            query.fetch_all(&mut connection).await.unwrap().iter().map(|row| row.get(0)).collect()
        }
    }

    pub async fn is_converging(&self) -> bool {
        !self.column("SELECT kind FROM jobs WHERE kind LIKE 'converge%'").await.is_empty()
    }

    /// All that the server has written to its data folder's own files and to its log.
    pub fn all_written(&self) -> String {
        let files = fs::read_dir(self.data_dir()).unwrap().filter_map(|entry| fs::read(entry.unwrap().path()).ok());
        files.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).collect::<String>() + &self.log()
    }

    /// Starts it again, with other flags.
    pub fn restart_with(&mut self, arguments: &[&str]) {
        self.kill();
        self.options.arguments = arguments.iter().map(ToString::to_string).collect();
        self.launch();
    }

    /// Gives the server a login for a registry, as `docker login` would.
    pub fn log_in_to(&self, registry: &str, password: &str) {
        let auth = base64::Engine::encode(&base64::prelude::BASE64_STANDARD, format!("user:{password}"));
        let config = serde_json::json!({ "auths": { format!("http://{registry}/v1/"): { "auth": auth } } });
        fs::write(self.folder.path().join("config.json"), config.to_string()).unwrap();
    }

    async fn delete_everything(&mut self) {
        // Whatever the test has done to the administrator and the rules, this token works.
        let statements = format!(
            "DELETE FROM address_rules; UPDATE organizations SET policy = '{{}}'; UPDATE users SET is_blocked = 0;
             UPDATE users SET platform_role_id = (SELECT id FROM roles WHERE name = 'super_admin') WHERE email = '{EMAIL}';
             UPDATE machines SET options = replace(options, 'factor\":true', 'factor\":false');
             DELETE FROM limits; DELETE FROM subscriptions; DELETE FROM plans;
             DELETE FROM warm_pools; DELETE FROM cache_builds; UPDATE schedules SET next_run_at = NULL;
             UPDATE machines SET name = id, owner_id = (SELECT id FROM users WHERE email = '{EMAIL}') WHERE owner_id = 'usr-berth';
             UPDATE images SET origin = 'snapshot', name = id, owner_id = (SELECT id FROM users WHERE email = '{EMAIL}') WHERE owner_id = 'usr-berth';
             UPDATE platform SET access_version = access_version + 1;
             DELETE FROM credentials WHERE id = 'sweeper';
             INSERT INTO credentials (id, organization_id, user_id, kind, secret_hash, details, created_at, used_at, expires_at)
             SELECT 'sweeper', last_organization_id, id, 'token', '{}', '{{\"name\":\"\",\"prefix\":\"\",\"scopes\":[]}}', 0, 0, {}
             FROM users WHERE email = '{EMAIL}'",
            super::sha256("sweeper"),
            i64::MAX
        );
        self.sql(&statements).await;
        let api = Api::new(&self.url()).holding(&"sweeper".into());
        // They are held in memory.
        for key in self.column("SELECT key FROM settings WHERE key LIKE 'rates.%'").await {
            api.patch("settings", serde_json::json!({ key: null })).await;
        }
        for id in self.column("SELECT organization_id FROM machines UNION SELECT organization_id FROM platform").await {
            self.sql(&format!("UPDATE credentials SET organization_id = '{id}' WHERE id = 'sweeper'")).await;
            Self::delete_all_of(&api).await;
        }
        if !is_embedded() {
            eventually("the engine holds nothing", async || self.holdings().is_empty()).await;
        }
    }

    async fn delete_all_of(api: &Api) {
        // An engine outlasts the data folder.
        for kind in ["machines", "snapshots", "volumes", "images"].into_iter().take(if is_embedded() { 1 } else { 4 }) {
            for item in api.get(&format!("{kind}?limit=500")).await.ok()["items"].as_array().unwrap() {
                // A host goes with its computer.
                if item["kind"] != "host" {
                    api.delete(&format!("{kind}/{}", item["id"].as_str().unwrap())).await;
                }
            }
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.log();
            eprintln!("the server's log ends:\n{}", log.lines().rev().take(15).collect::<Vec<_>>().join("\n"));
        }
        _ = fs::remove_file(self.folder.path().join("failpoint"));
        let clean_up = || {
            if self.process.as_mut().is_none_or(|process| process.try_wait().unwrap().is_some()) {
                self.launch();
            }
            if !self.options.without_admin {
                tokio::runtime::Runtime::new().unwrap().block_on(self.delete_everything());
            }
        };
        _ = std::thread::scope(|scope| scope.spawn(clean_up).join());
        // Only a server that is asked to stop takes its router along.
        if let Some(mut process) = self.process.take() {
            _ = rustix::process::kill_process(
                rustix::process::Pid::from_child(&process),
                rustix::process::Signal::TERM,
            );
            _ = process.wait();
        }
        for (name, agent) in std::mem::take(&mut self.nodes) {
            drop(agent);
            _ = self.node_command(&name).arg("--uninstall").output();
        }
        if self.options.disk.is_some() {
            _ = rustix::mount::unmount(self.data_dir(), rustix::mount::UnmountFlags::DETACH);
        }
    }
}
