//! Streams to a container's guest. All of them share one `exec`, because each costs the engine tens of milliseconds.

use berth_carrier::mux::Opener;
use berth_protocol::boot::RELAY_ARGUMENT;
use berth_protocol::{Code, Id};
use serde_json::json;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio_util::codec::LengthDelimitedCodec;
use tokio_util::io::StreamReader;

use super::api::unreachable;
use super::{Docker, name_of, tools};
use crate::{ByteStream, Result};

/// The engine puts a header before each piece of output: the stream's number, three zeroes and the length.
fn without_headers(socket: impl AsyncRead + AsyncWrite + Unpin) -> impl AsyncRead + AsyncWrite + Unpin {
    let (reader, writer) = tokio::io::split(socket);
    tokio::io::join(
        StreamReader::new(LengthDelimitedCodec::builder().length_field_offset(4).num_skip(8).new_read(reader)),
        writer,
    )
}

impl Docker {
    pub(super) async fn open_stream(&self, id: &Id) -> Result<Box<dyn ByteStream>> {
        let mut relay = self.relays.lock(id).await;
        if let Some(opener) = &*relay
            && let Some(stream) = opener.open().await
        {
            return Ok(Box::new(stream));
        }
        let silent = |why: &str| Code::Unavailable.because(format!("The sandbox does not answer: {why}"));
        let opener = self.start_relay(id).await.map_err(|fault| silent(&fault.message))?;
        Ok(Box::new(relay.insert(opener).open().await.ok_or_else(|| silent("its relay has ended."))?))
    }

    async fn start_relay(&self, id: &Id) -> Result<Opener> {
        let exec = json!({ "Cmd": [tools::GUEST, RELAY_ARGUMENT], "WorkingDir": "/", "AttachStdin": true, "AttachStdout": true });
        let exec = self.api.json(self.api.post(&format!("/containers/{}/exec", name_of(id))).json(&exec)).await?;
        let start = self.api.post(&format!("/exec/{}/start", exec["Id"].as_str().unwrap_or_default())).json(&json!({}));
        let response = self.api.send(start.header("connection", "Upgrade").header("upgrade", "tcp")).await?;
        let mut carrier = without_headers(response.upgrade().await.map_err(unreachable)?);
        // What is written before the relay runs may be lost.
        if carrier.read_u8().await.ok() != Some(0) {
            return Err(Code::Unavailable.because("its relay did not start."));
        }
        let (opener, carry) = berth_carrier::mux::dial(carrier);
        tokio::spawn(carry);
        Ok(opener)
    }
}
