//! Templates from elsewhere, and what members say of templates.

use anyhow::bail;
use berth_client::Client;
use berth_protocol::api::{
    CatalogKind, CatalogSource, CreateCatalogSource, InstallTemplate, Template, TemplateKind, WriteReview,
};

use super::for_each;
use super::templates::{Filter, Parameters};
use crate::format::{age, name_of, named, until};
use crate::output;

#[derive(clap::Subcommand)]
pub enum Catalog {
    /// List the catalog's entries
    Ls(Filter),
    /// Install an entry as an application, and print its name
    Install {
        template: String,
        /// [default: the entry's]
        #[arg(long)]
        name: Option<String>,
        #[arg(long)]
        title: Option<String>,
        #[command(flatten)]
        settings: Parameters,
        /// Those who may start it [default: all members]
        #[arg(long, value_delimiter = ',')]
        groups: Vec<String>,
    },
    /// Rate a template, in place of your earlier review
    Review {
        template: String,
        /// From 1 to 5
        rating: u8,
        text: Option<String>,
    },
    /// List a template's reviews
    Reviews { template: String },
    /// Delete your review or, as an administrator, that of the user with this id
    Unreview { template: String, user: Option<String> },
    /// Say where the entries come from
    #[command(subcommand)]
    Sources(Sources),
}

#[derive(clap::Subcommand)]
pub enum Sources {
    /// List sources
    Ls,
    /// Add a source, and sync it
    Add {
        name: String,
        /// Of a Git repository, or of an index
        #[arg(value_name = "URL")]
        address: String,
        /// git or index [default: index if the address ends in .json]
        #[arg(long, value_parser = named::<CatalogKind>)]
        kind: Option<CatalogKind>,
        /// For Git [default: the repository's]
        #[arg(long)]
        branch: Option<String>,
        /// For Git [default: the whole repository]
        #[arg(long)]
        folder: Option<String>,
    },
    /// Sync sources now
    Sync {
        #[arg(required = true)]
        names: Vec<String>,
    },
    /// Delete sources and their entries, but for those that are installed
    Rm {
        #[arg(required = true)]
        names: Vec<String>,
    },
}

fn row(it: Template) -> [String; 6] {
    let counts = it.statistics;
    let rating = counts.rating.map(|mean| format!("{mean:.1} ({})", counts.reviews)).unwrap_or_default();
    [it.name, it.default_version, it.category, rating, counts.installs.to_string(), it.title]
}

/// Says what a sync has left out, and fails if it read nothing.
fn synced(source: CatalogSource) -> anyhow::Result<CatalogSource> {
    if let Some(fault) = &source.fault {
        bail!("the source is kept, but its sync has failed: {fault}");
    }
    source.refused.iter().for_each(|(file, cause)| output::note(&format!("Left out {file}: {cause}")));
    Ok(source)
}

impl Catalog {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls(filter) => {
                let entries = client.templates(&filter.query(Some(TemplateKind::Catalog))).await?;
                let header = ["NAME", "VERSION", "CATEGORY", "RATING", "INSTALLS", "TITLE"];
                output::list(entries, "No entries match. `berth catalog sources add` brings some.", header, row)
            }
            Self::Install { template, name, title, settings, groups } => {
                let request = InstallTemplate { name, title, settings: settings.values(), groups };
                output::line(client.install_template(&template, &request).await?, |it| it.name)
            }
            Self::Review { template, rating, text } => {
                output::done(client.write_review(&template, &WriteReview { rating, text }).await?)
            }
            Self::Reviews { template } => {
                let header = ["USER", "ID", "RATING", "AGE", "TEXT"];
                output::list(client.reviews(&template).await?, "No reviews yet.", header, |it| {
                    [it.user_name, it.user_id.to_string(), it.rating.to_string(), age(it.created_at), it.text]
                })
            }
            Self::Unreview { template, user: Some(user) } => Ok(client.delete_review(&template, &user).await?),
            Self::Unreview { template, .. } => {
                Ok(client.delete_review(&template, client.me().await?.account.id.as_str()).await?)
            }
            Self::Sources(sources) => sources.run(client).await,
        }
    }
}

impl Sources {
    async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls => {
                let header = ["NAME", "KIND", "ENTRIES", "LEFT OUT", "SYNCED", "URL", "FAULT"];
                output::list(client.catalog_sources().await?, "No sources yet.", header, |it| {
                    let (entries, refused) = (it.entries.to_string(), it.refused.len().to_string());
                    let fault = it.fault.unwrap_or_default();
                    [it.name, name_of(it.kind), entries, refused, until(it.synced_at), it.url, fault]
                })
            }
            Self::Add { name, address: url, kind, branch, folder } => {
                let kind = kind.unwrap_or(if url.ends_with(".json") { CatalogKind::Index } else { CatalogKind::Git });
                let request = CreateCatalogSource { name, kind, url, branch, folder };
                output::line(synced(client.create_catalog_source(&request).await?)?, |it| it.id)
            }
            Self::Sync { names } => {
                for_each(&names, async |name| synced(client.sync_catalog_source(name).await?)).await
            }
            Self::Rm { names } => for_each(&names, async |name| client.delete_catalog_source(name).await).await,
        }
    }
}
