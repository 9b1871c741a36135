use axum::extract::State;
use axum::http::header::CONTENT_LENGTH;
use axum::response::IntoResponse;
use berth_protocol::api::*;

use super::bytes::RawBytes;
use super::endpoints::endpoints;
use crate::App;
use crate::extract::Path;
use crate::problem::Reply;

endpoints! {
    /// List the join tokens that still work, newest first
    get "/join-tokens" query(page: PageQuery) => list_join_tokens(&page) -> OK Page<JoinToken>;
    /// Make a token with which an agent can join
    post "/join-tokens" body(request: CreateJoinToken) => create_join_token(request) -> CREATED NewJoinToken;
    /// Revoke a join token
    delete "/join-tokens/{id}" path(id) => revoke_join_token(&id) -> NO_CONTENT;

    /// List the agents of hosts and nodes, newest first
    get "/agents" query(filter: AgentQuery, page: PageQuery) => list_agents(filter, &page) -> OK Page<Agent>;
    /// Get an agent by id or name, or by its host's id
    get "/agents/{id}" path(id) => get_agent(&id) -> OK Agent;
    /// Remove an agent, or reject one that waits for approval
    delete "/agents/{id}" path(id) query(query: RemoveQuery) => remove_agent(&id, query) -> NO_CONTENT;
    /// Let an agent in that waits for approval
    post "/agents/{id}/approve" path(id) => approve_agent(&id) -> OK Agent;
    /// Have an agent replace its key
    post "/agents/{id}/rotate-key" path(id) => rotate_agent_key(&id) -> OK Agent;
    /// Revoke an agent's key, and close its link
    post "/agents/{id}/revoke-key" path(id) => revoke_agent_key(&id) -> OK Agent;
    /// Give an agent the server's version
    ///
    /// It keeps its own unless the new one connects.
    post "/agents/{id}/upgrade" path(id) => upgrade_agent(&id) -> NO_CONTENT;

    /// List all rules of access to hosts, newest first
    get "/host-access" query(page: PageQuery) => list_host_access(None, &page) -> OK Page<HostAccess>;
    /// List the rules that name one host, newest first
    get "/machines/{id}/access" path(id) query(page: PageQuery) => list_access_to_host as list_host_access(Some(&id), &page) -> OK Page<HostAccess>;
    /// Let a user or group work on a host, or on all with a label
    post "/host-access" body(request: CreateHostAccess) => create_host_access(request) -> CREATED HostAccess;
    /// Delete a rule of access to hosts
    delete "/host-access/{id}" path(id) => delete_host_access(&id) -> NO_CONTENT;
    /// Run a command that a host's owner has named
    post "/machines/{id}/maintenance/{name}" path(id, name) => run_maintenance(&id, &name) -> OK ExecResult;

    /// List nodes, oldest first
    get "/nodes" => list_nodes() -> OK Page<Node>;
    /// Get a node by id or name
    get "/nodes/{id}" path(id) => get_node(&id) -> OK Node;
    /// Change a node's name or traits
    patch "/nodes/{id}" path(id) body(request: UpdateNode) => update_node(&id, request) -> OK Node;
    /// Remove a node
    delete "/nodes/{id}" path(id) query(query: RemoveQuery) => remove_node(&id, query) -> NO_CONTENT;
    /// Keep new sandboxes off a node
    post "/nodes/{id}/cordon" path(id) => cordon_node(&id, true) -> OK Node;
    /// Let a node take sandboxes again
    post "/nodes/{id}/uncordon" path(id) => uncordon_node as cordon_node(&id, false) -> OK Node;
    /// Cordon a node, and stop its sandboxes
    post "/nodes/{id}/drain" path(id) body(request: DrainNode) => drain_node(&id, request) -> OK Node;
    /// List a node's commands: those that are due, then the latest that have ended
    get "/nodes/{id}/commands" path(id) => list_node_commands(&id) -> OK Page<NodeCommand>;
    /// Say where a sandbox would run, and make none
    post "/placement" body(request: CreateMachine) => try_placement(request) -> OK Decision;
    /// Why a sandbox is on its node
    get "/machines/{id}/placement" path(id) => get_placement(&id) -> OK Decision;

    @also crate::sockets::link::open_link;
}

pub(crate) async fn installer(State(app): State<App>) -> String {
    app.control.installer().await
}

pub(crate) async fn download_agent(
    State(app): State<App>,
    Path(architecture): Path<String>,
) -> Reply<impl IntoResponse> {
    let (bytes, content) = app.control.agent_program(&architecture).await?;
    Ok(([(CONTENT_LENGTH, bytes)], RawBytes::new(content)))
}
