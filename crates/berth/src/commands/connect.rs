use std::io::{self, IsTerminal, Read, Write};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use berth_client::{Client, Viewer, ViewerEvent, ViewerInput, ViewerOptions};
use berth_protocol::Id;
use berth_protocol::api::{CreateTerminal, PermissionQuery, Size, Terminal, TerminalState};
use berth_screen::{Output, RESTORE, Screen};
use tokio::runtime::Handle;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;

use super::{Surroundings, exit_with};
use crate::console::{self, Modes};
use crate::saved_login::Remote;

/// How long a detach waits to deliver the last keys.
const LEAVE_PATIENCE: Duration = Duration::from_secs(1);
const LEAVE_ALTERNATE_SCREEN: &[u8] = b"\x1b[?1049l";
/// A lost link shows in the window's title, which is put back afterwards, so that the screen stays exact.
const TITLE_RECONNECTING: &[u8] = b"\x1b[22;2t\x1b]2;berth: reconnecting\x07";
const TITLE_BACK: &[u8] = b"\x1b[23;2t";

#[derive(clap::Args)]
#[command(after_help = "Joins the machine's newest running terminal, or opens one. It reconnects by itself.")]
pub struct Connect {
    /// A name or id
    machine: String,
    /// Open a new terminal for this program
    #[arg(last = true)]
    command: Vec<String>,
    /// Open a new terminal even if one is running
    #[arg(long, conflicts_with = "terminal")]
    new: bool,
    /// Join the terminal with this name or id
    #[arg(long, conflicts_with = "command")]
    terminal: Option<String>,
    /// Watch without typing or resizing
    #[arg(long)]
    read_only: bool,
    /// The key that leaves the terminal running
    #[arg(long, default_value = "ctrl-]", value_name = "KEY", value_parser = DetachKey::parse)]
    detach_key: DetachKey,
    #[command(flatten)]
    surroundings: Surroundings,
    #[command(flatten)]
    remote: Remote,
}

/// The letter or sign that is pressed with Ctrl.
#[derive(Clone, Copy)]
struct DetachKey(u8);

impl DetachKey {
    fn parse(text: &str) -> Result<Self, &'static str> {
        match text.to_ascii_lowercase().strip_prefix("ctrl-").map(str::as_bytes) {
            Some(&[key @ (b'a'..=b'z' | b'\\' | b']' | b'^' | b'_')]) => Ok(Self(key)),
            _ => Err("write it like ctrl-] or ctrl-q"),
        }
    }

    /// Where the key is in this input. Programs such as vim make the terminal spell it in longer ways.
    fn find(self, input: &[u8]) -> Option<usize> {
        let spellings =
            [vec![self.0 & 0x1f], format!("\x1b[27;5;{}~", self.0).into(), format!("\x1b[{};5u", self.0).into()];
        (0..input.len()).find(|start| spellings.iter().any(|spelling| input[*start..].starts_with(spelling)))
    }
}

impl Connect {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let client = self.remote.client()?;
        let terminal = self.choose_terminal(&client).await?;
        let options = ViewerOptions { window: console::window(), read_only: self.read_only, history: None };
        let (input, viewer) = client.attach(&terminal, options).await?;
        let (mut resized, mut terminated) = (signal(SignalKind::window_change())?, signal(SignalKind::terminate())?);

