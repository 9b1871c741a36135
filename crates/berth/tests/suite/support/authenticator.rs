//! An authenticator app, played by `oathtool`.

use serde_json::{Value, json};

use super::{Api, Server, run, text};

pub struct Authenticator {
    pub secret: String,
    pub backup_codes: Vec<Value>,
}

impl Authenticator {
    pub async fn set_up(api: &Api) -> Self {
        let enrollment = api.post("factors", json!({ "kind": "totp" })).await.ok();
        let mut app = Self { secret: text(&enrollment["totp"]["secret"]), backup_codes: vec![] };
        let confirmed =
            api.post("factors/confirm", json!({ "token": enrollment["token"], "code": app.code_at(0) })).await.ok();
        app.backup_codes = confirmed["backup_codes"].as_array().unwrap().clone();
        app
    }

    pub fn code_at(&self, seconds_from_now: i64) -> String {
        let code = run(&format!("oathtool --totp --base32 --now '{seconds_from_now} seconds' {}", self.secret), b"");
        String::from_utf8(code).unwrap().trim().into()
    }

    /// A code that counts as unused, as if half a minute had passed.
    pub async fn fresh_code(&self, server: &Server) -> String {
        server.sql("UPDATE factors SET last_step = 0").await;
        self.code_at(0)
    }
}
