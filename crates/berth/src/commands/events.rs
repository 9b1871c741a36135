//! Following what happens on a server.

use std::time::Duration;

use berth_protocol::api::{Event, EventQuery};
use futures_util::TryStreamExt;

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
    /// Such as machine.created or terminal.*
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<String>,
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
        let (client, mut query) = (self.remote.client()?, EventQuery { after: self.after, ..<_>::default() });
        let machine = match &self.machine {
            Some(name) => Some(client.machine(name).await?.id),
            None => None,
        };
        let is_of_kind = |kind: &str, event: &Event| {
            kind.strip_suffix('*').map_or(event.kind == kind, |start| event.kind.starts_with(start))
        };
        let mut events = client.follow_events(&query).await?;
        output::note("Waiting for events.");
        loop {
            while let Ok(Some(event)) = events.try_next().await {
                query.after = Some(event.id);
                if self.kind.as_ref().is_none_or(|kind| is_of_kind(kind, &event))
                    && (machine.is_none() || event.machine_id == machine)
                {
                    print(event)?;
                }
            }
            output::note("berth: the link was lost; reconnecting");
            events = loop {
                tokio::time::sleep(RETRY).await;
                match client.follow_events(&query).await {
                    Err(error) if error.is_transient() => {}
                    events => break events?,
                }
            };
        }
    }
}
