//! The places to which a host's owner lets tunnels lead.

use std::net::IpAddr;
use std::ops::RangeInclusive;

use berth_protocol::link::{Endpoint, LOCALHOST};
use ipnet::IpNet;
use serde::Deserialize;

/// A name counts as it is written, and never by the addresses that it has.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Target {
    Socket(String),
    Ports(String, RangeInclusive<u16>),
}

impl TryFrom<String> for Target {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if text.starts_with('/') {
            return Ok(Self::Socket(text));
        }
        let read = |(host, ports): (&str, &str)| {
            let (first, last) =
                if ports == "*" { ("1", "65535") } else { ports.split_once('-').unwrap_or((ports, ports)) };
            let host = Some(host.trim_matches(['[', ']']).to_lowercase()).filter(|host| !host.is_empty())?;
            Some(Self::Ports(host, first.parse().ok()?..=last.parse().ok()?))
        };
        let hint = "write a target like localhost:8080, 10.0.0.0/8:*, *:3000-3999 or /run/app.sock";
        text.trim().rsplit_once(':').and_then(read).ok_or(hint)
    }
}

impl Target {
    pub fn covers(&self, endpoint: &Endpoint) -> bool {
        match (self, endpoint) {
            (Self::Socket(allowed), Endpoint::Socket { path }) => allowed == path,
            (Self::Ports(allowed, ports), Endpoint::Port { host, port, .. }) => {
                let address = |name: &str| if name == LOCALHOST { "127.0.0.1" } else { name }.parse::<IpAddr>().ok();
                let range = allowed.parse::<IpNet>().ok().or(address(allowed).map(Into::into));
                let is_in_range = range.zip(address(host)).is_some_and(|(range, address)| range.contains(&address));
                ports.contains(port) && (allowed == "*" || allowed.eq_ignore_ascii_case(host) || is_in_range)
            }
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_covers_what_it_names() {
        for (target, host, port, is_covered) in [
            ("localhost:80", "127.0.0.1", 80, true),
            ("127.0.0.1:80", "localhost", 80, true),
            ("localhost:80", "localhost", 81, false),
            ("DB.internal:*", "db.INTERNAL", 5432, true),
            ("db.internal:*", "db.internal.example", 5432, false),
            ("10.0.0.0/8:20-22", "10.1.2.3", 22, true),
            ("10.0.0.0/8:20-22", "10.example", 22, false),
            ("[fd00::/8]:22", "fd00::1", 22, true),
            ("*:22", "anything", 22, true),
            ("/run/a.sock", "/run/a.sock", 22, false),
        ] {
            let endpoint = Endpoint::Port { protocol: <_>::default(), host: host.into(), port };
            assert_eq!(Target::try_from(target.to_owned()).unwrap().covers(&endpoint), is_covered, "{target} {host}");
        }
        assert!(
            ["8080", ":1", "host:http", "host:70000"].iter().all(|text| Target::try_from(text.to_string()).is_err())
        );
    }
}
