//! Sending events to other servers.

use berth_client::Client;
use berth_protocol::api::{
    CreateWebhook, Delivery, EventFilter, PageQuery, Secret, UpdateWebhook, Webhook, WebhookFormat, WebhookQuery,
};

use super::{find, for_each, variable};
use crate::format::{age, name_of, named, until};
use crate::output;

#[derive(clap::Subcommand)]
pub enum Webhooks {
    /// List webhooks
    Ls {
        /// Everyone's
        #[arg(long)]
        all: bool,
    },
    /// List the types of events
    Types,
    /// Make a webhook, and print its secret
    Create {
        address: String,
        /// Such as machine.created, machine.* or *
        #[arg(required = true, value_name = "TYPE")]
        events: Vec<String>,
        #[command(flatten)]
        options: Options,
    },
    /// Change a webhook
    Set {
        webhook: String,
        #[arg(long, value_name = "URL")]
        address: Option<String>,
        #[arg(long, value_name = "TYPE", value_delimiter = ',')]
        events: Option<Vec<String>>,
        #[command(flatten)]
        options: Options,
    },
    /// Switch a webhook on
    Enable { webhook: String },
    /// Switch a webhook off
    Disable { webhook: String },
    /// Give a webhook a new secret, and print it
    Rotate { webhook: String },
    /// Send a test event, and fail if it does not arrive
    Test { webhook: String },
    /// List the latest deliveries
    Log { webhook: String },
    /// Send a delivery's event again, and fail if it does not arrive
    Redeliver { webhook: String, delivery: String },
    /// Delete webhooks
    Rm {
        #[arg(required = true)]
        webhooks: Vec<String>,
    },
}

#[derive(clap::Args)]
pub struct Options {
    #[arg(long)]
    name: Option<String>,
    /// json, slack, teams, discord or pagerduty
    #[arg(long, value_parser = named::<WebhookFormat>)]
    format: Option<WebhookFormat>,
    /// May be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = variable)]
    header: Option<Vec<(String, String)>>,
    /// PagerDuty's integration key
    #[arg(long, value_name = "KEY")]
    routing_key: Option<String>,
    /// Only this machine's events. This and the next two are replaced together
    #[arg(long)]
    machine: Option<String>,
    /// Only this user's
    #[arg(long)]
    user: Option<String>,
    /// Only this group's
    #[arg(long)]
    group: Option<String>,
}

impl From<Options> for UpdateWebhook {
    fn from(Options { name, format, header, routing_key, machine, user, group }: Options) -> Self {
        let has_filter = machine.is_some() || user.is_some() || group.is_some();
        Self {
            name,
            format,
            filter: has_filter.then_some(EventFilter { machine, user, group }),
            headers: header.map(|pairs| pairs.into_iter().map(|(name, value)| (name, Secret(value))).collect()),
            routing_key: routing_key.map(Secret),
            ..Self::default()
        }
    }
}

fn print_secret(webhook: Webhook) -> anyhow::Result<()> {
    output::note(&format!("The secret of {}, which is not shown again:", webhook.id));
    output::line(webhook, |it| it.secret.unwrap_or_default().0)
}

fn must_arrive(delivery: Delivery) -> anyhow::Result<()> {
    output::done(&delivery)?;
    delivery.fault.map_or(Ok(()), |fault| Err(anyhow::anyhow!(fault)))
}

impl Webhooks {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        // A colleague's goes by its id.
        let id = async |name: &str| {
            let own = find(client.webhooks(&<_>::default()).await?, name, |it| (&it.id, &it.name))?;
            anyhow::Ok(own.map_or(name.into(), |it| it.id.to_string()))
        };
        let change = async |name: &str, change| output::done(client.update_webhook(&id(name).await?, &change).await?);
        let switch = |is_on| UpdateWebhook { is_enabled: Some(is_on), ..<_>::default() };
        match self {
            Self::Ls { all } => {
                let (header, all) = (["NAME", "URL", "EVENTS", "STATE", "LAST SUCCESS", "ID"], all.then_some(true));
                output::list(
                    client.webhooks(&WebhookQuery { all }).await?,
                    "No webhooks yet. `berth webhook create` makes one.",
                    header,
                    |it| {
                        let state = if it.is_enabled { it.fault.unwrap_or("on".into()) } else { "off".into() };
                        [it.name, it.url, it.events.join(","), state, until(it.succeeded_at), it.id.to_string()]
                    },
                )
            }
            Self::Types => output::list(client.event_types().await?, "", ["RESOURCE", "MEANING", "VERBS"], |it| {
                let verbs = Vec::from_iter(it.types.iter().filter_map(|kind| Some(kind.split_once('.')?.1))).join(" ");
                [it.resource, it.description, verbs]
            }),
            Self::Create { address, events, options } => {
                let UpdateWebhook { name, format, filter, headers, routing_key, .. } = options.into();
                print_secret(
                    client
                        .create_webhook(&CreateWebhook {
                            url: address,
                            events,
                            name,
                            format,
                            filter,
                            headers,
                            routing_key,
                        })
                        .await?,
                )
            }
            Self::Set { webhook, address, events, options } => {
                change(&webhook, UpdateWebhook { url: address, events, ..options.into() }).await
            }
            Self::Enable { webhook } => change(&webhook, switch(true)).await,
            Self::Disable { webhook } => change(&webhook, switch(false)).await,
            Self::Rotate { webhook } => print_secret(client.rotate_webhook_secret(&id(&webhook).await?).await?),
            Self::Test { webhook } => must_arrive(client.test_webhook(&id(&webhook).await?).await?),
            Self::Redeliver { webhook, delivery } => {
                must_arrive(client.redeliver(&id(&webhook).await?, &delivery).await?)
            }
            Self::Log { webhook } => {
                let deliveries = client.deliveries(&id(&webhook).await?, &PageQuery::default()).await?.items;
                output::list(
                    deliveries,
                    "Nothing has been sent yet.",
                    ["AGE", "EVENT", "STATE", "ATTEMPTS", "FAULT", "ID"],
                    |it| {
                        [
                            age(it.created_at),
                            it.event_type,
                            name_of(it.state),
                            it.attempts.to_string(),
                            it.fault.unwrap_or_default(),
                            it.id.to_string(),
                        ]
                    },
                )
            }
            Self::Rm { webhooks } => {
                for_each(&webhooks, async |name| anyhow::Ok(client.delete_webhook(&id(name).await?).await?)).await
            }
        }
    }
}
