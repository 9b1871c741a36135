//! Plans, and organizations' subscriptions to them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Limits, Named};
use crate::{Id, Time};

/// The keys that Berth itself enforces, each with what it allows. A plan or a licence may name others too.
pub const FEATURES: [(&str, &str); 9] = [
    ("sharing", "Live shares"),
    ("recordings", "Recordings"),
    ("snapshots", "Snapshots"),
    ("previews", "Published previews"),
    ("ssh", "SSH"),
    ("hosts", "Your own hosts"),
    ("nodes", "Your own nodes"),
    ("sso", "Single sign-on"),
    ("audit_export", "Export of the audit log"),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum PlanType {
    #[default]
    Free,
    Recurring,
    /// Paid once. It never renews, so its terms never change.
    Lifetime,
    /// CPU time is paid for, beside any monthly or yearly price.
    Usage,
    /// The monthly or yearly price is for each seat.
    PerSeat,
}

/// All that a plan promises. Prices are in the currency's minor unit, such as cents.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PlanTerms {
    /// Lower-case letters, digits and `-`. It never changes.
    pub slug: String,
    pub name: String,
    pub description: String,
    #[serde(rename = "type")]
    pub kind: PlanType,
    /// Three letters, such as `usd`, which is the default.
    pub currency: String,
    pub monthly_price: Option<u64>,
    pub yearly_price: Option<u64>,
    pub lifetime_price: Option<u64>,
    /// For one core for an hour.
    pub usage_price: Option<u64>,
    /// Null includes every feature.
    pub features: Option<Vec<String>>,
    /// For the organization as a whole.
    pub limits: Limits,
    pub trial_days: u64,
    /// Null sets no number of seats. For a plan that is paid per seat, the fewest that can be bought.
    pub included_seats: Option<u64>,
    /// A month's price of each seat past those. Null if none can be added.
    pub seat_price: Option<u64>,
    pub stripe: StripePrices,
    /// It is on the pricing page, and organizations can choose it.
    pub is_offered: bool,
    /// It can no longer be chosen or assigned. Its subscribers keep it.
    pub is_retired: bool,
    /// It binds every organization that has no subscription. Only one plan can, and it must be free.
    pub is_default: bool,
}

/// The ids of a plan's prices at Stripe.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct StripePrices {
    pub monthly: Option<String>,
    pub yearly: Option<String>,
    pub lifetime: Option<String>,
    pub monthly_seat: Option<String>,
    pub yearly_seat: Option<String>,
    /// A metered, monthly price.
    pub usage: Option<String>,
    /// The event name of that price's meter, which gets core-seconds.
    pub meter: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Plan {
    pub id: Id,
    #[serde(flatten)]
    pub terms: PlanTerms,
    pub subscribers: u64,
    pub created_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Feature {
    pub key: String,
    pub title: String,
}

/// What anyone may know about plans.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Pricing {
    /// Those that are offered, from the cheapest up, without their ids at Stripe.
    pub plans: Vec<PlanTerms>,
    pub features: Vec<Feature>,
    /// The server takes payments. Otherwise an operator assigns paid plans.
    pub has_checkout: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum BillingInterval {
    #[default]
    Month,
    Year,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SubscriptionStatus {
    Trialing,
    Active,
    /// A payment has failed, and Stripe is trying again. The plan still holds.
    PastDue,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Subscription {
    pub organization: Named,
    /// The plan as it was at the start or at the last renewal.
    pub terms: PlanTerms,
    pub status: SubscriptionStatus,
    pub interval: BillingInterval,
    /// How many members the organization may have.
    pub seats: Option<u64>,
    /// It runs at Stripe, and is changed and cancelled in the customer portal.
    pub is_at_stripe: bool,
    pub renews_at: Option<Time>,
    pub ends_at: Option<Time>,
    pub created_at: Time,
}

/// An organization's own view.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Billing {
    pub subscription: Option<Subscription>,
    /// What binds it while it has none.
    pub default_plan: Option<PlanTerms>,
    pub members: u64,
    /// Stripe knows it, so it has a customer portal and may have invoices.
    pub is_customer: bool,
}

/// Gives an organization a plan by hand.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AssignPlan {
    /// A slug or an id.
    pub plan: String,
    pub interval: Option<BillingInterval>,
    /// By default those that the plan includes.
    pub seats: Option<u64>,
    /// It ends after the plan's trial days.
    pub is_trial: Option<bool>,
    /// The first renewal; by default one interval from now.
    pub renews_at: Option<Time>,
    pub ends_at: Option<Time>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Checkout {
    pub plan: String,
    pub interval: Option<BillingInterval>,
    /// By default those that the plan includes, or as many as there are members.
    pub seats: Option<u64>,
}

/// Where the browser goes next.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NextPage {
    /// A page of Stripe's. For a free plan, which starts at once, Berth's own billing page.
    pub url: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SetSeats {
    pub seats: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Invoice {
    pub id: String,
    pub number: Option<String>,
    /// As Stripe says: draft, open, paid, uncollectible or void.
    pub status: Option<String>,
    pub total: i64,
    pub currency: String,
    /// Its page at Stripe.
    pub url: Option<String>,
    pub created_at: Time,
}
