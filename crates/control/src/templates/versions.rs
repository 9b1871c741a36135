//! A template's versions, and what each inherits.

use std::collections::BTreeSet;
use std::time::Duration;

use berth_protocol::api::{
    DiffQuery, Level, Page, Recipe, ResolvedVersion, RunState, SetVersionStatus, Template, TemplateKind,
    TemplateVersion, VersionDiff, VersionStatus,
};
use berth_protocol::{Code, Fault, Id, Time};

use super::recipe::{check, fields, inherit, parse_version};
use super::{TemplateRecord, file};
use crate::access::{Object, Permission};
use crate::store::{Db, FromRow, Json, Row, sql};
use crate::{Actor, Control, Result};

const MAX_VERSIONS: usize = 200;
/// How many templates a recipe may inherit from, one above the other.
const MAX_DEPTH: usize = 8;
/// After this long, a diff settles for more lines than it needs.
const DIFF_PATIENCE: Duration = Duration::from_millis(200);

impl FromRow for TemplateVersion {
    fn from_row(row: &Row) -> Result<Self> {
        let (version, status, created_at) = (row.get("version")?, row.get("status")?, row.get("created_at")?);
        Ok(Self { version, status, is_default: false, recipe: row.json("recipe")?, test_state: None, created_at })
    }
}

