//! Terminals, for scripts and for a look without attaching.

use std::process::ExitCode;

use berth_client::Client;
use berth_protocol::api::{CreateTerminal, HistoryQuery, Terminal, TerminalInput, WaitReason, WaitRequest};

use super::Surroundings;
use super::connect::Which;
use crate::format::{age, seconds};
use crate::{exit, output};

#[derive(clap::Subcommand)]
pub enum Terminals {
    /// List a machine's terminals, or all that are open
    Ls { machine: Option<String> },
    /// Open a terminal without attaching, and print its id
    Open {
        /// A name or id
        machine: String,
        /// The program and its arguments [default: the shell]
        #[arg(last = true)]
        command: Vec<String>,
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        surroundings: Surroundings,
    },
    /// Type a line, or text and then keys
    Send {
        #[command(flatten)]
        which: Which,
        /// Enter follows it, unless --key or --no-enter is given
        #[arg(required_unless_present = "key")]
        text: Option<String>,
        /// Such as Enter, Escape, Up or Ctrl-C; may be repeated
        #[arg(long, value_parser = berth_client::key)]
        key: Vec<String>,
        #[arg(long)]
        no_enter: bool,
    },
    /// Print what a terminal shows
    Screen {
        #[command(flatten)]
        which: Which,
        /// Print this many of the newest lines instead, with those that have scrolled off
        #[arg(long, value_name = "LINES")]
        lines: Option<u64>,
    },
    /// Wait for a line, or else for the shell's command to end and pass on its exit code
    Wait {
        #[command(flatten)]
        which: Which,
        /// A regular expression; the line that matches is printed
        pattern: Option<String>,
        /// Exit with 124 after this long [default: 30s]
        #[arg(long, value_name = "DURATION", value_parser = seconds)]
        timeout: Option<u64>,
    },
    /// End a terminal and its program
    Close(Which),
}

fn row(machine: &str, terminal: Terminal) -> [String; 5] {
    let state = terminal.exit_code.map_or("running".into(), |code| format!("exited {code}"));
    [machine.into(), terminal.name, state, age(terminal.created_at), terminal.id.to_string()]
}

impl Terminals {
    pub async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        let (header, hint) = (["MACHINE", "NAME", "STATE", "AGE", "ID"], "No terminals. `berth connect` opens one.");
        match self {
            Self::Ls { machine: Some(machine) } => {
                output::list(client.terminals(&machine).await?, hint, header, |it| row(&machine, it))?
            }
            Self::Ls { machine: None } => {
                output::list(client.open_terminals().await?, hint, header, |it| row(&it.machine_name, it.terminal))?
            }
            Self::Open { machine, command, name, surroundings } => {
                let (env, Surroundings { cwd, user, .. }) = (surroundings.env(), surroundings);
                let command = Some(command).filter(|command| !command.is_empty());
                let request = CreateTerminal { command, name, cwd, env, user, ..<_>::default() };
                output::line(client.create_terminal(&machine, &request).await?, |it| it.id)?;
            }
            Self::Send { which, text, key, no_enter } => {
                let end = if key.is_empty() && !no_enter { "\r".into() } else { key.concat() };
                let input = TerminalInput { text: text.unwrap_or_default() + &end, ..<_>::default() };
                client.send_input(&which.find(client).await?, &input).await?;
            }
            Self::Screen { which, lines: None } => {
                let screen = client.screen(&which.find(client).await?).await?;
                output::line(screen, |it| it.lines.join("\n").trim_end().to_owned())?;
            }
            Self::Screen { which, lines: limit } => {
                let history =
                    client.history(&which.find(client).await?, &HistoryQuery { from_line: None, limit }).await?;
                output::line(history, |it| it.lines.join("\n"))?;
            }
            Self::Wait { which, pattern, timeout } => {
                let command_end = Some(pattern.is_none());
                let request = WaitRequest { pattern, command_end, timeout_seconds: timeout, ..<_>::default() };
                let end = client.wait(&which.find(client).await?, &request).await?;
                output::show(&end, |it| Ok(it.line.as_deref().map_or(Ok(()), crate::console::print_line)?))?;
                let code = match end.reason {
                    WaitReason::Timeout => Some(exit::TIMED_OUT.into()),
                    WaitReason::Exit if request.pattern.is_some() => {
                        anyhow::bail!("the program ended without that line")
                    }
                    WaitReason::Exit => end.screen.exit_code,
                    _ => end.command.and_then(|command| command.exit_code),
                };
                return Ok(exit::exit_with(code.unwrap_or(0)));
            }
            Self::Close(which) => client.delete_terminal(&which.find(client).await?).await?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
