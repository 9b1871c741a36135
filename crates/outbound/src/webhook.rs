//! One signed request to a webhook's receiver.

use std::time::Duration;

use berth_protocol::{Code, Fault};
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};
use ring::hmac;

use crate::{Outbound, Result, explain};

const PATIENCE: Duration = Duration::from_secs(10);
const KEPT_REPLY_BYTES: usize = 1000;
const MAX_HEADERS: usize = 20;
const MAX_HEADER_BYTES: usize = 4096;
/// With all that start with `x-webhook-`.
const OWN_HEADERS: &str = "connection content-encoding content-length content-type expect host keep-alive te trailer transfer-encoding upgrade";

pub struct Message<'a> {
    pub url: &'a str,
    pub secret: &'a str,
    pub headers: HeaderMap,
    pub delivery_id: &'a str,
    pub event_type: &'a str,
    pub body: String,
}

/// Those that a user has asked for.
pub fn extra_headers<'a>(pairs: impl ExactSizeIterator<Item = (&'a str, &'a str)>) -> Result<HeaderMap> {
    Fault::check_range("headers", pairs.len(), 0, MAX_HEADERS)?;
    let read = |(name, value): (&str, &str)| {
        let wrong = |why: &str| Fault::invalid(format!("`headers`: {name:.100?} {why}."));
        let name = HeaderName::try_from(name.trim()).map_err(|_| wrong("is no header's name"))?;
        if name.as_str().starts_with("x-webhook-") || OWN_HEADERS.split(' ').any(|own| name == own) {
            return Err(wrong("is set by Berth"));
        }
        let fits = name.as_str().len() + value.len() <= MAX_HEADER_BYTES;
        let value = HeaderValue::try_from(value.trim()).ok().filter(|_| fits);
        Ok((name, value.ok_or_else(|| wrong("must have one line of up to 4 KiB"))?))
    };
    pairs.map(read).collect()
}

impl Outbound {
    /// Gives the status and the start of the reply. A redirect is a reply: following it would drop the body, or
    /// show the headers to another host.
    pub async fn deliver(&self, message: Message<'_>) -> Result<(u16, String)> {
        let key = hmac::Key::new(hmac::HMAC_SHA256, message.secret.as_bytes());
        let request = self.direct.post(self.check(message.url)?).headers(message.headers);
        let request = request
            .header(CONTENT_TYPE, "application/json")
            .header("x-webhook-signature", format!("sha256={}", hex::encode(hmac::sign(&key, message.body.as_bytes()))))
            .header("x-webhook-delivery", message.delivery_id)
            .header("x-webhook-event", message.event_type);
        let mut response = request.body(message.body).timeout(PATIENCE).send().await.map_err(|error| {
            if error.is_timeout() {
                Code::Unavailable.because("It did not answer within 10 s.")
            } else {
                explain(error)
            }
        })?;
        let mut reply = Vec::new();
        while reply.len() < KEPT_REPLY_BYTES
            && let Ok(Some(chunk)) = response.chunk().await
        {
            reply.extend(chunk.iter().take(KEPT_REPLY_BYTES - reply.len()));
        }
        Ok((response.status().as_u16(), String::from_utf8_lossy(&reply).replace('\0', "")))
    }
}