impl Db<'_> {
    pub async fn version(&mut self, template_id: &Id, version: &str) -> Result<TemplateVersion> {
        let select = sql!(
            "SELECT * FROM template_versions WHERE template_id = $1 AND version = $2",
            template_id,
            version.trim().to_owned()
        );
        self.optional(select).await?.ok_or_else(|| Fault::not_found("version"))
    }

    /// `default` names that one. Only those who may change the template see its drafts.
    pub(super) async fn visible_version(
        &mut self,
        TemplateRecord { template, .. }: &TemplateRecord,
        version: &str,
    ) -> Result<TemplateVersion> {
        let found =
            self.version(&template.id, if version == "default" { &template.default_version } else { version }).await?;
        let is_hidden = found.status == VersionStatus::Draft && template.level < Level::Manage;
        if is_hidden { Err(Fault::not_found("version")) } else { Ok(found) }
    }

    /// Highest first.
    async fn versions(&mut self, template_id: &Id) -> Result<Vec<TemplateVersion>> {
        let mut versions: Vec<TemplateVersion> =
            self.all(sql!("SELECT * FROM template_versions WHERE template_id = $1", template_id)).await?;
        versions.sort_by_cached_key(|found| std::cmp::Reverse(parse_version(&found.version).ok()));
        Ok(versions)
    }

    /// With all that it inherits.
    pub async fn resolve(&mut self, recipe: Recipe) -> Result<Recipe> {
        let mut line = vec![recipe];
        while let Some(id) = line.last().and_then(|recipe| recipe.parent.clone()).map(Id::stored) {
            if line.len() > MAX_DEPTH {
                return Err(Fault::invalid(format!("`parent`: a template inherits from at most {MAX_DEPTH} others.")));
            }
            let version = self.template(&id).await?.template.default_version;
            line.push(self.version(&id, &version).await?.recipe);
        }
        Ok(line.into_iter().rev().reduce(inherit).unwrap_or_default())
    }

    async fn describe_version(&mut self, template: &Template, mut version: TemplateVersion) -> Result<TemplateVersion> {
        version.recipe.name.clone_from(&template.name);
        let test_state = self.test_state(&template.id, &version.recipe).await?;
        Ok(TemplateVersion { is_default: version.version == template.default_version, test_state, ..version })
    }

    /// Turns the names of its parent and snapshot into ids. What another of its versions has already may stay.
    pub(super) async fn check_references(
        &mut self,
        record: &TemplateRecord,
        recipe: &mut Recipe,
        others: &[&Recipe],
    ) -> Result<()> {
        let named = |field: &'static str| move |fault: Fault| Fault { message: format!("`{field}`: {fault}"), ..fault };
        let is_known = |parent: &str| others.iter().any(|other| other.parent.as_deref() == Some(parent));
        if let Some(parent) = recipe.parent.as_mut().filter(|parent| !is_known(parent)) {
            let found =
                self.find_template(parent, Permission::TemplateRead, Level::View).await.map_err(named("parent"))?;
            if !is_known(found.id().as_str()) {
                found.must_reach(Level::Use).map_err(named("parent"))?;
            }
            let is_foreign =
                found.template.kind != TemplateKind::BuiltIn && found.template.source_id != record.template.source_id;
            if record.template.kind == TemplateKind::Catalog && is_foreign {
                return Err(Fault::invalid("`parent` must be a built-in template, or another entry of this source."));
            }
            *parent = found.id().to_string();
        }
        // Over all versions, because any of them may become its template's default.
        let cycle = sql!(
            "WITH RECURSIVE above (id) AS (SELECT CAST($1 AS TEXT) UNION SELECT parent_id FROM template_versions JOIN above ON template_id = id)
             SELECT 1 FROM above WHERE id = $2",
            recipe.parent,
            record.id(),
        );
        if self.exists(cycle).await? {
            return Err(Fault::invalid("`parent` inherits from this template, so that would be a cycle."));
        }
        if let Some(snapshot) =
            recipe.snapshot.as_mut().filter(|id| !others.iter().any(|other| other.snapshot.as_ref() == Some(&**id)))
        {
            *snapshot = self.snapshot_to_share(snapshot).await.map_err(named("snapshot"))?.to_string();
        }
        Ok(())
    }

    /// Stores a version, with the template's row. A stable one becomes the default. The references of `known` need no check.
    pub async fn put_version(
        &mut self,
        record: &mut TemplateRecord,
        mut recipe: Recipe,
        status: VersionStatus,
        known: Option<&Recipe>,
    ) -> Result<String> {
        check(&recipe)?;
        let versions = self.versions(record.id()).await?;
        self.check_references(
            record,
            &mut recipe,
            &Vec::from_iter(versions.iter().map(|found| &found.recipe).chain(known)),
        )
        .await?;
        check(&self.resolve(recipe.clone()).await?)?;
        let version = match (&recipe.version, versions.first()) {
            (Some(version), _) => parse_version(version)?,
            (None, Some(highest)) => parse_version(&highest.version)
                .map(|highest| semver::Version::new(highest.major, highest.minor.saturating_add(1), 0))?,
            (None, None) => semver::Version::new(1, 0, 0),
        }
        .to_string();
        if recipe.version.is_none() && versions.iter().any(|other| other.version == version) {
            return Err(Fault::invalid("`version` must be given."));
        }
        if versions.iter().filter(|other| other.version != version).count() >= MAX_VERSIONS {
            return Err(
                Code::LimitReached.because(format!("A template has at most {MAX_VERSIONS} versions. Delete one."))
            );
        }
        if status == VersionStatus::Stable {
            record.template.default_version.clone_from(&version);
        }
        recipe.version = Some(version.clone());
        self.save_template(record).await?;
        self.run(sql!(
            "INSERT INTO template_versions VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (template_id, version) DO UPDATE SET status = $3, parent_id = $4, recipe = $5",
            record.id(),
            version,
            status,
            recipe.parent,
            Json(recipe.clone()),
            Time::now(),
        ))
        .await?;
        self.refresh_template(record.id()).await.map(|()| version)
    }

    /// Adds a draft, or replaces the one that is named.
    pub(super) async fn put_draft(
        &mut self,
        record: &mut TemplateRecord,
        replaced: Option<&str>,
        mut recipe: Recipe,
    ) -> Result<String> {
        match (replaced, recipe.version.clone()) {
            (Some(replaced), _) => {
                let before = self.version(record.id(), replaced).await?;
                if before.status != VersionStatus::Draft {
                    return Err(Code::InUse.because("Only a draft can be changed. Add a version instead."));
                }
                recipe.version = Some(before.version);
            }
            (None, Some(version)) if self.version(record.id(), &version).await.is_ok() => {
                return Err(
                    Code::NameTaken.because(format!("`version`: the template has a version {version:.64} already."))
                );
            }
            _ => {}
        }
        let version = self.put_version(record, recipe, VersionStatus::Draft, None).await?;
        self.emit_template("template.updated", record, &format!("{version} is saved as a draft"));
        Ok(version)
    }

    async fn set_status(&mut self, template_id: &Id, version: &String, status: VersionStatus) -> Result<()> {
        let update = sql!(
            "UPDATE template_versions SET status = $3 WHERE template_id = $1 AND version = $2",
            template_id,
            version,
            status
        );
        self.run(update).await.map(drop)
    }

    /// With the parent's name, so that the file reads well and suits another server.
    async fn version_as_file(&mut self, mut recipe: Recipe) -> Result<String> {
        if let Some(id) = recipe.parent.clone() {
            let name = self.template(&Id::stored(id.clone())).await?.template.name;
            recipe.parent = Some(if name == recipe.name { id } else { name });
        }
        file::write(&recipe)
    }
}

impl Control {
    pub async fn list_versions(&self, actor: &Actor, reference: &str) -> Result<Page<TemplateVersion>> {
        let (mut db, mut items) = (self.store.read(actor), Vec::new());
        let template = db.find_template(reference, Permission::TemplateRead, Level::View).await?.template;
        for version in db.versions(&template.id).await? {
            if version.status != VersionStatus::Draft || template.level == Level::Manage {
                items.push(db.describe_version(&template, version).await?);
            }
        }
        Ok(Page::whole(items))
    }

    pub async fn get_version(&self, actor: &Actor, reference: &str, version: &str) -> Result<ResolvedVersion> {
        let mut db = self.store.read(actor);
        let record = db.find_template(reference, Permission::TemplateRead, Level::View).await?;
        let version = db.visible_version(&record, version).await?;
        let version = db.describe_version(&record.template, version).await?;
        let (own, inherited) = (
            fields(&version.recipe),
            db.resolve(Recipe { parent: version.recipe.parent.clone(), ..Recipe::default() }).await?,
        );
        let overrides =
            fields(&inherited).into_iter().filter(|(name, value)| own.get(name).is_some_and(|own| own != value));
        let overrides = overrides.map(|(name, _)| name).collect();
        let (resolved, toml) =
            (db.resolve(version.recipe.clone()).await?, db.version_as_file(version.recipe.clone()).await?);
        Ok(ResolvedVersion { version, resolved, overrides, toml })
    }

