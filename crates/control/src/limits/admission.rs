//! The one admission, which every commit passes.

use std::collections::BTreeSet;
use std::sync::Arc;

use berth_protocol::api::{FEATURES, Limit};
use berth_protocol::{Code, Id, Time};

use super::rules::Scope;
use super::tallies::Reading;
use super::{Amounts, Held, Holding, Recount, Rules};
use crate::Result;
use crate::events::NewEvent;
use crate::store::{Db, sql};

/// The feature that it takes to cause this event.
fn feature_for(event: &NewEvent) -> Option<&'static str> {
    Some(match &*event.kind {
        "share.created" => "sharing",
        // What a policy records must not keep people from their terminals.
        "recording.started" if event.data["policy_id"].is_null() => "recordings",
        "recording.imported" | "recording_policy.created" => "recordings",
        "snapshot.created" => "snapshots",
        "preview.opened" => "previews",
        "ssh.connected" | "ssh_key.added" => "ssh",
        "agent.joined" => "hosts",
        "node.joined" => "nodes",
        "provider.created" => "sso",
        "audit.exported" => "audit_export",
        _ => return None,
    })
}

impl Rules {
    fn must_have(&self, feature: &str) -> Result<()> {
        let of_plan = self.plan_features.iter().map(|(name, features)| (format!("The plan {name}"), features));
        let of_licence = self
            .licence
            .iter()
            .filter_map(|licence| Some(("This server's licence".to_owned(), licence.features.as_ref()?)));
        let title = FEATURES.iter().find(|(key, _)| *key == feature).map_or(feature, |(_, title)| title);
        match of_plan.chain(of_licence).find(|(_, features)| !features.iter().any(|key| key == feature)) {
            Some((what, _)) => {
                Err(Code::FeatureLocked.because(format!("{title}: {what} lacks this feature (`{feature}`).")))
            }
            None => Ok(()),
        }
    }
}

/// One commit's view of the rules.
struct Books {
    version: u64,
    /// By organization and holder: those whose usage or limits have changed.
    affected: Vec<((Id, Id), Arc<Rules>)>,
}

