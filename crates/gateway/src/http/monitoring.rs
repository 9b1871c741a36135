use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// Try each part of the server
    get "/health" => get_health as health() -> OK Health;
    /// What went on in the last days
    get "/dashboard" query(query: DashboardQuery) => get_dashboard as dashboard(query) -> OK Dashboard;
    /// List what alert rules can watch, with the present values
    get "/measures" => list_measures() -> OK Page<Measure>;

    /// List alerts, newest first
    get "/alerts" query(filter: AlertQuery, page: PageQuery) => list_alerts(filter, &page) -> OK Page<Alert>;
    /// Raise an alert
    post "/alerts" body(request: RaiseAlert) => raise_alert(request) -> CREATED Alert;
    /// Say that you are on it
    post "/alerts/{id}/acknowledge" path(id) => acknowledge_alert(&id) -> OK Alert;
    /// Resolve an alert
    post "/alerts/{id}/resolve" path(id) => resolve_alert(&id) -> OK Alert;

    /// List alert rules
    get "/alert-rules" => list_alert_rules() -> OK Page<AlertRule>;
    /// Make an alert rule
    post "/alert-rules" body(fields: AlertRuleFields) => create_alert_rule as save_alert_rule(None, fields) -> CREATED AlertRule;
    /// Replace an alert rule
    put "/alert-rules/{id}" path(id) body(fields: AlertRuleFields) => update_alert_rule as save_alert_rule(Some(&id), fields) -> OK AlertRule;
    /// Delete an alert rule
    delete "/alert-rules/{id}" path(id) => delete_alert_rule(&id) -> NO_CONTENT;
}
