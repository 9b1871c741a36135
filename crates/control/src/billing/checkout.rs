//! What an organization does with Stripe: choosing a plan, the portal, seats and invoices.

use berth_outbound::stripe::{self, Form, List, Stripe, form};
use berth_protocol::api::{
    Billing, BillingInterval, Checkout, Invoice, Named, NextPage, Organization, Page, PageQuery, PlanTerms, PlanType,
    SetSeats,
};
use berth_protocol::{Code, Fault, Id, Time};
use serde_json::json;

use super::plans::MAX_SEATS;
use super::subscriptions::SubscriptionRecord;
use super::sync::{Customer, PLAN_KEY};
use crate::access::{Ownership, Permission, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::store::sql;
use crate::throttle::HOUR;
use crate::{Actor, Control, Result};

/// Where the web app shows an organization's plan.
const BILLING_PAGE: &str = "admin/billing";
/// The most that Stripe gives at once.
const MAX_INVOICES: u32 = 100;
/// For one organization. Stripe's own rate limit is shared by all.
const CALLS_PER_MINUTE: u64 = 60;

/// `None` if the plan has no seats. There are at least as many as members, where more can be bought.
fn seats_for(terms: &PlanTerms, wanted: Option<u64>, members: u64) -> Result<Option<u64>> {
    if terms.kind != PlanType::PerSeat && terms.seat_price.is_none() {
        let is_fixed = wanted.is_none() || wanted == terms.included_seats;
        return is_fixed
            .then_some(terms.included_seats)
            .ok_or_else(|| Fault::invalid("This plan's number of `seats` cannot be chosen."));
    }
    let fewest = terms.included_seats.unwrap_or(1).max(members);
    let seats = wanted.unwrap_or(fewest);
    Fault::check_range("seats", seats, fewest, MAX_SEATS).map(|()| Some(seats))
}

/// The price whose quantity the seats decide, and that quantity.
fn seat_line(terms: &PlanTerms, interval: BillingInterval, seats: u64) -> (&Option<String>, u64) {
    let (prices, more) = (&terms.stripe, seats.saturating_sub(terms.included_seats.unwrap_or(seats)));
    match (terms.kind, interval) {
        (PlanType::PerSeat, BillingInterval::Month) => (&prices.monthly, seats),
        (PlanType::PerSeat, BillingInterval::Year) => (&prices.yearly, seats),
        (_, BillingInterval::Month) => (&prices.monthly_seat, more),
        (_, BillingInterval::Year) => (&prices.yearly_seat, more),
    }
}

fn unpriced() -> Fault {
    Code::Unsupported.because("The plan has no price at Stripe for this interval, or for more seats.")
}

fn line_items(terms: &PlanTerms, interval: BillingInterval, seats: Option<u64>) -> Result<Form> {
    let (prices, periodic) =
        (&terms.stripe, if interval == BillingInterval::Year { &terms.stripe.yearly } else { &terms.stripe.monthly });
    let mut lines = match terms.kind {
        PlanType::Lifetime => vec![(&prices.lifetime, Some(1))],
        PlanType::Usage if interval == BillingInterval::Year => return Err(unpriced()),
        // A metered price takes no quantity.
        PlanType::Usage => [(&prices.usage, None)]
            .into_iter()
            .chain(terms.monthly_price.filter(|price| *price > 0).map(|_| (periodic, Some(1))))
            .collect(),
        PlanType::Recurring => vec![(periodic, Some(1))],
        PlanType::Free | PlanType::PerSeat => Vec::new(),
    };
    lines.extend(
        seats
            .map(|seats| seat_line(terms, interval, seats))
            .filter(|(_, count)| *count > 0)
            .map(|(price, count)| (price, Some(count))),
    );
    let mut fields = Form::new();
    for (index, (price, quantity)) in lines.into_iter().enumerate() {
        fields.push((format!("line_items[{index}][price]"), price.clone().ok_or_else(unpriced)?));
        fields.extend(quantity.map(|quantity| (format!("line_items[{index}][quantity]"), quantity.to_string())));
    }
    Ok(fields)
}

impl Control {
    fn stripe_for(&self, organization_id: &Id) -> Result<&Stripe> {
        let stripe = self
            .stripe
            .as_ref()
            .ok_or_else(|| Code::Unsupported.because("This server takes no payments. Its operator assigns plans."))?;
        let taken = self.buckets.take(&format!("stripe {organization_id}"), CALLS_PER_MINUTE);
        taken.map(|()| stripe).map_err(|wait| Fault::too_many("calls to Stripe", wait))
    }

    fn billing_page(&self) -> String {
        format!("{}{BILLING_PAGE}", self.public_url)
    }

    async fn customer_for(&self, actor: &Actor, stripe: &Stripe, organization: &Organization) -> Result<Customer> {
        if let Some(customer) = self.store.read(actor).customer(&organization.id).await? {
            return Ok(customer);
        }
        let mut fields = form([("name", &organization.name), ("metadata[berth_organization]", &organization.id)]);
        fields.extend(organization.owner_name.clone().map(|email| ("email".into(), email)));
        let made: stripe::Made = stripe.post("customers", fields, None).await?;
        // Of two that are made at once, the first stays. The other never gets a subscription.
        let mut db = self.store.write(actor).await?;
        let insert = sql!(
            "INSERT INTO customers (id, stripe_id) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET id = $1 RETURNING *",
            organization.id,
            made.id
        );
        let customer = db.one(insert).await?;
        db.commit().await.map(|()| customer)
    }

    /// A paid plan starts only once Stripe says that it is paid for.
    pub async fn start_checkout(&self, actor: &Actor, request: Checkout) -> Result<NextPage> {
        let (id, mut db) =
            (&authorize_here(actor, Permission::BillingManage)?.organization_id, self.store.write_access(actor).await?);
        let (plan, organization, before) =
            (db.find_plan(&request.plan).await?, db.organization(id).await?, db.subscription(id).await?);
        if !plan.terms.is_offered || plan.terms.is_retired {
            return Err(Fault::not_found("plan"));
        }
        before.iter().try_for_each(SubscriptionRecord::must_not_be_at_stripe)?;
        if before.as_ref().is_some_and(|before| before.about.terms.kind == PlanType::Lifetime) {
            return Err(Code::InUse
                .because("The organization has a lifetime plan, which it would lose. Ask the operator to change it."));
        }
        let (interval, seats) =
            (request.interval.unwrap_or_default(), seats_for(&plan.terms, request.seats, organization.member_count)?);
        if plan.terms.kind == PlanType::Free {
            let record =
                SubscriptionRecord::new(Named { id: id.clone(), name: organization.name }, plan, interval, seats);
            db.save_subscription("subscription.started", before.as_ref(), &record).await?;
            return db.commit().await.map(|()| NextPage { url: self.billing_page() });
        }
        drop(db);
        let (terms, stripe, is_once) = (&plan.terms, self.stripe_for(id)?, plan.terms.kind == PlanType::Lifetime);
        let mut fields = line_items(terms, interval, seats)?;
        let customer = self.customer_for(actor, stripe, &organization).await?;
        // Two that are open could both be paid. Stripe refuses this for one that no longer is.
        if let Some(open) = &customer.checkout_id {
            _ = stripe.post::<stripe::Made>(&format!("checkout/sessions/{open}/expire"), Form::new(), None).await;
        }
        let earlier = customer.subscriptions(stripe).await?;
        if earlier.iter().any(|it| !["canceled", "incomplete", "incomplete_expired"].contains(&it.status.as_str())) {
            return Err(Code::InUse.because(
                "The organization has a subscription at Stripe. Change or cancel it in the customer portal.",
            ));
        }
        let (page, mode) = (self.billing_page(), if is_once { "payment" } else { "subscription" });
        fields.extend(form([
            ("mode", &mode),
            ("customer", &customer.stripe_id),
            ("client_reference_id", id),
            ("success_url", &page),
            ("cancel_url", &page),
        ]));
        fields.extend(match is_once {
            true => form([(&format!("metadata[{PLAN_KEY}]"), &terms.slug), ("invoice_creation[enabled]", &true)]),
            false => form([(&format!("subscription_data[metadata][{PLAN_KEY}]"), &terms.slug)]),
        });
        // Each organization gets one trial.
        if !is_once && terms.trial_days > 0 && earlier.iter().all(|it| it.status.starts_with("incomplete")) {
            fields.extend(form([("subscription_data[trial_period_days]", &terms.trial_days)]));
        }
        let stripe::Page { id: checkout_id, url } = stripe.post("checkout/sessions", fields, None).await?;
        let mut db = self.store.write(actor).await?;
        // The hour allows for Stripe's clock.
        let since = is_once.then(|| Time::now() - HOUR);
        db.run(sql!(
            "UPDATE customers SET awaits_payment_since = COALESCE(awaits_payment_since, $2), checkout_id = $3 WHERE id = $1",
            id,
            since,
            checkout_id
        ))
        .await?;
        db.enqueue_by(Kind::PollStripe, Subject::anywhere(id), Time::now() + HOUR).await?;
        db.emit(
            "checkout.started",
            Ownership::shared(id),
            id,
            &json!({ "plan": terms.slug, "interval": interval, "seats": seats }),
        );
        db.commit().await.map(|()| NextPage { url })
    }

    pub async fn open_portal(&self, actor: &Actor) -> Result<NextPage> {
        let id = &authorize_here(actor, Permission::BillingManage)?.organization_id;
        let (stripe, customer) = (self.stripe_for(id)?, self.store.read(actor).customer(id).await?);
        let customer = customer
            .ok_or_else(|| Code::Unsupported.because("The organization has paid nothing yet. Choose a plan first."))?;
        let fields = form([("customer", &customer.stripe_id), ("return_url", &self.billing_page())]);
        stripe.post("billing_portal/sessions", fields, None).await.map(|stripe::Page { url, .. }| NextPage { url })
    }

    /// Stripe charges or credits the rest of the period.
    pub async fn set_seats(&self, actor: &Actor, request: SetSeats) -> Result<Billing> {
        let (id, mut db) = (&authorize_here(actor, Permission::BillingManage)?.organization_id, self.store.read(actor));
        let Some(SubscriptionRecord { about, stripe_id: Some(stripe_id), .. }) = db.subscription(id).await? else {
            return Err(Code::Unsupported
                .because("Only a subscription at Stripe has seats to buy. The operator sets those of others."));
        };
        seats_for(&about.terms, Some(request.seats), db.members(id).await?)?;
        let (stripe, path, (price, quantity)) = (
            self.stripe_for(id)?,
            format!("subscriptions/{stripe_id}"),
            seat_line(&about.terms, about.interval, request.seats),
        );
        let fields = match (stripe.get::<stripe::Subscription>(&path, Form::new()).await?.item(&[price]), quantity) {
            (Some(item), 0) => form([("items[0][id]", &item.id), ("items[0][deleted]", &true)]),
            (Some(item), _) => form([("items[0][id]", &item.id), ("items[0][quantity]", &quantity)]),
            (None, 0) => return self.get_billing(actor).await,
            (None, _) => {
                form([("items[0][price]", price.as_ref().ok_or_else(unpriced)?), ("items[0][quantity]", &quantity)])
            }
        };
        let changed = stripe.post(&path, fields, None).await?;
        let mut db = self.store.write_access(actor).await?;
        db.follow_stripe(id, Some(&changed)).await?;
        db.commit().await?;
        self.get_billing(actor).await
    }

    pub async fn list_invoices(&self, actor: &Actor, page: &PageQuery) -> Result<Page<Invoice>> {
        let id = &authorize_here(actor, Permission::BillingRead)?.organization_id;
        let Some(customer) = self.store.read(actor).customer(id).await? else { return Ok(Page::whole(Vec::new())) };
        let mut query = form([("customer", &customer.stripe_id), ("limit", &page.size()?.min(MAX_INVOICES))]);
        query.extend(
            page.position(|cursor| cursor.starts_with("in_").then(|| ("starting_after".into(), cursor.into())))?,
        );
        let List { data, has_more } = self.stripe_for(id)?.get("invoices", query).await?;
        let invoice = |stripe::Invoice { id, number, status, total, currency, hosted_invoice_url: url, created }| {
            Invoice { id, number, status, total, currency, url, created_at: Time::from_file(created, 0) }
        };
        let items = Vec::from_iter(data.into_iter().map(invoice));
        Ok(Page { next_cursor: items.last().filter(|_| has_more).map(|last| last.id.clone()), items })
    }
}
