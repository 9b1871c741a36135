//! The one way to page: newest first, by time of creation and id.

use berth_protocol::api::{Page, PageQuery};
use berth_protocol::{Id, Time};

use super::{FromRow, Row, Sql};
use crate::Result;

pub(super) struct Window {
    before: Time,
    before_id: String,
    size: usize,
}

impl Window {
    pub fn new(query: &PageQuery) -> Result<Self> {
        let parse = |cursor: &str| cursor.split_once('_').and_then(|(time, id)| Some((time.parse().ok()?, id.into())));
        let (before, before_id) = query.position(parse)?.unwrap_or((i64::MAX, String::new()));
        Ok(Self { before: Time(before), before_id, size: query.size()? as usize })
    }

    /// Asks for one more than the page holds, which tells whether another follows.
    pub fn narrow(&self, select: Sql) -> Sql {
        let select = select.then(" AND (created_at, id) < (").bind(&self.before).then(", ").bind(&self.before_id);
        select.then(") ORDER BY created_at DESC, id DESC LIMIT ").bind(&(self.size as u64 + 1))
    }

    pub fn page<T: FromRow>(&self, rows: &[Row]) -> Result<Page<T>> {
        let cursor = |row: &Row| Ok(format!("{}_{}", row.get::<Time>("created_at")?.0, row.get::<Id>("id")?));
        let next_cursor: Option<Result<String>> = (rows.len() > self.size).then(|| cursor(&rows[self.size - 1]));
        let items = rows.iter().take(self.size).map(T::from_row).collect::<Result<_>>()?;
        Ok(Page { items, next_cursor: next_cursor.transpose()? })
    }
}
