//! ttyd, OpenSSH and tmux, on loopback.

use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::Context;
use tungstenite::Message;

use super::link::{COLS, Link, ROWS, SHELL};
use crate::tools::{Daemon, command, eventually, find, free_port, require, run, target_dir};

pub struct Peers {
    folder: PathBuf,
    ttyd_port: u16,
    pub ssh_port: u16,
    _daemons: [Daemon; 2],
}

impl Peers {
    pub fn install() -> anyhow::Result<()> {
        require(&[("sshd", "openssh-server"), ("ssh", "openssh-client"), ("tmux", "tmux")])?;
        ttyd_program().map(drop)
    }

    pub fn start(folder: &Path) -> anyhow::Result<Self> {
        let (ttyd_port, ssh_port) = (free_port()?, free_port()?);
        let mut ttyd = Command::new("env");
        ttyd.arg("--default-signal").arg(ttyd_program()?);
        // A link that waits for its turn answers no pings.
        ttyd.args([
            "--ping-interval",
            "3600",
            "--writable",
            "--interface",
            "127.0.0.1",
            "--port",
            &ttyd_port.to_string(),
        ])
        .args(SHELL);

        let key = folder.join("key");
        run(command("ssh-keygen -q -t ed25519 -f").arg(&key).args(["-N", ""]))?;
        _ = std::fs::create_dir("/run/sshd");
        let mut sshd =
            command("sshd -D -e -f /dev/null -o StrictModes=no -o PidFile=none -o PasswordAuthentication=no");
        sshd.arg(format!("-oListenAddress=127.0.0.1:{ssh_port}")).arg("-h").arg(&key);
        sshd.arg("-oSubsystem=sftp internal-sftp").arg(format!("-oAuthorizedKeysFile={}.pub", key.display()));
        std::fs::write(
            folder.join("tmux.conf"),
            "set -g history-limit 50000\nset -g status off\nset -g destroy-unattached on\n",
        )?;
        Ok(Self {
            folder: folder.into(),
            ttyd_port,
            ssh_port,
            _daemons: [listening(ttyd, ttyd_port)?, listening(sshd, ssh_port)?],
        })
    }

    pub fn bare(&self) -> anyhow::Result<Link> {
        Link::pty(Command::new(SHELL[0]).args(&SHELL[1..]))
    }

    pub fn ttyd(&self) -> anyhow::Result<Link> {
        let mut socket =
            Link::socket(&format!("127.0.0.1:{}", self.ttyd_port), "/ws", ("sec-websocket-protocol", "tty"))?;
        socket.send(Message::binary(format!(r#"{{"AuthToken":"","columns":{COLS},"rows":{ROWS}}}"#)))?;
        Ok(Link::Socket { socket: socket.into(), prefix: b"0" })
    }

    pub fn ssh(&self) -> anyhow::Result<Link> {
        self.over_ssh("")
    }

    pub fn ssh_tmux(&self) -> anyhow::Result<Link> {
        let socket = self.folder.join(format!("tmux-{}", fastrand::u32(..)));
        self.over_ssh(&format!("tmux -S {} -f {} new", socket.display(), self.folder.join("tmux.conf").display()))
    }

    /// `ssh` or `scp` with its first flags, for an SSH server on this port.
    pub fn client(&self, line: &str, port: u16) -> Command {
        let flags = "-q -F none -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null";
        let mut client = command(&format!("{line} {flags} -o Port={port} -i"));
        client.arg(self.folder.join("key"));
        client
    }

    fn over_ssh(&self, wrapper: &str) -> anyhow::Result<Link> {
        let mut ssh = self.client("ssh -tt", self.ssh_port);
        ssh.args(["127.0.0.1", wrapper]);
        Link::pty(ssh.args(SHELL.map(|word| format!("'{word}'"))))
    }
}

/// Debian 12 has no ttyd, but conda-forge does.
fn ttyd_program() -> anyhow::Result<PathBuf> {
    let folder = target_dir()?.join("peers");
    let program = find("ttyd").unwrap_or(folder.join("bin/ttyd"));
    if !program.exists() {
        run(command("micromamba create --quiet --yes --channel conda-forge ttyd --prefix").arg(&folder))
            .context("put ttyd or micromamba on the PATH")?;
    }
    Ok(program)
}

pub fn listening(mut program: Command, port: u16) -> anyhow::Result<Daemon> {
    let daemon = Daemon(program.stdin(Stdio::null()).stderr(Stdio::null()).spawn()?);
    eventually(&format!("{program:?} listens"), || TcpStream::connect(("127.0.0.1", port)).is_ok()).map(|()| daemon)
}
