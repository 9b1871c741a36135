//! Placement, as one pure function: filter the nodes, then rank them.

use berth_protocol::api::{Decision, Gpus, Node, NodeState, Placement, PlacementPolicy, Tier, Verdict};
use berth_protocol::{Cpu, Id, Memory};
use berth_runtime::Offer;

pub(super) struct Candidate {
    pub node: Node,
    pub offer: Offer,
    /// Lowest for the one that was chosen longest ago.
    pub turn: u64,
}

pub(super) struct Need {
    pub wish: Placement,
    pub policy: PlacementPolicy,
    pub cpu: Cpu,
    pub memory: Memory,
    pub gpus: Option<Gpus>,
    pub wants_host_image: bool,
    /// Each thing that it starts from or mounts, with the nodes that hold it.
    pub ties: Vec<(String, Vec<Id>)>,
    /// For a sticky placement.
    pub last_node: Option<Id>,
    pub min_free_percent: u64,
}

/// What does not fit within a node's capacity.
pub(super) fn lack_of_room(node: &Node, cpu: Cpu, memory: Memory, sandboxes: u64) -> Option<String> {
    let (capacity, used) = (node.traits.capacity, node.reserved);
    let [cpu, memory, count] = [
        (capacity.cpu.map(|cpu| cpu.millis), used.cpu.unwrap_or_default().millis, cpu.millis),
        (capacity.memory.map(|memory| memory.bytes), used.memory.unwrap_or_default().bytes, memory.bytes),
        (capacity.sandboxes, used.sandboxes.unwrap_or(0), sandboxes),
    ]
    .map(|(most, used, more)| most.map(|most| most.saturating_sub(used)).filter(|left| more > *left));
    let cpu = cpu.map(|millis| format!("has only {} CPU left", Cpu { millis }));
    cpu.or(memory.map(|bytes| format!("has only {} of memory left", Memory { bytes })))
        .or(count.map(|_| "has no room for another sandbox".into()))
}

/// The scarcest of its memory, as measured, and its capacities of CPU and memory.
fn free_share(node: &Node) -> f64 {
    let (capacity, used) = (node.traits.capacity, node.reserved);
    let left =
        |most: Option<u64>, used: u64| most.map_or(1.0, |most| most.saturating_sub(used) as f64 / most.max(1) as f64);
    let measured = left(
        Some(node.facts.memory.bytes).filter(|total| *total > 0),
        node.facts.memory.bytes.saturating_sub(node.load.available_memory.bytes),
    );
    let cpu = left(capacity.cpu.map(|cpu| cpu.millis), used.cpu.unwrap_or_default().millis);
    measured.min(cpu).min(left(capacity.memory.map(|memory| memory.bytes), used.memory.unwrap_or_default().bytes))
}

/// All that rules a node out.
fn objections(need: &Need, Candidate { node, offer, .. }: &Candidate) -> Vec<String> {
    let (wish, traits, mut found) = (&need.wish, &node.traits, Vec::new());
    let mut object = |holds: bool, why: String| found.extend(holds.then_some(why));
    let differs = |wanted: &Option<String>, actual: &str| wanted.as_ref().is_some_and(|wanted| wanted.trim() != actual);
    object(
        node.state != NodeState::Online,
        format!("is {}", serde_json::json!(node.state).as_str().unwrap_or_default()),
    );
    object(node.trouble.is_some(), "is unhealthy".into());
    object(
        differs(&wish.node, &node.name) && differs(&wish.node, node.id.as_str()),
        "is not the node that was asked for".into(),
    );
    object(differs(&wish.cluster, &traits.cluster), "is in another cluster".into());
    object(differs(&wish.platform, &node.platform), format!("has the platform {}", node.platform));
    object(wish.must_stay_in_region && differs(&wish.region, &traits.region), "is outside the region".into());
    for (name, value) in &wish.labels {
        object(traits.labels.get(name) != Some(value), format!("lacks the label {name}={value}"));
    }
    for taint in &traits.taints {
        object(!wish.tolerations.contains(taint), format!("has the taint {taint}"));
    }
    object(wish.min_trust > Some(traits.trust), "is not trusted enough".into());
    for (what, holders) in &need.ties {
        object(!holders.contains(&node.id), format!("does not hold {what}"));
    }
    object(need.wants_host_image && !offer.has_host_image, "lacks the image `host`".into());
    let has_gpus = match &need.gpus {
        Some(Gpus::Named(names)) => names.iter().all(|name| offer.gpus.contains(name)),
        Some(Gpus::Count(count)) => offer.numbered_gpus().len() as u64 >= *count,
        None => true,
    };
    object(!has_gpus, "lacks the GPUs".into());
    let (lack, free) = (lack_of_room(node, need.cpu, need.memory, 1), 100.0 * free_share(node));
    object(
        lack.is_none() && need.min_free_percent > 0 && free <= need.min_free_percent as f64 + 1e-9,
        format!("has only {free:.0}% free"),
    );
    found.extend(lack);
    found
}

