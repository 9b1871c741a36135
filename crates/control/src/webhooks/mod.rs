//! Webhooks. Each gets the events that its owner may see at the time.

mod deliver;
mod formats;

use std::collections::BTreeMap;

use berth_outbound::webhook::extra_headers;
use berth_protocol::api::{
    CreateWebhook, EventFilter, Page, PageQuery, Secret, UpdateWebhook, Webhook, WebhookFormat, WebhookQuery,
};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
pub(crate) use deliver::parse_delay;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::access::{Object, Ownership, Permission, Sponsor, authorize, authorize_here};
use crate::events::checked_types;
use crate::jobs::{Kind, Subject};
use crate::settings::WEBHOOKS;
use crate::store::{Db, Json, Sql, from_row, sql};
use crate::text::{checked_name, line, tidy};
use crate::{Actor, Control, Result, new_id, random_bytes};

/// Of one member.
const MAX_WEBHOOKS: u64 = 50;
const MAX_URL_BYTES: usize = 2000;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Rules {
    name: String,
    /// The address's scheme, host and port.
    origin: String,
    events: Vec<String>,
    format: WebhookFormat,
    filter: EventFilter,
    header_names: Vec<String>,
}

/// What is stored encrypted.
#[derive(Default, Serialize, Deserialize)]
struct Keys {
    url: String,
    secret: Secret,
    headers: BTreeMap<String, Secret>,
    routing_key: Option<Secret>,
}

struct WebhookRecord {
    id: Id,
    sponsor: Sponsor,
    owner_name: String,
    rules: Rules,
    sealed: String,
    is_enabled: bool,
    after_event_id: u64,
    succeeded_at: Option<Time>,
    fault: Option<String>,
    pending: u64,
    created_at: Time,
}

from_row!(WebhookRecord: id, owner_name, sealed, is_enabled, after_event_id, succeeded_at, fault, pending, created_at;
    json sponsor, rules);

impl Object for WebhookRecord {
    const NOUN: &str = "webhook";

    fn id(&self) -> &Id {
        &self.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::owned(&self.sponsor.organization_id, &self.sponsor.user_id)
    }

    fn seen_with(&self) -> Option<Permission> {
        Some(Permission::WebhookManage)
    }
}

impl WebhookRecord {
    fn subject(&self) -> Subject<'_> {
        Subject::apart(&self.id, &self.sponsor.organization_id)
    }

    /// Its owner, with no fewer rights than it has. Others could read, or send elsewhere, what they may not see.
    fn is_open_to(&self, actor: &Actor) -> bool {
        actor.member().is_ok_and(|member| self.sponsor.is_within(member))
    }

    fn must_be_open_to(&self, actor: &Actor) -> Result<()> {
        let refusal = "Only its owner can do that, and with a token only if that has the scopes which the webhook has.";
        self.is_open_to(actor).then_some(()).ok_or_else(|| Code::Forbidden.because(refusal))
    }
}

impl Keys {
    fn headers(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.headers.iter().map(|(name, value)| (name.as_str(), value.0.as_str()))
    }
}

fn select() -> Sql {
    sql!(
        "SELECT * FROM (SELECT *, (SELECT COALESCE(email, name) FROM users WHERE users.id = owner_id) AS owner_name,
           (SELECT COUNT(*) FROM deliveries WHERE webhook_id = webhooks.id AND next_attempt_at IS NOT NULL) AS pending
         FROM webhooks) AS described WHERE 1 = 1"
    )
}

impl Db<'_> {
    async fn webhook(&mut self, id: &str) -> Result<Option<WebhookRecord>> {
        self.optional(select().and("id = ", Some(id.to_owned()))).await
    }

    async fn find_webhook(&mut self, id: &str) -> Result<WebhookRecord> {
        Ok(authorize(self.actor, Permission::WebhookCreate, self.webhook(id).await?)?.into_inner())
    }

    async fn must_send_webhooks(&mut self) -> Result<()> {
        let is_on = self.settings().await?.get(&WEBHOOKS);
        is_on.then_some(()).ok_or_else(|| Code::Unsupported.because("Webhooks are turned off on this server."))
    }

    fn emit_webhook(&mut self, kind: &'static str, record: &WebhookRecord) {
        let WebhookRecord { rules: Rules { name, origin, events, .. }, is_enabled, fault, .. } = record;
        let data =
            json!({ "name": name, "origin": origin, "events": events, "is_enabled": is_enabled, "fault": fault });
        self.emit(kind, record.ownership(), &record.id, &data);
    }
}

