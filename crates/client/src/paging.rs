//! Lists, a page at a time.

use berth_protocol::api::{Image, Machine, MachineQuery, Page, PageQuery, SnapshotFilter};
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use reqwest::{Method, RequestBuilder};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Client, Result};

/// Fetches more only when it is read.
pub type Items<T> = BoxStream<'static, Result<T>>;

impl Client {
    /// Newest first.
    pub fn list_machines(&self, filter: &MachineQuery, page_size: Option<u32>) -> Items<Machine> {
        self.list(&["machines"], filter, page_size)
    }

    pub fn list_snapshots(&self, filter: &SnapshotFilter, page_size: Option<u32>) -> Items<Image> {
        self.list(&["snapshots"], filter, page_size)
    }

    /// Any list under `/api/v1`. The filter becomes the query; `&()` is none.
    pub fn list<T>(&self, path: &[&str], filter: &impl Serialize, page_size: Option<u32>) -> Items<T>
    where
        T: DeserializeOwned + Send + 'static,
    {
        self.items(self.route(Method::GET, path).query(filter), page_size)
    }

    pub(crate) async fn all_pages<T>(&self, path: &[&str], filter: &impl Serialize) -> Result<Vec<T>>
    where
        T: DeserializeOwned + Send + 'static,
    {
        self.list(path, filter, None).try_collect().await
    }

    pub(crate) fn items<T>(&self, request: RequestBuilder, limit: Option<u32>) -> Items<T>
    where
        T: DeserializeOwned + Send + 'static,
    {
        let pages = stream::try_unfold((self.clone(), Some((request, None))), move |(client, next)| async move {
            let Some((request, cursor)) = next else { return Ok(None) };
            let spare = request.try_clone();
            let page: Page<T> = client.json(request.query(&PageQuery { cursor, limit })).await?;
            Result::Ok(Some((stream::iter(page.items).map(Ok), (client, spare.zip(page.next_cursor.map(Some))))))
        });
        pages.try_flatten().boxed()
    }
}