/// What ranks a node, the weightiest first. Lower is better.
fn merits(need: &Need, Candidate { node, turn, .. }: &Candidate) -> Vec<(f64, String)> {
    let (traits, count) = (&node.traits, node.reserved.sandboxes.unwrap_or(0));
    let flag = |holds: bool, what: &str| (f64::from(u8::from(!holds)), if holds { what.into() } else { String::new() });
    let is_in = |wanted: &Option<String>, actual: &str| wanted.as_ref().is_some_and(|wanted| wanted.trim() == actual);
    let (region, zone) = (
        flag(is_in(&need.wish.region, &traits.region), "is in the region"),
        flag(is_in(&need.wish.zone, &traits.zone), "is in the zone"),
    );
    let latency = (node.latency_ms as f64, format!("answers in {} ms", node.latency_ms));
    let free = (-free_share(node), format!("has {:.0}% free", 100.0 * free_share(node)));
    let load = node.load.load_average / (node.facts.cpu.millis.max(1) as f64 / 1000.0);
    let by_policy = match need.policy {
        PlacementPolicy::FogFirst => {
            let tier = (
                f64::from(u8::from(traits.tier == Tier::Cloud)),
                if traits.tier == Tier::Fog { "is a fog node" } else { "is a cloud node" }.into(),
            );
            vec![tier, region, zone, latency, free]
        }
        PlacementPolicy::NearestRegion => vec![region, zone, latency, free],
        PlacementPolicy::LeastLoaded => vec![
            region,
            (count as f64, format!("runs {count} sandboxes")),
            (load, format!("has a load of {load:.2} for each core")),
        ],
        PlacementPolicy::MostFree => vec![region, free],
        PlacementPolicy::RoundRobin => vec![region, (*turn as f64, format!("last had turn {turn}"))],
        PlacementPolicy::Weighted => vec![
            region,
            ((count + 1) as f64 / traits.weight as f64, format!("runs {count} sandboxes at weight {}", traits.weight)),
        ],
    };
    [vec![flag(need.last_node.as_ref() == Some(&node.id), "has the user's latest sandbox")], by_policy].concat()
}

