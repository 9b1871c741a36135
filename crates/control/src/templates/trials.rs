//! A version's tests. They run in a new sandbox, on the rights and limits of whoever asks for them.

use std::time::Instant;

use berth_protocol::api::{
    CreateMachine, ExecRequest, Level, Page, PageQuery, Recipe, RecipeTest, RunState, TestKind, TestResult, TestRun,
};
use berth_protocol::{Code, Id, IdKind, Time};
use serde_json::json;

use super::Launch;
use super::launch::digest;
use super::recipe::fields;
use super::setup::{failure, shell_command};
use crate::access::{Object, Permission, Sponsor, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::store::{Db, Json, from_row, sql};
use crate::text::tail;
use crate::{Actor, Control, Result, new_id};

/// Marks the sandbox of a test.
pub(crate) const TEST_LABEL: &str = "test-run";
const KEPT_RUNS: u64 = 200;
const KEPT_OUTPUT_BYTES: usize = 8 << 10;
const DEFAULT_TEST_SECONDS: u64 = 600;

from_row!(TestRun: id, version, state, created_at; json results);

struct Order {
    template_id: Id,
    machine_id: Option<Id>,
    recipe: Recipe,
    sponsor: Sponsor,
}

from_row!(Order: template_id, machine_id; json recipe, sponsor);

fn result(test: &RecipeTest, fault: Option<String>, duration_ms: u64, output: &str) -> TestResult {
    let too_slow = test
        .max_seconds
        .filter(|most| duration_ms as f64 > most * 1000.0)
        .map(|most| format!("It took more than {most} s."));
    let is_found = |pattern: &&String| {
        regex_lite::RegexBuilder::new(pattern).multi_line(true).build().is_ok_and(|pattern| pattern.is_match(output))
    };
    let unexpected = test
        .expect
        .as_ref()
        .filter(|pattern| !is_found(pattern))
        .map(|pattern| format!("Its output does not match {pattern:?}."));
    TestResult {
        name: test.name.clone(),
        kind: test.kind,
        fault: fault.or(unexpected).or(too_slow),
        duration_ms,
        output: tail(output, KEPT_OUTPUT_BYTES),
    }
}

impl Db<'_> {
    /// Of the latest run of this recipe, with its parents as they are now.
    pub(super) async fn test_state(&mut self, template_id: &Id, recipe: &Recipe) -> Result<Option<RunState>> {
        let tested = digest(json!(fields(&self.resolve(recipe.clone()).await?)));
        self.optional(sql!("SELECT state AS value FROM test_runs WHERE template_id = $1 AND digest = $2 ORDER BY created_at DESC LIMIT 1", template_id, tested)).await
    }
}

