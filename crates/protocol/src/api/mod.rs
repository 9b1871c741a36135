//! The requests and replies of `/api/v1`.

mod accounts;
mod exec;
mod images;
mod machines;
mod platform;
mod storage;
mod terminals;
mod usage;

pub use accounts::*;
pub use exec::*;
pub use images::*;
pub use machines::*;
pub use platform::*;
use serde::{Deserialize, Serialize};
pub use storage::*;
pub use terminals::*;
pub use usage::*;
use utoipa::{IntoParams, ToSchema};

use crate::{Code, Fault};

/// The largest JSON request, and the largest WebSocket message.
pub const MAX_REQUEST_BYTES: usize = 4 << 20;
/// The most items in one page.
pub const MAX_PAGE_ITEMS: u32 = 500;
const DEFAULT_PAGE_ITEMS: u32 = 100;

/// An error, as in RFC 9457.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Problem {
    pub title: String,
    pub status: u16,
    pub code: Code,
    /// What went wrong and what to do next, for a person.
    pub detail: String,
}

/// Part of a list.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// Pass this as `cursor` to get the next page; null on the last one.
    pub next_cursor: Option<String>,
}

impl<T> Page<T> {
    /// A list that is short by nature.
    pub fn whole(items: Vec<T>) -> Self {
        Self { items, next_cursor: None }
    }
}

/// Which page to get.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PageQuery {
    /// The `next_cursor` of the page before.
    pub cursor: Option<String>,
    /// 100 by default, 500 at most.
    pub limit: Option<u32>,
}

impl PageQuery {
    /// How many items to return.
    pub fn size(&self) -> Result<u32, Fault> {
        let size = self.limit.unwrap_or(DEFAULT_PAGE_ITEMS);
        Fault::check_range("limit", size, 1, MAX_PAGE_ITEMS).map(|()| size)
    }
}

/// Text that must stay out of logs.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
pub struct Secret(pub String);

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("<secret>")
    }
}
