//! Reads one repository of a registry.

use std::net::IpAddr;
use std::sync::{Mutex, PoisonError};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use berth_protocol::Code;
use reqwest::header::{ACCEPT, AUTHORIZATION, RANGE, WWW_AUTHENTICATE};
use reqwest::{Method, Response, StatusCode};
use serde::Deserialize;
use tokio::fs::File;
use tokio::io::AsyncWriteExt;

use super::logins::{self, Login};
use super::manifest::{self, Descriptor, Digest, Document, MAX_DOCUMENT_BYTES, MAX_INDEXES};
use super::{Pull, damaged, not_found, refused};
use crate::{Result, explain};

const MANIFEST_TYPES: &str = "application/vnd.oci.image.index.v1+json, application/vnd.oci.image.manifest.v1+json, \
    application/vnd.docker.distribution.manifest.list.v2+json, application/vnd.docker.distribution.manifest.v2+json";

pub struct Registry<'a> {
    pull: &'a Pull<'a>,
    /// Up to the repository's name.
    base: String,
    login: Option<Login>,
    authorization: Mutex<Option<String>>,
}

#[derive(Deserialize)]
struct Token {
    token: Option<String>,
    access_token: Option<String>,
}

impl<'a> Registry<'a> {
    /// As with Docker, only loopback and the registries named as insecure may lack TLS.
    pub async fn open(pull: &'a Pull<'a>, insecure: &[String]) -> Result<Self> {
        let reference = pull.reference;
        let host = if reference.is_on_docker_hub() { "registry-1.docker.io" } else { &reference.registry };
        let mut origin = format!("https://{host}");
        let url = pull.outbound.check(&origin)?;
        let name = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let is_local = name == "localhost" || name.parse::<IpAddr>().is_ok_and(|address| address.is_loopback());
        if (is_local || insecure.contains(&reference.registry))
            && pull.outbound.send(Method::GET, &format!("{origin}/v2/"), |request| request).await.is_err()
        {
            origin = format!("http://{host}");
        }
        let (base, login) = (format!("{origin}/v2/{}", reference.repository), logins::find(&reference.registry).await?);
        Ok(Self { pull, base, login, authorization: Mutex::default() })
    }

    /// The configuration and the layers of the image for this computer.
    pub async fn describe(&self) -> Result<(Vec<u8>, Vec<Descriptor>)> {
        let mut version = self.pull.reference.version.clone();
        for _ in 0..=MAX_INDEXES {
            match manifest::parse(&self.document("manifests", version).await?)? {
                Document::Index { manifests } => version = manifest::choose(&manifests)?.digest.to_string(),
                Document::Manifest { config, layers } => {
                    return Ok((self.document("blobs", config.digest.to_string()).await?, layers));
                }
            }
        }
        Err(damaged("its indexes are nested too deep"))
    }

    /// Completes a file that holds the start of a layer, or nothing.
    pub async fn download(&self, layer: &Descriptor, file: &mut File) -> Result<()> {
        let mut length = file.metadata().await.map_err(explain)?.len();
        if length >= layer.size {
            self.pull.meter.advance(layer.size);
            return Ok(());
        }
        let mut response = self.get(&format!("blobs/{}", layer.digest), length).await?;
        if response.status() != StatusCode::PARTIAL_CONTENT {
            length = file.set_len(0).await.map(|()| 0).map_err(explain)?;
        }
        self.pull.meter.advance(length);
        while let Some(chunk) = response.chunk().await.map_err(berth_outbound::explain)? {
            length += chunk.len() as u64;
            if length > layer.size {
                return Err(damaged("a layer is larger than its manifest says"));
            }
            // Without the flush, a write that fails or is cut short would go unseen.
            async { file.write_all(&chunk).await.and(file.flush().await) }.await.map_err(explain)?;
            self.pull.meter.advance(chunk.len() as u64);
        }
        if length < layer.size {
            Err(Code::Unavailable.because("The registry sent only part of a layer."))
        } else {
            Ok(())
        }
    }

