//! The parts of a request. Each refuses bad input with a problem that names it.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::StatusCode;
use axum::http::header::{AUTHORIZATION, SEC_WEBSOCKET_PROTOCOL, USER_AGENT};
use axum::http::request::Parts;
use berth_control::{Actor, Presented, Visit};
use berth_protocol::api::{MAX_REQUEST_BYTES, Secret, ShareCodeQuery};
use berth_protocol::{Code, Fault, RawText};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::de::DeserializeOwned;

use crate::App;
use crate::cookies::{Cookies, LOGIN};
use crate::problem::{Refusal, Reply};
use crate::site::Visitor;

const BODY_PATIENCE: Duration = Duration::from_secs(120);
/// After a body that took longer, its sender is checked again.
const PROMPT_BODY: Duration = Duration::from_millis(20);
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// A JSON body, whatever its content type says. An empty one is `{}`.
pub struct Body<T>(pub T);

pub fn parse_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Fault> {
    let bytes = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes);
    let bytes = if bytes.trim_ascii().is_empty() { b"{}" } else { bytes };
    let unreadable = |cause: &dyn std::fmt::Display| Fault::invalid(format!("The JSON cannot be read: {cause}."));
    if !bytes.trim_ascii_start().starts_with(b"{") {
        return Err(unreadable(&"it must be an object, in UTF-8"));
    }
    let mut json = serde_json::Deserializer::from_slice(bytes);
    let value = serde_path_to_error::deserialize(&mut json).map_err(|error| unreadable(&error))?;
    json.end().map(|()| value).map_err(|error| unreadable(&error))
}

impl<T: DeserializeOwned> FromRequest<App> for Body<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, app: &App) -> Reply<Self> {
        Ok(Self(parse_json(&RawBody::from_request(request, app).await?.0)?))
    }
}

/// A small body, byte for byte.
pub struct RawBody(pub Bytes);

impl FromRequest<App> for RawBody {
    type Rejection = Refusal;

    async fn from_request(request: Request, app: &App) -> Reply<Self> {
        let (caller, started) = (request.extensions().get::<CallerSlot>().cloned(), Instant::now());
        let late = |_| Fault::invalid("The request's body did not arrive in time.");
        let bytes = tokio::time::timeout(BODY_PATIENCE, Bytes::from_request(request, app))
            .await
            .map_err(late)?
            .map_err(|rejection| match rejection.status() {
                StatusCode::PAYLOAD_TOO_LARGE => {
                    Code::TooLarge.because(format!("A request has at most {MAX_REQUEST_BYTES} bytes."))
                }
                _ => Fault::invalid(rejection.body_text()),
            })?;
        if let Some(actor) = caller.as_ref().and_then(|slot| slot.get()).filter(|_| started.elapsed() > PROMPT_BODY) {
            app.control.check_unchanged(actor).await?;
        }
        Ok(Self(bytes))
    }
}

/// A path may be written with bytes that are not UTF-8, which would otherwise be replaced.
fn keep_bytes(pair: &str) -> String {
    let Some(path) = pair.strip_prefix("path=") else { return pair.into() };
    let bytes: Vec<u8> = percent_decode_str(&path.replace('+', " ")).collect();
    format!("path={}", utf8_percent_encode(&RawText::from_bytes(&bytes).0, NON_ALPHANUMERIC))
}

/// The query string.
pub struct Query<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<App> for Query<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Reply<Self> {
        let pairs: Vec<_> = parts.uri.query().unwrap_or_default().split('&').map(keep_bytes).collect();
        let uri = format!("/?{}", pairs.join("&")).parse().map_err(|_| Fault::invalid("The query is too long."))?;
        let query =
            axum::extract::Query::try_from_uri(&uri).map_err(|rejection| Fault::invalid(rejection.body_text()))?;
        Ok(Self(query.0))
    }
}

/// The parameters in the path.
pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send> FromRequestParts<App> for Path<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        let path = axum::extract::Path::from_request_parts(parts, app).await;
        Ok(Self(path.map_err(|rejection| Fault::invalid(rejection.body_text()))?.0))
    }
}

/// The parameters in the path, in order.
pub struct PathParts(Vec<String>);

impl FromRequestParts<App> for PathParts {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        Path::from_request_parts(parts, app).await.map(|Path(all)| Self(all))
    }
}

impl PathParts {
    pub fn take<const COUNT: usize>(self) -> Result<[String; COUNT], Fault> {
        self.0.try_into().map_err(|_| Fault::internal("a route that does not name all parts of its path"))
    }
}

