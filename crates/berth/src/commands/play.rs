use std::io::{IsTerminal, Read};
use std::time::Duration;

use berth_client::Client;
use berth_protocol::api::{Happening, Moment, PartQuery, Reason};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until};

use super::recordings::Why;
use crate::console::Modes;
use crate::format::{read_clock, seconds};
use crate::local::Local;
use crate::remote::Remote;

/// How often a recording that is still running is asked for more.
const POLL: Duration = Duration::from_secs(1);
const CTRL_C: u8 = 3;

#[derive(clap::Args)]
#[command(after_help = "Space pauses, and q ends it. A recording that is still running is followed.")]
pub struct Play {
    /// An id
    recording: String,
    /// Start at a time such as 1:05
    #[arg(long, default_value = "0", value_name = "TIME", value_parser = read_clock)]
    from: u64,
    /// Such as 2 or 0.5
    #[arg(long, default_value = "1", value_name = "FACTOR", value_parser = speed)]
    speed: f64,
    /// Cut pauses down to this, such as 2s
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    idle_limit: Option<u64>,
    #[command(flatten)]
    why: Why,
    #[command(flatten)]
    remote: Remote,
}

fn speed(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|speed| (0.01..=1e6).contains(speed)).ok_or("write a number from 0.01 to 1000000")
}

struct Player {
    local: Local,
    keys: mpsc::Receiver<u8>,
    speed: f64,
    longest_pause: Duration,
    /// The moment that is shown, and when it was due.
    at: (u64, Instant),
}

impl Play {
    pub async fn run(self) -> anyhow::Result<()> {
        let (client, (pressed, keys)) = (self.remote.client()?, mpsc::channel(1));
        if std::io::stdin().is_terminal() {
            std::thread::spawn(move || {
                std::io::stdin().lock().bytes().map_while(Result::ok).try_for_each(|key| pressed.blocking_send(key))
            });
        }
        let (_modes, longest_pause) = (Modes::raw(), Duration::from_secs(self.idle_limit.unwrap_or(u64::MAX)));
        let mut player =
            Player { local: Local::new(), keys, speed: self.speed, longest_pause, at: (self.from, Instant::now()) };
        player.play(&client, &self.recording, self.why.into()).await
    }
}

impl Player {
    async fn play(&mut self, client: &Client, recording: &str, reason: Reason) -> anyhow::Result<()> {
        let mut part =
            client.recording_part(recording, &reason, &PartQuery { at_ms: Some(self.at.0), from: None }).await?;
        let mut has_screen = false;
        loop {
            if !part.keyframe.is_empty() && !std::mem::replace(&mut has_screen, true) {
                self.local.resize(part.size);
                // The first keyframe only clears the screen, which a pipe does not need.
                if self.at.0 == 0 {
                    self.local.say(part.keyframe.as_bytes())
                } else {
                    self.local.draw(part.keyframe.as_bytes())
                }?;
            }
            let pause = if part.moments.is_empty() { POLL } else { Duration::ZERO };
            for Moment { at_ms, happening } in part.moments {
                if !self.wait_for(at_ms).await {
                    return Ok(());
                }
                match happening {
                    Happening::Output { text } | Happening::Echo { text } => self.local.draw(text.as_bytes())?,
                    Happening::Resize(size) => self.local.resize(size),
                    _ => {}
                }
            }
            let Some(next) = part.next else { return Ok(()) };
            tokio::select! {
                () = sleep(pause) => {}
                Some(b'q' | CTRL_C) = self.keys.recv() => return Ok(()),
            }
            part = client.recording_part(recording, &reason, &PartQuery { at_ms: None, from: Some(next) }).await?;
        }
    }

    /// Says whether to go on.
    async fn wait_for(&mut self, at_ms: u64) -> bool {
        let pause = Duration::from_millis(at_ms.saturating_sub(self.at.0)).min(self.longest_pause).div_f64(self.speed);
        self.at = (self.at.0.max(at_ms), self.at.1 + pause);
        let mut paused_at: Option<Instant> = None;
        loop {
            tokio::select! {
                biased;
                Some(key) = self.keys.recv() => match (key, paused_at) {
                    (b'q' | CTRL_C, _) => return false,
                    (b' ', None) => paused_at = Some(Instant::now()),
                    (b' ', Some(since)) => (self.at.1, paused_at) = (self.at.1 + since.elapsed(), None),
                    _ => {}
                },
                () = async { if self.at.1 > Instant::now() { sleep_until(self.at.1).await } }, if paused_at.is_none() => return true,
                else => return false,
            }
        }
    }
}
