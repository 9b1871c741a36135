//! The few calls to Stripe that plans need, and the check of its webhooks' signatures.

use std::collections::BTreeMap;

use berth_protocol::api::Secret;
use berth_protocol::{Code, Fault, Time};
use reqwest::Method;
use reqwest::header::CONTENT_TYPE;
use ring::hmac;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{Outbound, Result, read_body};

/// Replies have this version's shape, whatever the account's default is.
const API_VERSION: &str = "2026-12-16.endive";
/// How old a webhook's signature may be.
const TOLERANCE_SECONDS: u64 = 300;

/// The fields of a request, under Stripe's names such as `line_items[0][price]`.
pub type Form = Vec<(String, String)>;

pub fn form<const COUNT: usize>(fields: [(&str, &dyn ToString); COUNT]) -> Form {
    fields.map(|(name, value)| (name.into(), value.to_string())).into()
}

pub struct Stripe {
    outbound: Outbound,
    url: String,
    key: Secret,
    webhook_key: hmac::Key,
}

#[derive(Deserialize)]
pub struct List<T> {
    pub data: Vec<T>,
    pub has_more: bool,
}

#[derive(Deserialize)]
pub struct Made {
    pub id: String,
}

#[derive(Deserialize)]
pub struct Page {
    pub id: String,
    pub url: String,
}

/// Times are seconds since 1970.
#[derive(Deserialize)]
pub struct Subscription {
    pub id: String,
    pub status: String,
    pub items: List<Item>,
    pub metadata: BTreeMap<String, String>,
    pub cancel_at: Option<i64>,
    pub cancel_at_period_end: bool,
    /// Where older versions of the API have it.
    current_period_end: Option<i64>,
}

#[derive(Deserialize)]
pub struct Item {
    pub id: String,
    /// Its price, in the one form that all versions have.
    pub plan: Price,
    /// A metered price has none.
    pub quantity: Option<u64>,
    current_period_end: Option<i64>,
}

#[derive(Deserialize)]
pub struct Price {
    pub id: String,
    pub interval: String,
}

#[derive(Deserialize)]
pub struct Checkout {
    pub mode: String,
    pub payment_status: String,
    pub metadata: Option<BTreeMap<String, String>>,
}

#[derive(Deserialize)]
pub struct Invoice {
    pub id: String,
    pub number: Option<String>,
    pub status: Option<String>,
    pub total: i64,
    pub currency: String,
    pub hosted_invoice_url: Option<String>,
    pub created: i64,
}

impl Subscription {
    pub fn period_end(&self) -> Option<i64> {
        self.items.data.iter().filter_map(|item| item.current_period_end).min().or(self.current_period_end)
    }

    pub fn item(&self, prices: &[&Option<String>]) -> Option<&Item> {
        self.items.data.iter().find(|item| prices.iter().any(|price| price.as_ref() == Some(&item.plan.id)))
    }
}

impl Stripe {
    pub fn new(url: &str, key: Secret, webhook_secret: &Secret) -> anyhow::Result<Self> {
        let (outbound, key) = (Outbound::trusting()?, Secret(key.0.trim().into()));
        let webhook_key = hmac::Key::new(hmac::HMAC_SHA256, webhook_secret.0.trim().as_bytes());
        anyhow::ensure!(
            !key.0.is_empty() && !webhook_secret.0.trim().is_empty(),
            "Stripe's key and webhook secret must not be empty"
        );
        Ok(Self { url: outbound.check(url)?.as_str().trim_end_matches('/').into(), outbound, key, webhook_key })
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str, query: Form) -> Result<T> {
        self.call(Method::GET, path, query, None).await
    }

    /// For a day, Stripe answers a repeat of the same `once` as it did the first.
    pub async fn post<T: DeserializeOwned>(&self, path: &str, fields: Form, once: Option<&str>) -> Result<T> {
        self.call(Method::POST, path, fields, once).await
    }

    async fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        fields: Form,
        once: Option<&str>,
    ) -> Result<T> {
        let (is_get, url) = (method == Method::GET, format!("{}/v1/{path}", self.url));
        let shape = |request: reqwest::RequestBuilder| {
            let request = request.bearer_auth(&self.key.0).header("stripe-version", API_VERSION);
            let request = once.iter().fold(request, |request, key| request.header("idempotency-key", *key));
            let body = || url::form_urlencoded::Serializer::new(String::new()).extend_pairs(&fields).finish();
            if is_get {
                request.query(&fields)
            } else {
                request.header(CONTENT_TYPE, "application/x-www-form-urlencoded").body(body())
            }
        };
        let unavailable = |cause: &dyn std::fmt::Display| Code::Unavailable.because(format!("Stripe: {cause:.300}"));
        let response = self.outbound.send(method, &url, shape).await.map_err(|fault| unavailable(&fault))?;
        let (status, body) = (response.status(), read_body(response).await?);
        if status.is_success() {
            return serde_json::from_slice(&body)
                .map_err(|error| unavailable(&format!("its reply cannot be read: {error}.")));
        }
        // Its words for a wrong key hold part of that key.
        let said = serde_json::from_slice::<Value>(&body).ok().filter(|_| ![401, 403].contains(&status.as_u16()));
        Err(unavailable(
            &said
                .as_ref()
                .and_then(|said| said["error"]["message"].as_str())
                .unwrap_or(&format!("it answers {status}.")),
        ))
    }

    /// Checks a webhook's signature, and gives the customer that it is about.
    pub fn customer_in(&self, signature: &str, body: &[u8], now: Time) -> Result<Option<String>> {
        let parts = |name: &'static str| {
            signature.split(',').filter_map(move |part| part.trim().strip_prefix(name)?.strip_prefix('='))
        };
        let time = parts("t")
            .next()
            .filter(|time| time.parse().is_ok_and(|time: i64| time.abs_diff(now.0 / 1000) <= TOLERANCE_SECONDS));
        let signed = time.map(|time| [time.as_bytes(), b".", body].concat());
        // While its secret is being replaced, there is one for each.
        let is_right = |signed: Vec<u8>| {
            parts("v1").flat_map(hex::decode).any(|tag| hmac::verify(&self.webhook_key, &signed, &tag).is_ok())
        };
        if !signed.is_some_and(is_right) {
            return Err(
                Code::Unauthorized.because("`Stripe-Signature` is missing, wrong, or more than five minutes old.")
            );
        }
        let event: Value = serde_json::from_slice(body).map_err(|_| Fault::invalid("The event is not JSON."))?;
        let object = &event["data"]["object"];
        Ok(object[if object["object"] == "customer" { "id" } else { "customer" }].as_str().map(Into::into))
    }
}
