//! `-L`, `-D` and `-W`, which dial in the machine, and `-R` and `-A`, which listen there.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use berth_carrier::pipe;
use berth_control::{Actor, Feed, Tunnel, broken};
use berth_protocol::Fault;
use berth_protocol::api::{Protocol, TunnelMessage};
use berth_protocol::link::Endpoint;
use berth_ssh::{Address, Channel, Forwarding, Offer};
use futures_util::TryStreamExt;
use tokio_util::task::AbortOnDropHandle;

use super::Client;

const MAX_LISTENERS: usize = 64;

/// Listens until it is dropped. Its connections go on.
pub type Listener = AbortOnDropHandle<Result<(), Fault>>;

fn endpoint_of(address: &Address) -> Result<Endpoint, Fault> {
    Ok(match address.clone() {
        Address::Socket(path) => Endpoint::Socket { path },
        Address::Port { host, port } => {
            let port = port.try_into().map_err(|_| Fault::invalid("There is no such port."))?;
            Endpoint::Port { protocol: Protocol::Tcp, host, port }
        }
    })
}

impl Client {
    async fn join(&self, actor: &Actor, channel: Channel, tunnel: Tunnel) -> Result<(), Fault> {
        let joined = async { pipe::join((channel.input, channel.output), tunnel.ends).await.map_err(broken) };
        self.control.while_allowed(actor, tunnel.purpose, joined).await
    }

    /// Gives the port too. Without an `address`, connections lead to the client's agent.
    pub(super) async fn listen(
        self: &Arc<Self>,
        actor: &Actor,
        at: Endpoint,
        address: Option<Address>,
    ) -> Result<(Listener, u16), Fault> {
        let (user, is_agent) = (self.seat.user.clone(), address.is_none());
        let Feed { mut messages, purpose } = self.control.listen(actor, self.machine(), user, at, is_agent).await?;
        let port = if let Some(TunnelMessage::Listening { port }) = messages.try_next().await? { port } else { 0 };
        let (client, actor, address) = (self.clone(), actor.clone(), address.map(|address| with_port(address, port)));
        let listen = async move {
            let announce = async {
                // Waiting for each channel keeps a machine from making tasks without bound.
                while let Some(TunnelMessage::Connection { id }) = messages.try_next().await? {
                    let accept =
                        client.control.accept(&actor, client.machine(), client.seat.user.clone(), id, is_agent);
                    if let (Ok(tunnel), Ok(channel)) = tokio::join!(accept, client.handle.open(address.as_ref())) {
                        let (client, actor) = (client.clone(), actor.clone());
                        tokio::spawn(async move { client.join(&actor, channel, tunnel).await });
                    }
                }
                Ok(())
            };
            client.control.while_allowed(&actor, purpose, announce).await
        };
        Ok((AbortOnDropHandle::new(tokio::spawn(listen)), port))
    }
}

fn with_port(address: Address, port: u16) -> Address {
    if let Address::Port { host, .. } = address { Address::Port { host, port: port.into() } } else { address }
}

pub(super) async fn dial(client: Arc<Client>, address: Address, offer: Offer) -> io::Result<()> {
    let actor = client.actor().await;
    let dial = async {
        client
            .control
            .dial(
                actor.as_ref().map_err(Clone::clone)?,
                client.machine(),
                client.seat.user.clone(),
                endpoint_of(&address)?,
            )
            .await
    };
    let (dialled, actor) = (dial.await, actor.as_ref().unwrap_or(&client.seat.actor));
    match dialled {
        Ok(tunnel) => client.join(actor, offer.accept().await?, tunnel).await.map_err(io::Error::other),
        Err(fault) => offer.refuse(fault.code.status() == 403, &client.explain(actor, fault).await).await,
    }
}

#[derive(Default)]
pub struct Listeners(HashMap<Address, Listener>);

impl Listeners {
    /// Says whether it was done, and which port was chosen for a client that left that open.
    pub(super) async fn change(&mut self, client: &Arc<Client>, wish: Forwarding) -> (bool, Option<u16>) {
        let address = match wish {
            Forwarding::Stop(address) => return (self.0.remove(&address).is_some(), None),
            Forwarding::Start(address) => address,
        };
        let (Ok(actor), Ok(at), true) = (client.actor().await, endpoint_of(&address), self.0.len() < MAX_LISTENERS)
        else {
            return (false, None);
        };
        let at = if let Endpoint::Port { protocol, port, .. } = at { Endpoint::local(protocol, port) } else { at };
        match client.listen(&actor, at, Some(address.clone())).await {
            Ok((listener, port)) => {
                let was_open = matches!(address, Address::Port { port: 0, .. });
                self.0.insert(with_port(address, port), listener);
                (true, was_open.then_some(port))
            }
            Err(fault) => {
                client.explain(&actor, fault).await;
                (false, None)
            }
        }
    }
}
