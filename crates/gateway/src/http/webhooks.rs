use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// List webhooks, newest first
    get "/webhooks" query(filter: WebhookQuery, page: PageQuery) => list_webhooks(filter, &page) -> OK Page<Webhook>;
    /// Make a webhook
    ///
    /// The reply has its `secret`, which is not shown again.
    post "/webhooks" body(request: CreateWebhook) => create_webhook(request) -> CREATED Webhook;
    /// Get a webhook
    get "/webhooks/{id}" path(id) => get_webhook(&id) -> OK Webhook;
    /// Change a webhook
    ///
    /// Others than its owner can only switch it off.
    patch "/webhooks/{id}" path(id) body(request: UpdateWebhook) => update_webhook(&id, request) -> OK Webhook;
    /// Delete a webhook
    delete "/webhooks/{id}" path(id) => delete_webhook(&id) -> NO_CONTENT;
    /// Give a webhook a new secret
    post "/webhooks/{id}/rotate" path(id) => rotate_webhook_secret(&id) -> OK Webhook;
    /// Send a test event, once, and wait for the outcome
    post "/webhooks/{id}/test" path(id) => test_webhook(&id) -> OK Delivery;
    /// List a webhook's deliveries, newest first
    get "/webhooks/{id}/deliveries" path(id) query(page: PageQuery) => list_deliveries(&id, &page) -> OK Page<Delivery>;
    /// Send a delivery's event again, once, and wait for the outcome
    post "/webhooks/{id}/deliveries/{delivery}/redeliver" path(id, delivery) => redeliver(&id, &delivery) -> OK Delivery;
}
