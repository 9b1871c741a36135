//! What a sandbox may reach. A filter in its own network namespace decides, and its DNS queries come to the runtime.

mod dns;
mod filter;

use std::net::{IpAddr, Ipv4Addr};

use berth_protocol::Fault;
use berth_protocol::api::{Network, NetworkMode};
pub(crate) use dns::{Filter, Resolvers};
use ipnet::{IpNet, Ipv4Net};

use crate::Result;

const MAX_ENTRIES: usize = 256;
const MAX_DOMAIN_BYTES: usize = 253;

/// Where a sandbox's packets may go. The default is nowhere.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Policy {
    ranges: Vec<Ipv4Net>,
    /// In lower case; `*.` in front stands for all subdomains, and `*` alone for every name.
    domains: Vec<String>,
    /// What is not public, but an administrator has opened.
    opened: Vec<Ipv4Net>,
}

/// Reads an IPv4 address or range.
pub fn parse_range(text: &str) -> Result<Ipv4Net> {
    let text = text.trim();
    match text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)) {
        Ok(IpNet::V4(range)) => Ok(range.trunc()),
        Ok(IpNet::V6(_)) => Err(Fault::invalid(format!("{text:?} is IPv6, and sandboxes have only IPv4."))),
        Err(_) => Err(Fault::invalid(format!("{text:?} is not an address or a range such as 10.0.0.0/8."))),
    }
}

fn parse_domain(text: &str) -> Result<String> {
    let domain = text.trim().trim_end_matches('.');
    let (star, name) = domain.strip_prefix("*.").map_or(("", domain), |name| ("*.", name));
    let is_label =
        |label: &str| !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    match url::Host::parse(name) {
        Ok(url::Host::Domain(name)) if name.len() <= MAX_DOMAIN_BYTES && name.split('.').all(is_label) => {
            Ok(format!("{star}{name}"))
        }
        _ => Err(Fault::invalid(format!(
            "`network` takes entries such as example.com, *.example.com and 192.0.2.0/24, not {:?}.",
            text.chars().take(MAX_DOMAIN_BYTES).collect::<String>()
        ))),
    }
}

impl Policy {
    /// Refuses an allow-list that cannot be read. `opened` holds the ranges that an administrator has opened.
    pub fn new(network: &Network, opened: &[String]) -> Result<Self> {
        let mut policy = Self::default();
        match network {
            Network::Mode(NetworkMode::None) => return Ok(policy),
            Network::Mode(NetworkMode::Internet) => {
                (policy.ranges, policy.domains) = (vec![Ipv4Net::default()], vec!["*".into()])
            }
            Network::Allow(entries) => {
                Fault::check_range("network's entries", entries.len(), 1, MAX_ENTRIES)?;
                for entry in entries {
                    if entry.split('/').next().is_some_and(|address| address.trim().parse::<IpAddr>().is_ok()) {
                        policy.ranges.push(parse_range(entry)?);
                    } else {
                        policy.domains.push(parse_domain(entry)?);
                    }
                }
            }
        }
        policy.opened = opened.iter().map(|range| parse_range(range)).collect::<Result<_>>()?;
        Ok(policy)
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.ranges.is_empty() && self.domains.is_empty()
    }

    fn allows_name(&self, name: &str) -> bool {
        let name = name.trim_end_matches('.').to_ascii_lowercase();
        self.domains.iter().any(|domain| domain.strip_prefix('*').map_or(name == *domain, |end| name.ends_with(end)))
    }

    fn lists(&self, address: Ipv4Addr) -> bool {
        self.ranges.iter().any(|range| range.contains(&address))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn policy(entries: &[&str]) -> Result<Policy> {
        Policy::new(&Network::Allow(entries.iter().map(ToString::to_string).collect()), &[])
    }

    #[test]
    fn a_list_allows_its_names_and_no_others() {
        let policy = policy(&[" Example.COM. ", "*.wild.org", "bücher.de", "192.0.2.7/24"]).unwrap();
        for name in ["example.com", "EXAMPLE.com.", "a.b.wild.org", "xn--bcher-kva.de"] {
            assert!(policy.allows_name(name), "{name}");
        }
        for name in ["www.example.com", "notexample.com", "wild.org", "awild.org", "example.com.evil.org"] {
            assert!(!policy.allows_name(name), "{name}");
        }
        assert_eq!(policy.ranges, ["192.0.2.0/24".parse().unwrap()]);
    }

    #[test]
    fn nothing_but_names_and_ranges_reaches_the_rules() {
        for entry in [
            "",
            "*",
            "a b",
            "a;flush ruleset",
            "https://example.com",
            "a.com:443",
            "1.2.3.4/33",
            "::1",
            "1.2.3",
            "a..b",
        ] {
            assert!(policy(&[entry]).is_err(), "{entry}");
        }
    }
}
