//! Follows Stripe. A webhook only says whom to ask about, so it does not matter how often or in which order they come.

use berth_outbound::stripe::{self, List, Stripe, form};
use berth_protocol::api::{BillingInterval, Named, Plan, PlanTerms, PlanType, SubscriptionStatus};
use berth_protocol::{Code, Fault, Id, Time};
use serde::de::IgnoredAny;

use super::subscriptions::SubscriptionRecord;
use crate::jobs::{Kind, Subject};
use crate::store::{Db, from_row, sql};
use crate::throttle::HOUR;
use crate::{Actor, Control, Result, Visit};

/// In Stripe's metadata, the plan's slug.
pub(super) const PLAN_KEY: &str = "berth_plan";
/// A customer's newest so many are looked at.
const LATEST: u32 = 50;

pub(super) struct Customer {
    pub stripe_id: String,
    /// The latest.
    pub checkout_id: Option<String>,
    /// From when a checkout for a lifetime plan was started.
    awaits_payment_since: Option<Time>,
    /// The organization's core-seconds that Stripe has been told of, and those of the report that is under way.
    reported: u64,
    reporting: u64,
}

from_row!(Customer: stripe_id, checkout_id, awaits_payment_since, reported, reporting);

impl Customer {
    /// Newest first.
    pub async fn subscriptions(&self, stripe: &Stripe) -> Result<Vec<stripe::Subscription>> {
        let query = form([("customer", &self.stripe_id), ("status", &"all"), ("limit", &LATEST)]);
        stripe.get("subscriptions", query).await.map(|list: List<_>| list.data)
    }

    /// The slug of the lifetime plan that has been paid for.
    async fn purchase(&self, stripe: &Stripe) -> Result<Option<String>> {
        let Some(since) = self.awaits_payment_since else { return Ok(None) };
        let query = form([
            ("customer", &self.stripe_id),
            ("status", &"complete"),
            ("created[gte]", &(since.0 / 1000)),
            ("limit", &LATEST),
        ]);
        let checkouts: List<stripe::Checkout> = stripe.get("checkout/sessions", query).await?;
        let is_paid = |it: &stripe::Checkout| {
            it.mode == "payment" && ["paid", "no_payment_required"].contains(&it.payment_status.as_str())
        };
        Ok(checkouts.data.into_iter().filter(is_paid).find_map(|checkout| checkout.metadata?.remove(PLAN_KEY)))
    }
}

/// `None` for one that entitles to nothing.
fn status_of(subscription: &stripe::Subscription) -> Option<SubscriptionStatus> {
    serde_json::from_value(subscription.status.as_str().into()).ok()
}

fn is_priced_by(terms: &PlanTerms, subscription: &stripe::Subscription) -> bool {
    subscription.item(&[&terms.stripe.monthly, &terms.stripe.yearly, &terms.stripe.usage]).is_some()
}

fn seats_in(terms: &PlanTerms, subscription: &stripe::Subscription) -> Option<u64> {
    if terms.kind == PlanType::PerSeat {
        return subscription.items.data.iter().find_map(|item| item.quantity);
    }
    let more =
        subscription.item(&[&terms.stripe.monthly_seat, &terms.stripe.yearly_seat]).and_then(|item| item.quantity);
    terms.included_seats.map(|included| included.saturating_add(more.unwrap_or(0)))
}

/// Stripe goes on charging the prices that were agreed, so only the rest is new.
fn renewed(old: PlanTerms, new: PlanTerms) -> PlanTerms {
    PlanTerms { name: new.name, description: new.description, features: new.features, limits: new.limits, ..old }
}

