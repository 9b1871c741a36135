//! The web app's files.

use std::borrow::Cow;
use std::path::PathBuf;

use axum::extract::State;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::http::{Method, Uri};
use axum::response::{IntoResponse, Response};
use berth_protocol::Fault;

use crate::App;
use crate::problem::Reply;

const INDEX: &str = "index.html";
/// Files here have their hash in their name.
const IMMUTABLE: &str = "assets/";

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

/// A file of the app, or the app's page for any path that it may route itself.
pub(crate) async fn serve(State(app): State<App>, method: Method, uri: Uri) -> Reply<Response> {
    let path = uri.path().trim_start_matches('/');
    let missing = || Fault::not_found("route").into();
    if ![Method::GET, Method::HEAD].contains(&method) || path.starts_with("api/") {
        return Err(missing());
    }
    if let Some(content) = app.assets.get(path).await.filter(|_| path != INDEX) {
        let kind = mime_guess::from_path(path).first_or_octet_stream();
        let caching = if path.starts_with(IMMUTABLE) { "public, max-age=31536000, immutable" } else { "no-cache" };
        return Ok(([(CONTENT_TYPE, kind.as_ref()), (CACHE_CONTROL, caching)], content).into_response());
    }
    let index = app.assets.get(INDEX).await.filter(|_| !path.starts_with(IMMUTABLE)).ok_or_else(missing)?;
    let base = format!("<base href=\"{}\"", app.site.base_path());
    let page = axum::response::Html(String::from_utf8_lossy(&index).replacen("<base href=\"/\"", &base, 1));
    let policy = crate::site::CONTENT_SECURITY_POLICY.replace("; frame-ancestors 'none'", "");
    Ok(((path == FRAMEABLE).then_some([(CONTENT_SECURITY_POLICY, policy)]), page).into_response())
}
