//! Deliveries. Each webhook has a job of its own, so a dead receiver holds up no other.

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use berth_outbound::webhook::{Message, extra_headers};
use berth_protocol::api::{Delivery, DeliveryState, Event, Outcome, Page, PageQuery};
use berth_protocol::{Fault, Id, IdKind, Time, parse_seconds};
use berth_telemetry::Timing;
use futures_util::future::try_join_all;
use serde_json::{Value, json};

use super::{WebhookRecord, formats, select};
use crate::access::Object;
use crate::events::{EventRecord, is_among, is_of};
use crate::jobs::Kind;
use crate::settings::{KEEP_DELIVERY_SECONDS, RETRY_DELAYS, WEBHOOKS};
use crate::store::{Db, Json, from_row, sql};
use crate::throttle::{DAY, MINUTE};
use crate::{Actor, Control, Result, new_id, to_the_end};

const FIRST_RETRY: Duration = Duration::from_secs(5);
const RETRIES_AT_ONCE: u64 = 16;
/// For one webhook. Past it, the oldest fail.
const MAX_PENDING: u64 = 10_000;
const BY_HAND_PER_MINUTE: u64 = 60;
const NOTIFICATION: &str = "notification.created";

static TIMING: LazyLock<Timing> =
    LazyLock::new(|| Timing::new("webhook_duration_seconds", "Attempts to deliver an event"));

from_row!(Delivery: id, event_id, event_type, state, attempts, next_attempt_at, status, duration_ms, reply, fault, created_at;
    json event);

pub(crate) fn parse_delay(text: &str) -> Result<Duration> {
    let delay = parse_seconds(text).ok().map(Duration::from_secs).filter(|delay| !delay.is_zero() && *delay <= DAY * 7);
    delay.ok_or_else(|| Fault::invalid(format!("{text:?} must be a pause from 1s to 7d.")))
}

impl WebhookRecord {
    fn wants(&self, record: &EventRecord) -> bool {
        let Event { id, kind, data, .. } = &record.event;
        let is_chosen = match kind.as_str() {
            // They would repeat the events that they tell of, so `*` leaves them out.
            NOTIFICATION => {
                data["to_webhooks"] == true
                    && self.rules.events.iter().any(|wanted| wanted.starts_with("notification."))
            }
            kind => !kind.starts_with("notification.") && is_among(&self.rules.events, kind),
        };
        // Its own troubles would feed it for ever.
        is_chosen && *id > self.after_event_id && record.event.object_id != self.id && is_of(&self.rules.filter, record)
    }
}

impl Db<'_> {
    /// With no time, only the caller sends it.
    async fn add_delivery(&mut self, webhook_id: &Id, event: &Event, due: Option<Time>) -> Result<Delivery> {
        self.one(sql!(
            "INSERT INTO deliveries (id, webhook_id, event_id, event_type, event, state, next_attempt_at, created_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING *",
            new_id(IdKind::Delivery),
            webhook_id,
            event.id,
            event.kind,
            Json(json!(event)),
            if due.is_some() { DeliveryState::Pending } else { DeliveryState::Failed },
            due,
            Time::now(),
        ))
        .await
    }

    /// Only a turn for the worse or the better is an event.
    async fn note_outcome(&mut self, id: &Id, fault: Option<&String>) -> Result<()> {
        let Some(mut record) = self.webhook(id.as_str()).await? else { return Ok(()) };
        let was_failing = std::mem::replace(&mut record.fault, fault.cloned()).is_some();
        let succeeded_at = fault.map_or(Some(Time::now()), |_| record.succeeded_at);
        self.run(sql!("UPDATE webhooks SET fault = $2, succeeded_at = $3 WHERE id = $1", id, fault, succeeded_at))
            .await?;
        if was_failing != fault.is_some() {
            self.emit_webhook(if was_failing { "webhook.recovered" } else { "webhook.failing" }, &record);
        }
        Ok(())
    }

    pub async fn purge_deliveries(&mut self) -> Result<()> {
        let limit = Time::now() - Duration::from_secs(self.settings().await?.get(&KEEP_DELIVERY_SECONDS));
        self.run(sql!("DELETE FROM deliveries WHERE created_at < $1 AND next_attempt_at IS NULL", limit))
            .await
            .map(drop)
    }
}

