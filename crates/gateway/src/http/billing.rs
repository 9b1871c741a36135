use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use berth_protocol::api::*;

use super::endpoints::endpoints;
use crate::App;
use crate::extract::{RawBody, Stranger};
use crate::problem::Reply;

endpoints! {
    /// The plans that are offered
    get "/pricing" [open] => get_pricing() -> OK Pricing;
    /// List all plans, from the cheapest up
    get "/plans" => list_plans() -> OK Page<Plan>;
    /// Add a plan
    post "/plans" body(terms: PlanTerms) => create_plan as save_plan(None, terms) -> CREATED Plan;
    /// Replace a plan's terms
    ///
    /// Subscribers keep theirs until they renew.
    put "/plans/{id}" path(id) body(terms: PlanTerms) => update_plan as save_plan(Some(&id), terms) -> OK Plan;
    /// Delete a plan that has no subscribers
    delete "/plans/{id}" path(id) => delete_plan(&id) -> NO_CONTENT;

    /// List all organizations' subscriptions, newest first
    get "/subscriptions" query(page: PageQuery) => list_subscriptions(&page) -> OK Page<Subscription>;
    /// Give an organization a plan by hand
    put "/organizations/{id}/subscription" path(id) body(request: AssignPlan) => assign_plan(&id, request) -> OK Subscription;
    /// End a subscription that does not run at Stripe
    delete "/organizations/{id}/subscription" path(id) => end_subscription(&id) -> NO_CONTENT;

    /// This organization's plan
    get "/billing" => get_billing() -> OK Billing;
    /// Choose a plan that is offered
    post "/billing/checkout" body(request: Checkout) => start_checkout(request) -> OK NextPage;
    /// Get a link to Stripe's customer portal
    post "/billing/portal" => open_portal() -> OK NextPage;
    /// Change the number of seats that are paid for
    put "/billing/seats" body(request: SetSeats) => set_seats(request) -> OK Billing;
    /// List invoices, newest first
    get "/billing/invoices" query(page: PageQuery) => list_invoices(&page) -> OK Page<Invoice>;

    /// The licence, with what it counts
    get "/licence" => get_licence() -> OK LicenceReport;
    /// Activate a licence key, or renew with a later one
    put "/licence" body(request: LicenceKey) => activate_licence(request) -> OK LicenceReport;
    /// Remove the licence
    delete "/licence" => remove_licence() -> NO_CONTENT;
    /// Check a licence key, and change nothing
    post "/licence/validate" body(request: LicenceKey) => validate_licence(request) -> OK Licence;

    @also take_stripe_event;
}

/// Take a webhook from Stripe
///
/// `Stripe-Signature` vouches for it.
#[utoipa::path(post, path = "/billing/stripe", security(()), request_body = Object, responses((status = NO_CONTENT)))]
async fn take_stripe_event(
    State(app): State<App>,
    Stranger(visit): Stranger,
    headers: HeaderMap,
    RawBody(body): RawBody,
) -> Reply<StatusCode> {
    let signature = headers.get("stripe-signature").and_then(|value| value.to_str().ok()).unwrap_or_default();
    Ok(app.control.take_stripe_event(&visit, signature, &body).await.map(|()| StatusCode::NO_CONTENT)?)
}