/// Where a request comes from, whoever makes it.
pub fn visit_of(parts: &Parts) -> Result<Visit, Fault> {
    let client = parts.headers.get(USER_AGENT).map(|agent| String::from_utf8_lossy(agent.as_bytes()));
    Ok(Visit::new(Visitor::of(parts)?.address, &client.unwrap_or_default()))
}

/// Whoever calls a route that needs no credential. It counts against their address.
pub struct Stranger(pub Visit);

impl FromRequestParts<App> for Stranger {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        let visit = visit_of(parts)?;
        match parts.extensions.get().map_or(Ok(()), |cost| app.control.charge_stranger(&visit, cost)) {
            Ok(()) => Ok(Self(visit)),
            Err(fault) => Err(app.control.refuse_request(&visit, fault).await.into()),
        }
    }
}

/// Charges a request to whoever has turned out to make it: the actor, or else the address.
pub async fn charged(parts: &mut Parts, app: &App, actor: Result<Actor, Fault>) -> Reply<Actor> {
    let actor = match actor {
        Ok(actor) => actor,
        Err(fault) => return Stranger::from_request_parts(parts, app).await.and(Err(fault.into())),
    };
    _ = parts.extensions.get::<CallerSlot>().map(|slot| slot.set(actor.clone()));
    if let Some(cost) = parts.extensions.get() {
        app.control.charge(&actor, cost).await?;
    }
    Ok(actor)
}

/// Whoever presented a bearer token or the login cookie.
pub struct Caller(pub Actor);

/// Where the front door learns who was calling, for the log of refusals.
pub type CallerSlot = Arc<OnceLock<Actor>>;

pub fn subprotocols(parts: &Parts) -> impl Iterator<Item = &str> {
    let lines = parts.headers.get_all(SEC_WEBSOCKET_PROTOCOL).into_iter().filter_map(|line| line.to_str().ok());
    lines.flat_map(|line| line.split(',')).map(str::trim)
}

/// A browser can set no header on a WebSocket, so there the token comes as a subprotocol.
pub fn bearer(parts: &Parts) -> Option<Secret> {
    let header = parts.headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    let in_header = header.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, token)| token);
    let token_in = |name| ["berth.token.", "rexec.token."].iter().find_map(|start| str::strip_prefix(name, start));
    in_header.or_else(|| subprotocols(parts).find_map(token_in)).map(|token| Secret(token.trim().into()))
}

/// A layer before the handler may have authenticated and charged the caller already.
fn known(parts: &Parts) -> Option<Actor> {
    parts.extensions.get::<CallerSlot>()?.get().cloned()
}

async fn authenticate(parts: &mut Parts, app: &App) -> Result<Actor, Fault> {
    let visit = visit_of(parts)?;
    let presented = match bearer(parts) {
        Some(token) => Presented::Bearer(token),
        None => {
            let missing = || Code::Unauthorized.because("Sign in, or send a token as `Authorization: Bearer`.");
            let cookies = Cookies::from_request_parts(parts, app).await?;
            let secret = cookies.get(LOGIN).ok_or_else(missing)?;
            cookies.check(app, &visit).await.map(|()| Presented::Cookie(secret))?
        }
    };
    app.control.authenticate(&presented, &visit).await
}

/// A cookie that is stale, or was sent from another site, counts as none. A token that is refused is an error.
async fn authenticate_if_any(parts: &mut Parts, app: &App) -> Result<Option<Actor>, Fault> {
    let actor = authenticate(parts, app).await;
    if parts.headers.contains_key(AUTHORIZATION) { actor.map(Some) } else { Ok(actor.ok()) }
}

impl FromRequestParts<App> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        if let Some(actor) = known(parts) {
            return Ok(Self(actor));
        }
        let actor = authenticate(parts, app).await;
        charged(parts, app, actor).await.map(Self)
    }
}

impl axum::extract::OptionalFromRequestParts<App> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Option<Self>> {
        if let Some(actor) = known(parts) {
            return Ok(Some(Self(actor)));
        }
        match authenticate_if_any(parts, app).await.transpose() {
            Some(actor) => charged(parts, app, actor).await.map(|actor| Some(Self(actor))),
            None => Ok(None),
        }
    }
}

/// A caller, or whoever has a share's code or pass in the query.
pub struct CallerOrAttendee(pub Actor);

impl FromRequestParts<App> for CallerOrAttendee {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        let Query(ShareCodeQuery { share }) = Query::from_request_parts(parts, app).await?;
        let enter = async {
            let Some(secret) = share else { return authenticate(parts, app).await };
            let (visit, caller) = (visit_of(parts)?, authenticate_if_any(parts, app).await?);
            app.control.enter_by_share(&visit, caller.as_ref(), Secret(secret)).await
        };
        let actor = enter.await;
        charged(parts, app, actor).await.map(Self)
    }
}
