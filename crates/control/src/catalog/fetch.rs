//! Reads a source's files, from addresses that the guard allows.

use std::time::Duration;

use berth_outbound::MAX_BODY_BYTES;
use berth_outbound::git::Repository;
use berth_protocol::api::{CatalogKind, CatalogSource};
use berth_protocol::{Code, Fault, decode_text};
use futures_util::{StreamExt, stream};
use serde::Deserialize;

use crate::{Control, Result};

const MAX_FILES: usize = 1000;
const MAX_BYTES: usize = 32 << 20;
const AT_ONCE: usize = 8;
const PATIENCE: Duration = Duration::from_secs(120);

/// Each with its path.
type Files = Vec<(String, Result<Vec<u8>>)>;

#[derive(Deserialize)]
struct Index {
    templates: Option<Vec<String>>,
    plugins: Option<Vec<String>>,
}

async fn gather<F: Future<Output = Result<Vec<u8>>>>(paths: Vec<String>, read: impl Fn(String) -> F) -> Result<Files> {
    Fault::check_range("the source's files", paths.len(), 0, MAX_FILES)?;
    let reads = Vec::from_iter(paths.iter().cloned().map(read));
    let (mut contents, mut files, mut bytes) = (stream::iter(reads).buffered(AT_ONCE), Vec::new(), 0);
    while let Some(content) = contents.next().await {
        bytes += content.as_ref().map_or(0, Vec::len);
        Fault::check_range("the source's bytes", bytes, 0, MAX_BYTES)?;
        files.push(content);
    }
    Ok(paths.into_iter().map(|path| format!("{path:.500}")).zip(files).collect())
}

async fn in_time<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::time::timeout(PATIENCE, work)
        .await
        .map_err(|_| Code::Unavailable.because("The source took more than two minutes."))?
}

impl Control {
    pub(super) async fn fetch_entries(&self, source: &CatalogSource) -> Result<Files> {
        let fetched = async {
            match source.kind {
                CatalogKind::Index => self.fetch_by_index(&source.url).await,
                CatalogKind::Git => {
                    let repository = &Repository::fetch(&self.outbound, &source.url, source.branch.as_deref()).await?;
                    let mut paths = repository.files(source.folder.as_deref().unwrap_or_default()).await?;
                    paths.retain(|path| path.ends_with(".toml") && !path.split('/').any(|part| part.starts_with('.')));
                    if paths.is_empty() {
                        return Err(Fault::invalid("There is no .toml file in that folder of the repository."));
                    }
                    gather(paths, |path| async move { repository.read(&path, MAX_BODY_BYTES).await }).await
                }
            }
        };
        in_time(fetched).await
    }

    /// A file that an entry names, by an address or relative to the entry's own path.
    pub(crate) async fn fetch_named(
        &self,
        source: &CatalogSource,
        entry: &str,
        name: &str,
        most_bytes: usize,
    ) -> Result<Vec<u8>> {
        let base = if source.kind == CatalogKind::Git { "git:/" } else { &source.url };
        let url = url::Url::parse(base).and_then(|base| base.join(entry)?.join(name));
        let url = url.map_err(|error| Fault::invalid(format!("The address {name:.200?} cannot be read: {error}.")))?;
        in_time(async {
            if url.scheme() != "git" {
                return self.outbound.fetch_up_to(url.as_str(), most_bytes).await;
            }
            let path = percent_encoding::percent_decode_str(url.path()).decode_utf8_lossy();
            let repository = Repository::fetch(&self.outbound, &source.url, source.branch.as_deref()).await?;
            repository.read(path.trim_start_matches('/'), most_bytes).await
        })
        .await
    }

    async fn fetch_by_index(&self, url: &str) -> Result<Files> {
        let unreadable = |cause: String| Fault::invalid(format!("The index cannot be read: {cause:.300}."));
        let text = decode_text(&self.outbound.fetch(url).await?).map_err(|cause| unreadable(cause.into()))?;
        let (index, base): (Index, _) =
            (serde_json::from_str(&text).map_err(|error| unreadable(error.to_string()))?, &self.outbound.check(url)?);
        let read = |path: String| async move {
            let url =
                base.join(&path).map_err(|error| Fault::invalid(format!("Its address cannot be read: {error}.")))?;
            self.outbound.fetch(url.as_str()).await
        };
        if index.templates.is_none() && index.plugins.is_none() {
            return Err(unreadable("it has neither `templates` nor `plugins`".into()));
        }
        gather(index.templates.into_iter().chain(index.plugins).flatten().collect(), read).await
    }
}
