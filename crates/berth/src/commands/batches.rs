//! One action on many things.

use anyhow::ensure;
use berth_client::Client;
use berth_protocol::api::{
    Batch, BatchAction, BatchFilter, BatchItem, CommandQuery, CreateBatch, CreateMachine, MachineState, RunState,
};
use berth_protocol::{Cpu, Fault, Memory};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::json;

use super::templates::Parameters;
use super::{for_each, variable};
use crate::console::print_line;
use crate::format::{age, name_of, named, seconds};
use crate::output;

#[derive(clap::Subcommand)]
pub enum Batches {
    /// Do one action to many things, and exit with 1 unless all succeed
    Run(Box<NewBatch>),
    /// List your batches
    Ls,
    /// Show how each item of a batch stands
    Show {
        id: String,
        /// Wait for its end, and exit with 1 unless all succeed
        #[arg(long)]
        wait: bool,
    },
    /// Cancel the items that have not begun
    Cancel {
        #[arg(required = true)]
        ids: Vec<String>,
    },
}

#[derive(clap::Args)]
#[command(after_help = "It runs on the server, and goes on after Ctrl-C. For example:\n\n  \
    berth batch run create --group class --template python --label course=intro\n  \
    berth batch run exec --with-label course=intro -- python --version")]
pub struct NewBatch {
    /// stop, sleep, wake, delete, relabel, resize, snapshot, exec, create, delete-snapshots, install-templates or
    /// delete-templates
    #[arg(value_parser = |text: &str| named::<BatchAction>(&text.replace('-', "_")))]
    action: BatchAction,
    /// Names or ids, in place of a filter
    #[arg(value_name = "TARGET")]
    machines: Vec<String>,
    /// For exec: the program and its arguments
    #[arg(last = true)]
    command: Vec<String>,
    /// For exec [default: 10m]
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    timeout: Option<u64>,
    /// For relabel and create; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = variable)]
    label: Vec<(String, String)>,
    /// For relabel: a label to take away; may be repeated
    #[arg(long, value_name = "NAME")]
    unset: Vec<String>,
    /// For resize and create
    #[arg(long)]
    cpu: Option<Cpu>,
    /// For resize and create
    #[arg(long)]
    memory: Option<Memory>,
    /// For resize and create
    #[arg(long)]
    disk: Option<Memory>,
    /// List what it would act on, and start nothing
    #[arg(long)]
    dry_run: bool,
    /// Print its id, and do not wait
    #[arg(long)]
    detach: bool,
    #[command(flatten, next_help_heading = "For create")]
    each: ForEachMember,
    #[command(flatten, next_help_heading = "Filter")]
    filter: Filter,
}

#[derive(clap::Args)]
struct ForEachMember {
    /// Each of its members gets a sandbox
    #[arg(long)]
    group: Option<String>,
    #[arg(long, value_name = "NAME[@VERSION]")]
    template: Option<String>,
    #[command(flatten)]
    parameters: Parameters,
    #[arg(long)]
    image: Option<String>,
    /// A named size; see `berth quota profiles`
    #[arg(long)]
    profile: Option<String>,
    /// Delete them this long from now
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    ttl: Option<u64>,
}

#[derive(clap::Args)]
struct Filter {
    /// A part of the name
    #[arg(long, value_name = "TEXT", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    with_name: Option<String>,
    /// A member, or me
    #[arg(long, value_name = "WHO")]
    with_owner: Option<String>,
    #[arg(long, value_name = "NAME=VALUE")]
    with_label: Option<String>,
    /// Such as running or stopped
    #[arg(long, value_name = "STATE", value_parser = named::<MachineState>)]
    with_state: Option<MachineState>,
    #[arg(long, value_name = "TEMPLATE")]
    with_template: Option<String>,
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    older_than: Option<u64>,
    /// All that you can see
    #[arg(long)]
    everything: bool,
}

fn has_fields(object: &impl serde::Serialize) -> bool {
    json!(object).as_object().into_iter().flatten().any(|(_, value)| !value.is_null())
}

fn unless_empty<T>(items: Vec<T>) -> Option<Vec<T>> {
    Some(items).filter(|items| !items.is_empty())
}

impl Filter {
    /// An empty filter chooses all, so it must be asked for.
    fn read(self) -> Option<BatchFilter> {
        let filter = BatchFilter {
            name: self.with_name,
            owner: self.with_owner,
            older_than_seconds: self.older_than,
            label: self.with_label,
            state: self.with_state,
            template: self.with_template,
        };
        Some(filter).filter(|filter| self.everything || has_fields(filter))
    }
}

