//! The parts of a request. Each refuses bad input with a problem that names it.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::StatusCode;
use axum::http::header::{AUTHORIZATION, USER_AGENT};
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
        Ok(Self(parse_json(&bytes)?))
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
pub struct Stranger(pub Visit);

impl FromRequestParts<App> for Stranger {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Reply<Self> {
        let client = parts.headers.get(USER_AGENT).map(|agent| String::from_utf8_lossy(agent.as_bytes()));
        Ok(Self(Visit::new(Visitor::of(parts)?.address, &client.unwrap_or_default())))
    }
}

/// Whoever presented a bearer token or the login cookie.
pub struct Caller(pub Actor);

/// Where the front door learns who was calling, for the log of refusals.
pub type CallerSlot = Arc<OnceLock<Actor>>;

impl FromRequestParts<App> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        let Stranger(visit) = Stranger::from_request_parts(parts, app).await?;
        let bearer = parts.headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let presented = match bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")) {
            Some((_, token)) => Presented::Bearer(Secret(token.trim().into())),
            None => {
                let missing = || Code::Unauthorized.because("Sign in, or send a token as `Authorization: Bearer`.");
                let cookies = Cookies::from_request_parts(parts, app).await?;
                let secret = cookies.get(LOGIN).ok_or_else(missing)?;
                cookies.check(app, &visit).await.map(|()| Presented::Cookie(secret))?
            }
        };
        let actor = app.control.authenticate(&presented, &visit).await?;
        _ = parts.extensions.get::<CallerSlot>().map(|slot| slot.set(actor.clone()));
        Ok(Self(actor))
    }
}

/// A cookie that is stale, or was sent from another site, counts as none. A token that is refused is an error.
impl axum::extract::OptionalFromRequestParts<App> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Option<Self>> {
        let caller = <Self as FromRequestParts<App>>::from_request_parts(parts, app).await;
        if parts.headers.contains_key(AUTHORIZATION) { caller.map(Some) } else { Ok(caller.ok()) }
    }
}

/// A caller, or whoever has a share's code or pass in the query.
pub struct CallerOrAttendee(pub Actor);

impl FromRequestParts<App> for CallerOrAttendee {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        let Query(ShareCodeQuery { share }) = Query::from_request_parts(parts, app).await?;
        let Some(secret) = share else {
            return <Caller as FromRequestParts<App>>::from_request_parts(parts, app)
                .await
                .map(|caller| Self(caller.0));
        };
        let (Stranger(visit), caller) =
            (Stranger::from_request_parts(parts, app).await?, Option::<Caller>::from_request_parts(parts, app).await?);
        let actor = app.control.enter_by_share(&visit, caller.as_ref().map(|caller| &caller.0), Secret(secret)).await?;
        _ = parts.extensions.get::<CallerSlot>().map(|slot| slot.set(actor.clone()));
        Ok(Self(actor))
    }
}
