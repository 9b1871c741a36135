use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, ensure};
use berth_agent::{Config, End, Folder, Role, RulesFile, Setup, TRIAL_VARIABLE, announce};
use berth_outbound::Outbound;
use berth_protocol::Code;
use berth_protocol::api::Secret;
use berth_runtime::computer;
use berth_runtime::remote::{Dialer, Intent, Service};

use super::daemon::Daemon;
use super::workplace::Workplace;
use crate::embedded::GUEST;
use crate::saved_login::user_folder;
use crate::{console, output};

/// The installer's unit does not restart an agent that ends with this.
const EXIT_DISMISSED: u8 = 3;
const UNIT: &str = "/etc/systemd/system/berth-agent.service";
/// What uninstalling needs of the agent's environment, in either case of letters.
const KEPT_VARIABLES: [&str; 6] =
    ["HTTPS_PROXY", "HTTP_PROXY", "ALL_PROXY", "NO_PROXY", "DOCKER_HOST", "DOCKER_CERT_PATH"];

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

/// One word for a shell.
fn quoted(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', r"'\''"))
}

impl Agent {
    fn setup(&self, server: &str) -> anyhow::Result<Setup> {
        let names = KEPT_VARIABLES.into_iter().flat_map(|name| [name.to_owned(), name.to_lowercase()]);
        let ca_file = self.ca_file.as_deref().map(std::path::absolute).transpose()?;
        Ok(Setup {
            server: server.into(),
            ca_file: ca_file.map(|file| file.display().to_string()),
            is_on_engine: self.node && self.workplace.is_on_engine(),
            variables: names.filter_map(|name| std::env::var(&name).ok().map(|value| (name, value))).collect(),
        })
    }

    /// Flags and variables that are given now come first.
    fn recall(&mut self, setup: Setup) {
        self.server.get_or_insert(setup.server);
        self.ca_file = self.ca_file.take().or(setup.ca_file.map(PathBuf::from));
        if setup.is_on_engine {
            self.node = true;
            self.workplace.use_engine();
        }
        for (name, value) in setup.variables {
            if std::env::var_os(&name).is_none() {
                // SAFETY: the agent's runtime has one thread, and nothing has started another yet.
                unsafe { std::env::set_var(name, value) };
            }
        }
    }

    fn dialer(&self, server: &str) -> anyhow::Result<Dialer> {
        Dialer::new(server, self.ca_file.as_deref())?.through_proxy()
    }

    fn config(&self, folder: Folder, server: &str) -> anyhow::Result<Config> {
        let usual = || match rustix::process::geteuid().is_root() {
            true => "/etc/berth".into(),
            false => user_folder("XDG_CONFIG_HOME", ".config").unwrap_or_default(),
        };
        let rules = self.rules.clone().unwrap_or_else(|| usual().join("host.toml"));
        Ok(Config {
            dialer: self.dialer(server)?,
            join_token: self.token.clone().map(Secret),
            name: self.name.clone().unwrap_or_else(computer::name),
            rules: RulesFile::open(rules, self.rules.is_some(), &folder)?,
            setup: self.setup(server)?,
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
            announce(&config.dialer, &config.folder, Intent::Trial).await?;
            return Ok(console::print_line("connected").map(|()| ExitCode::SUCCESS)?);
        }
        let stopped = self.daemon.start("berth-agent")?;
        let own = std::env::current_exe().unwrap_or_else(|_| "berth".into());
        let removal = format!("{} agent --uninstall --data-dir {}", quoted(&own), quoted(config.folder.path()));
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
                output::note(&format!("berth: {fault}"));
                // Not for a copy, which would take its original off the server.
                if matches!(fault.code, Code::Unauthorized | Code::Forbidden) {
                    eprintln!("To end its terminals and delete its sandboxes and data, run:\n{removal}");
                }
                Ok(ExitCode::from(EXIT_DISMISSED))
            }
        }
    }

    async fn remove(mut self, path: &Path) -> anyhow::Result<()> {
        ensure!(Folder::is_at(path), "there is no agent in {}; give its --data-dir", path.display());
        let folder_line = format!("\nWorkingDirectory={}\n", path.canonicalize()?.display());
        if std::fs::read_to_string(UNIT).is_ok_and(|unit| unit.contains(&folder_line)) {
            Command::new("systemctl").args(["disable", "--now", "berth-agent"]).status()?;
            std::fs::remove_file(UNIT)?;
            Command::new("systemctl").arg("daemon-reload").status()?;
        }
        let folder = Folder::open(path, false)?;
        let (path, runtime_id) = (folder.path().to_owned(), folder.runtime_id.clone());
        if let Some(setup) = folder.setup() {
            self.recall(setup);
        }
        folder.end_guest().await;
        if self.node || path.join("sandboxes").exists() {
            let runtime = self.workplace.open_runtime(&path, &runtime_id).await?;
            // Sandboxes come first in the list, and lie on the rest.
            for id in runtime.list().await? {
                runtime.delete(&id).await?;
            }
            runtime.close().await;
        }
        match self.server.as_deref().map(|server| self.dialer(server)) {
            Some(Err(error)) => output::note(&format!("The server was not told, so remove the agent there. {error}")),
            Some(Ok(dialer)) => match announce(&dialer, &folder, Intent::Leave).await {
                Err(fault) if !matches!(fault.code, Code::Unauthorized | Code::Cloned) => {
                    output::note(&format!("The server was not told, so remove the agent there. {fault}"))
                }
                _ => {}
            },
            None => eprintln!("The server was not told, because there is no --server. Remove the agent there."),
        }
        std::fs::remove_dir_all(&path).with_context(|| format!("cannot remove {}", path.display()))
    }
}
