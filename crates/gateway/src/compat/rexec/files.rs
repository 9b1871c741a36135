use axum::Json;
use axum::body::{BodyDataStream, Bytes};
use axum::extract::{FromRequest, Request, State};
use axum::http::header::CONTENT_TYPE;
use axum::response::Response;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use berth_protocol::api::{DeleteFileQuery, FileEntry, FileKind, FileQuery, Page};
use berth_protocol::{Fault, RawText};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use serde::Deserialize;
use serde_json::{Value, json};

use super::all_pages;
use crate::App;
use crate::compat::Answer;
use crate::extract::{Body, Caller, Path, Query};
use crate::http::RawBytes;
use crate::problem::Reply;

/// For the parts of a form that are not the file.
const MAX_OTHER_FIELD_BYTES: u64 = 64 << 10;

#[derive(Deserialize)]
pub struct Place {
    path: Option<RawText>,
}

#[derive(Deserialize)]
struct Upload {
    path: RawText,
    content: String,
}

impl Place {
    fn file(self) -> Result<FileQuery, Fault> {
        let path = self.path.filter(|path| !path.0.is_empty()).ok_or_else(|| Fault::invalid("`path` is required."))?;
        Ok(FileQuery { path, user: None })
    }

    fn folder(self) -> FileQuery {
        self.file().unwrap_or(FileQuery { path: RawText(".".into()), user: None })
    }
}

/// As `ls -l` prints it.
fn mode(entry: &FileEntry) -> String {
    let kind = match entry.kind {
        FileKind::File => '-',
        FileKind::Folder => 'd',
        FileKind::Link => 'l',
        FileKind::Device => 'c',
        FileKind::Fifo => 'p',
        FileKind::Socket => 's',
    };
    let letter = |(index, letter): (usize, char)| {
        let is_special = index % 3 == 2 && entry.mode.0 & (0o4000 >> (index / 3)) != 0;
        let special = if index == 8 { 't' } else { 's' };
        match (entry.mode.0 & (0o400 >> index) != 0, is_special) {
            (true, false) => letter,
            (false, false) => '-',
            (true, true) => special,
            (false, true) => special.to_ascii_uppercase(),
        }
    };
    [kind].into_iter().chain("rwxrwxrwx".chars().enumerate().map(letter)).collect()
}

fn described(entry: FileEntry) -> Value {
    json!({
        "name": entry.name.to_string(), "path": entry.path.to_string(), "size": entry.size, "mode": mode(&entry),
        "mod_time": entry.modified_at, "is_dir": entry.kind == FileKind::Folder,
    })
}

/// The form's reader takes all that is ready before it passes any on, so it would hold a fast upload whole. It also
/// overlooks a piece that comes together with the end, hence the empty one.
fn in_turns(body: BodyDataStream) -> impl Stream<Item = Result<Bytes, axum::Error>> + Send {
    body.chain(stream::iter([Ok(Bytes::new())])).then(async |piece| {
        tokio::task::yield_now().await;
        piece
    })
}

pub async fn list(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(place): Query<Place>,
) -> Answer {
    let (control, actor, id, folder) = (&app.control, &actor, &id, &place.folder());
    let entries = all_pages(|page| async move {
        let found = control.list_files(actor, id, folder.clone(), &page).await?;
        Ok(Page { items: found.items, next_cursor: found.next_cursor })
    });
    Ok(Json(entries.await?.into_iter().map(described).collect()))
}

pub async fn download(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(place): Query<Place>,
) -> Reply<Response> {
    let (head, content) = app.control.read_file(&actor, &id, place.file()?, None, None).await?;
    Ok(RawBytes::new(content).named(&head.entry.name))
}

pub async fn upload(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(place): Query<Place>,
    request: Request,
) -> Answer {
    let unreadable = |error: multer::Error| Fault::invalid(format!("The form cannot be read: {error}."));
    let kind = request.headers().get(CONTENT_TYPE).and_then(|kind| kind.to_str().ok());
    let (path, content) = match kind.and_then(|kind| multer::parse_boundary(kind).ok()) {
        Some(boundary) => {
            let limit = multer::SizeLimit::new().per_field(MAX_OTHER_FIELD_BYTES).for_field("file", u64::MAX);
            let (body, limits) = (request.into_body().into_data_stream(), multer::Constraints::new().size_limit(limit));
            let mut form = multer::Multipart::with_constraints(in_turns(body), boundary, limits);
            let field = loop {
                let field = form.next_field().await.map_err(unreadable)?;
                let field = field.ok_or_else(|| Fault::invalid("The form has no part `file`."))?;
                if field.name() == Some("file") {
                    break field;
                }
            };
            let name = field.file_name().and_then(|name| name.rsplit(['/', '\\']).next());
            let name = name
                .filter(|name| !["", ".", ".."].contains(name))
                .ok_or_else(|| Fault::invalid("`file` has no name."))?;
            (RawText(format!("{}/{name}", place.folder().path.0)), field.map_err(unreadable).boxed())
        }
        None => {
            let Body(Upload { path, content }) = Body::from_request(request, &app).await?;
            let bytes = BASE64_STANDARD
                .decode(content)
                .map_err(|error| Fault::invalid(format!("`content` is not base64: {error}")))?;
            (path, stream::iter([Ok(bytes.into())]).boxed())
        }
    };
    let written =
        app.control.write_file(&actor, &id, FileQuery { path, user: None }, <_>::default(), None, content).await?;
    let entry = written.ok_or_else(|| Fault::internal("a whole upload without its file"))?;
    Ok(Json(
        json!({ "message": "file uploaded", "filename": entry.name.to_string(), "path": entry.path.to_string(), "size": entry.size }),
    ))
}

pub async fn delete(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(place): Query<Place>,
) -> Answer {
    let file = place.file()?;
    let path = file.path.to_string();
    app.control.delete_file(&actor, &id, file, DeleteFileQuery { recursive: Some(true) }).await?;
    Ok(Json(json!({ "message": "file deleted", "path": path })))
}

pub async fn make_folder(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(in_query): Query<Place>,
    Body(in_body): Body<Place>,
) -> Answer {
    let entry = app.control.ensure_folder(&actor, &id, in_query.file().or(in_body.file())?).await?;
    Ok(Json(json!({ "message": "directory created", "path": entry.path.to_string() })))
}
