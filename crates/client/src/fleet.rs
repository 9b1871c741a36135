//! The calls about agents, hosts and nodes. A name works wherever an id does.

use berth_protocol::api::*;
use reqwest::Method;

use crate::transport::calls;
use crate::{Client, Result};

calls! {
    join_tokens() -> Vec<JoinToken> = ALL ["join-tokens"];
    create_join_token(request: &CreateJoinToken) -> NewJoinToken = POST ["join-tokens"] json(request);
    revoke_join_token(id: &str) = DELETE ["join-tokens", id];

    agents(filter: &AgentQuery) -> Vec<Agent> = ALL ["agents"] query(filter);
    agent(agent: &str) -> Agent = GET ["agents", agent];
    approve_agent(agent: &str) -> Agent = POST ["agents", agent, "approve"];
    rotate_agent_key(agent: &str) -> Agent = POST ["agents", agent, "rotate-key"];
    revoke_agent_key(agent: &str) -> Agent = POST ["agents", agent, "revoke-key"];
    upgrade_agent(agent: &str) = POST ["agents", agent, "upgrade"];
    remove_agent(agent: &str, query: &RemoveQuery) = DELETE ["agents", agent] query(query);

    host_access() -> Vec<HostAccess> = ALL ["host-access"];
    access_to_host(machine: &str) -> Vec<HostAccess> = ALL ["machines", machine, "access"];
    create_host_access(request: &CreateHostAccess) -> HostAccess = POST ["host-access"] json(request);
    delete_host_access(id: &str) = DELETE ["host-access", id];
    run_maintenance(machine: &str, name: &str) -> ExecResult = POST ["machines", machine, "maintenance", name];

    nodes() -> Vec<Node> = ALL ["nodes"];
    node(node: &str) -> Node = GET ["nodes", node];
    update_node(node: &str, request: &UpdateNode) -> Node = PATCH ["nodes", node] json(request);
    cordon_node(node: &str) -> Node = POST ["nodes", node, "cordon"];
    uncordon_node(node: &str) -> Node = POST ["nodes", node, "uncordon"];
    drain_node(node: &str, request: &DrainNode) -> Node = POST ["nodes", node, "drain"] json(request);
    remove_node(node: &str, query: &RemoveQuery) = DELETE ["nodes", node] query(query);
    node_commands(node: &str) -> Vec<NodeCommand> = ALL ["nodes", node, "commands"];
    try_placement(request: &CreateMachine) -> Decision = POST ["placement"] json(request);
    placement(machine: &str) -> Decision = GET ["machines", machine, "placement"];
}
