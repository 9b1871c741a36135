//! A node's side of the calls.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use berth_outbound::Outbound;
use berth_protocol::link::Reply;
use berth_protocol::{Code, Fault, Id};
use serde::Serialize;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::{Answer, Call, send, splice};
use crate::images::{Meter, Pull, Reference, Stored};
use crate::link::lost;
use crate::{ByteStream, Result, Runtime, explain, stored_id};

const PROGRESS_EVERY: Duration = Duration::from_millis(200);

/// Offers a runtime to a server.
pub struct Service {
    pub runtime: Arc<dyn Runtime>,
    /// For the pulls that no administrator has vouched for.
    outbound: Outbound,
    /// Holds archives until they are imported.
    uploads: PathBuf,
    turns: Mutex<HashMap<Id, Weak<tokio::sync::Mutex<()>>>>,
}

/// Sends a call's last answer.
pub async fn answer(stream: &mut impl ByteStream, outcome: Result<impl Serialize>) {
    _ = send(stream, &Answer::Done(outcome.map(|value| json!(value)))).await;
}

impl Call {
    /// The ids that it names, with the one that it changes first.
    fn ids(&self) -> (Option<&Id>, Vec<&Id>) {
        match self {
            Self::Start { spec } | Self::Resize { spec } => {
                (Some(&spec.id), spec.source.iter().chain(spec.volumes.iter().map(|volume| &volume.id)).collect())
            }
            Self::Snapshot { id, snapshot } => (Some(id), vec![snapshot]),
            Self::SetNetwork { id, .. } | Self::Pause { id } | Self::Stop { id } | Self::Delete { id } => {
                (Some(id), vec![])
            }
            Self::Pull { id, .. } | Self::Import { id, .. } => (Some(id), vec![]),
            Self::Connect { id } | Self::IsAlive { id } | Self::Counters { id } | Self::VolumeUsage { id } => {
                (None, vec![id])
            }
            Self::DiskUsage { spec } => (None, vec![&spec.id]),
            _ => (None, vec![]),
        }
    }
}

impl Service {
    pub fn new(runtime: Arc<dyn Runtime>, outbound: Outbound, uploads: PathBuf) -> Self {
        Self { runtime, outbound, uploads, turns: Mutex::default() }
    }

    /// Changes to one thing run in the order in which they came, each to its end, also across links.
    async fn turn_of(&self, id: &Id) -> impl Drop + use<> {
        let lock = {
            let mut turns = self.turns.lock().unwrap_or_else(PoisonError::into_inner);
            turns.retain(|_, lock| lock.strong_count() > 0);
            let lock = turns.get(id).and_then(Weak::upgrade).unwrap_or_default();
            turns.insert(id.clone(), Arc::downgrade(&lock));
            lock
        };
        lock.lock_owned().await
    }

    pub async fn serve(&self, call: Call, mut stream: impl ByteStream) {
        let (changed, others) = call.ids();
        // They become names of files.
        if changed.into_iter().chain(others).any(|id| stored_id(id.as_str()).is_none()) {
            return answer(&mut stream, Err::<(), _>(Fault::invalid("The call names something that is no id."))).await;
        }
        if let Call::Connect { id } = &call {
            return match self.runtime.connect(id).await {
                Ok(guest) => splice(stream, guest).await,
                Err(fault) => _ = send(&mut stream, &Reply::<()>::from(Err(fault))).await,
            };
        }
        let _turn = match changed {
            Some(id) => Some(tokio::join!(self.turn_of(id), send(&mut stream, &Answer::Acknowledged)).0),
            None => None,
        };
        let outcome = self.carry_out(&call, &mut stream).await;
        answer(&mut stream, outcome).await;
    }

    async fn carry_out(&self, call: &Call, stream: &mut impl ByteStream) -> Result<Value> {
        let runtime = &self.runtime;
        Ok(match call {
            Call::Start { spec } => json!(
                async {
                    runtime.check(spec)?;
                    runtime.start(spec).await
                }
                .await?
            ),
            Call::IsAlive { id } => json!(runtime.is_alive(id).await?),
            Call::Resize { spec } => json!(runtime.resize(spec).await?),
            Call::SetNetwork { id, policy } => json!(runtime.set_network(id, policy).await?),
            Call::Pause { id } => json!(runtime.pause(id).await?),
            Call::Stop { id } => json!(runtime.stop(id).await?),
            Call::Snapshot { id, snapshot } => json!(runtime.snapshot(id, snapshot).await?),
            Call::Pull { id, reference, is_trusted } => json!(self.pull(id, reference, *is_trusted, stream).await?),
            Call::Import { id, bytes } => {
                json!(runtime.import(id, &receive_file(stream, *bytes, &self.uploads).await?).await?)
            }
            Call::Delete { id } => json!(runtime.delete(id).await?),
            Call::List => json!(runtime.list().await?),
            Call::Counters { id } => json!(runtime.counters(id).await?),
            Call::DiskUsage { spec } => json!(runtime.disk_usage(spec).await?),
            Call::VolumeUsage { id } => json!(runtime.volume_usage(id).await?),
            _ => return Err(Code::Unsupported.because("This node's version cannot do that. Upgrade it.")),
        })
    }

    /// Unlike other changes, it ends when the server stops listening.
    async fn pull(&self, id: &Id, reference: &str, is_trusted: bool, stream: &mut impl ByteStream) -> Result<Stored> {
        let (reference, meter) = (&Reference::parse(reference)?, &Meter::default());
        let outbound = &if is_trusted { Outbound::trusting().map_err(Fault::internal)? } else { self.outbound.clone() };
        let (pull, mut ticks) =
            (Pull { reference, outbound, is_trusted, meter }, tokio::time::interval(PROGRESS_EVERY));
        let mut pulling = self.runtime.pull(id, &pull);
        loop {
            tokio::select! {
                stored = &mut pulling => return stored,
                _ = ticks.tick() => send(stream, &Answer::Progress(meter.read())).await?,
            }
        }
    }
}

/// Takes the content that follows a call. The file is gone again unless it is persisted.
pub async fn receive_file(
    stream: &mut impl ByteStream,
    bytes: u64,
    folder: &std::path::Path,
) -> Result<tempfile::TempPath> {
    let (file, path) = std::fs::create_dir_all(folder)
        .and_then(|()| tempfile::NamedTempFile::new_in(folder))
        .map_err(explain)?
        .into_parts();
    let mut file = tokio::io::BufWriter::with_capacity(1 << 18, tokio::fs::File::from_std(file));
    let copied = tokio::io::copy(&mut stream.take(bytes), &mut file).await.map_err(explain)?;
    file.flush().await.map_err(explain)?;
    if copied == bytes { Ok(path) } else { Err(lost("a file came only in part")) }
}
