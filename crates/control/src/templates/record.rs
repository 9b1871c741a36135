//! A template's row, and who may do what with it.

use berth_protocol::api::{Level, Parameter, Recipe, Template, TemplateKind, TemplateStatistics, Visibility};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::access::{Member, Object, Ownership, Permission, authorize};
use crate::machines::names;
use crate::store::{Db, FromRow, Json, Row, Sql, sql};
use crate::{Result, new_id};

/// In one organization, with its catalog.
const MAX_TEMPLATES: u64 = 5000;
/// Of one member.
const MAX_OWN: u64 = 500;

/// What lists show of the default version.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct About {
    title: Option<String>,
    description: String,
    category: String,
    tags: Vec<String>,
    icon: Option<String>,
    parameters: Vec<Parameter>,
}

#[derive(Clone)]
pub(crate) struct TemplateRecord {
    pub template: Template,
    /// A built-in one counts as being in the organization of whoever has found it.
    pub organization_id: Id,
    pub is_approved: bool,
}

impl FromRow for TemplateRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let (About { title, description, category, tags, icon, parameters }, name): (_, String) =
            (row.json("about")?, row.get("name")?);
        let (visibility, is_approved): (_, bool) = (row.get("visibility")?, row.get("is_approved")?);
        let template = Template {
            id: row.get("id")?,
            kind: row.get("kind")?,
            title: title.unwrap_or(name.clone()),
            name,
            description,
            category,
            tags,
            icon,
            parameters,
            default_version: row.get("default_version")?,
            parent_id: row.get("parent_id")?,
            source_id: row.get("source_id")?,
            owner_id: row.get("owner_id")?,
            owner_name: row.get("owner_name")?,
            visibility,
            group_id: row.get("group_id")?,
            awaits_approval: visibility == Visibility::Public && !is_approved,
            is_enabled: row.get("is_enabled")?,
            is_featured: row.get("is_featured")?,
            requires_tests: row.get("requires_tests")?,
            level: Level::View,
            statistics: TemplateStatistics::default(),
            created_at: row.get("created_at")?,
            updated_at: row.get("updated_at")?,
        };
        Ok(Self { template, organization_id: row.get("organization_id")?, is_approved })
    }
}

impl Object for TemplateRecord {
    const NOUN: &str = "template";

    fn id(&self) -> &Id {
        &self.template.id
    }

    /// Its levels are its own affair.
    fn ownership(&self) -> Ownership {
        Ownership::shared(&self.organization_id)
    }
}

impl TemplateRecord {
    /// A member's is private. The others are the whole organization's.
    pub fn new(kind: TemplateKind, organization_id: &Id, owner_id: Option<&Id>, name: &str) -> Self {
        let (title, description, category, default_version, tags, parameters) = Default::default();
        let template = Template {
            id: new_id(IdKind::Template),
            name: name.trim().into(),
            kind,
            title,
            description,
            category,
            tags,
            icon: None,
            parameters,
            default_version,
            parent_id: None,
            source_id: None,
            owner_id: owner_id.cloned(),
            owner_name: None,
            visibility: if owner_id.is_some() { Visibility::Private } else { Visibility::Public },
            group_id: None,
            awaits_approval: false,
            is_enabled: true,
            is_featured: false,
            requires_tests: false,
            level: Level::Manage,
            statistics: <_>::default(),
            created_at: Time::now(),
            updated_at: Time::now(),
        };
        Self { template, organization_id: organization_id.clone(), is_approved: owner_id.is_none() }
    }

    fn is_public(&self) -> bool {
        self.template.visibility == Visibility::Public && self.is_approved
    }

    /// The group whose members may use it.
    fn open_to(&self) -> Option<&Id> {
        self.template.group_id.as_ref().filter(|_| self.template.visibility == Visibility::Group)
    }

