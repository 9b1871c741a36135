//! Answers sandboxes' DNS queries. Under an allow-list only listed names resolve, and their addresses then pass.

use std::collections::HashSet;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use berth_protocol::Id;
use berth_protocol::frame::Frame;
use berth_protocol::link::{Done, Request};
use futures_util::StreamExt;
use simple_dns::rdata::RData;
use simple_dns::{Packet, PacketFlag, QTYPE, RCODE, TYPE};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpStream, UdpSocket};
use tokio_util::task::AbortOnDropHandle;

use super::Policy;
use super::filter::MAX_NAMED;
use crate::link::GuestLink;
use crate::per_sandbox::PerSandbox;
use crate::{Result, Runtime};

const DNS_PORT: u16 = 53;
/// What the guest puts before each query, and wants back before the answer.
const TAG_BYTES: usize = 6;
const MAX_QUERY_BYTES: usize = 1232;
const MAX_UDP_ANSWER_BYTES: usize = 4096;
/// How many of one sandbox's queries are worked on at once. More wait in the guest.
const MAX_IN_FLIGHT: usize = 32;
const UPSTREAM_TIMEOUT: Duration = Duration::from_secs(2);

/// The computer's own name servers.
fn system_resolvers() -> Vec<SocketAddr> {
    let text = String::from_utf8_lossy(&std::fs::read("/etc/resolv.conf").unwrap_or_default()).into_owned();
    let addresses =
        text.lines().filter_map(|line| line.strip_prefix("nameserver")?.split_whitespace().next()?.parse().ok());
    addresses.map(|address: IpAddr| SocketAddr::new(address, DNS_PORT)).collect()
}

/// A runtime's way to change the rules of a sandbox.
#[async_trait]
pub trait Filter: Send + Sync + 'static {
    /// Puts the rules in place, and only then connects the sandbox.
    async fn install(&self, id: &Id, policy: &Policy) -> Result<()>;

    /// Runs an nftables script in the sandbox's namespace.
    async fn amend(&self, id: &Id, script: String) -> Result<()>;
}

/// The sandboxes whose queries are being answered.
pub struct Resolvers {
    /// The computer's own if empty.
    upstream: Vec<SocketAddr>,
    serving: PerSandbox<Option<Serving>>,
}

struct Serving {
    /// `None` if it could not be installed.
    policy: Option<Policy>,
    task: AbortOnDropHandle<()>,
}

impl Resolvers {
    pub fn new(upstream: Vec<SocketAddr>) -> Self {
        Self { upstream, serving: PerSandbox::default() }
    }

    /// Installs a policy unless it is in force. The guest is told afterwards, even of a failure, and lets commands start.
    pub async fn enforce(&self, runtime: impl Filter + Runtime, id: &Id, policy: &Policy) -> Result<()> {
        let mut serving = self.serving.lock(id).await;
        if serving
            .as_ref()
            .is_some_and(|serving| serving.policy.as_ref() == Some(policy) && !serving.task.is_finished())
        {
            return Ok(());
        }
        let installed = runtime.install(id, policy).await;
        let in_force = installed.is_ok().then(|| policy.clone());
        let (Done {}, link) = GuestLink::open(runtime.connect(id).await?, Request::Resolve).await?;
        let resolver = Arc::new(Resolver {
            id: id.clone(),
            filter: Box::new(runtime),
            policy: in_force.clone().unwrap_or_default(),
            upstream: self.upstream.clone(),
            admitted: <_>::default(),
        });
        *serving = Some(Serving { policy: in_force, task: AbortOnDropHandle::new(tokio::spawn(resolver.serve(link))) });
        installed
    }

    /// For a sandbox whose guest has ended or is new.
    pub fn forget(&self, id: &Id) {
        self.serving.forget(id);
    }
}

struct Resolver {
    id: Id,
    filter: Box<dyn Filter>,
    policy: Policy,
    upstream: Vec<SocketAddr>,
    admitted: tokio::sync::Mutex<HashSet<Ipv4Addr>>,
}

