//! Gathers the rules for one holder.

use std::sync::Arc;

use berth_protocol::api::{Limit, Limits, Named, SourceKind};
use berth_protocol::{Id, IdKind};

use super::rules::{BUILT_IN, Layer, Pool, Rules, source};
use crate::Result;
use crate::people::GroupRecord;
use crate::store::{Db, from_row, sql};

struct Stored {
    holder_id: Id,
    is_pool: bool,
    limits: Limits,
}

from_row!(Stored: holder_id, is_pool; json limits);

pub(super) fn with_built_in(set: Limits) -> Limits {
    Limits(BUILT_IN.into_iter().chain(set.0).collect())
}

impl Db<'_> {
    /// For a user, a group, or the organization itself. Any of them may be gone.
    pub async fn rules(&mut self, organization_id: &Id, holder_id: &Id) -> Result<Rules> {
        let names = sql!(
            "SELECT id, name FROM organizations WHERE id = $1 UNION ALL SELECT id, COALESCE(email, name) FROM users WHERE id = $2",
            organization_id,
            holder_id
        );
        let names: Vec<Named> = self.all(names).await?;
        let name_of = |id: &Id| {
            names.iter().find(|named| named.id == *id).cloned().unwrap_or(Named { id: id.clone(), name: String::new() })
        };
        let (organization, user) = (name_of(organization_id), holder_id.is(IdKind::User).then(|| name_of(holder_id)));

        let joined = sql!(
            "SELECT object_id AS value FROM grants WHERE subject_id = $1 AND organization_id = $2",
            holder_id,
            organization_id
        );
        let mut joined: Vec<Id> = if user.is_some() { self.all(joined).await? } else { vec![holder_id.clone()] };
        joined.retain(|id| id.is(IdKind::Group));
        let all_groups = if joined.is_empty() { Vec::new() } else { self.groups_of(organization_id).await? };
        let mut groups =
            Vec::from_iter(joined.iter().flat_map(|id| GroupRecord::lineage(&all_groups, id)).map(GroupRecord::named));
        groups.sort_by(|one, other| one.name.cmp(&other.name));
        groups.dedup();

        let select = sql!("SELECT * FROM limits WHERE organization_id = $1 AND holder_id", organization_id)
            .among([organization_id, holder_id].into_iter().chain(groups.iter().map(|group| &group.id)))
            .then(" UNION ALL SELECT * FROM limits WHERE organization_id = (SELECT id FROM platform)");
        let stored: Vec<Stored> = self.all(select).await?;
        let find = |is_holder: &dyn Fn(&Id) -> bool, is_pool: bool| {
            stored.iter().find(|it| is_holder(&it.holder_id) && it.is_pool == is_pool).map(|it| it.limits.clone())
        };
        let layer = |kind, holder: &Named, is_pool| {
            find(&|id| *id == holder.id, is_pool).map(|limits| Layer { source: source(kind, &holder.name), limits })
        };
        let of_platform = |is_pool| find(&|id| id.is(IdKind::Platform), is_pool).unwrap_or_default();
        let personal = user
            .iter()
            .map(|user| (SourceKind::User, user))
            .chain(groups.iter().map(|group| (SourceKind::Group, group)));
        let personal = personal
            .chain([(SourceKind::Organization, &organization)])
            .filter_map(|(kind, holder)| layer(kind, holder, false));
        let pool = |group: &Named| {
            let is_inside = |other: &&GroupRecord| {
                GroupRecord::lineage(&all_groups, &other.id).iter().any(|above| above.id == group.id)
            };
            // A group that is asked about shows its usage even without a pool.
            let limits = find(&|id| *id == group.id, true).or((group.id == *holder_id).then(Limits::default))?;
            Some(Pool {
                group: group.clone(),
                family: all_groups.iter().filter(is_inside).map(|other| other.id.clone()).collect(),
                limits,
            })
        };

        let plan = self.plan_in_force(organization_id).await?;
        let of_plan = plan
            .iter()
            .map(|terms| Layer { source: source(SourceKind::Plan, &terms.name), limits: terms.limits.clone() });
        let mut rules = Rules {
            personal: personal.collect(),
            pools: groups.iter().filter_map(pool).collect(),
            shared: layer(SourceKind::Organization, &organization, true).into_iter().chain(of_plan).collect(),
            defaults: [with_built_in(of_platform(false)), of_platform(true)],
            policies: Vec::new(),
            profiles: self
                .profiles_of(organization_id)
                .await?
                .into_iter()
                .map(|profile| (profile.id, profile.fields))
                .collect(),
            plan_features: plan.and_then(|terms| Some((terms.name, terms.features?))),
            licence: self.licence().await?,
            rates: [0; 2],
            monthly_requests: 0,
            organization,
            user,
            groups,
        };
        let policies = self.limit_policies(organization_id).await?.into_iter().map(|policy| policy.rules);
        rules.policies = policies.filter(|policy| rules.is_in_any(&policy.groups)).collect();
        rules.rates = [Limit::MaxReadRate, Limit::MaxWriteRate].map(|limit| rules.most(limit, &[]));
        rules.monthly_requests = rules.most(Limit::MaxMonthlyRequests, &[]);
        Ok(rules)
    }

    /// The same, from the actor's own rights where those are about this holder and no older than `version`.
    pub(super) async fn rules_as_of(
        &mut self,
        version: u64,
        organization_id: &Id,
        holder_id: &Id,
    ) -> Result<Arc<Rules>> {
        match self.actor.sponsor().holder() {
            Ok(member)
                if (&member.organization_id, &member.user_id) == (organization_id, holder_id)
                    && member.access_version >= version =>
            {
                Ok(member.rights.rules.clone())
            }
            _ => self.rules(organization_id, holder_id).await.map(Arc::new),
        }
    }
}
