//! What outlives a sandbox.

use std::io::{self, IsTerminal, Read};

use berth_client::Client;
use berth_protocol::api::{MAX_REQUEST_BYTES, Secret, StoredSecret, Volume};

use super::for_each;
use crate::{console, format, output};

#[derive(clap::Subcommand)]
pub enum Volumes {
    /// List volumes
    Ls,
    /// Delete volumes with all their files
    Rm {
        #[arg(required = true)]
        volumes: Vec<String>,
    },
}

#[derive(clap::Subcommand)]
pub enum Secrets {
    /// List the names of your secrets
    Ls,
    /// Store a secret. Its value is asked for, or read from standard input
    Set { name: String },
    /// Delete secrets
    Rm {
        #[arg(required = true)]
        names: Vec<String>,
    },
}

impl Volumes {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls => {
                let row = |volume: Volume| {
                    [
                        volume.name,
                        format::bytes(volume.size.bytes),
                        format::age(volume.created_at),
                        volume.id.to_string(),
                    ]
                };
                output::list(
                    client.volumes().await?,
                    "No volumes yet. `berth create --volume` makes one.",
                    ["NAME", "SIZE", "AGE", "ID"],
                    row,
                )
            }
            Self::Rm { volumes } => for_each(&volumes, async |volume| client.delete_volume(volume).await).await,
        }
    }
}

impl Secrets {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls => {
                let row = |secret: StoredSecret| [secret.name, format::age(secret.updated_at)];
                output::list(
                    client.secrets().await?,
                    "No secrets yet. `berth secret set` stores one.",
                    ["NAME", "AGE"],
                    row,
                )
            }
            Self::Set { name } => output::done(client.put_secret(&name, Secret(read_value().await?)).await?),
            Self::Rm { names } => for_each(&names, async |name| client.delete_secret(name).await).await,
        }
    }
}

/// Like a shell's `$(…)`, it drops the last line end.
async fn read_value() -> anyhow::Result<String> {
    if io::stdin().is_terminal() {
        return console::ask("Value", true).await;
    }
    let mut bytes = Vec::new();
    io::stdin().take(MAX_REQUEST_BYTES as u64).read_to_end(&mut bytes)?;
    Ok(berth_protocol::decode_text(&bytes).map_err(anyhow::Error::msg)?.trim_end_matches('\n').into())
}
