//! Trying, making and undoing changes. Their history is the event log.

use std::collections::BTreeMap;
use std::time::Duration;

use berth_protocol::api::{
    Page, PageQuery, Setting, SettingChange, SettingChanges, SettingsPreset, SettingsRevision, SettingsTest,
};
use berth_protocol::{Code, Fault, Time};
use serde_json::Value;

use super::*;
use crate::access::{Ownership, Permission, authorize_here};
use crate::jobs::Kind;
use crate::store::Json;
use crate::{Actor, Control};

const CHANGED: &str = "settings.changed";
const MAX_KEYS: usize = 500;

from_row!(SettingsRevision: id, time, actor_name; json changes);

impl Settings {
    /// A null is the default.
    fn difference(&self, key: &str, value: &Value) -> Result<SettingChange> {
        let Setting { value: from, default, is_locked, .. } = entry(key)?.describe(self);
        let to = if value.is_null() { default } else { entry(key)?.check(value)? };
        if is_locked && to != from {
            return Err(Code::InUse.because(format!("`{key}` is fixed by the server's flags or its config file.")));
        }
        Ok(SettingChange { from, to })
    }
}

impl Control {
    pub async fn list_settings(&self, actor: &Actor) -> Result<Page<Setting>> {
        authorize_here(actor, Permission::SettingRead)?;
        Ok(self.store.read(actor).settings().await?.page())
    }

    pub async fn list_settings_presets(&self, actor: &Actor) -> Result<Page<SettingsPreset>> {
        let preset = |(name, title, seconds): (&str, &str, u64)| SettingsPreset {
            name: name.into(),
            title: title.into(),
            values: SettingChanges([(KEEP_EVENT_SECONDS.key.into(), seconds.into())].into()),
        };
        authorize_here(actor, Permission::SettingRead).map(|_| Page::whole(AUDIT_PRESETS.map(preset).into()))
    }

    pub async fn test_settings(&self, actor: &Actor, changes: Values) -> Result<SettingsTest> {
        authorize_here(actor, Permission::SettingUpdate)?;
        Fault::check_range("settings", changes.len(), 0, MAX_KEYS)?;
        let (mut db, mut test) = (self.store.read(actor), SettingsTest::default());
        let mut settings = db.settings().await?;
        for (key, value) in changes {
            match settings.difference(&key, &value) {
                Ok(change) if change.from == change.to => {}
                Ok(change) => {
                    settings.stored.insert(key.clone(), change.to.clone());
                    test.changes.insert(key, change);
                }
                Err(fault) => _ = test.faults.insert(key, fault.message),
            }
        }
        for key in test.changes.keys() {
            test.warnings.extend(self.warning(&mut db, key, &settings).await?);
        }
        Ok(test)
    }

    /// What follows if this key has its value in these settings.
    async fn warning(&self, db: &mut Db<'_>, key: &str, settings: &Settings) -> Result<Option<String>> {
        let cuts = [
            (KEEP_EVENT_SECONDS, "events WHERE time", "events of the audit log"),
            (KEEP_DELIVERY_SECONDS, "deliveries WHERE next_attempt_at IS NULL AND created_at", "deliveries"),
            (KEEP_NOTIFICATION_SECONDS, "notifications WHERE created_at", "notifications"),
        ];
        if let Some((keep, rows, what)) = cuts.iter().find(|(keep, ..)| keep.key == key && settings.get(keep) > 0) {
            let count = sql!("SELECT COUNT(*) AS value FROM ", Time::now() - Duration::from_secs(settings.get(keep)));
            let count: u64 = db.one(count.then(rows).then(" < $1")).await?;
            return Ok(
                (count > 0).then(|| format!("{count} {what} are older than that, and will be deleted for good."))
            );
        }
        let allowed = |name| crate::images::is_allowed(settings, name);
        let warning = if key == REQUIRE_PROFILE.key && settings.get(&REQUIRE_PROFILE) {
            (!db.exists(sql!("SELECT 1 FROM profiles")).await?)
                .then_some("There is no profile, so no sandbox can be made.")
        } else if key == ALLOWED_IMAGES.key && !allowed(self.default_image(self.own_runtime.offer())) {
            Some("The default image is not on the list, so each request must name one.")
        } else if key == EMAIL_LOGIN.key && settings.get(&EMAIL_LOGIN) && self.mailer.is_none() {
            Some("This server sends no email until it has --smtp-url.")
        } else {
            None
        };
        Ok(warning.map(Into::into))
    }

    /// Changes all of these or none. A null restores the default.
    pub async fn update_settings(&self, actor: &Actor, changes: Values) -> Result<Page<Setting>> {
        authorize_here(actor, Permission::SettingUpdate)?;
        let mut db = self.store.write_access(actor).await?;
        let (earlier, mut before, mut after) = (db.settings().await?, Values::new(), Values::new());
        for (key, value) in changes {
            let SettingChange { from, to } = earlier.difference(&key, &value)?;
            db.run(sql!("DELETE FROM settings WHERE organization_id = $1 AND key = $2", self.organization_id, key))
                .await?;
            if !value.is_null() {
                db.run(sql!("INSERT INTO settings VALUES ($1, $2, $3)", self.organization_id, key, Json(to.clone())))
                    .await?;
            }
            if from != to {
                before.insert(key.clone(), from);
                after.insert(key, to);
            }
        }
        // The others apply to what is made afterwards.
        for (key, job) in [(PRIVATE_RANGES.key, Kind::ConvergeMachine), (STOP_AFTER_SECONDS.key, Kind::IdleMachine)] {
            if after.contains_key(key) {
                db.enqueue_for_live_machines(job).await?;
            }
        }
        if !after.is_empty() {
            db.emit(CHANGED, Ownership::shared(&self.platform_id), &self.platform_id, &after);
            db.was(&before);
        }
        let settings = db.settings().await?;
        db.commit().await?;
        self.rates.follow(&settings);
        Ok(settings.page())
    }

    pub async fn list_settings_history(&self, actor: &Actor, page: &PageQuery) -> Result<Page<SettingsRevision>> {
        authorize_here(actor, Permission::SettingRead)?;
        let (before, size) = (page.position(|cursor| cursor.parse().ok())?.unwrap_or(u64::MAX), page.size()? as usize);
        let select = sql!(
            "SELECT * FROM events WHERE kind = $1 AND id < $2 ORDER BY id DESC LIMIT $3",
            CHANGED.to_owned(),
            before,
            size as u64 + 1
        );
        let mut items: Vec<SettingsRevision> = self.store.read(actor).all(select).await?;
        let next_cursor = (items.len() > size).then(|| items[size - 1].id.to_string());
        items.truncate(size);
        Ok(Page { items, next_cursor })
    }

    /// Gives each setting of a revision the value that it had before. That is a revision too.
    pub async fn roll_back_settings(&self, actor: &Actor, id: &str) -> Result<Page<Setting>> {
        authorize_here(actor, Permission::SettingUpdate)?;
        let select =
            sql!("SELECT * FROM events WHERE kind = $1 AND id = $2", CHANGED.to_owned(), id.parse().unwrap_or(0_u64));
        let revision: Option<SettingsRevision> = self.store.read(actor).optional(select).await?;
        let changes = revision.ok_or_else(|| Fault::not_found("revision"))?.changes;
        self.update_settings(actor, BTreeMap::from_iter(changes.into_iter().map(|(key, change)| (key, change.from))))
            .await
    }
}