    async fn document(&self, kind: &str, version: String) -> Result<Vec<u8>> {
        let bytes = bounded(self.get(&format!("{kind}/{version}"), 0).await?).await?;
        Digest::try_from(version).iter().try_for_each(|digest| digest.verify(&Digest::of(&bytes))).map(|()| bytes)
    }

    async fn get(&self, path: &str, from: u64) -> Result<Response> {
        let (url, reference) = (format!("{}/{path}", self.base), self.pull.reference);
        let authorization = || self.authorization.lock().unwrap_or_else(PoisonError::into_inner);
        let send = || {
            let headers =
                [(AUTHORIZATION, authorization().clone()), (RANGE, (from > 0).then(|| format!("bytes={from}-")))];
            self.pull.outbound.send(Method::GET, &url, |request| {
                let given = headers.into_iter().filter_map(|(name, value)| Some((name, value?)));
                given.fold(request.header(ACCEPT, MANIFEST_TYPES), |request, (name, value)| request.header(name, value))
            })
        };
        let mut response = send().await?;
        // A redirect may lead to another host, which has no claim to the login.
        if response.status() == StatusCode::UNAUTHORIZED
            && response.url().origin() == self.pull.outbound.check(&url)?.origin()
        {
            let challenge = response.headers().get(WWW_AUTHENTICATE).and_then(|value| value.to_str().ok());
            let answer = self.answer(challenge.unwrap_or_default()).await?;
            *authorization() = Some(answer);
            response = send().await?;
        }
        match response.status() {
            StatusCode::NOT_FOUND if path.starts_with("blobs") => Err(damaged("the registry lacks a part of it")),
            StatusCode::NOT_FOUND => Err(not_found(reference)),
            _ => self.accept(response),
        }
    }

    fn accept(&self, response: Response) -> Result<Response> {
        match response.status() {
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => Err(refused(self.pull.reference, self.login.is_some())),
            status if status.is_success() => Ok(response),
            status => Err(Code::Unavailable.because(format!("The registry answers {status}."))),
        }
    }

    /// The `Authorization` header that meets a challenge.
    async fn answer(&self, challenge: &str) -> Result<String> {
        let basic = self.login.as_ref().map(|Login { username, password }| {
            format!("Basic {}", BASE64_STANDARD.encode(format!("{username}:{password}")))
        });
        let no_way_in = || refused(self.pull.reference, self.login.is_some());
        if !challenge.to_ascii_lowercase().starts_with("bearer ") {
            return basic.ok_or_else(no_way_in);
        }
        let field = |name: &str| challenge.split_once(&format!("{name}=\""))?.1.split('"').next();
        // The login never travels less safely than the registry's own traffic.
        let realm = field("realm").filter(|realm| realm.starts_with("https://") || self.base.starts_with("http://"));
        let scope = format!("repository:{}:pull", self.pull.reference.repository);
        let response = self.pull.outbound.send(Method::GET, realm.ok_or_else(no_way_in)?, |request| {
            let request = request.query(&[("scope", Some(scope.as_str())), ("service", field("service"))]);
            basic.into_iter().fold(request, |request, basic| request.header(AUTHORIZATION, basic))
        });
        let token: Option<Token> = serde_json::from_slice(&bounded(self.accept(response.await?)?).await?).ok();
        token
            .and_then(|token| token.token.or(token.access_token))
            .map(|token| format!("Bearer {token}"))
            .ok_or_else(no_way_in)
    }
}

async fn bounded(mut response: Response) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(berth_outbound::explain)? {
        bytes.extend_from_slice(&chunk);
        if bytes.len() > MAX_DOCUMENT_BYTES {
            return Err(damaged("its description is larger than 4 MiB"));
        }
    }
    Ok(bytes)
}
