//! The server's side of the calls. What comes back is bounded and parsed, never trusted.

use std::path::Path;

use async_trait::async_trait;
use berth_protocol::frame::MAX_PAYLOAD_BYTES;
use berth_protocol::{Code, Id};
use serde::de::DeserializeOwned;
use tokio::io::AsyncWriteExt;

use super::{Answer, Call, MAX_GREETING_BYTES, Traced, receive, send};
use crate::images::{Meter, Pull, Stored};
use crate::link::{distrust, lost};
use crate::network::Policy;
use crate::{ByteStream, Counters, Offer, Result, Runtime, Spec, explain, stored_id};

/// A way to one agent.
#[async_trait]
pub trait Route: Send + Sync {
    async fn open(&self) -> Result<Box<dyn ByteStream>>;

    /// The agent has taken a call that changes something.
    async fn on_acknowledged(&self) {}
}

pub struct Remote {
    pub offer: Offer,
    pub route: Box<dyn Route>,
}

impl Remote {
    pub async fn call<T: DeserializeOwned>(&self, call: Call) -> Result<T> {
        self.call_with(call, None, &Meter::default()).await
    }

    /// The file's content follows the call.
    pub async fn call_with<T: DeserializeOwned>(&self, call: Call, file: Option<&Path>, meter: &Meter) -> Result<T> {
        let mut stream = self.route.open().await?;
        send(&mut stream, &Traced { call: &call, traceparent: berth_telemetry::current_trace() }).await?;
        if let Some(file) = file {
            let mut content =
                tokio::io::BufReader::with_capacity(1 << 18, tokio::fs::File::open(file).await.map_err(explain)?);
            // If the agent stops taking it, its answer says why.
            _ = tokio::io::copy_buf(&mut content, &mut stream).await;
            _ = stream.flush().await;
        }
        let (most_bytes, mut is_acknowledged) =
            (if matches!(call, Call::List) { MAX_PAYLOAD_BYTES } else { MAX_GREETING_BYTES }, false);
        loop {
            match receive(&mut stream, most_bytes).await? {
                Answer::Acknowledged if !std::mem::replace(&mut is_acknowledged, true) => {
                    self.route.on_acknowledged().await
                }
                Answer::Progress(progress) if matches!(call, Call::Pull { .. }) => {
                    meter.set(progress.done_bytes, progress.total_bytes)
                }
                Answer::Done(outcome) => return serde_json::from_value(outcome.map_err(distrust)?).map_err(lost),
                _ => return Err(lost("the agent speaks out of turn")),
            }
        }
    }
}

#[async_trait]
impl Runtime for Remote {
    fn offer(&self) -> &Offer {
        &self.offer
    }

    fn check(&self, spec: &Spec) -> Result<()> {
        let lacking = spec.gpus.iter().find(|gpu| !self.offer.gpus.contains(gpu));
        lacking.map_or(Ok(()), |gpu| Err(Code::Unsupported.because(format!("The machine's node has no GPU {gpu:?}."))))
    }

    async fn start(&self, spec: &Spec) -> Result<bool> {
        self.call(Call::Start { spec: spec.clone() }).await
    }

    async fn is_alive(&self, id: &Id) -> Result<bool> {
        self.call(Call::IsAlive { id: id.clone() }).await
    }

    async fn resize(&self, spec: &Spec) -> Result<()> {
        self.call(Call::Resize { spec: spec.clone() }).await
    }

    async fn set_network(&self, id: &Id, policy: &Policy) -> Result<()> {
        self.call(Call::SetNetwork { id: id.clone(), policy: policy.clone() }).await
    }

    async fn pause(&self, id: &Id) -> Result<()> {
        self.call(Call::Pause { id: id.clone() }).await
    }

    async fn stop(&self, id: &Id) -> Result<()> {
        self.call(Call::Stop { id: id.clone() }).await
    }

    async fn snapshot(&self, id: &Id, snapshot: &Id) -> Result<Stored> {
        self.call(Call::Snapshot { id: id.clone(), snapshot: snapshot.clone() }).await
    }

    async fn pull(&self, image: &Id, pull: &Pull<'_>) -> Result<Stored> {
        let call = Call::Pull { id: image.clone(), reference: pull.reference.to_string(), is_trusted: pull.is_trusted };
        self.call_with(call, None, pull.meter).await
    }

    async fn import(&self, image: &Id, archive: &Path) -> Result<Stored> {
        let call = Call::Import { id: image.clone(), bytes: archive.metadata().map_err(explain)?.len() };
        self.call_with(call, Some(archive), &Meter::default()).await
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        self.call(Call::Delete { id: id.clone() }).await
    }

    async fn list(&self) -> Result<Vec<Id>> {
        Ok(self.call::<Vec<String>>(Call::List).await?.iter().filter_map(|name| stored_id(name)).collect())
    }

    async fn counters(&self, id: &Id) -> Result<Counters> {
        self.call(Call::Counters { id: id.clone() }).await
    }

    async fn disk_usage(&self, spec: &Spec) -> Result<u64> {
        self.call(Call::DiskUsage { spec: spec.clone() }).await
    }

    async fn volume_usage(&self, id: &Id) -> Result<u64> {
        self.call(Call::VolumeUsage { id: id.clone() }).await
    }

    async fn connect(&self, id: &Id) -> Result<Box<dyn ByteStream>> {
        let mut stream = self.route.open().await?;
        send(&mut stream, &Call::Connect { id: id.clone() }).await.map(|()| stream)
    }
}
