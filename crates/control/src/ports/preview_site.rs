//! The host names of previews: `PORT-ID` under one domain, with the scheme and port of the public URL.

use std::net::IpAddr;

use anyhow::{Context, ensure};
use berth_protocol::link::LOCALHOST;
use berth_protocol::{Id, IdKind};
use serde::{Deserialize, Serialize};
use url::Url;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PreviewName {
    pub machine_id: Id,
    pub port: u16,
}

pub struct PreviewSite {
    pub is_secure: bool,
    domain: String,
    /// Empty, or like `:7600`.
    port: String,
}

fn is_within(name: &str, domain: &str) -> bool {
    name.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

impl PreviewSite {
    /// Without a domain, only a server that is reached on this computer has previews.
    pub(crate) fn new(public_url: &Url, domain: Option<&str>) -> anyhow::Result<Option<Self>> {
        let host = public_url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let is_local = is_within(host, LOCALHOST) || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback());
        let Some(domain) = domain.or(is_local.then_some(LOCALHOST)) else { return Ok(None) };
        let domain = Url::parse(&format!("http://{}", domain.trim().trim_start_matches(['*', '.']))).ok();
        let domain = domain.filter(|url| url.port().is_none() && url.path() == "/");
        let domain = domain
            .as_ref()
            .and_then(Url::domain)
            .context("--preview-domain must be a domain, such as previews.example.net")?;
        ensure!(
            domain == LOCALHOST || !(is_within(host, domain) || is_within(domain, host)),
            "--preview-domain must lie neither above nor below {host}, or previews could set its cookies"
        );
        let port = public_url.port().map(|port| format!(":{port}")).unwrap_or_default();
        Ok(Some(Self { is_secure: public_url.scheme() == "https", domain: domain.into(), port }))
    }

    /// Programs accept such a name as their own. Most development servers refuse any other.
    pub fn is_on_localhost(&self) -> bool {
        is_within(&self.domain, LOCALHOST)
    }

    /// It ends in a slash.
    pub fn url(&self, PreviewName { machine_id, port }: &PreviewName) -> String {
        format!("http{}://{port}-{machine_id}.{}{}/", if self.is_secure { "s" } else { "" }, self.domain, self.port)
    }

    /// Takes a `Host` header. Each preview has only one spelling, and so one origin.
    pub fn name_at(&self, host: &str) -> Option<PreviewName> {
        let host = host.split(':').next()?.to_ascii_lowercase();
        let (port, id) = host.strip_suffix(&self.domain)?.strip_suffix('.')?.split_once('-')?;
        let port = port.parse().ok().filter(|_| !port.starts_with(['0', '+']))?;
        Some(PreviewName { machine_id: Id::parse(IdKind::Machine, id)?, port })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn previews_lie_apart_from_the_app() {
        let name = PreviewName { machine_id: Id::new(IdKind::Machine, [0; 16]), port: 80 };
        let url = |public: &str, domain| {
            PreviewSite::new(&public.parse().unwrap(), domain).map(|site| site.map(|site| site.url(&name))).ok()
        };
        let at = |start: &str, end: &str| Some(Some(format!("{start}://80-mch-aaaaaaaaaaaaaaaa.{end}/")));
        assert_eq!(url("http://127.0.0.1:7600/", None), at("http", "localhost:7600"));
        assert_eq!(url("https://berth.example.com/t/", Some("*.Previews.example")), at("https", "previews.example"));
        assert_eq!(url("https://berth.example.com/", None), Some(None));
        for domain in
            ["example.com", "berth.example.com", "p.berth.example.com", "10.0.0.1", "p.example:8", "https://p.example"]
        {
            assert_eq!(url("https://berth.example.com/", Some(domain)), None, "{domain}");
        }
    }
}
