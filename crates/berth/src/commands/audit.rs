//! The audit log.

use anyhow::bail;
use berth_client::Client;
use berth_protocol::Time;
use berth_protocol::api::{AuditQuery, Event, ExportFormat, Outcome, PageQuery, VerifyAudit};
use futures_util::TryStreamExt;

use crate::format::{moment, name_of, named};
use crate::output;

#[derive(clap::Args)]
pub struct Filter {
    /// An email address or id
    #[arg(long)]
    actor: Option<String>,
    /// Such as machine.created or login.*
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<String>,
    #[arg(long, value_name = "ID")]
    object: Option<String>,
    /// A name or id; of a deleted one, the id
    #[arg(long)]
    machine: Option<String>,
    /// What this user did, and what was done to them
    #[arg(long)]
    user: Option<String>,
    #[arg(long)]
    address: Option<String>,
    /// A whole User-Agent
    #[arg(long)]
    client: Option<String>,
    /// ok or refused
    #[arg(long, value_parser = named::<Outcome>)]
    result: Option<Outcome>,
    /// A time, or how long ago, such as 2h
    #[arg(long, value_parser = moment)]
    since: Option<Time>,
    #[arg(long, value_parser = moment)]
    until: Option<Time>,
    /// Of every organization
    #[arg(long)]
    all_organizations: bool,
}

#[derive(clap::Subcommand)]
pub enum Audit {
    /// List the newest events
    Ls {
        #[command(flatten)]
        filter: Filter,
        #[arg(long, default_value_t = 50, value_name = "COUNT")]
        limit: u32,
    },
    /// Print all events that match
    Export {
        #[command(flatten)]
        filter: Filter,
        /// csv or json
        #[arg(long, default_value = "csv", value_parser = named::<ExportFormat>)]
        format: ExportFormat,
    },
    /// Check the hash chain, and print its head
    Verify {
        /// A head that an earlier check printed; it shows whether the chain was rewritten since
        #[arg(long, value_name = "HEAD")]
        checkpoint: Option<String>,
    },
}

impl From<Filter> for AuditQuery {
    fn from(filter: Filter) -> Self {
        let Filter { actor, kind, object, machine, user, address, client, result, since, until, all_organizations } =
            filter;
        Self {
            actor,
            kind,
            object_id: object,
            machine_id: machine,
            user,
            address,
            client,
            result,
            since,
            until,
            all: Some(all_organizations),
        }
    }
}

impl Audit {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { filter, limit } => {
                let events =
                    client.events(&filter.into(), &PageQuery { cursor: None, limit: Some(limit) }).await?.items;
                output::list(
                    events,
                    "No events match.",
                    ["TIME", "TYPE", "RESULT", "ACTOR", "OBJECT", "ADDRESS"],
                    |event: Event| {
                        let (actor, address) =
                            (event.actor_name.unwrap_or_default(), event.address.unwrap_or_default());
                        [
                            event.time.to_string(),
                            event.kind,
                            name_of(event.result),
                            actor,
                            event.object_id.to_string(),
                            address,
                        ]
                    },
                )
            }
            Self::Export { filter, format } => {
                let format = if output::is_json() { ExportFormat::Json } else { format };
                let mut text = std::pin::pin!(client.export_events(&filter.into(), format).await?);
                while let Some(bytes) = text.try_next().await? {
                    output::export(&bytes)?;
                }
                Ok(())
            }
            Self::Verify { checkpoint } => {
                let check = client.verify_audit(&VerifyAudit { checkpoint }).await?;
                if let Some(fault) = &check.fault {
                    output::done(&check)?;
                    bail!("the chain is broken. {fault}");
                }
                eprintln!("The chain of {} events is whole. Keep its head elsewhere, for --checkpoint:", check.events);
                output::line(check, |it| it.head)
            }
        }
    }
}
