use std::fs::{self, File};
use std::io::{BufRead, BufReader, Lines};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};

use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use tempfile::TempDir;

use super::Api;

pub const EMAIL: &str = "admin@example.com";
pub const PASSWORD: &str = "twelve letters or more";
const NOBODY: u32 = 65534;

#[derive(Default)]
pub struct Options {
    pub arguments: Vec<String>,
    pub without_admin: bool,
    pub without_root: bool,
    /// Runs a copy of the binary, which the test may replace.
    pub from_copy: bool,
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

    pub async fn with(mut options: Options) -> Self {
        // The awkward name stays in every test, because mount options and socket paths are easily upset.
        let folder = tempfile::Builder::new().prefix(&format!("berth a,b:c {}", "x".repeat(80))).tempdir().unwrap();
        options.without_root &= rustix::process::geteuid().is_root();
        if options.without_root {
            fs::set_permissions(&folder, fs::Permissions::from_mode(0o777)).unwrap();
        }
        let (address, database_url) = ("127.0.0.1:0".into(), new_database().await);
        let mut server =
            Self { folder, address, database_url, stdout: None, api: Api::new(""), options, process: None };
        if server.options.without_root || server.options.from_copy {
            server.install_copy();
        }
        server.launch();
        server.api = Api::new(&server.url());
        if !server.options.without_admin {
            server.api = server.api.log_in(EMAIL, PASSWORD).await;
        }
        server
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
        command.arg("--data-dir").arg(self.data_dir()).args(&self.options.arguments);
        command.envs(self.database_url.iter().map(|url| ("BERTH_DATABASE_URL", url)));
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
        let statement = sqlx::raw_sql(AssertSqlSafe(statement.to_owned()));
        if let Some(url) = &self.database_url {
            statement.execute(&mut PgConnection::connect(url).await.unwrap()).await.unwrap();
        } else {
            let options = sqlx::sqlite::SqliteConnectOptions::new().filename(self.data_dir().join("berth.db"));
            statement.execute(&mut SqliteConnection::connect_with(&options).await.unwrap()).await.unwrap();
        }
    }

    pub fn sandbox_folders(&self) -> Vec<String> {
        let entries = fs::read_dir(self.data_dir().join("sandboxes")).into_iter().flatten();
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }

    async fn delete_machines(&mut self) {
        let api = Api::new(&self.url()).log_in(EMAIL, PASSWORD).await;
        for machine in api.get("machines?limit=500").await.ok()["items"].as_array().unwrap() {
            api.delete(&format!("machines/{}", machine["id"].as_str().unwrap())).await;
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.log();
            eprintln!("the server's log ends:\n{}", log.lines().rev().take(15).collect::<Vec<_>>().join("\n"));
        }
        let clean_up = || {
            if self.process.is_none() && !self.sandbox_folders().is_empty() {
                self.launch();
            }
            if self.process.is_some() && !self.options.without_admin {
                tokio::runtime::Runtime::new().unwrap().block_on(self.delete_machines());
            }
        };
        _ = std::thread::scope(|scope| scope.spawn(clean_up).join());
        self.kill();
    }
}
