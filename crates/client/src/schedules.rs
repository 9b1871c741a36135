//! The calls about schedules and batches.

use berth_protocol::api::*;
use reqwest::Method;

use crate::transport::calls;
use crate::{Client, Result};

calls! {
    schedules(filter: &ScheduleQuery) -> Vec<Schedule> = ALL ["schedules"] query(filter);
    schedule(schedule: &str) -> Schedule = GET ["schedules", schedule];
    create_schedule(rules: &SaveSchedule) -> Schedule = POST ["schedules"] json(rules);
    preview_schedule(rules: &SaveSchedule) -> SchedulePreview = POST ["schedules", "preview"] json(rules);
    enable_schedule(schedule: &str) -> Schedule = POST ["schedules", schedule, "enable"];
    disable_schedule(schedule: &str) -> Schedule = POST ["schedules", schedule, "disable"];
    delete_schedule(schedule: &str) = DELETE ["schedules", schedule];
    /// Newest first.
    schedule_runs(schedule: &str) -> Vec<ScheduleRun> = ALL ["schedules", schedule, "runs"];
    /// Ends the earlier one.
    create_calendar_feed() -> CalendarFeed = POST ["calendar-feed"];
    delete_calendar_feed() = DELETE ["calendar-feed"];

    /// Newest first.
    batches() -> Vec<Batch> = ALL ["batches"];
    batch(id: &str, query: &CommandQuery) -> Batch = GET ["batches", id] query(query);
    create_batch(request: &CreateBatch) -> Batch = POST ["batches"] json(request);
    preview_batch(request: &CreateBatch) -> Page<BatchItem> = POST ["batches", "preview"] json(request);
    batch_items(id: &str, filter: &BatchItemQuery) -> Vec<BatchItem> = ALL ["batches", id, "items"] query(filter);
    /// Items that have begun go on to their end.
    cancel_batch(id: &str) -> Batch = POST ["batches", id, "cancel"];
}