    pub async fn save_version(
        &self,
        actor: &Actor,
        reference: &str,
        replaced: Option<&str>,
        recipe: Recipe,
    ) -> Result<TemplateVersion> {
        let mut db = self.store.write_access(actor).await?;
        let mut record = db.find_template(reference, Permission::TemplateCreate, Level::Manage).await?;
        let version = db.put_draft(&mut record, replaced, recipe).await?;
        let version = db.version(record.id(), &version).await?;
        let version = db.describe_version(&record.template, version).await?;
        db.commit().await.map(|()| version)
    }

    pub async fn set_version_status(
        &self,
        actor: &Actor,
        reference: &str,
        version: &str,
        SetVersionStatus { status }: SetVersionStatus,
    ) -> Result<TemplateVersion> {
        use VersionStatus::{Deprecated, Draft, Stable, Testing};
        let mut db = self.store.write_access(actor).await?;
        let mut record = db.find_template(reference, Permission::TemplateCreate, Level::Manage).await?;
        let before = db.visible_version(&record, version).await?;
        let before = db.describe_version(&record.template, before).await?;
        match (before.status, status) {
            (from, to) if from == to => return Ok(before),
            _ if before.is_default => {
                return Err(Code::InUse.because("The default version stays stable. Choose another, or roll back."));
            }
            (Stable | Deprecated, Draft | Testing) => {
                return Err(Fault::invalid("A version that was published never changes. Add a version instead."));
            }
            (Draft | Testing, Deprecated) => {
                return Err(Fault::invalid("Only a stable version is deprecated. Delete this one instead."));
            }
            (Draft | Testing, Stable)
                if record.template.requires_tests && before.test_state != Some(RunState::Succeeded) =>
            {
                return Err(
                    Code::TestsRequired.because("This version is published only once its tests have passed. Run them.")
                );
            }
            (Draft | Testing, Stable)
                if parse_version(&before.version)? > parse_version(&record.template.default_version)? =>
            {
                record.template.default_version.clone_from(&before.version);
            }
            _ => {}
        }
        db.set_status(record.id(), &before.version, status).await?;
        let is_default = before.version == record.template.default_version;
        let change = format!("{} is {}", before.version, serde_json::json!(status).as_str().unwrap_or_default());
        db.commit_template("template.updated", record, &change).await.map(|_| TemplateVersion {
            status,
            is_default,
            ..before
        })
    }

    pub async fn delete_version(&self, actor: &Actor, reference: &str, version: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_template(reference, Permission::TemplateCreate, Level::Manage).await?;
        let version = db.visible_version(&record, version).await?.version;
        if version == record.template.default_version {
            return Err(Code::InUse.because("The default version cannot be deleted. Choose another, or roll back."));
        }
        db.run(sql!("DELETE FROM template_versions WHERE template_id = $1 AND version = $2", record.id(), version))
            .await?;
        db.emit_template("template.updated", &record, &format!("{version} is deleted"));
        db.commit().await
    }

    pub async fn diff_versions(&self, actor: &Actor, reference: &str, query: DiffQuery) -> Result<VersionDiff> {
        let mut db = self.store.read(actor);
        let record = db.find_template(reference, Permission::TemplateRead, Level::View).await?;
        let (from, to) =
            (db.visible_version(&record, &query.from).await?, db.visible_version(&record, &query.to).await?);
        let (before, after) = (fields(&from.recipe), fields(&to.recipe));
        let names = BTreeSet::from_iter(before.keys().chain(after.keys()));
        let fields = names.into_iter().filter(|name| before.get(*name) != after.get(*name)).cloned().collect();
        let (before, after) = (db.version_as_file(from.recipe).await?, db.version_as_file(to.recipe).await?);
        let lines = similar::TextDiff::configure().timeout(DIFF_PATIENCE).diff_lines(&before, &after);
        Ok(VersionDiff { fields, diff: lines.unified_diff().header(&from.version, &to.version).to_string() })
    }

    pub async fn roll_back_template(&self, actor: &Actor, reference: &str) -> Result<Template> {
        let mut db = self.store.write_access(actor).await?;
        let mut record = db.find_template(reference, Permission::TemplateCreate, Level::Manage).await?;
        let present = record.template.default_version.clone();
        let mut older =
            db.versions(record.id()).await?.into_iter().skip_while(|found| found.version != present).skip(1);
        let target = older.find(|found| found.status == VersionStatus::Stable);
        record.template.default_version =
            target.ok_or_else(|| Fault::invalid("No stable version comes before the default one."))?.version;
        db.set_status(record.id(), &present, VersionStatus::Deprecated).await?;
        db.commit_template("template.updated", record, &format!("{present} is rolled back")).await
    }
}
