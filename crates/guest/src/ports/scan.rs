//! The ports on which the machine listens, as a helper finds them in `/proc`. The kernel announces no new ones.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::time::Duration;

use berth_protocol::api::{Page, Port, Protocol};
use berth_protocol::boot::RESOLVER;

use crate::helper::{Input, Output};
use crate::processes;

const LOOK_EVERY: Duration = Duration::from_millis(500);
const MAX_SOCKETS: usize = 1000;
/// Each with the state that its listeners are in.
const TABLES: [(&str, Protocol, &str); 4] = [
    ("tcp", Protocol::Tcp, "0A"),
    ("tcp6", Protocol::Tcp, "0A"),
    ("udp", Protocol::Udp, "07"),
    ("udp6", Protocol::Udp, "07"),
];
const DOCKERS_RESOLVER: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 11);

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Socket {
    port: u16,
    protocol: Protocol,
    address: IpAddr,
    inode: String,
}

fn parse(line: &str, protocol: Protocol, state: &str) -> Option<Socket> {
    let columns: Vec<&str> = line.split_whitespace().collect();
    let (address, port) = columns.get(1).filter(|_| columns.get(3) == Some(&state))?.split_once(':')?;
    let word =
        |index: usize| u32::from_str_radix(address.get(8 * index..8 * index + 8)?, 16).ok().map(u32::to_ne_bytes);
    let address = match (0..4).map_while(word).flatten().collect::<Vec<_>>()[..] {
        [a, b, c, d] => IpAddr::from([a, b, c, d]),
        ref bytes => Ipv6Addr::from(<[u8; 16]>::try_from(bytes).ok()?).to_canonical(),
    };
    let socket =
        Socket { port: u16::from_str_radix(port, 16).ok()?, protocol, address, inode: (*columns.get(9)?).into() };
    Some(socket).filter(|_| address != RESOLVER && address != DOCKERS_RESOLVER)
}

fn sockets() -> Vec<Socket> {
    let read = |(name, protocol, state): (&str, Protocol, &'static str)| {
        let table = File::open(format!("/proc/net/{name}")).into_iter();
        let lines = table.flat_map(|file| BufReader::new(file).lines().map_while(Result::ok));
        lines.filter_map(move |line| parse(&line, protocol, state))
    };
    let mut all: Vec<_> = TABLES.into_iter().flat_map(read).take(MAX_SOCKETS).collect();
    all.sort();
    all
}

/// The names of the programs that hold sockets, by inode.
fn holders() -> HashMap<String, String> {
    let mut holders = HashMap::new();
    for pid in processes::all().map(|process| process.pid) {
        let name =
            String::from_utf8_lossy(&fs::read(format!("/proc/{pid}/comm")).unwrap_or_default()).trim().to_owned();
        let held = fs::read_dir(format!("/proc/{pid}/fd")).into_iter().flatten().flatten();
        for target in held.filter_map(|entry| fs::read_link(entry.path()).ok()) {
            let inode = target.to_str().and_then(|target| target.strip_prefix("socket:[")?.strip_suffix(']'));
            holders.extend(inode.map(|inode| (inode.into(), name.clone())));
        }
    }
    holders
}

fn describe(sockets: &[Socket]) -> Page<Port> {
    let (holders, mut ports) = (if sockets.is_empty() { HashMap::new() } else { holders() }, BTreeMap::new());
    for Socket { port, protocol, address, inode } in sockets {
        let new = Port { port: *port, protocol: *protocol, addresses: Vec::new(), program: None, url: None };
        let port = ports.entry((*port, *protocol)).or_insert(new);
        port.addresses.push(address.to_string());
        port.addresses.dedup();
        port.program = port.program.take().or(holders.get(inode).cloned());
    }
    Page::whole(ports.into_values().collect())
}

pub fn serve(is_watching: bool) -> io::Result<()> {
    let (input, mut output, mut known) = (Input::open()?, Output::open()?, sockets());
    output.reply(Ok(describe(&known)))?;
    while is_watching && input.wait(None::<&File>, Some(LOOK_EVERY))? {
        let now = sockets();
        if now != known {
            output.send(&describe(&now))?;
            known = now;
        }
    }
    Ok(())
}
