//! The requests and replies of `/api/v1`.

mod agents;
mod alerts;
mod audit;
mod batches;
mod catalog;
mod credentials;
mod embeds;
mod events;
mod exec;
mod factors;
mod files;
mod images;
mod licence;
mod limits;
mod machines;
mod metering;
mod monitoring;
mod nodes;
mod notifications;
mod organizations;
mod people;
mod plans;
mod platform;
mod plugins;
mod pools;
mod ports;
mod providers;
mod quotas;
mod recipes;
mod recording_rules;
mod recordings;
mod room;
mod schedules;
mod search;
mod settings;
mod shares;
mod sign_in;
mod snippets;
mod ssh;
mod storage;
mod templates;
mod terminals;
mod usage;
mod webhooks;

use std::time::Duration;

pub use agents::*;
pub use alerts::*;
pub use audit::*;
pub use batches::*;
pub use catalog::*;
pub use credentials::*;
pub use embeds::*;
pub use events::*;
pub use exec::*;
pub use factors::*;
pub use files::*;
pub use images::*;
pub use licence::*;
pub use limits::*;
pub use machines::*;
pub use metering::*;
pub use monitoring::*;
pub use nodes::*;
pub use notifications::*;
pub use organizations::*;
pub use people::*;
pub use plans::*;
pub use platform::*;
pub use plugins::*;
pub use pools::*;
pub use ports::*;
pub use providers::*;
pub use quotas::*;
pub use recipes::*;
pub use recording_rules::*;
pub use recordings::*;
pub use room::*;
pub use schedules::*;
pub use search::*;
use serde::{Deserialize, Serialize};
pub use settings::*;
pub use shares::*;
pub use sign_in::*;
pub use snippets::*;
pub use ssh::*;
pub use storage::*;
pub use templates::*;
pub use terminals::*;
pub use usage::*;
use utoipa::{IntoParams, ToSchema};
pub use webhooks::*;

use crate::{Code, Fault, parse_seconds};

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
    /// For a sign-in that needs a second factor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub challenge: Option<Challenge>,
    /// For a refusal by a limit: the limit, with the usage before this request.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gauge: Option<Gauge>,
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

    pub fn map<U>(self, change: impl FnMut(T) -> U) -> Page<U> {
        Page { items: self.items.into_iter().map(change).collect(), next_cursor: self.next_cursor }
    }

    pub fn try_map<U>(self, change: impl FnMut(T) -> Result<U, Fault>) -> Result<Page<U>, Fault> {
        Ok(Page { items: self.items.into_iter().map(change).collect::<Result<_, _>>()?, next_cursor: self.next_cursor })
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
    /// Where the page starts, unless it is the first.
    pub fn position<T>(&self, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>, Fault> {
        let unreadable = || Fault::invalid("`cursor` must be a page's `next_cursor`.");
        self.cursor.as_deref().map(|cursor| parse(cursor).ok_or_else(unreadable)).transpose()
    }

    /// How many items to return.
    pub fn size(&self) -> Result<u32, Fault> {
        let size = self.limit.unwrap_or(DEFAULT_PAGE_ITEMS);
        Fault::check_range("limit", size, 1, MAX_PAGE_ITEMS).map(|()| size)
    }
}

/// A length of time: a number of seconds, or text such as `90m`, `30d` or `never`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a number of seconds, or text such as \"30d\"")]
pub enum Lifetime {
    Seconds(u64),
    Text(String),
}

impl Lifetime {
    /// `None` for never.
    pub fn duration(&self, longest: Duration) -> Result<Option<Duration>, Fault> {
        let seconds = match self {
            Self::Seconds(seconds) => *seconds,
            Self::Text(text) if text.trim() == "never" => return Ok(None),
            Self::Text(text) => parse_seconds(text).map_err(|hint| Fault::invalid(format!("`expires_in`: {hint}.")))?,
        };
        Fault::check_range("expires_in", seconds, 1, longest.as_secs()).map(|()| Some(Duration::from_secs(seconds)))
    }
}

/// For a field in which null says something else than leaving it out.
fn nullable<'de, T: Deserialize<'de>, D: serde::Deserializer<'de>>(field: D) -> Result<Option<Option<T>>, D::Error> {
    Option::deserialize(field).map(Some)
}

/// Text that must stay out of logs.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
pub struct Secret(pub String);

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("<secret>")
    }
}
