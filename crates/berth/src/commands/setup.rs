//! The set-up of a sandbox that is made from a template.

use anyhow::anyhow;
use berth_client::Client;
use berth_protocol::api::{CommandQuery, RunState, Setup};

use crate::console::print_line;
use crate::output;
use crate::remote::Remote;

/// How much of what was printed is looked for, once a log has lost its start.
const OVERLAP_BYTES: usize = 1024;

#[derive(clap::Args)]
#[command(after_help = "It follows the log to its end, and exits with 1 if a step has failed.")]
pub struct Follow {
    /// A name or id
    machine: String,
    /// First run it again, from the step that failed
    #[arg(long)]
    retry: bool,
    /// Print the log so far
    #[arg(long)]
    no_wait: bool,
    #[command(flatten)]
    remote: Remote,
}

/// What is new in a log of which the server keeps only the end.
fn unseen<'a>(seen: &str, log: &'a str) -> &'a str {
    let tail = &seen[seen.floor_char_boundary(seen.len().saturating_sub(OVERLAP_BYTES))..];
    log.strip_prefix(seen).or_else(|| Some(log.split_once(tail)?.1)).unwrap_or(log)
}

/// What has been printed of each step that has begun.
#[derive(Default)]
struct Log(Vec<String>);

impl Log {
    fn catch_up(&mut self, setup: &Setup, print: &impl Fn(&str) -> anyhow::Result<()>) -> anyhow::Result<()> {
        for (index, step) in setup.steps.iter().take_while(|step| step.state != RunState::Pending).enumerate() {
            if index == self.0.len() {
                print(&format!("==> {}", step.name))?;
                self.0.push(String::new());
            }
            let log = match step.state {
                RunState::Running => &step.output[..step.output.rfind('\n').map_or(0, |end| end + 1)],
                _ => &step.output,
            };
            if !log.is_empty() {
                // Of a line that a progress bar has drawn many times, the last counts.
                let mut lines = unseen(&self.0[index], log).lines().filter_map(|line| line.rsplit('\r').next());
                lines.try_for_each(print)?;
                self.0[index] = log.into();
            }
        }
        Ok(())
    }
}

/// Prints the log as it grows, and gives its end.
pub async fn follow(
    client: &Client,
    machine: &str,
    print: impl Fn(&str) -> anyhow::Result<()>,
) -> anyhow::Result<Setup> {
    let mut log = Log::default();
    loop {
        let setup = client.machine_setup(machine, &CommandQuery { wait_seconds: Some(1) }).await?;
        log.catch_up(&setup, &print)?;
        if !matches!(setup.state, RunState::Pending | RunState::Running) {
            return Ok(setup);
        }
    }
}

pub fn check(setup: &Setup) -> anyhow::Result<()> {
    match setup.steps.iter().find(|step| step.state == RunState::Failed) {
        Some(step) => {
            Err(anyhow!("the step {:?} has failed: {}", step.name, step.fault.as_deref().unwrap_or_default()))
        }
        None if setup.state == RunState::Failed => Err(anyhow!("the set-up has failed")),
        None => Ok(()),
    }
}

impl Follow {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        let print = |line: &str| if output::is_json() { Ok(()) } else { Ok(print_line(line)?) };
        if self.retry {
            client.retry_setup(&self.machine).await?;
        }
        let setup = if self.no_wait {
            let setup = client.machine_setup(&self.machine, &<_>::default()).await?;
            Log::default().catch_up(&setup, &print).map(|()| setup)?
        } else {
            follow(&client, &self.machine, print).await?
        };
        if setup.is_from_cache {
            output::note("It started with the cached steps already done.");
        } else if setup.steps.is_empty() {
            output::note("It has no set-up.");
        }
        output::done(&setup).and_then(|()| check(&setup))
    }
}

#[cfg(test)]
mod tests {
    use super::unseen;

    #[test]
    fn a_log_that_has_lost_its_start_is_not_printed_twice() {
        let lines = |numbers: std::ops::Range<u32>| String::from_iter(numbers.map(|number| format!("é{number}\n")));
        assert_eq!(unseen(&lines(0..900), &lines(0..950)), lines(900..950));
        assert_eq!(unseen(&lines(0..900), &lines(300..950)), lines(900..950));
        assert_eq!(unseen(&lines(0..900), &lines(2000..2100)), lines(2000..2100));
    }
}
