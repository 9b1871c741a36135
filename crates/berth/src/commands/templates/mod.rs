//! Ready-made environments.

mod files;
mod pools;
mod show;
mod trials;

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::str::FromStr;

use berth_client::Client;
use berth_protocol::api::{
    DiffQuery, Level, NameTemplate, ParameterValue, TemplateKind, TemplateOrder, TemplateQuery, UpdateTemplate,
    VersionStatus, Visibility,
};

use super::sharing::print_grants;
use super::{for_each, variable};
use crate::format::named;
use crate::output;

#[derive(clap::Subcommand)]
pub enum Templates {
    /// List templates and applications
    Ls {
        /// built_in, custom, catalog or application [default: all but the catalog]
        #[arg(long, value_parser = named::<TemplateKind>)]
        kind: Option<TemplateKind>,
        /// Only those that you may start now
        #[arg(long)]
        can_start: bool,
        /// Only those that wait to be made public
        #[arg(long)]
        awaits_approval: bool,
        #[command(flatten)]
        filter: Filter,
    },
    /// Show a template, with what it inherits
    Show {
        #[arg(value_name = "TEMPLATE[@VERSION]")]
        template: Versioned,
    },
    /// Make a template of a TOML file or a devcontainer.json, or add a draft to yours of that name
    Add(files::Add),
    /// Add a draft from a file, or replace the draft that is named
    AddVersion(files::AddVersion),
    /// Print a template as a TOML file
    Export {
        #[arg(value_name = "TEMPLATE[@VERSION]")]
        template: Versioned,
    },
    /// Make a template of a sandbox's files and settings
    From { machine: String, name: String },
    /// Copy a template's default version into a new one of your own
    Clone { template: String, name: String },
    /// Change a template's name, visibility or switches
    Set(Changes),
    /// List a template's versions
    Versions { template: String },
    /// Make a version stable, and the default if it is newer than that
    Publish { template: String, version: String },
    /// Move a version to draft, testing, stable or deprecated
    Stage {
        template: String,
        version: String,
        #[arg(value_parser = named::<VersionStatus>)]
        status: VersionStatus,
    },
    /// Make a stable version the default
    Default { template: String, version: String },
    /// Deprecate the default version, and print the stable one before it that takes its place
    Rollback { template: String },
    /// Compare two versions
    Diff {
        template: String,
        from: String,
        #[arg(default_value = "default")]
        to: String,
    },
    /// Run a version's tests in a new sandbox, and exit with 1 if one fails
    Test {
        #[arg(value_name = "TEMPLATE[@VERSION]")]
        template: Versioned,
    },
    /// List a template's test runs
    Tests { template: String },
    /// Share a template with users or groups; with none, list those who have it
    Share {
        template: String,
        /// Email addresses, names or ids
        who: Vec<String>,
        /// view, use or manage
        #[arg(long, default_value = "use", value_parser = named::<Level>)]
        level: Level,
    },
    /// Stop sharing a template with users or groups
    Unshare {
        template: String,
        #[arg(required = true)]
        who: Vec<String>,
    },
    /// Keep sandboxes of a template warm
    #[command(subcommand)]
    Pool(pools::Pools),
    /// Delete templates, or with NAME@VERSION only a version. Their sandboxes stay
    Rm {
        #[arg(required = true)]
        templates: Vec<String>,
    },
}

/// `NAME` or `NAME@VERSION`.
#[derive(Clone)]
pub struct Versioned {
    name: String,
    version: Option<String>,
}

impl Versioned {
    fn version(&self) -> &str {
        self.version.as_deref().unwrap_or("default")
    }
}

impl FromStr for Versioned {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        let (name, version) = text.split_once('@').unzip();
        Ok(Self { name: name.unwrap_or(text).into(), version: version.map(Into::into) })
    }
}

#[derive(clap::Args)]
pub struct Parameters {
    /// A value for one of its parameters or settings; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = variable)]
    param: Vec<(String, String)>,
}

impl Parameters {
    /// The server reads numbers and flags from text.
    pub fn values(&self) -> BTreeMap<String, ParameterValue> {
        self.param.iter().map(|(name, value)| (name.clone(), ParameterValue::Text(value.clone()))).collect()
    }

    pub fn given(&self) -> Option<BTreeMap<String, ParameterValue>> {
        Some(self.values()).filter(|values| !values.is_empty())
    }
}

#[derive(clap::Args)]
pub struct Filter {
    /// Words of its name, texts or tags
    words: Vec<String>,
    #[arg(long)]
    category: Option<String>,
    #[arg(long)]
    tag: Option<String>,
    /// featured, trending, popular, rating or newest
    #[arg(long, value_parser = named::<TemplateOrder>)]
    order: Option<TemplateOrder>,
}

