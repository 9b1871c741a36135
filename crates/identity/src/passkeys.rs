//! Passkeys. Everything crosses this module as the JSON that browsers and storage hold.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use berth_protocol::{Code, Fault, Id};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use url::Url;
use webauthn_rs::prelude::{Passkey, PublicKeyCredential, Uuid};
use webauthn_rs::{Webauthn, WebauthnBuilder};

use crate::Result;

pub struct Passkeys {
    webauthn: Webauthn,
    origin: String,
}

/// One exchange with an authenticator.
pub struct Ceremony {
    /// The `publicKey` options for the browser.
    pub options: Value,
    /// Must stay on the server.
    pub state: Value,
}

fn refused(cause: impl std::fmt::Display) -> Fault {
    Code::InvalidCredentials.because(format!("The passkey was refused: {cause}."))
}

fn read<T: DeserializeOwned>(value: &Value) -> Result<T> {
    serde_json::from_value(value.clone()).map_err(refused)
}

fn descriptors(key_ids: &[String]) -> Value {
    key_ids.iter().map(|id| json!({ "type": "public-key", "id": id })).collect()
}

fn ceremony(options: impl Serialize, state: impl Serialize) -> Ceremony {
    Ceremony { options: json!(options), state: json!(state) }
}

/// The id of the key that made an answer.
pub fn key_id(answer: &Value) -> Result<String> {
    Ok(BASE64_URL_SAFE_NO_PAD.encode(read::<PublicKeyCredential>(answer)?.get_credential_id()))
}

impl Passkeys {
    /// Browsers bind passkeys to a host name, so a server at a bare address has none, unless that is loopback.
    pub fn at(public_url: &Url) -> Option<Self> {
        let mut url = public_url.clone();
        if matches!(url.host_str(), Some("127.0.0.1" | "[::1]")) {
            url.set_host(Some("localhost")).ok()?;
        }
        let origin = url.origin().ascii_serialization();
        let webauthn =
            WebauthnBuilder::new(url.domain()?, &origin.parse().ok()?).ok()?.rp_name("Berth").build().ok()?;
        Some(Self { webauthn, origin })
    }

    /// The only origin at which they work.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    pub fn start_creation(&self, user_id: &Id, account: &str, held: &[String]) -> Result<Ceremony> {
        let handle = Uuid::from_slice(&Sha256::digest(user_id.as_str())[..16]).map_err(Fault::internal)?;
        let (challenge, state) =
            self.webauthn.start_passkey_registration(handle, account, account, None).map_err(Fault::internal)?;
        let mut ceremony = ceremony(challenge.public_key, state);
        // A key that the authenticator can find by itself also signs in without a password.
        ceremony.options["authenticatorSelection"]["residentKey"] = "preferred".into();
        ceremony.options["excludeCredentials"] = descriptors(held);
        Ok(ceremony)
    }

    /// Gives the key's id, and the key to store.
    pub fn finish_creation(&self, state: &Value, answer: &Value) -> Result<(String, Value)> {
        let key = self.webauthn.finish_passkey_registration(&read(answer)?, &read(state)?).map_err(refused)?;
        Ok((BASE64_URL_SAFE_NO_PAD.encode(key.cred_id()), json!(key)))
    }

    /// With no keys named, the authenticator offers those that it has.
    pub fn start_use(&self, held: &[String]) -> Result<Ceremony> {
        let (challenge, state) = self.webauthn.start_discoverable_authentication().map_err(Fault::internal)?;
        let mut ceremony = ceremony(challenge.public_key, state);
        ceremony.options["allowCredentials"] = descriptors(held);
        Ok(ceremony)
    }

    /// Gives the key with its new counter.
    pub fn finish_use(&self, state: &Value, answer: &Value, key: &Value) -> Result<Value> {
        let mut key: Passkey = read(key)?;
        let result = self.webauthn.finish_discoverable_authentication_v2(&read(answer)?, read(state)?, &key);
        key.update_credential(&result.map_err(refused)?);
        Ok(json!(key))
    }
}