impl Db<'_> {
    pub(super) async fn customer(&mut self, organization_id: &Id) -> Result<Option<Customer>> {
        self.optional(sql!("SELECT * FROM customers WHERE id = $1", organization_id)).await
    }

    async fn named_organization(&mut self, id: &Id) -> Result<Named> {
        self.organization(id).await.map(|organization| Named { id: organization.id, name: organization.name })
    }

    /// Makes the subscription what Stripe says. One that was given by hand stays unless one at Stripe replaces it.
    pub(super) async fn follow_stripe(&mut self, id: &Id, live: Option<&stripe::Subscription>) -> Result<()> {
        let before = self.subscription(id).await?;
        let Some((live, status)) = live.and_then(|live| Some((live, status_of(live)?))) else {
            return match before.filter(|before| before.stripe_id.is_some()) {
                Some(before) => self.drop_subscription(before).await,
                None => Ok(()),
            };
        };
        let (plans, period_end) = (self.plans().await?, live.period_end().map(|seconds| Time::from_file(seconds, 0)));
        let same = before.as_ref().filter(|before| before.stripe_id.as_ref() == Some(&live.id));
        // A change of plan in the portal changes the prices, and leaves the metadata.
        let is_named = |plan: &&Plan| live.metadata.get(PLAN_KEY) == Some(&plan.terms.slug);
        let by_price = plans
            .iter()
            .filter(|plan| is_priced_by(&plan.terms, live))
            .max_by_key(|plan| (is_named(plan), !plan.terms.is_retired));
        let kept = same.filter(|same| is_priced_by(&same.about.terms, live) || by_price.is_none());
        let mut record = match kept {
            Some(kept) => kept.clone(),
            None => {
                let plan = by_price.or(plans.iter().find(is_named));
                let plan =
                    plan.ok_or_else(|| Code::Unsupported.because(format!("No plan has the prices of {}.", live.id)))?;
                // What was used before it began is not paid for.
                let used = self.core_seconds(id).await?;
                self.run(sql!("UPDATE customers SET reported = $2, reporting = $2 WHERE id = $1", id, used)).await?;
                SubscriptionRecord::new(self.named_organization(id).await?, plan.clone(), BillingInterval::Month, None)
            }
        };
        let about = &mut record.about;
        let is_renewed = kept.is_some() && period_end > about.renews_at;
        if let Some(Plan { terms, .. }) = plans.iter().find(|plan| is_renewed && plan.id == record.plan_id) {
            about.terms = renewed(about.terms.clone(), terms.clone());
        }
        let is_yearly = live.items.data.iter().any(|item| item.plan.interval == "year");
        about.interval = if is_yearly { BillingInterval::Year } else { BillingInterval::Month };
        about.ends_at = live
            .cancel_at
            .map(|seconds| Time::from_file(seconds, 0))
            .or(period_end.filter(|_| live.cancel_at_period_end));
        (about.status, about.seats, about.renews_at) = (status, seats_in(&about.terms, live), period_end);
        (about.is_at_stripe, record.stripe_id) = (true, Some(live.id.clone()));
        let kind = match kept {
            None => "subscription.started",
            Some(kept) if kept.about == record.about => return Ok(()),
            Some(_) if is_renewed => "subscription.renewed",
            Some(_) => "subscription.updated",
        };
        self.save_subscription(kind, before.as_ref(), &record).await
    }

    async fn start_lifetime(&mut self, id: &Id, slug: &str) -> Result<()> {
        let (before, plan) = (self.subscription(id).await?, self.find_plan(slug).await?);
        let seats = plan.terms.included_seats;
        let record = SubscriptionRecord::new(self.named_organization(id).await?, plan, BillingInterval::Month, seats);
        self.run(sql!("UPDATE customers SET awaits_payment_since = NULL WHERE id = $1", id)).await?;
        self.save_subscription("subscription.started", before.as_ref(), &record).await
    }
}

impl Control {
    pub async fn take_stripe_event(&self, visit: &Visit, signature: &str, body: &[u8]) -> Result<()> {
        let stripe = self.stripe.as_ref().ok_or_else(|| Fault::not_found("route"))?;
        let customer = match stripe.customer_in(signature, body, Time::now()) {
            Ok(customer) => customer,
            Err(fault) => return Err(self.refuse_request(visit, fault).await),
        };
        let mut db = self.store.write(&Actor::BERTH).await?;
        if let Some(id) =
            db.optional::<Id>(sql!("SELECT id AS value FROM customers WHERE stripe_id = $1", customer)).await?
        {
            db.enqueue(Kind::SyncBilling, Subject::anywhere(&id), Time::now()).await?;
        }
        db.commit().await
    }

    /// Each hour, in case a webhook was lost.
    pub(crate) async fn poll_stripe(&self, id: &Id) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        if db.customer(id).await?.is_some() {
            db.enqueue(Kind::SyncBilling, Subject::anywhere(id), Time::now()).await?;
            db.enqueue(Kind::PollStripe, Subject::anywhere(id), Time::now() + HOUR).await?;
        }
        db.commit().await
    }

    pub(crate) async fn sync_billing(&self, id: &Id) -> Result<()> {
        let (Some(stripe), Some(customer)) = (&self.stripe, self.store.read(&Actor::BERTH).customer(id).await?) else {
            return Ok(());
        };
        // A meter that is set up wrongly must not keep a cancellation from taking effect.
        let reported = self.report_usage(stripe, id, &customer).await;
        let live =
            customer.subscriptions(stripe).await?.into_iter().find(|subscription| status_of(subscription).is_some());
        let purchase = if live.is_none() { customer.purchase(stripe).await? } else { None };
        let mut db = self.store.write_access(&Actor::BERTH).await?;
        match purchase {
            Some(slug) => db.start_lifetime(id, &slug).await?,
            None => db.follow_stripe(id, live.as_ref()).await?,
        }
        db.commit().await.and(reported)
    }

    /// A report is stored before it is sent. So one that is cut short is sent again as it was, and Stripe knows it.
    async fn report_usage(&self, stripe: &Stripe, id: &Id, customer: &Customer) -> Result<()> {
        let mut db = self.store.read(&Actor::BERTH);
        let subscription = db.subscription(id).await?.filter(|record| record.about.is_at_stripe);
        let Some(meter) = subscription.and_then(|record| record.about.terms.stripe.meter) else { return Ok(()) };
        let total =
            if customer.reporting > customer.reported { customer.reporting } else { db.core_seconds(id).await? };
        if total <= customer.reported {
            return Ok(());
        }
        self.store.change(&Actor::BERTH, sql!("UPDATE customers SET reporting = $2 WHERE id = $1", id, total)).await?;
        let name = format!("{id}-{total}");
        let fields = form([
            ("event_name", &meter),
            ("identifier", &name),
            ("payload[stripe_customer_id]", &customer.stripe_id),
            ("payload[value]", &(total - customer.reported)),
        ]);
        stripe.post::<IgnoredAny>("billing/meter_events", fields, Some(&name)).await?;
        self.store
            .change(&Actor::BERTH, sql!("UPDATE customers SET reported = $2 WHERE id = $1", id, total))
            .await
            .map(drop)
    }
}
