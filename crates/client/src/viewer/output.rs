//! The receiving half: keeps the viewer's place in the stream, and fetches the history that a gap left out.

use std::time::Duration;

use berth_protocol::api::{Size, SnapshotQuery};
use berth_protocol::attach::{ACK_EVERY_BYTES, CLOSE_ACCESS_ENDED, ToViewer};
use berth_protocol::{Code, Id};
use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::SplitStream;
use reqwest::Method;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::Message;

use super::{DEAD_AFTER, Progress, ViewerEvent};
use crate::transport::{Socket, closed};
use crate::{Client, Error, Result};

/// Missed history is fetched once there has been no output for this long.
const CALM: Duration = Duration::from_millis(500);

enum Received {
    Bytes(Bytes),
    Message(ToViewer),
}

pub(super) struct Receiving {
    pub client: Client,
    pub terminal: Id,
    pub events: mpsc::Sender<Result<ViewerEvent>>,
    offset: Option<u64>,
    snapshot_left: u64,
    /// The first line of history that the viewer lacks.
    missed_from: Option<u64>,
}

async fn receive(stream: &mut SplitStream<Socket>) -> Result<Received> {
    loop {
        match timeout(DEAD_AFTER, stream.next())
            .await
            .map_err(Error::transport)?
            .ok_or_else(closed)?
            .map_err(Error::transport)?
        {
            Message::Binary(bytes) => return Ok(Received::Bytes(bytes)),
            Message::Text(text) => return serde_json::from_str(&text).map(Received::Message).map_err(Error::transport),
            Message::Close(Some(frame)) if u16::from(frame.code) == CLOSE_ACCESS_ENDED => {
                return Err(Error::Refused { code: Code::Forbidden, detail: frame.reason.as_str().into() });
            }
            _ => {}
        }
    }
}

/// Reads the first message, and gives how much of this client's input the terminal has.
pub(super) async fn attached(stream: &mut SplitStream<Socket>) -> Result<u64> {
    match receive(stream).await? {
        Received::Message(ToViewer::Attached { input_offset, .. }) => Ok(input_offset),
        _ => Err(closed()),
    }
}

impl Receiving {
    pub fn new(client: Client, terminal: Id, events: mpsc::Sender<Result<ViewerEvent>>) -> Self {
        Self { client, terminal, events, offset: None, snapshot_left: 0, missed_from: None }
    }

    /// Where to resume. Half a snapshot is no place.
    pub fn offset(&self) -> Option<u64> {
        self.offset.filter(|_| self.snapshot_left == 0)
    }

    pub async fn tell(&self, event: ViewerEvent) {
        _ = self.events.send(Ok(event)).await;
    }

    /// Returns `Ok` once the program has exited.
    pub async fn run(&mut self, mut stream: SplitStream<Socket>, progress: &watch::Sender<Progress>) -> Result<()> {
        let (mut drawn, mut backfill) = (0, JoinSet::new());
        loop {
            if let Some(from_line) = self.missed_from.filter(|_| backfill.is_empty()) {
                backfill.spawn(fetch_when_calm(self.client.clone(), self.terminal.clone(), from_line));
            }
            let received = tokio::select! {
                received = receive(&mut stream) => received?,
                Some(fetched) = backfill.join_next() => {
                    // It redraws the screen too, so it is good only if nothing has happened since.
                    if let Ok(Ok((offset, snapshot))) = fetched && Some(offset) == self.offset() {
                        self.missed_from = None;
                        self.tell(ViewerEvent::Output(snapshot)).await;
                    }
                    continue;
                }
            };
            match received {
                Received::Bytes(bytes) => {
                    let count = bytes.len() as u64;
                    let of_snapshot = count.min(self.snapshot_left);
                    self.snapshot_left -= of_snapshot;
                    self.advance(count - of_snapshot);
                    self.tell(ViewerEvent::Output(bytes)).await;
                    drawn += count;
                    if drawn - progress.borrow().drawn_bytes >= ACK_EVERY_BYTES {
                        progress.send_modify(|progress| progress.drawn_bytes = drawn);
                    }
                    backfill.abort_all();
                }
                Received::Message(ToViewer::InputAck { offset }) => {
                    progress.send_modify(|now| now.input_offset = offset)
                }
                Received::Message(ToViewer::Exit { code }) => {
                    self.tell(ViewerEvent::Exit(code)).await;
                    return Ok(());
                }
                Received::Message(message) => self.on_message(message).await?,
            }
        }
    }

    fn advance(&mut self, count: u64) {
        self.offset = self.offset.map(|offset| offset + count);
    }

    async fn on_message(&mut self, message: ToViewer) -> Result<()> {
        match message {
            ToViewer::Gap { from_line, .. } => _ = self.missed_from.get_or_insert(from_line),
            ToViewer::Snapshot { offset, bytes, cols, rows, .. } => {
                (self.offset, self.snapshot_left) = (Some(offset), bytes);
                self.tell(ViewerEvent::Resized(Size { cols, rows })).await;
            }
            ToViewer::Resize(size) => {
                self.advance(1);
                self.tell(ViewerEvent::Resized(size)).await;
            }
            ToViewer::Clipboard { base64 } => self.tell(ViewerEvent::Clipboard(base64)).await,
            ToViewer::Command(command) => self.tell(ViewerEvent::Command(command)).await,
            ToViewer::Recording { is_on } => self.tell(ViewerEvent::Recording(is_on)).await,
            ToViewer::Standing { role, read_only, is_paused, .. } => {
                self.tell(ViewerEvent::Standing { role, can_type: !read_only, is_paused }).await
            }
            ToViewer::Error { code: code @ (Code::Unauthorized | Code::ShareEnded), detail } => {
                return Err(Error::Refused { code, detail });
            }
            _ => {}
        }
        Ok(())
    }
}

async fn fetch_when_calm(client: Client, terminal: Id, from_line: u64) -> Result<(u64, Bytes)> {
    tokio::time::sleep(CALM).await;
    let request = client.route(Method::GET, &["terminals", terminal.as_str(), "snapshot"]);
    let response = client.send(request.query(&SnapshotQuery { from_line: Some(from_line) })).await?;
    let offset = response.headers().get("berth-offset").and_then(|offset| offset.to_str().ok()?.parse().ok());
    Ok((offset.ok_or_else(closed)?, response.bytes().await.map_err(Error::transport)?))
}
