//! Following what happens on a server.

use std::time::Duration;

use berth_protocol::api::{AddEvent, Event, EventQuery};
use futures_util::TryStreamExt;
use futures_util::future::OptionFuture;

use crate::console::print_line;
use crate::output;
use crate::remote::Remote;

const RETRY: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(after_help = "It runs until it is stopped, and goes on after its last event when a lost link is back. \
    With --json, each event is one line.")]
pub struct Follow {
    /// Only this machine's
    machine: Option<String>,
    /// Such as machine.created,terminal.*
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<String>,
    /// Only what this user did, and what happened to what is theirs
    #[arg(long)]
    user: Option<String>,
    /// Only what happened to this group and its machines
    #[arg(long)]
    group: Option<String>,
    /// Start after the event with this number [default: now]
    #[arg(long, value_name = "NUMBER")]
    after: Option<u64>,
    #[command(flatten)]
    remote: Remote,
}

fn print(event: Event) -> anyhow::Result<()> {
    if output::is_json() {
        return Ok(print_line(&output::escaped(&serde_json::to_string(&event)?))?);
    }
    let Event { id, time, kind, data, object_id, actor_name, .. } = &event;
    let (object, actor) = (data["name"].as_str().unwrap_or(object_id.as_str()), actor_name.as_deref().unwrap_or(""));
    Ok(print_line(format!("{id}  {time}  {kind:20}  {object}  {actor}").replace('\n', " ").trim_end())?)
}

impl Follow {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        // The name may be gone, or another's, by the time the link has to be made again.
        let machine = OptionFuture::from(self.machine.as_ref().map(|name| client.machine(name))).await.transpose()?;
        let (machine, kind) = (machine.map(|it| it.id.to_string()), self.kind);
        let mut query = EventQuery { after: self.after, kind, machine, user: self.user, group: self.group };
        let (mut last_id, mut events) = client.follow_events(&query).await?;
        output::note("Waiting for events.");
        loop {
            while let Ok(Some(event)) = events.try_next().await {
                last_id = event.id;
                print(event)?;
            }
            output::note("berth: the link was lost; reconnecting");
            query.after = Some(last_id);
            (last_id, events) = loop {
                tokio::time::sleep(RETRY).await;
                match client.follow_events(&query).await {
                    Err(error) if error.is_transient() => {}
                    events => break events?,
                }
            };
        }
    }
}

#[derive(clap::Args)]
pub struct Emit {
    machine: String,
    /// Such as build.passed. It gets `custom.` in front
    #[arg(value_name = "TYPE")]
    kind: String,
    #[arg(value_name = "NAME=VALUE", value_parser = super::variable)]
    data: Vec<(String, String)>,
    #[command(flatten)]
    remote: Remote,
}

impl Emit {
    pub async fn run(self) -> anyhow::Result<()> {
        let event = AddEvent { kind: self.kind, data: self.data.into_iter().collect() };
        Ok(self.remote.client()?.add_event(&self.machine, &event).await?)
    }
}
