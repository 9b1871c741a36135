use berth_client::Client;
use berth_protocol::Fault;
use berth_protocol::api::{RecordingMode, RecordingPolicy, RecordingRules};

use super::{find, for_each, set};
use crate::format::{name_of, named, or_all, seconds};
use crate::output;

#[derive(clap::Subcommand)]
pub enum Policies {
    /// List policies
    Ls,
    /// Make a policy or change it, and print its id. What is left out stays as it is
    Save(Box<Changes>),
    /// Delete policies
    Rm {
        #[arg(required = true)]
        names: Vec<String>,
    },
}

#[derive(clap::Args)]
pub struct Changes {
    name: String,
    /// mandatory, automatic, manual or forbidden
    #[arg(long, value_parser = named::<RecordingMode>)]
    mode: Option<RecordingMode>,
    /// Of the policies that match, the highest decides
    #[arg(long, allow_negative_numbers = true)]
    priority: Option<i32>,
    /// The users and groups that it binds; with none, all
    #[arg(long, value_name = "WHO", value_delimiter = ',', num_args = 0..)]
    subjects: Option<Vec<String>>,
    /// It binds the machines that have one of them; with none, all
    #[arg(long, value_name = "NAME=VALUE", num_args = 0..)]
    labels: Option<Vec<String>>,
    /// It also binds the machines made from these
    #[arg(long, visible_alias = "template", value_delimiter = ',', num_args = 0..)]
    templates: Option<Vec<String>>,
    /// How long recordings are kept; 0 leaves that to the server's setting
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    keep: Option<u64>,
    /// Mark which output is the echo of whose keys
    #[arg(long, value_name = "BOOL")]
    keeps_keys: Option<bool>,
    #[arg(long, value_name = "BOOL")]
    needs_reason: Option<bool>,
    /// Someone else must agree before anyone plays
    #[arg(long, value_name = "BOOL")]
    needs_approval: Option<bool>,
    /// The only users and groups who may play
    #[arg(long, value_name = "WHO", value_delimiter = ',', num_args = 0..)]
    players: Option<Vec<String>>,
    /// Which of them may also download
    #[arg(long, value_name = "WHO", value_delimiter = ',', num_args = 0..)]
    downloaders: Option<Vec<String>>,
    /// Drop the lists of players and downloaders that it has
    #[arg(long)]
    usual_players: bool,
}

impl Changes {
    fn apply(self, old: Option<RecordingRules>) -> RecordingRules {
        let mut rules = old.unwrap_or(RecordingRules { name: self.name, ..<_>::default() });
        if self.usual_players {
            (rules.players, rules.downloaders) = (None, None);
        }
        set(&mut rules.mode, self.mode);
        set(&mut rules.priority, self.priority);
        set(&mut rules.subjects, self.subjects);
        set(&mut rules.labels, self.labels);
        set(&mut rules.templates, self.templates);
        set(&mut rules.keep_seconds, self.keep);
        set(&mut rules.keeps_keys, self.keeps_keys);
        set(&mut rules.needs_reason, self.needs_reason);
        set(&mut rules.needs_approval, self.needs_approval);
        set(&mut rules.players, self.players.map(Some));
        set(&mut rules.downloaders, self.downloaders.map(Some));
        rules
    }
}

fn row(RecordingPolicy { id, rules, .. }: RecordingPolicy) -> [String; 6] {
    let (subjects, labels) = (or_all(&rules.subjects), or_all(&[rules.labels, rules.templates].concat()));
    [rules.name, name_of(rules.mode), rules.priority.to_string(), subjects, labels, id.to_string()]
}

impl Policies {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let all = client.recording_policies().await?;
        let named = |name: &str| find(all.clone(), name, |it| (&it.id, &it.rules.name));
        match self {
            Self::Ls => output::list(all, "No policies.", ["NAME", "MODE", "PRIORITY", "FOR", "MACHINES", "ID"], row),
            Self::Save(changes) => {
                let saved = match named(&changes.name)? {
                    Some(old) => {
                        client.replace_recording_policy(old.id.as_str(), &changes.apply(Some(old.rules))).await
                    }
                    None => client.create_recording_policy(&changes.apply(None)).await,
                };
                output::line(saved?, |it| it.id)
            }
            Self::Rm { names } => {
                for_each(&names, async |name| {
                    let policy = named(name)?.ok_or_else(|| Fault::not_found("policy"))?;
                    anyhow::Ok(client.delete_recording_policy(policy.id.as_str()).await?)
                })
                .await
            }
        }
    }
}
