//! Requests and sockets.

use std::sync::Arc;
use std::time::Duration;

use berth_protocol::Code;
use berth_protocol::api::Secret;
use berth_protocol::frame::CHUNK_BYTES;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use reqwest::{Method, RequestBuilder, Response, Upgraded, header};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;
use tokio_tungstenite::tungstenite::protocol::{Role, WebSocketConfig};
use url::Url;

use crate::{Error, Result, retry};

/// Where `berth serve` listens unless it is told otherwise.
pub const DEFAULT_URL: &str = "http://127.0.0.1:7600";
const DEFAULT_RETRIES: u32 = 3;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// A call that a rate holds back waits this long for its turn.
const RATE_PATIENCE: &str = "wait=10";
/// The default is 128 KiB, all of which is zeroed before every read.
const READ_BUFFER_BYTES: usize = 16 << 10;

pub(crate) type Socket = WebSocketStream<Upgraded>;
type TokenSource = dyn Fn() -> BoxFuture<'static, Result<Secret>> + Send + Sync;

/// A connection to one Berth server. Clones share it.
#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    url: Url,
    token: Option<Arc<TokenSource>>,
    timeout: Option<Duration>,
    retries: u32,
}

impl Client {
    /// Takes the server's address, with its path prefix if it has one.
    pub fn new(url: &str) -> Result<Self> {
        let detail = format!("{url:?} is not a server's address, such as http://127.0.0.1:7600.");
        let url = Url::parse(url.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or(Error::Refused { code: Code::InvalidRequest, detail })?;
        Ok(Self { http: connections(&url)?, url, token: None, timeout: None, retries: DEFAULT_RETRIES })
    }

    /// Takes the address from `BERTH_URL`, and the token from `BERTH_TOKEN`.
    pub fn from_env() -> Result<Self> {
        let read = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let client = Self::new(read("BERTH_URL").as_deref().unwrap_or(DEFAULT_URL))?;
        Ok(read("BERTH_TOKEN").into_iter().fold(client, Self::with_token))
    }

    /// Bounds each call with all its tries; of a download or a socket, only the start. By default only connecting is
    /// bounded, because commands and starting machines take their time.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// How often a call is tried again after a lost connection, a rate's refusal or an outage; 3 by default.
    pub fn with_retries(self, retries: u32) -> Self {
        Self { retries, ..self }
    }

    /// Shares no connection with this one, so that it works while this one's runtime is blocked.
    pub(crate) fn apart(&self) -> Result<Self> {
        Ok(Self { http: connections(&self.url)?, ..self.clone() })
    }

    pub fn url(&self) -> &str {
        self.url.as_str()
    }

    pub fn with_token(self, token: impl Into<String>) -> Self {
        let token = Secret(token.into().trim().into());
        self.with_token_source(move || std::future::ready(Ok(token.clone())))
    }

    /// Asks for the token before each request, so that it can be refreshed.
    pub fn with_token_source<F>(self, source: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Secret>> + Send + 'static,
    {
        Self { token: Some(Arc::new(move || source().boxed())), ..self }
    }

    /// Each part of the path is escaped, so a name cannot lead to another route.
    pub(crate) fn route(&self, method: Method, path: &[&str]) -> RequestBuilder {
        let mut url = self.url.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            // URLs have no way to spell these, and nothing is named so.
            let spelled = path.iter().map(|part| if matches!(*part, "" | "." | "..") { " " } else { part });
            segments.pop_if_empty().extend(["api", "v1"]).extend(spelled);
        }
        self.http.request(method, url).header("prefer", RATE_PATIENCE)
    }

    /// Calls any route under `/api/v1`. An empty reply is null.
    pub async fn request(
        &self,
        method: Method,
        path: &[&str],
        query: &[(&str, &str)],
        body: Option<&Value>,
    ) -> Result<Value> {
        let request = body.into_iter().fold(self.route(method, path).query(query), RequestBuilder::json);
        let reply = self.call(request, Response::bytes).await?;
        if reply.is_empty() { Ok(Value::Null) } else { serde_json::from_slice(&reply).map_err(Error::transport) }
    }

    pub(crate) async fn send(&self, request: RequestBuilder) -> Result<Response> {
        self.call(request, |response| std::future::ready(Ok(response))).await
    }

    /// With the token, and with none of the API's conventions.
    pub(crate) async fn post_beside_api(&self, path: &str) -> Result<RequestBuilder> {
        let request = self.http.post(format!("{}/{path}", self.url.as_str().trim_end_matches('/')));
        Ok(match &self.token {
            Some(source) => request.bearer_auth(source().await?.0),
            None => request,
        })
    }

    pub(crate) async fn json<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T> {
        serde_json::from_slice(&self.call(request, Response::bytes).await?).map_err(Error::transport)
    }

    async fn call<T, F>(&self, mut request: RequestBuilder, read: impl Fn(Response) -> F) -> Result<T>
    where
        F: Future<Output = reqwest::Result<T>>,
    {
        if let Some(source) = &self.token {
            request = request.bearer_auth(source().await?.0);
        }
        let tries = retry::persist(&self.http, request.build().map_err(Error::transport)?, self.retries, read);
        match self.timeout {
            Some(timeout) => tokio::time::timeout(timeout, tries).await.map_err(|_| Error::Timeout(timeout))?,
            None => tries.await,
        }
    }

    pub(crate) async fn socket(&self, request: RequestBuilder) -> Result<Socket> {
        Ok(self.socket_and_headers(request).await?.1)
    }

    pub(crate) async fn socket_and_headers(&self, request: RequestBuilder) -> Result<(header::HeaderMap, Socket)> {
        self.socket_with(request, READ_BUFFER_BYTES).await
    }

    pub(crate) async fn socket_for_bulk(&self, request: RequestBuilder) -> Result<Socket> {
        Ok(self.socket_with(request, CHUNK_BYTES).await?.1)
    }

    async fn socket_with(
        &self,
        request: RequestBuilder,
        read_buffer_bytes: usize,
    ) -> Result<(header::HeaderMap, Socket)> {
        let request = request
            .header(header::CONNECTION, "upgrade")
            .header(header::UPGRADE, "websocket")
            .header(header::SEC_WEBSOCKET_VERSION, "13")
            .header(header::SEC_WEBSOCKET_KEY, generate_key());
        let response = self.send(request).await?;
        let (headers, stream) = (response.headers().clone(), response.upgrade().await.map_err(Error::transport)?);
        let config = WebSocketConfig::default().read_buffer_size(read_buffer_bytes).write_buffer_size(0);
        Ok((headers, WebSocketStream::from_raw_socket(stream, Role::Client, Some(config)).await))
    }
}

fn connections(url: &Url) -> Result<reqwest::Client> {
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds in a fraction of aws-lc's time")]
    let provider = rustls::crypto::ring::default_provider();
    _ = provider.install_default();
    let agent = format!("berth/{} ({})", env!("CARGO_PKG_VERSION"), std::env::consts::OS);
    let mut http = reqwest::Client::builder().user_agent(agent).connect_timeout(CONNECT_TIMEOUT).http1_only();
    if url.scheme() == "http" {
        // Reading the system's certificates takes longer than most calls.
        http = http.tls_certs_only([]);
    }
    // A redirect would turn a POST into a GET, and hide that the address is wrong.
    http.redirect(reqwest::redirect::Policy::none()).build().map_err(Error::transport)
}

pub(crate) fn text(message: &impl Serialize) -> Message {
    Message::text(serde_json::to_string(message).expect("messages have only text keys"))
}

pub(crate) fn closed() -> Error {
    Error::Transport("the connection closed".into())
}

/// Each line is a method: `name(ARGUMENTS) -> TYPE = METHOD [PATH] REQUEST;`. `ALL` gets every page of a list.
macro_rules! calls {
    ($($(#[$doc:meta])* $name:ident($($argument:ident: $Type:ty),*) $(-> $Reply:ty)? = $verb:ident $path:tt $($part:ident($value:expr))?;)*) => {
        impl Client {$(
            $(#[$doc])*
            pub async fn $name(&self, $($argument: $Type),*) -> Result<calls!(@reply $($Reply)?)> {
                calls!(@call self [$($Reply)?] $verb $path $($part($value))?)
            }
        )*}
    };
    (@reply) => { () };
    (@reply $Reply:ty) => { $Reply };
    (@call $client:ident $reply:tt ALL $path:tt) => { $client.all_pages(&$path, &()).await };
    (@call $client:ident $reply:tt ALL $path:tt query($filter:expr)) => { $client.all_pages(&$path, $filter).await };
    (@call $client:ident [] $verb:ident $path:tt $($part:ident($value:expr))?) => {
        $client.send($client.route(Method::$verb, &$path)$(.$part($value))?).await.map(drop)
    };
    (@call $client:ident $reply:tt $verb:ident $path:tt $($part:ident($value:expr))?) => {
        $client.json($client.route(Method::$verb, &$path)$(.$part($value))?).await
    };
}
pub(crate) use calls;
