//! Trying a request again, where that cannot do its work twice.

use std::time::Duration;

use berth_protocol::Code;
use berth_protocol::api::Challenge;
use reqwest::header::{AUTHORIZATION, CONTENT_TYPE, HeaderValue, RETRY_AFTER, UPGRADE};
use reqwest::{Method, Request, Response, StatusCode};
use serde::Deserialize;

use crate::{Error, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// A caller who is told to wait longer than this gets the refusal.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const KEY_CHARS: usize = 32;

/// The part of a problem that every version of the server agrees on.
#[derive(Deserialize)]
struct Problem {
    code: Code,
    detail: String,
    challenge: Option<Box<Challenge>>,
}

/// What a failed try says about the next.
enum Outlook {
    Final,
    /// Nothing was done. A refusal may say how long to wait.
    Untouched(Duration),
    /// It may have been done.
    Unknown,
}

pub(crate) async fn persist<T, F>(
    http: &reqwest::Client,
    mut request: Request,
    retries: u32,
    read: impl Fn(Response) -> F,
) -> Result<T>
where
    F: Future<Output = reqwest::Result<T>>,
{
    // Those who open sockets have their own ways to come back.
    let mut retries = if request.headers().contains_key(UPGRADE) { 0 } else { retries };
    let (is_repeatable, mut pause) = (retries > 0 && make_repeatable(&mut request), FIRST_PAUSE);
    let mut earlier: Option<Error> = None;
    loop {
        // A body that is streamed cannot be sent twice.
        let spare = if retries > 0 { request.try_clone() } else { None };
        let (error, outlook) = match attempt(http, request, &read).await {
            Ok(reply) => return Ok(reply),
            // The refusal before it says more.
            Err((error, _)) if error.code() == Some(Code::OutcomeUnknown) => return Err(earlier.unwrap_or(error)),
            Err(failure) => failure,
        };
        let (least_pause, spare) = match (outlook, spare) {
            (Outlook::Untouched(wait), Some(spare)) if wait <= LONGEST_PAUSE => (wait, spare),
            (Outlook::Unknown, Some(spare)) if is_repeatable => (Duration::ZERO, spare),
            _ => return Err(error),
        };
        earlier = Some(error).filter(|error| error.code() == Some(Code::Unavailable));
        tokio::time::sleep(pause.mul_f32(0.5 + fastrand::f32() / 2.0).max(least_pause)).await;
        (request, retries, pause) = (spare, retries - 1, (2 * pause).min(LONGEST_PAUSE));
    }
}

/// Adds an idempotency key where one is needed. The server keeps them for callers whom it knows, and JSON bodies.
fn make_repeatable(request: &mut Request) -> bool {
    if matches!(*request.method(), Method::GET | Method::PUT) {
        return true;
    }
    let headers = request.headers();
    let takes_key =
        headers.contains_key(AUTHORIZATION) && (request.body().is_none() || headers.contains_key(CONTENT_TYPE));
    if takes_key {
        let key: String = std::iter::repeat_with(fastrand::alphanumeric).take(KEY_CHARS).collect();
        request.headers_mut().insert("idempotency-key", HeaderValue::try_from(key).expect("it is letters and digits"));
    }
    takes_key
}

async fn attempt<T, F>(
    http: &reqwest::Client,
    request: Request,
    read: &impl Fn(Response) -> F,
) -> std::result::Result<T, (Error, Outlook)>
where
    F: Future<Output = reqwest::Result<T>>,
{
    let lost = |error: reqwest::Error| {
        let outlook = if error.is_connect() { Outlook::Untouched(Duration::ZERO) } else { Outlook::Unknown };
        (Error::transport(error), outlook)
    };
    let response = http.execute(request).await.map_err(lost)?;
    let (status, origin) = (response.status(), response.url().origin());
    if status.is_success() || status == StatusCode::SWITCHING_PROTOCOLS {
        return read(response).await.map_err(lost);
    }
    let seconds = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
    let problem = serde_json::from_slice::<Problem>(&response.bytes().await.map_err(lost)?).ok();
    let outlook = match (status.as_u16(), &problem) {
        (_, Some(Problem { code: Code::StorageExceeded, .. })) => Outlook::Final,
        (429, _) | (503, Some(_)) => Outlook::Untouched(Duration::from_secs(seconds.unwrap_or(0))),
        (502..=504, None) => Outlook::Unknown,
        _ => Outlook::Final,
    };
    let error = match problem {
        Some(Problem { challenge: Some(challenge), .. }) => Error::Challenged(challenge),
        Some(Problem { code, detail, .. }) => Error::Refused { code, detail },
        None => Error::Transport(format!("{} answers {status}, and not as Berth does", origin.ascii_serialization())),
    };
    Err((error, outlook))
}
