use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// Find machines, templates, snippets, recordings and users by name
    get "/search" query(query: FindQuery) => search(query) -> OK Findings;
    /// Get your preferences
    get "/me/preferences" => get_preferences() -> OK Preferences;
    /// Change some of your preferences
    patch "/me/preferences" body(patch: PreferencesPatch) => update_preferences(patch) -> OK Preferences;
    /// Put all your preferences back to their defaults
    delete "/me/preferences" => reset_preferences() -> NO_CONTENT;
}
