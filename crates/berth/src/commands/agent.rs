use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, ensure};
use berth_agent::{Config, End, Folder, Role, RulesFile, TRIAL_VARIABLE};
use berth_outbound::Outbound;
use berth_protocol::Code;
use berth_protocol::api::Secret;
use berth_runtime::computer;
use berth_runtime::remote::{Dialer, Intent, Service};

use super::daemon::Daemon;
use super::workplace::Workplace;
use crate::console;
use crate::embedded::GUEST;
use crate::saved_login::user_folder;

/// The installer's unit does not restart an agent that ends with this.
const EXIT_DISMISSED: u8 = 3;
const UNIT: &str = "/etc/systemd/system/berth-agent.service";

#[derive(clap::Args)]
pub struct Agent {
    /// The server's address
    #[arg(long, value_name = "URL", required_unless_present = "uninstall")]
    server: Option<String>,
    /// A join token. Once the agent has joined, it is not needed
    #[arg(long, value_name = "JOIN_TOKEN")]
    token: Option<String>,
    /// What the host or node is called at first [default: the computer's name]
    #[arg(long)]
    name: Option<String>,
    /// Run sandboxes, instead of offering the computer itself
    #[arg(long)]
    node: bool,
    /// What the host allows [default: /etc/berth/host.toml for root, else ~/.config/berth/host.toml]
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// Certificate authorities to trust beside the computer's own
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    /// End all terminals and sandboxes, leave the server, and remove the service and the data folder
    #[arg(long)]
    uninstall: bool,
    #[command(flatten)]
    workplace: Workplace,
    #[command(flatten)]
    daemon: Daemon,
}

impl Agent {
    fn config(&self, folder: Folder, server: &str) -> anyhow::Result<Config> {
        let usual = || match rustix::process::geteuid().is_root() {
            true => "/etc/berth".into(),
            false => user_folder("XDG_CONFIG_HOME", ".config").unwrap_or_default(),
        };
        let rules = self.rules.clone().unwrap_or_else(|| usual().join("host.toml"));
        Ok(Config {
            dialer: Dialer::new(server, self.ca_file.as_deref())?.through_proxy()?,
            join_token: self.token.clone().map(Secret),
            name: self.name.clone().unwrap_or_else(computer::name),
            rules: RulesFile::open(rules, self.rules.is_some(), &folder)?,
            folder,
        })
    }

    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let (path, is_trial) =
            (self.workplace.data_dir_named("berth-agent")?, std::env::var_os(TRIAL_VARIABLE).is_some());
        if self.uninstall {
            return self.remove(&path).await.map(|()| ExitCode::SUCCESS);
        }
        let config = self.config(Folder::open(&path, is_trial)?, self.server.as_deref().unwrap_or_default())?;
        if is_trial {
            config.announce(Intent::Trial).await?;
            return Ok(console::print_line("connected").map(|()| ExitCode::SUCCESS)?);
        }
        let stopped = self.daemon.start()?;
        let runtime = match self.node {
            true => Some(self.workplace.open_runtime(config.folder.path(), &config.folder.runtime_id).await?),
            false => None,
        };
        let role = match runtime.clone() {
            Some(runtime) => {
                Role::Node(Service::new(runtime, Outbound::new(&self.daemon.allow_outbound)?, path.join("uploads")))
            }
            None => Role::Host(GUEST),
        };
        let end = tokio::select! {
            end = config.run(role) => Some(end),
            () = stopped => None,
        };
        if let Some(runtime) = runtime {
            runtime.close().await;
        }
        match end {
            None => Ok(ExitCode::SUCCESS),
            Some(End::Upgraded(program)) => Err(Command::new(program).args(std::env::args_os().skip(1)).exec())
                .context("the new version does not start"),
            Some(End::Dismissed(fault)) => {
                eprintln!("berth: {}", console::printable(&fault.message));
                Ok(ExitCode::from(EXIT_DISMISSED))
            }
        }
    }

    async fn remove(self, path: &Path) -> anyhow::Result<()> {
        ensure!(Folder::is_at(path), "there is no agent in {}; give its --data-dir", path.display());
        let folder_line = format!("\nWorkingDirectory={}\n", path.canonicalize()?.display());
        if std::fs::read_to_string(UNIT).is_ok_and(|unit| unit.contains(&folder_line)) {
            Command::new("systemctl").args(["disable", "--now", "berth-agent"]).status()?;
            std::fs::remove_file(UNIT)?;
            Command::new("systemctl").arg("daemon-reload").status()?;
        }
        let folder = Folder::open(path, false)?;
        let (path, runtime_id) = (folder.path().to_owned(), folder.runtime_id.clone());
        folder.end_guest().await;
        let config = self.server.as_deref().map(|server| self.config(folder, server));
        if self.node || path.join("sandboxes").exists() {
            let runtime = self.workplace.open_runtime(&path, &runtime_id).await?;
            // Sandboxes come first in the list, and lie on the rest.
            for id in runtime.list().await? {
                runtime.delete(&id).await?;
            }
            runtime.close().await;
        }
        match config {
            Some(Err(error)) => eprintln!("The server was not told, so remove the agent there. {error}"),
            Some(Ok(config)) => match config.announce(Intent::Leave).await {
                Err(fault) if !matches!(fault.code, Code::Unauthorized | Code::Cloned) => {
                    eprintln!("The server was not told, so remove the agent there. {fault}")
                }
                _ => {}
            },
            None => eprintln!("The server was not told, because there is no --server. Remove the agent there."),
        }
        std::fs::remove_dir_all(&path).with_context(|| format!("cannot remove {}", path.display()))
    }
}
