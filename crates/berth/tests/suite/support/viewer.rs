//! A plain WebSocket client that answers pings and keeps all that it gets.

use berth_screen::{Output, Screen, Size};
use futures_util::{SinkExt, StreamExt};
use reqwest::RequestBuilder;
use serde_json::Value;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::Role;

use super::patiently;

pub struct Viewer {
    pub socket: WebSocketStream<reqwest::Upgraded>,
    /// Binary bytes, snapshots left out.
    pub stream: Vec<u8>,
    /// All binary bytes, drawn.
    pub screen: Screen,
    pub messages: Vec<Value>,
    pub offset: u64,
    pub close_code: Option<u16>,
    snapshot_left: usize,
}

impl Viewer {
    pub fn upgrading(request: RequestBuilder) -> RequestBuilder {
        let request = request.header("connection", "upgrade").header("upgrade", "websocket");
        request.header("sec-websocket-version", "13").header("sec-websocket-key", "dGhlIHNhbXBsZSBub25jZQ==")
    }

    pub async fn open(request: RequestBuilder) -> Self {
        let response = Self::upgrading(request).send().await.unwrap();
        if response.status() != 101 {
            panic!("{}", response.text().await.unwrap());
        }
        let socket = WebSocketStream::from_raw_socket(response.upgrade().await.unwrap(), Role::Client, None).await;
        let screen = Screen::new(Size { cols: 80, rows: 24 });
        Self { socket, stream: vec![], screen, messages: vec![], offset: 0, close_code: None, snapshot_left: 0 }
    }

    pub async fn type_in(&mut self, bytes: impl AsRef<[u8]>) {
        self.socket.send(Message::binary(bytes.as_ref().to_vec())).await.unwrap();
    }

    pub async fn send(&mut self, message: Value) {
        self.socket.send(Message::text(message.to_string())).await.unwrap();
    }

    /// Returns once the guest has acted on all that was sent before.
    pub async fn sync(&mut self) {
        let id = fastrand::u32(..);
        self.send(serde_json::json!({ "type": "ping", "id": id })).await;
        self.until(|viewer| viewer.of_type("pong").any(|pong| pong["id"] == id)).await;
    }

    pub fn of_type(&self, kind: &str) -> impl Iterator<Item = &Value> {
        self.messages.iter().filter(move |message| message["type"] == kind)
    }

    pub fn count(&self, kind: &str) -> usize {
        self.of_type(kind).count()
    }

    pub async fn until(&mut self, holds: impl Fn(&Self) -> bool) {
        let read = async {
            while self.snapshot_left > 0 || !holds(self) {
                self.close_code.is_none().then_some(())?;
                self.receive().await;
            }
            Some(())
        };
        if patiently(read).await.flatten().is_none() {
            panic!(
                "closed {:?}: {:#?} {:?}",
                self.close_code,
                self.screen.lines(),
                self.messages.iter().rev().take(9).collect::<Vec<_>>()
            );
        }
    }

    pub async fn until_line(&mut self, line: &str) {
        self.until(|viewer| viewer.screen.lines().iter().any(|shown| shown == line)).await;
    }

    pub async fn until_message(&mut self, kind: &str) -> Value {
        self.until(|viewer| viewer.count(kind) > 0).await;
        self.of_type(kind).last().unwrap().clone()
    }

    pub async fn until_closed(&mut self) -> u16 {
        self.until(|viewer| viewer.close_code.is_some()).await;
        self.close_code.unwrap()
    }

    async fn receive(&mut self) {
        match self.socket.next().await {
            Some(Ok(Message::Binary(bytes))) => {
                let of_snapshot = bytes.len().min(self.snapshot_left);
                self.snapshot_left -= of_snapshot;
                self.stream.extend(&bytes[of_snapshot..]);
                self.offset += (bytes.len() - of_snapshot) as u64;
                let mut output = Output::default();
                self.screen.feed(&bytes, &mut output);
                assert!(output.replies.is_empty() || self.count("attached") == 0, "a query reached a viewer");
            }
            Some(Ok(Message::Text(text))) => self.on_message(serde_json::from_str(&text).unwrap()),
            Some(Ok(Message::Close(frame))) => self.close_code = Some(frame.map_or(1005, |frame| frame.code.into())),
            Some(Ok(_)) => {}
            Some(Err(_)) | None => self.close_code = Some(1006),
        }
    }

    fn on_message(&mut self, message: Value) {
        let number = |field: &str| message[field].as_u64().unwrap();
        match message["type"].as_str().unwrap_or_default() {
            "snapshot" => (self.offset, self.snapshot_left) = (number("offset"), number("bytes") as usize),
            "resize" => self.offset += 1,
            _ => {}
        }
        if message["cols"].is_number() {
            self.screen.resize(Size { cols: number("cols") as u16, rows: number("rows") as u16 });
        }
        self.messages.push(message);
    }
}
