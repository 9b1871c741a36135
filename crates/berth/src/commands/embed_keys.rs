//! Keys that give the visitors of a page a sandbox each.

use berth_client::Client;
use berth_protocol::api::{CreateEmbedKey, EmbedKey, Network};
use berth_protocol::{Cpu, Memory};

use super::create::network;
use super::credentials::Whose;
use super::{find, for_each};
use crate::format::{seconds, until};
use crate::output;

#[derive(clap::Subcommand)]
pub enum EmbedKeys {
    /// List embed keys
    Ls(Whose),
    /// Make a key that may stand in a page, and print it
    Create(Box<NewKey>),
    /// Delete keys, with their visitors' sandboxes
    Rm {
        #[arg(required = true)]
        names: Vec<String>,
    },
}

#[derive(clap::Args)]
pub struct NewKey {
    name: String,
    /// A site that may use it, such as https://docs.example.com; may be repeated
    #[arg(long, required = true, value_delimiter = ',')]
    origin: Vec<String>,
    /// What each visitor's sandbox is made from
    #[arg(long)]
    template: Option<String>,
    /// [default: the server's]
    #[arg(long)]
    image: Option<String>,
    /// A named size; see `berth quota profiles`
    #[arg(long)]
    profile: Option<String>,
    /// [default: 500m]
    #[arg(long)]
    cpu: Option<Cpu>,
    /// [default: 256Mi]
    #[arg(long)]
    memory: Option<Memory>,
    /// none, internet, or domains and ranges with commas between them [default: none]
    #[arg(long, value_parser = network)]
    network: Option<Network>,
    /// How long each visitor's sandbox lives [default: 15m]
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    ttl: Option<u64>,
    /// How many may exist at once [default: 10]
    #[arg(long, value_name = "COUNT")]
    max_sandboxes: Option<u64>,
    /// How many of them one address may have [default: 2]
    #[arg(long, value_name = "COUNT")]
    max_per_address: Option<u64>,
    /// How long the key works [default: never]
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    expires_in: Option<u64>,
}

impl From<NewKey> for CreateEmbedKey {
    fn from(key: NewKey) -> Self {
        Self {
            name: key.name,
            origins: key.origin,
            template: key.template,
            image: key.image,
            profile: key.profile,
            cpu: key.cpu,
            memory: key.memory,
            network: key.network,
            ttl_seconds: key.ttl,
            max_sandboxes: key.max_sandboxes,
            max_per_address: key.max_per_address,
            expires_in_seconds: key.expires_in.filter(|seconds| *seconds > 0),
        }
    }
}

fn row(it: EmbedKey) -> [String; 7] {
    let (image, running) = (it.image.unwrap_or("(default)".into()), format!("{} of {}", it.running, it.max_sandboxes));
    [it.name, it.origins.join(","), image, running, until(it.expires_at), it.key, it.id.to_string()]
}

impl EmbedKeys {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls(whose) => {
                let header = ["NAME", "ORIGINS", "IMAGE", "RUNNING", "EXPIRES", "KEY", "ID"];
                output::list(
                    client.embed_keys(&whose.into()).await?,
                    "No keys yet. `berth embed-key create` makes one.",
                    header,
                    row,
                )
            }
            Self::Create(key) => output::line(client.create_embed_key(&(*key).into()).await?, |it| it.key),
            Self::Rm { names } => {
                let all = client.embed_keys(&<_>::default()).await?;
                for_each(&names, async |name| {
                    // A colleague's goes by its id.
                    let own = find(all.clone(), name, |it| (&it.id, &it.name))?;
                    anyhow::Ok(client.delete_embed_key(own.as_ref().map_or(name, |key| key.id.as_str())).await?)
                })
                .await
            }
        }
    }
}
