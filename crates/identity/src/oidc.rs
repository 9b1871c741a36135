//! OpenID Connect: the code flow, with PKCE.

use std::collections::BTreeMap;

use berth_outbound::{Outbound, read_body};
use berth_protocol::{Code, Fault};
use openidconnect::core::{CoreAuthenticationFlow, CoreClient, CoreGenderClaim, CoreProviderMetadata};
use openidconnect::{
    AdditionalClaims, AuthorizationCode, ClientId, ClientSecret, CsrfToken, EndpointMaybeSet, EndpointNotSet,
    EndpointSet, HttpRequest, HttpResponse, IssuerUrl, Nonce, OAuth2TokenResponse, PkceCodeChallenge, PkceCodeVerifier,
    RedirectUrl, Scope, TokenResponse, UserInfoClaims,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Claims, Departure, Result, no_email, rejected};

type Client =
    CoreClient<EndpointSet, EndpointNotSet, EndpointNotSet, EndpointNotSet, EndpointMaybeSet, EndpointMaybeSet>;

/// Berth as one provider's client.
pub struct Oidc<'a> {
    pub outbound: &'a Outbound,
    pub issuer: &'a str,
    pub client_id: &'a str,
    pub client_secret: Option<String>,
    pub redirect_url: String,
}

#[derive(Serialize, Deserialize)]
struct Pending {
    nonce: Nonce,
    verifier: PkceCodeVerifier,
}

#[derive(Debug, Serialize, Deserialize)]
struct AnyClaims(BTreeMap<String, Value>);

impl AdditionalClaims for AnyClaims {}

async fn exchange(outbound: Outbound, request: HttpRequest) -> Result<HttpResponse> {
    let (head, body) = request.into_parts();
    let url = head.uri.to_string();
    let reply = outbound.send(head.method, &url, |request| request.headers(head.headers).body(body)).await?;
    let mut response = HttpResponse::default();
    (*response.status_mut(), *response.headers_mut()) = (reply.status(), reply.headers().clone());
    *response.body_mut() = read_body(reply).await?;
    Ok(response)
}

impl Oidc<'_> {
    /// Asks the provider for its endpoints and keys, which it may change at any time.
    async fn discover(&self) -> Result<Client> {
        let (outbound, issuer) = (self.outbound.clone(), IssuerUrl::new(self.issuer.into()));
        let issuer = issuer.map_err(|error| Fault::invalid(format!("`issuer` is not a URL: {error}.")))?;
        let http = move |request| exchange(outbound.clone(), request);
        let metadata = CoreProviderMetadata::discover_async(issuer, &http).await.map_err(|error| {
            Code::Unavailable
                .because(rejected(error).message.replace("answer was refused", "description cannot be used"))
        })?;
        let secret = self.client_secret.clone().map(ClientSecret::new);
        let client = CoreClient::from_provider_metadata(metadata, ClientId::new(self.client_id.into()), secret);
        Ok(client.set_redirect_uri(RedirectUrl::new(self.redirect_url.clone()).map_err(Fault::internal)?))
    }

    /// `state` comes back with the answer.
    pub async fn start(&self, state: String, scopes: &[String]) -> Result<Departure> {
        let (client, (challenge, verifier)) = (self.discover().await?, PkceCodeChallenge::new_random_sha256());
        let (url, _, nonce) = client
            .authorize_url(CoreAuthenticationFlow::AuthorizationCode, || CsrfToken::new(state), Nonce::new_random)
            .add_scopes(scopes.iter().filter(|scope| *scope != "openid").cloned().map(Scope::new))
            .set_pkce_challenge(challenge)
            .url();
        Ok(Departure { url: url.into(), pending: json!(Pending { nonce, verifier }) })
    }

    pub async fn finish(&self, pending: Value, code: String, groups_claim: &str) -> Result<Claims> {
        let Pending { nonce, verifier } = serde_json::from_value(pending).map_err(Fault::internal)?;
        let (client, outbound) = (self.discover().await?, self.outbound.clone());
        let http = move |request| exchange(outbound.clone(), request);
        let request = client.exchange_code(AuthorizationCode::new(code)).map_err(rejected)?;
        let tokens = request.set_pkce_verifier(verifier).request_async(&http).await.map_err(rejected)?;
        let id_token = tokens.id_token().ok_or_else(no_email)?;
        let subject = id_token.claims(&client.id_token_verifier(), &nonce).map_err(rejected)?.subject().clone();
        let mut claims = payload(&id_token.to_string()).unwrap_or_default();
        // Many providers keep the ID token small, and give the rest only when asked.
        if !(claims.contains_key("email") && claims.contains_key(groups_claim))
            && let Ok(request) = client.user_info(tokens.access_token().clone(), Some(subject.clone()))
        {
            let info: UserInfoClaims<AnyClaims, CoreGenderClaim> =
                request.request_async(&http).await.map_err(rejected)?;
            let more: BTreeMap<String, Value> = serde_json::from_value(json!(info)).map_err(rejected)?;
            claims = more.into_iter().chain(claims).collect();
        }
        let text = |name: &str| claims.get(name).and_then(Value::as_str).map(String::from);
        let is_unverified = claims.get("email_verified").is_some_and(|flag| *flag == false || flag == "false");
        let groups = claims.get(groups_claim).and_then(Value::as_array).into_iter().flatten();
        Ok(Claims {
            subject: subject.into(),
            email: text("email").filter(|_| !is_unverified).ok_or_else(no_email)?,
            name: text("name"),
            groups: groups.filter_map(Value::as_str).map(Into::into).chain(text(groups_claim)).collect(),
        })
    }
}

/// All claims of a token that has been verified.
fn payload(token: &str) -> Option<BTreeMap<String, Value>> {
    let json = base64::Engine::decode(&base64::prelude::BASE64_URL_SAFE_NO_PAD, token.split('.').nth(1)?).ok()?;
    serde_json::from_slice(&json).ok()
}
