//! The HTTP API that Docker and Podman share, on a local socket or over TLS.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use berth_protocol::{Code, Fault};
use reqwest::{Certificate, Identity, Method, RequestBuilder, Response, StatusCode};
use serde_json::Value;

use crate::{Result, explain};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The oldest version of the API that has all that is used here, and the newest that was checked against.
const OLDEST: u32 = 41;
const NEWEST: u32 = 47;

pub struct Api {
    http: reqwest::Client,
    origin: String,
    /// The API's version is 1.this.
    pub minor_version: u32,
    pub is_podman: bool,
    /// Where a remote engine is.
    pub addresses: Vec<IpAddr>,
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.trim().is_empty())
}

fn default_socket() -> PathBuf {
    let own = variable("XDG_RUNTIME_DIR").map(PathBuf::from);
    let own = own.iter().flat_map(|folder| [folder.join("docker.sock"), folder.join("podman/podman.sock")]);
    let mut sockets = ["/var/run/docker.sock", "/run/podman/podman.sock"].map(PathBuf::from).into_iter().chain(own);
    sockets.find(|socket| socket.exists()).unwrap_or_else(|| "/var/run/docker.sock".into())
}

/// PEM from a variable, or from a file in `DOCKER_CERT_PATH`.
fn pem(name: &str, file: &str) -> anyhow::Result<Vec<u8>> {
    // Many places that hold secrets turn line ends into `\n`.
    if let Some(content) = variable(name) {
        return Ok(content.replace("\\n", "\n").into());
    }
    let folder =
        variable("DOCKER_CERT_PATH").map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".docker")));
    let path = folder.unwrap_or_default().join(file);
    let bytes = std::fs::read(&path).with_context(|| format!("set {name}, or provide {}", path.display()))?;
    Ok(berth_protocol::decode_text(&bytes)
        .map_err(anyhow::Error::msg)
        .with_context(|| path.display().to_string())?
        .into())
}

impl Api {
    /// Finds the engine as Docker's own client would, and agrees on a version.
    pub async fn open() -> anyhow::Result<Self> {
        berth_outbound::install_tls();
        let host = variable("DOCKER_HOST").unwrap_or_else(|| format!("unix://{}", default_socket().display()));
        let builder =
            reqwest::Client::builder().no_proxy().http1_only().connect_timeout(CONNECT_TIMEOUT).tcp_nodelay(true);
        let (builder, origin, addresses) = match host.trim().split_once("://") {
            Some(("unix", path)) => {
                (builder.unix_socket(Path::new(path)).tls_certs_only([]), "http://engine".into(), Vec::new())
            }
            Some(("tcp" | "https", place)) => {
                let place = place.trim_end_matches('/');
                let addresses = tokio::net::lookup_host(place).await.with_context(|| format!("cannot find {host}"))?;
                let authorities = Certificate::from_pem_bundle(&pem("DOCKER_CA_CERT", "ca.pem")?)?;
                ensure!(!authorities.is_empty(), "the engine's CA certificate is not in PEM form");
                let own = [pem("DOCKER_CLIENT_CERT", "cert.pem")?, pem("DOCKER_CLIENT_KEY", "key.pem")?].join(&b'\n');
                let own = Identity::from_pem(&own).context("the client's certificate or key is not in PEM form")?;
                let builder = builder.tls_certs_only(authorities).identity(own);
                (builder, format!("https://{place}"), addresses.map(|address| address.ip()).collect())
            }
            _ => bail!("DOCKER_HOST must start with unix:// or tcp://"),
        };
        let mut api = Self { http: builder.build()?, origin, minor_version: 0, is_podman: false, addresses };
        let version =
            api.json(api.unversioned(Method::GET, "/version")).await.with_context(|| format!("cannot use {host}"))?;
        let minor = |field: &str| version[field].as_str().and_then(|text| text.strip_prefix("1.")?.parse::<u32>().ok());
        api.minor_version = minor("ApiVersion").unwrap_or(0).min(NEWEST.max(minor("MinAPIVersion").unwrap_or(0)));
        ensure!(api.minor_version >= OLDEST, "the engine is too old; Berth needs Docker 20.10 or Podman 4");
        api.is_podman = version["Components"].to_string().contains("Podman");
        Ok(api)
    }

    pub fn unversioned(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{path}", self.origin))
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.unversioned(method, &format!("/v1.{}{path}", self.minor_version))
    }

    pub fn post(&self, path: &str) -> RequestBuilder {
        self.request(Method::POST, path)
    }

    /// A missing object gives [`Code::NotFound`].
    pub async fn send(&self, request: RequestBuilder) -> Result<Response> {
        let response = request.send().await.map_err(unreachable)?;
        let status = response.status();
        if !status.is_client_error() && !status.is_server_error() {
            return Ok(response);
        }
        let text = response.text().await.unwrap_or_default();
        let message =
            serde_json::from_str::<Value>(&text).ok().and_then(|json| Some(json["message"].as_str()?.to_owned()));
        let message = format!("the engine says: {}", message.unwrap_or(text).trim());
        Err(if status == StatusCode::NOT_FOUND {
            Code::NotFound.because(message)
        } else {
            explain(anyhow::anyhow!(message))
        })
    }

    /// An empty reply is null.
    pub async fn json(&self, request: RequestBuilder) -> Result<Value> {
        Ok(serde_json::from_slice(&self.send(request).await?.bytes().await.map_err(unreachable)?).unwrap_or_default())
    }

    pub async fn get(&self, path: &str) -> Result<Value> {
        self.json(self.request(Method::GET, path)).await
    }

    pub async fn find(&self, path: &str) -> Result<Option<Value>> {
        optional(self.get(path).await)
    }

    /// What is not there counts as removed.
    pub async fn remove(&self, path: &str) -> Result<()> {
        optional(self.json(self.request(Method::DELETE, path)).await).map(drop)
    }
}

fn optional(reply: Result<Value>) -> Result<Option<Value>> {
    reply.map(Some).or_else(|fault| if fault.code == Code::NotFound { Ok(None) } else { Err(fault) })
}

pub fn unreachable(error: reqwest::Error) -> Fault {
    Code::Unavailable.because(format!("The container engine does not answer. {}", berth_outbound::explain(error)))
}
