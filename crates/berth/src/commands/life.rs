//! The commands that change a machine's state or lifetime.

use berth_client::Client;
use berth_protocol::api::ForkMachine;

use crate::format::{seconds, until};
use crate::output;
use crate::remote::Remote;

#[derive(clap::Args)]
pub struct Machines {
    /// Names or ids
    #[arg(required = true)]
    machines: Vec<String>,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
pub struct Fork {
    /// A name or id
    machine: String,
    /// Made up if left out
    #[arg(long)]
    name: Option<String>,
    /// Delete it after this long [default: when the original ends]
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    ttl: Option<u64>,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
pub struct Extend {
    /// A name or id
    machine: String,
    /// Such as 30m or 7d
    #[arg(value_parser = seconds)]
    duration: u64,
    #[command(flatten)]
    remote: Remote,
}

impl Machines {
    pub async fn each<T: serde::Serialize>(
        self,
        act: impl AsyncFn(&Client, &str) -> berth_client::Result<T>,
    ) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        super::for_each(&self.machines, async |machine| act(&client, machine).await).await
    }
}

impl Fork {
    pub async fn run(self) -> anyhow::Result<()> {
        let request = ForkMachine { name: self.name, ttl_seconds: self.ttl };
        output::line(self.remote.client()?.fork(&self.machine, &request).await?, |it| it.name)
    }
}

impl Extend {
    pub async fn run(self) -> anyhow::Result<()> {
        let machine = self.remote.client()?.extend(&self.machine, self.duration).await?;
        output::line(machine, |it| format!("{} ends {}.", it.name, until(it.expires_at)))
    }
}
