//! Nodes, and where a sandbox is to run.

use berth_client::Client;
use berth_protocol::api::{
    Decision, DrainNode, Node, NodeCommand, Placement, PlacementPolicy, RemoveQuery, Tier, Trust, UpdateNode,
};
use berth_protocol::{Cpu, Memory};

use super::{for_each, variable};
use crate::format::{age, name_of, named, seconds};
use crate::output;

#[derive(clap::Args)]
#[command(next_help_heading = "Placement")]
pub struct Place {
    /// Only on this node
    #[arg(long, value_name = "NODE")]
    on: Option<String>,
    #[arg(long)]
    cluster: Option<String>,
    /// embedded, docker or podman
    #[arg(long, value_name = "PLATFORM")]
    on_platform: Option<String>,
    /// A label that the node must have; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = variable)]
    node_label: Vec<(String, String)>,
    /// May be repeated
    #[arg(long, value_name = "TAINT")]
    tolerate: Vec<String>,
    /// low, standard or high
    #[arg(long, value_parser = named::<Trust>)]
    min_trust: Option<Trust>,
    /// A hint
    #[arg(long)]
    region: Option<String>,
    /// Makes the region a rule
    #[arg(long, requires = "region")]
    stay_in_region: bool,
    /// A hint
    #[arg(long)]
    zone: Option<String>,
    /// Prefer the node of your latest sandbox [default: the server's setting]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    sticky: Option<bool>,
    /// fog_first, least_loaded, round_robin, most_free, nearest_region or weighted
    #[arg(long, value_parser = named::<PlacementPolicy>)]
    policy: Option<PlacementPolicy>,
}

impl From<Place> for Placement {
    fn from(place: Place) -> Self {
        let Place {
            on: node,
            cluster,
            on_platform: platform,
            node_label,
            tolerate: tolerations,
            min_trust,
            region,
            stay_in_region,
            zone,
            sticky,
            policy,
        } = place;
        Self {
            node,
            cluster,
            platform,
            labels: node_label.into_iter().collect(),
            tolerations,
            min_trust,
            region,
            must_stay_in_region: stay_in_region,
            zone,
            policy,
            sticky,
        }
    }
}

#[derive(clap::Args)]
pub struct Set {
    node: String,
    #[arg(long)]
    name: Option<String>,
    #[arg(long)]
    region: Option<String>,
    #[arg(long)]
    zone: Option<String>,
    #[arg(long)]
    cluster: Option<String>,
    /// fog or cloud
    #[arg(long, value_parser = named::<Tier>)]
    tier: Option<Tier>,
    /// low, standard or high
    #[arg(long, value_parser = named::<Trust>)]
    trust_level: Option<Trust>,
    /// May be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = variable)]
    label: Vec<(String, String)>,
    /// May be repeated
    #[arg(long)]
    taint: Vec<String>,
    /// A label or taint to take away, or `capacity`; may be repeated
    #[arg(long, value_name = "NAME")]
    unset: Vec<String>,
    #[arg(long)]
    weight: Option<u64>,
    /// What its sandboxes may ask for together
    #[arg(long)]
    cpu: Option<Cpu>,
    #[arg(long)]
    memory: Option<Memory>,
    #[arg(long, value_name = "COUNT")]
    sandboxes: Option<u64>,
}

#[derive(clap::Subcommand)]
pub enum Nodes {
    /// List nodes
    Ls,
    /// Change a node's name, traits or capacity
    Set(Box<Set>),
    /// Keep new sandboxes off a node
    Cordon { node: String },
    /// Let a node take sandboxes again
    Uncordon { node: String },
    /// Cordon a node, and stop its sandboxes
    Drain {
        node: String,
        /// How long they may still run
        #[arg(long, value_name = "DURATION", value_parser = seconds)]
        grace: Option<u64>,
    },
    /// List a node's commands
    Commands { node: String },
    /// Say why a sandbox is on its node
    Why { machine: String },
    /// Remove nodes
    Rm {
        #[arg(required = true)]
        nodes: Vec<String>,
        /// Also forget what an offline node holds
        #[arg(long)]
        force: bool,
    },
}

