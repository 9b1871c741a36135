//! An organization's subscription. It holds a copy of its plan's terms, which only a renewal replaces.

use berth_protocol::api::{
    AssignPlan, Billing, BillingInterval, Limit, Named, Page, PageQuery, Plan, PlanTerms, PlanType, Subscription,
    SubscriptionStatus,
};
use berth_protocol::{Code, Fault, Id, Time};

use super::plans::{MAX_SEATS, public};
use crate::access::{Ownership, Permission, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::store::{Db, FromRow, Json, Row, Sql, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

#[derive(Clone)]
pub(super) struct SubscriptionRecord {
    pub about: Subscription,
    pub plan_id: Id,
    pub stripe_id: Option<String>,
    /// Renewals fall whole months after it, so the 31st comes back after a short month.
    anchor: Time,
}

impl FromRow for SubscriptionRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let stripe_id: Option<String> = row.get("stripe_id")?;
        let about = Subscription {
            organization: Named::from_row(row)?,
            terms: row.json("terms")?,
            status: row.get("status")?,
            interval: row.get("billing_interval")?,
            seats: row.get("seats")?,
            is_at_stripe: stripe_id.is_some(),
            renews_at: row.get("renews_at")?,
            ends_at: row.get("ends_at")?,
            created_at: row.get("created_at")?,
        };
        Ok(Self { about, plan_id: row.get("plan_id")?, stripe_id, anchor: row.get("anchor")? })
    }
}

impl SubscriptionRecord {
    /// From now on, with the plan's terms as they are.
    pub fn new(organization: Named, plan: Plan, interval: BillingInterval, seats: Option<u64>) -> Self {
        let (now, status, terms) = (Time::now(), SubscriptionStatus::Active, plan.terms);
        let about = Subscription {
            organization,
            terms,
            status,
            interval,
            seats,
            is_at_stripe: false,
            renews_at: None,
            ends_at: None,
            created_at: now,
        };
        let mut record = Self { about, plan_id: plan.id, stripe_id: None, anchor: now };
        record.about.renews_at = record.renewal_after(now);
        record
    }

    fn renewal_after(&self, time: Time) -> Option<Time> {
        let months = if self.about.interval == BillingInterval::Year { 12 } else { 1 };
        (0..)
            .map(|count| self.anchor.plus_months(count * months))
            .find(|renewal| *renewal > time)
            .filter(|_| self.about.terms.kind != PlanType::Lifetime)
    }

    pub fn shown(self) -> Subscription {
        Subscription { terms: public(self.about.terms), ..self.about }
    }

    pub fn must_not_be_at_stripe(&self) -> Result<()> {
        let message = "The subscription runs at Stripe. Change or cancel it in the customer portal.";
        self.stripe_id.is_none().then_some(()).ok_or_else(|| Code::InUse.because(message))
    }
}

fn select_subscriptions() -> Sql {
    sql!(
        "SELECT * FROM (SELECT subscriptions.*, name FROM subscriptions JOIN organizations USING (id)) AS described WHERE 1 = 1"
    )
}

impl Db<'_> {
    pub(super) async fn subscription(&mut self, organization_id: &Id) -> Result<Option<SubscriptionRecord>> {
        self.optional(select_subscriptions().and("id = ", Some(organization_id))).await
    }

    /// The terms that bind an organization, with its seats as a limit on members.
    pub async fn plan_in_force(&mut self, organization_id: &Id) -> Result<Option<PlanTerms>> {
        let found = match self.subscription(organization_id).await? {
            Some(SubscriptionRecord { about, .. }) => Some((about.seats, about.terms)),
            None => self.default_plan().await?.map(|terms| (terms.included_seats, terms)),
        };
        Ok(found.map(|(seats, mut terms)| {
            let members = seats.into_iter().chain(terms.limits.get(Limit::MaxMembers)).min();
            terms.limits.0.extend(members.map(|most| (Limit::MaxMembers, most)));
            terms
        }))
    }

    pub(super) async fn members(&mut self, organization_id: &Id) -> Result<u64> {
        Ok(self.tally(organization_id, organization_id).await?.get(Limit::MaxMembers))
    }

    pub(super) async fn save_subscription(
        &mut self,
        kind: &'static str,
        before: Option<&SubscriptionRecord>,
        record: &SubscriptionRecord,
    ) -> Result<()> {
        let (Subscription { organization: Named { id, .. }, terms, renews_at, ends_at, .. }, about) =
            (&record.about, &record.about);
        self.run(sql!(
            "INSERT INTO subscriptions VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) ON CONFLICT (id) DO UPDATE SET plan_id = $2,
               terms = $3, status = $4, billing_interval = $5, seats = $6, stripe_id = $7, anchor = $8, renews_at = $9, ends_at = $10, created_at = $11",
            id, record.plan_id, Json(terms.clone()), about.status, about.interval, about.seats, record.stripe_id, record.anchor, renews_at, ends_at, about.created_at,
        ))
        .await?;
        self.emit(kind, Ownership::shared(id), id, &record.clone().shown());
        before.into_iter().for_each(|before| self.was(&before.clone().shown()));
        self.schedule_renewal(record).await
    }

    async fn schedule_renewal(&mut self, record: &SubscriptionRecord) -> Result<()> {
        let Subscription { organization: Named { id, .. }, renews_at, ends_at, is_at_stripe, .. } = &record.about;
        match renews_at.iter().chain(ends_at).min().filter(|_| !is_at_stripe) {
            Some(time) => self.enqueue(Kind::RenewSubscription, Subject::anywhere(id), *time).await,
            None => self.cancel(Kind::RenewSubscription, id).await,
        }
    }

    pub(super) async fn drop_subscription(&mut self, record: SubscriptionRecord) -> Result<()> {
        let id = record.about.organization.id.clone();
        self.emit("subscription.ended", Ownership::shared(&id), &id, &record.shown());
        self.run(sql!("DELETE FROM subscriptions WHERE id = $1", id)).await.map(drop)
    }

    /// For an organization that is being deleted. Stripe would go on charging for it.
    pub async fn must_owe_nothing(&mut self, organization_id: &Id) -> Result<()> {
        self.subscription(organization_id).await?.map_or(Ok(()), |record| record.must_not_be_at_stripe())
    }
}

