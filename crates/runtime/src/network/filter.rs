//! A policy as nftables rules.

use std::net::{IpAddr, Ipv4Addr};

use berth_outbound::NOT_PUBLIC;
use ipnet::{IpNet, Ipv4Net};

use super::Policy;
use crate::images::manifest::Digest;

/// How many addresses an allow-list's names may resolve to.
pub const MAX_NAMED: usize = 16_384;
const TABLE: &str = "inet berth";

impl Policy {
    /// Replaces a namespace's rules in one transaction. The server's own addresses are closed, and so are `also_closed`.
    pub(crate) fn rules(&self, also_closed: &[IpAddr]) -> String {
        let own = if_addrs::get_if_addrs().unwrap_or_default().into_iter().map(|interface| interface.ip());
        let closed = NOT_PUBLIC.iter().copied().chain(own.chain(also_closed.iter().copied()).map(IpNet::from));
        let closed: Vec<_> =
            closed.filter_map(|range| if let IpNet::V4(range) = range { Some(range) } else { None }).collect();
        let to = |ranges: &Vec<Ipv4Net>, verdict: &str| {
            let ranges: Vec<_> = Ipv4Net::aggregate(ranges).iter().map(ToString::to_string).collect();
            (!ranges.is_empty()).then(|| format!("ip daddr {{ {} }} {verdict}", ranges.join(", ")))
        };
        let rule = |text: &str| Some(text.to_owned());
        let named = self.set_name();
        let chains = [
            // A refusal, unlike silence, lets a program fail at once.
            ("refuse", "", vec![rule("meta l4proto 6 reject with tcp reset"), rule("reject")]),
            (
                "wanted",
                "",
                vec![to(&self.ranges, "accept"), rule(&format!("ip daddr @{named} accept")), rule("goto refuse")],
            ),
            (
                "input",
                "{ type filter hook input priority 0; policy drop; }",
                vec![rule("iif lo accept"), rule("ct state established,related accept")],
            ),
            (
                "output",
                "{ type filter hook output priority 0; policy drop; }",
                vec![
                    rule("oif lo accept"),
                    to(&self.opened, "goto wanted"),
                    to(&closed, "goto refuse"),
                    rule("goto wanted"),
                ],
            ),
        ];
        let mut script = format!("add table {TABLE}\nadd set {TABLE} {named} {{ type ipv4_addr; }}\n");
        for (chain, hook, rules) in chains {
            script += &format!("add chain {TABLE} {chain} {hook}\nflush chain {TABLE} {chain}\n");
            script.extend(rules.into_iter().flatten().map(|rule| format!("add rule {TABLE} {chain} {rule}\n")));
        }
        script
    }

    /// Lets the sandbox reach what its listed names have resolved to.
    pub(super) fn admission(&self, addresses: &[Ipv4Addr]) -> String {
        let addresses: Vec<_> = addresses.iter().map(ToString::to_string).collect();
        format!("add element {TABLE} {} {{ {} }}\n", self.set_name(), addresses.join(", "))
    }

    /// The set outlives a reload of the rules for as long as the names stay the same, and with it open connections.
    fn set_name(&self) -> String {
        format!("named_{}", &Digest::of(self.domains.join(" ")).hex[..16])
    }
}

#[cfg(test)]
mod tests {
    use berth_protocol::api::Network;

    use super::*;

    #[test]
    fn inner_addresses_are_refused_before_anything_is_allowed() {
        let engine: IpAddr = "93.184.216.34".parse().unwrap();
        let rules = Policy::new(&Network::INTERNET, &[]).unwrap().rules(&[engine]);
        let output: Vec<_> =
            rules.lines().filter_map(|line| line.strip_prefix("add rule inet berth output ")).collect();
        let ["oif lo accept", refusal, "goto wanted"] = output[..] else { panic!("{rules}") };
        let ranges = refusal.strip_prefix("ip daddr { ").unwrap().strip_suffix(" } goto refuse").unwrap();
        let ranges: Vec<Ipv4Net> = ranges.split(", ").map(|range| range.parse().unwrap()).collect();
        let is_refused =
            |address: &str| ranges.iter().any(|range| range.contains(&address.parse::<Ipv4Addr>().unwrap()));
        for address in
            "169.254.169.254 168.63.129.16 100.100.100.200 10.0.0.1 172.17.0.1 192.168.0.1 240.0.0.9 93.184.216.34"
                .split(' ')
        {
            assert!(is_refused(address), "{address}");
        }
        assert!(!is_refused("93.184.216.35"));
    }
}
