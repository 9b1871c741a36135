//! What crosses between a visitor and a previewed program. Nothing of Berth's goes in, and nothing for Berth comes out.

use axum::http::header::{AUTHORIZATION, CONNECTION, COOKIE, HOST, LOCATION, SET_COOKIE, UPGRADE};
use axum::http::{HeaderMap, HeaderName, HeaderValue};
use berth_protocol::api::Secret;

use crate::site::Visitor;

/// For a program that needs `Authorization` for the previewed one.
const OWN_AUTHORIZATION: &str = "berth-authorization";
/// How all of Berth's secrets and cookies start.
const OWN_PREFIX: &str = "berth_";
const FOR_ONE_HOP: [&str; 8] = [
    "connection",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "transfer-encoding",
    "upgrade",
];

/// Takes a token of Berth's out of the headers.
pub fn take_bearer(headers: &mut HeaderMap) -> Option<Secret> {
    let token_in = |value: &HeaderValue| {
        Some(value.to_str().ok()?.split_whitespace().last()?.to_owned()).filter(|token| token.starts_with(OWN_PREFIX))
    };
    let usual = headers.get_all(AUTHORIZATION).iter().find_map(token_in);
    if usual.is_some() {
        headers.remove(AUTHORIZATION);
    }
    headers.remove(OWN_AUTHORIZATION).as_ref().and_then(token_in).or(usual).map(Secret)
}

fn is_own_cookie(cookie: &[u8]) -> bool {
    // A cookie without a name is sent back as its bare value.
    let cookie = cookie.trim_ascii().strip_prefix(b"=").unwrap_or(cookie).trim_ascii();
    cookie.strip_prefix(b"__Host-").unwrap_or(cookie).starts_with(OWN_PREFIX.as_bytes())
}

/// Keeps some of the parts between each line's semicolons.
fn sift(headers: &mut HeaderMap, name: HeaderName, keep: impl Fn(&[u8], &[u8]) -> bool) {
    let lines: Vec<_> = headers.get_all(&name).iter().cloned().collect();
    headers.remove(&name);
    for line in lines.iter().map(HeaderValue::as_bytes) {
        let parts: Vec<_> =
            line.split(|byte| *byte == b';').map(<[u8]>::trim_ascii).filter(|part| keep(line, part)).collect();
        if let Some(line) = HeaderValue::from_bytes(&parts.join(&b"; "[..])).ok().filter(|_| !parts.is_empty()) {
            headers.append(&name, line);
        }
    }
}

fn drop_hop(headers: &mut HeaderMap, is_upgrade: bool) {
    let upgrade = headers.get(UPGRADE).filter(|_| is_upgrade).cloned();
    let listed: Vec<String> = headers
        .get_all(CONNECTION)
        .iter()
        .flat_map(|line| line.to_str().unwrap_or_default().split(','))
        .map(|name| name.trim().into())
        .collect();
    listed.iter().map(String::as_str).chain(FOR_ONE_HOP).for_each(|name| _ = headers.remove(name));
    if let Some(upgrade) = upgrade {
        headers.extend([(CONNECTION, HeaderValue::from_static("upgrade")), (UPGRADE, upgrade)]);
    }
}

/// `host` is the name by which the program is to hear itself called.
pub fn inward(headers: &mut HeaderMap, visitor: &Visitor, is_secure: bool, host: &str) {
    drop_hop(headers, true);
    sift(headers, COOKIE, |_, cookie| !is_own_cookie(cookie));
    let claimed = headers
        .keys()
        .filter(|name| name.as_str().starts_with("x-forwarded-") || *name == "forwarded" || *name == "x-real-ip");
    claimed.cloned().collect::<Vec<_>>().iter().for_each(|name| _ = headers.remove(name));
    for (name, value) in [
        (HOST.as_str(), host),
        ("x-forwarded-host", &visitor.host),
        ("x-forwarded-for", &visitor.address.to_string()),
        ("x-forwarded-proto", if is_secure { "https" } else { "http" }),
    ] {
        headers.extend(HeaderValue::from_str(value).ok().map(|value| (HeaderName::from_static(name), value)));
    }
}

/// `url` is the preview's own.
pub fn outward(headers: &mut HeaderMap, is_upgrade: bool, port: u16, url: &str) {
    drop_hop(headers, is_upgrade);
    // It would clear the cookies of the whole site: other previews', and perhaps the app's.
    headers.remove("clear-site-data");
    let is_domain = |part: &[u8]| {
        part.split(|byte| *byte == b'=').next().is_some_and(|name| name.trim_ascii().eq_ignore_ascii_case(b"domain"))
    };
    // A cookie may itself be called `domain`.
    sift(headers, SET_COOKIE, |line, part| {
        !is_own_cookie(line) && (line.trim_ascii().as_ptr() == part.as_ptr() || !is_domain(part))
    });
    let inner = headers.get(LOCATION).and_then(|location| location.to_str().ok()?.split_once("://")?.1.split_once('/'));
    let is_own =
        |(host, _): &(&str, &str)| ["localhost", "127.0.0.1"].iter().any(|name| *host == format!("{name}:{port}"));
    if let Some(location) = inner.filter(is_own).and_then(|(_, rest)| format!("{url}{rest}").parse().ok()) {
        headers.insert(LOCATION, location);
    }
}
