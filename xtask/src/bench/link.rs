//! A blocking connection to a shell, whatever carries it.

use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};
use tungstenite::client::IntoClientRequest;
use tungstenite::protocol::WebSocketConfig;
use tungstenite::{Message, WebSocket};

use crate::tools::{Daemon, command};

pub const COLS: u16 = 120;
pub const ROWS: u16 = 40;
pub const PROMPT: &str = "bench>";
/// The same shell runs behind every peer.
pub const SHELL: [&str; 5] = ["env", "PS1=bench>", "HISTFILE=", "bash", "--norc"];
const READ_BYTES: usize = 16 << 10;
const PATIENCE: Duration = Duration::from_secs(60);

pub enum Link {
    /// A program on a PTY: the shell itself, or a client that leads to it.
    Pty { master: File, _program: Daemon },
    /// ttyd puts a byte before each message, and Berth none.
    Socket { socket: Box<WebSocket<TcpStream>>, prefix: &'static [u8] },
}

impl Link {
    pub fn pty(program: &Command) -> anyhow::Result<Self> {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let master = openpt(flags)?;
        unlockpt(&master)?;
        tcsetwinsize(&master, Winsize { ws_row: ROWS, ws_col: COLS, ws_xpixel: 0, ws_ypixel: 0 })?;
        let slave = ioctl_tiocgptpeer(&master, flags)?;
        let mut leader = command("setsid --ctty env --default-signal TERM=xterm-256color");
        leader.arg(program.get_program()).args(program.get_args());
        leader.envs(program.get_envs().filter_map(|(name, value)| Some((name, value?))));
        let child = leader.stdin(slave.try_clone()?).stdout(slave.try_clone()?).stderr(slave).spawn()?;
        Ok(Self::Pty { master: master.into(), _program: Daemon(child) })
    }

    pub fn socket(address: &str, path: &str, header: (&'static str, &str)) -> anyhow::Result<WebSocket<TcpStream>> {
        let mut request = format!("ws://{address}{path}").into_client_request()?;
        request.headers_mut().insert(header.0, header.1.parse()?);
        let stream = TcpStream::connect(address)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        let config = WebSocketConfig::default().read_buffer_size(READ_BYTES);
        Ok(tungstenite::client::client_with_config(request, stream, Some(config))?.0)
    }

    pub fn send(&mut self, text: &str) -> anyhow::Result<()> {
        match self {
            Self::Pty { master, .. } => master.write_all(text.as_bytes())?,
            Self::Socket { socket, prefix } => socket.send(Message::binary([prefix, text.as_bytes()].concat()))?,
        }
        Ok(())
    }

    /// Waits for output and appends it.
    fn receive(&mut self, output: &mut Vec<u8>) -> anyhow::Result<()> {
        match self {
            Self::Pty { master, .. } => {
                let mut buffer = [0; 4096];
                let count = master.read(&mut buffer).context("the program ended")?;
                output.extend_from_slice(&buffer[..count]);
            }
            Self::Socket { socket, prefix } => match socket.read()? {
                Message::Binary(bytes) => output.extend_from_slice(bytes.strip_prefix(*prefix).unwrap_or_default()),
                Message::Text(text) => ensure!(!text.contains("\"gap\""), "Berth skipped output"),
                Message::Close(_) => bail!("the socket closed"),
                _ => {}
            },
        }
        Ok(())
    }

    /// Reads until the text has come, and gives the number of bytes read.
    pub fn until(&mut self, text: &str) -> anyhow::Result<usize> {
        self.until_with(text, |_, _| Ok(()))
    }

    /// Like `until`, calling back with the bytes read so far before each read.
    pub fn until_with(
        &mut self,
        text: &str,
        mut between: impl FnMut(&mut Self, usize) -> anyhow::Result<()>,
    ) -> anyhow::Result<usize> {
        // What is awaited is always the last thing printed, bar a redraw, so only the end is searched.
        const TAIL_BYTES: usize = 512;
        let (mut tail, mut total) = (Vec::new(), 0);
        while !tail.windows(text.len()).any(|window| window[0] == text.as_bytes()[0] && window == text.as_bytes()) {
            between(self, total)?;
            let before = tail.len();
            self.receive(&mut tail)?;
            total += tail.len() - before;
            tail.drain(..tail.len().saturating_sub(TAIL_BYTES));
        }
        Ok(total)
    }
}
