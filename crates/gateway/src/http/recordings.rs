use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use berth_control::Export;
use berth_protocol::api::*;
use berth_protocol::{Fault, RawText};

use super::bytes::{RawBytes, upload};
use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Caller, Path, Query};
use crate::problem::Reply;

endpoints! {
    /// Start recording a terminal
    post "/terminals/{id}/recording/start" path(id) body(request: Reason) => start_recording(&id, request) -> CREATED Recording;
    /// Stop recording a terminal
    post "/terminals/{id}/recording/stop" path(id) body(request: Reason) => stop_recording(&id, request) -> NO_CONTENT;
    /// List or search recordings
    get "/recordings" query(filter: RecordingQuery, page: PageQuery) => list_recordings(filter, &page) -> OK Page<Recording>;
    /// Get a recording
    get "/recordings/{id}" path(id) => get_recording(&id) -> OK Recording;
    /// Rename a recording
    patch "/recordings/{id}" path(id) body(request: UpdateRecording) => update_recording(&id, request) -> OK Recording;
    /// Delete a recording
    delete "/recordings/{id}" path(id) => delete_recording(&id) -> NO_CONTENT;
    /// Start to play: get a recording's length and commands
    get "/recordings/{id}/playback" path(id) query(query: Reason) => get_playback(&id, query) -> OK Playback;
    /// Get a stretch of a recording
    get "/recordings/{id}/part" path(id) query(query: Reason, place: PartQuery) => get_part(&id, query, place) -> OK Part;
    /// Make a link that plays a recording for anyone, in place of any earlier one
    put "/recordings/{id}/link" path(id) body(request: CreateRecordingLink) => link_recording(&id, request) -> OK RecordingLink;
    /// End a recording's link
    delete "/recordings/{id}/link" path(id) => unlink_recording(&id) -> NO_CONTENT;
    /// With a link: get a recording's length and commands
    get "/recording-link/playback" [open] query(link: LinkQuery) => get_linked_playback(link) -> OK Playback;
    /// With a link: get a stretch of a recording
    get "/recording-link/part" [open] query(link: LinkQuery, place: PartQuery) => get_linked_part(link, place) -> OK Part;
    /// Ask to play a recording
    post "/recordings/{id}/approvals" path(id) body(request: Reason) => ask_approval(&id, request) -> CREATED Approval;
    /// List the last day's requests to play
    get "/recording-approvals" query(filter: ApprovalQuery, page: PageQuery) => list_approvals(filter, &page) -> OK Page<Approval>;
    /// Grant or refuse another's request to play
    patch "/recording-approvals/{id}" path(id) body(request: DecideApproval) => decide_approval(&id, request) -> OK Approval;
    /// List recording policies, from the highest priority down
    get "/recording-policies" => list_recording_policies() -> OK Page<RecordingPolicy>;
    /// Make a recording policy
    post "/recording-policies" body(rules: RecordingRules) => create_recording_policy(rules) -> CREATED RecordingPolicy;
    /// Replace a recording policy's rules
    put "/recording-policies/{id}" path(id) body(rules: RecordingRules) => update_recording_policy(&id, rules) -> OK RecordingPolicy;
    /// Delete a recording policy; its recordings keep its rules on who may see them
    delete "/recording-policies/{id}" path(id) => delete_recording_policy(&id) -> NO_CONTENT;

    @also get_cast, get_transcript, import_recording;
}

/// Download a recording as asciicast
#[utoipa::path(get, path = "/recordings/{id}/cast", params(Reason, CastQuery),
    responses((status = OK, body = RawBytes, content_type = "application/octet-stream")))]
async fn get_cast(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(query): Query<Reason>,
    Query(cast): Query<CastQuery>,
) -> Reply<Response> {
    let version = cast.version.unwrap_or(2);
    Fault::check_range("version", version, 2, 3)?;
    let form = if version == 2 { Export::CastV2 } else { Export::CastV3 };
    let (name, content) = app.control.export_recording(&actor, &id, query, form).await?;
    Ok(RawBytes::new(content).named(&RawText(format!("{name}.cast"))))
}

/// Download a recording as plain text
#[utoipa::path(get, path = "/recordings/{id}/text", params(Reason),
    responses((status = OK, body = RawBytes, content_type = "application/octet-stream")))]
async fn get_transcript(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(query): Query<Reason>,
) -> Reply<Response> {
    let (name, content) = app.control.export_recording(&actor, &id, query, Export::Text).await?;
    Ok(RawBytes::new(content).named(&RawText(format!("{name}.txt"))))
}

/// Import asciicast of version 1, 2 or 3
#[utoipa::path(post, path = "/recordings/import", params(ImportCastQuery),
    request_body(content = RawBytes, content_type = "application/octet-stream"),
    responses((status = CREATED, body = Recording)))]
async fn import_recording(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(query): Query<ImportCastQuery>,
    content: axum::body::Body,
) -> Reply<(StatusCode, Json<Recording>)> {
    Ok((StatusCode::CREATED, Json(app.control.import_recording(&actor, query, upload(content)).await?)))
}