impl NewBatch {
    /// The server refuses what does not go with the action.
    fn request(self) -> Result<CreateBatch, Fault> {
        let ForEachMember { group, template, parameters, image, profile, ttl } = self.each;
        let (parameters, ttl_seconds) = (parameters.given(), ttl.filter(|seconds| *seconds > 0));
        let mut machine = CreateMachine { template, parameters, image, profile, ttl_seconds, ..<_>::default() };
        let mut request = CreateBatch {
            action: self.action,
            ids: unless_empty(self.machines),
            filter: self.filter.read(),
            remove_labels: unless_empty(self.unset),
            command: unless_empty(self.command),
            timeout_seconds: self.timeout,
            group,
            ..<_>::default()
        };
        let shared = (unless_empty(self.label).map(FromIterator::from_iter), self.cpu, self.memory, self.disk);
        if self.action == BatchAction::Create {
            (machine.labels, machine.cpu, machine.memory, machine.disk) = shared;
        } else if request.ids.is_some() == request.filter.is_some() {
            return Err(Fault::invalid("Give either names, or a filter such as --with-label or --everything."));
        } else {
            (request.labels, request.cpu, request.memory, request.disk) = shared;
        }
        Ok(CreateBatch { machine: Some(machine).filter(has_fields), ..request })
    }

    async fn run(self, client: &Client) -> anyhow::Result<()> {
        let (is_dry_run, is_detached, request) = (self.dry_run, self.detach, self.request()?);
        if is_dry_run {
            let items = client.preview_batch(&request).await?.items;
            return output::list(items, "Nothing matches.", ["NAME", "ID"], |it| [it.name, it.target]);
        }
        let batch = client.create_batch(&request).await?;
        if is_detached { output::line(batch, |it| it.id) } else { follow(client, batch).await }
    }
}

/// With a bar on a terminal.
async fn follow(client: &Client, mut batch: Batch) -> anyhow::Result<()> {
    let style = ProgressStyle::with_template("{prefix} {wide_bar} {pos} of {len}, {msg} failed")?;
    let bar = ProgressBar::new(batch.total).with_style(style).with_finish(ProgressFinish::AndClear);
    bar.set_prefix(batch.id.to_string());
    while batch.ended_at.is_none() {
        bar.set_message(batch.failed.to_string());
        bar.set_position(batch.succeeded + batch.failed + batch.cancelled);
        batch = client.batch(batch.id.as_str(), &CommandQuery { wait_seconds: Some(1) }).await?;
    }
    drop(bar);
    print(client, &batch).await?;
    let Batch { state, total, failed, cancelled, .. } = batch;
    ensure!(state == RunState::Succeeded, "of {total} items, {failed} failed and {cancelled} were cancelled");
    Ok(())
}

async fn print(client: &Client, batch: &Batch) -> anyhow::Result<()> {
    let items = client.batch_items(batch.id.as_str(), &<_>::default()).await?;
    if output::is_json() {
        return output::json(&json!({ "batch": batch, "items": items }));
    }
    for BatchItem { name, output, .. } in &items {
        output.iter().flat_map(|text| text.lines()).try_for_each(|line| print_line(&format!("{name} | {line}")))?;
    }
    output::list(items, "Nothing matches.", ["NAME", "STATE", "DETAIL"], |it| {
        [it.name, name_of(it.state), it.detail.or(it.made_id.map(|id| id.to_string())).unwrap_or_default()]
    })
}

impl Batches {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Run(new) => new.run(client).await,
            Self::Ls => {
                let header = ["ID", "ACTION", "STATE", "SUCCEEDED", "FAILED", "AGE"];
                output::list(client.batches().await?, "No batches yet. `berth batch run` starts one.", header, |it| {
                    let (done, failed) = (format!("{} of {}", it.succeeded, it.total), it.failed.to_string());
                    [it.id.to_string(), name_of(it.action), name_of(it.state), done, failed, age(it.created_at)]
                })
            }
            Self::Show { id, wait } => {
                let batch = client.batch(&id, &<_>::default()).await?;
                if wait { follow(client, batch).await } else { print(client, &batch).await }
            }
            Self::Cancel { ids } => for_each(&ids, async |id| client.cancel_batch(id).await).await,
        }
    }
}
