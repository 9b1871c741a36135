use axum::extract::State;
use axum::http::header::{ACCEPT_RANGES, CONTENT_LENGTH, CONTENT_RANGE, ETAG, IF_MATCH, IF_NONE_MATCH, RANGE};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{AppendHeaders, IntoResponse, Response};
use berth_protocol::RawText;
use berth_protocol::api::*;
use berth_protocol::link::{ByteRange, Condition, FileHead};

use super::bytes::{RawBytes, upload};
use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Caller, Path, Query};
use crate::problem::Reply;
use crate::sockets::Upgrade;

endpoints! {
    /// List a folder
    get "/machines/{id}/files" path(id) query(file: FileQuery, page: PageQuery) => list_files(&id, file, &page) -> OK Folder;
    /// Change a file's mode
    patch "/machines/{id}/files" path(id) query(file: FileQuery) body(request: ChangeMode)
        => change_mode(&id, file, request) -> OK FileEntry;
    /// Delete a file, a link or a folder
    delete "/machines/{id}/files" path(id) query(file: FileQuery, query: DeleteFileQuery)
        => delete_file(&id, file, query) -> NO_CONTENT;
    /// Describe a file, without following a link
    get "/machines/{id}/files/stat" path(id) query(file: FileQuery) => stat_file(&id, file) -> OK FileEntry;
    /// Find files under a folder by name
    get "/machines/{id}/files/search" path(id) query(file: FileQuery, search: SearchQuery)
        => search_files(&id, file, search) -> OK FoundFiles;
    /// Make a folder, and those above it
    post "/machines/{id}/files/folder" path(id) query(file: FileQuery) => make_folder(&id, file) -> CREATED FileEntry;
    /// Rename or move a file or folder
    post "/machines/{id}/files/move" path(id) query(file: FileQuery) body(request: Destination)
        => move_file(&id, file, request) -> OK FileEntry;
    /// Copy a file or folder
    post "/machines/{id}/files/copy" path(id) query(file: FileQuery) body(request: Destination)
        => copy_file(&id, file, request) -> CREATED FileEntry;
    /// How much of an upload has arrived
    get "/machines/{id}/files/upload" path(id) query(file: FileQuery, query: UploadQuery)
        => get_upload(&id, file, query) -> OK Upload;
    /// Give up an upload
    delete "/machines/{id}/files/upload" path(id) query(file: FileQuery, query: UploadQuery)
        => discard_upload(&id, file, query) -> NO_CONTENT;

    @also read_file, write_file, read_archive, write_archive, watch_files;
}

/// Several ranges, or one that cannot be read, mean the whole file.
fn range_of(headers: &HeaderMap) -> Option<ByteRange> {
    match headers.get(RANGE)?.to_str().ok()?.trim().strip_prefix("bytes=")?.split_once('-')? {
        ("", count) => count.parse().ok().map(ByteRange::Last),
        (first, "") => Some(ByteRange::Between(first.parse().ok()?, u64::MAX)),
        (first, last) => Some(ByteRange::Between(first.parse().ok()?, last.parse().ok()?)),
    }
}

fn version_in(header: &axum::http::HeaderValue) -> String {
    String::from_utf8_lossy(header.as_bytes()).trim().trim_start_matches("W/").trim_matches('"').into()
}

fn condition_of(headers: &HeaderMap) -> Option<Condition> {
    match headers.get(IF_MATCH).map(version_in) {
        Some(version) if version == "*" => Some(Condition::Exists),
        Some(version) => Some(Condition::HasVersion(version)),
        None => headers.get(IF_NONE_MATCH).filter(|value| *value == "*").map(|_| Condition::IsMissing),
    }
}

fn tag_of(entry: &FileEntry) -> [(axum::http::HeaderName, String); 1] {
    [(ETAG, format!("\"{}\"", entry.version))]
}

