//! The plans that an operator defines.

use berth_protocol::api::{FEATURES, Feature, Page, Plan, PlanTerms, PlanType, Pricing, StripePrices};
use berth_protocol::{Code, Fault, IdKind, Time};

use crate::access::{Ownership, Permission, authorize_here};
use crate::store::{Db, Json, Sql, from_row, sql};
use crate::text::{checked_features, checked_name, checked_note, is_key};
use crate::{Actor, Control, Result, Visit, new_id};

const MAX_PLANS: usize = 100;
const MAX_PRICE: u64 = 1_000_000_000_000;
/// Stripe's own limit.
const MAX_TRIAL_DAYS: u64 = 730;
pub(super) const MAX_SEATS: u64 = 1_000_000;

from_row!(Plan: id, subscribers, created_at; json terms);

fn select_plans() -> Sql {
    sql!(
        "SELECT *, (SELECT COUNT(*) FROM subscriptions WHERE plan_id = plans.id) AS subscribers FROM plans WHERE 1 = 1"
    )
}

fn checked(mut terms: PlanTerms) -> Result<PlanTerms> {
    (terms.slug, terms.name) = (terms.slug.trim().into(), checked_name(&terms.name)?);
    terms.description = checked_note("description", &Some(terms.description))?;
    terms.currency =
        Some(terms.currency.trim().to_ascii_lowercase()).filter(|code| !code.is_empty()).unwrap_or("usd".into());
    terms.features = terms.features.as_deref().map(checked_features).transpose()?;
    let StripePrices { monthly, yearly, lifetime, monthly_seat, yearly_seat, usage, meter } = &mut terms.stripe;
    for id in [monthly, yearly, lifetime, monthly_seat, yearly_seat, usage, meter] {
        *id = Some(checked_note("stripe", id)?).filter(|id| !id.is_empty());
    }
    let PlanTerms {
        kind,
        monthly_price,
        yearly_price,
        lifetime_price,
        usage_price,
        seat_price,
        included_seats,
        stripe,
        ..
    } = &terms;
    let prices = [monthly_price, yearly_price, lifetime_price, usage_price, seat_price].map(|price| price.unwrap_or(0));
    prices.into_iter().try_for_each(|price| Fault::check_range("a price", price, 0, MAX_PRICE))?;
    Fault::check_range("trial_days", terms.trial_days, 0, MAX_TRIAL_DAYS)?;
    Fault::check_range("included_seats", included_seats.unwrap_or(1), 1, MAX_SEATS)?;
    let is_periodic = monthly_price.is_some() || yearly_price.is_some();
    let mistakes = [
        (!is_key(&terms.slug, "-"), "`slug` must be 1 to 63 lower-case letters, digits and '-'."),
        (
            terms.currency.len() != 3 || !terms.currency.bytes().all(|byte| byte.is_ascii_lowercase()),
            "`currency` must be three letters, such as usd.",
        ),
        (*kind == PlanType::Free && prices != [0; 5], "A free plan has no prices."),
        (
            matches!(kind, PlanType::Recurring | PlanType::PerSeat) && !is_periodic,
            "This type needs a `monthly_price` or a `yearly_price`.",
        ),
        (
            (*kind == PlanType::Lifetime) != lifetime_price.is_some(),
            "`lifetime_price` goes with the type lifetime, and only with that.",
        ),
        (*kind == PlanType::Lifetime && (is_periodic || seat_price.is_some()), "A lifetime plan has no other price."),
        (
            (*kind == PlanType::Usage) != usage_price.is_some(),
            "`usage_price` goes with the type usage, and only with that.",
        ),
        (*kind == PlanType::Usage && yearly_price.is_some(), "A usage plan is paid by the month."),
        (
            seat_price.is_some() && (*kind == PlanType::PerSeat || included_seats.is_none()),
            "`seat_price` is for seats past `included_seats`, in a plan that is not paid per seat.",
        ),
        (stripe.usage.is_some() != stripe.meter.is_some(), "`stripe.usage` and `stripe.meter` go together."),
        (
            terms.is_default && (*kind != PlanType::Free || terms.is_retired),
            "The default plan must be free, and not retired.",
        ),
    ];
    match mistakes.iter().find(|(is_made, _)| *is_made) {
        Some((_, message)) => Err(Fault::invalid(*message)),
        None => Ok(terms),
    }
}

/// Without what only the operator needs.
pub(super) fn public(terms: PlanTerms) -> PlanTerms {
    PlanTerms { stripe: StripePrices::default(), ..terms }
}

