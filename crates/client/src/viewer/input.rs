//! The sending half: numbered input, acknowledgements and pings.

use std::collections::VecDeque;
use std::time::Duration;

use berth_protocol::api::Size;
use berth_protocol::attach::FromViewer;
use berth_protocol::frame::CHUNK_BYTES;
use bytes::{Buf, Bytes};
use futures_util::SinkExt;
use futures_util::stream::SplitSink;
use tokio::sync::{mpsc, watch};
use tokio_tungstenite::tungstenite::{self, Message};

use super::Progress;
use crate::transport::{Socket, text};

const PING_EVERY: Duration = Duration::from_secs(3);
/// With this much input unacknowledged, no more is taken.
const MAX_UNACKNOWLEDGED_BYTES: usize = 4 << 20;

pub(super) enum Order {
    Write(Bytes),
    Resize(Size),
    Leave,
}

pub(super) struct Sending {
    orders: mpsc::Receiver<Order>,
    pub window: Option<Size>,
    /// The input from `acknowledged` on, in pieces of at most one message.
    unacknowledged: VecDeque<Bytes>,
    acknowledged: u64,
}

impl Sending {
    pub fn new(orders: mpsc::Receiver<Order>, window: Option<Size>) -> Self {
        Self { orders, window, unacknowledged: VecDeque::new(), acknowledged: 0 }
    }

    pub fn acknowledged(&self) -> u64 {
        self.acknowledged
    }

    /// Returns only if the viewer leaves. A broken link is for the other half to report, after the last output.
    pub async fn run(&mut self, sink: SplitSink<Socket, Message>, progress: watch::Receiver<Progress>) {
        if self.send_all(sink, progress).await.is_err() {
            std::future::pending().await
        }
    }

    async fn send_all(
        &mut self,
        mut sink: SplitSink<Socket, Message>,
        mut progress: watch::Receiver<Progress>,
    ) -> tungstenite::Result<()> {
        self.drop_until(progress.borrow().input_offset);
        let (mut ping, mut drawn, mut sent_until) = (tokio::time::interval(PING_EVERY), 0, self.acknowledged);
        ping.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        let mut unsent = self.unacknowledged.clone();
        loop {
            let has_room =
                unsent.is_empty() && sent_until.saturating_sub(self.acknowledged) < MAX_UNACKNOWLEDGED_BYTES as u64;
            // Acknowledgements go first, so that a long paste never holds up its own echo.
            tokio::select! {
                biased;
                Ok(()) = progress.changed() => {
                    let Progress { drawn_bytes, input_offset } = *progress.borrow_and_update();
                    self.drop_until(input_offset);
                    if std::mem::replace(&mut drawn, drawn_bytes) != drawn_bytes {
                        sink.send(text(&FromViewer::Ack { bytes: drawn })).await?;
                    }
                }
                _ = ping.tick() => sink.send(text(&FromViewer::Ping { id: 0 })).await?,
                Some(bytes) = async { unsent.pop_front() } => {
                    sent_until += bytes.len() as u64;
                    sink.send(Message::Binary(bytes)).await?;
                }
                Some(order) = self.orders.recv(), if has_room => match order {
                    Order::Write(bytes) => {
                        unsent.extend(bytes.chunks(CHUNK_BYTES).map(|chunk| bytes.slice_ref(chunk)));
                        self.unacknowledged.extend(unsent.iter().cloned());
                    }
                    Order::Resize(window) => {
                        self.window = Some(window);
                        sink.send(text(&FromViewer::Resize(window))).await?;
                    }
                    Order::Leave => return sink.close().await,
                },
            }
        }
    }

    fn drop_until(&mut self, offset: u64) {
        while self.acknowledged < offset
            && let Some(oldest) = self.unacknowledged.front_mut()
        {
            let count = (offset - self.acknowledged).min(oldest.len() as u64);
            oldest.advance(count as usize);
            self.acknowledged += count;
            if oldest.is_empty() {
                self.unacknowledged.pop_front();
            }
        }
    }
}
