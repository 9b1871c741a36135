//! `berth -i`: the machines on a full screen.

mod board;
mod keys;
mod view;

use std::io::{self, IsTerminal, Stdout, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

use anyhow::ensure;
use berth_client::Client;
use berth_protocol::api::Machine;
use berth_protocol::{Fault, Id};
use futures_util::{FutureExt, TryStreamExt};
use ratatui::Terminal;
use ratatui::backend::TermionBackend;
use ratatui::widgets::TableState;
use rustix::fs::OFlags;
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe::Receiver;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use self::board::{Action, Board, Change};
use crate::console::{self, Modes};
use crate::exit;
use crate::remote::Remote;

const ENTER_SCREEN: &[u8] = b"\x1b[?1049h\x1b[2J";
const LEAVE_SCREEN: &[u8] = b"\x1b[?1049l\x1b[?25h";
/// Ages are drawn anew this often.
const TICK: Duration = Duration::from_secs(1);
/// Between lists, while no events can be had.
const POLL: Duration = Duration::from_secs(2);
/// Events that come closer together than this share one list.
const CALM: Duration = Duration::from_millis(100);
/// How long a quit waits for changes that are under way.
const LEAVE_PATIENCE: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Start {
    #[command(flatten)]
    remote: Remote,
}

/// The user's terminal, which is given back on drop.
struct Screen {
    terminal: Terminal<TermionBackend<io::BufWriter<Stdout>>>,
    _modes: Option<Modes>,
}

impl Screen {
    fn take() -> io::Result<Self> {
        let terminal = Terminal::new(TermionBackend::new(io::BufWriter::new(io::stdout())))?;
        io::stdout().write_all(ENTER_SCREEN)?;
        Ok(Self { terminal, _modes: Modes::raw() })
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        _ = io::stdout().write_all(LEAVE_SCREEN).and_then(|()| io::stdout().flush());
    }
}

/// Sends the list anew whenever a machine changes.
async fn watch(client: Client, lists: mpsc::Sender<berth_client::Result<Vec<Machine>>>) {
    let refresh = async || {
        let list = client.machines(&<_>::default()).await;
        let is_fresh = list.is_ok();
        lists.send(list).await.is_ok() && is_fresh
    };
    loop {
        // Subscribing first leaves no gap after the list.
        if let (events, true) = (client.follow_events(&<_>::default()).await, refresh().await)
            && let Ok((_, mut events)) = events
        {
            while let Ok(Some(event)) = events.try_next().await {
                if ["machine.", "host.", "grant."].iter().any(|start| event.kind.starts_with(start)) {
                    tokio::time::sleep(CALM).await;
                    while let Some(Ok(Some(_))) = events.try_next().now_or_never() {}
                    if !refresh().await {
                        break;
                    }
                }
            }
        }
        tokio::time::sleep(POLL).await;
    }
}

/// Gives a machine that is new.
async fn carry_out(client: Client, change: Change) -> berth_client::Result<Option<Machine>> {
    match change {
        Change::Create(request) => {
            return client.create_machine(&super::preferences::heed(&client, *request).await?).await.map(Some);
        }
        Change::Start(id) => _ = client.start(id.as_str()).await?,
        Change::Stop(id) => _ = client.stop(id.as_str()).await?,
        Change::Pause(id) => _ = client.pause(id.as_str()).await?,
        Change::Delete(id) => client.delete_machine(id.as_str()).await?,
    }
    Ok(None)
}

/// Another process does it, because a thread that reads standard input cannot be stopped after the detach.
async fn connect(remote: &Remote, machine: &Id) -> anyhow::Result<()> {
    let mut command = tokio::process::Command::new(std::env::current_exe()?);
    remote.pass_to(command.args(["connect", machine.as_str()]).as_std_mut());
    if command.status().await?.code() == Some(exit::NOT_RUN.into()) {
        console::ask("Press Enter to go back", false).await?;
    }
    Ok(())
}

impl Start {
    pub async fn run(self) -> anyhow::Result<()> {
        let is_on_terminal = io::stdin().is_terminal() && io::stdout().is_terminal();
        ensure!(is_on_terminal, Fault::invalid("The dashboard needs a terminal. In scripts, use `berth ls --json`."));
        let remote = self.remote.pinned();
        let (client, mut board) = (remote.client()?, Board::default());
        board.replace(client.machines(&<_>::default()).await?);
        let (sender, mut lists) = mpsc::channel(1);
        tokio::spawn(watch(client.clone(), sender));

        // Opened anew, it can be read without blocking while standard input stays as it is.
        let tty =
            std::fs::File::options().read(true).custom_flags(OFlags::NONBLOCK.bits().cast_signed()).open("/dev/tty")?;
        let (mut keyboard, mut typed) = (Receiver::from_file_unchecked(tty)?, [0; 4096]);
        let (mut resized, mut terminated) = (signal(SignalKind::window_change())?, signal(SignalKind::terminate())?);
        let (mut screen, mut scroll, mut changes) = (Screen::take()?, TableState::default(), JoinSet::new());
        'shown: loop {
            screen.terminal.draw(|frame| view::draw(frame, &board, client.url(), &mut scroll))?;
            let count = tokio::select! {
                count = keyboard.read(&mut typed) => count?,
                Some(list) = lists.recv() => {
                    match list {
                        Ok(machines) => board.replace(machines),
                        Err(error) => board.trouble = Some(error.to_string()),
                    }
                    continue;
                }
                Some(outcome) = changes.join_next() => {
                    let outcome: berth_client::Result<Option<Machine>> = outcome?;
                    board.message = outcome.as_ref().err().map(ToString::to_string).unwrap_or_default();
                    outcome.into_iter().flatten().for_each(|machine| board.add(machine));
                    continue;
                }
                _ = resized.recv() => continue,
                () = tokio::time::sleep(TICK) => continue,
                _ = terminated.recv() => 0,
            };
            if count == 0 {
                break;
            }
            for key in keys::read(&typed[..count]) {
                match board.press(key) {
                    Some(Action::Quit) => break 'shown,
                    Some(Action::Change(change)) => _ = changes.spawn(carry_out(client.clone(), change)),
                    Some(Action::Connect(machine)) => {
                        drop(screen);
                        connect(&remote, &machine).await?;
                        screen = Screen::take()?;
                        // The rest was typed for the shell.
                        break;
                    }
                    None => {}
                }
            }
        }
        drop(screen);
        _ = tokio::time::timeout(LEAVE_PATIENCE, changes.join_all()).await;
        Ok(())
    }
}
