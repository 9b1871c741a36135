//! Keeps one link to the server open, for as long as the server wants it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use berth_carrier::mux;
use berth_protocol::api::Secret;
use berth_protocol::frame::MAX_PAYLOAD_BYTES;
use berth_protocol::{Code, Fault};
use berth_runtime::ByteStream;
use berth_runtime::remote::{
    Call, Dialer, Greeting, Hello, MAX_GREETING_BYTES, MISSED_HEARTBEATS, Traced, Welcome, receive,
};
use tokio::sync::watch;
use tokio::time::timeout;

use crate::Result;

const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(10);
/// A server that many agents return to at once takes a while.
const WELCOME_PATIENCE: Duration = Duration::from_secs(60);

/// What is behind a link.
pub trait Callee: Send + Sync + 'static {
    /// Each is tried until the server knows its key.
    fn hellos(&self) -> impl Future<Output = Vec<Hello>> + Send;
    fn on_welcome(&self, key: &Secret, welcome: &Welcome);
    fn serve(&self, call: Call, stream: impl ByteStream) -> impl Future<Output = ()> + Send;
}

pub(crate) async fn greet(dialer: &Dialer, hellos: Vec<Hello>) -> Result<(Secret, Welcome, Box<dyn ByteStream>)> {
    let mut refusal = Code::Unauthorized.because("This agent has not joined yet. Give it a --token.");
    for hello in hellos {
        let key = hello.key.clone();
        let mut stream = dialer.greet(&Greeting::Agent(hello.into())).await?;
        let reply = timeout(WELCOME_PATIENCE, receive::<Result<Welcome>>(&mut stream, MAX_GREETING_BYTES)).await;
        match reply.map_err(|_| Code::Unavailable.because("The server does not answer."))?? {
            Err(fault) if fault.code == Code::Unauthorized => refusal = fault,
            welcome => return Ok((key, welcome?, stream)),
        }
    }
    Err(refusal)
}

/// Returns only with a refusal that trying again will not change.
pub async fn keep(dialer: &Dialer, callee: Arc<impl Callee>) -> Fault {
    let (mut pause, mut has_served, mut last_complaint) = (FIRST_RETRY, false, String::new());
    loop {
        let complaint = match greet(dialer, callee.hellos().await).await {
            Ok((key, welcome, _)) if welcome.is_pending => {
                callee.on_welcome(&key, &welcome);
                pause = pause.min(LONGEST_RETRY / 4);
                format!("{} waits for approval.", welcome.name)
            }
            Ok((key, welcome, stream)) => {
                callee.on_welcome(&key, &welcome);
                tracing::info!("connected as {}", welcome.name);
                let started = Instant::now();
                carry(stream, &callee, welcome.heartbeat_seconds).await;
                (has_served, last_complaint) = (true, String::new());
                if started.elapsed() > pause {
                    pause = FIRST_RETRY;
                }
                "The link was lost.".into()
            }
            // Of two clones, the one that was here first waits for the other to go.
            Err(fault) if fault.code == Code::Cloned && !has_served => return fault,
            Err(fault)
                if matches!(
                    fault.code,
                    Code::Unauthorized | Code::Forbidden | Code::InvalidRequest | Code::NameTaken
                ) =>
            {
                return fault;
            }
            Err(fault) => fault.message,
        };
        if complaint != last_complaint {
            tracing::warn!("{complaint} Trying again.");
        }
        last_complaint = complaint;
        // Agents that lost one server together must not come back together.
        tokio::time::sleep(pause.mul_f64(0.5 + fastrand::f64() / 2.0)).await;
        pause = (2 * pause).min(LONGEST_RETRY);
    }
}

/// Returns when the link ends or falls silent. Calls that are under way go on to their end.
async fn carry(stream: Box<dyn ByteStream>, callee: &Arc<impl Callee>, heartbeat_seconds: u64) {
    let (heard, mut interval) = watch::channel(heartbeat_seconds);
    let serve = mux::serve(stream, |mut stream| {
        let (callee, heard) = (callee.clone(), heard.clone());
        tokio::spawn(async move {
            let Ok(traced) = receive::<Traced<Call>>(&mut stream, MAX_PAYLOAD_BYTES).await else { return };
            let (span, call) = (traced.span(), traced.call);
            if let Call::Heartbeat { seconds } = call {
                heard.send_replace(seconds);
            }
            tracing::Instrument::instrument(Box::pin(callee.serve(call, stream)), span).await;
        });
    });
    let silence = async {
        loop {
            let patience = Duration::from_secs(*interval.borrow()).saturating_mul(MISSED_HEARTBEATS);
            if timeout(patience, interval.changed()).await.is_err() {
                return;
            }
        }
    };
    tokio::select! {
        () = serve => {}
        () = silence => {}
    }
}
