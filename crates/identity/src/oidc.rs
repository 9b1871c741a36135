//! OpenID Connect: the code flow, with PKCE.

use std::collections::BTreeMap;

use berth_outbound::{Outbound, read_body};
use berth_protocol::{Code, Fault, Time};
use openidconnect::core::{CoreAuthenticationFlow, CoreClient, CoreGenderClaim, CoreIdToken, CoreProviderMetadata};
use openidconnect::{
    AdditionalClaims, AuthorizationCode, ClientId, ClientSecret, CsrfToken, EndpointMaybeSet, EndpointNotSet,
    EndpointSet, HttpRequest, HttpResponse, IssuerUrl, JsonWebTokenType, Nonce, OAuth2TokenResponse, PkceCodeChallenge,
    PkceCodeVerifier, RedirectUrl, Scope, TokenResponse, UserInfoClaims,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Claims, Departure, Result, no_email, rejected};

const CLOCK_SLACK_SECONDS: i64 = 60;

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
        Some(read_claims(subject.into(), &claims, &[groups_claim]))
            .filter(|claims| !claims.email.is_empty())
            .ok_or_else(no_email)
    }

    /// For an ID token or an access token that a client shows. `email` is empty unless it names a verified one.
    pub async fn check_token(&self, token: &str, groups_claims: &[&str]) -> Result<(Claims, Time)> {
        let (client, parsed) = (self.discover().await?, token.parse::<CoreIdToken>().map_err(rejected)?);
        let kinds =
            ["JWT", "at+jwt"].into_iter().filter_map(|kind| JsonWebTokenType::new(kind.into()).normalize().ok());
        let verifier =
            client.id_token_verifier().set_other_audience_verifier_fn(|_| true).set_allowed_jose_types(kinds);
        let verified = parsed.claims(&verifier, |_: Option<&Nonce>| Ok(())).map_err(rejected)?;
        let claims = payload(token).unwrap_or_default();
        if claims
            .get("nbf")
            .and_then(Value::as_i64)
            .is_some_and(|start| start > Time::now().0 / 1000 + CLOCK_SLACK_SECONDS)
        {
            return Err(Code::InvalidCredentials.because("The token is not valid yet."));
        }
        Ok((
            read_claims(verified.subject().to_string(), &claims, groups_claims),
            Time(verified.expiration().timestamp_millis()),
        ))
    }
}

fn read_claims(subject: String, claims: &BTreeMap<String, Value>, groups_claims: &[&str]) -> Claims {
    let text = |name: &str| claims.get(name).and_then(Value::as_str).map(String::from);
    let is_unverified = claims.get("email_verified").is_some_and(|flag| *flag == false || flag == "false");
    Claims {
        subject,
        email: text("email").filter(|_| !is_unverified).unwrap_or_default(),
        name: text("name"),
        groups: groups_claims.iter().flat_map(|name| texts(claims.get(*name))).map(Into::into).collect(),
    }
}

/// A claim is one text, or a list of them.
fn texts(claim: Option<&Value>) -> impl Iterator<Item = &str> {
    claim.and_then(Value::as_array).into_iter().flatten().chain(claim).filter_map(Value::as_str)
}

/// By the token's own word, which only says who must check it.
pub fn is_meant_for(token: &str, issuer: &str, client_id: &str) -> bool {
    payload(token).is_some_and(|claims| {
        texts(claims.get("iss")).eq([issuer]) && texts(claims.get("aud")).any(|audience| audience == client_id)
    })
}

/// All claims of a token, unchecked.
fn payload(token: &str) -> Option<BTreeMap<String, Value>> {
    let json = base64::Engine::decode(&base64::prelude::BASE64_URL_SAFE_NO_PAD, token.split('.').nth(1)?).ok()?;
    serde_json::from_slice(&json).ok()
}
