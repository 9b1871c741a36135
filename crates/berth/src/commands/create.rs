//! The commands that say what a machine is to be.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use anyhow::Context;
use berth_protocol::api::{
    CreateMachine, Desktop, DryRun, Gpus, Machine, MachineState, Network, UpdateMachine, VolumeMount,
};
use berth_protocol::{Code, Cpu, Memory};

use super::templates::Parameters;
use super::{preferences, setup, variable};
use crate::format::{named, seconds};
use crate::remote::Remote;
use crate::{console, output};

/// What can be set at first and changed later.
#[derive(clap::Args)]
struct Wishes {
    #[arg(long)]
    name: Option<String>,
    /// Cores, such as 2 or 500m
    #[arg(long)]
    cpu: Option<Cpu>,
    /// Such as 512Mi or 2G
    #[arg(long)]
    memory: Option<Memory>,
    /// How much it may write, such as 10Gi
    #[arg(long)]
    disk: Option<Memory>,
    /// How many processes and threads it may have
    #[arg(long, value_name = "COUNT")]
    processes: Option<u64>,
    /// A number, or CDI names with commas between them
    #[arg(long, value_parser = gpus)]
    gpus: Option<Gpus>,
    /// none, internet, or domains and ranges with commas between them
    #[arg(long, value_parser = network)]
    network: Option<Network>,
    /// Delete it this long from now, such as 90s, 30m or 7d
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    ttl: Option<u64>,
    /// Pause it when it has been idle this long, or never
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    sleep_after: Option<u64>,
    /// May be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = variable)]
    label: Vec<(String, String)>,
    /// A variable for all its programs; may be repeated
    #[arg(long, short, value_name = "NAME=VALUE", value_parser = variable)]
    env: Vec<(String, String)>,
    /// One of your secrets, as a variable for all its programs; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    secret: Vec<String>,
    /// A group of yours to own it; empty to take it back
    #[arg(long)]
    group: Option<String>,
    /// Using it needs a second factor that was shown in the last minutes
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    require_second_factor: Option<bool>,
    #[command(flatten)]
    desktop: DesktopWish,
}

#[derive(clap::Args)]
struct DesktopWish {
    /// The graphical program that it offers: vnc:PORT, web:PORT or none
    #[arg(long, value_name = "KIND:PORT")]
    desktop: Option<String>,
    /// A line for sh, which starts the desktop when someone opens it
    #[arg(long, value_name = "SCRIPT", requires = "desktop")]
    desktop_command: Option<String>,
}

impl DesktopWish {
    fn read(self) -> anyhow::Result<Option<Option<Desktop>>> {
        let command = self.desktop_command.map(|script| vec!["sh".into(), "-c".into(), script]);
        let Some(text) = self.desktop.as_deref().filter(|text| *text != "none") else {
            return Ok(self.desktop.map(|_| None));
        };
        let read =
            |(kind, port): (&str, &str)| Some(Desktop { kind: named(kind).ok()?, port: port.parse().ok()?, command });
        Ok(Some(Some(text.split_once(':').and_then(read).context("write --desktop like vnc:5901, web:3000 or none")?)))
    }
}

#[derive(clap::Args)]
pub struct Create {
    /// The other flags override it; empty for none [default: your preference, unless an image or snapshot is given]
    #[arg(long, value_name = "NAME[@VERSION]")]
    template: Option<String>,
    #[command(flatten)]
    parameters: Parameters,
    /// Follow the template's set-up to its end, and exit with 1 if it fails
    #[arg(long)]
    wait: bool,
    /// Such as ubuntu or registry.example.com/app:1 [default: the template's, or the server's]
    #[arg(long)]
    image: Option<String>,
    /// Start from this snapshot instead
    #[arg(long)]
    snapshot: Option<String>,
    /// A named size; see `berth quota profiles`
    #[arg(long)]
    profile: Option<String>,
    #[command(flatten)]
    wishes: Wishes,
    /// Mount a volume, which is made if it is new; may be repeated
    #[arg(long, short, value_name = "NAME:PATH[:ro]", value_parser = volume)]
    volume: Vec<VolumeMount>,
    /// Keep the home folder in your volume `home`
    #[arg(long)]
    persistent_home: bool,
    /// Only /tmp and volumes can be written
    #[arg(long)]
    read_only_root: bool,
    /// Nothing in /tmp can be run
    #[arg(long)]
    no_exec_tmp: bool,
    #[command(flatten)]
    place: super::nodes::Place,
    /// Say where it would run and whether the limits admit it, and make nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
#[command(after_help = "Labels, variables and secrets are added to those that it has.")]
pub struct Set {
    /// A name or id
    machine: String,
    #[command(flatten)]
    wishes: Wishes,
    /// A label, variable or secret to take away; may be repeated
    #[arg(long, value_name = "NAME")]
    unset: Vec<String>,
    #[command(flatten)]
    remote: Remote,
}

fn list(text: &str) -> Vec<String> {
    text.split([',', ' ']).filter(|item| !item.is_empty()).map(Into::into).collect()
}

fn gpus(text: &str) -> Result<Gpus, &'static str> {
    Ok(text.trim().parse().map_or_else(|_| Gpus::Named(list(text)), Gpus::Count))
}

