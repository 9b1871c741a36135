//! The SSH door: lets a client in, and hands each of its channels to a task.

mod command;
mod entry;
mod forward;
mod session;
mod terminal;

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::serve::Listener;
use berth_control::{Actor, ByteStream, Control, SshSeat};
use berth_protocol::{Fault, Id};
use berth_ssh::{Connection, Handle, Incoming, MAX_CHANNELS};
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio::time::timeout;

use self::entry::Doorway;
use self::forward::Listeners;
use crate::problem::detail;
use crate::sockets::heartbeat;

/// After its end, for a channel to pass on what it holds and to close its terminal.
const WIND_DOWN: Duration = Duration::from_secs(10);
const GOODBYE_PATIENCE: Duration = Duration::from_millis(500);

/// What a connection's channels share.
struct Client {
    control: Control,
    seat: SshSeat,
    handle: Handle,
}

impl Client {
    /// With the rights that they have now. It counts as a request.
    async fn actor(&self) -> Result<Actor, Fault> {
        self.control.charge(&self.seat.actor, &berth_control::Cost::ONE_WRITE).await?;
        self.control.recheck(&self.seat.actor, &self.seat.purpose).await
    }

    fn machine(&self) -> &str {
        self.seat.machine_id.as_str()
    }

    /// Logs a refusal, and gives the line to show.
    async fn explain(&self, actor: &Actor, fault: Fault) -> String {
        self.control.note_refusal(actor, "ssh", &fault).await;
        line_for(fault)
    }
}

/// A machine's own words may be in it, so nothing is left that a terminal would act on.
fn line_for(fault: Fault) -> String {
    format!("berth: {}", detail(fault).replace(char::is_control, " "))
}

/// Takes connections until the process ends.
pub async fn serve(mut listener: TcpListener, control: Control) -> Infallible {
    let doorway = Arc::new(Doorway::default());
    loop {
        let (stream, peer) = Listener::accept(&mut listener).await;
        let Some(place) = doorway.enter(peer.ip()) else { continue };
        _ = stream.set_nodelay(true);
        let control = control.clone();
        tokio::spawn(async move {
            let entered = entry::with_key(&control, peer.ip(), stream).await;
            drop(place);
            carry(control, entered?).await
        });
    }
}

/// For a stream whose caller has shown a credential already.
pub(crate) async fn serve_signed_in(
    control: Control,
    actor: Actor,
    machine_id: Id,
    stream: impl ByteStream + 'static,
) -> io::Result<()> {
    let entered = entry::signed_in(&control, &actor, &machine_id, stream).await?;
    carry(control, entered).await
}

async fn carry(control: Control, (mut connection, seat): (Connection, SshSeat)) -> io::Result<()> {
    let (client, mut channels) = (Arc::new(Client { control, seat, handle: connection.handle() }), JoinSet::new());
    let ping = async {
        let mut heartbeat = heartbeat();
        loop {
            heartbeat.tick().await;
            client.handle.ask_for_sign_of_life().await?;
        }
    };
    let outcome = tokio::select! {
        fault = client.control.access_ended(&client.seat.actor, &client.seat.purpose) => Err(fault),
        ended = take_channels(&client, &mut connection, &mut channels) => Ok(ended),
        failed = ping => Ok(failed),
    };
    match outcome {
        Ok(ended) => {
            drop(connection);
            _ = timeout(WIND_DOWN, channels.join_all()).await;
            ended
        }
        // Before the channels end: a client whose last one has closed leaves without reading on.
        Err(fault) => timeout(GOODBYE_PATIENCE, client.handle.say_goodbye(&line_for(fault))).await?,
    }
}

async fn take_channels(
    client: &Arc<Client>,
    connection: &mut Connection,
    channels: &mut JoinSet<io::Result<()>>,
) -> io::Result<()> {
    let mut listeners = Listeners::default();
    while let Some(incoming) = connection.next().await? {
        while channels.try_join_next().is_some() {}
        match incoming {
            // A channel that the client has closed may still be winding down.
            Incoming::Session(offer) | Incoming::Tunnel(_, offer) if channels.len() >= 2 * MAX_CHANNELS => {
                offer.refuse(false, "Too many channels are still closing.").await?;
            }
            Incoming::Session(offer) => _ = channels.spawn(session::serve(client.clone(), offer)),
            Incoming::Tunnel(address, offer) => _ = channels.spawn(forward::dial(client.clone(), address, offer)),
            Incoming::Forwarding(wish) => {
                let (is_granted, port) = listeners.change(client, wish).await;
                connection.answer(is_granted, port).await?;
            }
        }
    }
    Ok(())
}
