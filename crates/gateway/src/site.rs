//! Where Berth is served from: its path prefix, its origins, the proxies before it, and the headers of every reply.

use std::net::{IpAddr, SocketAddr};
use std::time::Instant;

use axum::body::HttpBody;
use axum::extract::{ConnectInfo, Request, State};
use axum::http::header::{self, HOST, ORIGIN};
use axum::http::{HeaderMap, HeaderValue};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use berth_protocol::{Code, Fault};
use ipnet::IpNet;
use tracing::Instrument;
use url::Url;

use crate::extract::CallerSlot;
use crate::{App, metrics};

/// xterm.js writes style elements, hence the one exception.
pub(crate) const CONTENT_SECURITY_POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; \
    object-src 'none'; base-uri 'self'; form-action 'self'; frame-ancestors 'none'";

/// How the outside world reaches this server.
pub struct Site {
    public_url: Option<Url>,
    /// Empty, or like `/t`.
    prefix: String,
    trusted_proxies: Vec<IpNet>,
}

/// A request as it was before any trusted proxy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Visitor {
    pub address: IpAddr,
    pub host: String,
    pub is_secure: bool,
}

impl Visitor {
    pub(crate) fn of(parts: &axum::http::request::Parts) -> Result<&Self, Fault> {
        parts.extensions.get().ok_or_else(|| Fault::internal("a request that did not pass the front door"))
    }
}

impl Site {
    pub fn new(public_url: Option<Url>, trusted_proxies: Vec<IpNet>) -> Result<Self, Fault> {
        let prefix = public_url.as_ref().map_or("", |url| url.path().trim_end_matches('/')).to_owned();
        let is_plain = |url: &Url| matches!(url.scheme(), "http" | "https") && url.query().or(url.fragment()).is_none();
        let is_safe = prefix.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/-_.~".contains(&byte));
        if !public_url.iter().all(is_plain) || !is_safe || prefix.contains("//") {
            return Err(Fault::invalid(
                "--public-url must look like https://example.com or https://example.com/berth/",
            ));
        }
        Ok(Self { public_url, prefix, trusted_proxies })
    }

    /// The address to give to people, ending in a slash.
    pub fn url(&self, listening_on: SocketAddr) -> String {
        let origin = match &self.public_url {
            Some(url) => url.origin().ascii_serialization(),
            None if listening_on.ip().is_unspecified() => format!("http://localhost:{}", listening_on.port()),
            None => format!("http://{listening_on}"),
        };
        origin + &self.base_path()
    }

    pub(crate) fn base_path(&self) -> String {
        format!("{}/", self.prefix)
    }

    fn visitor(&self, peer: IpAddr, headers: &HeaderMap) -> Visitor {
        let is_trusted = |address: &IpAddr| self.trusted_proxies.iter().any(|range| range.contains(address));
        let peer = peer.to_canonical();
        let values = |name: &'static str| {
            let lines = headers.get_all(name).into_iter().filter(move |_| is_trusted(&peer));
            // What a client has put in front must not make a proxy's own part unreadable.
            let parts = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b','));
            parts.map(|part| std::str::from_utf8(part).unwrap_or_default().trim())
        };
        // Each proxy appends whom it heard from. Left of the first one not trusted, anything may be forged.
        let mut address = peer;
        let read = |hop: &str| hop.parse().or_else(|_| hop.parse().map(|with_port: SocketAddr| with_port.ip())).ok();
        for hop in values("x-forwarded-for").rev().map_while(read) {
            address = hop.to_canonical();
            if !is_trusted(&address) {
                break;
            }
        }
        let host = values("x-forwarded-host").next().or_else(|| headers.get(HOST)?.to_str().ok()).unwrap_or_default();
        let is_public = |url: &Url| url.scheme() == "https" && has_host(url, host);
        let is_secure = values("x-forwarded-proto").next() == Some("https") || self.public_url.iter().any(is_public);
        Visitor { address, host: host.into(), is_secure }
    }

    /// Refuses a request that another site's page has made.
    pub(crate) fn check_origin(&self, visitor: &Visitor, headers: &HeaderMap) -> Result<(), Fault> {
        let Some(origin) = headers.get(ORIGIN).map(|origin| origin.to_str().unwrap_or_default()) else { return Ok(()) };
        let is_ours = |origin: Url| {
            self.public_url.as_ref().is_some_and(|public| public.origin() == origin.origin())
                || (has_host(&origin, &visitor.host) && (origin.scheme() == "https" || !visitor.is_secure))
        };
        if Url::parse(origin).is_ok_and(is_ours) {
            return Ok(());
        }
        Err(Code::BadOrigin.because(format!(
            "The request comes from {origin:?}, but this server is {:?}. Behind a proxy, set --public-url.",
            visitor.host
        )))
    }
}

