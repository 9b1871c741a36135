//! Attaches the user's own terminal to a remote one.

use std::io::{self, Read};
use std::process::ExitCode;
use std::time::Duration;

use berth_client::{Client, Viewer, ViewerEvent, ViewerInput, ViewerOptions};
use berth_protocol::Id;
use berth_protocol::attach::recording_notice;
use tokio::runtime::Handle;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;

use crate::console::{self, Modes};
use crate::exit::exit_with;
use crate::local::Local;

/// How long a detach waits to deliver the last keys.
const LEAVE_PATIENCE: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Viewing {
    /// Watch without typing or resizing
    #[arg(long)]
    read_only: bool,
    /// The key that leaves the terminal running
    #[arg(long, default_value = "ctrl-]", value_name = "KEY", value_parser = DetachKey::parse)]
    detach_key: DetachKey,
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

impl Viewing {
    /// Returns when the program exits or the user detaches. `way_back` is the command that attaches again.
    pub async fn attach(&self, client: &Client, terminal: &Id, way_back: &str) -> anyhow::Result<ExitCode> {
        let options = ViewerOptions { window: console::window(), read_only: self.read_only, history: None };
        let (input, viewer) = client.attach(terminal, options).await?;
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
                eprintln!("\nDetached. `{way_back}` returns to the terminal.");
                Ok(ExitCode::SUCCESS)
            }
        }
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
    let mut local = Local::new();
    let (mut was_recording, mut last_standing) = (false, "");
    loop {
        let event = tokio::select! {
            event = viewer.next() => event?,
            _ = &mut stop => return Ok(None),
        };
        match event {
            ViewerEvent::Output(bytes) => local.draw(&bytes)?,
            ViewerEvent::Resized(size) => local.resize(size),
            ViewerEvent::Clipboard(base64) => {
                local.say(format!("\x1b]52;c;{}\x07", console::printable(&base64)).as_bytes())?
            }
            ViewerEvent::Reconnecting => local.set_reconnecting(true)?,
            ViewerEvent::Reconnected => local.set_reconnecting(false)?,
            ViewerEvent::Recording(is_on) if is_on != std::mem::replace(&mut was_recording, is_on) => {
                eprint!("\r\n{}\r\n", recording_notice(is_on));
            }
            ViewerEvent::Standing { can_type, is_paused, .. } => {
                let standing = match (is_paused, can_type) {
                    (true, _) => "The owner has paused this share.",
                    (_, true) => "You can type.",
                    _ => "You can watch.",
                };
                if std::mem::replace(&mut last_standing, standing) != standing {
                    eprint!("\r\n[{standing}]\r\n");
                }
            }
            ViewerEvent::Command(_) | ViewerEvent::Recording(_) => {}
            ViewerEvent::Exit(code) => return Ok(Some(code)),
        }
    }
}
