//! Live events, over a WebSocket or as server-sent events.

use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::sse::{self, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use berth_control::{Feed, Purpose};
use berth_protocol::api::{Event, EventQuery, HintQuery};
use futures_util::{StreamExt, stream};

use super::{HEARTBEAT, Upgrade};
use crate::App;
use crate::extract::{Caller, Query};
use crate::problem::Reply;

/// Follow events as they happen
///
/// A WebSocket with one event in each text message or, without an upgrade, server-sent events. The reply's
/// `Last-Event-Id` is where it starts.
#[utoipa::path(get, path = "/events/stream", params(EventQuery),
    responses((status = SWITCHING_PROTOCOLS), (status = OK, body = Event, content_type = "text/event-stream")))]
pub async fn stream_events(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(query): Query<EventQuery>,
    headers: HeaderMap,
    upgrade: Reply<Upgrade>,
) -> Reply<Response> {
    let resumed = headers.get("last-event-id").and_then(|id| id.to_str().ok()?.parse().ok());
    let subscription = app.control.subscribe(&actor, EventQuery { after: resumed.or(query.after), ..query }).await?;
    let start = subscription.position().to_string();
    let events = stream::unfold(subscription, async |mut subscription| Some((subscription.next().await, subscription)));
    if let Ok(upgrade) = upgrade {
        let socket = upgrade.feed(app.control, actor, Feed { messages: events.boxed(), purpose: Purpose::default() });
        return Ok(([("last-event-id", start)], socket).into_response());
    }
    // A client that comes back is told why it ended.
    let events = events.scan((), |(), event| {
        std::future::ready(event.ok().map(|event| sse::Event::default().id(event.id().to_string()).json_data(&event)))
    });
    // With no data, it only tells a browser where to resume.
    let events = stream::iter([Ok(sse::Event::default().id(&start))]).chain(events);
    let events = events.take_until(async move { app.control.access_ended(&actor, &Purpose::default()).await });
    // The header keeps nginx from holding events back.
    Ok((
        [("x-accel-buffering", "no".into()), ("last-event-id", start)],
        Sse::new(events).keep_alive(KeepAlive::new().interval(HEARTBEAT)),
    )
        .into_response())
}

/// Hear of slight changes
///
/// A WebSocket with a `Hint` in each text message: of a machine's usage, viewers or progress, an image's progress, or a
/// template's pool.
#[utoipa::path(get, path = "/events/hints", params(HintQuery), responses((status = SWITCHING_PROTOCOLS)))]
pub async fn stream_hints(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(query): Query<HintQuery>,
    upgrade: Upgrade,
) -> Reply<Response> {
    let hints = app.control.follow_hints(&actor, query).await?;
    Ok(upgrade.feed(app.control, actor, hints))
}
