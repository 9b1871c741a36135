//! A socket on which only the server speaks, with JSON in each text message.

use axum::extract::ws::Message;
use axum::response::Response;
use berth_control::{Actor, Control, Feed};
use berth_protocol::Fault;
use futures_util::stream::{BoxStream, TryStreamExt};
use serde::Serialize;

use super::{Conversation, Incoming, Outgoing, Upgrade, heartbeat};

impl Upgrade {
    pub fn feed<T: Serialize + Send + Sync + 'static>(self, control: Control, actor: Actor, feed: Feed<T>) -> Response {
        self.accept(control, actor, feed.purpose, feed.messages)
    }
}

impl<T: Serialize + Send + Sync + 'static> Conversation for BoxStream<'static, Result<T, Fault>> {
    async fn run(mut self, outgoing: &mut Outgoing, incoming: &mut Incoming) -> Result<(), Fault> {
        let listen = async {
            while incoming.next_soon().await?.is_some() {}
            Ok(())
        };
        let tell = async {
            let mut heartbeat = heartbeat();
            loop {
                tokio::select! {
                    message = self.try_next() => match message? {
                        Some(message) => outgoing.send_json(&message).await?,
                        None => return Ok(()),
                    },
                    _ = heartbeat.tick() => outgoing.send(Message::Ping(Default::default())).await?,
                }
            }
        };
        tokio::select! {
            left = listen => left,
            ended = tell => ended,
        }
    }
}
