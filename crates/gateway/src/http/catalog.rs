use berth_control::Reviewed;
use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// List the catalog's sources
    get "/catalog-sources" => list_catalog_sources() -> OK Page<CatalogSource>;
    /// Add a source, and sync it
    post "/catalog-sources" body(request: CreateCatalogSource) => create_catalog_source(request) -> CREATED CatalogSource;
    /// Sync a source now
    post "/catalog-sources/{id}/sync" path(id) => sync_catalog_source(&id) -> OK CatalogSource;
    /// Delete a source and its entries, but for those that are installed
    delete "/catalog-sources/{id}" path(id) => delete_catalog_source(&id) -> NO_CONTENT;
    /// Install a template as an application
    post "/templates/{id}/install" path(id) body(request: InstallTemplate) => install_template(&id, request) -> CREATED Template;
    /// List a template's reviews, newest first
    get "/templates/{id}/reviews" path(id) query(page: PageQuery) => list_reviews(Reviewed::Template(&id), &page) -> OK Page<Review>;
    /// Rate a template, in place of your earlier review
    put "/templates/{id}/review" path(id) body(request: WriteReview) => write_review(Reviewed::Template(&id), request) -> OK Review;
    /// Delete your review or, as an administrator, anyone's
    delete "/templates/{id}/reviews/{user}" path(id, user) => delete_review(Reviewed::Template(&id), &user) -> NO_CONTENT;
}