pub fn print_decision(decision: &Decision) -> anyhow::Result<()> {
    let rows = decision.nodes.iter().map(|verdict| {
        let outcome = if decision.node_id.as_ref() == Some(&verdict.node_id) {
            "chosen"
        } else if verdict.is_eligible {
            "possible"
        } else {
            "ruled out"
        };
        [verdict.name.clone(), outcome.into(), verdict.reasons.join(", ")]
    });
    output::show(decision, |_| output::table(["NODE", "VERDICT", "REASONS"], rows.collect()))
}

impl Set {
    async fn run(self, client: &Client) -> berth_client::Result<Node> {
        let Node { id, mut traits, .. } = client.node(&self.node).await?;
        traits.labels.retain(|name, _| !self.unset.contains(name));
        traits.taints.retain(|taint| !self.unset.contains(taint) && !self.taint.contains(taint));
        traits.labels.extend(self.label);
        traits.taints.extend(self.taint);
        let old = if self.unset.iter().any(|name| name == "capacity") { <_>::default() } else { traits.capacity };
        (traits.capacity.cpu, traits.capacity.memory, traits.capacity.sandboxes) =
            (self.cpu.or(old.cpu), self.memory.or(old.memory), self.sandboxes.or(old.sandboxes));
        (traits.region, traits.zone) = (self.region.unwrap_or(traits.region), self.zone.unwrap_or(traits.zone));
        (traits.cluster, traits.weight) =
            (self.cluster.unwrap_or(traits.cluster), self.weight.unwrap_or(traits.weight));
        (traits.tier, traits.trust) = (self.tier.unwrap_or(traits.tier), self.trust_level.unwrap_or(traits.trust));
        client.update_node(id.as_str(), &UpdateNode { name: self.name, traits: Some(traits) }).await
    }
}

impl Nodes {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let node = match self {
            Self::Ls => {
                return output::list(
                    client.nodes().await?,
                    "No nodes.",
                    ["NAME", "STATE", "PLATFORM", "TIER", "REGION", "SANDBOXES", "QUEUE", "ID"],
                    |node: Node| {
                        let state = format!(
                            "{}{}",
                            name_of(node.state),
                            if node.trouble.is_some() { ", unhealthy" } else { "" }
                        );
                        let (count, queue) =
                            (node.reserved.sandboxes.unwrap_or(0).to_string(), node.queue_depth.to_string());
                        [
                            node.name,
                            state,
                            node.platform,
                            name_of(node.traits.tier),
                            node.traits.region,
                            count,
                            queue,
                            node.id.to_string(),
                        ]
                    },
                );
            }
            Self::Commands { node } => {
                return output::list(
                    client.node_commands(&node).await?,
                    "No commands.",
                    ["KIND", "SUBJECT", "STAGE", "AGE", "FAULT"],
                    |command: NodeCommand| {
                        [
                            command.kind,
                            command.subject_id.to_string(),
                            name_of(command.stage),
                            age(command.time),
                            command.fault.unwrap_or_default(),
                        ]
                    },
                );
            }
            Self::Why { machine } => return print_decision(&client.placement(&machine).await?),
            Self::Rm { nodes, force } => {
                return for_each(&nodes, async |node| {
                    client.remove_node(node, &RemoveQuery { force: Some(force) }).await
                })
                .await;
            }
            Self::Set(set) => set.run(client).await?,
            Self::Cordon { node } => client.cordon_node(&node).await?,
            Self::Uncordon { node } => client.uncordon_node(&node).await?,
            Self::Drain { node, grace } => client.drain_node(&node, &DrainNode { grace_seconds: grace }).await?,
        };
        output::line(node, |it| format!("{} is {}", it.name, name_of(it.state)))
    }
}