/// Of equals, the earlier candidate wins.
pub(super) fn place(need: &Need, candidates: &[Candidate]) -> Decision {
    let judge = |candidate: &Candidate| {
        let (objections, (scores, mut merits)): (_, (Vec<f64>, Vec<String>)) =
            (objections(need, candidate), merits(need, candidate).into_iter().unzip());
        merits.retain(|merit| !merit.is_empty());
        let (Node { id, name, .. }, is_eligible) = (&candidate.node, objections.is_empty());
        (
            scores,
            Verdict {
                node_id: id.clone(),
                name: name.clone(),
                is_eligible,
                reasons: if is_eligible { merits } else { objections },
            },
        )
    };
    let mut judged: Vec<_> = candidates.iter().map(judge).collect();
    judged.sort_by(|(one, first), (other, second)| {
        let by_score = one.iter().zip(other).map(|(one, other)| one.total_cmp(other)).find(|order| order.is_ne());
        second.is_eligible.cmp(&first.is_eligible).then(by_score.unwrap_or(std::cmp::Ordering::Equal))
    });
    let nodes: Vec<Verdict> = judged.into_iter().map(|(_, verdict)| verdict).collect();
    Decision {
        node_id: nodes.first().filter(|best| best.is_eligible).map(|best| best.node_id.clone()),
        policy: need.policy,
        nodes,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn candidate(name: &str, changes: Value) -> Candidate {
        let mut node = json!({
            "id": name, "name": name, "is_server": false, "state": "online", "platform": "embedded", "traits": {}, "reserved": {},
            "facts": { "cpu": 4, "memory": "100Gi" }, "load": { "available_memory": "50Gi" }, "latency_ms": 5, "queue_depth": 0,
            "is_cordoned": false, "created_at": "2030-01-01T00:00:00Z",
        });
        node.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        Candidate {
            turn: node["turn"].as_u64().unwrap_or(9),
            node: serde_json::from_value(node).unwrap(),
            offer: Offer::default(),
        }
    }

    fn need(wish: Value) -> Need {
        let wish: Placement = serde_json::from_value(wish).unwrap();
        let (policy, cpu, memory) =
            (wish.policy.unwrap_or(PlacementPolicy::FogFirst), Cpu { millis: 1000 }, Memory::mebibytes(1024));
        Need {
            wish,
            policy,
            cpu,
            memory,
            gpus: None,
            wants_host_image: false,
            ties: vec![],
            last_node: None,
            min_free_percent: 10,
        }
    }

    #[test]
    fn each_filter_says_what_ruled_a_node_out() {
        for (wish, node, reason) in [
            (json!({}), json!({ "state": "offline" }), "is offline"),
            (json!({}), json!({ "state": "draining" }), "is draining"),
            (json!({}), json!({ "trouble": "x" }), "is unhealthy"),
            (json!({ "cluster": "a" }), json!({}), "is in another cluster"),
            (json!({ "platform": "docker" }), json!({}), "has the platform embedded"),
            (json!({ "labels": { "a": "1" } }), json!({ "traits": { "labels": { "a": "2" } } }), "lacks the label a=1"),
            (json!({ "tolerations": ["a"] }), json!({ "traits": { "taints": ["a", "b"] } }), "has the taint b"),
            (json!({ "min_trust": "high" }), json!({}), "is not trusted enough"),
            (json!({ "region": "eu", "must_stay_in_region": true }), json!({}), "is outside the region"),
            (
                json!({}),
                json!({ "traits": { "capacity": { "cpu": 2 } }, "reserved": { "cpu": 1.5 } }),
                "has only 0.5 CPU left",
            ),
            (
                json!({}),
                json!({ "traits": { "capacity": { "sandboxes": 1 } }, "reserved": { "sandboxes": 1 } }),
                "has no room for another sandbox",
            ),
            (json!({}), json!({ "load": { "available_memory": "10Gi" } }), "has only 10% free"),
            (
                json!({}),
                json!({ "traits": { "capacity": { "cpu": 20 } }, "reserved": { "cpu": 18 } }),
                "has only 10% free",
            ),
        ] {
            let decision = place(&need(wish), &[candidate("n", node)]);
            assert_eq!((decision.node_id, decision.nodes[0].reasons.join("; ")), (None, reason.into()));
        }
    }

    #[test]
    fn each_policy_ranks_by_its_own_measure() {
        let nodes = [
            candidate(
                "cloud",
                json!({ "traits": { "tier": "cloud", "region": "eu" }, "latency_ms": 1, "reserved": { "sandboxes": 1 } }),
            ),
            candidate(
                "far",
                json!({ "traits": { "region": "us", "weight": 9 }, "latency_ms": 9, "reserved": { "sandboxes": 4 }, "turn": 1 }),
            ),
            candidate("near", json!({ "latency_ms": 2, "reserved": { "sandboxes": 2 }, "turn": 5 })),
            candidate(
                "roomy",
                json!({ "latency_ms": 2, "reserved": { "sandboxes": 3 }, "load": { "available_memory": "90Gi" } }),
            ),
        ];
        let order =
            |need: Need| Vec::from_iter(place(&need, &nodes).nodes.into_iter().map(|verdict| verdict.name)).join(" ");
        for (wish, expected) in [
            (json!({}), "roomy near far cloud"),
            (json!({ "region": "us" }), "far roomy near cloud"),
            (json!({ "region": "eu" }), "roomy near far cloud"),
            (json!({ "region": "eu", "policy": "nearest_region" }), "cloud roomy near far"),
            (json!({ "policy": "least_loaded" }), "cloud near roomy far"),
            (json!({ "policy": "round_robin" }), "far near cloud roomy"),
            (json!({ "policy": "most_free" }), "roomy cloud far near"),
            (json!({ "policy": "weighted" }), "far cloud near roomy"),
        ] {
            assert_eq!(order(need(wish.clone())), expected, "{wish}");
        }
        assert_eq!(
            order(Need { last_node: Some(Id::stored("cloud".into())), ..need(json!({})) }),
            "cloud roomy near far"
        );
    }
}
