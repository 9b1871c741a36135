use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::SET_COOKIE;
use axum::response::{AppendHeaders, IntoResponse};
use berth_protocol::api::{
    EmailAndPassword, LoginTokens, Page, PageQuery, RefreshRequest, SetupRequest, SetupStatus, User,
};

use crate::App;
use crate::extract::{Body, Caller, LoginCookie, Query};
use crate::problem::Reply;

/// Whether the server still needs its first administrator
#[utoipa::path(get, path = "/setup", security(()), responses((status = OK, body = SetupStatus)))]
pub async fn get_setup(State(app): State<App>) -> Reply<Json<SetupStatus>> {
    Ok(Json(SetupStatus { required: app.control.needs_setup().await? }))
}

/// Create the first administrator
#[utoipa::path(post, path = "/setup", security(()), request_body = SetupRequest, responses((status = CREATED, body = User)))]
pub async fn set_up(State(app): State<App>, Body(request): Body<SetupRequest>) -> Reply<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.control.set_up(request).await?)))
}

/// Sign in
#[utoipa::path(post, path = "/auth/login", security(()), request_body = EmailAndPassword,
    responses((status = OK, body = LoginTokens)))]
pub async fn log_in(State(app): State<App>, Body(request): Body<EmailAndPassword>) -> Reply<Json<LoginTokens>> {
    Ok(Json(app.control.log_in(&request).await?))
}

/// Sign a browser in
///
/// Sets an HttpOnly cookie. This call, and every change made with the cookie, needs the header `X-Berth-CSRF`.
#[utoipa::path(post, path = "/auth/cookie", security(()), request_body = EmailAndPassword,
    responses((status = OK, body = User)))]
pub async fn log_in_browser(
    State(app): State<App>,
    cookie: LoginCookie,
    Body(request): Body<EmailAndPassword>,
) -> Reply<impl IntoResponse> {
    let (user, secret, lifetime) = app.control.log_in_browser(&request).await?;
    Ok(([(SET_COOKIE, cookie.set(&secret.0, lifetime))], Json(user)))
}

/// Trade a refresh token for a new pair
#[utoipa::path(post, path = "/auth/refresh", security(()), request_body = RefreshRequest,
    responses((status = OK, body = LoginTokens)))]
pub async fn refresh(State(app): State<App>, Body(request): Body<RefreshRequest>) -> Reply<Json<LoginTokens>> {
    Ok(Json(app.control.refresh(&request.refresh_token).await?))
}

/// End this login and close its sockets
#[utoipa::path(post, path = "/auth/logout", responses((status = NO_CONTENT)))]
pub async fn log_out(
    State(app): State<App>,
    Caller(actor): Caller,
    cookie: Reply<LoginCookie>,
) -> Reply<impl IntoResponse> {
    app.control.log_out(&actor).await?;
    Ok((StatusCode::NO_CONTENT, AppendHeaders(cookie.ok().map(|cookie| (SET_COOKIE, cookie.set("", Duration::ZERO))))))
}

/// The signed-in user
#[utoipa::path(get, path = "/me", responses((status = OK, body = User)))]
pub async fn get_me(State(app): State<App>, Caller(actor): Caller) -> Reply<Json<User>> {
    Ok(Json(app.control.current_user(&actor).await?))
}

/// List users, newest first
#[utoipa::path(get, path = "/users", params(PageQuery), responses((status = OK, body = Page<User>)))]
pub async fn list_users(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(page): Query<PageQuery>,
) -> Reply<Json<Page<User>>> {
    Ok(Json(app.control.list_users(&actor, &page).await?))
}

/// Add an ordinary member
#[utoipa::path(post, path = "/users", request_body = EmailAndPassword, responses((status = CREATED, body = User)))]
pub async fn create_user(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(request): Body<EmailAndPassword>,
) -> Reply<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.control.create_user(&actor, request).await?)))
}
