//! The calls about webhooks, notifications, monitoring, settings and plugins.

use berth_protocol::api::*;
use reqwest::Method;

use crate::transport::calls;
use crate::{Client, Result};

calls! {
    event_types() -> Vec<EventTypes> = ALL ["events", "types"];
    /// Its type gets `custom.` in front.
    add_event(machine: &str, event: &AddEvent) = POST ["machines", machine, "events"] json(event);

    webhooks(filter: &WebhookQuery) -> Vec<Webhook> = ALL ["webhooks"] query(filter);
    /// Only this reply has its secret.
    create_webhook(request: &CreateWebhook) -> Webhook = POST ["webhooks"] json(request);
    update_webhook(id: &str, request: &UpdateWebhook) -> Webhook = PATCH ["webhooks", id] json(request);
    rotate_webhook_secret(id: &str) -> Webhook = POST ["webhooks", id, "rotate"];
    delete_webhook(id: &str) = DELETE ["webhooks", id];
    test_webhook(id: &str) -> Delivery = POST ["webhooks", id, "test"];
    /// Newest first.
    deliveries(id: &str, page: &PageQuery) -> Page<Delivery> = GET ["webhooks", id, "deliveries"] query(page);
    redeliver(id: &str, delivery: &str) -> Delivery = POST ["webhooks", id, "deliveries", delivery, "redeliver"];

    /// Newest first.
    notifications(filter: &NotificationQuery) -> Vec<Notification> = ALL ["notifications"] query(filter);
    mark_notifications(request: &MarkNotifications) -> Inbox = POST ["notifications", "mark"] json(request);
    clear_notifications(request: &ClearNotifications) -> Inbox = POST ["notifications", "clear"] json(request);
    notification_preferences() -> NotificationPreferences = GET ["notifications", "preferences"];
    change_notification_preferences(change: &NotificationPreferences) -> NotificationPreferences
        = PATCH ["notifications", "preferences"] json(change);
    send_test_email() = POST ["notifications", "test-email"];
    announce(request: &Announce) -> Count = POST ["announcements"] json(request);

    health() -> Health = GET ["health"];
    dashboard(query: &DashboardQuery) -> Dashboard = GET ["dashboard"] query(query);
    measures() -> Vec<Measure> = ALL ["measures"];
    alerts(filter: &AlertQuery) -> Vec<Alert> = ALL ["alerts"] query(filter);
    raise_alert(request: &RaiseAlert) -> Alert = POST ["alerts"] json(request);
    acknowledge_alert(id: &str) -> Alert = POST ["alerts", id, "acknowledge"];
    resolve_alert(id: &str) -> Alert = POST ["alerts", id, "resolve"];
    alert_rules() -> Vec<AlertRule> = ALL ["alert-rules"];
    create_alert_rule(fields: &AlertRuleFields) -> AlertRule = POST ["alert-rules"] json(fields);
    replace_alert_rule(id: &str, fields: &AlertRuleFields) -> AlertRule = PUT ["alert-rules", id] json(fields);
    delete_alert_rule(id: &str) = DELETE ["alert-rules", id];

    test_settings(changes: &SettingChanges) -> SettingsTest = POST ["settings", "test"] json(changes);
    settings_presets() -> Vec<SettingsPreset> = ALL ["settings", "presets"];
    /// Newest first.
    settings_history() -> Vec<SettingsRevision> = ALL ["settings", "history"];
    roll_back_settings(revision: &str) -> Page<Setting> = POST ["settings", "history", revision, "rollback"];

    plugins() -> Vec<Plugin> = ALL ["plugins"];
    plugin(plugin: &str) -> Plugin = GET ["plugins", plugin];
    plugin_catalog() -> Vec<PluginEntry> = ALL ["plugin-catalog"];
    install_plugin(request: &InstallPlugin) -> Plugin = POST ["plugins"] json(request);
    update_plugin(plugin: &str, request: &UpdatePlugin) -> Plugin = PATCH ["plugins", plugin] json(request);
    remove_plugin(plugin: &str) = DELETE ["plugins", plugin];
}
