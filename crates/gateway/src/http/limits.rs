use axum::extract::State;
use axum::response::IntoResponse;
use berth_protocol::api::*;
use serde_json::json;

use super::csv;
use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Caller, Query};
use crate::problem::Reply;

endpoints! {
    /// List every limit that can be set
    get "/limit-kinds" [open] => list_limit_kinds() -> OK Page<LimitKind>;

    /// Get the limits that are set for a member
    get "/users/{id}/limits" path(id) => get_user_limits as get_limits(LimitsOf::User(&id)) -> OK Limits;
    /// Replace the limits that are set for a member
    put "/users/{id}/limits" path(id) body(limits: Limits) => set_user_limits as set_limits(LimitsOf::User(&id), limits) -> OK Limits;
    /// Get the limits for each of a group's members
    get "/groups/{id}/limits" path(id) => get_group_limits as get_limits(LimitsOf::Group(&id)) -> OK Limits;
    /// Replace the limits for each of a group's members
    put "/groups/{id}/limits" path(id) body(limits: Limits) => set_group_limits as set_limits(LimitsOf::Group(&id), limits) -> OK Limits;
    /// Get the pool that a group's members share
    get "/groups/{id}/pool" path(id) => get_group_pool as get_limits(LimitsOf::GroupPool(&id)) -> OK Limits;
    /// Replace the pool that a group's members share
    put "/groups/{id}/pool" path(id) body(limits: Limits) => set_group_pool as set_limits(LimitsOf::GroupPool(&id), limits) -> OK Limits;
    /// Get the limits for each member of this organization
    get "/organization/limits" => get_organization_limits as get_limits(LimitsOf::Organization) -> OK Limits;
    /// Replace the limits for each member of this organization
    put "/organization/limits" body(limits: Limits) => set_organization_limits as set_limits(LimitsOf::Organization, limits) -> OK Limits;
    /// Get the pool of an organization as a whole
    get "/organizations/{id}/pool" path(id) => get_organization_pool as get_limits(LimitsOf::OrganizationPool(&id)) -> OK Limits;
    /// Replace the pool of an organization as a whole
    put "/organizations/{id}/pool" path(id) body(limits: Limits)
        => set_organization_pool as set_limits(LimitsOf::OrganizationPool(&id), limits) -> OK Limits;
    /// Get the default for each user
    ///
    /// It includes the built-in values of those that are not set.
    get "/platform/limits" => get_platform_limits as get_limits(LimitsOf::Platform) -> OK Limits;
    /// Replace the default for each user
    put "/platform/limits" body(limits: Limits) => set_platform_limits as set_limits(LimitsOf::Platform, limits) -> OK Limits;
    /// Get the default pool of each organization
    get "/platform/pool" => get_platform_pool as get_limits(LimitsOf::PlatformPool) -> OK Limits;
    /// Replace the default pool of each organization
    put "/platform/pool" body(limits: Limits) => set_platform_pool as set_limits(LimitsOf::PlatformPool, limits) -> OK Limits;

    /// Get the limits in force for a member, with their usage
    ///
    /// `me` stands for the caller.
    get "/users/{id}/quota" path(id) => get_user_quota(&id) -> OK Quota;
    /// Get a group's pool, with its usage
    get "/groups/{id}/quota" path(id) => get_group_quota(&id) -> OK Quota;
    /// Get this organization's pool, with its usage
    get "/organization/quota" => get_organization_quota() -> OK Quota;
    /// List the users, groups and organizations that are near a limit or over it
    ///
    /// Each has only those gauges.
    get "/quotas" query(filter: QuotaQuery, page: PageQuery) => list_quotas(filter, &page) -> OK Page<Quota>;
    /// Say whether such a sandbox would be made now, and make nothing
    post "/admission" body(request: CreateMachine) => try_admission(request) -> OK DryRun;

    /// List limit policies, from the highest priority down
    get "/limit-policies" => list_limit_policies() -> OK Page<LimitPolicy>;
    /// Add a limit policy
    post "/limit-policies" body(rules: LimitRules) => create_limit_policy as save_limit_policy(None, rules) -> CREATED LimitPolicy;
    /// Replace a limit policy
    put "/limit-policies/{id}" path(id) body(rules: LimitRules) => update_limit_policy as save_limit_policy(Some(&id), rules) -> OK LimitPolicy;
    /// Delete a limit policy
    delete "/limit-policies/{id}" path(id) => delete_limit_policy(&id) -> NO_CONTENT;

    /// List profiles
    get "/profiles" => list_profiles() -> OK Profiles;
    /// Add a profile
    post "/profiles" body(fields: ProfileFields) => create_profile as save_profile(None, fields) -> CREATED Profile;
    /// Replace a profile. Its name stays
    put "/profiles/{id}" path(id) body(fields: ProfileFields) => update_profile as save_profile(Some(&id), fields) -> OK Profile;
    /// Delete a profile
    delete "/profiles/{id}" path(id) => delete_profile(&id) -> NO_CONTENT;

    /// What was used over some days
    get "/usage" query(query: ConsumptionQuery) => get_consumption(query) -> OK Consumption;

    @also export_consumption;
}

/// Download what was used, with a line for each day and consumer
#[utoipa::path(get, path = "/usage/export", params(ConsumptionQuery), responses((status = OK, body = String, content_type = "text/csv")))]
async fn export_consumption(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(query): Query<ConsumptionQuery>,
) -> Reply<impl IntoResponse> {
    let mut text = csv::head(&["day", "key", "name", "cpu_hours", "memory_gib_hours", "storage_gib_hours", "requests"]);
    for Consumer { key, name, days, .. } in app.control.get_consumption(&actor, query).await?.consumers {
        for ConsumedDay { day, total } in days {
            // JSON writes a small fraction with an exponent.
            let hours =
                [total.cpu_hours, total.memory_gib_hours, total.storage_gib_hours].map(|hours| format!("{hours:.6}"));
            let words = [format!("{:.10}", day.to_string()), key.clone(), name.clone()].into_iter().chain(hours);
            text += &csv::line(words.map(Into::into).chain([json!(total.requests)]));
        }
    }
    Ok((csv::headers("attachment; filename=usage.csv"), text))
}
