//! All that the database says about one user in one organization, gathered once and kept until any of it changes.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use berth_protocol::api::{AddressRule, Level, Policy, User};
use berth_protocol::{Id, Time};

use super::{Permission, Permissions};
use crate::limits::Rules;
use crate::nodes::HostRule;
use crate::people::{GroupRecord, MemberRecord, RoleRecord};
use crate::recordings::PolicyRecord;
use crate::settings::{IDLE_LOGIN_SECONDS, STEP_UP_SECONDS};
use crate::store::{Db, Json, from_row, sql};
use crate::text::public_name;
use crate::{Actor, Control, Result};

/// Past this many, the cache starts over.
const MAX_CACHED: usize = 10_000;

pub(crate) struct Rights {
    /// The email address, or a service account's name.
    pub name: Arc<str>,
    /// What people outside the organization may be told.
    pub public_name: String,
    /// Whether the user may be in this organization at all.
    pub is_admitted: bool,
    pub is_service: bool,
    pub has_factor: bool,
    pub role: Option<String>,
    pub permissions: Permissions,
    /// For the user's groups, and the machines that are shared with them or with those.
    pub levels: HashMap<Id, Level>,
    /// The keys of `levels` as one text, in which a query can look for an id.
    pub reach: String,
    /// For hosts that they reach by a rule: the Unix users, with `None` for the host's default.
    pub unix_users: HashMap<Id, Vec<Option<String>>>,
    /// When the first of those rules expires.
    pub valid_until: Time,
    pub policy: Policy,
    pub address_rules: Vec<AddressRule>,
    /// The organization's, from the highest priority down.
    pub recording_policies: Vec<PolicyRecord>,
    pub rules: Arc<Rules>,
    pub idle_limit: Option<Duration>,
    pub step_up_time: Duration,
}

struct Granted {
    object_id: Id,
    level: Level,
}

from_row!(Granted: object_id, level);

impl Db<'_> {
    pub async fn rights(&mut self, user_id: &Id, organization_id: &Id) -> Result<Rights> {
        let account = self.account(user_id).await?;
        let member = sql!("SELECT * FROM memberships WHERE id = $1 AND organization_id = $2", user_id, organization_id);
        let member = self.optional::<MemberRecord>(member).await?.filter(|member| !member.user.is_disabled);
        let roles = sql!(
            "SELECT * FROM roles WHERE organization_id = $1 OR id = $2",
            organization_id,
            account.platform_role_id
        );
        let roles: Vec<RoleRecord> = self.all(roles).await?;
        let of_role = |id: Option<&Id>| {
            roles.iter().find(|role| Some(&role.id) == id).map(RoleRecord::permissions).unwrap_or_default()
        };
        let mut permissions = Permissions::personal() | of_role(account.platform_role_id.as_ref());
        let is_visiting = permissions.has(Permission::OrganizationInspect);
        if is_visiting {
            let extent = if permissions.has(Permission::OrganizationAdminister) {
                Permissions::ALL
            } else {
                Permissions::reading()
            };
            permissions = permissions | (Permissions::of_tier(false) & extent);
        }
        let user: Option<&User> = member.as_ref().map(|member| &member.user);
        permissions = permissions | of_role(member.as_ref().map(|member| &member.role_id));
        permissions = permissions | Permissions::stored(user.map_or(&[], |user| &user.extra_permissions));

        let groups = self.groups_of(organization_id).await?;
        let mut levels = HashMap::new();
        let mut raise = |id: &Id, level: Level| {
            let known = levels.entry(id.clone()).or_insert(level);
            *known = level.max(*known);
        };
        let mut subjects = Vec::from_iter(user.map(|_| user_id.clone()));
        let mut host_rules = Vec::new();
        // Only users are put in groups, so what is granted to a group leads no further.
        while let Some(subject_id) = subjects.pop() {
            host_rules.extend(self.host_rules_of(organization_id, &subject_id).await?);
            let select = sql!(
                "SELECT * FROM grants WHERE subject_id = $1 AND organization_id = $2",
                subject_id,
                organization_id
            );
            for Granted { object_id, level } in self.all(select).await? {
                raise(&object_id, level);
                for group in GroupRecord::lineage(&groups, &object_id) {
                    raise(&group.id, level.min(Level::Use));
                    permissions = permissions | of_role(group.role_id.as_ref());
                    subjects.push(group.id.clone());
                }
            }
        }
        let (mut unix_users, mut valid_until) = (HashMap::new(), Time::NEVER);
        for HostRule { host_id, unix_user, expires_at } in host_rules {
            let level = levels.entry(host_id.clone()).or_insert(Level::View);
            unix_users
                .entry(host_id)
                .or_insert_with(|| Vec::from_iter((*level >= Level::Use).then_some(None)))
                .push(unix_user);
            (*level, valid_until) = (Level::Use.max(*level), valid_until.min(expires_at.unwrap_or(Time::NEVER)));
        }

        let policy = sql!("SELECT policy AS value FROM organizations WHERE id = $1", organization_id);
        let policy: Option<Json<Policy>> = self.optional(policy).await?;
        let rules = sql!(
            "SELECT * FROM address_rules WHERE organization_id = $1 AND (user_id IS NULL OR user_id = $2)",
            organization_id,
            user_id
        );
        let settings = self.settings().await?;
        Ok(Rights {
            name: account.label().into(),
            public_name: public_name(&account.about.name, account.about.email.as_deref()),
            recording_policies: self.recording_policies(organization_id).await?,
            is_admitted: policy.is_some() && !account.about.is_blocked && (user.is_some() || is_visiting),
            is_service: account.is_service(),
            has_factor: account.about.has_second_factor,
            role: user.map(|user| user.role.clone()),
            permissions,
            reach: levels.keys().map(|id| format!("{id} ")).collect(),
            levels,
            unix_users,
            valid_until,
            policy: policy.map(|json| json.0).unwrap_or_default(),
            address_rules: self.all(rules).await?,
            rules: Box::pin(self.rules(organization_id, user_id)).await?.into(),
            idle_limit: Some(Duration::from_secs(settings.get(&IDLE_LOGIN_SECONDS))).filter(|limit| !limit.is_zero()),
            step_up_time: Duration::from_secs(settings.get(&STEP_UP_SECONDS)),
        })
    }
}

/// By user and organization, with the platform's `access_version` from before they were read.
#[derive(Default)]
pub(crate) struct RightsCache(Mutex<HashMap<(Id, Id), Slot>>);

/// Locked while they are read, so that a crowd of requests after a change reads them once.
type Slot = Arc<tokio::sync::Mutex<Option<(u64, Arc<Rights>)>>>;

impl RightsCache {
    fn slot(&self, user_id: &Id, organization_id: &Id) -> Slot {
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if slots.len() > MAX_CACHED {
            slots.clear();
        }
        slots.entry((user_id.clone(), organization_id.clone())).or_default().clone()
    }
}

impl Control {
    pub(super) async fn rights_as_of(&self, version: u64, user_id: &Id, organization_id: &Id) -> Result<Arc<Rights>> {
        let mut slot = self.rights.slot(user_id, organization_id).lock_owned().await;
        if let Some((_, rights)) =
            slot.as_ref().filter(|(known, rights)| *known >= version && rights.valid_until > Time::now())
        {
            return Ok(rights.clone());
        }
        let mut db = self.store.read(&Actor::BERTH);
        let newest = db.one(sql!("SELECT access_version AS value FROM platform")).await?;
        let rights = Arc::new(db.rights(user_id, organization_id).await?);
        Ok(slot.insert((newest, rights)).1.clone())
    }
}
