//! A machine's ports and their previews.

use crate::{format, output};
use berth_client::Client;
use berth_protocol::api::{Audience, CreateTicket, Lifetime, OpenPreview, Port, Preview};

#[derive(clap::Subcommand)]
pub enum Ports {
    /// List the ports on which a machine listens, with their previews
    Ls { machine: String },
    /// Print an address that lets one browser into a preview, as you
    Open { machine: String, port: u16 },
    /// Open a preview to more people, and print its address
    Share {
        machine: String,
        port: u16,
        /// organization, link or everyone
        #[arg(long, default_value = "link", value_parser = format::named::<Audience>)]
        audience: Audience,
        /// Such as 2h or never [default: 1d]
        #[arg(long, value_name = "DURATION")]
        expires_in: Option<String>,
    },
    /// List the previews that are not private
    Shared { machine: String },
    /// Make a preview private again
    Unshare { machine: String, port: u16 },
}

impl Ports {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { machine } => {
                let header = ["PORT", "PROGRAM", "BOUND TO", "PREVIEW"];
                output::list(client.ports(&machine).await?, "Nothing listens.", header, |port: Port| {
                    let name = format!("{}/{}", port.port, format::name_of(port.protocol));
                    [name, port.program.unwrap_or_default(), port.addresses.join(","), port.url.unwrap_or_default()]
                })
            }
            Self::Open { machine, port } => {
                output::line(client.create_ticket(&machine, port, &CreateTicket::default()).await?, |it| it.url)
            }
            Self::Share { machine, port, audience, expires_in } => {
                let request = OpenPreview { audience, expires_in: expires_in.map(Lifetime::Text) };
                output::line(client.open_preview(&machine, port, &request).await?, |it| it.url)
            }
            Self::Shared { machine } => {
                let header = ["PORT", "OPEN TO", "EXPIRES", "PREVIEW"];
                output::list(
                    client.previews(&machine).await?,
                    "All previews are private.",
                    header,
                    |preview: Preview| {
                        [
                            preview.port.to_string(),
                            format::name_of(preview.audience),
                            format::until(preview.expires_at),
                            preview.url,
                        ]
                    },
                )
            }
            Self::Unshare { machine, port } => Ok(client.close_preview(&machine, port).await?),
        }
    }
}
