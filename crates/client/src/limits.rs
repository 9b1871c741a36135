//! The calls about limits, usage, plans and the licence.

use berth_protocol::api::*;
use reqwest::Method;

use crate::transport::calls;
use crate::{Client, Error, Result};

fn path_of(place: LimitsOf<'_>) -> Vec<&str> {
    match place {
        LimitsOf::User(user) => vec!["users", user, "limits"],
        LimitsOf::Group(group) => vec!["groups", group, "limits"],
        LimitsOf::GroupPool(group) => vec!["groups", group, "pool"],
        LimitsOf::Organization => vec!["organization", "limits"],
        LimitsOf::OrganizationPool(organization) => vec!["organizations", organization, "pool"],
        LimitsOf::Platform => vec!["platform", "limits"],
        LimitsOf::PlatformPool => vec!["platform", "pool"],
    }
}

calls! {
    limits(place: LimitsOf<'_>) -> Limits = GET (path_of(place));
    /// Replaces all that are set there.
    set_limits(place: LimitsOf<'_>, limits: &Limits) -> Limits = PUT (path_of(place)) json(limits);
    /// `me` stands for the caller.
    user_quota(user: &str) -> Quota = GET ["users", user, "quota"];
    group_quota(group: &str) -> Quota = GET ["groups", group, "quota"];
    organization_quota() -> Quota = GET ["organization", "quota"];
    /// Those who are near a limit or over it.
    quotas(filter: &QuotaQuery) -> Vec<Quota> = ALL ["quotas"] query(filter);
    try_admission(request: &CreateMachine) -> DryRun = POST ["admission"] json(request);
    profiles() -> Profiles = GET ["profiles"];
    create_profile(fields: &ProfileFields) -> Profile = POST ["profiles"] json(fields);
    replace_profile(id: &str, fields: &ProfileFields) -> Profile = PUT ["profiles", id] json(fields);
    delete_profile(id: &str) = DELETE ["profiles", id];
    limit_policies() -> Vec<LimitPolicy> = ALL ["limit-policies"];
    create_limit_policy(rules: &LimitRules) -> LimitPolicy = POST ["limit-policies"] json(rules);
    replace_limit_policy(id: &str, rules: &LimitRules) -> LimitPolicy = PUT ["limit-policies", id] json(rules);
    delete_limit_policy(id: &str) = DELETE ["limit-policies", id];
    consumption(query: &ConsumptionQuery) -> Consumption = GET ["usage"] query(query);

    plans() -> Vec<Plan> = ALL ["plans"];
    subscriptions() -> Vec<Subscription> = ALL ["subscriptions"];
    assign_plan(organization: &str, request: &AssignPlan) -> Subscription = PUT ["organizations", organization, "subscription"] json(request);
    end_subscription(organization: &str) = DELETE ["organizations", organization, "subscription"];

    licence() -> LicenceReport = GET ["licence"];
    remove_licence() = DELETE ["licence"];
    validate_licence(request: &LicenceKey) -> Licence = POST ["licence", "validate"] json(request);
    activate_licence(request: &LicenceKey) -> LicenceReport = PUT ["licence"] json(request);
}

impl Client {
    pub async fn consumption_as_csv(&self, query: &ConsumptionQuery) -> Result<bytes::Bytes> {
        self.send(self.route(Method::GET, &["usage", "export"]).query(query))
            .await?
            .bytes()
            .await
            .map_err(Error::transport)
    }
}
