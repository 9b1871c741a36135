//! The parts of a request. Each refuses bad input with a problem that names it.

use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::header::{AUTHORIZATION, COOKIE};
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use berth_control::{Actor, Presented};
use berth_protocol::api::{MAX_REQUEST_BYTES, Secret};
use berth_protocol::{Code, Fault};
use serde::de::DeserializeOwned;

use crate::App;
use crate::problem::{Refusal, Reply};
use crate::site::Visitor;

/// Another site's page cannot send this header without a preflight, which Berth never grants.
const CSRF_HEADER: &str = "x-berth-csrf";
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
        let bytes = Bytes::from_request(request, app).await.map_err(|rejection| match rejection.status() {
            StatusCode::PAYLOAD_TOO_LARGE => {
                Code::TooLarge.because(format!("A request has at most {MAX_REQUEST_BYTES} bytes."))
            }
            _ => Fault::invalid(rejection.body_text()),
        })?;
        Ok(Self(parse_json(&bytes)?))
    }
}

/// The query string.
pub struct Query<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<App> for Query<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Reply<Self> {
        let query = axum::extract::Query::try_from_uri(&parts.uri)
            .map_err(|rejection| Fault::invalid(rejection.body_text()))?;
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

/// The login cookie of a request that Berth's own pages made, or that no page made.
pub struct LoginCookie {
    name: String,
    is_secure: bool,
    base_path: String,
}

impl FromRequestParts<App> for LoginCookie {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        let visitor: &Visitor = parts.extensions.get().ok_or_else(|| Fault::internal("a request without a visitor"))?;
        app.site.check_origin(visitor, &parts.headers)?;
        if ![Method::GET, Method::HEAD].contains(&parts.method) && !parts.headers.contains_key(CSRF_HEADER) {
            return Err(Code::Forbidden
                .because("A change made with the login cookie needs the header X-Berth-CSRF.")
                .into());
        }
        Ok(Self { name: cookie_name(parts), is_secure: visitor.is_secure, base_path: app.site.base_path() })
    }
}

/// Browsers share cookies among the ports of a host, so each port has a name of its own.
fn cookie_name(parts: &Parts) -> String {
    let port =
        parts.extensions.get::<Visitor>().and_then(|visitor| visitor.host.rsplit_once(':')?.1.parse::<u16>().ok());
    port.map_or("berth_login".into(), |port| format!("berth_login_{port}"))
}

impl LoginCookie {
    /// The value of a `Set-Cookie` header.
    pub fn set(&self, value: &str, lifetime: Duration) -> String {
        let (Self { name, is_secure, base_path }, seconds) = (self, lifetime.as_secs());
        let secure = if *is_secure { "; Secure" } else { "" };
        format!("{name}={value}; Path={base_path}; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}")
    }
}

/// Whoever presented a bearer token or the login cookie.
pub struct Caller(pub Actor);

impl FromRequestParts<App> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        let bearer = parts.headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let presented = match bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")) {
            Some((_, token)) => Presented::Bearer(Secret(token.trim().into())),
            None => {
                let missing = || Code::Unauthorized.because("Sign in, or send a token as `Authorization: Bearer`.");
                let secret = login_cookie(parts).ok_or_else(missing)?;
                LoginCookie::from_request_parts(parts, app).await?;
                Presented::Cookie(secret)
            }
        };
        Ok(Self(app.control.authenticate(&presented).await?))
    }
}

fn login_cookie(parts: &Parts) -> Option<Secret> {
    let start = format!("{}=", cookie_name(parts));
    // Another program's cookie on this host may hold any bytes.
    let mut cookies =
        parts.headers.get_all(COOKIE).into_iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    let value = cookies.find_map(|cookie| cookie.trim_ascii().strip_prefix(start.as_bytes()))?;
    Some(Secret(String::from_utf8_lossy(value).into()))
}
