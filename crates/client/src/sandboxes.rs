//! The calls for a sandbox's life, and for what it starts from and keeps. Each returns once it is done.

use berth_protocol::Id;
use berth_protocol::api::{
    Command, CommandQuery, CommandReport, CreateSnapshot, ExecRequest, ExtendMachine, ForkMachine, Image, ImportQuery,
    Machine, MachineActivity, Page, PullImage, PutSecret, RestoreSnapshot, Secret, SignalRequest, SnapshotFilter,
    StoredSecret, UpdateMachine, Usage, Volume,
};
use reqwest::Method;

use crate::{Client, Result};

impl Client {
    pub async fn update_machine(&self, machine: &str, request: &UpdateMachine) -> Result<Machine> {
        self.json(self.route(Method::PATCH, &["machines", machine]).json(request)).await
    }

    pub async fn start(&self, machine: &str) -> Result<Machine> {
        self.json(self.route(Method::POST, &["machines", machine, "start"])).await
    }

    pub async fn stop(&self, machine: &str) -> Result<Machine> {
        self.json(self.route(Method::POST, &["machines", machine, "stop"])).await
    }

    pub async fn restart(&self, machine: &str) -> Result<Machine> {
        self.json(self.route(Method::POST, &["machines", machine, "restart"])).await
    }

    pub async fn pause(&self, machine: &str) -> Result<Machine> {
        self.json(self.route(Method::POST, &["machines", machine, "pause"])).await
    }

    pub async fn resume(&self, machine: &str) -> Result<Machine> {
        self.json(self.route(Method::POST, &["machines", machine, "resume"])).await
    }

    pub async fn fork(&self, machine: &str, request: &ForkMachine) -> Result<Machine> {
        self.json(self.route(Method::POST, &["machines", machine, "fork"]).json(request)).await
    }

    pub async fn restore(&self, machine: &str, snapshot: &str) -> Result<Machine> {
        self.json(
            self.route(Method::POST, &["machines", machine, "restore"])
                .json(&RestoreSnapshot { snapshot: snapshot.into() }),
        )
        .await
    }

    pub async fn extend(&self, machine: &str, seconds: u64) -> Result<Machine> {
        self.json(self.route(Method::POST, &["machines", machine, "extend"]).json(&ExtendMachine { seconds })).await
    }

    pub async fn activity(&self, machine: &str) -> Result<MachineActivity> {
        self.json(self.route(Method::GET, &["machines", machine, "activity"])).await
    }

    pub async fn keep_alive(&self, machine: &str) -> Result<MachineActivity> {
        self.json(self.route(Method::POST, &["machines", machine, "keep-alive"])).await
    }

    pub async fn usage(&self, machine: &str) -> Result<Usage> {
        self.json(self.route(Method::GET, &["machines", machine, "usage"])).await
    }

    /// Returns once it has started.
    pub async fn start_command(&self, machine: &str, request: &ExecRequest) -> Result<Command> {
        self.json(self.route(Method::POST, &["machines", machine, "commands"]).json(request)).await
    }

    pub async fn commands(&self, machine: &str) -> Result<Vec<Command>> {
        Ok(self.json::<Page<_>>(self.route(Method::GET, &["machines", machine, "commands"])).await?.items)
    }

    pub async fn command(&self, machine: &str, command: &str, query: &CommandQuery) -> Result<CommandReport> {
        self.json(self.route(Method::GET, &["machines", machine, "commands", command]).query(query)).await
    }

    pub async fn signal_command(&self, machine: &str, command: &str, number: i32) -> Result<()> {
        self.send(
            self.route(Method::POST, &["machines", machine, "commands", command, "signal"])
                .json(&SignalRequest { number }),
        )
        .await
        .map(drop)
    }

    pub async fn delete_command(&self, machine: &str, command: &str) -> Result<()> {
        self.send(self.route(Method::DELETE, &["machines", machine, "commands", command])).await.map(drop)
    }

    pub async fn images(&self) -> Result<Vec<Image>> {
        self.all_pages(&["images"], &()).await
    }

    pub async fn image(&self, image: &Id) -> Result<Image> {
        self.json(self.route(Method::GET, &["images", image.as_str()])).await
    }

    /// Returns once it has begun.
    pub async fn pull_image(&self, request: &PullImage) -> Result<Image> {
        self.json(self.route(Method::POST, &["images"]).json(request)).await
    }

    pub async fn import_image(&self, query: &ImportQuery, archive: impl Into<reqwest::Body>) -> Result<Image> {
        self.json(self.route(Method::POST, &["images", "import"]).query(query).body(archive)).await
    }

    pub async fn delete_image(&self, image: &str) -> Result<()> {
        self.send(self.route(Method::DELETE, &["images", image])).await.map(drop)
    }

    pub async fn prune_images(&self) -> Result<Vec<Image>> {
        Ok(self.json::<Page<_>>(self.route(Method::POST, &["images", "prune"])).await?.items)
    }

    pub async fn create_snapshot(&self, machine: &str, request: &CreateSnapshot) -> Result<Image> {
        self.json(self.route(Method::POST, &["machines", machine, "snapshots"]).json(request)).await
    }

    pub async fn snapshots(&self, filter: &SnapshotFilter) -> Result<Vec<Image>> {
        self.all_pages(&["snapshots"], filter).await
    }

    pub async fn delete_snapshot(&self, snapshot: &str) -> Result<()> {
        self.send(self.route(Method::DELETE, &["snapshots", snapshot])).await.map(drop)
    }

    pub async fn volumes(&self) -> Result<Vec<Volume>> {
        self.all_pages(&["volumes"], &()).await
    }

    pub async fn delete_volume(&self, volume: &str) -> Result<()> {
        self.send(self.route(Method::DELETE, &["volumes", volume])).await.map(drop)
    }

    pub async fn secrets(&self) -> Result<Vec<StoredSecret>> {
        Ok(self.json::<Page<_>>(self.route(Method::GET, &["secrets"])).await?.items)
    }

    pub async fn put_secret(&self, name: &str, value: Secret) -> Result<StoredSecret> {
        self.json(self.route(Method::PUT, &["secrets", name]).json(&PutSecret { value })).await
    }

    pub async fn delete_secret(&self, name: &str) -> Result<()> {
        self.send(self.route(Method::DELETE, &["secrets", name])).await.map(drop)
    }
}