impl Control {
    pub async fn start_tests(&self, actor: &Actor, reference: &str, version: &str) -> Result<TestRun> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_template(reference, Permission::TemplateCreate, Level::Manage).await?;
        let member = authorize_here(actor, Permission::MachineCreate)?;
        let version = db.visible_version(&record, version).await?;
        let recipe = db.resolve(version.recipe).await?;
        Launch::new(&record, recipe.clone(), &CreateMachine::default())?;
        if db
            .exists(sql!(
                "SELECT 1 FROM test_runs WHERE template_id = $1 AND state = $2",
                record.id(),
                RunState::Running
            ))
            .await?
        {
            return Err(Code::InUse.because("This template's tests are running. Wait for their end."));
        }
        let insert = sql!(
            "INSERT INTO test_runs (id, template_id, organization_id, version, digest, recipe, sponsor, state, created_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) RETURNING *",
            new_id(IdKind::Run), record.id(), member.organization_id, version.version, digest(json!(fields(&recipe))), Json(recipe),
            Json(Sponsor::of(member)), RunState::Running, Time::now(),
        );
        let run: TestRun = db.one(insert).await?;
        db.run(sql!(
            "DELETE FROM test_runs WHERE template_id = $1 AND id NOT IN (SELECT id FROM test_runs WHERE template_id = $1 ORDER BY created_at DESC LIMIT $2)",
            record.id(), KEPT_RUNS,
        ))
        .await?;
        db.enqueue(Kind::TestTemplate, Subject::apart(&run.id, &member.organization_id), Time::now()).await?;
        db.emit_template("template.updated", &record, &format!("{} is being tested", run.version));
        db.commit().await.map(|()| run)
    }

    pub async fn list_test_runs(&self, actor: &Actor, reference: &str, page: &PageQuery) -> Result<Page<TestRun>> {
        let mut db = self.store.read(actor);
        let record = db.find_template(reference, Permission::TemplateRead, Level::View).await?;
        let select = sql!("SELECT * FROM test_runs WHERE template_id = $1", record.id());
        // A draft's tests would show what it holds.
        let published =
            " AND version IN (SELECT version FROM template_versions WHERE template_id = $1 AND status <> 'draft')";
        db.page(if record.template.level == Level::Manage { select } else { select.then(published) }, page).await
    }

    /// A run that a restart has cut short starts over, in a new sandbox.
    pub(crate) async fn test_template(&self, id: &Id) -> Result<()> {
        let select = sql!("SELECT * FROM test_runs WHERE id = $1 AND state = $2", id, RunState::Running);
        let Some((mut order, run)) = self.store.read(&Actor::BERTH).optional::<(Order, TestRun)>(select).await? else {
            return Ok(());
        };
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.discard_machine(&order.machine_id).await?;
        db.commit().await?;

        let results = self.run_tests(id, &mut order).await;
        let state =
            if results.iter().all(|result| result.fault.is_none()) { RunState::Succeeded } else { RunState::Failed };
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.discard_machine(&order.machine_id).await?;
        if db.run(sql!("UPDATE test_runs SET state = $2, results = $3 WHERE id = $1", id, state, Json(results))).await?
            == 1
        {
            let (record, verdict) = (
                db.template(&order.template_id).await?,
                if state == RunState::Succeeded { "passed" } else { "failed" },
            );
            db.emit_template("template.tested", &record, &format!("{} has {verdict} its tests", run.version));
        }
        db.commit().await
    }

    async fn run_tests(&self, id: &Id, order: &mut Order) -> Vec<TestResult> {
        let (mut of_startup, others): (Vec<_>, Vec<_>) =
            order.recipe.tests.clone().into_iter().partition(|test| test.kind == TestKind::Startup);
        if of_startup.is_empty() {
            of_startup.push(RecipeTest { name: "Start-up".into(), kind: TestKind::Startup, ..RecipeTest::default() });
        }
        let (since, mut log) = (Instant::now(), String::new());
        let started = self.start_test_sandbox(id, order, &mut log).await;
        let (fault, duration_ms) =
            (started.as_ref().err().map(ToString::to_string), since.elapsed().as_millis() as u64);
        let mut results = Vec::from_iter(of_startup.iter().map(|test| result(test, fault.clone(), duration_ms, &log)));
        let Ok((actor, machine_id)) = started else { return results };
        for test in others {
            let timeout_seconds = Some(test.max_seconds.map_or(DEFAULT_TEST_SECONDS, |most| most as u64 + 1));
            let (request, since) = (
                ExecRequest {
                    command: shell_command(test.run.as_deref().unwrap_or_default()),
                    timeout_seconds,
                    ..<_>::default()
                },
                Instant::now(),
            );
            let (fault, output) = match self.exec(&actor, machine_id.as_str(), request).await {
                Ok(ran) => (failure(ran.exit_code, ran.timed_out), ran.stdout),
                Err(fault) => (Some(fault.message), String::new()),
            };
            results.push(result(&test, fault, since.elapsed().as_millis() as u64, &output));
        }
        results
    }

    /// Returns once it runs and is set up.
    async fn start_test_sandbox(&self, id: &Id, order: &mut Order, log: &mut String) -> Result<(Actor, Id)> {
        let actor = self.act_for(&order.sponsor, "a template's tests").await?;
        let request =
            CreateMachine { labels: Some([(TEST_LABEL.into(), id.to_string())].into()), ..CreateMachine::default() };
        let template = self.store.read(&actor).template(&order.template_id).await?;
        let launch = Launch::new(&template, order.recipe.clone(), &request)?;
        let request = self.consult_plugins(&actor, request, Some(&launch), false).await?;
        let mut db = self.store.write(&actor).await?;
        let machine_id = self.stage_sandbox(&mut db, request, Some(&launch)).await?.id;
        db.run(sql!("UPDATE test_runs SET machine_id = $2 WHERE id = $1", id, machine_id)).await?;
        db.commit().await?;
        order.machine_id = Some(machine_id.clone());
        self.running_machine(&actor, machine_id.as_str()).await?;
        self.until_set_up(&machine_id).await?;
        let steps = self.get_machine_setup(&actor, machine_id.as_str(), <_>::default()).await?.steps;
        log.extend(steps.iter().map(|step| step.output.as_str()));
        match steps.into_iter().find_map(|step| Some((step.name, step.fault?))) {
            Some((name, fault)) => Err(Code::CannotStart.because(format!("The step {name:?} has failed. {fault}"))),
            None => Ok((actor, machine_id)),
        }
    }
}
