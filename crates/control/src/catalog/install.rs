//! An application is a template that inherits from an entry, with its own name, defaults and audience.

use berth_protocol::Fault;
use berth_protocol::api::{
    Grant, InstallTemplate, Level, Parameter, Recipe, Template, TemplateKind, VersionStatus, Visibility,
};

use crate::access::{Object, Permission};
use crate::templates::{Count, TemplateRecord};
use crate::{Actor, Control, Result};

const MAX_GROUPS: usize = 100;

impl Control {
    pub async fn install_template(&self, actor: &Actor, reference: &str, request: InstallTemplate) -> Result<Template> {
        let mut db = self.store.write_access(actor).await?;
        let TemplateRecord { template: entry, organization_id, .. } =
            db.find_template(reference, Permission::TemplateManage, Level::Use).await?;
        Fault::check_range("groups", request.groups.len(), 0, MAX_GROUPS)?;
        let with_default = |(name, value)| {
            let parameter = entry.parameters.iter().find(|parameter| parameter.name == name);
            let parameter = parameter
                .ok_or_else(|| Fault::invalid(format!("`settings`: the template has no parameter {name:.100?}.")))?;
            Ok(Parameter { default: Some(value), ..parameter.clone() })
        };
        let recipe = Recipe {
            name: request.name.unwrap_or(entry.name.clone()),
            title: request.title.or(Some(entry.title.clone())),
            parent: Some(entry.id.to_string()),
            parameters: request.settings.into_iter().map(with_default).collect::<Result<_>>()?,
            ..Recipe::default()
        };
        let mut record = TemplateRecord::new(TemplateKind::Application, &organization_id, None, &recipe.name);
        if !request.groups.is_empty() {
            (record.template.visibility, record.is_approved) = (Visibility::Private, false);
        }
        db.put_version(&mut record, recipe, VersionStatus::Stable, None).await?;
        for group in request.groups {
            let id = db.find_group(&group).await?.id;
            let to = db.colleague(&organization_id, id.as_str()).await?;
            db.grant(record.target(), Grant { to, level: Level::Use }, None).await?;
        }
        db.count_use(&entry.id, Count::Install).await?;
        db.commit_template("template.created", record, &format!("it is installed from {}", entry.name)).await
    }
}
