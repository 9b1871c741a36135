//! Making, finding and moving recordings.

use std::path::PathBuf;

use anyhow::Context;
use berth_client::Client;
use berth_protocol::api::{
    Approval, CastQuery, CreateRecordingLink, DecideApproval, ImportCastQuery, Lifetime, Reason, Recording,
    RecordingQuery,
};

use super::connect::Which;
use super::for_each;
use crate::format::{self, clock};
use crate::output;

#[derive(clap::Args)]
pub struct Why {
    /// For the audit log; a policy may ask for it
    #[arg(long)]
    reason: Option<String>,
}

impl From<Why> for Reason {
    fn from(Why { reason }: Why) -> Self {
        Self { reason }
    }
}

#[derive(clap::Args)]
pub struct OnTerminal {
    #[command(flatten)]
    which: Which,
    #[command(flatten)]
    why: Why,
}

impl OnTerminal {
    async fn find(self, client: &Client) -> anyhow::Result<(String, Reason)> {
        Ok((self.which.find(client).await?.to_string(), self.why.into()))
    }
}

#[derive(Clone, clap::ValueEnum)]
pub enum Form {
    V2,
    V3,
    Text,
}

#[derive(clap::Subcommand)]
pub enum Recordings {
    /// List recordings
    Ls,
    /// Find words that were on a screen or in a command
    Search {
        #[arg(required = true)]
        words: Vec<String>,
    },
    /// Start recording a terminal, and print the recording's id
    Start(OnTerminal),
    /// Stop recording a terminal
    Stop(OnTerminal),
    /// Print a recording as asciicast or as plain text
    Export {
        recording: String,
        #[arg(long, default_value = "v2")]
        format: Form,
        #[command(flatten)]
        why: Why,
    },
    /// Take in an asciicast file, and print its id
    Import {
        file: PathBuf,
        /// [default: the file's title]
        name: Option<String>,
    },
    /// Print a new link that plays a recording for anyone
    Link {
        recording: String,
        /// Such as 2h or never [default: 30d]
        #[arg(long, value_name = "DURATION")]
        expires_in: Option<String>,
    },
    /// End a recording's link
    Unlink { recording: String },
    /// Ask to play a recording that needs approval
    Ask {
        recording: String,
        #[command(flatten)]
        why: Why,
    },
    /// List requests to play
    Requests,
    /// Grant a request to play
    Grant { request: String },
    /// Refuse a request to play
    Refuse { request: String },
    /// Delete recordings
    Rm {
        #[arg(required = true)]
        recordings: Vec<String>,
    },
}

fn row(it: Recording) -> [String; 6] {
    let length = if it.ended_at.is_some() { clock(it.duration_ms) } else { "recording".into() };
    [it.id.to_string(), it.name, it.machine_name.unwrap_or_default(), it.owner_name, length, format::age(it.created_at)]
}

impl Recordings {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls => {
                let header = ["ID", "NAME", "MACHINE", "OWNER", "LENGTH", "AGE"];
                output::list(client.recordings(&<_>::default()).await?, "No recordings.", header, row)?;
            }
            Self::Search { words } => {
                let found = client.recordings(&RecordingQuery { q: Some(words.join(" ")), ..<_>::default() }).await?;
                if output::is_json() {
                    return output::json(&found);
                }
                let rows = found.iter().flat_map(|it| {
                    it.hits.iter().map(|hit| [it.id.to_string(), it.name.clone(), clock(hit.at_ms), hit.line.clone()])
                });
                output::list(rows.collect(), "Nothing was found.", ["ID", "NAME", "AT", "LINE"], |row| row)?;
            }
            Self::Start(on) => {
                let (terminal, reason) = on.find(client).await?;
                output::line(client.start_recording(&terminal, &reason).await?, |it| it.id)?;
            }
            Self::Stop(on) => {
                let (terminal, reason) = on.find(client).await?;
                client.stop_recording(&terminal, &reason).await?;
            }
            Self::Export { recording, format, why } => {
                let version = [Some(2), Some(3), None][format as usize];
                let mut download =
                    client.export_recording(&recording, &why.into(), version.map(|_| CastQuery { version })).await?;
                while let Some(bytes) = download.next().await? {
                    output::export(&bytes)?;
                }
            }
            Self::Import { file, name } => {
                let cast =
                    tokio::fs::File::open(&file).await.with_context(|| format!("cannot read {}", file.display()))?;
                output::line(client.import_recording(&ImportCastQuery { name }, cast).await?, |it| it.id)?;
            }
            Self::Link { recording, expires_in } => {
                let request = CreateRecordingLink { expires_in: expires_in.map(Lifetime::Text) };
                output::line(client.link_recording(&recording, &request).await?, |it| it.url)?;
            }
            Self::Unlink { recording } => client.unlink_recording(&recording).await?,
            Self::Ask { recording, why } => {
                output::line(client.ask_approval(&recording, &why.into()).await?, |it| it.id)?
            }
            Self::Requests => {
                let row = |it: Approval| {
                    [it.id.to_string(), it.recording_name, it.user_name, format::name_of(it.state), it.reason]
                };
                output::list(
                    client.approvals(&<_>::default()).await?,
                    "No requests.",
                    ["ID", "RECORDING", "BY", "STATE", "REASON"],
                    row,
                )?;
            }
            Self::Grant { request } => {
                output::done(client.decide_approval(&request, &DecideApproval { is_granted: true }).await?)?
            }
            Self::Refuse { request } => {
                output::done(client.decide_approval(&request, &DecideApproval { is_granted: false }).await?)?
            }
            Self::Rm { recordings } => for_each(&recordings, async |id| client.delete_recording(id).await).await?,
        }
        Ok(())
    }
}
