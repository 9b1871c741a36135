use axum::Json;
use axum::extract::State;
use berth_protocol::api::*;

use super::bytes::RawBytes;
use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Caller, Query, RawBody};
use crate::problem::Reply;

endpoints! {
    /// List templates, applications or the catalog
    get "/templates" query(filter: TemplateQuery, page: PageQuery) => list_templates(filter, &page) -> OK Page<Template>;
    /// Make a template
    ///
    /// Its first version is stable at once.
    post "/templates" body(recipe: Recipe) => create_template(recipe) -> CREATED Template;
    /// Get a template by id or name
    get "/templates/{id}" path(id) => get_template(&id) -> OK Template;
    /// Change a template's name, visibility or default version
    patch "/templates/{id}" path(id) body(request: UpdateTemplate) => update_template(&id, request) -> OK Template;
    /// Delete a template. Its sandboxes stay
    delete "/templates/{id}" path(id) => delete_template(&id) -> NO_CONTENT;
    /// Copy a template's default version into a new one of your own
    post "/templates/{id}/clone" path(id) body(request: NameTemplate) => clone_template(&id, request) -> CREATED Template;
    /// Make a template of a sandbox's files and settings
    post "/machines/{id}/template" path(id) body(request: NameTemplate) => create_template_from_machine(&id, request) -> CREATED Template;

    /// List a template's versions, highest first
    get "/templates/{id}/versions" path(id) => list_versions(&id) -> OK Page<TemplateVersion>;
    /// Add a version, as a draft
    post "/templates/{id}/versions" path(id) body(recipe: Recipe) => create_version as save_version(&id, None, recipe) -> CREATED TemplateVersion;
    /// Get a version, or `default`, with what it inherits and overrides
    get "/templates/{id}/versions/{version}" path(id, version) => get_version(&id, &version) -> OK ResolvedVersion;
    /// Replace a draft
    put "/templates/{id}/versions/{version}" path(id, version) body(recipe: Recipe)
        => update_version as save_version(&id, Some(&version), recipe) -> OK TemplateVersion;
    /// Move a version to another status
    patch "/templates/{id}/versions/{version}" path(id, version) body(request: SetVersionStatus)
        => set_version_status(&id, &version, request) -> OK TemplateVersion;
    /// Delete a version that is not the default
    delete "/templates/{id}/versions/{version}" path(id, version) => delete_version(&id, &version) -> NO_CONTENT;
    /// Compare two versions
    get "/templates/{id}/diff" path(id) query(query: DiffQuery) => diff_versions(&id, query) -> OK VersionDiff;
    /// Deprecate the default version, and go back to the stable one before it
    post "/templates/{id}/rollback" path(id) => roll_back_template(&id) -> OK Template;
    /// Run a version's tests in a new sandbox
    post "/templates/{id}/versions/{version}/tests" path(id, version) => start_tests(&id, &version) -> CREATED TestRun;
    /// List a template's test runs, newest first
    get "/templates/{id}/tests" path(id) query(page: PageQuery) => list_test_runs(&id, &page) -> OK Page<TestRun>;

    /// List those with whom a template is shared
    get "/templates/{id}/grants" path(id) => list_template_grants(&id) -> OK Page<Grant>;
    /// Let a user or a group view, use or manage a template
    put "/templates/{id}/grants/{colleague}" path(id, colleague) body(request: SetLevel) => set_template_grant(&id, &colleague, request) -> OK Grant;
    /// Stop sharing a template with a user or a group
    delete "/templates/{id}/grants/{colleague}" path(id, colleague) => delete_template_grant(&id, &colleague) -> NO_CONTENT;

    /// Get a template's warm pool
    get "/templates/{id}/pool" path(id) => get_warm_pool(&id) -> OK WarmPool;
    /// Keep sandboxes of a template ready
    put "/templates/{id}/pool" path(id) body(rules: WarmPoolRules) => set_warm_pool(&id, rules) -> OK WarmPool;
    /// Delete a warm pool, and the sandboxes that wait in it
    delete "/templates/{id}/pool" path(id) => delete_warm_pool(&id) -> NO_CONTENT;
    /// Change a warm pool's size now
    post "/templates/{id}/pool/scale" path(id) body(request: ScaleWarmPool) => scale_warm_pool(&id, request) -> OK WarmPool;

    /// Get the state and the log of a sandbox's set-up
    get "/machines/{id}/setup" path(id) query(query: CommandQuery) => get_machine_setup(&id, query) -> OK Setup;
    /// Run a failed set-up again, from the step that failed
    post "/machines/{id}/setup/retry" path(id) => retry_setup(&id) -> OK Setup;

    @also import_template;
}

/// Read a TOML file or a `devcontainer.json`
///
/// It makes a template, or adds a draft to the one of that name that you manage.
#[utoipa::path(post, path = "/templates/import", params(ImportTemplateQuery),
    request_body(content = RawBytes, content_type = "application/octet-stream"), responses((status = OK, body = ImportedTemplate)))]
async fn import_template(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(query): Query<ImportTemplateQuery>,
    RawBody(file): RawBody,
) -> Reply<Json<ImportedTemplate>> {
    Ok(Json(app.control.import_template(&actor, query, &file).await?))
}