impl Control {
    fn keys_of(&self, record: &WebhookRecord) -> Result<Keys> {
        serde_json::from_str(&self.vault.open(&record.id, &record.sealed, "The webhook's address")?)
            .map_err(Fault::internal)
    }

    fn describe_webhook(&self, actor: &Actor, record: WebhookRecord) -> Webhook {
        let is_plain =
            record.is_open_to(actor) && matches!(record.rules.format, WebhookFormat::Json | WebhookFormat::Pagerduty);
        let url = self.keys_of(&record).ok().filter(|_| is_plain).map(|keys| keys.url);
        let WebhookRecord {
            id, sponsor, owner_name, rules, is_enabled, succeeded_at, fault, pending, created_at, ..
        } = record;
        let Rules { name, origin, events, format, filter, header_names } = rules;
        let (owner_id, url) = (sponsor.user_id, url.unwrap_or(format!("{origin}/…")));
        Webhook {
            id,
            owner_id,
            owner_name,
            name,
            url,
            events,
            format,
            filter,
            header_names,
            is_enabled,
            succeeded_at,
            fault,
            pending,
            created_at,
            secret: None,
        }
    }

    /// Checks a change, and writes it into the record.
    async fn change_webhook(
        &self,
        db: &mut Db<'_>,
        record: &mut WebhookRecord,
        keys: &mut Keys,
        change: UpdateWebhook,
    ) -> Result<()> {
        let rules = &mut record.rules;
        if let Some(url) = change.url {
            Fault::check_range("url's bytes", url.len(), 1, MAX_URL_BYTES)?;
            let url = self.outbound.check(&url)?;
            if !url.username().is_empty() || url.password().is_some() {
                return Err(Fault::invalid("`url` must hold no user or password. Give an Authorization header."));
            }
            if rules.name.is_empty() {
                rules.name = tidy(url.host_str().unwrap_or_default());
            }
            (rules.origin, keys.url) = (url.origin().ascii_serialization(), url.into());
        }
        if let Some(name) = change.name {
            rules.name = checked_name(&name)?;
        }
        if let Some(events) = change.events {
            rules.events = checked_types("events", events)?;
        }
        if let Some(filter) = change.filter {
            rules.filter = db.resolve_filter(filter).await?;
        }
        if let Some(headers) = change.headers {
            keys.headers = headers;
            rules.header_names = extra_headers(keys.headers()).map(|_| keys.headers.keys().cloned().collect())?;
        }
        if let Some(key) = change.routing_key {
            keys.routing_key = Some(Secret(line("routing_key", &key.0, 1, 200)?));
        }
        rules.format = change.format.unwrap_or(rules.format);
        if rules.format == WebhookFormat::Pagerduty && keys.routing_key.is_none() {
            return Err(Fault::invalid("PagerDuty needs `routing_key`: the integration key of a service."));
        }
        record.sealed = self.vault.seal(&record.id, &json!(keys).to_string())?;
        Ok(())
    }

    async fn commit_webhook(&self, mut db: Db<'_>, kind: &'static str, record: WebhookRecord) -> Result<Webhook> {
        let WebhookRecord { id, sponsor, rules, sealed, is_enabled, after_event_id, created_at, .. } = &record;
        db.run(sql!(
            "INSERT INTO webhooks (id, organization_id, owner_id, sponsor, rules, sealed, is_enabled, after_event_id, created_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
             ON CONFLICT (id) DO UPDATE SET sponsor = $4, rules = $5, sealed = $6, is_enabled = $7, after_event_id = $8",
            id, sponsor.organization_id, sponsor.user_id, Json(sponsor.clone()), Json(rules.clone()), sealed, is_enabled,
            after_event_id, created_at,
        ))
        .await?;
        db.emit_webhook(kind, &record);
        if record.pending > 0 {
            db.enqueue_by(Kind::DeliverEvents, record.subject(), Time::now()).await?;
        }
        let actor = db.actor;
        db.commit().await.map(|()| self.describe_webhook(actor, record))
    }

