//! The agent: dials out to a server, and offers this computer as a host or as a node.

mod folder;
mod guest;
mod host;
pub mod link;
mod rules;
mod target;
mod upgrade;

use std::path::PathBuf;
use std::sync::Arc;

use berth_protocol::api::Secret;
use berth_protocol::{Code, Fault, IdKind};
use berth_runtime::remote::{Call, Dialer, Heartbeat, Hello, Intent, Service, Welcome, answer};
use berth_runtime::{ByteStream, computer};
pub use folder::{Folder, Setup, new_key};
pub use rules::{RulesFile, parse_toml};
use tokio::sync::mpsc;
pub use upgrade::TRIAL_VARIABLE;

use self::guest::Guest;
use self::host::Host;
use self::link::Callee;

type Result<T> = std::result::Result<T, Fault>;

pub enum Role {
    /// With the guest's program.
    Host(&'static [u8]),
    Node(Service),
}

pub struct Config {
    pub dialer: Dialer,
    pub join_token: Option<Secret>,
    pub name: String,
    pub folder: Folder,
    pub rules: RulesFile,
    pub setup: Setup,
}

/// Why an agent has stopped by itself.
pub enum End {
    /// The server has removed it, or does not know its key.
    Dismissed(Fault),
    /// This file now holds another version, which should take the process over.
    Upgraded(PathBuf),
}

enum Offering {
    Host(Host),
    Node(Service),
}

pub struct Agent {
    config: Config,
    offering: Offering,
    instance: String,
    end: mpsc::Sender<End>,
}

fn bare_hello(folder: &Folder, key: Secret, intent: Intent) -> Hello {
    Hello {
        key,
        join_token: None,
        former_id: folder.id(),
        holds_data: false,
        name: String::new(),
        instance: String::new(),
        offer: None,
        heartbeat: Heartbeat::default(),
        intent,
    }
}

/// Shows the server that this version can connect, or tells it that the agent is gone for good.
pub async fn announce(dialer: &Dialer, folder: &Folder, intent: Intent) -> Result<()> {
    let hellos = folder.keys().into_iter().map(|key| bare_hello(folder, key, intent)).collect();
    link::greet(dialer, hellos).await.map(drop)
}

impl Config {
    pub async fn run(self, role: Role) -> End {
        let offering = match role {
            Role::Host(program) => Offering::Host(Host::new(Guest::new(self.folder.path(), program)).await),
            Role::Node(service) => Offering::Node(service),
        };
        let (end, mut ended) = mpsc::channel(1);
        let agent = Arc::new(Agent { config: self, offering, instance: format!("{:x}", fastrand::u128(..)), end });
        tokio::select! {
            fault = link::keep(&agent.config.dialer, agent.clone()) => End::Dismissed(fault),
            Some(end) = ended.recv() => end,
        }
    }
}

impl Agent {
    async fn heartbeat(&self) -> Heartbeat {
        let mut heartbeat = Heartbeat { facts: computer::facts(), load: computer::load(), trouble: None };
        let rules = self.config.rules.read();
        heartbeat.facts.allows_upgrade = rules.as_ref().is_ok_and(|rules| rules.upgrade);
        match (&self.offering, rules) {
            (Offering::Node(service), _) => heartbeat.trouble = computer::trouble(&*service.runtime).await,
            (Offering::Host(_), Ok(rules)) => rules.describe(&mut heartbeat.facts),
            (Offering::Host(_), Err(fault)) => heartbeat.trouble = Some(fault.message),
        }
        heartbeat
    }

    /// In doubt, it does. Images can be fetched again.
    async fn holds_data(&self) -> bool {
        let Offering::Node(service) = &self.offering else { return false };
        let listed = tokio::time::timeout(std::time::Duration::from_secs(5), service.runtime.list()).await;
        let has_only_images = matches!(listed, Ok(Ok(ids)) if ids.iter().all(|id| id.is(IdKind::Image)));
        self.config.folder.has_joined() && !has_only_images
    }

    fn unused_token(&self) -> Option<&Secret> {
        self.config.join_token.as_ref().filter(|token| !self.config.folder.has_used(token))
    }

    /// The answer needs a moment to leave before the link does.
    async fn end_after(&self, mut stream: impl ByteStream, end: End) {
        answer(&mut stream, Ok(())).await;
        _ = tokio::time::timeout(
            std::time::Duration::from_secs(2),
            tokio::io::copy(&mut stream, &mut tokio::io::sink()),
        )
        .await;
        _ = self.end.send(end).await;
    }
}

impl Callee for Agent {
    async fn hellos(&self) -> Vec<Hello> {
        let (heartbeat, offer) = (
            self.heartbeat().await,
            if let Offering::Node(service) = &self.offering { Some(service.runtime.offer()) } else { None },
        );
        let holds_data = self.unused_token().is_some() && self.holds_data().await;
        let hello = |key| Hello {
            join_token: self.config.join_token.clone(),
            holds_data,
            name: self.config.name.clone(),
            instance: self.instance.clone(),
            offer: offer.cloned(),
            heartbeat: heartbeat.clone(),
            ..bare_hello(&self.config.folder, key, Intent::Serve)
        };
        // Only a key that is new to the server may join, and an agent that was removed must not come back by itself.
        let next_key = self.unused_token().and_then(|_| self.config.folder.next_key().ok());
        let with_token = |hello: Hello| Hello {
            join_token: hello.join_token.filter(|_| Some(&hello.key) == next_key.as_ref()),
            ..hello
        };
        self.config.folder.keys().into_iter().map(hello).map(with_token).collect()
    }

    fn on_welcome(&self, key: &Secret, welcome: &Welcome) {
        let Config { folder, join_token, setup, .. } = &self.config;
        if let Err(error) = folder.settle_on(key, join_token.as_ref(), &welcome.id, setup) {
            tracing::warn!("the key could not be stored: {error}");
        } else if self.unused_token().is_some() {
            tracing::warn!("the join token is not used, because the key of {} still works", welcome.id);
        }
    }

    async fn serve(&self, call: Call, mut stream: impl ByteStream) {
        match (call, &self.offering) {
            (Call::Heartbeat { .. }, _) => answer(&mut stream, Ok(self.heartbeat().await)).await,
            (Call::RotateKey, _) => {
                answer(&mut stream, self.config.folder.rotate_key().map_err(berth_runtime::explain)).await
            }
            (Call::Upgrade { bytes, sha256 }, _) => {
                match upgrade::install(&self.config.rules, &mut stream, bytes, &sha256).await {
                    Ok(program) => self.end_after(stream, End::Upgraded(program)).await,
                    Err(fault) => answer(&mut stream, Err::<(), _>(fault)).await,
                }
            }
            (Call::Dismiss, _) => {
                self.config.folder.end_guest().await;
                self.end_after(
                    stream,
                    End::Dismissed(Code::Unauthorized.because("The server has removed this agent.")),
                )
                .await;
            }
            (Call::Connect { .. }, Offering::Host(host)) => host.serve(&self.config.rules, stream).await,
            (_, Offering::Host(_)) => {
                answer(&mut stream, Err::<(), _>(Code::Unsupported.because("A host cannot do that."))).await
            }
            (call, Offering::Node(service)) => service.serve(call, stream).await,
        }
    }
}