        let modes = Modes::raw();
        let mut detached = self.pass_keys(input.clone());
        let (stop, stopped) = oneshot::channel();
        let mut shown = tokio::task::spawn_blocking(move || Handle::current().block_on(show(viewer, stopped)));
        let mut stop = Some(stop);
        let code = loop {
            tokio::select! {
                code = &mut shown => break code?,
                _ = resized.recv() => if let Some(window) = console::window() {
                    _ = input.resize(window).await;
                },
                _ = terminated.recv() => stop = None,
                Some(()) = detached.recv() => {
                    _ = tokio::time::timeout(LEAVE_PATIENCE, input.leave()).await;
                    stop = None;
                }
            }
        };
        drop(modes);
        match code {
            Ok(Some(code)) => Ok(exit_with(code)),
            Err(error) if stop.is_some() => Err(error),
            _ => {
                eprintln!("\nDetached. `berth connect {}` returns to the terminal.", self.machine);
                Ok(ExitCode::SUCCESS)
            }
        }
    }

    async fn choose_terminal(&self, client: &Client) -> anyhow::Result<Id> {
        let mut terminals = client.terminals(&self.machine).await?.into_iter().rev();
        if let Some(wanted) = &self.terminal {
            let found = terminals.find(|terminal| terminal.name == *wanted || terminal.id.as_str() == wanted);
            return found
                .map(|terminal| terminal.id)
                .with_context(|| format!("the machine has no terminal {wanted:?}"));
        }
        let Surroundings { cwd, env, user } = &self.surroundings;
        let wants_new = self.new || !self.command.is_empty() || cwd.is_some() || !env.is_empty();
        let default_user =
            client.allowance(&PermissionQuery { machine: Some(self.machine.clone()) }).await?.users.into_iter().next();
        let is_fitting = |terminal: &Terminal| {
            terminal.state == TerminalState::Running
                && terminal.user.as_ref() == user.as_ref().or(default_user.as_ref())
        };
        if let Some(running) = terminals.find(|terminal| is_fitting(terminal) && !wants_new) {
            return Ok(running.id);
        }
        let window = console::window();
        let request = CreateTerminal {
            command: Some(self.command.clone()).filter(|command| !command.is_empty()),
            cols: window.map(|window| window.cols),
            rows: window.map(|window| window.rows),
            cwd: cwd.clone(),
            user: user.clone(),
            env: self.surroundings.env(),
            ..Default::default()
        };
        Ok(client.create_terminal(&self.machine, &request).await?.id)
    }

    /// Reads keys on a thread of its own. The channel tells of the detach key.
    fn pass_keys(&self, input: ViewerInput) -> tokio::sync::mpsc::Receiver<()> {
        let (detach, detached) = tokio::sync::mpsc::channel(1);
        let (key, is_read_only, runtime) = (self.detach_key, self.read_only, Handle::current());
        std::thread::spawn(move || {
            let mut buffer = vec![0; 16 << 10];
            while let Ok(count @ 1..) = io::stdin().read(&mut buffer) {
                let detach_at = key.find(&buffer[..count]);
                if !is_read_only {
                    _ = runtime.block_on(input.write(buffer[..detach_at.unwrap_or(count)].to_vec()));
                }
                if detach_at.is_some() {
                    _ = detach.blocking_send(());
                    return;
                }
            }
        });
        detached
    }
}

/// Writes output until the program exits or `stop` fires, then leaves the local terminal clean. Writing blocks.
async fn show(mut viewer: Viewer, mut stop: oneshot::Receiver<()>) -> anyhow::Result<Option<i32>> {
    let mut local = Local { screen: Screen::new(berth_screen::Size { cols: 80, rows: 24 }), is_reconnecting: false };
    loop {
        let event = tokio::select! {
            event = viewer.next() => event?,
            _ = &mut stop => return Ok(None),
        };
        match event {
            ViewerEvent::Output(bytes) => local.draw(&bytes)?,
            ViewerEvent::Resized(Size { cols, rows }) => local.screen.resize(berth_screen::Size { cols, rows }),
            ViewerEvent::Clipboard(base64) => {
                local.say(format!("\x1b]52;c;{}\x07", console::printable(&base64)).as_bytes())?
            }
            ViewerEvent::Reconnecting => local.set_reconnecting(true)?,
            ViewerEvent::Reconnected => local.set_reconnecting(false)?,
            ViewerEvent::Command(_) => {}
            ViewerEvent::Exit(code) => return Ok(Some(code)),
        }
    }
}

/// The user's own terminal.
struct Local {
    /// Follows what was drawn, to know what must be undone and where other sequences can go in between.
    screen: Screen,
    is_reconnecting: bool,
}

impl Local {
    fn draw(&mut self, bytes: &[u8]) -> io::Result<()> {
        // The emulator holds back an unfinished sequence, so the local terminal is never left inside one.
        let mut output = Output::default();
        self.screen.feed(bytes, &mut output);
        write_now(&output.stream)
    }

    /// Writes a sequence of Berth's own, if a terminal is there to act on it.
    fn say(&self, sequence: &[u8]) -> io::Result<()> {
        if io::stdout().is_terminal() { write_now(sequence) } else { Ok(()) }
    }

    fn set_reconnecting(&mut self, is_reconnecting: bool) -> io::Result<()> {
        if std::mem::replace(&mut self.is_reconnecting, is_reconnecting) == is_reconnecting {
            return Ok(());
        }
        self.say(if is_reconnecting { TITLE_RECONNECTING } else { TITLE_BACK })
    }
}

impl Drop for Local {
    fn drop(&mut self) {
        _ = self.set_reconnecting(false);
        if self.screen.is_alternate() {
            _ = self.say(LEAVE_ALTERNATE_SCREEN);
        }
        _ = self.say(RESTORE);
    }
}

fn write_now(bytes: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes).and_then(|()| stdout.flush())
}
