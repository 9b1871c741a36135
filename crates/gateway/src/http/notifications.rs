use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// List your notifications, newest first
    get "/notifications" query(filter: NotificationQuery, page: PageQuery) => list_notifications(filter, &page) -> OK Page<Notification>;
    /// Count your unread notifications
    get "/notifications/inbox" => get_inbox() -> OK Inbox;
    /// Mark notifications as read or unread
    post "/notifications/mark" body(request: MarkNotifications) => mark_notifications(request) -> OK Inbox;
    /// Take notifications out of your inbox
    post "/notifications/clear" body(request: ClearNotifications) => clear_notifications(request) -> OK Inbox;
    /// Where each kind of notification goes
    get "/notifications/preferences" => get_notification_preferences() -> OK NotificationPreferences;
    /// Change where notifications go
    patch "/notifications/preferences" body(change: NotificationPreferences)
        => update_notification_preferences(change) -> OK NotificationPreferences;
    /// Send yourself an email, and wait for the mail server's answer
    post "/notifications/test-email" => send_test_email() -> NO_CONTENT;
    /// Tell all members something
    post "/announcements" body(request: Announce) => announce(request) -> OK Count;
}
