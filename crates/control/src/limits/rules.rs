//! The merge: which limits bind one holder, out of all that are set. It reads nothing.

use std::cmp::Reverse;

use berth_protocol::Id;
use berth_protocol::api::{
    Extent, Licence, Limit, LimitRules, LimitSource, Limits, MachineTemplate, Named, ProfileFields, SourceKind,
    UNLIMITED,
};

/// The platform's default for each user, where an operator has set none.
pub(super) const BUILT_IN: [(Limit, u64); 9] = [
    (Limit::MaxCpu, 64_000),
    (Limit::MaxMemory, 256 << 30),
    (Limit::MaxDisk, 1 << 40),
    (Limit::MaxGpus, 8),
    (Limit::MaxProcesses, 16_384),
    (Limit::MaxRunningMachines, 1000),
    (Limit::MaxHosts, 100_000),
    (Limit::MaxSnapshots, 100),
    (Limit::MaxVolumes, 100),
];

/// The limits that are set in one place.
pub(super) struct Layer {
    pub source: LimitSource,
    pub limits: Limits,
}

/// What a group's members, and those of the groups inside it, share.
pub(super) struct Pool {
    pub group: Named,
    pub family: Vec<Id>,
    pub limits: Limits,
}

/// Whose usage a limit is compared with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Scope {
    Sandbox,
    User,
    /// The user's machines that have one of these tags.
    Tagged(Vec<String>),
    /// An index into the pools.
    Group(usize),
    Organization,
}

/// A limit in force.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Cap {
    pub limit: Limit,
    pub most: u64,
    pub source: LimitSource,
    pub scope: Scope,
}

/// All that bears on one user, group or organization.
pub(crate) struct Rules {
    pub(super) organization: Named,
    pub(super) user: Option<Named>,
    /// With those above them.
    pub(super) groups: Vec<Named>,
    /// The user's, their groups' and the organization's, for each member.
    pub(super) personal: Vec<Layer>,
    pub(super) pools: Vec<Pool>,
    /// The organization's pool, and its plan.
    pub(super) shared: Vec<Layer>,
    /// The platform's, for each user and for each organization.
    pub(super) defaults: [Limits; 2],
    /// Those whose groups the user is in.
    pub(super) policies: Vec<LimitRules>,
    pub(super) profiles: Vec<(Id, ProfileFields)>,
    /// The plan's name, if it lists its features.
    pub(super) plan_features: Option<(String, Vec<String>)>,
    pub(super) licence: Option<Licence>,
    /// Merged ahead, because every request needs them: the rates of reading and writing, and the month's requests.
    pub(super) rates: [u64; 2],
    pub(super) monthly_requests: u64,
}

pub(super) fn source(kind: SourceKind, name: &str) -> LimitSource {
    LimitSource { kind, name: name.into() }
}

/// No label has a colon in its name.
fn profile_tag(name: &str) -> String {
    format!("profile:{name}")
}

/// What policies and profiles know a machine by.
pub(super) fn tags<'a>(
    labels: impl IntoIterator<Item = (&'a String, &'a String)>,
    profile: &Option<String>,
    template: Option<&MachineTemplate>,
) -> Vec<String> {
    labels
        .into_iter()
        .map(|(name, value)| format!("{name}={value}"))
        .chain(profile.as_deref().map(profile_tag))
        .chain(template.map(|template| template.id.to_string()))
        .collect()
}

fn is_for_all(policy: &LimitRules) -> bool {
    policy.labels.is_empty() && policy.templates.is_empty()
}

fn tightest(caps: impl IntoIterator<Item = Cap>) -> Option<Cap> {
    caps.into_iter().min_by_key(|cap| cap.most)
}

fn limit_of(profile: &ProfileFields, limit: Limit) -> Option<u64> {
    match limit {
        Limit::MaxCpu => Some(profile.cpu.millis),
        Limit::MaxMemory => Some(profile.memory.bytes),
        Limit::MaxDisk => Some(profile.disk.bytes),
        Limit::MaxTtlSeconds => profile.max_ttl_seconds,
        Limit::MaxRunningMachines => profile.max_running_machines,
        _ => None,
    }
}

