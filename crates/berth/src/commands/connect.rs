use std::process::ExitCode;

use berth_client::Client;
use berth_protocol::api::{CreateTerminal, PermissionQuery, Terminal, TerminalState};
use berth_protocol::{Code, Id};

use super::Surroundings;
use crate::console;
use crate::remote::Remote;
use crate::viewing::Viewing;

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
    /// Open a new terminal, and record it
    #[arg(long, conflicts_with = "terminal")]
    record: bool,
    /// Why it is recorded, where a policy asks
    #[arg(long)]
    reason: Option<String>,
    #[command(flatten)]
    viewing: Viewing,
    #[command(flatten)]
    surroundings: Surroundings,
    #[command(flatten)]
    remote: Remote,
}

/// The terminal with this name or id, or else the newest that runs.
pub fn pick_terminal(terminals: Vec<Terminal>, wanted: Option<&str>) -> anyhow::Result<Id> {
    let fits = |it: &Terminal| {
        wanted.map_or(it.state == TerminalState::Running, |wanted| it.name == wanted || it.id.as_str() == wanted)
    };
    let found = terminals.into_iter().rfind(fits).map(|terminal| terminal.id);
    let missing = wanted.map_or("running terminal".into(), |name| format!("terminal {name:?}"));
    Ok(found.ok_or_else(|| Code::NotFound.because(format!("the machine has no {missing}")))?)
}

/// Names a terminal by its machine.
#[derive(clap::Args)]
pub struct Which {
    /// A name or id
    pub machine: String,
    /// The terminal with this name or id [default: the newest that runs]
    #[arg(long)]
    pub terminal: Option<String>,
}

impl Which {
    pub async fn find(&self, client: &Client) -> anyhow::Result<Id> {
        pick_terminal(client.terminals(&self.machine).await?, self.terminal.as_deref())
    }
}

impl Connect {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let client = self.remote.client()?;
        let terminal = self.choose_terminal(&client).await?;
        self.viewing.attach(&client, &terminal, &format!("berth connect {}", self.machine)).await
    }

    async fn choose_terminal(&self, client: &Client) -> anyhow::Result<Id> {
        let terminals = client.terminals(&self.machine).await?;
        if self.terminal.is_some() {
            return pick_terminal(terminals, self.terminal.as_deref());
        }
        let Surroundings { cwd, env, user } = &self.surroundings;
        let wants_new = self.new || self.record || !self.command.is_empty() || cwd.is_some() || !env.is_empty();
        let default_user =
            client.allowance(&PermissionQuery { machine: Some(self.machine.clone()) }).await?.users.into_iter().next();
        let is_fitting = |terminal: &Terminal| {
            terminal.state == TerminalState::Running
                && terminal.user.as_ref() == user.as_ref().or(default_user.as_ref())
        };
        if let Some(running) = terminals.into_iter().rfind(|terminal| is_fitting(terminal) && !wants_new) {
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
            record: Some(self.record),
            reason: self.reason.clone(),
            ..Default::default()
        };
        Ok(client.create_terminal(&self.machine, &request).await?.id)
    }
}
