//! Opens a link: TCP, a proxy's tunnel if the usual variables name one, TLS and a WebSocket.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use berth_carrier::{MAX_MESSAGE_BYTES, OverMessages};
use berth_protocol::Code;
use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use rustls::ClientConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls_platform_verifier::Verifier;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{self, Message};
use url::Url;

use super::{Greeting, send};
use crate::{ByteStream, Result};

const PATIENCE: Duration = Duration::from_secs(20);
const READ_BUFFER_BYTES: usize = 4096;
const MAX_PROXY_REPLY_BYTES: usize = 8 << 10;

/// The way to one server.
pub struct Dialer {
    url: Url,
    proxy: Option<Intercept>,
    tls: Option<TlsConnector>,
}

fn tls(authorities: Option<&Path>) -> anyhow::Result<TlsConnector> {
    let read = |file: &Path| -> anyhow::Result<Vec<CertificateDer<'static>>> {
        let text = berth_protocol::decode_text(&std::fs::read(file)?).map_err(anyhow::Error::msg)?;
        let found: Vec<_> = CertificateDer::pem_slice_iter(text.as_bytes()).collect::<std::result::Result<_, _>>()?;
        ensure!(!found.is_empty(), "it holds no certificate in PEM form");
        Ok(found)
    };
    let extra =
        authorities.map(|file| read(file).with_context(|| format!("cannot read {}", file.display()))).transpose()?;
    let builder =
        ClientConfig::builder_with_provider(berth_outbound::install_tls()).with_safe_default_protocol_versions()?;
    let verifier = Verifier::new_with_extra_roots(extra.unwrap_or_default(), builder.crypto_provider().clone())?;
    Ok(Arc::new(builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)).with_no_client_auth()).into())
}

async fn connect(host: &str, port: u16) -> anyhow::Result<TcpStream> {
    let stream = TcpStream::connect((host.trim_matches(['[', ']']), port)).await?;
    Ok(stream.set_nodelay(true).map(|()| stream)?)
}

async fn tunnel(proxy: &Intercept, host: &str, port: u16) -> anyhow::Result<TcpStream> {
    let mut stream = connect(proxy.uri().host().unwrap_or_default(), proxy.uri().port_u16().unwrap_or(80)).await?;
    let login = proxy
        .basic_auth()
        .and_then(|login| login.to_str().ok())
        .map(|login| format!("Proxy-Authorization: {login}\r\n"));
    let request = format!("CONNECT {host}:{port} HTTP/1.1\r\nHost: {host}:{port}\r\n{}\r\n", login.unwrap_or_default());
    stream.write_all(request.as_bytes()).await?;
    let mut reply = Vec::new();
    while !reply.ends_with(b"\r\n\r\n") && reply.len() < MAX_PROXY_REPLY_BYTES {
        reply.push(stream.read_u8().await?);
    }
    let status = String::from_utf8_lossy(&reply).lines().next().unwrap_or_default().to_owned();
    ensure!(status.split(' ').nth(1) == Some("200"), "it answers {status:.100}");
    Ok(stream)
}

impl Dialer {
    /// Trusts the authorities in the file beside the computer's own.
    pub fn new(server: &str, authorities: Option<&Path>) -> anyhow::Result<Self> {
        let url = Url::parse(&format!("{}/api/v1/link", server.trim().trim_end_matches('/'))).ok();
        let url = url.filter(|url| matches!(url.scheme(), "http" | "https"));
        let url =
            url.with_context(|| format!("{server:?} is not a server's address, such as https://berth.example.com"))?;
        Ok(Self { tls: (url.scheme() == "https").then(|| tls(authorities)).transpose()?, proxy: None, url })
    }

    /// Heeds `HTTPS_PROXY`, `HTTP_PROXY`, `ALL_PROXY` and `NO_PROXY`.
    pub fn through_proxy(self) -> anyhow::Result<Self> {
        let proxy = Matcher::from_env().intercept(&self.url.as_str().parse()?);
        ensure!(
            proxy.iter().all(|proxy| proxy.uri().scheme_str() == Some("http")),
            "the proxy's address must start with http://"
        );
        Ok(Self { proxy, ..self })
    }

    pub async fn greet(&self, greeting: &Greeting) -> Result<Box<dyn ByteStream>> {
        let opened =
            tokio::time::timeout(PATIENCE, Box::pin(self.open())).await.unwrap_or_else(|_| bail!("it does not answer"));
        let origin = || self.url.origin().ascii_serialization();
        let mut stream =
            opened.map_err(|error| Code::Unavailable.because(format!("{} cannot be reached: {error:#}.", origin())))?;
        send(&mut stream, greeting).await.map(|()| stream)
    }

    async fn open(&self) -> anyhow::Result<Box<dyn ByteStream>> {
        let (host, port) = (self.url.host_str().unwrap_or_default(), self.url.port_or_known_default().unwrap_or(80));
        let plain = match &self.proxy {
            Some(proxy) => tunnel(proxy, host, port).await.with_context(|| format!("the proxy {}", proxy.uri()))?,
            None => connect(host, port).await?,
        };
        let stream: Box<dyn ByteStream> = match &self.tls {
            Some(tls) => {
                Box::new(tls.connect(ServerName::try_from(host.trim_matches(['[', ']']).to_owned())?, plain).await?)
            }
            None => Box::new(plain),
        };
        let mut request = self.url.as_str().replacen("http", "ws", 1).into_client_request()?;
        request.headers_mut().insert("user-agent", concat!("berth-agent/", env!("CARGO_PKG_VERSION")).parse()?);
        let config = WebSocketConfig::default().read_buffer_size(READ_BUFFER_BYTES).write_buffer_size(0);
        let config = config.max_message_size(Some(MAX_MESSAGE_BYTES)).max_frame_size(Some(MAX_MESSAGE_BYTES));
        let socket = match tokio_tungstenite::client_async_with_config(request, stream, Some(config)).await {
            Err(tungstenite::Error::Http(reply)) => {
                bail!("it answers {}; check the address, and that any proxy passes WebSockets on", reply.status())
            }
            opened => opened?.0,
        };
        Ok(Box::new(OverMessages::new(socket, Message::Binary, |message| {
            if message.is_binary() { message.into_data() } else { <_>::default() }
        })))
    }
}
