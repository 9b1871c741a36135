use std::time::Duration;

use axum::Json;
use axum::extract::rejection::FormRejection;
use axum::extract::{Form, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, SET_COOKIE};
use axum::response::{AppendHeaders, IntoResponse, Redirect};
use berth_control::{Admitted, DEVICE_LIFETIME, SignInOutcome, Visit};
use berth_protocol::Fault;
use berth_protocol::api::*;

use super::endpoints::endpoints;
use crate::App;
use crate::cookies::{Cookies, DEVICE, LOGIN};
use crate::extract::{Body, Caller, Query, Stranger};
use crate::problem::{Refusal, Reply};

endpoints! {
    /// Create the first administrator
    post "/setup" [open] body(request: SetupRequest) => set_up(request) -> CREATED User;
    /// The ways in that this server offers
    get "/auth/methods" [open] => get_sign_in_methods() -> OK SignInMethods;
    /// Trade a refresh token for a new pair
    post "/auth/refresh" [open] body(request: RefreshRequest) => refresh(request) -> OK LoginTokens;
    /// Send a link and a code that sign in
    ///
    /// The reply is the same whether or not the address has an account.
    post "/auth/email" [open] body(request: EmailAddress) => send_sign_in_email(request) -> NO_CONTENT;
    /// Send a link that resets the password
    ///
    /// The reply is the same whether or not the address has an account.
    post "/auth/forgot" [open] body(request: EmailAddress) => send_reset_email(request) -> NO_CONTENT;
    /// Set a new password, and end all logins
    post "/auth/reset" [open] body(request: ResetPassword) => reset_password(request) -> NO_CONTENT;
    /// Get a challenge that any passkey can answer, to sign in
    post "/auth/passkey" [open] => start_passkey_sign_in() -> OK Challenge;
    /// Start a sign-in through an identity provider
    post "/auth/sso" [open] body(request: StartSso) => start_sso(request) -> OK SsoFlow;
    /// Start a sign-in that someone approves in a browser
    post "/auth/device" [open] => start_device_code() -> OK DeviceCode;
    /// See who asks to be signed in
    get "/auth/device/{code}" path(code) => get_device_request(&code) -> OK DeviceRequest;
    /// Let them in, as you
    post "/auth/device/{code}" path(code) => approve_device as answer_device_request(&code, true) -> NO_CONTENT;
    /// Turn them away
    delete "/auth/device/{code}" path(code) => deny_device as answer_device_request(&code, false) -> NO_CONTENT;
    /// Get a challenge, to show a second factor again
    post "/auth/challenge" => start_verification() -> OK Challenge;
    /// Show a second factor again
    post "/auth/verify" body(request: Verification) => verify(request) -> NO_CONTENT;

    @also get_setup, log_in, log_in_browser, log_out, return_from_oidc, return_from_saml, get_saml_metadata;
}

/// Whether the server still needs its first administrator
#[utoipa::path(get, path = "/setup", security(()), responses((status = OK, body = SetupStatus)))]
async fn get_setup(State(app): State<App>) -> Reply<Json<SetupStatus>> {
    Ok(Json(SetupStatus { required: app.control.needs_setup().await? }))
}

async fn sign_in(app: &App, visit: &Visit, request: SignIn) -> Reply<Admitted> {
    match app.control.sign_in(visit, request).await? {
        SignInOutcome::Admitted(admitted) => Ok(admitted),
        SignInOutcome::Challenged(challenge) => Err(Refusal::challenge(challenge)),
    }
}

/// Sign in
///
/// If a second factor is due, the reply is a 401 problem with a `challenge`. Answer it with another call.
#[utoipa::path(post, path = "/auth/login", security(()), request_body = SignIn, responses((status = OK, body = LoginTokens)))]
async fn log_in(
    State(app): State<App>,
    Stranger(visit): Stranger,
    Body(request): Body<SignIn>,
) -> Reply<Json<LoginTokens>> {
    Ok(Json(sign_in(&app, &visit, request).await?.tokens))
}

/// Sign a browser in
///
/// Like `/auth/login`, but it sets an HttpOnly cookie. This call, and every change made with the cookie, needs the header
/// `X-Berth-CSRF`.
#[utoipa::path(post, path = "/auth/cookie", security(()), request_body = SignIn, responses((status = OK, body = Me)))]
async fn log_in_browser(
    State(app): State<App>,
    Stranger(visit): Stranger,
    cookies: Cookies,
    Body(request): Body<SignIn>,
) -> Reply<impl IntoResponse> {
    cookies.check(&app, &visit).await?;
    let Admitted { actor, cookie, lifetime, tokens } =
        sign_in(&app, &visit, SignIn { device_token: cookies.get(DEVICE), ..request }).await?;
    let device = tokens.device_token.map(|token| cookies.set(DEVICE, &token.0, DEVICE_LIFETIME));
    let lines = [cookies.set(LOGIN, &cookie.0, lifetime)].into_iter().chain(device).map(|line| (SET_COOKIE, line));
    Ok((AppendHeaders(lines), Json(app.control.get_me(&actor).await?)))
}

/// End this login and close its sockets
#[utoipa::path(post, path = "/auth/logout", request_body = Reason, responses((status = NO_CONTENT)))]
async fn log_out(
    State(app): State<App>,
    Caller(actor): Caller,
    cookies: Cookies,
    Body(reason): Body<Reason>,
) -> Reply<impl IntoResponse> {
    app.control.log_out(&actor, reason).await?;
    Ok((
        StatusCode::NO_CONTENT,
        AppendHeaders(cookies.get(LOGIN).map(|_| (SET_COOKIE, cookies.set(LOGIN, "", Duration::ZERO)))),
    ))
}

/// Where an OpenID provider sends the browser back to
#[utoipa::path(get, path = "/auth/oidc/callback", security(()), params(SsoAnswer), responses((status = SEE_OTHER)))]
async fn return_from_oidc(
    State(app): State<App>,
    Stranger(visit): Stranger,
    Query(answer): Query<SsoAnswer>,
) -> Reply<Redirect> {
    Ok(Redirect::to(&app.control.return_from_provider(&visit, answer).await?.0))
}

/// Where a SAML provider has the browser post `SAMLResponse` and `RelayState`
#[utoipa::path(post, path = "/auth/saml/acs", security(()), responses((status = SEE_OTHER)))]
async fn return_from_saml(State(app): State<App>, Stranger(visit): Stranger, form: SamlForm) -> Reply<Redirect> {
    let Form(answer) = form.map_err(|rejection| Fault::invalid(rejection.body_text()))?;
    Ok(Redirect::to(&app.control.return_from_provider(&visit, answer).await?.0))
}

type SamlForm = Result<Form<SsoAnswer>, FormRejection>;

/// What a SAML provider needs to know of Berth
#[utoipa::path(get, path = "/auth/saml/metadata", security(()), responses((status = OK, body = String, content_type = "application/xml")))]
async fn get_saml_metadata(State(app): State<App>) -> Reply<impl IntoResponse> {
    Ok(([(CONTENT_TYPE, "application/xml")], app.control.saml_metadata()?))
}
