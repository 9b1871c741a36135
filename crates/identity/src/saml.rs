//! SAML 2.0, for sign-ins that start at Berth. The response or its assertion must be signed, with SHA-256 or better.

use std::time::{Duration, SystemTime};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use berth_protocol::Fault;
use saml::{
    Binding, ConsumeResponse, DigestAlgorithm, Dispatch, IdpDescriptor, InMemoryReplayCache, LoginTracker,
    NameIdFormat, PeerCryptoPolicy, ReplayMode, ServiceProvider, ServiceProviderConfig, SignatureAlgorithm,
    SpWantSigned, SsoResponseBinding, SsoResponseEndpoint, StartLogin,
};
use serde_json::Value;

use crate::{Claims, Departure, Result, no_email, rejected};

const CLOCK_SKEW: Duration = Duration::from_secs(120);
const LONGEST_WAIT: Duration = Duration::from_secs(3600);
/// The crate gives out a pending request only sealed. It never leaves the server, so the key guards nothing.
const TRACKER_KEY: [u8; 32] = [0; 32];
/// The last parts of the names under which providers send these.
const EMAIL_NAMES: [&str; 4] = ["email", "emailaddress", "mail", "urn:oid:0.9.2342.19200300.100.1.3"];
const NAME_NAMES: [&str; 3] = ["displayname", "name", "urn:oid:2.16.840.1.113730.3.1.241"];

/// Berth as a service provider.
pub struct Saml {
    provider: ServiceProvider,
    consumer_url: String,
}

/// Refuses metadata with which no sign-in could be checked.
fn identity_provider(metadata: &str) -> Result<IdpDescriptor> {
    let unusable =
        |cause: &dyn std::fmt::Display| Fault::invalid(format!("The SAML metadata cannot be used: {cause}."));
    let metadata = metadata.trim_start_matches('\u{feff}').trim();
    let descriptor = IdpDescriptor::from_metadata_xml(metadata.as_bytes()).map_err(|error| unusable(&error))?;
    if descriptor.signing_certs.is_empty() {
        return Err(unusable(&"it has no signing certificate"));
    }
    descriptor.sso_endpoint(Binding::HttpRedirect).ok_or_else(|| unusable(&"it has no HTTP-Redirect endpoint"))?;
    Ok(descriptor)
}

pub fn entity_id(metadata: &str) -> Option<String> {
    identity_provider(metadata).ok().map(|descriptor| descriptor.entity_id)
}

impl Saml {
    pub fn new(entity_id: String, consumer_url: String) -> Result<Self> {
        let config = ServiceProviderConfig {
            entity_id,
            acs: vec![SsoResponseEndpoint::post(&consumer_url, 0, true)],
            slo: Vec::new(),
            name_id_formats: Vec::new(),
            signing_key: None,
            decryption_key: None,
            sign_authn_requests: false,
            // With neither wanted, either will do.
            want_signed: SpWantSigned::default(),
            allow_unsolicited: false,
            default_peer_crypto_policy: PeerCryptoPolicy::strong_defaults(),
            outbound_signature_algorithm: SignatureAlgorithm::RsaSha256,
            outbound_digest_algorithm: DigestAlgorithm::Sha256,
        };
        Ok(Self { provider: ServiceProvider::new(config).map_err(Fault::internal)?, consumer_url })
    }

    /// What an identity provider needs to know of Berth.
    pub fn metadata(&self) -> Result<String> {
        self.provider.metadata_xml(false).map_err(Fault::internal)
    }

    /// `state` comes back with the answer.
    pub fn start(&self, metadata: &str, state: &str) -> Result<Departure> {
        let request = StartLogin {
            relay_state: Some(state),
            binding: Binding::HttpRedirect,
            force_authn: false,
            is_passive: false,
            requested_name_id_format: None,
            requested_authn_context: None,
            acs_index: None,
            acs_url: Some(&self.consumer_url),
            response_binding: None,
        };
        let started = self.provider.start_login(&identity_provider(metadata)?, request);
        let started = started.map_err(|error| Fault::invalid(format!("The SAML metadata cannot be used: {error}.")))?;
        let Dispatch::Redirect(url) = started.dispatch else { return Err(Fault::internal("a form for a redirect")) };
        let pending = started.tracker.to_payload().seal(&TRACKER_KEY).map_err(Fault::internal)?;
        Ok(Departure { url: url.into(), pending: pending.into() })
    }

    /// The caller takes each pending request only once, which is what stops a replay.
    pub fn finish(&self, metadata: &str, pending: &Value, response: &str, groups_claim: &str) -> Result<Claims> {
        let (now, sealed) = (SystemTime::now(), pending.as_str().unwrap_or_default());
        let tracker = LoginTracker::open(sealed, &TRACKER_KEY, now, LONGEST_WAIT).map_err(rejected)?;
        let xml = BASE64_STANDARD.decode(response.replace(char::is_whitespace, "")).map_err(rejected)?;
        let identity = self.provider.consume_response(ConsumeResponse {
            idp: &identity_provider(metadata)?,
            peer_crypto_policy: None,
            saml_response: &xml,
            binding: SsoResponseBinding::HttpPost,
            relay_state: None,
            tracker: Some(&tracker),
            expected_destination: &self.consumer_url,
            now,
            clock_skew: CLOCK_SKEW,
            replay_cache: Some(&InMemoryReplayCache::default()),
            replay_mode: ReplayMode::All,
            holder_of_key_cert: None,
        });
        let identity = identity.map_err(rejected)?;
        let values = |wanted: &str| {
            let is_wanted = |name: &str| {
                [name, name.rsplit('/').next().unwrap_or(name)].iter().any(|name| name.eq_ignore_ascii_case(wanted))
            };
            identity.attributes().iter().find(|attribute| is_wanted(&attribute.name)).map(|found| found.values.clone())
        };
        let first = |names: &[&str]| names.iter().find_map(|name| values(name)?.into_iter().next());
        let name_id = identity.name_id();
        let email = first(&EMAIL_NAMES).or_else(|| name_id.value.contains('@').then(|| name_id.value.clone()));
        let email = email.ok_or_else(no_email)?;
        // A transient name changes with each sign-in.
        let subject = if name_id.format == NameIdFormat::Transient { email.clone() } else { name_id.value.clone() };
        Ok(Claims { subject, email, name: first(&NAME_NAMES), groups: values(groups_claim).unwrap_or_default() })
    }
}
