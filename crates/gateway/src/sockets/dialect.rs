//! The attach protocol as other products' clients speak it. Only the messages differ.

use axum::extract::ws::Message;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use berth_protocol::api::Size;
use berth_protocol::attach::{FromViewer, ToViewer, recording_notice};
use serde::Deserialize;
use serde_json::{Value, json};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Berth,
    /// Rexec's, with output as raw bytes.
    RexecRaw,
    /// Rexec's `rexec.v1`.
    RexecJson,
    /// cloudshell-fog's.
    Fog,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum Heard {
    Input { data: String },
    Stdin { data_b64: String },
    Resize(Size),
    Ping,
}

fn text(message: Value) -> Message {
    Message::text(message.to_string())
}

/// How many bytes at the end are the start of a character.
fn unfinished(bytes: &[u8]) -> usize {
    let is_start = |count: &usize| {
        std::str::from_utf8(&bytes[bytes.len() - count..])
            .is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    (1..=bytes.len().min(3)).find(is_start).unwrap_or(0)
}

impl Dialect {
    /// A client's message as Berth's own. What has no meaning becomes a pong, which only shows that the client lives.
    pub(super) fn inward(self, message: Message) -> Message {
        let (Message::Text(sent), false) = (&message, self == Self::Berth) else { return message };
        let nothing = || Message::Pong(<_>::default());
        match (serde_json::from_str(sent), self == Self::Fog) {
            (Ok(Heard::Resize(size)), _) => text(json!(FromViewer::Resize(size))),
            (Ok(Heard::Stdin { data_b64 }), true) => {
                BASE64_STANDARD.decode(data_b64).map_or_else(|_| nothing(), Message::binary)
            }
            (_, true) => nothing(),
            (Ok(Heard::Input { data }), false) => Message::binary(data),
            (Ok(Heard::Ping), false) => text(json!(FromViewer::Ping { id: 0 })),
            (_, false) => Message::binary(sent.as_bytes().to_vec()),
        }
    }

    /// Berth's message as the client's. `held` is the start of a character whose end is still to come.
    pub(super) fn outward(self, message: Message, held: &mut Vec<u8>) -> Vec<Message> {
        let told = match message {
            Message::Binary(bytes) => return self.output(&bytes, held),
            Message::Text(told) => serde_json::from_str(&told).unwrap_or(ToViewer::Unknown),
            other => return vec![other],
        };
        match (told, self) {
            (ToViewer::Recording { is_on }, _) => self.aside(format!("\r\n{}\r\n", recording_notice(is_on))),
            (ToViewer::Clipboard { base64 }, _) => self.aside(format!("\x1b]52;c;{base64}\x07")),
            (ToViewer::Exit { code }, Self::Fog) => vec![text(json!({ "type": "exit", "code": code }))],
            (ToViewer::Attached { .. }, Self::RexecJson) => {
                vec![text(json!({ "type": "connected" })), text(json!({ "type": "shell_ready" }))]
            }
            (ToViewer::Pong { .. }, Self::RexecJson) => vec![text(json!({ "type": "pong" }))],
            (ToViewer::Error { detail, .. }, Self::RexecJson) => vec![text(json!({ "type": "error", "data": detail }))],
            _ => vec![],
        }
    }

    fn aside(self, notice: String) -> Vec<Message> {
        self.output(notice.as_bytes(), &mut Vec::new())
    }

    fn output(self, bytes: &[u8], held: &mut Vec<u8>) -> Vec<Message> {
        if self == Self::RexecRaw {
            return vec![Message::binary(bytes.to_vec())];
        }
        let mut whole = [&std::mem::take(held), bytes].concat();
        *held = whole.split_off(whole.len() - unfinished(&whole));
        match self {
            _ if whole.is_empty() => vec![],
            Self::Fog => vec![text(json!({ "type": "stdout", "data_b64": BASE64_STANDARD.encode(whole) }))],
            _ => vec![text(json!({ "type": "output", "data": String::from_utf8_lossy(&whole) }))],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_message_ends_inside_a_character_wherever_the_bytes_are_cut() {
        let whole = "a€😀é€";
        for size in 1..whole.len() {
            let (mut held, mut shown) = (Vec::new(), String::new());
            for piece in whole.as_bytes().chunks(size) {
                for message in Dialect::RexecJson.outward(Message::binary(piece.to_vec()), &mut held) {
                    shown +=
                        serde_json::from_str::<Value>(message.to_text().unwrap()).unwrap()["data"].as_str().unwrap();
                }
            }
            assert_eq!(shown, whole);
        }
    }
}