/// Whether a `Host` header names this URL's host and port, with or without the scheme's usual port.
fn has_host(url: &Url, host: &str) -> bool {
    Url::parse(&format!("{}://{host}", url.scheme())).is_ok_and(|named| named.origin() == url.origin())
}

/// Runs around every request.
pub(crate) async fn front_door(
    State(app): State<App>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    mut request: Request,
    next: Next,
) -> Response {
    let (site, started) = (&app.site, Instant::now());
    let (method, path) = (request.method().clone(), request.uri().path().to_owned());
    let visitor = site.visitor(peer.ip(), request.headers());
    if let Ok(previews) = app.control.preview_site()
        && let Some(name) = previews.name_at(&visitor.host)
    {
        return crate::preview::serve(&app.control, previews, name, visitor, request).await;
    }
    if path == site.prefix {
        return Redirect::temporary(&site.base_path()).into_response();
    }
    // A proxy may pass the prefix on or take it off.
    let inner = request.uri().path_and_query().and_then(|whole| whole.as_str().strip_prefix(&site.prefix));
    if let Some(uri) = inner.filter(|inner| inner.starts_with('/')).and_then(|inner| inner.parse().ok()) {
        *request.uri_mut() = uri;
    }
    let client = visitor.address;
    request.extensions_mut().insert(visitor);
    let caller = CallerSlot::default();
    request.extensions_mut().insert(caller.clone());
    let has_body = !request.body().is_end_stream();

    let (id, span) = metrics::begin(request.headers());
    let mut response = next.run(request).instrument(span.clone()).await;
    response.headers_mut().extend(id.parse().map(|id| (metrics::REQUEST_ID, id)));
    // A body that is left unread ends the connection. A client that is not told sends its next request into the void.
    if has_body && response.status().as_u16() >= 400 {
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    if let Some((actor, fault)) = caller.get().zip(response.extensions_mut().remove::<Fault>()) {
        app.control.note_refusal(actor, &format!("{method} {path}"), &fault).await;
    }
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    // The query stays out of the log, because it may hold a credential.
    let (status, time) = (response.status().as_u16(), started.elapsed());
    span.in_scope(|| tracing::debug!(%client, "{method} {path} {status} in {time:.1?}"));
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(lines: &[(&'static str, &str)]) -> HeaderMap {
        lines.iter().map(|(name, value)| (name.parse().unwrap(), value.as_bytes().try_into().unwrap())).collect()
    }

    fn site(public_url: Option<&str>) -> Site {
        Site::new(public_url.map(|url| url.parse().unwrap()), vec!["10.0.0.0/8".parse().unwrap()]).unwrap()
    }

    #[test]
    fn forwarded_headers_count_only_from_a_trusted_proxy() {
        let headers = headers(&[
            ("host", "inner"),
            ("x-forwarded-for", "é, 1.1.1.1, 2.2.2.2:4711, 10.0.0.2"),
            ("x-forwarded-host", "outer"),
            ("x-forwarded-proto", "https"),
        ]);
        let seen = |peer: &str| {
            let visitor = site(None).visitor(peer.parse().unwrap(), &headers);
            (visitor.address.to_string(), visitor.host, visitor.is_secure)
        };
        assert_eq!(seen("10.0.0.1"), ("2.2.2.2".into(), "outer".into(), true));
        assert_eq!(seen("::ffff:10.0.0.1"), ("2.2.2.2".into(), "outer".into(), true));
        assert_eq!(seen("3.3.3.3"), ("3.3.3.3".into(), "inner".into(), false));
    }

    #[test]
    fn an_origin_must_be_the_host_or_the_public_url() {
        for (public_url, origin, host, is_accepted) in [
            (None, "https://h", "h:443", true),
            (None, "https://H", "h", true),
            (None, "http://h:7600", "h:7600", true),
            (None, "http://h:3000", "h:7600", false),
            (None, "https://h.evil", "h", false),
            (None, "null", "h", false),
            (Some("https://h/t/"), "https://h", "127.0.0.1:7600", true),
            (Some("https://h/t/"), "http://h", "h", false),
        ] {
            let (site, headers) = (site(public_url), headers(&[("origin", origin), ("x-forwarded-host", host)]));
            let visitor = site.visitor("10.0.0.1".parse().unwrap(), &headers);
            assert_eq!(site.check_origin(&visitor, &headers).is_ok(), is_accepted, "{origin} at {host}");
        }
    }
}
