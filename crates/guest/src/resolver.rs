//! Hands the machine's DNS queries to its runtime, which knows what the machine may reach.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use berth_protocol::Fault;
use berth_protocol::boot::RESOLVER;
use berth_protocol::frame::Frame;
use berth_protocol::link::Done;
use futures_util::StreamExt;
use tokio::net::UdpSocket;
use tokio::sync::{OnceCell, watch};

use crate::link::Link;

const DNS_PORT: u16 = 53;
const MAX_QUERY_BYTES: usize = 1232;
/// How long a command waits for a network that is still being set up.
const NETWORK_PATIENCE: Duration = Duration::from_secs(20);

pub struct Resolver {
    /// Bound once a runtime has raised the loopback device. While none listens, queries wait in it.
    socket: OnceCell<UdpSocket>,
    /// Counts the runtime's links. Only the newest is served.
    links: watch::Sender<u64>,
    is_awaited: bool,
}

impl Resolver {
    pub fn new(is_awaited: bool) -> Self {
        Self { socket: OnceCell::new(), links: watch::Sender::new(0), is_awaited }
    }

    /// Returns once the network is as good as it will get.
    pub async fn settled(&self) {
        if self.is_awaited {
            _ = tokio::time::timeout(NETWORK_PATIENCE, self.links.subscribe().wait_for(|count| *count > 0)).await;
        }
    }

    pub async fn serve(&self, mut link: Link) -> io::Result<()> {
        self.links.send_modify(|count| *count += 1);
        let mut replaced = self.links.subscribe();
        let socket = match self.socket.get_or_try_init(|| UdpSocket::bind((RESOLVER, DNS_PORT))).await {
            Ok(socket) => socket,
            Err(error) => return link.writer.refuse(Fault::internal(error)).await,
        };
        link.writer.reply(Ok::<_, Fault>(Done {})).await?;
        let ask = async {
            let mut query = [0; MAX_QUERY_BYTES];
            loop {
                // The tag is the asker's address, so nothing need be remembered.
                if let (length, SocketAddr::V4(asker)) = socket.recv_from(&mut query).await? {
                    let tagged = [&asker.ip().octets()[..], &asker.port().to_be_bytes(), &query[..length]].concat();
                    link.writer.send(Frame::data(tagged)).await?;
                }
            }
        };
        let answer = async {
            while let Some(Ok(frame)) = link.reader.next().await {
                if let Some((&[ref address @ .., high, low], answer)) = frame.payload.split_first_chunk::<6>() {
                    _ = socket.send_to(answer, (Ipv4Addr::from(*address), u16::from_be_bytes([high, low]))).await;
                }
            }
        };
        tokio::select! {
            failed = ask => failed,
            () = answer => Ok(()),
            _ = replaced.changed() => Ok(()),
        }
    }
}
