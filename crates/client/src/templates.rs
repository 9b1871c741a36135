//! The calls about templates, their warm pools and the catalog. A name works wherever an id does.

use berth_protocol::api::*;
use reqwest::Method;

use crate::transport::calls;
use crate::{Client, Result};

calls! {
    templates(filter: &TemplateQuery) -> Vec<Template> = ALL ["templates"] query(filter);
    template(template: &str) -> Template = GET ["templates", template];
    create_template(recipe: &Recipe) -> Template = POST ["templates"] json(recipe);
    update_template(template: &str, request: &UpdateTemplate) -> Template = PATCH ["templates", template] json(request);
    delete_template(template: &str) = DELETE ["templates", template];
    clone_template(template: &str, request: &NameTemplate) -> Template = POST ["templates", template, "clone"] json(request);
    template_from_machine(machine: &str, request: &NameTemplate) -> Template = POST ["machines", machine, "template"] json(request);

    /// Highest first.
    template_versions(template: &str) -> Vec<TemplateVersion> = ALL ["templates", template, "versions"];
    /// The version may be `default`.
    template_version(template: &str, version: &str) -> ResolvedVersion = GET ["templates", template, "versions", version];
    create_draft(template: &str, recipe: &Recipe) -> TemplateVersion = POST ["templates", template, "versions"] json(recipe);
    replace_draft(template: &str, version: &str, recipe: &Recipe) -> TemplateVersion = PUT ["templates", template, "versions", version] json(recipe);
    set_version_status(template: &str, version: &str, status: VersionStatus) -> TemplateVersion
        = PATCH ["templates", template, "versions", version] json(&SetVersionStatus { status });
    delete_template_version(template: &str, version: &str) = DELETE ["templates", template, "versions", version];
    diff_versions(template: &str, query: &DiffQuery) -> VersionDiff = GET ["templates", template, "diff"] query(query);
    roll_back_template(template: &str) -> Template = POST ["templates", template, "rollback"];
    start_tests(template: &str, version: &str) -> TestRun = POST ["templates", template, "versions", version, "tests"];
    /// Newest first.
    test_runs(template: &str) -> Vec<TestRun> = ALL ["templates", template, "tests"];

    template_grants(template: &str) -> Vec<Grant> = ALL ["templates", template, "grants"];
    set_template_grant(template: &str, colleague: &str, level: Level) -> Grant
        = PUT ["templates", template, "grants", colleague] json(&SetLevel { level: Some(level) });
    delete_template_grant(template: &str, colleague: &str) = DELETE ["templates", template, "grants", colleague];

    warm_pool(template: &str) -> WarmPool = GET ["templates", template, "pool"];
    set_warm_pool(template: &str, rules: &WarmPoolRules) -> WarmPool = PUT ["templates", template, "pool"] json(rules);
    scale_warm_pool(template: &str, request: &ScaleWarmPool) -> WarmPool = POST ["templates", template, "pool", "scale"] json(request);
    delete_warm_pool(template: &str) = DELETE ["templates", template, "pool"];

    machine_setup(machine: &str, query: &CommandQuery) -> Setup = GET ["machines", machine, "setup"] query(query);
    retry_setup(machine: &str) -> Setup = POST ["machines", machine, "setup", "retry"];

    catalog_sources() -> Vec<CatalogSource> = ALL ["catalog-sources"];
    create_catalog_source(request: &CreateCatalogSource) -> CatalogSource = POST ["catalog-sources"] json(request);
    sync_catalog_source(source: &str) -> CatalogSource = POST ["catalog-sources", source, "sync"];
    delete_catalog_source(source: &str) = DELETE ["catalog-sources", source];
    install_template(template: &str, request: &InstallTemplate) -> Template = POST ["templates", template, "install"] json(request);
    reviews(template: &str) -> Vec<Review> = ALL ["templates", template, "reviews"];
    write_review(template: &str, request: &WriteReview) -> Review = PUT ["templates", template, "review"] json(request);
    delete_review(template: &str, user: &str) = DELETE ["templates", template, "reviews", user];
}

impl Client {
    /// Takes a TOML file or a `devcontainer.json`. A template of yours with its name gets it as a draft.
    pub async fn import_template(&self, query: &ImportTemplateQuery, file: Vec<u8>) -> Result<ImportedTemplate> {
        self.json(self.route(Method::POST, &["templates", "import"]).query(query).body(file)).await
    }
}
