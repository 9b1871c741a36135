use std::io::{self, Write};
use std::time::Duration;

use anyhow::Context;
use berth_protocol::api::{CreateMachine, Machine};
use berth_protocol::{Cpu, Memory, Time};

use crate::console;
use crate::saved_login::Remote;

/// From the largest down.
const TIME_UNITS: [(&str, u64); 4] = [("d", 86400), ("h", 3600), ("m", 60), ("s", 1)];

#[derive(clap::Args)]
pub struct List {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
pub struct Create {
    /// Made up if left out
    #[arg(long)]
    name: Option<String>,
    /// [default: host]
    #[arg(long)]
    image: Option<String>,
    /// Cores, such as 2 or 500m
    #[arg(long)]
    cpu: Option<Cpu>,
    /// Such as 512Mi or 2G
    #[arg(long)]
    memory: Option<Memory>,
    /// Delete it after this long, such as 90s, 30m or 7d
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    ttl: Option<u64>,
    /// Print the machine as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
pub struct Remove {
    /// Names or ids
    #[arg(required = true)]
    machines: Vec<String>,
    #[command(flatten)]
    remote: Remote,
}

/// Reads a number of seconds, or a number with one unit.
pub fn seconds(text: &str) -> Result<u64, &'static str> {
    let text = text.trim();
    let with_unit = TIME_UNITS.iter().find_map(|(unit, size)| Some((text.strip_suffix(unit)?, *size)));
    let (number, size) = with_unit.unwrap_or((text, 1));
    number
        .trim()
        .parse::<u64>()
        .ok()
        .and_then(|number| number.checked_mul(size))
        .ok_or("write it like 90s, 30m, 2h or 7d")
}

fn roughly(duration: Duration) -> String {
    let (unit, size) = TIME_UNITS.into_iter().find(|(_, size)| duration.as_secs() >= *size).unwrap_or(("s", 1));
    format!("{}{unit}", duration.as_secs() / size)
}

fn print_json(value: &impl serde::Serialize) -> anyhow::Result<()> {
    Ok(writeln!(io::stdout(), "{}", serde_json::to_string_pretty(value)?)?)
}

impl List {
    pub async fn run(self) -> anyhow::Result<()> {
        let machines = self.remote.client()?.machines().await?;
        if self.json {
            return print_json(&machines);
        }
        if machines.is_empty() {
            eprintln!("No machines yet. `berth create` makes one.");
            return Ok(());
        }
        let now = Time::now();
        let row = |machine: Machine| {
            [
                machine.name,
                format!("{:?}", machine.state).to_lowercase(),
                machine.image,
                machine.cpu.to_string(),
                machine.memory.to_string(),
                roughly(now.since(machine.created_at)),
                machine.expires_at.map_or("never".into(), |end| format!("in {}", roughly(end.since(now)))),
                machine.id.to_string(),
            ]
        };
        let header = ["NAME", "STATE", "IMAGE", "CPU", "MEMORY", "AGE", "EXPIRES", "ID"];
        Ok(console::table(header, machines.into_iter().map(row).collect())?)
    }
}

impl Create {
    pub async fn run(self) -> anyhow::Result<()> {
        let Self { name, image, cpu, memory, ttl, .. } = self;
        let request = CreateMachine { name, image, cpu, memory, ttl_seconds: ttl, ..Default::default() };
        let machine = self.remote.client()?.create_machine(&request).await?;
        if self.json {
            print_json(&machine)
        } else {
            Ok(writeln!(io::stdout(), "{}", console::printable(&machine.name))?)
        }
    }
}

impl Remove {
    /// One that fails does not spare the rest.
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        let mut failures = Vec::new();
        for machine in self.machines {
            failures
                .extend(client.delete_machine(&machine).await.context(machine).err().map(|error| format!("{error:#}")));
        }
        anyhow::ensure!(failures.is_empty(), "{}", failures.join("\n"));
        Ok(())
    }
}