impl Control {
    pub(crate) async fn queue_deliveries(&self, db: &mut Db<'_>, records: &[EventRecord]) -> Result<()> {
        let (mut enabled, now) = (select().then(" AND is_enabled = 1"), Time::now());
        let organizations = BTreeSet::from_iter(records.iter().map(|record| &record.ownership.organization_id));
        if !organizations.contains(&self.platform_id) {
            enabled = enabled.then(" AND organization_id").among(organizations);
        }
        let webhooks: Vec<WebhookRecord> = db.all(enabled).await?;
        if webhooks.is_empty() || !db.settings().await?.get(&WEBHOOKS) {
            return Ok(());
        }
        let mut owners = HashMap::new();
        for webhook in webhooks.iter().filter(|webhook| records.iter().any(|record| webhook.wants(record))) {
            let key = json!(webhook.sponsor).to_string();
            if !owners.contains_key(&key) {
                owners.insert(key.clone(), Box::pin(self.act_for(&webhook.sponsor, "a webhook")).await);
            }
            let member = match owners[&key].as_ref().map_err(Fault::clone).and_then(Actor::member) {
                Err(fault) if fault.code.is_transient() => return Err(fault),
                Err(fault) => {
                    db.note_outcome(&webhook.id, Some(&fault.message)).await?;
                    continue;
                }
                Ok(member) => member,
            };
            let events = records.iter().filter(|record| webhook.wants(record));
            let events = Vec::from_iter(events.filter_map(|record| self.shown_to(member, record)));
            for event in &events {
                db.add_delivery(&webhook.id, event, Some(now)).await?;
            }
            if let excess @ 1.. = (webhook.pending + events.len() as u64).saturating_sub(MAX_PENDING) {
                db.run(sql!(
                    "UPDATE deliveries SET state = $3, next_attempt_at = NULL, fault = 'Too many newer events were waiting.'
                     WHERE id IN (SELECT id FROM deliveries WHERE webhook_id = $1 AND next_attempt_at IS NOT NULL ORDER BY event_id LIMIT $2)",
                    webhook.id, excess, DeliveryState::Failed,
                ))
                .await?;
            }
            if !events.is_empty() {
                db.enqueue_by(Kind::DeliverEvents, webhook.subject(), now).await?;
            }
        }
        Ok(())
    }

    /// First attempts go one by one, in order. Retries go beside them.
    pub(crate) async fn deliver_events(&self, id: &Id) -> Result<()> {
        loop {
            let mut db = self.store.read(&Actor::BERTH);
            let Some(webhook) = db.webhook(id.as_str()).await?.filter(|webhook| webhook.is_enabled) else {
                return Ok(());
            };
            let due = |attempts, most: u64| {
                let select =
                    sql!("SELECT * FROM deliveries WHERE webhook_id = $1 AND next_attempt_at <= $2", id, Time::now());
                select.then(attempts).then(" ORDER BY event_id LIMIT ").bind(&most)
            };
            let (mut deliveries, mut not_before) = (Vec::<Delivery>::new(), Time::now() + MINUTE);
            if db.settings().await?.get(&WEBHOOKS) {
                deliveries.extend(db.all(due(" AND attempts = 0", 1)).await?);
                deliveries.extend(db.all(due(" AND attempts > 0", RETRIES_AT_ONCE)).await?);
                not_before = Time(0);
            }
            if deliveries.is_empty() {
                let next = sql!(
                    "SELECT MIN(next_attempt_at) AS value FROM deliveries WHERE webhook_id = $1 AND next_attempt_at IS NOT NULL",
                    id
                );
                return self.run_again_at(Kind::DeliverEvents, webhook.subject(), next, not_before).await;
            }
            try_join_all(deliveries.into_iter().map(|delivery| self.attempt(&webhook, delivery))).await?;
        }
    }

