use std::future::ready;

use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::IntoResponse;
use berth_protocol::api::*;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::{Value, json};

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
    /// Check the audit log's hash chain
    post "/events/verify" body(request: VerifyAudit) => verify_audit(request) -> OK AuditCheck;
    /// What happened to a machine and in it, newest first
    get "/machines/{id}/events" path(id) query(filter: TimelineQuery, page: PageQuery)
        => list_machine_events(&id, filter, &page) -> OK Page<Event>;
    /// What a user did and what was done to them, newest first
    ///
    /// `me` stands for the caller. A page leaves out what the caller may not see, so it may be short.
    get "/users/{id}/events" path(id) query(page: PageQuery) => list_user_events(&id, &page) -> OK Page<Event>;

    @also export_events, crate::sockets::events::stream_events;
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn csv_cell(value: &Value) -> String {
    let text = match value {
        Value::Null => return String::new(),
        Value::String(text) => text.clone(),
        value => value.to_string(),
    };
    let is_formula =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    format!("\"{}{}\"", if is_formula { "'" } else { "" }, text.replace('"', "\"\""))
}

fn csv_line(event: &Event) -> String {
    let event = json!(event);
    COLUMNS.map(|column| csv_cell(&event[column])).join(",") + "\r\n"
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
    let (kind, name, start, end) = match is_json {
        true => ("application/json", "attachment; filename=audit.json", "[".into(), "\n]\n"),
        // Without the mark, spreadsheets take it for another encoding.
        false => (
            "text/csv; charset=utf-8",
            "attachment; filename=audit.csv",
            format!("\u{feff}{}\r\n", COLUMNS.join(",")),
            "",
        ),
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
    Ok(([(CONTENT_TYPE, kind), (CONTENT_DISPOSITION, name)], axum::body::Body::from_stream(text)))
}
