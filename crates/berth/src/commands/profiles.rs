use berth_client::Client;
use berth_protocol::api::{Profile, ProfileFields};
use berth_protocol::{Cpu, Memory};

use super::{find, set};
use crate::format::seconds;

#[derive(clap::Args)]
#[command(after_help = "What is left out stays as it is. A new profile starts with the server's default size.")]
pub struct SaveProfile {
    name: String,
    #[arg(long)]
    cpu: Option<Cpu>,
    #[arg(long)]
    memory: Option<Memory>,
    #[arg(long)]
    disk: Option<Memory>,
    /// The longest lifetime, or never
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    max_ttl: Option<u64>,
    /// How many of them one user may run
    #[arg(long, value_name = "COUNT")]
    max_running: Option<u64>,
    /// Who may use it; with none, all
    #[arg(long, value_delimiter = ',', num_args = 0..)]
    groups: Option<Vec<String>>,
}

impl SaveProfile {
    pub async fn save(self, client: &Client) -> anyhow::Result<Profile> {
        let (old, system) =
            (find(client.profiles().await?.items, &self.name, |it| (&it.id, &it.fields.name))?, client.system().await?);
        let mut fields = old.clone().map(|old| old.fields).unwrap_or(ProfileFields {
            name: self.name,
            cpu: system.default_cpu,
            memory: system.default_memory,
            disk: system.default_disk,
            max_ttl_seconds: None,
            max_running_machines: None,
            allowed_groups: Vec::new(),
        });
        set(&mut fields.cpu, self.cpu);
        set(&mut fields.memory, self.memory);
        set(&mut fields.disk, self.disk);
        set(&mut fields.max_ttl_seconds, self.max_ttl.map(|seconds| Some(seconds).filter(|seconds| *seconds > 0)));
        set(&mut fields.max_running_machines, self.max_running.map(Some));
        set(&mut fields.allowed_groups, self.groups);
        Ok(match old {
            Some(old) => client.replace_profile(old.id.as_str(), &fields).await?,
            None => client.create_profile(&fields).await?,
        })
    }
}
