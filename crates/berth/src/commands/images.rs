//! What sandboxes start from.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Context;
use berth_client::Client;
use berth_protocol::api::{CreateSnapshot, Image, ImageState, ImportQuery, PullImage, SnapshotFilter};
use berth_runtime::images::Reference;

use super::for_each;
use crate::{console, format, output};

#[derive(clap::Subcommand)]
pub enum Images {
    /// List the server's images
    Ls,
    /// Fetch an image, or its newest version
    Pull {
        name: String,
        /// [default: where a new sandbox would run]
        #[arg(long, value_name = "NODE")]
        on: Option<String>,
    },
    /// Take in what `docker save` wrote, or an OCI archive
    Import {
        file: PathBuf,
        /// [default: the name in the archive]
        name: Option<String>,
        /// [default: where a new sandbox would run]
        #[arg(long, value_name = "NODE")]
        on: Option<String>,
    },
    /// Delete images, by name or id
    Rm {
        #[arg(required = true)]
        images: Vec<String>,
    },
    /// Delete the pulled images that no machine uses
    Prune,
}

#[derive(clap::Subcommand)]
pub enum Snapshots {
    /// List snapshots
    Ls,
    /// Take a snapshot of a sandbox's files, and print its name
    Create { machine: String, name: Option<String> },
    /// Replace a sandbox's files with a snapshot's, and restart it
    Restore { machine: String, snapshot: String },
    /// Delete snapshots
    Rm {
        #[arg(required = true)]
        snapshots: Vec<String>,
    },
}

fn print(images: Vec<Image>, hint: &str) -> anyhow::Result<()> {
    output::list(images, hint, ["NAME", "STATE", "SIZE", "AGE", "ID"], |image: Image| {
        let state = format!("{:?}", image.state).to_lowercase();
        [image.name, state, format::bytes(image.size.bytes), format::age(image.created_at), image.id.to_string()]
    })
}

impl Images {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls => print(client.images().await?, "No images yet. `berth image pull` fetches one."),
            Self::Pull { name, on } => {
                let id = client.pull_image(&PullImage { name: name.clone(), node: on }).await?.id;
                let image = console::follow_pull(&name, async || {
                    let image = client.image(&id).await?;
                    Ok(if image.state == ImageState::Pending {
                        ControlFlow::Continue(image.progress)
                    } else {
                        ControlFlow::Break(image)
                    })
                });
                let image = image.await?;
                image
                    .reason
                    .clone()
                    .map_or_else(|| output::line(image, |it| it.name), |reason| Err(anyhow::anyhow!(reason)))
            }
            Self::Import { file, name, on } => {
                let archive =
                    tokio::fs::File::open(&file).await.with_context(|| format!("cannot read {}", file.display()))?;
                output::line(client.import_image(&ImportQuery { name, node: on }, archive).await?, |it| it.name)
            }
            Self::Rm { images } => {
                let all = client.images().await?;
                let id_of = |name: &str| {
                    let whole = Reference::parse(name).ok()?.to_string();
                    all.iter().find(|image| image.name == whole).map(|image| image.id.to_string())
                };
                for_each(&images, async |name| client.delete_image(&id_of(name).unwrap_or(name.into())).await).await
            }
            Self::Prune => output::show(client.prune_images().await?, |all| {
                Ok(all.iter().try_for_each(|it| console::print_line(&it.name))?)
            }),
        }
    }
}

impl Snapshots {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls => print(
                client.snapshots(&SnapshotFilter::default()).await?,
                "No snapshots yet. `berth snapshot create` takes one.",
            ),
            Self::Create { machine, name } => {
                output::line(client.create_snapshot(&machine, &CreateSnapshot { name }).await?, |it| it.name)
            }
            Self::Restore { machine, snapshot } => output::done(client.restore(&machine, &snapshot).await?),
            Self::Rm { snapshots } => {
                for_each(&snapshots, async |snapshot| client.delete_snapshot(snapshot).await).await
            }
        }
    }
}
