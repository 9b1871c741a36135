//! Who may have a template: its visibility and switches, and grants of `view`, `use` and `manage`.

use berth_protocol::api::{
    Grant, Level, Page, SetLevel, Template, TemplateKind, UpdateTemplate, VersionStatus, Visibility,
};
use berth_protocol::{Code, Fault};
use serde_json::json;

use crate::access::{Object, Permission, authorize_here};
use crate::machines::names;
use crate::{Actor, Control, Result};

impl Control {
    pub async fn update_template(&self, actor: &Actor, reference: &str, change: UpdateTemplate) -> Result<Template> {
        let only_features = change.is_featured.is_some()
            && json!(change) == json!(UpdateTemplate { is_featured: change.is_featured, ..<_>::default() });
        let UpdateTemplate {
            name,
            visibility,
            group,
            default_version,
            is_enabled,
            requires_tests,
            is_approved,
            is_featured,
        } = change;
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        let permission =
            if is_approved.or(is_featured).is_some() { Permission::TemplateManage } else { Permission::TemplateCreate };
        let mut record = db.find_template(reference, permission, Level::View).await?;
        // An entry of the catalog can be featured, though all else of it is its source's.
        if !(only_features && record.template.kind == TemplateKind::Catalog) {
            record.must_reach(Level::Manage)?;
        }
        let (before, template) = (record.clone(), &mut record.template);
        template.name = names::checked(name.as_ref().unwrap_or(&template.name))?;
        template.is_enabled = is_enabled.unwrap_or(template.is_enabled);
        template.is_featured = is_featured.unwrap_or(template.is_featured);
        template.requires_tests = requires_tests.unwrap_or(template.requires_tests);
        match group {
            Some(Some(group)) => {
                let id = db.find_group(&group).await?.id;
                if !member.rights.levels.contains_key(&id) && !member.has(Permission::TemplateManage) {
                    return Err(Code::Forbidden
                        .because("A template can only be opened to a group that you are in. Grant access instead."));
                }
                template.group_id = Some(id);
            }
            Some(None) => template.group_id = None,
            None => {}
        }
        let chosen = is_approved
            .map(|is_approved| if is_approved { Visibility::Public } else { Visibility::Private })
            .or(visibility);
        if chosen == Some(Visibility::Group) && template.group_id.is_none() {
            return Err(Fault::invalid("The visibility `group` needs a `group`."));
        }
        template.visibility = chosen.unwrap_or(template.visibility);
        if let Some(version) = default_version {
            let version =
                Some(db.version(&template.id, &version).await?).filter(|found| found.status == VersionStatus::Stable);
            template.default_version =
                version.ok_or_else(|| Fault::invalid("`default_version` must be stable."))?.version;
        }
        let is_vouched_for = before.is_approved || (member.has(Permission::TemplateManage) && chosen.is_some());
        record.is_approved = record.template.visibility == Visibility::Public && is_vouched_for;
        let audience = |template: &Template| (template.visibility, template.group_id.clone());
        if audience(&before.template) != audience(&record.template) && before.template.visibility != Visibility::Private
        {
            // Those who lose sight of it are told too.
            db.emit_template("template.updated", &before, "its visibility changes");
        }
        db.commit_template("template.updated", record, "its settings are changed").await
    }

    pub async fn list_template_grants(&self, actor: &Actor, reference: &str) -> Result<Page<Grant>> {
        let mut db = self.store.read(actor);
        let record = db.find_template(reference, Permission::TemplateRead, Level::View).await?;
        authorize_here(actor, Permission::DirectoryRead)?;
        db.grants_on(record.id()).await
    }

    pub async fn set_template_grant(
        &self,
        actor: &Actor,
        reference: &str,
        colleague: &str,
        request: SetLevel,
    ) -> Result<Grant> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_template(reference, Permission::TemplateCreate, Level::Manage).await?;
        let to = db.colleague(&record.organization_id, colleague).await?;
        let grant = db.grant(record.target(), Grant { to, level: request.level.unwrap_or(Level::Use) }, None).await?;
        db.emit_template("template.updated", &record, "it is shared");
        db.commit().await.map(|()| grant)
    }

    pub async fn delete_template_grant(&self, actor: &Actor, reference: &str, colleague: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_template(reference, Permission::TemplateCreate, Level::Manage).await?;
        let from = db.colleague(&record.organization_id, colleague).await?;
        db.withdraw(record.target(), &from).await?;
        db.emit_template("template.updated", &record, "it is shared with fewer");
        db.commit().await
    }
}
