use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// List your batches, newest first
    get "/batches" query(page: PageQuery) => list_batches(&page) -> OK Page<Batch>;
    /// Start one action on many things
    post "/batches" body(request: CreateBatch) => create_batch(request) -> CREATED Batch;
    /// See what a batch would act on, and start nothing
    post "/batches/preview" body(request: CreateBatch) => preview_batch(request) -> OK Page<BatchItem>;
    /// Get a batch, or wait for its end
    get "/batches/{id}" path(id) query(query: CommandQuery) => get_batch(&id, query) -> OK Batch;
    /// List a batch's items, in their order
    get "/batches/{id}/items" path(id) query(filter: BatchItemQuery, page: PageQuery) => list_batch_items(&id, filter, &page) -> OK Page<BatchItem>;
    /// Cancel the items that have not begun
    post "/batches/{id}/cancel" path(id) => cancel_batch(&id) -> OK Batch;
}
