//! `/api/v1`. Routes and their OpenAPI description come from one list.

mod accounts;
mod commands;
mod images;
mod life;
mod machines;
mod platform;
mod storage;
mod terminals;

use axum::extract::State;
use axum::routing::get;
use axum::{Json, Router};
use berth_protocol::api::{FromCommand, Problem, ToCommand};
use berth_protocol::attach::{FromViewer, ToViewer};
use berth_protocol::{Code, Fault};
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Ref, Response};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::App;
use crate::problem::{Refusal, Reply};
use crate::sockets::{attach, events, exec};

#[derive(OpenApi)]
#[openapi(
    info(title = "Berth", description = "Terminals as a service."),
    // Relative to this document, so that it holds under any path prefix.
    servers((url = ".")),
    security(("bearer" = [])),
    components(schemas(Problem, FromViewer, ToViewer, FromCommand, ToCommand)),
)]
struct Api;

pub(crate) fn router() -> Router<App> {
    let (router, mut description) = OpenApiRouter::with_openapi(Api::openapi())
        .routes(routes!(accounts::get_setup, accounts::set_up))
        .routes(routes!(accounts::log_in))
        .routes(routes!(accounts::log_in_browser))
        .routes(routes!(accounts::refresh))
        .routes(routes!(accounts::log_out))
        .routes(routes!(accounts::get_me))
        .routes(routes!(accounts::list_users, accounts::create_user))
        .routes(routes!(platform::get_system))
        .routes(routes!(platform::list_settings, platform::update_settings))
        .routes(routes!(events::stream_events))
        .routes(routes!(machines::list_machines, machines::create_machine))
        .routes(routes!(machines::get_machine, machines::update_machine, machines::delete_machine))
        .routes(routes!(life::start))
        .routes(routes!(life::stop))
        .routes(routes!(life::restart))
        .routes(routes!(life::pause))
        .routes(routes!(life::resume))
        .routes(routes!(life::fork))
        .routes(routes!(life::restore))
        .routes(routes!(life::extend))
        .routes(routes!(life::get_activity))
        .routes(routes!(life::keep_alive))
        .routes(routes!(life::get_usage))
        .routes(routes!(commands::list_commands, commands::start_command))
        .routes(routes!(commands::get_command, commands::delete_command))
        .routes(routes!(commands::signal_command))
        .routes(routes!(images::list_images, images::pull_image))
        .routes(routes!(images::import_image))
        .routes(routes!(images::prune_images))
        .routes(routes!(images::get_image, images::delete_image))
        .routes(routes!(images::create_snapshot))
        .routes(routes!(images::list_snapshots))
        .routes(routes!(images::get_snapshot, images::delete_snapshot))
        .routes(routes!(storage::list_volumes))
        .routes(routes!(storage::delete_volume))
        .routes(routes!(storage::list_secrets))
        .routes(routes!(storage::put_secret, storage::delete_secret))
        .routes(routes!(machines::exec))
        .routes(routes!(exec::stream_exec))
        .routes(routes!(machines::read_file, machines::write_file))
        .routes(routes!(terminals::list_terminals, terminals::create_terminal))
        .routes(routes!(terminals::get_terminal, terminals::update_terminal, terminals::delete_terminal))
        .routes(routes!(attach::attach))
        .routes(routes!(terminals::get_screen))
        .routes(routes!(terminals::get_history))
        .routes(routes!(terminals::get_terminal_snapshot))
        .routes(routes!(terminals::list_shell_commands))
        .routes(routes!(terminals::send_input))
        .routes(routes!(terminals::wait))
        .routes(routes!(terminals::resize))
        .split_for_parts();
    complete(&mut description);
    router
        .route("/openapi.json", get(async || Json(description)))
        .method_not_allowed_fallback(async || {
            Refusal::from(Code::MethodNotAllowed.because("This route has no such method."))
        })
        .fallback(async || Refusal::from(Fault::not_found("route")))
}

/// Adds what all operations share.
fn complete(description: &mut utoipa::openapi::OpenApi) {
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    description.components.get_or_insert_default().add_security_scheme("bearer", bearer);
    let problem = Content::new(Some(Ref::from_schema_name("Problem")));
    let problem =
        Response::builder().description("A refusal or failure").content("application/problem+json", problem).build();
    for path in description.paths.paths.values_mut() {
        for operation in
            [&mut path.get, &mut path.put, &mut path.post, &mut path.patch, &mut path.delete].into_iter().flatten()
        {
            operation.responses.responses.insert("default".into(), problem.clone().into());
        }
    }
}

pub(crate) async fn ready(State(app): State<App>) -> Reply<&'static str> {
    Ok(app.control.check_ready().await.map(|()| "ok\n")?)
}
