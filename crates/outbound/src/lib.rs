//! The one HTTP client for URLs that users supply. It keeps them from reaching the server's own network.

pub mod git;
mod mail;
pub mod stripe;
pub mod webhook;

use std::error::Error;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use berth_protocol::{Code, Fault};
use ipnet::IpNet;
pub use mail::Mailer;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::{ClientBuilder, Method, Request, RequestBuilder, Response, redirect};
use url::{Host, Url};

type Result<T> = std::result::Result<T, Fault>;

/// How long a peer may take to accept, and then how long it may be silent.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const READ_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_REDIRECTS: usize = 5;
pub const MAX_BODY_BYTES: usize = 1 << 20;

/// What is not the public internet. Metadata services lie in the link-local, shared and unique local ranges, but for
/// Azure's, which is named.
pub static NOT_PUBLIC: LazyLock<Vec<IpNet>> = LazyLock::new(|| {
    let ranges = "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 168.63.129.16/32 169.254.0.0/16 172.16.0.0/12 \
        192.0.0.0/24 192.0.2.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3 \
        ::/3 2001::/23 2001:db8::/32 4000::/2 8000::/1";
    ranges.split_whitespace().map(|range| range.parse().expect("a valid range")).collect()
});

pub fn is_public(address: IpAddr) -> bool {
    Rule(Arc::default()).check(address).is_ok()
}

/// Which addresses may be reached: the public ones, and those that the operator has allowed.
#[derive(Clone)]
struct Rule(Arc<[IpNet]>);

impl Rule {
    fn check(&self, address: IpAddr) -> Result<()> {
        let address = embedded_v4(address).map_or(address, IpAddr::V4);
        let is_in = |ranges: &[IpNet]| ranges.iter().any(|range| range.contains(&address));
        if is_in(&NOT_PUBLIC) && !is_in(&self.0) {
            let message = format!("{address} is not a public address. An operator can allow it with --allow-outbound.");
            return Err(Code::ForbiddenAddress.because(message));
        }
        Ok(())
    }

    fn check_url(&self, url: &Url) -> Result<()> {
        match url.host().filter(|_| matches!(url.scheme(), "http" | "https")) {
            Some(Host::Ipv4(address)) => self.check(address.into()),
            Some(Host::Ipv6(address)) => self.check(address.into()),
            Some(Host::Domain(_)) => Ok(()),
            None => Err(Fault::invalid("The URL must start with http:// or https://.")),
        }
    }
}

/// The IPv4 address that a mapped, NAT64 or 6to4 address leads to.
fn embedded_v4(address: IpAddr) -> Option<Ipv4Addr> {
    let IpAddr::V6(address) = address else { return None };
    match address.segments() {
        [0, 0, 0, 0, 0, 0xffff, high, low] | [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
            Some(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)))
        }
        _ => None,
    }
}

/// Names are judged here, on the very addresses that the client then connects to.
impl Resolve for Rule {
    fn resolve(&self, name: Name) -> Resolving {
        let rule = self.clone();
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let (allowed, refused): (Vec<SocketAddr>, Vec<_>) = found.partition(|found| rule.check(found.ip()).is_ok());
            if let (true, Some(first)) = (allowed.is_empty(), refused.first()) {
                rule.check(first.ip())?;
            }
            Ok(Box::new(allowed.into_iter()) as Addrs)
        })
    }
}

/// A guarded HTTP client.
#[derive(Clone)]
pub struct Outbound {
    client: reqwest::Client,
    /// Follows no redirect.
    direct: reqwest::Client,
    rule: Rule,
}

impl Outbound {
    pub fn new(allowed: &[IpNet]) -> anyhow::Result<Self> {
        Self::build(allowed, ClientBuilder::no_proxy)
    }

    /// For addresses that an administrator has chosen: it reaches any, and honours the proxy variables.
    pub fn trusting() -> anyhow::Result<Self> {
        Self::build(&["0.0.0.0/0".parse()?, "::/0".parse()?], |builder| builder)
    }

    /// A proxy resolves names itself, out of the rule's sight, so `proxies` decides whether one may be used.
    fn build(allowed: &[IpNet], proxies: fn(ClientBuilder) -> ClientBuilder) -> anyhow::Result<Self> {
        install_tls();
        let rule = Rule(allowed.into());
        let redirect_rule = rule.clone();
        let redirects = redirect::Policy::custom(move |attempt| match redirect_rule.check_url(attempt.url()) {
            Err(fault) => attempt.error(fault),
            Ok(()) if attempt.previous().len() > MAX_REDIRECTS => attempt.error("too many redirects"),
            Ok(()) => attempt.follow(),
        });
        let client = |redirects| {
            let builder = proxies(reqwest::Client::builder()).dns_resolver(rule.clone()).redirect(redirects);
            builder.connect_timeout(CONNECT_TIMEOUT).read_timeout(READ_TIMEOUT).user_agent("Berth").build()
        };
        Ok(Self { client: client(redirects)?, direct: client(redirect::Policy::none())?, rule })
    }

    /// Refuses a URL whose host is, or now resolves to, only forbidden addresses. It is for when another program connects.
    pub async fn check_resolved(&self, url: &str) -> Result<()> {
        let url = self.check(url)?;
        let Some(name) = url.domain().and_then(|domain| domain.parse().ok()) else { return Ok(()) };
        let refusal = self.rule.resolve(name).await.err().and_then(|error| error.downcast::<Fault>().ok());
        refusal.map_or(Ok(()), |fault| Err(*fault))
    }

