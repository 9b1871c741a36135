use berth_client::{Client, Code};
use berth_protocol::Fault;
use berth_protocol::api::{SaveSnippet, Snippet, SnippetParameter, SnippetStep};

use crate::format::seconds;

#[derive(clap::Args)]
#[command(
    after_help = "What is left out stays as it is, but new steps replace all steps and parameters. For example:\n\n  \
    berth snippet save serve --step 'git checkout {{branch}}' --step 'npm start' --param branch=main --wait-for 2=Listening"
)]
pub struct Save {
    name: String,
    /// A line for a shell, in which {{NAME}} becomes one word; may be repeated
    #[arg(long, value_name = "COMMAND")]
    step: Vec<String>,
    /// May be repeated, and must then name all [default: each {{NAME}}, with no default]
    #[arg(long, value_name = "NAME[=DEFAULT]")]
    param: Vec<String>,
    /// This step is done at a line that matches, and not at its command's end
    #[arg(long, value_name = "STEP=PATTERN", value_parser = for_step)]
    wait_for: Vec<(usize, String)>,
    /// [default: 10m]
    #[arg(long, value_name = "STEP=DURATION", value_parser = for_step)]
    step_timeout: Vec<(usize, String)>,
    /// The next step runs whatever this one's exit code
    #[arg(long, value_name = "STEP", value_delimiter = ',')]
    may_fail: Vec<usize>,
    #[arg(long)]
    description: Option<String>,
    /// The whole organization may see and run it
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    shared: Option<bool>,
}

fn for_step(text: &str) -> Result<(usize, String), &'static str> {
    let read = |(number, value): (&str, &str)| Some((number.parse().ok()?, value.into()));
    text.split_once('=').and_then(read).ok_or("start with the step's number and =")
}

fn numbered(steps: &mut [SnippetStep], number: usize) -> Result<&mut SnippetStep, Fault> {
    steps
        .get_mut(number.wrapping_sub(1))
        .ok_or_else(|| Fault::invalid(format!("There is no step {number}. They count from 1.")))
}

fn parameter(text: &str) -> SnippetParameter {
    let (name, default) = text.split_once('=').map_or((text, None), |(name, default)| (name, Some(default.into())));
    SnippetParameter { name: name.into(), default, description: None }
}

impl Save {
    pub async fn run(self, client: &Client) -> anyhow::Result<Snippet> {
        let old = match client.snippet(&self.name).await {
            Err(error) if error.code() == Some(Code::NotFound) => None,
            found => Some(found?),
        };
        // A colleague's is changed only by its id.
        let me = client.me().await?.account.id;
        let old = old.filter(|old| old.owner_id == me || old.id.as_str() == self.name);
        let id = old.as_ref().map(|old| old.id.clone());
        let request = self.apply(old)?;
        Ok(match id {
            Some(id) => client.replace_snippet(id.as_str(), &request).await?,
            None => client.create_snippet(&request).await?,
        })
    }

    fn apply(self, old: Option<Snippet>) -> Result<SaveSnippet, Fault> {
        let mut request = old.map_or(SaveSnippet { name: self.name, ..<_>::default() }, |old| SaveSnippet {
            name: old.name,
            description: Some(old.description),
            is_shared: Some(old.is_shared),
            parameters: Some(old.parameters),
            steps: old.steps,
        });
        (request.description, request.is_shared) =
            (self.description.or(request.description), self.shared.or(request.is_shared));
        if !self.step.is_empty() {
            request.steps = self.step.into_iter().map(|command| SnippetStep { command, ..<_>::default() }).collect();
            request.parameters = None;
        }
        if !self.param.is_empty() {
            request.parameters = Some(self.param.iter().map(|text| parameter(text)).collect());
        }
        for (number, pattern) in self.wait_for {
            numbered(&mut request.steps, number)?.wait_for = Some(pattern);
        }
        for (number, duration) in self.step_timeout {
            numbered(&mut request.steps, number)?.timeout_seconds = Some(seconds(&duration).map_err(Fault::invalid)?);
        }
        for number in self.may_fail {
            numbered(&mut request.steps, number)?.may_fail = Some(true);
        }
        Ok(request)
    }
}
