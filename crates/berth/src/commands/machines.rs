use berth_protocol::api::{Machine, MachineQuery, Network};
use serde_json::json;

use crate::remote::Remote;
use crate::{format, output};

#[derive(clap::Args)]
pub struct List {
    /// Only the machines with this label
    #[arg(long, value_name = "NAME=VALUE")]
    with_label: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
pub struct Status {
    /// A name or id
    machine: String,
    #[command(flatten)]
    remote: Remote,
}

impl List {
    pub async fn run(self) -> anyhow::Result<()> {
        let machines = self.remote.client()?.machines(&MachineQuery { label: self.with_label, kind: None }).await?;
        output::list(machines, "No machines yet. `berth create` makes one.", HEADER, |machine| row(&machine))
    }
}

pub const HEADER: [&str; 8] = ["NAME", "STATE", "IMAGE", "CPU", "MEMORY", "AGE", "EXPIRES", "ID"];

pub fn row(machine: &Machine) -> [String; 8] {
    let Machine { name, state, image, cpu, memory, created_at, expires_at, id, .. } = machine;
    let image = if image.is_empty() { "(a host)" } else { image }.into();
    let (age, end) = (format::age(*created_at), format::until(*expires_at));
    [name.clone(), state.to_string(), image, cpu.to_string(), memory.to_string(), age, end, id.to_string()]
}

pub fn reach(network: &Network) -> String {
    match network {
        Network::Allow(entries) => entries.join(", "),
        mode => format::name_of(mode),
    }
}

impl Status {
    pub async fn run(self) -> anyhow::Result<()> {
        let (client, name) = (self.remote.client()?, &self.machine);
        let (machine, activity, usage) =
            tokio::try_join!(client.machine(name), client.activity(name), client.usage(name))?;
        if output::is_json() {
            return output::json(&json!({ "machine": machine, "activity": activity, "usage": usage }));
        }
        let sample = usage.samples.last();
        let of = |used: Option<String>, limit: String| format!("{} of {limit}", used.unwrap_or("?".into()));
        let with_note =
            |text: String, note: &Option<String>| note.iter().fold(text, |text, note| format!("{text}. {note}"));
        let rows = [
            ("state", with_note(machine.state.to_string(), &machine.reason)),
            ("image", machine.image.clone()),
            (
                "cpu",
                of(sample.and_then(|sample| sample.cpu).map(|cores| format!("{cores:.2}")), machine.cpu.to_string()),
            ),
            (
                "memory",
                of(sample.and_then(|sample| sample.memory_bytes).map(format::bytes), machine.memory.to_string()),
            ),
            ("disk", of(sample.and_then(|sample| sample.disk_bytes).map(format::bytes), machine.disk.to_string())),
            (
                "processes",
                of(
                    sample.and_then(|sample| Some(sample.processes?.to_string())),
                    machine.options.processes.to_string(),
                ),
            ),
            ("killed for memory", usage.memory_kills.to_string()),
            ("network", with_note(reach(&machine.options.network), &machine.network_fault)),
            ("sleeps", format::until(activity.sleeps_at)),
            ("expires", format::until(machine.expires_at)),
        ];
        let viewers =
            activity.viewers.into_iter().map(|viewer| ("viewer", format!("{} {}", viewer.address, viewer.client)));
        let template = machine
            .options
            .template
            .iter()
            .map(|it| ("template", format!("{}@{}, set-up {}", it.name, it.version, format::name_of(it.setup))));
        let rows = rows.into_iter().chain(template).chain(viewers).map(|(name, value)| [name.into(), value]);
        output::table([&machine.name, machine.id.as_str()], rows.collect())
    }
}