impl Db<'_> {
    async fn affect(&mut self, books: &mut Books, organization_id: &Id, holder_id: &Id) -> Result<Arc<Rules>> {
        let key = (organization_id.clone(), holder_id.clone());
        if let Some((_, rules)) = books.affected.iter().find(|(known, _)| *known == key) {
            return Ok(rules.clone());
        }
        let rules = self.rules_as_of(books.version, organization_id, holder_id).await?;
        books.affected.push((key, rules.clone()));
        Ok(rules)
    }

    /// Runs under the event log's lock. Only what someone asks for is refused; Berth's own steps are just counted.
    pub async fn admit(&mut self, access_version: u64, now: Time) -> Result<()> {
        let (mut books, is_asked_for) =
            (Books { version: access_version, affected: Vec::new() }, self.actor.visit.is_some());
        let done = || self.events.iter().filter(|event| event.has_happened());
        let mut touched = BTreeSet::from_iter(
            done().filter_map(|event| Held::touched_by(&event.kind, &event.ownership, &event.object_id)),
        );
        let features = Vec::from_iter(
            done().filter_map(|event| Some((feature_for(event)?, event.ownership.organization_id.clone()))),
        );
        let has_new_node = done().any(|event| event.kind == "node.joined");
        let deleted = Vec::from_iter(
            done().filter(|event| event.kind == "organization.deleted").map(|event| event.object_id.clone()),
        );
        for (feature, organization_id) in features.iter().filter(|_| is_asked_for) {
            self.rules_as_of(access_version, organization_id, self.actor.user_id().unwrap_or(organization_id))
                .await?
                .must_have(feature)?;
        }
        for recount in std::mem::take(&mut self.recounts) {
            match recount {
                Recount::Held(held) => _ = touched.insert(held),
                Recount::Status { organization_id, holder_id } => {
                    _ = self.affect(&mut books, &organization_id, &holder_id).await?
                }
                Recount::Requests { organization_id, user_id, count } => {
                    let more = Amounts::of([(Limit::MaxMonthlyRequests, count)]);
                    for holder_id in [&user_id, &organization_id] {
                        self.shift_tally(&organization_id, holder_id, &Amounts::default(), &more).await?;
                    }
                    self.meter_requests(&organization_id, &user_id, count, now).await?;
                    self.affect(&mut books, &organization_id, &user_id).await?;
                }
            }
        }
        let (mut has_new_user, mut has_new_machine) = (false, false);
        for held in &touched {
            let (before, after) = (self.counted_holding(held).await?, self.present_holding(held).await?);
            if before == after {
                continue;
            }
            self.save_holding(held, after.as_ref()).await?;
            self.shift_meters(before.as_ref(), after.as_ref(), now).await?;
            let rises = |limit| {
                after.as_ref().map_or(0, |it| it.amounts.get(limit))
                    > before.as_ref().map_or(0, |it| it.amounts.get(limit))
            };
            has_new_user |= rises(Limit::MaxMembers);
            has_new_machine |= rises(Limit::MaxRunningMachines) || rises(Limit::MaxHosts);
            self.shift_tallies(&mut books, before.as_ref(), after.as_ref()).await?;
            if let Some(after) = after.filter(|_| is_asked_for) {
                let rules = self.affect(&mut books, &after.organization_id, after.holder_id()).await?;
                self.refuse_rises(&rules, before.as_ref(), &after).await?;
            }
        }
        if has_new_node || books.affected.iter().any(|(_, rules)| rules.licence.is_some()) {
            self.hold_to_licence(
                [has_new_user, has_new_machine, has_new_node].map(|has_risen| has_risen && is_asked_for),
            )
            .await?;
        }
        for ((_, holder_id), rules) in
            books.affected.iter().filter(|((organization_id, _), _)| !deleted.contains(organization_id))
        {
            self.note_statuses(rules, holder_id).await?;
        }
        for id in deleted {
            self.run(sql!("DELETE FROM tallies WHERE organization_id = $1", id)).await?;
        }
        Ok(())
    }

    async fn shift_tallies(
        &mut self,
        books: &mut Books,
        before: Option<&Holding>,
        after: Option<&Holding>,
    ) -> Result<()> {
        let both = || before.into_iter().chain(after);
        let holders = BTreeSet::from_iter(
            both().flat_map(|it| [(&it.organization_id, it.holder_id()), (&it.organization_id, &it.organization_id)]),
        );
        for (organization_id, holder_id) in holders {
            let share = |holding: Option<&Holding>| {
                holding
                    .filter(|it| holder_id == it.holder_id() || holder_id == organization_id)
                    .map(|it| it.amounts.clone())
                    .unwrap_or_default()
            };
            let (minus, plus) = (share(before), share(after));
            self.shift_tally(organization_id, holder_id, &minus, &plus).await?;
            // A user's statuses include their organization's.
            if minus != plus && both().any(|it| it.holder_id() == holder_id) {
                self.affect(books, organization_id, holder_id).await?;
            }
        }
        Ok(())
    }

    /// What it had before, it may keep. So lowering a limit destroys nothing, and never blocks a step back under it.
    async fn refuse_rises(&mut self, rules: &Rules, before: Option<&Holding>, after: &Holding) -> Result<()> {
        let own = before.filter(|before| before.owner_id == after.owner_id);
        for Reading { cap, used } in self.read_finite_caps(rules, Limit::ALL, &after.tags).await? {
            let limit = cap.limit;
            if cap.scope == Scope::Sandbox {
                let wanted = after.size.get(limit);
                let had_it =
                    own.is_some_and(|own| wanted <= own.size.get(limit) && cap.most >= rules.most(limit, &own.tags));
                if wanted > cap.most && !had_it {
                    return Err(Reading { cap, used }.refusal(rules, Code::QuotaExceeded, Some(wanted)));
                }
                continue;
            }
            let earlier = match &cap.scope {
                Scope::Organization => before,
                Scope::Tagged(tags) => own.filter(|own| own.tags.iter().any(|tag| tags.contains(tag))),
                Scope::Group(index) => match before.filter(|_| own.is_none()) {
                    // From one member of the pool to another.
                    Some(before) => {
                        self.is_in_family(before.holder_id(), &rules.pools[*index].family).await?.then_some(before)
                    }
                    None => own,
                },
                _ => own,
            };
            let (rise, used) = (
                after.amounts.get(limit).saturating_sub(earlier.map_or(0, |it| it.amounts.get(limit))),
                used.unwrap_or(0),
            );
            let needs_room = limit == Limit::MaxStorage && after.will_grow && before.is_none();
            if (rise > 0 && used > cap.most) || (rise == 0 && needs_room && used >= cap.most) {
                let reading = Reading { cap, used: Some(used.saturating_sub(rise)) };
                return Err(reading.refusal(rules, Code::QuotaExceeded, Some(rise).filter(|rise| *rise > 0)));
            }
        }
        Ok(())
    }

    async fn is_in_family(&mut self, user_id: &Id, family: &[Id]) -> Result<bool> {
        self.exists(sql!("SELECT 1 FROM grants WHERE subject_id = $1 AND object_id", user_id).among(family)).await
    }
}
