//! Profiles: named sizes. Past the check of its groups, a profile is just one more place in which limits are set.

use berth_protocol::api::{Profile, ProfileFields, Profiles};
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use super::Rules;
use crate::access::{Ownership, Permission, authorize_here};
use crate::machines::names;
use crate::settings::{CPU_RANGE, DISK_RANGE, MEMORY_RANGE, REQUIRE_PROFILE, Rule, TTL_RANGE};
use crate::store::{Db, FromRow, Json, Row, sql};
use crate::{Actor, Control, Result, new_id};

pub(super) const MAX_PROFILES: usize = 200;
const MAX_COUNT: u64 = 1 << 20;

impl FromRow for Profile {
    fn from_row(row: &Row) -> Result<Self> {
        let is_from_file = row.get::<Id>("organization_id")?.is(IdKind::Platform);
        Ok(Self {
            id: row.get("id")?,
            fields: row.json("fields")?,
            is_from_file,
            is_allowed: true,
            created_at: row.get("created_at")?,
        })
    }
}

pub(super) fn checked(fields: ProfileFields) -> Result<ProfileFields> {
    CPU_RANGE.check("cpu", &fields.cpu)?;
    MEMORY_RANGE.check("memory", &fields.memory)?;
    DISK_RANGE.check("disk", &fields.disk)?;
    fields.max_ttl_seconds.iter().try_for_each(|seconds| TTL_RANGE.check("max_ttl_seconds", seconds))?;
    Fault::check_range("max_running_machines", fields.max_running_machines.unwrap_or(0), 0, MAX_COUNT)?;
    Ok(ProfileFields { name: names::checked(&fields.name)?, ..fields })
}

impl Rules {
    /// By name or id, if the user may take it.
    pub fn profile(&self, reference: &str) -> Result<&ProfileFields> {
        let found = self.profiles.iter().find(|(id, profile)| [id.as_str(), &profile.name].contains(&reference.trim()));
        let (_, profile) = found.ok_or_else(|| Fault::not_found("profile"))?;
        if !self.is_in_any(&profile.allowed_groups) {
            return Err(Code::Forbidden
                .because(format!("The profile {} is only for groups that you are not in.", profile.name)));
        }
        Ok(profile)
    }
}

impl Db<'_> {
    /// By name. One from the policy file hides the organization's own of that name.
    pub(super) async fn profiles_of(&mut self, organization_id: &Id) -> Result<Vec<Profile>> {
        let select =
            sql!("SELECT * FROM profiles WHERE organization_id IN ($1, (SELECT id FROM platform))", organization_id);
        let mut profiles: Vec<Profile> = self.all(select).await?;
        profiles.sort_by_key(|profile| (profile.fields.name.clone(), !profile.is_from_file));
        profiles.dedup_by(|later, first| later.fields.name == first.fields.name);
        Ok(profiles)
    }

    pub(super) async fn store_profile(
        &mut self,
        organization_id: &Id,
        before: Option<&Profile>,
        fields: ProfileFields,
    ) -> Result<Profile> {
        let save = sql!(
            "INSERT INTO profiles VALUES ($1, $2, $3, $4, $5) ON CONFLICT (id) DO UPDATE SET fields = $4 RETURNING *",
            before.map_or_else(|| new_id(IdKind::Profile), |before| before.id.clone()),
            organization_id,
            fields.name.clone(),
            Json(fields),
            Time::now(),
        );
        let profile: Profile = self.one(save).await?;
        let kind = if before.is_some() { "profile.updated" } else { "profile.created" };
        self.emit(kind, Ownership::shared(organization_id), &profile.id, &profile.fields);
        before.iter().for_each(|before| self.was(&before.fields));
        Ok(profile)
    }

    pub(super) async fn remove_profile(&mut self, organization_id: &Id, profile: &Profile) -> Result<()> {
        self.emit("profile.deleted", Ownership::shared(organization_id), &profile.id, &profile.fields);
        self.run(sql!("DELETE FROM profiles WHERE id = $1", profile.id)).await.map(drop)
    }
}

fn editable<'a>(profiles: &'a [Profile], reference: &str) -> Result<&'a Profile> {
    match profiles.iter().find(|profile| [profile.id.as_str(), &profile.fields.name].contains(&reference.trim())) {
        Some(profile) if profile.is_from_file => {
            Err(Code::InUse.because("This profile comes from the policy file. Change it there."))
        }
        found => found.ok_or_else(|| Fault::not_found("profile")),
    }
}

impl Control {
    pub async fn list_profiles(&self, actor: &Actor) -> Result<Profiles> {
        let (member, mut db) = (authorize_here(actor, Permission::MachineRead)?, self.store.read(actor));
        let mut items = db.profiles_of(&member.organization_id).await?;
        items
            .iter_mut()
            .for_each(|profile| profile.is_allowed = member.rights.rules.is_in_any(&profile.fields.allowed_groups));
        let file_fault = self.policy_file.fault().filter(|_| member.has(Permission::SettingRead));
        Ok(Profiles { items, next_cursor: None, is_required: db.settings().await?.get(&REQUIRE_PROFILE), file_fault })
    }

    /// Makes one, or replaces the one that is named.
    pub async fn save_profile(&self, actor: &Actor, reference: Option<&str>, fields: ProfileFields) -> Result<Profile> {
        let (member, mut db) = (authorize_here(actor, Permission::QuotaManage)?, self.store.write_access(actor).await?);
        let profiles = db.profiles_of(&member.organization_id).await?;
        let (before, mut fields) =
            (reference.map(|reference| editable(&profiles, reference)).transpose()?, checked(fields)?);
        match before {
            Some(before) if before.fields.name != fields.name => {
                return Err(Fault::invalid("A profile's `name` stays, because sandboxes bear it."));
            }
            None if profiles.iter().any(|other| other.fields.name == fields.name) => {
                return Err(Code::NameTaken.because("A profile with this name exists."));
            }
            None if profiles.len() >= MAX_PROFILES => {
                return Err(Code::LimitReached.because(format!("There are at most {MAX_PROFILES} profiles.")));
            }
            _ => {}
        }
        fields.allowed_groups =
            db.group_ids(&fields.allowed_groups, before.map_or(&[], |before| &before.fields.allowed_groups)).await?;
        let is_allowed = member.rights.rules.is_in_any(&fields.allowed_groups);
        let profile = db.store_profile(&member.organization_id, before, fields).await?;
        db.commit().await.map(|()| Profile { is_allowed, ..profile })
    }

    /// Its sandboxes stay as they are.
    pub async fn delete_profile(&self, actor: &Actor, reference: &str) -> Result<()> {
        let (member, mut db) = (authorize_here(actor, Permission::QuotaManage)?, self.store.write_access(actor).await?);
        let profiles = db.profiles_of(&member.organization_id).await?;
        db.remove_profile(&member.organization_id, editable(&profiles, reference)?).await?;
        db.commit().await
    }
}