    pub async fn list_webhooks(&self, actor: &Actor, query: WebhookQuery, page: &PageQuery) -> Result<Page<Webhook>> {
        let is_of_all = query.all == Some(true);
        let member =
            authorize_here(actor, if is_of_all { Permission::WebhookManage } else { Permission::WebhookCreate })?;
        let select = select().and("organization_id = ", Some(&member.organization_id));
        let select = select.and("owner_id = ", (!is_of_all).then_some(&member.user_id));
        Ok(self.store.read(actor).page(select, page).await?.map(|record| self.describe_webhook(actor, record)))
    }

    pub async fn get_webhook(&self, actor: &Actor, id: &str) -> Result<Webhook> {
        Ok(self.describe_webhook(actor, self.store.read(actor).find_webhook(id).await?))
    }

    pub async fn create_webhook(&self, actor: &Actor, request: CreateWebhook) -> Result<Webhook> {
        let (member, mut db) =
            (authorize_here(actor, Permission::WebhookCreate)?, self.store.write_access(actor).await?);
        db.must_send_webhooks().await?;
        let count = sql!(
            "SELECT COUNT(*) AS value FROM webhooks WHERE organization_id = $1 AND owner_id = $2",
            member.organization_id,
            member.user_id
        );
        if db.one::<u64>(count).await? >= MAX_WEBHOOKS {
            return Err(Code::LimitReached.because(format!("A member has at most {MAX_WEBHOOKS} webhooks.")));
        }
        let mut record = WebhookRecord {
            id: new_id(IdKind::Webhook),
            sponsor: Sponsor::of(member),
            owner_name: actor.name(),
            rules: Rules::default(),
            sealed: String::new(),
            is_enabled: true,
            after_event_id: db.newest_event_id().await?,
            succeeded_at: None,
            fault: None,
            pending: 0,
            created_at: Time::now(),
        };
        let CreateWebhook { url, events, name, format, filter, headers, routing_key } = request;
        let change = UpdateWebhook {
            url: Some(url),
            events: Some(events),
            name,
            format,
            filter,
            headers,
            routing_key,
            is_enabled: None,
        };
        let mut keys = Keys { secret: new_secret(), ..Keys::default() };
        self.change_webhook(&mut db, &mut record, &mut keys, change).await?;
        Ok(Webhook { secret: Some(keys.secret), ..self.commit_webhook(db, "webhook.created", record).await? })
    }

    /// A change by its owner also moves it to the credential at hand, which mends one whose token has ended.
    pub async fn update_webhook(&self, actor: &Actor, id: &str, change: UpdateWebhook) -> Result<Webhook> {
        let mut db = self.store.write_access(actor).await?;
        let mut record = db.find_webhook(id).await?;
        if change.is_enabled == Some(true) && !record.is_enabled {
            record.after_event_id = db.newest_event_id().await?;
        }
        record.is_enabled = change.is_enabled.unwrap_or(record.is_enabled);
        if json!(change) != json!(UpdateWebhook { is_enabled: Some(false), ..<_>::default() }) {
            record.must_be_open_to(actor)?;
            let mut keys = self.keys_of(&record)?;
            record.sponsor = Sponsor::of(actor.member()?);
            self.change_webhook(&mut db, &mut record, &mut keys, change).await?;
        }
        self.commit_webhook(db, "webhook.updated", record).await
    }

    pub async fn rotate_webhook_secret(&self, actor: &Actor, id: &str) -> Result<Webhook> {
        let mut db = self.store.write_access(actor).await?;
        let mut record = db.find_webhook(id).await?;
        record.must_be_open_to(actor)?;
        let mut keys = Keys { secret: new_secret(), ..self.keys_of(&record)? };
        self.change_webhook(&mut db, &mut record, &mut keys, <_>::default()).await?;
        Ok(Webhook { secret: Some(keys.secret), ..self.commit_webhook(db, "webhook.updated", record).await? })
    }

    pub async fn delete_webhook(&self, actor: &Actor, id: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_webhook(id).await?;
        db.run(sql!("DELETE FROM webhooks WHERE id = $1", record.id)).await?;
        db.emit_webhook("webhook.deleted", &record);
        db.commit().await
    }
}

fn new_secret() -> Secret {
    Secret(format!("whsec_{}", hex::encode(random_bytes::<24>())))
}
