//! A browser's cookies, which count only in a request that Berth's own pages made, or that no page made.

use std::time::Duration;

use axum::extract::FromRequestParts;
use axum::http::header::COOKIE;
use axum::http::request::Parts;
use axum::http::{HeaderMap, Method};
use berth_control::Visit;
use berth_protocol::api::Secret;
use berth_protocol::{Code, Fault};

use crate::App;
use crate::problem::{Refusal, Reply};
use crate::site::Visitor;

pub const LOGIN: &str = "berth_login";
pub const DEVICE: &str = "berth_device";
pub const PREVIEW: &str = "berth_preview";
/// Another site's page cannot send this header without a preflight, which Berth never grants.
const CSRF_HEADER: &str = "x-berth-csrf";

pub struct Cookies {
    headers: HeaderMap,
    is_change: bool,
    visitor: Visitor,
    base_path: String,
}

impl FromRequestParts<App> for Cookies {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        let (visitor, is_change) = (Visitor::of(parts)?.clone(), ![Method::GET, Method::HEAD].contains(&parts.method));
        Ok(Self::new(&parts.headers, is_change, visitor, app.site.base_path()))
    }
}

impl Cookies {
    pub fn new(headers: &HeaderMap, is_change: bool, visitor: Visitor, base_path: String) -> Self {
        Self { headers: headers.clone(), is_change, visitor, base_path }
    }

    fn check_source(&self, app: &App) -> Result<(), Fault> {
        app.site.check_origin(&self.visitor, &self.headers)?;
        // A neighbour's image or script names no origin, and a browser still sends it the cookie.
        let says = |name: &str, words: &[&str]| {
            self.headers.get(name).is_some_and(|value| words.iter().any(|word| value == word))
        };
        if says("sec-fetch-site", &["same-site", "cross-site"]) && says("sec-fetch-mode", &["no-cors"]) {
            return Err(Code::Forbidden.because("The login cookie does not count for what another site's page loads."));
        }
        if self.is_change && !self.headers.contains_key(CSRF_HEADER) {
            return Err(Code::Forbidden.because("A change made with the login cookie needs the header X-Berth-CSRF."));
        }
        Ok(())
    }

    pub async fn check(&self, app: &App, visit: &Visit) -> Reply<()> {
        match self.check_source(app) {
            Ok(()) => Ok(()),
            Err(fault) => Err(app.control.refuse_request(visit, fault).await.into()),
        }
    }

    /// Browsers share cookies among the ports of a host, so each port has names of its own. Over TLS the prefix keeps
    /// neighbouring hosts, such as previews, from setting them. It needs the path `/`, so the name then holds the path.
    fn name(&self, kind: &str) -> String {
        let port = self.visitor.host.rsplit_once(':').and_then(|(_, port)| port.parse::<u16>().ok());
        let name = port.map_or(kind.into(), |port| format!("{kind}_{port}"));
        if self.visitor.is_secure {
            format!("__Host-{name}{}", self.base_path.trim_end_matches('/').replace('/', "_"))
        } else {
            name
        }
    }

    pub fn get(&self, kind: &str) -> Option<Secret> {
        let start = format!("{}=", self.name(kind));
        // Another program's cookie on this host may hold any bytes.
        let mut cookies =
            self.headers.get_all(COOKIE).into_iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
        let value = cookies.find_map(|cookie| cookie.trim_ascii().strip_prefix(start.as_bytes()))?;
        Some(Secret(String::from_utf8_lossy(value).into()))
    }

    /// The value of a `Set-Cookie` header.
    pub fn set(&self, kind: &str, value: &str, lifetime: Duration) -> String {
        let (name, seconds) = (self.name(kind), lifetime.as_secs());
        let (path, secure) = if self.visitor.is_secure { ("/", "; Secure") } else { (self.base_path.as_str(), "") };
        format!("{name}={value}; Path={path}; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}")
    }
}
