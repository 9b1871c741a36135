use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use berth_protocol::api::*;

use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Query, Stranger};
use crate::problem::Reply;

endpoints! {
    /// List schedules, newest first
    get "/schedules" query(filter: ScheduleQuery, page: PageQuery) => list_schedules(filter, &page) -> OK Page<Schedule>;
    /// Make a schedule
    post "/schedules" body(rules: SaveSchedule) => create_schedule as save_schedule(None, rules) -> CREATED Schedule;
    /// See when a schedule would run, and store nothing
    post "/schedules/preview" query(query: PreviewScheduleQuery) body(rules: SaveSchedule) => preview_schedule(query, rules) -> OK SchedulePreview;
    /// Get a schedule by id or name
    get "/schedules/{id}" path(id) => get_schedule(&id) -> OK Schedule;
    /// Replace a schedule
    put "/schedules/{id}" path(id) body(rules: SaveSchedule) => update_schedule as save_schedule(Some(&id), rules) -> OK Schedule;
    /// Delete a schedule. Runs that have begun go on to their end
    delete "/schedules/{id}" path(id) => delete_schedule(&id) -> NO_CONTENT;
    /// Let a schedule run again, from now on
    post "/schedules/{id}/enable" path(id) => enable_schedule as switch_schedule(&id, true) -> OK Schedule;
    /// Keep a schedule from running
    post "/schedules/{id}/disable" path(id) => disable_schedule as switch_schedule(&id, false) -> OK Schedule;
    /// List a schedule's last 200 runs, newest first
    get "/schedules/{id}/runs" path(id) query(page: PageQuery) => list_schedule_runs(&id, &page) -> OK Page<ScheduleRun>;
    /// Get an address that a calendar can subscribe to, in place of your earlier one
    post "/calendar-feed" => create_calendar_feed() -> CREATED CalendarFeed;
    /// End your calendar's address
    delete "/calendar-feed" => delete_calendar_feed() -> NO_CONTENT;

    @also get_calendar;
}

/// With a feed's key: the coming runs of a user's schedules, and of those for their groups
#[utoipa::path(get, path = "/calendar.ics", params(CalendarQuery), security(()),
    responses((status = OK, body = String, content_type = "text/calendar")))]
async fn get_calendar(
    State(app): State<App>,
    Stranger(visit): Stranger,
    Query(query): Query<CalendarQuery>,
) -> Reply<impl IntoResponse> {
    Ok(([(CONTENT_TYPE, "text/calendar; charset=utf-8")], app.control.calendar(&visit, Secret(query.key)).await?))
}
