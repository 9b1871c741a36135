//! The calls about snippets and embed keys. A snippet's name works wherever its id does.

use berth_protocol::api::*;
use reqwest::Method;

use crate::transport::calls;
use crate::{Client, Result};

calls! {
    snippets() -> Vec<Snippet> = ALL ["snippets"];
    snippet(snippet: &str) -> Snippet = GET ["snippets", snippet];
    create_snippet(request: &SaveSnippet) -> Snippet = POST ["snippets"] json(request);
    replace_snippet(snippet: &str, request: &SaveSnippet) -> Snippet = PUT ["snippets", snippet] json(request);
    delete_snippet(snippet: &str) = DELETE ["snippets", snippet];
    render_snippet(snippet: &str, request: &RenderSnippet) -> RenderedSnippet = POST ["snippets", snippet, "render"] json(request);
    /// Runs to its end even if the caller leaves. To be able to stop, ask for one `step` at a time.
    run_snippet(snippet: &str, request: &RunSnippet) -> SnippetRun = POST ["snippets", snippet, "run"] json(request);

    embed_keys(filter: &TokenQuery) -> Vec<EmbedKey> = ALL ["embed-keys"] query(filter);
    create_embed_key(request: &CreateEmbedKey) -> EmbedKey = POST ["embed-keys"] json(request);
    /// Also deletes its visitors' sandboxes.
    delete_embed_key(id: &str) = DELETE ["embed-keys", id];
}
