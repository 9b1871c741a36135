//! Agents, and computers of their own for them to run on.

use std::borrow::BorrowMut;
use std::cell::RefCell;
use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::{Value, json};

use super::{Api, Machine, enter_world, eventually, text};

/// Namespaces with a throwaway layer over this computer's files, so that a test can add users and write anywhere.
/// All that runs there ends with it.
pub struct Computer {
    init: Child,
    pid: String,
    has_own_network: bool,
    _folder: tempfile::TempDir,
}

/// A running `berth agent`, or whatever starts one.
pub struct Agent {
    process: Child,
    log: tempfile::NamedTempFile,
}

impl Computer {
    pub fn start() -> Self {
        Self::with(false)
    }

    pub fn with(has_own_network: bool) -> Self {
        enter_world();
        let folder = tempfile::tempdir().unwrap();
        let script = r#"
            read pid rest </proc/self/stat
            mount -t tmpfs tmpfs "$1"; cd "$1"; mkdir upper work root
            mount -t overlay -o lowerdir=/,upperdir=upper,workdir=work overlay root
            touch root/usr/local/bin/berth; mount --bind "$2" root/usr/local/bin/berth
            mount --rbind /dev root/dev; mount -t devpts -o newinstance,ptmxmode=666 devpts root/dev/pts
            mount -t proc proc root/proc; mount -t tmpfs tmpfs root/run
            mount -t tmpfs -o mode=700 tmpfs root/root
            cd root; pivot_root . mnt; umount -l /mnt; cd /
            echo $pid; tail -f /dev/null >/dev/null & wait"#;
        let mut init = Command::new("unshare");
        init.args([if has_own_network { "-mpfn" } else { "-mpf" }, "--kill-child", "bash", "-ec", script, "init"]);
        let init =
            init.arg(folder.path()).arg(env!("CARGO_BIN_EXE_berth")).env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin");
        let (mut init, mut pid) = (init.stdout(Stdio::piped()).spawn().unwrap(), String::new());
        BufReader::new(init.stdout.take().unwrap()).read_line(&mut pid).unwrap();
        assert!(!pid.is_empty(), "the computer did not start");
        Self { init, pid: pid.trim().into(), has_own_network, _folder: folder }
    }

    pub fn pid(&self) -> &str {
        &self.pid
    }

    /// One of its files, as seen from here.
    pub fn path(&self, path: &str) -> PathBuf {
        format!("/proc/{}/root{path}", self.pid).into()
    }

    pub fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("nsenter");
        command.args([
            "-t",
            &self.pid,
            if self.has_own_network { "-n" } else { "-m" },
            "-m",
            "-p",
            "bash",
            "-ec",
            script,
        ]);
        command.env_clear().env("PATH", "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin").stdin(Stdio::null());
        command
    }

    pub fn run(&self, script: &str) -> String {
        let output = self.shell(script).output().unwrap();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).trim().into()
    }

    pub fn agent(&self, api: &Api, flags: &str) -> Agent {
        Agent::start(self.shell(&format!("trap '' HUP INT; exec berth agent --server {} {flags}", api.url)))
    }

    pub async fn join(&self, api: &Api, name: &str) -> (Agent, Machine) {
        let agent = self.agent(api, &format!("--name {name} --token {}", api.join_token(json!({})).await));
        (agent, api.host(name).await)
    }
}

impl Drop for Computer {
    fn drop(&mut self) {
        _ = self.init.kill();
        _ = self.init.wait();
    }
}

impl Agent {
    pub fn start(mut command: impl BorrowMut<Command>) -> Self {
        let (log, command) = (tempfile::NamedTempFile::new().unwrap(), command.borrow_mut());
        let command = command.stdout(log.reopen().unwrap()).stderr(log.reopen().unwrap()).process_group(0);
        Self { process: command.spawn().unwrap(), log }
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    pub async fn until_logged(&self, words: &str) {
        eventually(words, async || self.log().contains(words)).await;
    }

    pub fn signal(&self, signal: Signal) {
        _ = kill_process_group(Pid::from_child(&self.process), signal);
    }

    /// Waits for it to end by itself, and gives its exit code and log.
    pub async fn ended(mut self) -> (i32, String) {
        eventually("the agent ends", async || self.process.try_wait().unwrap().is_some()).await;
        (self.process.wait().unwrap().code().unwrap_or(-1), self.log())
    }
}

/// `kill -9`
impl Drop for Agent {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("an agent's log:\n{}", self.log());
        }
        if self.process.try_wait().unwrap().is_none() {
            self.signal(Signal::KILL);
            _ = self.process.wait();
        }
    }
}

thread_local! {
    /// By machine id. Each test has a thread of its own, with which they end.
    static HOSTS: RefCell<HashMap<String, (Agent, Computer)>> = RefCell::default();
}

impl Machine {
    pub fn agent_folder(&self) -> Option<PathBuf> {
        HOSTS.with_borrow(|hosts| Some(hosts.get(&self.id)?.1.path("/var/lib/berth-agent")))
    }
}

impl Api {
    pub async fn host_for_this_test(&self) -> Machine {
        let computer = Computer::start();
        let (agent, host) = computer.join(self, &format!("host-{}", fastrand::u32(..))).await;
        HOSTS.with_borrow_mut(|hosts| hosts.insert(host.id.clone(), (agent, computer)));
        host
    }

    pub async fn join_token(&self, request: Value) -> String {
        text(&self.post("join-tokens", request).await.ok()["token"])
    }

    /// Waits for a field of an object to have a value, and gives the object.
    pub async fn until(&self, path: &str, field: &str, value: impl Into<Value>) -> Value {
        let (value, mut object) = (value.into(), Value::Null);
        let holds = async || {
            object = serde_json::from_slice(&self.get(path).await.body).unwrap_or_default();
            object["status"].is_null() && object[field] == value
        };
        eventually(&format!("{path} has {field} {value}"), holds).await;
        object
    }

    /// Once it is online.
    pub async fn host(&self, name: &str) -> Machine {
        Machine {
            api: self.clone(),
            id: text(&self.until(&format!("machines/{name}"), "state", "running").await["id"]),
        }
    }
}
