//! Rexec's `/api` and `/ws`. A container is a machine.

mod account;
mod collab;
mod containers;
mod files;
mod terminal;

use axum::Router;
use axum::routing::{delete, get, post};
use berth_protocol::api::{Gauge, MAX_PAGE_ITEMS, Page, PageQuery, SourceKind};
use berth_protocol::{Code, Fault};

use crate::App;

/// Rexec's lists have no pages.
const MAX_ITEMS: usize = 20_000;

pub(super) fn router() -> Router<App> {
    Router::new()
        .route("/api/containers", get(containers::list).post(containers::create))
        .route("/api/containers/{id}", get(containers::describe).delete(containers::delete))
        .route("/api/containers/{id}/start", post(containers::start))
        .route("/api/containers/{id}/stop", post(containers::stop))
        .route("/api/containers/{id}/exec", post(containers::exec))
        .route("/api/containers/{id}/files", get(files::download).post(files::upload).delete(files::delete))
        .route("/api/containers/{id}/files/list", get(files::list))
        .route("/api/containers/{id}/files/mkdir", post(files::make_folder))
        .route("/api/sessions", get(account::list_logins))
        .route("/api/sessions/{id}", delete(account::revoke_login))
        .route("/api/sessions/revoke-others", post(account::revoke_others))
        .route("/api/admin/terminals", get(account::list_terminals))
        .route("/api/profile", get(account::profile))
        .route("/api/collab/start", post(collab::start))
        .route("/api/collab/join/{code}", get(collab::join))
        .route("/api/collab/sessions", get(collab::list))
        .route("/api/collab/sessions/{id}", delete(collab::end))
        .route("/ws/terminal/{id}", get(terminal::attach))
}

/// The plan that sets this limit, if one does.
pub(super) fn tier(gauge: Option<&Gauge>) -> &str {
    gauge.filter(|gauge| gauge.source.kind == SourceKind::Plan).map_or("default", |gauge| &gauge.source.name)
}

async fn all_pages<T, F: Future<Output = Result<Page<T>, Fault>>>(
    page_at: impl Fn(PageQuery) -> F,
) -> Result<Vec<T>, Fault> {
    let (mut items, mut cursor) = (Vec::new(), None);
    while items.len() < MAX_ITEMS {
        let page = page_at(PageQuery { cursor, limit: Some(MAX_PAGE_ITEMS) }).await?;
        items.extend(page.items);
        cursor = page.next_cursor;
        if cursor.is_none() {
            return Ok(items);
        }
    }
    Err(Code::TooLarge.because(format!("This list has more than {MAX_ITEMS} items. Page through it under /api/v1.")))
}