impl Rules {
    /// All that must hold for a machine with these tags. For a limit on each sandbox, that is exactly one.
    pub(super) fn caps(&self, limit: Limit, tags: &[String]) -> Vec<Cap> {
        let cap = |most: Option<u64>, source: LimitSource, scope| Some(Cap { limit, most: most?, source, scope });
        let of_layers = |layers: &[Layer], scope: Scope| {
            tightest(
                layers.iter().filter_map(|layer| cap(layer.limits.get(limit), layer.source.clone(), scope.clone())),
            )
        };
        let default = |limits: &Limits, scope| Cap {
            limit,
            most: limits.get(limit).unwrap_or(UNLIMITED),
            source: source(SourceKind::Platform, ""),
            scope,
        };
        let of_policy = |is_eligible: &dyn Fn(&LimitRules) -> bool| {
            let matches = |policy: &&LimitRules| {
                is_for_all(policy) || policy.labels.iter().chain(&policy.templates).any(|tag| tags.contains(tag))
            };
            let setting = self
                .policies
                .iter()
                .filter(matches)
                .filter(|policy| is_eligible(policy) && policy.limits.get(limit).is_some());
            let policy = setting.max_by_key(|policy| (policy.priority, Reverse(policy.limits.get(limit))))?;
            let scope = if is_for_all(policy) {
                Scope::User
            } else {
                Scope::Tagged([&policy.labels[..], &policy.templates].concat())
            };
            cap(policy.limits.get(limit), source(SourceKind::Policy, &policy.name), scope)
        };

        let (personal, shared) = (of_layers(&self.personal, Scope::User), of_layers(&self.shared, Scope::Organization));
        let of_organization = shared.clone().unwrap_or_else(|| default(&self.defaults[1], Scope::Organization));
        let of_pools = self.pools.iter().enumerate().filter_map(|(index, pool)| {
            cap(pool.limits.get(limit), source(SourceKind::Group, &pool.group.name), Scope::Group(index))
        });
        let of_profile = self.profiles.iter().find(|(_, profile)| tags.contains(&profile_tag(&profile.name)));
        let of_profile = of_profile.and_then(|(_, profile)| {
            cap(
                limit_of(profile, limit),
                source(SourceKind::Profile, &profile.name),
                Scope::Tagged(vec![profile_tag(&profile.name)]),
            )
        });
        match limit.extent() {
            Extent::Organization => vec![of_organization],
            Extent::Sandbox => {
                let set = tightest(
                    [of_profile, personal, of_policy(&|_| true), shared].into_iter().flatten().chain(of_pools),
                );
                let own = set.unwrap_or_else(|| default(&self.defaults[0], Scope::Sandbox));
                Vec::from_iter(tightest([own, of_organization]).map(|cap| Cap { scope: Scope::Sandbox, ..cap }))
            }
            // A total over some machines is no stand-in for the total over all, so a label cannot lift that.
            Extent::Machines | Extent::Total => {
                let set = tightest([personal, of_policy(&|policy| is_for_all(policy))].into_iter().flatten());
                let own = self.user.as_ref().map(|_| set.unwrap_or_else(|| default(&self.defaults[0], Scope::User)));
                let narrower = [of_profile, of_policy(&|policy| !is_for_all(policy)), own];
                narrower.into_iter().flatten().chain(of_pools).chain([of_organization]).collect()
            }
        }
    }

    /// Whether any limit is set for one of the holder's groups.
    pub fn binds_by_group(&self) -> bool {
        let of_groups =
            self.personal.iter().filter(|layer| layer.source.kind == SourceKind::Group).map(|layer| &layer.limits);
        let of_policies = self.policies.iter().filter(|policy| !policy.groups.is_empty()).map(|policy| &policy.limits);
        of_groups
            .chain(of_policies)
            .chain(self.pools.iter().map(|pool| &pool.limits))
            .any(|limits| !limits.0.is_empty())
    }

    /// The tightest of them.
    pub(super) fn most(&self, limit: Limit, tags: &[String]) -> u64 {
        tightest(self.caps(limit, tags)).map_or(UNLIMITED, |cap| cap.most)
    }

    pub(super) fn holder_of(&self, scope: &Scope) -> &Named {
        match scope {
            Scope::Group(index) => &self.pools[*index].group,
            Scope::Organization => &self.organization,
            _ => self.user.as_ref().unwrap_or(&self.organization),
        }
    }

    /// A list names groups by id, or in the policy file by name. An empty one means everyone.
    pub(super) fn is_in_any(&self, groups: &[String]) -> bool {
        let is_named = |group: &Named| groups.iter().any(|name| *name == group.name || name == group.id.as_str());
        groups.is_empty() || self.groups.iter().any(is_named)
    }
}

#[cfg(test)]
mod tests {
    use berth_protocol::{Cpu, Memory};
    use fastrand::Rng;

    use super::*;

    fn named(name: &str) -> Named {
        Named { id: Id::stored(name.into()), name: name.into() }
    }

    fn setting(limit: Limit, most: Option<u64>) -> Limits {
        Limits(most.map(|most| (limit, most)).into_iter().collect())
    }

    fn layer(kind: SourceKind, limit: Limit, most: Option<u64>) -> Layer {
        Layer { source: source(kind, "x"), limits: setting(limit, most) }
    }

    fn policy(priority: i32, labels: &[&str], limits: Limits) -> LimitRules {
        let labels = labels.iter().map(ToString::to_string).collect();
        LimitRules { name: format!("at {priority}"), priority, labels, limits, ..<_>::default() }
    }