    /// Its outcome is stored afterwards, so a crash in between sends it again.
    async fn attempt(&self, webhook: &WebhookRecord, mut delivery: Delivery) -> Result<Delivery> {
        let started = Instant::now();
        let sent = async {
            let keys = self.keys_of(webhook)?;
            let event = serde_json::from_value(delivery.event.clone()).map_err(Fault::internal)?;
            let message = Message {
                url: &keys.url,
                secret: &keys.secret.0,
                headers: extra_headers(keys.headers())?,
                delivery_id: delivery.id.as_str(),
                event_type: &delivery.event_type,
                body: formats::write(webhook.rules.format, &event, &self.public_url, keys.routing_key.as_ref())
                    .to_string(),
            };
            self.outbound.deliver(message).await
        };
        (delivery.status, delivery.reply, delivery.fault) = match sent.await {
            Ok((status, reply)) => {
                let remark = if (300..400).contains(&status) { " Redirects are not followed." } else { "" };
                let fault = (!(200..300).contains(&status)).then(|| format!("It answered {status}.{remark}"));
                (Some(status.into()), Some(reply), fault)
            }
            Err(fault) => (None, None, Some(fault.message)),
        };
        let time = started.elapsed();
        TIMING.record(vec![("result", if delivery.fault.is_none() { "ok" } else { "failed" }.into())], time);
        let mut db = self.store.write(&Actor::BERTH).await?;
        let delays = db.settings().await?.get(&RETRY_DELAYS);
        let mut delays = [FIRST_RETRY].into_iter().chain(delays.iter().flat_map(|delay| parse_delay(delay)));
        let retries = delivery.fault.is_some() && delivery.next_attempt_at.is_some();
        delivery.next_attempt_at =
            delays.nth(delivery.attempts as usize).filter(|_| retries).map(|delay| Time::now() + delay);
        delivery.state = match (&delivery.fault, delivery.next_attempt_at) {
            (None, _) => DeliveryState::Succeeded,
            (_, Some(_)) => DeliveryState::Pending,
            (_, None) => DeliveryState::Failed,
        };
        (delivery.attempts, delivery.duration_ms) = (delivery.attempts + 1, Some(time.as_millis() as u64));
        // The webhook's row comes first, as it does when it is deleted.
        db.run(sql!("UPDATE webhooks SET fault = fault WHERE id = $1", webhook.id)).await?;
        db.note_outcome(&webhook.id, delivery.fault.as_ref()).await?;
        db.run(sql!(
            "UPDATE deliveries SET state = $2, attempts = $3, next_attempt_at = $4, status = $5, duration_ms = $6, reply = $7, fault = $8 WHERE id = $1",
            delivery.id, delivery.state, delivery.attempts, delivery.next_attempt_at, delivery.status, delivery.duration_ms,
            delivery.reply, delivery.fault,
        ))
        .await?;
        db.commit().await.map(|()| delivery)
    }

    pub async fn list_deliveries(&self, actor: &Actor, id: &str, page: &PageQuery) -> Result<Page<Delivery>> {
        let mut db = self.store.read(actor);
        let record = db.find_webhook(id).await?;
        let deliveries: Page<Delivery> =
            db.page(sql!("SELECT * FROM deliveries WHERE webhook_id = $1", record.id), page).await?;
        let is_open = record.is_open_to(actor);
        Ok(deliveries.map(|it| if is_open { it } else { Delivery { event: Value::Null, reply: None, ..it } }))
    }

    /// One attempt, as a delivery of its own.
    async fn send_by_hand(&self, actor: &Actor, record: WebhookRecord, event: Event) -> Result<Delivery> {
        record.must_be_open_to(actor)?;
        let paced = self.buckets.take(&format!("deliveries of {}", record.sponsor.user_id), BY_HAND_PER_MINUTE);
        paced.map_err(|wait| Fault::too_many("deliveries by hand", wait))?;
        let (mut db, control) = (self.store.write(actor).await?, self.clone());
        db.must_send_webhooks().await?;
        let delivery = db.add_delivery(&record.id, &event, None).await?;
        db.commit().await?;
        to_the_end(async move { control.attempt(&record, delivery).await }).await
    }

    pub async fn test_webhook(&self, actor: &Actor, id: &str) -> Result<Delivery> {
        let record = self.store.read(actor).find_webhook(id).await?;
        let event = Event {
            id: 0,
            kind: "webhook.test".into(),
            time: Time::now(),
            organization_id: record.ownership().organization_id,
            actor_id: actor.user_id().cloned(),
            actor_name: Some(actor.name()),
            credential_id: None,
            object_id: record.id.clone(),
            machine_id: None,
            address: None,
            client: None,
            result: Outcome::Ok,
            data: json!({ "name": record.rules.name }),
            changes: None,
            hash: String::new(),
        };
        self.send_by_hand(actor, record, event).await
    }

    pub async fn redeliver(&self, actor: &Actor, id: &str, delivery_id: &str) -> Result<Delivery> {
        let mut db = self.store.read(actor);
        let record = db.find_webhook(id).await?;
        let select = sql!(
            "SELECT event AS value FROM deliveries WHERE webhook_id = $1 AND id = $2",
            record.id,
            delivery_id.to_owned()
        );
        let Json(event) = db.optional(select).await?.ok_or_else(|| Fault::not_found("delivery"))?;
        self.send_by_hand(actor, record, event).await
    }
}
