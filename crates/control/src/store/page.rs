//! The one way to page: newest first, by time of creation and id.

use berth_protocol::api::{Page, PageQuery};
use berth_protocol::{Fault, Id, Time};

use crate::Result;

/// The values for `WHERE (created_at, id) < ($, $) ORDER BY created_at DESC, id DESC LIMIT $`.
pub(crate) struct Window {
    pub before: Time,
    pub before_id: String,
    /// One more than the page holds, which tells whether another follows.
    pub limit: u64,
}

impl Window {
    pub fn new(query: &PageQuery) -> Result<Self> {
        let parse = |cursor: &str| cursor.split_once('_').and_then(|(time, id)| Some((time.parse().ok()?, id.into())));
        let (before, before_id) = match &query.cursor {
            Some(cursor) => parse(cursor).ok_or_else(|| Fault::invalid("`cursor` must be a page's `next_cursor`."))?,
            None => (i64::MAX, String::new()),
        };
        Ok(Self { before: Time(before), before_id, limit: u64::from(query.size()?) + 1 })
    }

    pub fn page<T>(&self, mut items: Vec<T>, key: impl Fn(&T) -> (Time, &Id)) -> Page<T> {
        let has_more = items.len() as u64 == self.limit && items.pop().is_some();
        let next_cursor = items.last().filter(|_| has_more).map(key).map(|(time, id)| format!("{}_{id}", time.0));
        Page { items, next_cursor }
    }
}
