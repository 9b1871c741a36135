//! The web app's files.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Read;
use std::path::PathBuf;

use axum::extract::State;
use axum::http::header::{
    ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_SECURITY_POLICY, CONTENT_TYPE, VARY,
};
use axum::http::{HeaderMap, Method, Uri};
use axum::response::{IntoResponse, Response};
use berth_protocol::Fault;
use bytes::Bytes;
use flate2::Compression;
use flate2::read::GzEncoder;
use tokio::sync::Mutex;

use crate::App;
use crate::problem::Reply;

const INDEX: &str = "index.html";
/// Files here have their hash in their name.
const IMMUTABLE: &str = "assets/";
const WIDGET: &str = "embed/berth.js";
const WIDGET_FOR_REXEC: &str = "embed/rexec.min.js";

/// The player of a recording's link, which uses no login and so may be put in any page.
const FRAMEABLE: &str = "play";

/// Where the built app is.
pub enum Assets {
    /// Each file's path and content.
    Embedded(&'static [(&'static str, &'static [u8])]),
    Folder(PathBuf),
}

impl Assets {
    async fn get(&self, path: &str) -> Option<Cow<'static, [u8]>> {
        match self {
            Self::Embedded(files) => {
                files.iter().find(|(name, _)| *name == path).map(|(_, content)| Cow::from(*content))
            }
            Self::Folder(_) if path.split('/').any(|part| part.is_empty() || part.starts_with('.')) => None,
            Self::Folder(folder) => tokio::fs::read(folder.join(path)).await.ok().map(Cow::from),
        }
    }
}

/// Each embedded file is compressed once.
async fn compressed(content: &'static [u8]) -> Result<Bytes, Fault> {
    static DONE: Mutex<BTreeMap<usize, Bytes>> = Mutex::const_new(BTreeMap::new());
    let mut done = DONE.lock().await;
    if let Some(bytes) = done.get(&content.as_ptr().addr()) {
        return Ok(bytes.clone());
    }
    let compress = move || {
        let mut bytes = Vec::new();
        GzEncoder::new(content, Compression::default()).read_to_end(&mut bytes).map(|_| Bytes::from(bytes))
    };
    let bytes = tokio::task::spawn_blocking(compress).await.map_err(Fault::internal)?.map_err(Fault::internal)?;
    Ok(done.entry(content.as_ptr().addr()).or_insert(bytes).clone())
}

/// A file of the app, or the app's page for any path that it may route itself.
pub(crate) async fn serve(State(app): State<App>, method: Method, uri: Uri, headers: HeaderMap) -> Reply<Response> {
    let path = Some(uri.path().trim_start_matches('/')).filter(|path| *path != WIDGET_FOR_REXEC).unwrap_or(WIDGET);
    let missing = || Fault::not_found("route").into();
    if ![Method::GET, Method::HEAD].contains(&method) || path.starts_with("api/") {
        return Err(missing());
    }
    if let Some(content) = app.assets.get(path).await.filter(|_| path != INDEX) {
        let kind = mime_guess::from_path(path).first_or_octet_stream();
        let caching = match path {
            _ if path.starts_with(IMMUTABLE) => "public, max-age=31536000, immutable",
            WIDGET => "public, max-age=300",
            _ => "no-cache",
        };
        let about = [(CONTENT_TYPE, kind.as_ref()), (CACHE_CONTROL, caching), (VARY, "accept-encoding")];
        let takes_gzip = headers
            .get(ACCEPT_ENCODING)
            .is_some_and(|codings| codings.to_str().is_ok_and(|codings| codings.contains("gzip")));
        return Ok(match content {
            Cow::Borrowed(content) if takes_gzip => {
                (about, [(CONTENT_ENCODING, "gzip")], compressed(content).await?).into_response()
            }
            content => (about, content).into_response(),
        });
    }
    let is_file = path.starts_with(IMMUTABLE) || path.starts_with("embed/");
    let index = app.assets.get(INDEX).await.filter(|_| !is_file).ok_or_else(missing)?;
    let base = format!("<base href=\"{}\"", app.site.base_path());
    let page = axum::response::Html(String::from_utf8_lossy(&index).replacen("<base href=\"/\"", &base, 1));
    let policy = crate::site::CONTENT_SECURITY_POLICY.replace("; frame-ancestors 'none'", "");
    Ok(((path == FRAMEABLE).then_some([(CONTENT_SECURITY_POLICY, policy)]), page).into_response())
}
