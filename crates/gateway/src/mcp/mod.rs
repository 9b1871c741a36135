//! `/mcp`: the Model Context Protocol over HTTP. It keeps no state, so any server can take any request.

mod bounds;
mod keys;
mod tools;

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use berth_control::{Actor, Control};
use berth_protocol::api::MAX_REQUEST_BYTES;
use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, Implementation, ListToolsResult, PaginatedRequestParams,
    ServerCapabilities, ServerConfig,
};
use rmcp::service::RequestContext;
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use rmcp::{ErrorData, RoleServer, ServerHandler};
use serde_json::json;

use crate::App;
use crate::extract::Caller;
use crate::problem::detail;

const INSTRUCTIONS: &str = "Berth gives you Linux sandboxes. Make one with create_sandbox, and delete it when you are done. \
    Use run_command for what ends by itself. For editors, prompts and servers, open a terminal, send keys and wait for text.";

/// The tools, for one caller.
#[derive(Clone)]
struct Toolbox {
    control: Control,
    actor: Actor,
}

impl ServerHandler for Toolbox {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("berth", env!("CARGO_PKG_VERSION")))
            .with_instructions(INSTRUCTIONS)
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        Ok(ListToolsResult::with_all_items(tools::descriptions()))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let (name, arguments) = (request.name, json!(request.arguments.unwrap_or_default()).to_string());
        let outcome = context.ct.run_until_cancelled(self.call(&name, &arguments)).await;
        Ok(match outcome.ok_or_else(|| ErrorData::internal_error("The call was cancelled.", None))? {
            None => return Err(ErrorData::invalid_params(format!("There is no tool {name:.100?}."), None)),
            Some(Ok(result)) => CallToolResult::structured(result),
            // As a result, so that the model can read it and try another way.
            Some(Err(fault)) => {
                self.control.note_refusal(&self.actor, &format!("MCP {name}"), &fault).await;
                CallToolResult::structured_error(json!({ "code": fault.code, "detail": detail(fault) }))
            }
        }
        .into())
    }
}

pub(crate) async fn serve(State(app): State<App>, Caller(actor): Caller, request: Request) -> Response {
    let toolbox = Toolbox { control: app.control, actor };
    // The check of `Host` protects servers that ask for no credential.
    let config = StreamableHttpServerConfig::default()
        .disable_allowed_hosts()
        .with_legacy_session_mode(false)
        .with_json_response(true)
        .with_max_request_body_bytes(MAX_REQUEST_BYTES);
    let service =
        StreamableHttpService::new(move || Ok(toolbox.clone()), Arc::new(NeverSessionManager::default()), config);
    service.handle(request).await.into_response()
}