    /// Those of a name that may be reached, for a program that can be told to use no others.
    async fn addresses_of(&self, name: &str) -> Result<Vec<IpAddr>> {
        let unknown = || Fault::invalid(format!("The name {name} cannot be resolved."));
        let found = self.rule.resolve(name.parse().map_err(|_| unknown())?).await;
        let found = found.map_err(|error| error.downcast::<Fault>().map_or_else(|_| unknown(), |fault| *fault))?;
        Some(Vec::from_iter(found.map(|address| address.ip())))
            .filter(|addresses| !addresses.is_empty())
            .ok_or_else(unknown)
    }

    /// Reads a URL, and refuses it if it plainly names a forbidden address.
    pub fn check(&self, url: &str) -> Result<Url> {
        let url =
            Url::parse(url.trim()).map_err(|error| Fault::invalid(format!("The URL cannot be read: {error}.")))?;
        self.rule.check_url(&url).map(|()| url)
    }

    /// Sends a request, to which `shape` may add headers and a body.
    pub async fn send(
        &self,
        method: Method,
        url: &str,
        shape: impl FnOnce(RequestBuilder) -> RequestBuilder,
    ) -> Result<Response> {
        let request = RequestBuilder::from_parts(self.client.clone(), Request::new(method, self.check(url)?));
        shape(request).send().await.map_err(explain)
    }

    /// Gets a small document.
    pub async fn fetch(&self, url: &str) -> Result<Vec<u8>> {
        self.fetch_up_to(url, MAX_BODY_BYTES).await
    }

    pub async fn fetch_up_to(&self, url: &str, most_bytes: usize) -> Result<Vec<u8>> {
        let response = self.send(Method::GET, url, |request| request).await?;
        read_up_to(response.error_for_status().map_err(explain)?, most_bytes).await
    }
}

fn too_large(most_bytes: usize) -> Fault {
    Code::TooLarge.because(format!("It is larger than {} MiB.", most_bytes >> 20))
}

/// A reply that is small by nature.
pub async fn read_body(response: Response) -> Result<Vec<u8>> {
    read_up_to(response, MAX_BODY_BYTES).await
}

async fn read_up_to(mut response: Response, most_bytes: usize) -> Result<Vec<u8>> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(explain)? {
        body.extend_from_slice(&chunk);
        if body.len() > most_bytes {
            return Err(too_large(most_bytes));
        }
    }
    Ok(body)
}

/// Chooses the one TLS provider, which reqwest needs before it makes any client.
pub fn install_tls() -> Arc<rustls::crypto::CryptoProvider> {
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds in a fraction of aws-lc's time")]
    let provider = rustls::crypto::ring::default_provider();
    _ = provider.clone().install_default();
    provider.into()
}

/// The rule's refusal, or else the innermost cause of a failed request.
pub fn explain(error: reqwest::Error) -> Fault {
    // A URL may hold a secret.
    let error = error.without_url();
    let causes = || std::iter::successors(Some(&error as &dyn Error), |cause| (*cause).source());
    let root = causes().last().map(ToString::to_string).unwrap_or_default();
    let refusal = causes().find_map(|cause| cause.downcast_ref::<Fault>()).cloned();
    refusal.unwrap_or_else(|| Code::Unavailable.because(format!("The request failed: {root}.")))
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::net::TcpListener;

    use super::*;

    #[test]
    fn the_rule_refuses_every_spelling_of_an_inner_address() {
        let outbound = Outbound::new(&["10.1.0.0/16".parse().unwrap()]).unwrap();
        let refused = "127.0.0.1 2130706433 0x7f.1 0.0.0.0 10.2.0.1 172.31.0.1 192.168.1.1 169.254.169.254 100.100.100.200 \
            168.63.129.16 255.255.255.255 [::1] [::] [fe80::1] [fd00:ec2::254] [::ffff:127.0.0.1] [64:ff9b::a00:1] [2002:7f00:1::]";
        for host in refused.split_whitespace() {
            assert_eq!(outbound.check(&format!("http://{host}/")).unwrap_err().code, Code::ForbiddenAddress, "{host}");
        }
        for host in ["10.1.2.3", "[::ffff:10.1.2.3]", "93.184.216.34", "[2606:4700::1]", "example.com"] {
            assert!(outbound.check(&format!("https://{host}/")).is_ok(), "{host}");
        }
        assert_eq!(outbound.check("file:///etc/passwd").unwrap_err().code, Code::InvalidRequest);
    }

    async fn answer(address: &str, head: String) -> u16 {
        let listener = TcpListener::bind((address, 0)).await.unwrap();
        let port = listener.local_addr().unwrap().port();
        tokio::spawn(async move {
            while let Ok((mut stream, _)) = listener.accept().await {
                _ = stream.read(&mut [0; 4096]).await;
                _ = stream.write_all(format!("HTTP/1.1 {head}\r\nconnection: close\r\n\r\n").as_bytes()).await;
            }
        });
        port
    }

    #[tokio::test]
    async fn names_and_redirects_are_judged_by_where_they_lead() {
        let inner = answer("127.0.0.1", "204 No Content".into()).await;
        let by_address = answer("127.0.0.2", format!("302 Found\r\nlocation: http://127.0.0.1:{inner}/")).await;
        let by_name = answer("127.0.0.2", format!("302 Found\r\nlocation: http://localhost:{inner}/")).await;
        let narrow = Outbound::new(&["127.0.0.2/32".parse().unwrap()]).unwrap();
        let wide = Outbound::new(&["127.0.0.0/8".parse().unwrap()]).unwrap();
        for place in [format!("localhost:{inner}"), format!("127.0.0.2:{by_address}"), format!("127.0.0.2:{by_name}")] {
            let url = format!("http://{place}/");
            assert_eq!(narrow.send(Method::GET, &url, |r| r).await.unwrap_err().code, Code::ForbiddenAddress, "{url}");
            assert_eq!(wide.send(Method::GET, &url, |r| r).await.unwrap().status(), 204, "{url}");
        }
    }
}
