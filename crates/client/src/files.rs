//! Files in a machine.

use berth_protocol::RawText;
use berth_protocol::api::*;
use bytes::Bytes;
use reqwest::header::{ETAG, IF_MATCH, RANGE};
use reqwest::{Body, Method, RequestBuilder, Response};

use crate::{Client, Error, Items, Result};

/// The files of one machine, as one Unix user sees them.
#[derive(Clone)]
pub struct Files {
    client: Client,
    machine: String,
    user: Option<String>,
}

/// Content that is on its way.
pub struct Download(pub(crate) Response);

impl Download {
    /// Changes with the file's content.
    pub fn version(&self) -> Option<&str> {
        Some(self.0.headers().get(ETAG)?.to_str().ok()?.trim_matches('"'))
    }

    /// `None` only once all of it has come.
    pub async fn next(&mut self) -> Result<Option<Bytes>> {
        self.0.chunk().await.map_err(Error::transport)
    }

    pub async fn bytes(self) -> Result<Bytes> {
        self.0.bytes().await.map_err(Error::transport)
    }
}

impl Client {
    /// `user` is for hosts.
    pub fn files(&self, machine: &str, user: Option<String>) -> Files {
        Files { client: self.clone(), machine: machine.into(), user }
    }
}

impl Files {
    fn request(&self, method: Method, route: Option<&str>, path: impl Into<RawText>) -> RequestBuilder {
        let parts = Vec::from_iter(["machines", &self.machine, "files"].into_iter().chain(route));
        self.client.route(method, &parts).query(&FileQuery { path: path.into(), user: self.user.clone() })
    }

    pub async fn list(&self, path: impl Into<RawText>, page: &PageQuery) -> Result<Folder> {
        self.client.json(self.request(Method::GET, None, path).query(page)).await
    }

    /// All that a folder holds.
    pub fn entries(&self, path: impl Into<RawText>) -> Items<FileEntry> {
        self.client.items(self.request(Method::GET, None, path), None)
    }

    pub async fn stat(&self, path: impl Into<RawText>) -> Result<FileEntry> {
        self.client.json(self.request(Method::GET, Some("stat"), path)).await
    }

    pub async fn search(&self, path: impl Into<RawText>, search: &SearchQuery) -> Result<FoundFiles> {
        self.client.json(self.request(Method::GET, Some("search"), path).query(search)).await
    }

    pub async fn make_folder(&self, path: impl Into<RawText>) -> Result<FileEntry> {
        self.client.json(self.request(Method::POST, Some("folder"), path)).await
    }

    pub async fn move_to(&self, path: impl Into<RawText>, destination: &Destination) -> Result<FileEntry> {
        self.client.json(self.request(Method::POST, Some("move"), path).json(destination)).await
    }

    pub async fn copy_to(&self, path: impl Into<RawText>, destination: &Destination) -> Result<FileEntry> {
        self.client.json(self.request(Method::POST, Some("copy"), path).json(destination)).await
    }

    pub async fn change_mode(&self, path: impl Into<RawText>, mode: FileMode) -> Result<FileEntry> {
        self.client.json(self.request(Method::PATCH, None, path).json(&ChangeMode { mode })).await
    }

    pub async fn delete(&self, path: impl Into<RawText>, query: &DeleteFileQuery) -> Result<()> {
        self.client.send(self.request(Method::DELETE, None, path).query(query)).await.map(drop)
    }

    pub async fn read(&self, path: impl Into<RawText>) -> Result<Download> {
        self.client.send(self.request(Method::GET, Some("content"), path)).await.map(Download)
    }

    /// Resumes a download, unless the file has another version by now.
    pub async fn read_from(&self, path: impl Into<RawText>, offset: u64, version: &str) -> Result<Download> {
        let request = self.request(Method::GET, Some("content"), path).header(IF_MATCH, format!("\"{version}\""));
        self.client.send(request.header(RANGE, format!("bytes={offset}-"))).await.map(Download)
    }

    pub async fn write(&self, path: impl Into<RawText>, options: &WriteQuery, content: impl Into<Body>) -> Result<()> {
        self.client.send(self.request(Method::PUT, Some("content"), path).query(options).body(content)).await.map(drop)
    }

    pub async fn upload(&self, path: impl Into<RawText>, query: &UploadQuery) -> Result<Upload> {
        self.client.json(self.request(Method::GET, Some("upload"), path).query(query)).await
    }

    pub async fn read_archive(&self, path: impl Into<RawText>, query: &ArchiveQuery) -> Result<Download> {
        self.client.send(self.request(Method::GET, Some("archive"), path).query(query)).await.map(Download)
    }

    pub async fn write_archive(&self, path: impl Into<RawText>, archive: impl Into<Body>) -> Result<()> {
        self.client.send(self.request(Method::PUT, Some("archive"), path).body(archive)).await.map(drop)
    }
}
