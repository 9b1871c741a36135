//! A user's own computer: scripts with `berth`, and with OpenSSH's clients set up for one server.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Stdio;

use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, BufReader, Lines};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};

use super::{Api, Machine, Server, patiently, text};

pub struct Laptop {
    home: tempfile::TempDir,
    pub api: Api,
    machine: String,
}

/// A script that goes on. All that it has started ends with it.
pub struct Running {
    pub process: Child,
    /// Waiting for the process would close it.
    input: ChildStdin,
    lines: Lines<BufReader<ChildStdout>>,
    group: rustix::process::Pid,
}

impl Server {
    pub async fn with_ssh() -> Self {
        Self::with_arguments(&["--ssh-listen", "127.0.0.1:0"]).await
    }
}

impl Laptop {
    /// In its scripts, `$M` is the machine's id.
    pub fn new(machine: &Machine) -> Self {
        let laptop = Self { home: tempfile::tempdir().unwrap(), api: machine.api.clone(), machine: machine.id.clone() };
        std::fs::create_dir(laptop.path("bin")).unwrap();
        std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_berth"), laptop.path("bin/berth")).unwrap();
        for client in ["ssh", "scp", "sftp"] {
            let (path, script) = (
                laptop.path(&format!("bin/{client}")),
                format!("#!/bin/sh\nexec /usr/bin/{client} -F ~/config \"$@\""),
            );
            // Another process writes it, so that no fork here holds it open.
            super::run(&format!("cat >{}", path.display()), script.as_bytes());
            std::fs::set_permissions(path, PermissionsExt::from_mode(0o755)).unwrap();
        }
        laptop
    }

    /// Also has a registered key, and the host `box`. Gives the key.
    pub async fn with_key(machine: &Machine) -> (Self, Value) {
        let laptop = Self::new(machine);
        laptop.point_at(&machine.api).await;
        let public_key = laptop.sh("ssh-keygen -q -t ed25519 -N '' -C mine -f key; cat key.pub").await;
        let key = machine.api.post("ssh-keys", json!({ "public_key": public_key })).await;
        assert_eq!(key.status, 201);
        (laptop, key.ok())
    }

    pub async fn point_at(&self, api: &Api) {
        let server = api.get("ssh").await.ok();
        std::fs::write(self.path("known"), format!("berth {}\n", text(&server["host_key"]))).unwrap();
        let (home, port, machine) = (self.home.path().display(), &server["port"], &self.machine);
        let config = format!(
            "Host box\n HostName 127.0.0.1\n Port {port}\n User {machine}\n IdentityFile {home}/key\n IdentitiesOnly yes
             HostKeyAlias berth\n UserKnownHostsFile {home}/known\n StrictHostKeyChecking yes\n ExitOnForwardFailure yes\n"
        );
        std::fs::write(self.path("config"), config).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    fn command(&self, script: &str) -> Command {
        let mut command = Command::new("bash");
        command.args(["-ec", script]).current_dir(&self.home).env_clear().env("HOME", self.home.path());
        command.env("PATH", format!("{}:/usr/bin:/bin", self.path("bin").display())).env("M", &self.machine);
        command.env("BERTH_URL", &self.api.url).env("BERTH_TOKEN", &self.api.token).stdin(Stdio::null());
        command.process_group(0).kill_on_drop(true);
        command
    }

    /// Gives the exit code, the output and the error output.
    pub async fn try_sh(&self, script: &str) -> (i32, String, String) {
        let output =
            patiently(self.command(script).output()).await.unwrap_or_else(|| panic!("hangs: {script}")).unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).replace('\r', "").trim().to_owned();
        (output.status.code().unwrap_or(-1), text(&output.stdout), text(&output.stderr))
    }

    pub async fn sh(&self, script: &str) -> String {
        let (code, output, errors) = self.try_sh(script).await;
        assert_eq!(code, 0, "{script}: {output}\n{errors}");
        output
    }

    /// Checks that it fails, and for this cause.
    pub async fn fails(&self, script: &str, cause: &str) {
        let (code, output, errors) = self.try_sh(script).await;
        assert!(code != 0 && errors.contains(cause), "{script}: {code} {output}\n{errors}");
    }

    pub fn start(&self, script: &str) -> Running {
        let mut process =
            self.command(&format!("exec 2>&1; {script}")).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let group = rustix::process::Pid::from_raw(process.id().unwrap() as i32).unwrap();
        Running {
            lines: BufReader::new(process.stdout.take().unwrap()).lines(),
            input: process.stdin.take().unwrap(),
            process,
            group,
        }
    }
}

impl Running {
    pub async fn until(&mut self, words: &str) -> String {
        let mut seen = String::new();
        while let Some(Ok(Some(line))) = patiently(self.lines.next_line()).await {
            if line.contains(words) {
                return line.trim().into();
            }
            seen += &(line + "\n");
        }
        panic!("never said {words:?}: {seen}");
    }

    pub async fn type_in(&mut self, text: &str) {
        tokio::io::AsyncWriteExt::write_all(&mut self.input, text.as_bytes()).await.unwrap();
    }

    pub async fn code(&mut self) -> Option<i32> {
        patiently(self.process.wait()).await.expect("it goes on").unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.process.id().is_some() {
            _ = rustix::process::kill_process_group(self.group, rustix::process::Signal::KILL);
        }
    }
}

impl Machine {
    /// Starts a TCP server in Perl. For each connection it runs this, with the connection as its input and output.
    pub async fn serve(&self, address: &str, port: u16, each: &str) {
        let script = format!(
            "use IO::Socket::IP; $SIG{{CHLD}} = 'IGNORE';
             $s = IO::Socket::IP->new(LocalHost => '{address}', LocalPort => {port}, Listen => 512, ReuseAddr => 1) or die $@;
             exit if fork; close STDOUT; close STDERR;
             while (1) {{ $c = $s->accept or next; next if fork; open STDIN, '<&', $c; open STDOUT, '>&', $c; $| = 1; {each}; exit }}
             continue {{ close $c if $c }}"
        );
        assert_eq!(self.exec(json!({ "command": ["perl", "-e", script] })).await["exit_code"], 0);
    }
}
