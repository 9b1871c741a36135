//! A template's test runs.

use std::time::Duration;

use anyhow::{Context, ensure};
use berth_client::Client;
use berth_protocol::api::{RunState, TestRun};

use super::Versioned;
use crate::format::{age, name_of};
use crate::output;

const POLL: Duration = Duration::from_millis(500);

pub fn list(runs: Vec<TestRun>) -> anyhow::Result<()> {
    let hint = "No test runs yet. `berth template test` starts one.";
    output::list(runs, hint, ["VERSION", "STATE", "AGE", "FAILED", "ID"], |it| {
        let failed = Vec::from_iter(it.results.into_iter().filter(|test| test.fault.is_some()).map(|test| test.name));
        [it.version, name_of(it.state), age(it.created_at), failed.join(","), it.id.to_string()]
    })
}

fn print(run: &TestRun) -> anyhow::Result<()> {
    for test in run.results.iter().filter(|test| test.fault.is_some() && !test.output.is_empty()) {
        output::note(&format!("==> {}\n{}", test.name, test.output.trim_end()));
    }
    let rows = run.results.iter().map(|test| {
        let result = test.fault.clone().unwrap_or("passed".into());
        [test.name.clone(), name_of(test.kind), format!("{}ms", test.duration_ms), result]
    });
    output::table(["TEST", "TYPE", "TIME", "RESULT"], rows.collect())
}

pub async fn run(client: &Client, template: &Versioned) -> anyhow::Result<()> {
    let mut run = client.start_tests(&template.name, template.version()).await?;
    while matches!(run.state, RunState::Pending | RunState::Running) {
        tokio::time::sleep(POLL).await;
        let runs = client.test_runs(&template.name).await?;
        run = runs.into_iter().find(|it| it.id == run.id).context("the test run is gone")?;
    }
    output::show(&run, print)?;
    ensure!(run.state == RunState::Succeeded, "the tests of {} have failed", run.version);
    Ok(())
}
