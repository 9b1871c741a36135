use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// List your snippets and the shared ones, newest first
    get "/snippets" query(page: PageQuery) => list_snippets(&page) -> OK Page<Snippet>;
    /// Save a snippet or a macro
    post "/snippets" body(request: SaveSnippet) => create_snippet as save_snippet(None, request) -> CREATED Snippet;
    /// Get a snippet by id or name
    get "/snippets/{id}" path(id) => get_snippet(&id) -> OK Snippet;
    /// Replace a snippet
    put "/snippets/{id}" path(id) body(request: SaveSnippet) => update_snippet as save_snippet(Some(&id), request) -> OK Snippet;
    /// Delete a snippet
    delete "/snippets/{id}" path(id) => delete_snippet(&id) -> NO_CONTENT;
    /// Get a snippet's commands with values filled in
    post "/snippets/{id}/render" path(id) body(request: RenderSnippet) => render_snippet(&id, request) -> OK RenderedSnippet;
    /// Type a snippet's steps into a terminal, and wait for each
    ///
    /// It stops at the first step that fails or times out, and when the caller hangs up.
    post "/snippets/{id}/run" path(id) body(request: RunSnippet) => run_snippet(&id, request) -> OK SnippetRun;
}
