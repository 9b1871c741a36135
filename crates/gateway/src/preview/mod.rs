//! The preview door: a proxy for HTTP, WebSocket and server-sent events, with one tunnel for each request.

mod headers;

use std::time::Duration;

use axum::body::Body;
use axum::extract::{Query, Request};
use axum::http::header::{
    ACCEPT, CACHE_CONTROL, ORIGIN, REFERRER_POLICY, SET_COOKIE, UPGRADE, USER_AGENT, X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Version};
use axum::response::{IntoResponse, Redirect, Response};
use berth_carrier::pipe;
use berth_control::{Control, Presented, PreviewName, PreviewSite, PreviewTunnel, Visit, broken};
use berth_protocol::api::Secret;
use berth_protocol::{Code, Fault};
use hyper_util::rt::TokioIo;
use serde::Deserialize;

use crate::cookies::{Cookies, PREVIEW};
use crate::problem::{Refusal, detail};
use crate::site::Visitor;

/// The one path of a preview that is Berth's own.
const ENTRANCE: &str = "/.berth/enter";
/// Browsers keep no cookie longer.
const LONGEST_COOKIE: Duration = Duration::from_secs(400 * 24 * 3600);

#[derive(Deserialize)]
struct Entrance {
    key: Secret,
    path: Option<String>,
}

struct Call<'a> {
    control: &'a Control,
    site: &'a PreviewSite,
    name: PreviewName,
    visitor: Visitor,
    visit: Visit,
    cookies: Cookies,
    /// A person has opened it in a tab.
    is_navigation: bool,
}

fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

pub(crate) async fn serve(
    control: &Control,
    site: &PreviewSite,
    name: PreviewName,
    visitor: Visitor,
    request: Request,
) -> Response {
    let headers = request.headers();
    let wants_page = header(headers, ACCEPT.as_str()).is_some_and(|accept| accept.contains("text/html"));
    let is_navigation = request.method() == Method::GET
        && header(headers, "sec-fetch-mode").map_or(wants_page, |mode| mode == "navigate");
    let visit = Visit::new(visitor.address, header(headers, USER_AGENT.as_str()).unwrap_or_default());
    let cookies = Cookies::new(headers, false, Visitor { is_secure: site.is_secure, ..visitor.clone() }, "/".into());
    let call = Call { control, site, name, visitor, visit, cookies, is_navigation };
    let path = request.uri().path_and_query().map_or("/", |whole| whole.as_str()).to_owned();
    let outcome = match request.uri().path() {
        ENTRANCE => call.enter(&request.into_parts().0.uri).await,
        _ => match call.pass_on(request, &path).await {
            Ok(response) => return response,
            Err(fault) if is_navigation && matches!(fault.code, Code::Unauthorized | Code::SecondFactorRequired) => {
                control.preview_gate(&call.name, &path).map(|gate| Redirect::to(&gate).into_response())
            }
            Err(fault) => Err(fault),
        },
    };
    let response = outcome.unwrap_or_else(|fault| match StatusCode::from_u16(fault.code.status()) {
        Ok(status) if wants_page => (status, detail(fault)).into_response(),
        _ => Refusal::from(fault).into_response(),
    });
    ([(CACHE_CONTROL, "no-store"), (X_CONTENT_TYPE_OPTIONS, "nosniff"), (REFERRER_POLICY, "no-referrer")], response)
        .into_response()
}

impl Call<'_> {
    async fn enter(&self, uri: &axum::http::Uri) -> Result<Response, Fault> {
        let Query(Entrance { key, path }) =
            Query::try_from_uri(uri).map_err(|rejection| Fault::invalid(rejection.body_text()))?;
        let pass = self.control.enter_preview(&self.visit, &self.name, key).await?;
        // After the preview's own address, no path can lead elsewhere.
        let target =
            url::Url::parse(&(self.site.url(&self.name) + path.as_deref().unwrap_or_default().trim_start_matches('/')));
        let cookie = self.cookies.set(PREVIEW, &pass.secret.0, pass.lifetime.min(LONGEST_COOKIE));
        Ok(([(SET_COOKIE, cookie)], Redirect::to(target.map_err(Fault::internal)?.as_str())).into_response())
    }

    /// Browsers take all previews for one site, and send each one's cookie with the others' requests. It counts only
    /// for pages of the same machine.
    fn is_from_own_page(&self, headers: &HeaderMap) -> bool {
        let is_own = |page: &str| {
            let name = url::Url::parse(page).ok().and_then(|page| self.site.name_at(page.host_str()?));
            name.is_some_and(|name| name.machine_id == self.name.machine_id)
        };
        let is_top_page =
            self.is_navigation && header(headers, "sec-fetch-dest").is_none_or(|place| place == "document");
        match (header(headers, "sec-fetch-site"), header(headers, ORIGIN.as_str())) {
            (Some("same-origin" | "none"), _) | (None, None) => true,
            (_, origin) => is_top_page || origin.or(header(headers, "referer")).is_some_and(is_own),
        }
    }

    async fn pass_on(&self, mut request: Request, path: &str) -> Result<Response, Fault> {
        let Self { control, site, name, .. } = self;
        let cookie = self.cookies.get(PREVIEW).filter(|_| self.is_from_own_page(request.headers()));
        let presented =
            headers::take_bearer(request.headers_mut()).map(Presented::Bearer).or(cookie.map(Presented::Cookie));
        let PreviewTunnel { tunnel, actors, is_public } =
            control.visit_preview(&self.visit, name, presented.as_ref()).await?;
        let ((stream, ends), carrier) = (pipe::local(), (*control).clone());
        tokio::spawn(async move {
            let joined = async { pipe::join(ends, tunnel.ends).await.map_err(broken) };
            carrier.while_previewing(&actors, tunnel.purpose, joined).await
        });

        let host = if site.is_on_localhost() { self.visitor.host.clone() } else { format!("localhost:{}", name.port) };
        headers::inward(request.headers_mut(), &self.visitor, site.is_secure, &host);
        (*request.uri_mut(), *request.version_mut()) = (path.parse().map_err(Fault::internal)?, Version::HTTP_11);
        let visitors_socket = request.headers().contains_key(UPGRADE).then(|| hyper::upgrade::on(&mut request));
        let no_answer = |error| {
            Code::PortClosed.because(format!("The program on port {} gave no answer in HTTP: {error}.", name.port))
        };
        let (mut sender, connection) =
            hyper::client::conn::http1::handshake(TokioIo::new(stream)).await.map_err(no_answer)?;
        tokio::spawn(connection.with_upgrades());
        let mut response = sender.send_request(request).await.map_err(no_answer)?;

        let is_upgrade = response.status() == StatusCode::SWITCHING_PROTOCOLS;
        if is_upgrade {
            let visitors_socket = visitors_socket
                .ok_or_else(|| Code::PortClosed.because("The program has switched protocols unasked."))?;
            let programs_socket = hyper::upgrade::on(&mut response);
            tokio::spawn(async move {
                let (Ok(near), Ok(far)) = tokio::join!(visitors_socket, programs_socket) else { return };
                _ = pipe::join(pipe::split(TokioIo::new(near)), pipe::split_whole(TokioIo::new(far))).await;
            });
        }
        headers::outward(response.headers_mut(), is_upgrade, name.port, &site.url(name));
        if !is_public {
            response.headers_mut().append(CACHE_CONTROL, HeaderValue::from_static("private"));
        }
        *response.version_mut() = Version::HTTP_11;
        Ok(response.map(Body::new))
    }
}