pub fn network(text: &str) -> Result<Network, &'static str> {
    Ok(serde_json::from_value(text.trim().into()).unwrap_or_else(|_| Network::Allow(list(text))))
}

fn volume(text: &str) -> Result<VolumeMount, &'static str> {
    match text.split(':').collect::<Vec<_>>()[..] {
        [name, path, ref mode @ ..] if matches!(mode, [] | ["ro" | "rw"]) => {
            Ok(VolumeMount { name: name.into(), path: path.into(), read_only: mode == ["ro"] })
        }
        _ => Err("write NAME:PATH or NAME:PATH:ro"),
    }
}

impl Create {
    pub async fn run(self) -> anyhow::Result<()> {
        let Wishes {
            name,
            cpu,
            memory,
            disk,
            processes,
            gpus,
            network,
            ttl,
            sleep_after,
            label,
            env,
            secret,
            group,
            require_second_factor,
            desktop,
        } = self.wishes;
        let request = CreateMachine {
            name,
            image: self.image,
            template: self.template,
            parameters: self.parameters.given(),
            snapshot: self.snapshot,
            profile: self.profile,
            cpu,
            memory,
            disk,
            processes,
            gpus,
            network,
            ttl_seconds: ttl.filter(|seconds| *seconds > 0),
            sleep_after_seconds: sleep_after,
            labels: Some(label.into_iter().collect()),
            env: Some(env.into_iter().collect()),
            secrets: Some(secret),
            group: group.filter(|group| !group.is_empty()),
            require_second_factor,
            volumes: Some(self.volume),
            persistent_home: Some(self.persistent_home),
            read_only_root: Some(self.read_only_root),
            no_exec_tmp: Some(self.no_exec_tmp),
            placement: Some(self.place.into()),
            desktop: desktop.read()?.flatten(),
        };
        let (client, names_template) = (self.remote.client()?, request.template.is_some());
        let request = preferences::heed(&client, request).await?;
        if let Some(template) = request.template.as_ref().filter(|_| !names_template) {
            output::note(&format!("Using your default template, {template}."));
        }
        if self.dry_run {
            super::nodes::print_decision(&client.try_placement(&request).await?)?;
            let DryRun { code, detail, .. } = client.try_admission(&request).await?;
            // The table has said why no node takes it.
            return code
                .filter(|code| *code != Code::NoNode)
                .zip(detail)
                .map_or(Ok(()), |(code, detail)| Err(code.because(detail).into()));
        }
        let Machine { id, image, .. } = client.create_machine(&request).await?;
        let machine = console::follow_pull(&image, async || {
            let machine = client.machine(id.as_str()).await?;
            Ok(if machine.state == MachineState::Creating {
                ControlFlow::Continue(machine.progress)
            } else {
                ControlFlow::Break(machine)
            })
        });
        let machine = machine.await?;
        if machine.state == MachineState::Failed {
            // It never ran, and would only be in the way of a second try.
            _ = client.delete_machine(id.as_str()).await;
            anyhow::bail!(machine.reason.unwrap_or_default());
        }
        if let Some(fault) = &machine.network_fault {
            output::note(&format!("berth: {fault}"));
        }
        if !self.wait {
            return output::line(machine, |it| it.name);
        }
        let setup = setup::follow(&client, id.as_str(), |line| {
            output::note(line);
            Ok(())
        });
        let setup = setup.await?;
        // It stays, so that a failed step can be looked into and retried.
        output::line(client.machine(id.as_str()).await?, |it| it.name).and_then(|()| setup::check(&setup))
    }
}

impl Set {
    pub async fn run(self) -> anyhow::Result<()> {
        let Wishes {
            name,
            cpu,
            memory,
            disk,
            processes,
            gpus,
            network,
            ttl,
            sleep_after,
            label,
            env,
            secret,
            group,
            require_second_factor,
            desktop,
        } = self.wishes;
        let client = self.remote.client()?;
        let Machine { id, labels, options, .. } = client.machine(&self.machine).await?;
        let is_kept = |name: &String| !self.unset.contains(name);
        let merged = |old: BTreeMap<String, String>, new: Vec<(String, String)>| {
            let all: BTreeMap<_, _> = old.clone().into_iter().filter(|(name, _)| is_kept(name)).chain(new).collect();
            Some(all).filter(|all| *all != old)
        };
        let kept = options.secrets.iter().filter(|name| is_kept(name) && !secret.contains(name));
        let secrets = Some(kept.chain(&secret).cloned().collect()).filter(|all| *all != options.secrets);
        let (labels, env, ttl_seconds, sleep_after_seconds) =
            (merged(labels, label), merged(options.env, env), ttl, sleep_after);
        let request = UpdateMachine {
            name,
            cpu,
            memory,
            disk,
            processes,
            gpus,
            network,
            ttl_seconds,
            sleep_after_seconds,
            labels,
            env,
            secrets,
            group: group.map(|group| Some(group).filter(|group| !group.is_empty())),
            require_second_factor,
            desktop: desktop.read()?,
        };
        let machine = client.update_machine(id.as_str(), &request).await?;
        output::done(&machine)?;
        machine.network_fault.filter(|_| request.network.is_some()).map_or(Ok(()), |fault| Err(anyhow::anyhow!(fault)))
    }
}
