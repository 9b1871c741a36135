//! Stripe: `localstripe`, which `cargo xtask test` installs.

use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use super::{Api, Options, Reply, Server, enter_world, eventually};

const WEBHOOK_SECRET: &str = "whsec_test";

pub struct Stripe {
    process: Child,
    url: String,
}

impl Stripe {
    pub async fn start() -> Self {
        enter_world();
        let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let mut server = Command::new(concat!(env!("CARGO_TARGET_TMPDIR"), "/python/bin/python"));
        server
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/support/stripe_server.py"))
            .arg(address.port().to_string());
        let process = server
            .env_clear()
            .stdout(Stdio::null())
            .spawn()
            .expect("run `cargo xtask test` once, to install localstripe");
        let stripe = Self { process, url: format!("http://{address}") };
        eventually("localstripe listens", async || std::net::TcpStream::connect(address).is_ok()).await;
        stripe
    }

    /// A server that takes payments here, and gets its webhooks.
    pub async fn with_server(&self) -> Server {
        let env = [
            ("BERTH_STRIPE_KEY", "sk_test_x"),
            ("BERTH_STRIPE_WEBHOOK_SECRET", WEBHOOK_SECRET),
            ("BERTH_STRIPE_URL", &self.url),
        ];
        let server =
            Server::with(Options { env: env.map(|(name, value)| (name, value.into())).into(), ..Default::default() })
                .await;
        let hook = json!({ "url": format!("{}/api/v1/billing/stripe", server.url()), "secret": WEBHOOK_SECRET });
        self.call("POST", "_config/webhooks/berth", hook).await;
        server
    }

    pub async fn call(&self, method: &str, path: &str, body: Value) -> Value {
        let request = Api::new(&self.url).http.request(method.parse().unwrap(), format!("{}/{path}", self.url));
        Reply::of(request.bearer_auth("sk_test_x").json(&body)).await.ok()
    }

    pub async fn add_price(&self, id: &str, interval: &str, cents: u64) {
        let plan =
            json!({ "id": id, "amount": cents, "currency": "usd", "interval": interval, "product": { "name": id } });
        self.call("POST", "v1/plans", plan).await;
    }

    /// What Berth has sent to a route that localstripe lacks.
    pub async fn received(&self, route: &str) -> Vec<Value> {
        let all = self.call("GET", "_config/received", json!({})).await;
        all[route].as_array().cloned().unwrap_or_default()
    }

    /// Does what the last checkout's page would, with a card that works. Gives the subscription.
    pub async fn pay(&self) -> Value {
        let checkout = self.received("checkout/sessions").await.pop().unwrap();
        let card =
            json!({ "object": "card", "number": "4242424242424242", "exp_month": 12, "exp_year": 2099, "cvc": "123" });
        self.call(
            "POST",
            &format!("v1/customers/{}/sources", super::text(&checkout["customer"])),
            json!({ "source": card }),
        )
        .await;
        let item = json!({ "plan": checkout["line_items[0][price]"], "quantity": checkout["line_items[0][quantity]"] });
        let metadata = json!({ "berth_plan": checkout["subscription_data[metadata][berth_plan]"] });
        self.call(
            "POST",
            "v1/subscriptions",
            json!({ "customer": checkout["customer"], "items": [item], "metadata": metadata }),
        )
        .await
    }

    /// Sends a webhook, signed by `openssl` as if at this time.
    pub async fn send(&self, api: &Api, event: &Value, age_seconds: u64, secret: Option<&str>) -> Reply {
        let time = std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() - age_seconds;
        let sign = format!("openssl dgst -sha256 -hmac {} -r", secret.unwrap_or(WEBHOOK_SECRET));
        let tag = String::from_utf8(super::run(&sign, format!("{time}.{event}").as_bytes())).unwrap();
        let request = api.stranger().request(reqwest::Method::POST, "billing/stripe").body(event.to_string());
        Reply::of(request.header("stripe-signature", format!("t={time},v1=00,v1={tag:.64},v0=00"))).await
    }
}

impl Drop for Stripe {
    fn drop(&mut self) {
        _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
