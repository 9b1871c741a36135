use berth_control::Reviewed;
use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// List the plugins that are installed
    get "/plugins" => list_plugins() -> OK Page<Plugin>;
    /// Install or upgrade a plugin
    post "/plugins" body(request: InstallPlugin) => install_plugin(request) -> CREATED Plugin;
    /// Get a plugin
    get "/plugins/{id}" path(id) => get_plugin(&id) -> OK Plugin;
    /// Set up a plugin, or switch it on or off
    patch "/plugins/{id}" path(id) body(request: UpdatePlugin) => update_plugin(&id, request) -> OK Plugin;
    /// Remove a plugin with its store
    delete "/plugins/{id}" path(id) => remove_plugin(&id) -> NO_CONTENT;
    /// Ask a plugin's own route
    get "/plugins/{id}/routes/{route}" path(id, route) query(query: PluginRouteQuery)
        => get_plugin_route as call_plugin_route(&id, &route, query, None) -> OK PluginBody;
    /// Post to a plugin's own route
    post "/plugins/{id}/routes/{route}" path(id, route) query(query: PluginRouteQuery) body(body: PluginBody)
        => post_plugin_route as call_plugin_route(&id, &route, query, Some(body)) -> OK PluginBody;

    /// List the plugins of the catalog's sources, newest first
    get "/plugin-catalog" query(page: PageQuery) => list_plugin_entries(&page) -> OK Page<PluginEntry>;
    /// List a plugin's reviews, newest first
    get "/plugin-catalog/{id}/reviews" path(id) query(page: PageQuery)
        => list_plugin_reviews as list_reviews(Reviewed::Plugin(&id), &page) -> OK Page<Review>;
    /// Rate a plugin
    put "/plugin-catalog/{id}/review" path(id) body(request: WriteReview)
        => write_plugin_review as write_review(Reviewed::Plugin(&id), request) -> OK Review;
    /// Delete a plugin's review
    delete "/plugin-catalog/{id}/reviews/{user}" path(id, user)
        => delete_plugin_review as delete_review(Reviewed::Plugin(&id), &user) -> NO_CONTENT;
}