impl Control {
    pub async fn get_billing(&self, actor: &Actor) -> Result<Billing> {
        let (id, mut db) = (&authorize_here(actor, Permission::BillingRead)?.organization_id, self.store.read(actor));
        Ok(Billing {
            subscription: db.subscription(id).await?.map(SubscriptionRecord::shown),
            default_plan: db.default_plan().await?.map(public),
            members: db.members(id).await?,
            is_customer: db.customer(id).await?.is_some(),
        })
    }

    pub async fn list_subscriptions(&self, actor: &Actor, page: &PageQuery) -> Result<Page<Subscription>> {
        authorize_here(actor, Permission::PlanRead)?;
        Ok(self.store.read(actor).page(select_subscriptions(), page).await?.map(SubscriptionRecord::shown))
    }

    /// The organization gets the plan's present terms, also if it had that plan already.
    pub async fn assign_plan(&self, actor: &Actor, organization: &str, request: AssignPlan) -> Result<Subscription> {
        authorize_here(actor, Permission::PlanManage)?;
        let mut db = self.store.write_access(actor).await?;
        let (organization, plan, now) =
            (db.find_organization(organization).await?, db.find_plan(&request.plan).await?, Time::now());
        let (before, is_trial) = (db.subscription(&organization.id).await?, request.is_trial == Some(true));
        before.iter().try_for_each(SubscriptionRecord::must_not_be_at_stripe)?;
        let mistakes = [
            (plan.terms.is_retired, "The plan is retired."),
            (is_trial && plan.terms.trial_days == 0, "The plan has no trial days."),
            (request.renews_at.is_some() && plan.terms.kind == PlanType::Lifetime, "A lifetime plan never renews."),
            (
                [request.renews_at, request.ends_at].iter().flatten().any(|time| *time <= now),
                "`renews_at` and `ends_at` must lie ahead.",
            ),
        ];
        mistakes
            .iter()
            .try_for_each(|(is_made, message)| if *is_made { Err(Fault::invalid(*message)) } else { Ok(()) })?;
        Fault::check_range("seats", request.seats.unwrap_or(1), 1, MAX_SEATS)?;
        let for_all = (plan.terms.kind == PlanType::PerSeat).then_some(organization.member_count);
        let (seats, trial_end) =
            (request.seats.or(plan.terms.included_seats.max(for_all)), now + DAY * plan.terms.trial_days as u32);
        let named = Named { id: organization.id, name: organization.name };
        let mut record = SubscriptionRecord::new(named, plan, request.interval.unwrap_or_default(), seats);
        record.anchor = request.renews_at.unwrap_or(record.anchor);
        record.about.renews_at = request.renews_at.or(record.about.renews_at);
        record.about.ends_at = request.ends_at.or(is_trial.then_some(trial_end));
        record.about.status = if is_trial { SubscriptionStatus::Trialing } else { SubscriptionStatus::Active };
        db.save_subscription("subscription.started", before.as_ref(), &record).await?;
        db.commit().await.map(|()| record.shown())
    }

    pub async fn end_subscription(&self, actor: &Actor, organization: &str) -> Result<()> {
        authorize_here(actor, Permission::PlanManage)?;
        let mut db = self.store.write_access(actor).await?;
        let id = db.find_organization(organization).await?.id;
        let record = db.subscription(&id).await?.ok_or_else(|| Fault::not_found("subscription"))?;
        record.must_not_be_at_stripe()?;
        db.drop_subscription(record).await?;
        db.commit().await
    }

    pub(crate) async fn renew_subscription(&self, id: &Id) -> Result<()> {
        let (mut db, now) = (self.store.write_access(&Actor::BERTH).await?, Time::now());
        let Some(before) = db.subscription(id).await?.filter(|record| !record.about.is_at_stripe) else {
            return Ok(());
        };
        let is_due = |time: Option<Time>| time.is_some_and(|time| time <= now);
        if is_due(before.about.ends_at) {
            db.drop_subscription(before).await?;
        } else if is_due(before.about.renews_at) {
            let mut record = before.clone();
            record.about.terms = db.find_plan(before.plan_id.as_str()).await?.terms;
            // Seats that were not chosen follow the plan.
            if before.about.seats == before.about.terms.included_seats && record.about.terms.kind != PlanType::PerSeat {
                record.about.seats = record.about.terms.included_seats;
            }
            record.about.renews_at = record.renewal_after(now);
            db.save_subscription("subscription.renewed", Some(&before), &record).await?;
        } else {
            db.schedule_renewal(&before).await?;
        }
        db.commit().await
    }
}