impl Filter {
    pub fn query(self, kind: Option<TemplateKind>) -> TemplateQuery {
        let Self { words, category, tag, order } = self;
        TemplateQuery {
            kind,
            q: Some(words.join(" ")).filter(|q| !q.is_empty()),
            category,
            tag,
            order,
            ..<_>::default()
        }
    }
}

#[derive(clap::Args)]
pub struct Changes {
    template: String,
    #[arg(long)]
    name: Option<String>,
    /// private, group or public, which waits for an administrator
    #[arg(long, value_parser = named::<Visibility>)]
    visibility: Option<Visibility>,
    /// For the visibility group; empty for none
    #[arg(long)]
    group: Option<String>,
    /// Off, nobody starts it
    #[arg(long, value_name = "BOOL")]
    enabled: Option<bool>,
    /// A version becomes stable only once its tests have passed
    #[arg(long, value_name = "BOOL")]
    requires_tests: Option<bool>,
    /// For administrators: make it public, or private again
    #[arg(long, value_name = "BOOL")]
    approved: Option<bool>,
    /// For administrators
    #[arg(long, value_name = "BOOL")]
    featured: Option<bool>,
}

impl Changes {
    async fn save(self, client: &Client) -> anyhow::Result<()> {
        let request = UpdateTemplate {
            name: self.name,
            visibility: self.visibility,
            group: self.group.map(|group| Some(group).filter(|group| !group.is_empty())),
            default_version: None,
            is_enabled: self.enabled,
            requires_tests: self.requires_tests,
            is_approved: self.approved,
            is_featured: self.featured,
        };
        let template = client.update_template(&self.template, &request).await?;
        if template.awaits_approval {
            output::note("It becomes public once an administrator approves.");
        }
        output::done(template)
    }
}

impl Templates {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { kind, can_start, awaits_approval, filter } => {
                let (can_start, awaits_approval) = (can_start.then_some(true), awaits_approval.then_some(true));
                show::list(client.templates(&TemplateQuery { can_start, awaits_approval, ..filter.query(kind) }).await?)
            }
            Self::Show { template } => show::one(client, &template).await,
            Self::Add(add) => add.run(client).await,
            Self::AddVersion(add) => add.run(client).await,
            Self::Export { template } => {
                let version = client.template_version(&template.name, template.version()).await?;
                output::show(version, |it| Ok(output::export(it.toml.as_bytes())?))
            }
            Self::From { machine, name } => {
                output::line(client.template_from_machine(&machine, &NameTemplate { name }).await?, |it| it.name)
            }
            Self::Clone { template, name } => {
                output::line(client.clone_template(&template, &NameTemplate { name }).await?, |it| it.name)
            }
            Self::Set(changes) => changes.save(client).await,
            Self::Versions { template } => show::versions(client.template_versions(&template).await?),
            Self::Publish { template, version } => {
                output::done(client.set_version_status(&template, &version, VersionStatus::Stable).await?)
            }
            Self::Stage { template, version, status } => {
                output::done(client.set_version_status(&template, &version, status).await?)
            }
            Self::Default { template, version } => {
                let request = UpdateTemplate { default_version: Some(version), ..<_>::default() };
                output::done(client.update_template(&template, &request).await?)
            }
            Self::Rollback { template } => {
                output::line(client.roll_back_template(&template).await?, |it| it.default_version)
            }
            Self::Diff { template, from, to } => {
                let diff = client.diff_versions(&template, &DiffQuery { from, to }).await?;
                output::show(diff, |it| Ok(output::export(it.diff.as_bytes())?))
            }
            Self::Test { template } => trials::run(client, &template).await,
            Self::Tests { template } => trials::list(client.test_runs(&template).await?),
            Self::Share { template, who, .. } if who.is_empty() => {
                print_grants(client.template_grants(&template).await?)
            }
            Self::Share { template, who, level } => {
                for_each(&who, async |who| client.set_template_grant(&template, who, level).await).await
            }
            Self::Unshare { template, who } => {
                for_each(&who, async |who| client.delete_template_grant(&template, who).await).await
            }
            Self::Pool(pools) => pools.run(client).await,
            Self::Rm { templates } => {
                for_each(&templates, async |template| match template.split_once('@') {
                    Some((name, version)) => client.delete_template_version(name, version).await,
                    None => client.delete_template(template).await,
                })
                .await
            }
        }
    }
}
