//! Agents, and access to their hosts.

use std::process::ExitCode;

use berth_client::Client;
use berth_protocol::api::{
    Agent, AgentKind, AgentQuery, AgentState, CreateHostAccess, CreateJoinToken, HostAccess, JoinToken, Lifetime,
    RemoveQuery,
};

use super::{for_each, variable};
use crate::exit::exit_with;
use crate::format::{age, name_of, named, until};
use crate::output;

#[derive(clap::Args)]
pub struct Names {
    /// Names or ids
    #[arg(required = true)]
    names: Vec<String>,
}

#[derive(clap::Subcommand)]
pub enum Agents {
    /// List the agents of hosts and nodes
    Ls,
    /// Make a join token, and print the line that joins a computer with it
    Join {
        /// host or node
        #[arg(long, default_value = "host", value_parser = named::<AgentKind>)]
        kind: AgentKind,
        #[arg(long, value_name = "COUNT")]
        uses: Option<u64>,
        /// [default: 1d]
        #[arg(long, value_name = "DURATION")]
        expires_in: Option<String>,
        /// May be repeated
        #[arg(long, value_name = "NAME=VALUE", value_parser = variable)]
        label: Vec<(String, String)>,
        #[arg(long)]
        require_approval: bool,
        /// Lets this agent return after its key is revoked or lost
        #[arg(long, value_name = "AGENT")]
        replaces: Option<String>,
    },
    /// List the join tokens that still work
    Tokens,
    /// Revoke join tokens
    RevokeToken(Names),
    /// Let agents in that wait for approval
    Approve(Names),
    /// Have agents replace their keys
    RotateKey(Names),
    /// Revoke agents' keys
    RevokeKey(Names),
    /// Give agents the server's version, one at a time [default: all that are online and allow it]
    Upgrade { names: Vec<String> },
    /// Remove agents, or reject them
    Rm(Names),
}

#[derive(clap::Subcommand)]
pub enum Hosts {
    /// List the rules of access: all, or those that name one host
    Access { machine: Option<String> },
    /// Let a user or group work on a host, or on all with a label
    Grant {
        colleague: String,
        #[arg(value_name = "HOST|NAME=VALUE")]
        hosts: String,
        /// [default: each host's own default]
        #[arg(long = "as", value_name = "USER")]
        user: Option<String>,
        /// [default: never]
        #[arg(long, value_name = "DURATION")]
        expires_in: Option<String>,
    },
    /// Delete rules of access
    Revoke(Names),
    /// Run a command that the host's owner has named, and pass on its exit code
    Run { machine: String, command: String },
}

impl Agents {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls => {
                let header = ["NAME", "KIND", "STATE", "FOR", "SYSTEM", "VERSION", "ADDRESS", "ID"];
                output::list(
                    client.agents(&AgentQuery::default()).await?,
                    "No agents yet. `berth agents join` adds one.",
                    header,
                    |agent: Agent| {
                        let system = format!("{} {}", agent.facts.os, agent.facts.architecture);
                        [
                            agent.name,
                            name_of(agent.kind),
                            name_of(agent.state),
                            age(agent.changed_at),
                            system,
                            agent.facts.version,
                            agent.address,
                            agent.id.to_string(),
                        ]
                    },
                )
            }
            Self::Join { kind, uses, expires_in, label, require_approval, replaces } => {
                let (expires_in, labels) = (expires_in.map(Lifetime::Text), Some(label.into_iter().collect()));
                let request = CreateJoinToken {
                    kind: Some(kind),
                    uses,
                    expires_in,
                    labels,
                    require_approval: Some(require_approval),
                    replaces,
                };
                output::line(client.create_join_token(&request).await?, |it| it.command.0)
            }
            Self::Tokens => output::list(
                client.join_tokens().await?,
                "No join tokens.",
                ["KIND", "USES LEFT", "EXPIRES", "ID"],
                |token: JoinToken| {
                    [
                        token.kind.map_or("any".into(), name_of),
                        token.uses_left.to_string(),
                        until(token.expires_at),
                        token.id.to_string(),
                    ]
                },
            ),
            Self::RevokeToken(Names { names }) => for_each(&names, async |id| client.revoke_join_token(id).await).await,
            Self::Approve(Names { names }) => for_each(&names, async |agent| client.approve_agent(agent).await).await,
            Self::RotateKey(Names { names }) => {
                for_each(&names, async |agent| client.rotate_agent_key(agent).await).await
            }
            Self::RevokeKey(Names { names }) => {
                for_each(&names, async |agent| client.revoke_agent_key(agent).await).await
            }
            Self::Rm(Names { names }) => {
                for_each(&names, async |agent| client.remove_agent(agent, &RemoveQuery::default()).await).await
            }
            Self::Upgrade { mut names } => {
                if names.is_empty() {
                    let all = client.agents(&AgentQuery::default()).await?.into_iter();
                    names = all
                        .filter(|agent| agent.state == AgentState::Online && agent.facts.allows_upgrade)
                        .map(|agent| agent.id.to_string())
                        .collect();
                }
                for_each(&names, async |agent| {
                    client.upgrade_agent(agent).await.inspect(|()| output::note(&format!("{agent}: upgraded")))
                })
                .await
            }
        }
    }
}

impl Hosts {
    pub async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        match self {
            Self::Access { machine } => {
                let rules = match machine {
                    Some(machine) => client.access_to_host(&machine).await?,
                    None => client.host_access().await?,
                };
                output::list(rules, "No rules.", ["WHO", "HOSTS", "AS", "EXPIRES", "ID"], |rule: HostAccess| {
                    let hosts = rule.label.or(rule.machine_id.map(|id| id.to_string())).unwrap_or_default();
                    [
                        rule.to.email.unwrap_or(rule.to.name),
                        hosts,
                        rule.user.unwrap_or("(default)".into()),
                        until(rule.expires_at),
                        rule.id.to_string(),
                    ]
                })?;
            }
            Self::Grant { colleague, hosts, user, expires_in } => {
                let (machine, label) = if hosts.contains('=') { (None, Some(hosts)) } else { (Some(hosts), None) };
                let request =
                    CreateHostAccess { colleague, machine, label, user, expires_in: expires_in.map(Lifetime::Text) };
                output::line(client.create_host_access(&request).await?, |it| it.id)?;
            }
            Self::Revoke(Names { names }) => for_each(&names, async |id| client.delete_host_access(id).await).await?,
            Self::Run { machine, command } => {
                let result = client.run_maintenance(&machine, &command).await?;
                output::show(&result, |it| super::jobs::pass_on(&it.stdout, &it.stderr))?;
                return Ok(exit_with(result.exit_code));
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}
