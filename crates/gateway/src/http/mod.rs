//! `/api/v1`. Routes and their OpenAPI description come from one list.

mod account;
mod audit;
mod batches;
mod billing;
mod bytes;
mod catalog;
mod csv;
mod embeds;
mod endpoints;
mod files;
mod fleet;
mod limits;
mod machines;
mod monitoring;
mod notifications;
mod people;
mod platform;
mod plugins;
mod ports;
mod recordings;
mod schedules;
mod search;
mod shares;
mod sign_in;
mod snippets;
mod storage;
mod templates;
mod terminals;
mod webhooks;

use std::collections::BTreeSet;
use std::sync::Arc;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};
use berth_protocol::api::{FileChange, FromCommand, Hint, Problem, ToCommand, TunnelMessage};
use berth_protocol::attach::{FromViewer, ToViewer};
use berth_protocol::{Code, Fault};
pub(crate) use bytes::RawBytes;
pub(crate) use fleet::{download_agent, installer};
use serde_json::{Value, json};
use utoipa::openapi::path::{Operation, Parameter, ParameterIn};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Ref, RefOr, Required, Response, Tag};
use utoipa::{OpenApi, PartialSchema};
use utoipa_axum::router::OpenApiRouter;

use crate::App;
use crate::problem::{Refusal, Reply};

#[derive(OpenApi)]
#[openapi(
    info(title = "Berth", description = "Terminals as a service. Send a token as `Authorization: Bearer`. A POST, PATCH or DELETE with the header `Idempotency-Key` runs at most once, and a repeat gets the first reply."),
    // Relative to this document, so that it holds under any path prefix.
    servers((url = ".")),
    security(("bearer" = [])),
    components(schemas(Problem, FromViewer, ToViewer, FromCommand, ToCommand, FileChange, Hint, TunnelMessage)),
)]
struct Api;

type Routes = fn() -> OpenApiRouter<App>;

pub(crate) fn router() -> Router<App> {
    let areas: [(&str, Routes); _] = [
        ("Machines", machines::routes),
        ("Terminals", terminals::routes),
        ("Files", files::routes),
        ("Ports", ports::routes),
        ("Shares", shares::routes),
        ("Recordings", recordings::routes),
        ("Templates", templates::routes),
        ("Catalog", catalog::routes),
        ("Schedules", schedules::routes),
        ("Batches", batches::routes),
        ("Search and preferences", search::routes),
        ("Snippets", snippets::routes),
        ("Embedding", embeds::routes),
        ("Images and storage", storage::routes),
        ("Hosts and nodes", fleet::routes),
        ("Signing in", sign_in::routes),
        ("Account", account::routes),
        ("People", people::routes),
        ("Events", audit::routes),
        ("Webhooks", webhooks::routes),
        ("Notifications", notifications::routes),
        ("Monitoring", monitoring::routes),
        ("Plugins", plugins::routes),
        ("Limits", limits::routes),
        ("Plans", billing::routes),
        ("Platform", platform::routes),
    ];
    let mut router = OpenApiRouter::with_openapi(Api::openapi());
    for (tag, routes) in areas {
        let mut area = routes();
        operations(area.get_openapi_mut()).for_each(|(_, operation)| operation.tags = Some(vec![tag.into()]));
        router.get_openapi_mut().tags.get_or_insert_default().push(Tag::new(tag));
        router = router.merge(area);
    }
    let (router, mut description) = router.split_for_parts();
    complete(&mut description);
    let (description, for_yaml) = {
        let shared = Arc::new(with_open_parts(json!(description)));
        (shared.clone(), shared)
    };
    let as_yaml = async move || -> Reply<_> {
        Ok(([(CONTENT_TYPE, "application/yaml")], serde_norway::to_string(&*for_yaml).map_err(Fault::internal)?))
    };
    router
        .route("/openapi.json", get(async move || Json(&*description).into_response()))
        .route("/openapi.yaml", get(as_yaml))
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
    for (template, operation) in operations(description) {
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

/// A flattened type is a part of an `allOf`. If it forbade unknown fields, it would forbid those of the other parts.
fn with_open_parts(mut description: Value) -> Value {
    fn open(value: &mut Value, is_part: bool, referred: &mut Vec<String>) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| open(item, is_part, referred)),
            Value::Object(fields) => {
                if is_part {
                    fields.retain(|key, value| key != "additionalProperties" || *value != false);
                    referred.extend(fields.get("$ref").and_then(Value::as_str).map(String::from));
                }
                for (key, inner) in fields {
                    open(inner, key == "allOf" || (is_part && matches!(key.as_str(), "oneOf" | "anyOf")), referred);
                }
            }
            _ => {}
        }
    }
    let (mut referred, mut opened) = (Vec::new(), BTreeSet::new());
    open(&mut description, false, &mut referred);
    while let Some(target) = referred.pop() {
        if let Some(part) = description.pointer_mut(target.trim_start_matches('#'))
            && opened.insert(target)
        {
            open(part, true, &mut referred);
        }
    }
    description
}

/// Each with its path.
fn operations(description: &mut utoipa::openapi::OpenApi) -> impl Iterator<Item = (&str, &mut Operation)> {
    description.paths.paths.iter_mut().flat_map(|(template, path)| {
        let all = [&mut path.get, &mut path.put, &mut path.post, &mut path.patch, &mut path.delete];
        all.into_iter().flatten().map(|operation| (template.as_str(), operation))
    })
}

pub(crate) async fn ready(State(app): State<App>) -> Reply<&'static str> {
    Ok(app.control.check_ready().await.map(|()| "ok\n")?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_parts_of_an_all_of_are_opened_however_they_are_reached() {
        let description = |part: Value| {
            let closed = json!({ "additionalProperties": false });
            json!({
                "Whole": { "items": { "allOf": [{ "$ref": "#/Choice" }, part, { "properties": { "field": closed } }] } },
                "Choice": { "oneOf": [part, { "$ref": "#/Deep" }, { "$ref": "#/Choice" }, { "additionalProperties": {} }] },
                "Deep": part,
                "Alone": { "oneOf": [closed] },
            })
        };
        assert_eq!(with_open_parts(description(json!({ "additionalProperties": false }))), description(json!({})));
    }
}
