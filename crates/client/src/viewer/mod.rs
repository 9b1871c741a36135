//! A connection to a terminal that survives dropped links: output resumes by offset, and no key is lost or doubled.

mod input;
mod output;

use std::time::Duration;

use berth_protocol::Id;
use berth_protocol::api::{ShareRole, ShellCommand, Size};
use berth_protocol::attach::{AttachQuery, MAX_CLIENT_BYTES};
use bytes::Bytes;
use futures_util::StreamExt;
use reqwest::Method;
use tokio::sync::{mpsc, watch};
use tokio::time::timeout;

use self::input::{Order, Sending};
use self::output::Receiving;
use crate::transport::{Socket, closed};
use crate::{Client, Error, Result};

/// A link on which nothing has come for this long is dead: pings go out far more often.
const DEAD_AFTER: Duration = Duration::from_secs(10);
const FIRST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_secs(2);
/// Orders that wait while the link is down. Past that, the caller waits.
const QUEUED_ORDERS: usize = 1024;

/// How to attach.
#[derive(Clone, Debug, Default)]
pub struct ViewerOptions {
    pub window: Option<Size>,
    pub read_only: bool,
    /// The most lines of history to start with; all by default.
    pub history: Option<u64>,
}

/// What a viewer is told.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ViewerEvent {
    /// Bytes for a terminal emulator.
    Output(Bytes),
    /// The terminal has this size from here on.
    Resized(Size),
    /// The program copied this, in base64.
    Clipboard(String),
    Command(ShellCommand),
    /// Recording has started or stopped, or was on when the viewer came.
    Recording(bool),
    /// What an attendee may do, at first and after each change.
    Standing {
        role: ShareRole,
        can_type: bool,
        is_paused: bool,
    },
    /// The link was lost. Input is kept until it is back.
    Reconnecting,
    Reconnected,
    /// Comes last.
    Exit(i32),
}

/// What comes from a terminal. The program is paced by how fast this is read.
pub struct Viewer(mpsc::Receiver<Result<ViewerEvent>>);

/// What goes to a terminal.
#[derive(Clone)]
pub struct ViewerInput(mpsc::Sender<Order>);

/// What the receiving half has learnt that the sending half needs.
#[derive(Clone, Copy, Default)]
struct Progress {
    drawn_bytes: u64,
    input_offset: u64,
}

impl Viewer {
    /// Fails only when trying again cannot help, as when the terminal is gone or the login has ended.
    pub async fn next(&mut self) -> Result<ViewerEvent> {
        self.0.recv().await.unwrap_or_else(|| Err(closed()))
    }
}

impl ViewerInput {
    pub async fn write(&self, bytes: impl Into<Bytes>) -> Result<()> {
        self.0.send(Order::Write(bytes.into())).await.map_err(|_| closed())
    }

    pub async fn resize(&self, window: Size) -> Result<()> {
        self.0.send(Order::Resize(window)).await.map_err(|_| closed())
    }

    /// Sends what is queued and says goodbye. The viewer then ends.
    pub async fn leave(&self) {
        _ = self.0.send(Order::Leave).await;
        self.0.closed().await;
    }
}

impl Client {
    pub async fn attach(&self, terminal: &Id, options: ViewerOptions) -> Result<(ViewerInput, Viewer)> {
        let ((orders, queued), (events, received)) = (mpsc::channel(QUEUED_ORDERS), mpsc::channel(1));
        let link = Link {
            name: std::iter::repeat_with(fastrand::alphanumeric).take(MAX_CLIENT_BYTES / 2).collect(),
            sending: Sending::new(queued, options.window),
            receiving: Receiving::new(self.clone(), terminal.clone(), events),
            options,
        };
        let socket = link.connect().await?;
        tokio::spawn(link.run(socket));
        Ok((ViewerInput(orders), Viewer(received)))
    }
}

struct Link {
    name: String,
    options: ViewerOptions,
    sending: Sending,
    receiving: Receiving,
}

impl Link {
    async fn connect(&self) -> Result<Socket> {
        let Receiving { client, terminal, .. } = &self.receiving;
        let query = AttachQuery {
            offset: self.receiving.offset(),
            client: Some(self.name.clone()),
            input_offset: Some(self.sending.acknowledged()),
            acks: Some(true),
            presence: None,
            history: self.options.history,
            read_only: Some(self.options.read_only),
            cols: self.sending.window.map(|window| window.cols),
            rows: self.sending.window.map(|window| window.rows),
        };
        let request = client.route(Method::GET, &["terminals", terminal.as_str(), "attach"]).query(&query);
        timeout(DEAD_AFTER, client.socket(request)).await.map_err(Error::transport)?
    }

    async fn run(mut self, socket: Socket) {
        let events = self.receiving.events.clone();
        tokio::select! {
            () = events.closed() => {}
            outcome = self.stay_attached(socket) => if let Err(error) = outcome {
                _ = events.send(Err(error)).await;
            },
        }
    }

    async fn stay_attached(&mut self, mut socket: Socket) -> Result<()> {
        loop {
            match self.converse(socket).await {
                Err(error) if error.is_transient() => self.receiving.tell(ViewerEvent::Reconnecting).await,
                outcome => return outcome,
            }
            let mut pause = FIRST_RETRY;
            socket = loop {
                tokio::time::sleep(pause.mul_f32(0.5 + fastrand::f32() / 2.0)).await;
                match self.connect().await {
                    Err(error) if error.is_transient() => pause = (2 * pause).min(LONGEST_RETRY),
                    socket => break socket?,
                }
            };
            self.receiving.tell(ViewerEvent::Reconnected).await;
        }
    }

    async fn converse(&mut self, socket: Socket) -> Result<()> {
        let (sink, mut stream) = socket.split();
        let input_offset = output::attached(&mut stream).await?;
        let (progress, watcher) = watch::channel(Progress { drawn_bytes: 0, input_offset });
        tokio::select! {
            exited = self.receiving.run(stream, &progress) => exited,
            () = self.sending.run(sink, watcher) => Ok(()),
        }
    }
}