    /// With the member's level, unless it is hidden from them.
    pub fn seen_by(mut self, member: &Member) -> Option<Self> {
        let (Template { id, kind, owner_id, .. }, levels) = (&self.template, &member.rights.levels);
        let is_administrator = member.has(Permission::TemplateManage);
        self.template.level = match kind {
            TemplateKind::Catalog if !is_administrator => Level::View,
            TemplateKind::BuiltIn | TemplateKind::Catalog => Level::Use,
            _ if is_administrator || owner_id.as_ref() == Some(&member.user_id) => Level::Manage,
            _ => {
                let is_open = self.is_public() || self.open_to().is_some_and(|group_id| levels.contains_key(group_id));
                levels.get(id).copied().max(is_open.then_some(Level::Use))?
            }
        };
        Some(Self { organization_id: member.organization_id.clone(), ..self })
    }

    pub fn must_reach(&self, level: Level) -> Result<()> {
        let remedy = match (self.template.kind, level) {
            _ if self.template.level >= level => return Ok(()),
            (TemplateKind::Catalog, Level::Use) => "An administrator must install this entry of the catalog first.",
            (TemplateKind::BuiltIn | TemplateKind::Catalog, _) => {
                "This template cannot be changed here. Clone it, or inherit from it."
            }
            (_, Level::Use) => "You may only look at this template. Ask its owner.",
            _ => "You may not change this template. Ask its owner.",
        };
        Err(Code::Forbidden.because(remedy))
    }

    /// Which of several with one name is meant: the lowest.
    fn remoteness(&self, member: &Member) -> u8 {
        match self.template.kind {
            _ if self.template.owner_id.as_ref() == Some(&member.user_id) => 0,
            TemplateKind::Application => 1,
            TemplateKind::BuiltIn => 2,
            TemplateKind::Custom if self.is_public() => 3,
            TemplateKind::Custom => 4,
            TemplateKind::Catalog if self.template.is_enabled => 5,
            TemplateKind::Catalog => 6,
        }
    }
}

pub(crate) fn select() -> Sql {
    sql!(
        "SELECT *, (SELECT COALESCE(email, name) FROM users WHERE users.id = owner_id) AS owner_name FROM templates WHERE 1 = 1"
    )
}

/// Those of an organization, and the built-in ones.
pub(crate) fn select_in(organization_id: &Id) -> Sql {
    select().then(" AND organization_id IN ((SELECT id FROM platform), ").bind(organization_id).then(")")
}

