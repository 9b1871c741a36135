//! Single sign-on.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Context;
use berth_client::Client;
use berth_protocol::Fault;
use berth_protocol::api::{MAX_REQUEST_BYTES, OidcSettings, Provider, ProviderSettings, SamlSettings, Secret};

use super::{find, for_each, set};
use crate::format::or_all;
use crate::output;

#[derive(clap::Subcommand)]
pub enum Providers {
    /// List identity providers
    Ls,
    /// Add a provider or change it, and print the address to register there. What is left out stays as it is
    Save(Box<Changes>),
    /// Delete providers
    Rm {
        #[arg(required = true)]
        names: Vec<String>,
    },
}

#[derive(clap::Args)]
pub struct Changes {
    /// Shown on the sign-in page
    name: String,
    /// What a new member becomes [default: member]
    #[arg(long)]
    role: Option<String>,
    /// Only these domains' addresses are let in; with none, all
    #[arg(long, value_delimiter = ',', num_args = 0..)]
    domains: Option<Vec<String>>,
    /// The claim or attribute that lists a user's groups [default: groups]
    #[arg(long, value_name = "NAME")]
    groups_claim: Option<String>,
    /// Make the groups that are named and missing [default: true]
    #[arg(long, value_name = "BOOL")]
    create_groups: Option<bool>,
    /// For OIDC
    #[arg(long, value_name = "URL")]
    issuer: Option<String>,
    #[arg(long, value_name = "ID")]
    client_id: Option<String>,
    /// Better given as a variable
    #[arg(long, value_name = "SECRET")]
    client_secret: Option<String>,
    /// [default: email,profile]
    #[arg(long, value_delimiter = ',')]
    scopes: Option<Vec<String>>,
    /// The provider's own tokens work under cloudshell-fog's routes
    #[arg(long, value_name = "BOOL")]
    accepts_tokens: Option<bool>,
    /// For SAML: where its metadata is fetched at each sign-in
    #[arg(long, value_name = "URL", conflicts_with = "issuer")]
    metadata_url: Option<String>,
    /// For SAML: its metadata
    #[arg(long, value_name = "FILE", conflicts_with_all = ["issuer", "metadata_url"])]
    metadata: Option<PathBuf>,
}

fn read_metadata(file: &Path) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(file).and_then(|file| file.take(MAX_REQUEST_BYTES as u64).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read {}", file.display()))?;
    berth_protocol::decode_text(&bytes).map_err(anyhow::Error::msg)
}

impl Changes {
    fn apply(self, old: Option<ProviderSettings>) -> anyhow::Result<ProviderSettings> {
        let mut settings = old.unwrap_or(ProviderSettings {
            name: self.name,
            role: None,
            domains: Vec::new(),
            groups_claim: None,
            create_groups: true,
            oidc: None,
            saml: None,
        });
        set(&mut settings.role, self.role.map(Some));
        set(&mut settings.domains, self.domains);
        set(&mut settings.groups_claim, self.groups_claim.map(Some));
        set(&mut settings.create_groups, self.create_groups);
        if self.metadata.is_some() || self.metadata_url.is_some() {
            let metadata = self.metadata.as_deref().map(read_metadata).transpose()?;
            (settings.oidc, settings.saml) = (None, Some(SamlSettings { metadata, metadata_url: self.metadata_url }));
        } else if self.issuer.is_some() || settings.saml.is_none() {
            let old = settings.oidc.take();
            let needed = || Fault::invalid("Give --issuer and --client-id for OIDC, or the metadata for SAML.");
            let oidc = OidcSettings {
                issuer: self.issuer.or(old.as_ref().map(|old| old.issuer.clone())).ok_or_else(needed)?,
                client_id: self.client_id.or(old.as_ref().map(|old| old.client_id.clone())).ok_or_else(needed)?,
                client_secret: self.client_secret.map(Secret),
                accepts_tokens: self.accepts_tokens.unwrap_or(old.as_ref().is_some_and(|old| old.accepts_tokens)),
                scopes: self.scopes.or(old.and_then(|old| old.scopes)),
            };
            (settings.oidc, settings.saml) = (Some(oidc), None);
        }
        Ok(settings)
    }
}

fn row(Provider { id, return_url, settings, .. }: Provider) -> [String; 5] {
    let kind = settings.oidc.map_or("SAML".into(), |oidc| format!("OIDC {}", oidc.issuer));
    [settings.name, kind, or_all(&settings.domains), return_url, id.to_string()]
}

impl Providers {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let all = client.providers().await?;
        let named = |name: &str| find(all.clone(), name, |it| (&it.id, &it.settings.name));
        match self {
            Self::Ls => output::list(all, "No providers.", ["NAME", "KIND", "DOMAINS", "RETURN URL", "ID"], row),
            Self::Save(changes) => {
                let saved = match named(&changes.name)? {
                    Some(old) => client.replace_provider(old.id.as_str(), &changes.apply(Some(old.settings))?).await,
                    None => client.create_provider(&changes.apply(None)?).await,
                };
                output::line(saved?, |it| it.return_url)
            }
            Self::Rm { names } => {
                for_each(&names, async |name| {
                    let provider = named(name)?.ok_or_else(|| Fault::not_found("provider"))?;
                    anyhow::Ok(client.delete_provider(provider.id.as_str()).await?)
                })
                .await
            }
        }
    }
}
