//! `/api/v1`. Routes and their OpenAPI description come from one list.

mod account;
mod audit;
mod billing;
mod bytes;
mod csv;
mod endpoints;
mod files;
mod fleet;
mod limits;
mod machines;
mod people;
mod platform;
mod ports;
mod recordings;
mod shares;
mod sign_in;
mod storage;
mod terminals;

use axum::extract::State;
use axum::routing::get;
use axum::{Json, Router};
use berth_protocol::api::{FileChange, FromCommand, Problem, ToCommand, TunnelMessage};
use berth_protocol::attach::{FromViewer, ToViewer};
use berth_protocol::{Code, Fault};
pub(crate) use fleet::{download_agent, installer};
use utoipa::openapi::path::{Parameter, ParameterIn};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Ref, RefOr, Required, Response};
use utoipa::{OpenApi, PartialSchema};
use utoipa_axum::router::OpenApiRouter;

use crate::App;
use crate::problem::{Refusal, Reply};

#[derive(OpenApi)]
#[openapi(
    info(title = "Berth", description = "Terminals as a service."),
    // Relative to this document, so that it holds under any path prefix.
    servers((url = ".")),
    security(("bearer" = [])),
    components(schemas(Problem, FromViewer, ToViewer, FromCommand, ToCommand, FileChange, TunnelMessage)),
)]
struct Api;

pub(crate) fn router() -> Router<App> {
    let areas = [
        sign_in::routes,
        account::routes,
        people::routes,
        audit::routes,
        platform::routes,
        machines::routes,
        terminals::routes,
        shares::routes,
        recordings::routes,
        files::routes,
        ports::routes,
        storage::routes,
        fleet::routes,
        limits::routes,
        billing::routes,
    ];
    let router =
        areas.iter().fold(OpenApiRouter::with_openapi(Api::openapi()), |router, routes| router.merge(routes()));
    let (router, mut description) = router.split_for_parts();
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
    for (template, path) in &mut description.paths.paths {
        for operation in
            [&mut path.get, &mut path.put, &mut path.post, &mut path.patch, &mut path.delete].into_iter().flatten()
        {
            operation.responses.responses.insert("default".into(), problem.clone().into());
            let parts = template.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}')).map(|name| {
                Parameter::builder()
                    .name(name)
                    .parameter_in(ParameterIn::Path)
                    .required(Required::True)
                    .schema(Some(String::schema()))
                    .build()
                    .into()
            });
            let others = operation.parameters.take().into_iter().flatten();
            let others =
                others.filter(|other| !matches!(other, RefOr::T(Parameter { parameter_in: ParameterIn::Path, .. })));
            operation.parameters = Some(parts.chain(others).collect()).filter(|all: &Vec<_>| !all.is_empty());
        }
    }
}

pub(crate) async fn ready(State(app): State<App>) -> Reply<&'static str> {
    Ok(app.control.check_ready().await.map(|()| "ok\n")?)
}