/// Read a file
///
/// Heeds `Range`, `If-Range` and `If-Match`. `Berth-Mode` and `Berth-Modified-At` come with the `ETag`.
#[utoipa::path(get, path = "/machines/{id}/files/content", params(FileQuery), responses(
    (status = OK, body = RawBytes, content_type = "application/octet-stream"),
    (status = PARTIAL_CONTENT, body = RawBytes, content_type = "application/octet-stream")))]
async fn read_file(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(file): Query<FileQuery>,
    headers: HeaderMap,
) -> Reply<Response> {
    let read = |range| app.control.read_file(&actor, &id, file.clone(), range, condition_of(&headers));
    let mut range = range_of(&headers);
    let (mut head, mut content) = read(range).await?;
    if headers.get("if-range").is_some_and(|wanted| version_in(wanted) != head.entry.version) && range.take().is_some()
    {
        (head, content) = read(None).await?;
    }
    let FileHead { entry, offset, length } = head;
    let last = offset.saturating_add(length.unwrap_or(0)).saturating_sub(1);
    let part = range.map(|_| (CONTENT_RANGE, format!("bytes {offset}-{last}/{}", entry.size)));
    let status = if part.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
    let sizes = part.into_iter().chain(length.map(|length| (CONTENT_LENGTH, length.to_string())));
    let traits =
        [("berth-mode", format!("{:04o}", entry.mode.0)), ("berth-modified-at", entry.modified_at.to_string())];
    let body = RawBytes::new(content).named(&entry.name);
    Ok((status, [(ACCEPT_RANGES, "bytes")], tag_of(&entry), traits, AppendHeaders(sizes), body).into_response())
}

/// Write a file
///
/// The old content stays until all of the new has arrived. Heeds `If-Match` and `If-None-Match: *`. The reply is 202
/// while part of an `upload` is still to come.
#[utoipa::path(put, path = "/machines/{id}/files/content", params(FileQuery, WriteQuery),
    request_body(content = RawBytes, content_type = "application/octet-stream"),
    responses((status = NO_CONTENT), (status = ACCEPTED)))]
async fn write_file(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(file): Query<FileQuery>,
    Query(options): Query<WriteQuery>,
    headers: HeaderMap,
    content: axum::body::Body,
) -> Reply<Response> {
    let written = app.control.write_file(&actor, &id, file, options, condition_of(&headers), upload(content)).await?;
    Ok(written
        .map_or(StatusCode::ACCEPTED.into_response(), |entry| (StatusCode::NO_CONTENT, tag_of(&entry)).into_response()))
}

/// Read what a folder holds, as a tar archive
#[utoipa::path(get, path = "/machines/{id}/files/archive", params(FileQuery, ArchiveQuery),
    responses((status = OK, body = RawBytes, content_type = "application/octet-stream")))]
async fn read_archive(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(file): Query<FileQuery>,
    Query(query): Query<ArchiveQuery>,
) -> Reply<Response> {
    let name = RawText::from(file.path.to_path().file_name().unwrap_or("files".as_ref()));
    Ok(RawBytes::new(app.control.read_archive(&actor, &id, file, query).await?).named(&RawText(name.0 + ".tar")))
}

/// Unpack a tar archive into a folder
///
/// The folder is made if need be. Each file appears whole or not at all.
#[utoipa::path(put, path = "/machines/{id}/files/archive", params(FileQuery),
    request_body(content = RawBytes, content_type = "application/octet-stream"), responses((status = NO_CONTENT)))]
async fn write_archive(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(file): Query<FileQuery>,
    content: axum::body::Body,
) -> Reply<StatusCode> {
    Ok(app.control.write_archive(&actor, &id, file, upload(content)).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// Follow the changes in a folder
///
/// A WebSocket with a `FileChange` in each text message.
#[utoipa::path(get, path = "/machines/{id}/files/watch", params(FileQuery), responses((status = SWITCHING_PROTOCOLS)))]
async fn watch_files(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(file): Query<FileQuery>,
    upgrade: Upgrade,
) -> Reply<Response> {
    let feed = app.control.watch_files(&actor, &id, file).await?;
    Ok(upgrade.feed(app.control, actor, feed))
}
