//! A release build of Berth, reached as any outside program reaches it.

use std::io::{BufRead, BufReader};
use std::net::TcpStream;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use serde_json::{Value, json};
use tungstenite::WebSocket;

use super::link::{COLS, Link, ROWS, SHELL};
use crate::tools::{Daemon, free_port, target_dir};

const EMAIL: &str = "admin@example.com";

pub struct Berth {
    address: String,
    token: String,
    pub data_dir: PathBuf,
    http: ureq::Agent,
    pub server: Daemon,
}

pub fn program() -> anyhow::Result<Command> {
    Ok(Command::new(target_dir()?.join("release/berth")))
}

pub fn text(value: &Value, field: &str) -> anyhow::Result<String> {
    Ok(value[field].as_str().with_context(|| format!("no {field} in {value}"))?.into())
}

fn serve(program: &mut Command, address: &str, data_dir: &Path) -> anyhow::Result<Daemon> {
    program
        .args(["serve", "--log", "warn", "--listen", address, "--ssh-listen", "127.0.0.1:0", "--data-dir"])
        .arg(data_dir);
    let mut server = Daemon(program.stdout(Stdio::piped()).spawn()?);
    BufReader::new(server.0.stdout.as_mut().context("no pipe")?)
        .lines()
        .next()
        .context("the server did not start")??;
    Ok(server)
}

impl Berth {
    pub fn start(folder: &Path) -> anyhow::Result<Self> {
        let (address, data_dir) = (format!("127.0.0.1:{}", free_port()?), folder.join("berth"));
        let password = format!("{:032x}", fastrand::u128(..));
        let server = serve(
            program()?.env("BERTH_ADMIN_EMAIL", EMAIL).env("BERTH_ADMIN_PASSWORD", &password),
            &address,
            &data_dir,
        )?;
        let http = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        let mut berth = Self { address, token: String::new(), data_dir, http, server };
        berth.token =
            text(&berth.post("auth/login", &json!({ "email": EMAIL, "password": password }))?, "access_token")?;
        // A whole run outlasts an access token.
        berth.token = text(&berth.post("tokens", &json!({ "name": "bench" }))?, "token")?;
        Ok(berth)
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// `kill -9`, and a new start.
    pub fn restart(&mut self) -> anyhow::Result<()> {
        self.server.0.kill().and_then(|()| self.server.0.wait())?;
        self.server = serve(&mut program()?, &self.address, &self.data_dir)?;
        Ok(())
    }

    pub fn join_token(&self, uses: usize) -> anyhow::Result<String> {
        text(&self.post("join-tokens", &json!({ "uses": uses }))?, "token")
    }

    pub fn call(&self, method: &str, path: &str, body: &[u8]) -> anyhow::Result<Value> {
        let request =
            ureq::http::Request::builder().method(method).uri(format!("http://{}/api/v1/{path}", self.address));
        let mut response =
            self.http.run(request.header("authorization", format!("Bearer {}", self.token)).body(body)?)?;
        let reply = serde_json::from_slice(&response.body_mut().read_to_vec()?).unwrap_or_default();
        ensure!(response.status().is_success(), "{method} {path}: {reply}");
        Ok(reply)
    }

    /// Reads a reply without parsing it. The path is from the server's root.
    pub fn get_raw(&self, path: &str) -> anyhow::Result<()> {
        let request = self.http.get(format!("http://{}/{path}", self.address));
        let mut response = request.header("authorization", format!("Bearer {}", self.token)).call()?;
        ensure!(response.status().is_success(), "GET {path}: {}", response.status());
        Ok(response.body_mut().read_to_vec().map(drop)?)
    }

    pub fn post(&self, path: &str, body: &Value) -> anyhow::Result<Value> {
        self.call("POST", path, body.to_string().as_bytes())
    }

    pub fn machine(&self) -> anyhow::Result<String> {
        text(&self.post("machines", &json!({}))?, "id")
    }

    pub fn machine_from(&self, image: &str) -> anyhow::Result<String> {
        text(&self.post("machines", &json!({ "image": image }))?, "id")
    }

    /// The image's own shell.
    pub fn shell(&self, machine: &str) -> anyhow::Result<Link> {
        self.attach(&text(&self.post(&format!("machines/{machine}/terminals"), &json!({}))?, "id")?, "")
    }

    pub fn terminal(&self, machine: &str) -> anyhow::Result<String> {
        text(
            &self.post(
                &format!("machines/{machine}/terminals"),
                &json!({ "command": SHELL, "cols": COLS, "rows": ROWS }),
            )?,
            "id",
        )
    }

    /// A plain WebSocket client.
    pub fn attach(&self, terminal: &str, query: &str) -> anyhow::Result<Link> {
        let (path, bearer) = (format!("/api/v1/terminals/{terminal}/attach?{query}"), format!("Bearer {}", self.token));
        Ok(Link::Socket { socket: Link::socket(&self.address, &path, ("authorization", &bearer))?.into(), prefix: b"" })
    }

    pub fn subscribe(&self, query: &str) -> anyhow::Result<WebSocket<TcpStream>> {
        Link::socket(
            &self.address,
            &format!("/api/v1/events/stream?{query}"),
            ("authorization", &format!("Bearer {}", self.token)),
        )
    }

    /// Somebody without an account who has a share's code.
    pub fn attend(&self, terminal: &str, code: &str) -> anyhow::Result<WebSocket<TcpStream>> {
        Link::socket(
            &self.address,
            &format!("/api/v1/terminals/{terminal}/attach?share={code}"),
            ("user-agent", "bench"),
        )
    }

    /// `berth connect`, on a PTY as ssh is.
    pub fn connect(&self, machine: &str) -> anyhow::Result<Link> {
        Link::pty(self.cli()?.args(["connect", machine, "--"]).args(SHELL))
    }

    pub fn cli(&self) -> anyhow::Result<Command> {
        let mut cli = program()?;
        cli.env("BERTH_URL", self.url()).env("BERTH_TOKEN", &self.token);
        Ok(cli)
    }

    /// Registers the key, and gives the SSH port.
    pub fn admit(&self, public_key: &str) -> anyhow::Result<u16> {
        self.post("ssh-keys", &json!({ "public_key": public_key }))?;
        Ok(serde_json::from_value(self.call("GET", "ssh", b"")?["port"].take())?)
    }

    pub fn sh(&self, machine: &str, script: &str) -> anyhow::Result<String> {
        let result = self.post(&format!("machines/{machine}/exec"), &json!({ "command": ["sh", "-ec", script] }))?;
        ensure!(result["exit_code"] == 0, "{script}: {result}");
        text(&result, "stdout")
    }

    pub fn guest_pid(&self, machine: &str) -> anyhow::Result<String> {
        let folder = std::fs::File::open(self.data_dir.join("sandboxes").join(machine))?;
        let socket = UnixStream::connect(format!("/proc/self/fd/{}/guest.sock", folder.as_raw_fd()))?;
        Ok(rustix::net::sockopt::socket_peercred(socket)?.pid.to_string())
    }

    pub fn delete_machines(&self) -> anyhow::Result<()> {
        while let Some(machine) = self.call("GET", "machines?limit=1&kind=sandbox", b"")?["items"].get(0) {
            self.call("DELETE", &format!("machines/{}", text(machine, "id")?), b"")?;
        }
        Ok(())
    }
}

impl Drop for Berth {
    fn drop(&mut self) {
        _ = self.delete_machines();
    }
}