impl Resolver {
    async fn serve(self: Arc<Self>, GuestLink { reader, mut writer }: GuestLink) {
        let queries =
            futures_util::stream::unfold(reader, async |mut reader| Some((reader.next().await.ok()?, reader)));
        let answers = queries.map(|frame| self.clone().answer_tagged(frame)).buffer_unordered(MAX_IN_FLIGHT);
        let mut answers = std::pin::pin!(answers);
        while let Some(answer) = answers.next().await {
            if let Some(answer) = answer {
                _ = writer.send(answer).await;
            }
        }
    }

    async fn answer_tagged(self: Arc<Self>, frame: Frame) -> Option<Frame> {
        let (tag, query) =
            frame.payload.split_at_checked(TAG_BYTES).filter(|(_, query)| query.len() <= MAX_QUERY_BYTES)?;
        Some(Frame::data([tag, &self.answer(query).await?].concat()))
    }

    async fn answer(&self, query: &[u8]) -> Option<Vec<u8>> {
        let query = Packet::parse(query).ok()?;
        let [question] = &query.questions[..] else { return None };
        let with_question = |mut packet: Packet<'static>, flags| {
            packet.questions.push(question.clone().into_owned());
            packet.set_flags(flags);
            packet
        };
        let verdict = if !self.policy.allows_name(&question.qname.to_string()) {
            RCODE::NameError
        } else if question.qtype == QTYPE::TYPE(TYPE::AAAA) {
            // Sandboxes have no IPv6.
            RCODE::NoError
        } else {
            // Only the question goes on, so nothing else in a query can carry data past an allow-list.
            let plain = with_question(Packet::new_query(query.id()), PacketFlag::RECURSION_DESIRED);
            match self.look_up(&plain.build_bytes_vec().ok()?).await {
                Some(answer) => return Some(answer),
                None => RCODE::ServerFailure,
            }
        };
        let flags = PacketFlag::RECURSION_DESIRED | PacketFlag::RECURSION_AVAILABLE;
        let mut reply = with_question(Packet::new_reply(query.id()), flags);
        *reply.rcode_mut() = verdict;
        reply.build_bytes_vec().ok()
    }

    async fn look_up(&self, query: &[u8]) -> Option<Vec<u8>> {
        for server in if self.upstream.is_empty() { system_resolvers() } else { self.upstream.clone() } {
            if let Ok(Ok(answer)) = tokio::time::timeout(UPSTREAM_TIMEOUT, ask(server, query)).await {
                return self.admit(&answer).await.then_some(answer);
            }
        }
        None
    }

    /// Opens the filter for an answer's addresses, before the sandbox learns them.
    async fn admit(&self, answer: &[u8]) -> bool {
        let records = Packet::parse(answer).map(|packet| packet.answers).unwrap_or_default();
        let addresses = records.iter().filter_map(|record| match &record.rdata {
            RData::A(record) => Some(Ipv4Addr::from(record.address)),
            _ => None,
        });
        let mut new: Vec<_> = addresses.filter(|address| !self.policy.lists(*address)).collect();
        let mut admitted = self.admitted.lock().await;
        new.retain(|address| !admitted.contains(address));
        let is_open = new.is_empty()
            || (admitted.len() < MAX_NAMED && self.filter.amend(&self.id, self.policy.admission(&new)).await.is_ok());
        admitted.extend(new.into_iter().filter(|_| is_open));
        is_open
    }
}

/// An answer that is cut short is fetched again over TCP, so that a sandbox never has to.
async fn ask(server: SocketAddr, query: &[u8]) -> std::io::Result<Vec<u8>> {
    const TRUNCATED: u8 = 0b10;
    let any: IpAddr = if server.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let (socket, mut answer) = (UdpSocket::bind((any, 0)).await?, Vec::with_capacity(MAX_UDP_ANSWER_BYTES));
    socket.connect(server).await?;
    socket.send(query).await?;
    while answer.get(..2) != query.get(..2) {
        answer.clear();
        socket.recv_buf(&mut answer).await?;
    }
    if answer.get(2).is_some_and(|flags| flags & TRUNCATED != 0) {
        let mut stream = TcpStream::connect(server).await?;
        stream.write_all(&[&(query.len() as u16).to_be_bytes(), query].concat()).await?;
        answer = vec![0; stream.read_u16().await?.into()];
        stream.read_exact(&mut answer).await?;
    }
    Ok(answer)
}