impl Db<'_> {
    pub async fn template(&mut self, id: &Id) -> Result<TemplateRecord> {
        self.optional(select().and("id = ", Some(id))).await?.ok_or_else(|| Fault::not_found("template"))
    }

    /// By id or name, for an actor who has the permission and reaches the level.
    pub async fn find_template(
        &mut self,
        reference: &str,
        permission: Permission,
        level: Level,
    ) -> Result<TemplateRecord> {
        let (member, reference) = (self.actor.member()?, reference.trim().to_owned());
        let column = if Id::parse(IdKind::Template, &reference).is_some() { "id = " } else { "name = " };
        let found: Vec<TemplateRecord> =
            self.all(select_in(&member.organization_id).and(column, Some(&reference))).await?;
        let mut found = Vec::from_iter(found.into_iter().filter_map(|record| record.seen_by(member)));
        found.sort_by_key(|record| record.remoteness(member));
        if found.len() > 1 && found[0].remoteness(member) == found[1].remoteness(member) {
            return Err(Fault::invalid(format!("Several templates are named {reference:?}. Use an id.")));
        }
        let record = authorize(self.actor, permission, found.into_iter().next())?.into_inner();
        record.must_reach(level).map(|()| record)
    }

    /// Turns names into ids, for a policy. An id that was there before may stay, even if its template is gone.
    pub async fn template_ids(
        &mut self,
        references: &[String],
        before: &[String],
        permission: Permission,
    ) -> Result<Vec<String>> {
        Fault::check_range("templates", references.len(), 0, 100)?;
        let mut ids = Vec::new();
        for reference in references {
            ids.push(match before.contains(reference) {
                true => reference.clone(),
                false => self.find_template(reference, permission, Level::View).await?.id().to_string(),
            });
        }
        Ok(ids)
    }

    /// The caller holds the lock of access, which keeps the name free.
    pub async fn save_template(
        &mut self,
        TemplateRecord { template, organization_id, is_approved }: &TemplateRecord,
    ) -> Result<()> {
        let (name, holder) =
            (names::checked(&template.name)?, template.owner_id.as_ref().or(template.source_id.as_ref()));
        let others = || {
            sql!(
                "SELECT COUNT(*) AS value FROM templates WHERE organization_id = $1 AND id <> $2",
                organization_id,
                template.id
            )
        };
        let of_holder = || {
            others()
                .then(" AND COALESCE(owner_id, source_id, '') = ")
                .bind(&holder.map(Id::to_string).unwrap_or_default())
        };
        if self.one::<u64>(of_holder().and("name = ", Some(&name))).await? > 0 {
            return Err(Code::NameTaken.because(format!("A template named {name:?} exists.")));
        }
        if self.one::<u64>(others()).await? >= MAX_TEMPLATES
            || (template.owner_id.is_some() && self.one::<u64>(of_holder()).await? >= MAX_OWN)
        {
            return Err(Code::LimitReached
                .because(format!("A user has at most {MAX_OWN} templates, and an organization {MAX_TEMPLATES}.")));
        }
        self.run(sql!(
            "INSERT INTO templates (id, organization_id, kind, name, owner_id, source_id, default_version, visibility, group_id,
               is_approved, is_enabled, is_featured, requires_tests, created_at, updated_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $14) ON CONFLICT (id) DO UPDATE SET name = $4,
               default_version = $7, visibility = $8, group_id = $9, is_approved = $10, is_enabled = $11, is_featured = $12,
               requires_tests = $13, updated_at = $14",
            template.id, organization_id, template.kind, name, template.owner_id, template.source_id, template.default_version,
            template.visibility, template.group_id, is_approved, template.is_enabled, template.is_featured, template.requires_tests, Time::now(),
        ))
        .await
        .map(drop)
    }

    /// Brings what lists show in line with the default version, also for all that inherit from it.
    pub async fn refresh_template(&mut self, id: &Id) -> Result<()> {
        let mut pending = vec![id.clone()];
        while let Some(id) = pending.pop() {
            let template = self.template(&id).await?.template;
            let own = self.version(&id, &template.default_version).await?.recipe;
            let Recipe { title, description, category, tags, icon, parameters, parent, .. } = self.resolve(own).await?;
            let about = About {
                title,
                description: description.unwrap_or_default(),
                category: category.unwrap_or_default(),
                tags,
                icon,
                parameters,
            };
            let words = [
                template.name,
                about.title.clone().unwrap_or_default(),
                about.category.clone(),
                about.tags.join(" "),
                about.description.clone(),
            ];
            let update = sql!(
                "UPDATE templates SET parent_id = $2, about = $3, words = $4 WHERE id = $1",
                id,
                parent,
                Json(about),
                words.join("\n").to_lowercase()
            );
            self.run(update).await?;
            pending.extend(self.all::<Id>(sql!("SELECT id AS value FROM templates WHERE parent_id = $1", id)).await?);
        }
        Ok(())
    }

    /// Recipes may hold what only their users should see, so the log gets none. `change` says what has happened.
    pub fn emit_template(&mut self, kind: &'static str, record: &TemplateRecord, change: &str) {
        let Template { id, name, owner_id, default_version, visibility, is_enabled, .. } = &record.template;
        let data = json!({
            "name": name, "change": change, "default_version": default_version, "visibility": visibility,
            "is_enabled": is_enabled, "is_public": record.is_public(), "group_id": record.open_to(),
        });
        self.emit(kind, Ownership::new(&record.organization_id, owner_id.as_ref()), id, &data);
    }
}