impl Db<'_> {
    /// From the cheapest up.
    pub(super) async fn plans(&mut self) -> Result<Vec<Plan>> {
        let mut plans: Vec<Plan> = self.all(select_plans().then(" ORDER BY slug")).await?;
        plans.sort_by_key(|Plan { terms, .. }| {
            let yearly = terms.monthly_price.map(|price| price * 12).or(terms.yearly_price);
            (terms.kind != PlanType::Free, terms.lifetime_price, yearly)
        });
        Ok(plans)
    }

    /// By id or slug.
    pub(super) async fn find_plan(&mut self, reference: &str) -> Result<Plan> {
        let select = select_plans()
            .then(" AND ")
            .bind(&reference.trim().to_owned())
            .then(" IN (id, slug) ORDER BY id = $1 DESC");
        self.optional(select).await?.ok_or_else(|| Fault::not_found("plan"))
    }

    pub(super) async fn default_plan(&mut self) -> Result<Option<PlanTerms>> {
        Ok(self.optional(sql!("SELECT terms AS value FROM plans WHERE is_default = 1")).await?.map(|Json(terms)| terms))
    }
}

impl Control {
    pub async fn get_pricing(&self, visit: &Visit) -> Result<Pricing> {
        let all = self.store.read(&Actor::visitor(visit)).plans().await?.into_iter().map(|plan| plan.terms);
        Ok(Pricing {
            plans: all.filter(|terms| terms.is_offered && !terms.is_retired).map(public).collect(),
            features: FEATURES.map(|(key, title)| Feature { key: key.into(), title: title.into() }).into(),
            has_checkout: self.stripe.is_some(),
        })
    }

    pub async fn list_plans(&self, actor: &Actor) -> Result<Page<Plan>> {
        authorize_here(actor, Permission::PlanRead)?;
        self.store.read(actor).plans().await.map(Page::whole)
    }

    /// Makes one, or replaces the terms of the one that is named.
    pub async fn save_plan(&self, actor: &Actor, reference: Option<&str>, terms: PlanTerms) -> Result<Plan> {
        authorize_here(actor, Permission::PlanManage)?;
        let mut db = self.store.write_access(actor).await?;
        let before = match reference {
            Some(reference) => Some(db.find_plan(reference).await?),
            None => None,
        };
        let (terms, plans) = (checked(terms)?, db.plans().await?);
        let others = || plans.iter().filter(|other| before.as_ref().is_none_or(|before| before.id != other.id));
        if before.as_ref().is_some_and(|before| before.terms.slug != terms.slug) {
            return Err(Fault::invalid("A plan's `slug` never changes."));
        }
        if others().any(|other| other.terms.slug == terms.slug) {
            return Err(Code::NameTaken.because("A plan with this slug exists."));
        }
        if let Some(other) = others().find(|other| other.terms.is_default && terms.is_default) {
            return Err(
                Code::InUse.because(format!("The plan {} is the default. Change that first.", other.terms.name))
            );
        }
        if others().count() >= MAX_PLANS {
            return Err(Code::LimitReached.because(format!("There are at most {MAX_PLANS} plans.")));
        }
        let id = before.as_ref().map_or_else(|| new_id(IdKind::Plan), |before| before.id.clone());
        db.run(sql!(
            "INSERT INTO plans VALUES ($1, $2, $3, $4, $5) ON CONFLICT (id) DO UPDATE SET terms = $3, is_default = $4",
            id,
            terms.slug,
            Json(terms.clone()),
            terms.is_default,
            Time::now(),
        ))
        .await?;
        db.emit(
            if before.is_some() { "plan.updated" } else { "plan.created" },
            Ownership::shared(&self.platform_id),
            &id,
            &terms,
        );
        before.iter().for_each(|before| db.was(&before.terms));
        let plan = db.find_plan(id.as_str()).await?;
        db.commit().await.map(|()| plan)
    }

    pub async fn delete_plan(&self, actor: &Actor, reference: &str) -> Result<()> {
        authorize_here(actor, Permission::PlanManage)?;
        let mut db = self.store.write_access(actor).await?;
        let plan = db.find_plan(reference).await?;
        if plan.subscribers > 0 {
            return Err(
                Code::InUse.because("The plan has subscribers. Retire it instead, or end their subscriptions first.")
            );
        }
        db.run(sql!("DELETE FROM plans WHERE id = $1", plan.id)).await?;
        db.emit("plan.deleted", Ownership::shared(&self.platform_id), &plan.id, &plan.terms);
        db.commit().await
    }
}