    fn bare() -> Rules {
        Rules {
            organization: named("org"),
            user: Some(named("user")),
            groups: vec![],
            personal: vec![],
            pools: vec![],
            shared: vec![],
            defaults: <_>::default(),
            policies: vec![],
            profiles: vec![],
            plan_features: None,
            licence: None,
            rates: [UNLIMITED; 2],
            monthly_requests: UNLIMITED,
        }
    }

    fn any_value(random: &mut Rng) -> Option<u64> {
        [None, None, None, Some(0), Some(UNLIMITED), Some(random.u64(1..50))][random.usize(..6)]
    }

    #[test]
    fn the_tightest_that_is_set_wins_and_the_default_fills_in_only_for_none() {
        let mut random = Rng::with_seed(9);
        for round in 0..5000 {
            let limit = [Limit::MaxRunningMachines, Limit::MaxGpus][round % 2];
            let [user, group, everyone, of_policy, pool, plan, whole, default, default_pool] =
                std::array::from_fn(|_| any_value(&mut random));
            let mut rules = bare();
            rules.personal = vec![
                layer(SourceKind::User, limit, user),
                layer(SourceKind::Group, limit, group),
                layer(SourceKind::Organization, limit, everyone),
            ];
            rules.shared = vec![layer(SourceKind::Plan, limit, plan), layer(SourceKind::Organization, limit, whole)];
            random.shuffle(&mut rules.personal);
            random.shuffle(&mut rules.shared);
            rules.pools = vec![Pool { group: named("group"), family: vec![], limits: setting(limit, pool) }];
            rules.policies = vec![policy(0, &[], setting(limit, of_policy))];
            rules.defaults = [setting(limit, default), setting(limit, default_pool)];

            let least = |values: &[Option<u64>]| values.iter().flatten().min().copied();
            let of_organization = least(&[plan, whole]).or(default_pool).unwrap_or(UNLIMITED);
            let found = Vec::from_iter(rules.caps(limit, &[]).into_iter().map(|cap| (cap.scope, cap.most)));
            let expected = if limit == Limit::MaxGpus {
                let own =
                    least(&[user, group, everyone, of_policy, pool, plan, whole]).or(default).unwrap_or(UNLIMITED);
                vec![(Scope::Sandbox, own.min(of_organization))]
            } else {
                let own = least(&[user, group, everyone, of_policy]).or(default).unwrap_or(UNLIMITED);
                let pool = pool.map(|most| (Scope::Group(0), most));
                [Some((Scope::User, own)), pool, Some((Scope::Organization, of_organization))]
                    .into_iter()
                    .flatten()
                    .collect()
            };
            assert_eq!(found, expected, "round {round}");
        }
    }

    #[test]
    fn for_each_limit_the_policy_of_the_highest_priority_decides_in_any_order() {
        let mut random = Rng::with_seed(10);
        for _ in 0..2000 {
            let mut drawn =
                Vec::from_iter((0..random.usize(1..6)).map(|_| (random.i32(-1..2), any_value(&mut random))));
            let mut rules = bare();
            rules.policies =
                drawn.iter().map(|(priority, most)| policy(*priority, &[], setting(Limit::MaxHosts, *most))).collect();
            drawn.retain(|(_, most)| most.is_some());
            drawn.sort_by_key(|(priority, most)| (-priority, *most));
            assert_eq!(
                rules.most(Limit::MaxHosts, &[]),
                drawn.first().and_then(|(_, most)| *most).unwrap_or(UNLIMITED)
            );
        }
    }

    #[test]
    fn a_label_or_a_profile_adds_a_total_of_its_own_and_lifts_no_other() {
        let (running, mut rules) = (Limit::MaxRunningMachines, bare());
        let generous = Limits([(running, 9), (Limit::MaxCpu, 8000)].into());
        rules.policies =
            vec![policy(0, &[], Limits([(running, 2), (Limit::MaxCpu, 1000)].into())), policy(1, &["a=b"], generous)];
        let (cpu, memory) = (Cpu { millis: 4000 }, Memory::mebibytes(64));
        let big = ProfileFields {
            name: "big".into(),
            cpu,
            memory,
            disk: memory,
            max_ttl_seconds: None,
            max_running_machines: Some(1),
            allowed_groups: vec![],
        };
        rules.profiles = vec![(Id::stored("big".into()), big)];
        let (label, both) = (["a=b".to_owned()], ["a=b".to_owned(), profile_tag("big")]);
        let totals = |tags| Vec::from_iter(rules.caps(running, tags).into_iter().map(|cap| cap.most));
        assert_eq!(
            [totals(&[]), totals(&label), totals(&both)],
            [vec![2, UNLIMITED], vec![9, 2, UNLIMITED], vec![1, 9, 2, UNLIMITED]]
        );
        assert_eq!([&[][..], &label, &both].map(|tags| rules.most(Limit::MaxCpu, tags)), [1000, 8000, 4000]);
    }
}
