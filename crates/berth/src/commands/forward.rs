//! `berth forward`: ports of this computer that lead into a machine, and the other way round.

use std::net::{IpAddr, Ipv4Addr};
use std::str::FromStr;
use std::time::Duration;

use anyhow::Context;
use berth_carrier::peer::{Listener, Peer};
use berth_client::Client;
use berth_protocol::api::{ListenQuery, Protocol, TunnelQuery};
use berth_protocol::link::{Endpoint, LOCALHOST};
use tokio::net::{TcpListener, TcpStream, UdpSocket};

use crate::console;
use crate::remote::Remote;

const RETRY: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
#[command(after_help = "It runs until it is stopped, and prints a line for each port once that listens.")]
pub struct Forward {
    /// A name or id
    machine: String,
    /// 8080, 8080:80, 5432:db.internal:5432 or 5353:53/udp. The first port listens; 0 takes any that is free
    #[arg(required = true, value_name = "PORTS")]
    routes: Vec<Route>,
    /// Listen in the machine, and connect from this computer
    #[arg(long, short = 'R')]
    reverse: bool,
    /// Where to listen on this computer
    #[arg(long, default_value_t = Ipv4Addr::LOCALHOST.into(), value_name = "ADDRESS")]
    bind: IpAddr,
    /// On a host, the Unix user
    #[arg(long = "as", value_name = "USER")]
    user: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

#[derive(Clone)]
struct Route {
    protocol: Protocol,
    from: u16,
    host: String,
    port: u16,
}

impl FromStr for Route {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let plain = (text.trim_end_matches("/tcp"), Protocol::Tcp);
        let (text, protocol) = text.strip_suffix("/udp").map_or(plain, |text| (text, Protocol::Udp));
        let (from, rest) = text.split_once(':').unwrap_or((text, text));
        let (host, port) = rest.rsplit_once(':').unwrap_or((LOCALHOST, rest));
        let ports = from.parse().ok().zip(port.parse().ok().filter(|port| *port > 0));
        let (from, port) = ports.ok_or("write it like 8080, 8080:80, 5432:db.internal:5432 or 53/udp")?;
        Ok(Self { protocol, from, host: host.trim_matches(['[', ']']).into(), port })
    }
}

impl Route {
    fn target(&self) -> Endpoint {
        Endpoint::Port { protocol: self.protocol, host: self.host.clone(), port: self.port }
    }

    async fn connect(&self) -> std::io::Result<Peer> {
        if self.protocol == Protocol::Tcp {
            return TcpStream::connect((self.host.as_str(), self.port)).await.map(Peer::Tcp);
        }
        // A datagram cannot tell which address is served, so IPv4 comes first.
        let addresses = tokio::net::lookup_host((self.host.as_str(), self.port)).await?;
        let address = addresses.min_by_key(|address| address.is_ipv6()).ok_or(std::io::ErrorKind::AddrNotAvailable)?;
        let socket = UdpSocket::bind(if address.is_ipv4() { "0.0.0.0:0" } else { "[::]:0" }).await?;
        socket.connect(address).await.map(|()| Peer::Udp(socket))
    }
}

/// One connection that fails ends no other.
fn carry(connection: impl Future<Output = anyhow::Result<()>> + Send + 'static) {
    tokio::spawn(async {
        connection.await.inspect_err(|error| eprintln!("berth: {}", console::printable(&format!("{error:#}"))))
    });
}

impl Forward {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        let id = client.machine(&self.machine).await?.id.to_string();
        let serve = async |route| {
            if self.reverse { self.outward(&client, &id, route).await } else { self.inward(&client, &id, route).await }
        };
        futures_util::future::try_join_all(self.routes.iter().map(&serve)).await.map(drop)
    }

    async fn inward(&self, client: &Client, id: &str, route: &Route) -> anyhow::Result<()> {
        let (Route { protocol, host, port, .. }, address) =
            (route.clone(), std::net::SocketAddr::new(self.bind, route.from));
        let listener = match protocol {
            Protocol::Tcp => TcpListener::bind(address).await.map(Listener::Tcp),
            Protocol::Udp => UdpSocket::bind(address).await.map(Listener::udp),
        };
        let mut listener = listener.with_context(|| format!("cannot listen on {address}"))?;
        let here = Endpoint::Port { protocol, host: self.bind.to_string(), port: listener.port()? };
        console::print_line(&format!("{here} leads to {} in {}", route.target(), self.machine))?;
        let query = TunnelQuery {
            port: Some(port),
            host: Some(host),
            protocol: Some(protocol),
            connection: None,
            user: self.user.clone(),
        };
        loop {
            let Ok(peer) = listener.accept().await else {
                tokio::time::sleep(RETRY).await;
                continue;
            };
            let (client, id, query) = (client.clone(), id.to_owned(), query.clone());
            carry(async move { Ok(_ = peer.join(client.tunnel(&id, &query).await?).await) });
        }
    }

    async fn outward(&self, client: &Client, id: &str, route: &Route) -> anyhow::Result<()> {
        let mut query = ListenQuery { port: route.from, protocol: Some(route.protocol), user: self.user.clone() };
        let mut listener = client.listen(id, &query).await?;
        query.port = listener.port;
        let there = Endpoint::local(route.protocol, query.port);
        console::print_line(&format!("{there} in {} leads to {}", self.machine, route.target()))?;
        loop {
            let mut failure = match listener.accept().await {
                Ok(connection) => {
                    let query = TunnelQuery { connection: Some(connection), user: self.user.clone(), ..<_>::default() };
                    let (client, id, route) = (client.clone(), id.to_owned(), route.clone());
                    carry(async move {
                        let tunnel = client.tunnel(&id, &query).await?;
                        Ok(_ = route.connect().await.with_context(|| route.target())?.join(tunnel).await)
                    });
                    continue;
                }
                Err(error) => error,
            };
            // The port may still be held for the link that was lost.
            while failure.is_transient() || failure.code() == Some(berth_client::Code::InUse) {
                tokio::time::sleep(RETRY).await;
                match client.listen(id, &query).await {
                    Ok(new) => {
                        listener = new;
                        break;
                    }
                    Err(error) => failure = error,
                }
            }
            if !failure.is_transient() && failure.code() != Some(berth_client::Code::InUse) {
                return Err(failure.into());
            }
        }
    }
}
