use std::future::ready;

use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::IntoResponse;
use berth_protocol::api::*;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::json;

use super::csv;
use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Caller, Query};
use crate::problem::Reply;

const COLUMNS: [&str; 15] = [
    "id",
    "time",
    "type",
    "result",
    "organization_id",
    "actor_id",
    "actor_name",
    "credential_id",
    "object_id",
    "machine_id",
    "address",
    "client",
    "data",
    "changes",
    "hash",
];

endpoints! {
    /// Search the audit log, newest first
    get "/events" query(filter: AuditQuery, page: PageQuery) => list_events(&filter, &page) -> OK Page<Event>;
    /// List the types of events
    get "/events/types" => list_event_types() -> OK Page<EventTypes>;
    /// Check the audit log's hash chain
    post "/events/verify" body(request: VerifyAudit) => verify_audit(request) -> OK AuditCheck;
    /// What happened to a machine and in it, newest first
    get "/machines/{id}/events" path(id) query(filter: TimelineQuery, page: PageQuery)
        => list_machine_events(&id, filter, &page) -> OK Page<Event>;
    /// Add an event of your own to a machine's timeline
    post "/machines/{id}/events" path(id) body(request: AddEvent) => add_event(&id, request) -> NO_CONTENT;
    /// What a user did and what was done to them, newest first
    ///
    /// `me` stands for the caller. A page leaves out what the caller may not see, so it may be short.
    get "/users/{id}/events" path(id) query(page: PageQuery) => list_user_events(&id, &page) -> OK Page<Event>;

    @also export_events, crate::sockets::events::stream_events, crate::sockets::events::stream_hints;
}

fn csv_line(event: &Event) -> String {
    let mut event = json!(event);
    csv::line(COLUMNS.map(|column| event[column].take()))
}

/// Download all that a search finds
#[utoipa::path(get, path = "/events/export", params(AuditQuery, ExportQuery),
    responses((status = OK, content((String = "text/csv"), (Vec<Event> = "application/json")))))]
async fn export_events(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<AuditQuery>,
    Query(export): Query<ExportQuery>,
) -> Reply<impl IntoResponse> {
    let is_json = export.format == Some(ExportFormat::Json);
    let (headers, start, end) = match is_json {
        true => (
            [(CONTENT_TYPE, "application/json"), (CONTENT_DISPOSITION, "attachment; filename=audit.json")],
            "[".into(),
            "\n]\n",
        ),
        false => (csv::headers("attachment; filename=audit.csv"), csv::head(&COLUMNS), ""),
    };
    let mut separator = "\n";
    let mut line = move |event: &Event| {
        if is_json { format!("{}{}", std::mem::replace(&mut separator, ",\n"), json!(event)) } else { csv_line(event) }
    };
    let pages = app
        .control
        .export_events(&actor, &filter)
        .await?
        .map_ok(move |events| events.iter().map(&mut line).collect::<String>());
    let text = stream::once(ready(Ok(start))).chain(pages).chain(stream::once(ready(Ok(end.into()))));
    Ok((headers, axum::body::Body::from_stream(text)))
}
