use berth_client::Client;
use berth_protocol::Fault;
use berth_protocol::api::{Limit, LimitPolicy, LimitRules};

use super::quotas::{apply, change};
use super::{find, for_each, set};
use crate::format::or_all;
use crate::output;

#[derive(clap::Subcommand)]
pub enum Policies {
    /// List policies
    Ls,
    /// Make a policy or change it, and print its id. What is left out stays as it is
    Save {
        name: String,
        /// Such as max_running_machines=5, max_cpu=unlimited or max_hosts=unset
        #[arg(value_name = "LIMIT=VALUE", value_parser = change)]
        changes: Vec<(Limit, Option<u64>)>,
        /// For each limit, the highest decides
        #[arg(long, allow_negative_numbers = true)]
        priority: Option<i32>,
        /// Whom it binds; with none, all members
        #[arg(long, value_delimiter = ',', num_args = 0..)]
        groups: Option<Vec<String>>,
        /// It binds the machines that have one of them; with none, all
        #[arg(long, value_name = "NAME=VALUE", num_args = 0..)]
        labels: Option<Vec<String>>,
        /// It also binds the machines made from these
        #[arg(long, visible_alias = "template", value_delimiter = ',', num_args = 0..)]
        templates: Option<Vec<String>>,
    },
    /// Delete policies
    Rm {
        #[arg(required = true)]
        names: Vec<String>,
    },
}

fn row(LimitPolicy { id, rules, .. }: LimitPolicy) -> [String; 6] {
    let limits =
        Vec::from_iter(rules.limits.0.iter().map(|(limit, most)| format!("{limit}={}", limit.unit().show(*most))));
    [
        rules.name,
        rules.priority.to_string(),
        or_all(&rules.groups),
        or_all(&[rules.labels, rules.templates].concat()),
        limits.join(","),
        id.to_string(),
    ]
}

impl Policies {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let all = client.limit_policies().await?;
        let named = |name: &str| find(all.clone(), name, |it| (&it.id, &it.rules.name));
        match self {
            Self::Ls => {
                output::list(all, "No policies.", ["NAME", "PRIORITY", "GROUPS", "MACHINES", "LIMITS", "ID"], row)
            }
            Self::Save { name, changes, priority, groups, labels, templates } => {
                let (id, rules) = named(&name)?.map(|old| (old.id, old.rules)).unzip();
                let mut rules = rules.unwrap_or(LimitRules { name, ..<_>::default() });
                apply(&changes, &mut rules.limits);
                set(&mut rules.priority, priority);
                set(&mut rules.groups, groups);
                set(&mut rules.labels, labels);
                set(&mut rules.templates, templates);
                let saved = match id {
                    Some(id) => client.replace_limit_policy(id.as_str(), &rules).await,
                    None => client.create_limit_policy(&rules).await,
                };
                output::line(saved?, |it| it.id)
            }
            Self::Rm { names } => {
                for_each(&names, async |name| {
                    let policy = named(name)?.ok_or_else(|| Fault::not_found("policy"))?;
                    anyhow::Ok(client.delete_limit_policy(policy.id.as_str()).await?)
                })
                .await
            }
        }
    }
}
