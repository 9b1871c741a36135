//! What a user likes, the same on every device and in every organization.

use berth_protocol::api::{Preferences, PreferencesPatch};
use berth_protocol::{Fault, Id};
use serde_json::{Value, json};

use crate::access::{Ownership, Permission, authorize_here};
use crate::schedules::zone;
use crate::settings::{CPU_RANGE, MEMORY_RANGE, Rule};
use crate::store::{Db, Json, sql};
use crate::text::{checked_name, checked_note, is_key};
use crate::{Actor, Control, Result};

const MAX_RECENT: usize = 20;
const MAX_FAVOURITES: usize = 200;
const MAX_SAVED_SEARCHES: usize = 50;

/// As in RFC 7396.
fn merge(target: &mut Value, patch: Value) {
    let (Value::Object(fields), Value::Object(changes)) = (&mut *target, &patch) else { return *target = patch };
    for (name, change) in changes {
        if change.is_null() && fields.remove(name).is_some() {
            continue;
        }
        merge(fields.entry(name).or_insert(Value::Null), change.clone());
    }
}

fn checked(mut preferences: Preferences) -> Result<Preferences> {
    preferences.recent_machines.truncate(MAX_RECENT);
    preferences.recent_searches.truncate(MAX_RECENT);
    let Preferences {
        locale, timezone, terminal, favourites, recent_machines, saved_searches, recent_searches, ..
    } = &preferences;
    let is_language_tag = |tag: &String| {
        tag.len() <= 35
            && tag
                .split('-')
                .all(|part| (2..=8).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_alphanumeric()))
    };
    if !locale.iter().all(is_language_tag) || !is_key(&terminal.palette.to_lowercase(), "-_ ") {
        return Err(Fault::invalid(
            "`locale` must be a language tag such as de-DE, and `terminal.palette` a palette's name.",
        ));
    }
    timezone.iter().try_for_each(|name| zone(name).map(drop))?;
    Fault::check_range("terminal.font_size", terminal.font_size, 6, 72)?;
    Fault::check_range("terminal.long_command_seconds", terminal.long_command_seconds, 0, 86_400)?;
    preferences.default_cpu.iter().try_for_each(|cpu| CPU_RANGE.check("default_cpu", cpu))?;
    preferences.default_memory.iter().try_for_each(|memory| MEMORY_RANGE.check("default_memory", memory))?;
    Fault::check_range("favourites", favourites.len(), 0, MAX_FAVOURITES)?;
    Fault::check_range("saved_searches", saved_searches.len(), 0, MAX_SAVED_SEARCHES)?;
    saved_searches.iter().try_for_each(|saved| checked_name(&saved.name).map(drop))?;
    let lines = [favourites, recent_machines, recent_searches]
        .into_iter()
        .flatten()
        .chain(saved_searches.iter().map(|saved| &saved.q));
    lines
        .chain(&preferences.default_template)
        .try_for_each(|line| checked_note("each id and search", &Some(line.clone())).map(drop))?;
    Ok(preferences)
}

impl Db<'_> {
    async fn preferences(&mut self) -> Result<Preferences> {
        self.preferences_of(&self.actor.member()?.user_id).await
    }

    pub async fn preferences_of(&mut self, user_id: &Id) -> Result<Preferences> {
        let select = sql!("SELECT preferences AS value FROM preferences WHERE user_id = $1", user_id);
        Ok(self.optional(select).await?.map(|Json(preferences)| preferences).unwrap_or_default())
    }
}

impl Control {
    pub async fn get_preferences(&self, actor: &Actor) -> Result<Preferences> {
        authorize_here(actor, Permission::AccountRead)?;
        self.store.read(actor).preferences().await
    }

    pub async fn update_preferences(
        &self,
        actor: &Actor,
        PreferencesPatch(patch): PreferencesPatch,
    ) -> Result<Preferences> {
        let (member, mut db) = (authorize_here(actor, Permission::AccountUpdate)?, self.store.write(actor).await?);
        db.lock_user(&member.user_id).await?;
        let before = json!(db.preferences().await?);
        let mut whole = before.clone();
        merge(&mut whole, patch);
        let unreadable = |error| Fault::invalid(format!("The preferences cannot be read: {error}."));
        let preferences = checked(serde_path_to_error::deserialize(whole).map_err(unreadable)?)?;
        let after = json!(preferences);
        // The names alone, because what someone has searched for is nobody's business.
        let changed = Vec::from_iter(
            after
                .as_object()
                .into_iter()
                .flatten()
                .filter(|(name, value)| before[name] != **value)
                .map(|(name, _)| name),
        );
        if !changed.is_empty() {
            db.run(sql!(
                "INSERT INTO preferences VALUES ($1, $2) ON CONFLICT (user_id) DO UPDATE SET preferences = $2",
                member.user_id,
                Json(after.clone())
            ))
            .await?;
        }
        // Each machine that is opened, and each search, would stand in the audit log.
        if changed.iter().any(|name| !name.starts_with("recent_")) {
            db.emit(
                "preferences.updated",
                Ownership::owned(&self.platform_id, &member.user_id),
                &member.user_id,
                &json!({ "fields": changed }),
            );
        }
        db.commit().await.map(|()| preferences)
    }

    pub async fn reset_preferences(&self, actor: &Actor) -> Result<()> {
        self.update_preferences(actor, PreferencesPatch(json!(Preferences::default()))).await.map(drop)
    }
}
