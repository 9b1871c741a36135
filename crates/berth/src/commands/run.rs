//! `berth run`: one command on several images.

use std::io::{self, IsTerminal};
use std::num::NonZeroU8;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::Context;
use berth_client::{Client, Code, CommandOutput, MachineHandle};
use berth_protocol::api::{CreateMachine, ExecRequest, Network};
use berth_protocol::{Cpu, Memory};
use futures_util::future::join_all;
use serde::Serialize;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{Semaphore, watch};

use super::create::network;
use super::templates::Parameters;
use super::{cp, setup, variable};
use crate::format::seconds;
use crate::prefixed::Prefixed;
use crate::remote::Remote;
use crate::{exit, output};

/// How long a sandbox lives, beside `--timeout`, if nobody deletes it.
const SPARE_SECONDS: u64 = 3600;

#[derive(clap::Args)]
#[command(after_help = "Exits with 1 if the command failed on any image. Ctrl-C deletes the sandboxes too. \
    With --json, the commands' output goes to standard error.")]
pub struct Run {
    /// May be repeated
    #[arg(long, required_unless_present = "template", value_delimiter = ',')]
    image: Vec<String>,
    /// Set this up first, on each image or else on its own
    #[arg(long, value_name = "NAME[@VERSION]")]
    template: Option<String>,
    #[command(flatten)]
    parameters: Parameters,
    /// A file or folder to put in the working folder; FOLDER/. for what one holds; may be repeated
    #[arg(long, value_name = "PATH")]
    copy: Vec<PathBuf>,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true)]
    command: Vec<String>,
    /// The working folder, which is made if it is missing [default: the image's]
    #[arg(long)]
    cwd: Option<String>,
    /// A variable to set; may be repeated
    #[arg(long, short, value_name = "NAME=VALUE", value_parser = variable)]
    env: Vec<(String, String)>,
    /// One of your secrets, as a variable; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    secret: Vec<String>,
    /// Kill the command after this long, such as 10m
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    timeout: Option<u64>,
    /// Leave the sandboxes in which the command failed, until their lifetime ends
    #[arg(long)]
    keep_failed: bool,
    /// The sandboxes' lifetime, should they not be deleted [default: an hour more than --timeout]
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    ttl: Option<u64>,
    /// How many run at once
    #[arg(long, default_value = "16", value_name = "COUNT")]
    parallel: NonZeroU8,
    /// A named size; see `berth quota profiles`
    #[arg(long)]
    profile: Option<String>,
    /// Cores, such as 2 or 500m
    #[arg(long)]
    cpu: Option<Cpu>,
    /// Such as 512Mi or 2G
    #[arg(long)]
    memory: Option<Memory>,
    /// none, internet, or domains and ranges with commas between them
    #[arg(long, value_parser = network)]
    network: Option<Network>,
    #[command(flatten)]
    remote: Remote,
}

/// How it went on one image. With neither an exit code nor an error, it was interrupted.
#[derive(Default, Serialize)]
struct Report {
    image: String,
    passed: bool,
    exit_code: Option<i32>,
    timed_out: bool,
    error: Option<String>,
    duration_ms: u128,
    /// The name of a sandbox that is still there.
    kept: Option<String>,
    #[serde(skip)]
    own_exit_code: Option<u8>,
}

impl Report {
    fn fail(&mut self, error: anyhow::Error) {
        (self.passed, self.own_exit_code) = (false, Some(exit::code_for(&error)));
        self.error = Some(format!("{error:#}"));
    }

    fn row(self) -> [String; 4] {
        let result = match (self.error, self.exit_code) {
            (Some(error), _) => format!("error: {error}"),
            _ if self.timed_out => "timed out".into(),
            (_, Some(0)) => "passed".into(),
            (_, Some(code)) => format!("failed with {code}"),
            (_, None) => "interrupted".into(),
        };
        [self.image, format!("{:.1}s", self.duration_ms as f64 / 1000.0), self.kept.unwrap_or("-".into()), result]
    }
}

/// The number of the signal that has ended the run.
type Interruption = watch::Sender<Option<i32>>;

async fn unless<T>(interruption: &Interruption, work: impl Future<Output = T>) -> Option<T> {
    let mut watcher = interruption.subscribe();
    tokio::select! {
        biased;
        _ = watcher.wait_for(Option::is_some) => None,
        outcome = work => Some(outcome),
    }
}

/// Passes the first signal on, and returns at the second.
async fn watch_signals(interruption: &Interruption) -> io::Result<i32> {
    // Under nohup no terminal is there, and a hang-up must stay ignored.
    let hang_up = (io::stdout().is_terminal() || io::stderr().is_terminal()).then(SignalKind::hangup);
    let kinds = [SignalKind::interrupt(), SignalKind::terminate()].into_iter().chain(hang_up);
    let mut signals = kinds.map(|kind| Ok((signal(kind)?, kind.as_raw_value()))).collect::<io::Result<Vec<_>>>()?;
    loop {
        let next = std::future::poll_fn(|context| {
            let ready =
                signals.iter_mut().find_map(|(signal, number)| signal.poll_recv(context).is_ready().then_some(*number));
            ready.map_or(std::task::Poll::Pending, std::task::Poll::Ready)
        });
        let number = next.await;
        // A window that closes sends two: the shell's, and the kernel's.
        if interruption.send_replace(Some(number)).is_some() && number != SignalKind::hangup().as_raw_value() {
            return Ok(number);
        }
        output::note("berth: deleting the sandboxes");
    }
}

impl Run {
    /// One for each sandbox.
    fn names(&self) -> &[String] {
        if self.image.is_empty() { self.template.as_slice() } else { &self.image }
    }

    pub async fn run(self) -> anyhow::Result<ExitCode> {
        for path in &self.copy {
            path.metadata().with_context(|| format!("cannot copy {}", path.display()))?;
        }
        let (client, interruption) = (self.remote.client()?, Interruption::new(None));
        let turns = Semaphore::new(self.parallel.get().into());
        let trials = (0..self.names().len()).map(async |index| {
            let mut report = Report { image: self.names()[index].clone(), ..Report::default() };
            if let Some(_turn) = unless(&interruption, turns.acquire()).await {
                let started = Instant::now();
                self.try_on(&client, index, &interruption, &mut report)
                    .await
                    .unwrap_or_else(|error| report.fail(error));
                report.duration_ms = started.elapsed().as_millis();
            }
            report
        });
        let reports = tokio::select! {
            // Signals are caught before the first sandbox is asked for.
            biased;
            number = watch_signals(&interruption) => {
                output::note("berth: sandboxes that are left will go at the end of their lifetime");
                return Ok(exit::exit_with(128 + number?));
            }
            reports = join_all(trials) => reports,
        };
        let code = match *interruption.borrow() {
            Some(number) => 128 + number,
            None if reports.iter().all(|report| report.passed) => 0,
            None if reports.iter().any(|report| report.exit_code.is_some()) => exit::FAILED.into(),
            None => reports[0].own_exit_code.unwrap_or(exit::FAILED).into(),
        };
        output::list(reports, "", ["IMAGE", "TIME", "KEPT", "RESULT"], Report::row)?;
        Ok(exit::exit_with(code))
    }

    async fn try_on(
        &self,
        client: &Client,
        index: usize,
        interruption: &Interruption,
        report: &mut Report,
    ) -> anyhow::Result<()> {
        let request = CreateMachine {
            image: self.image.get(index).cloned(),
            template: self.template.clone(),
            parameters: self.parameters.given(),
            profile: self.profile.clone(),
            cpu: self.cpu,
            memory: self.memory,
            network: self.network.clone(),
            secrets: Some(self.secret.clone()),
            ttl_seconds: self.ttl.or(Some(self.timeout.unwrap_or(0).saturating_add(SPARE_SECONDS))),
            labels: Some([("made-by".into(), "berth-run".into())].into()),
            ..CreateMachine::default()
        };
        // This is never interrupted, because only its reply says what to delete.
        let sandbox = client.machine_handle(client.create_machine(&request).await?);
        match unless(interruption, self.work_in(client, &sandbox, index)).await {
            Some(Ok((code, timed_out))) => {
                (report.exit_code, report.timed_out, report.passed) = (Some(code), timed_out, code == 0 && !timed_out);
            }
            Some(Err(error)) => report.fail(error),
            None => {}
        }
        report.kept = Some(sandbox.info.name.clone());
        if self.keep_failed && report.exit_code.is_some() && !report.passed {
            return Ok(());
        }
        if let Err(error) = sandbox.delete().await
            && error.code() != Some(Code::NotFound)
        {
            return Err(error).context("cannot delete the sandbox");
        }
        report.kept = None;
        Ok(())
    }

    /// Gives the exit code, and whether the time ran out.
    async fn work_in(&self, client: &Client, sandbox: &MachineHandle, index: usize) -> anyhow::Result<(i32, bool)> {
        let (mut stdout, mut stderr) = Prefixed::pair(self.names(), index);
        if let Some(fault) = sandbox.until_created().await?.network_fault {
            stderr.write(format!("berth: {fault}\n").as_bytes()).await?;
        }
        if self.template.is_some() {
            let setup = setup::follow(client, sandbox.info.id.as_str(), |_| Ok(())).await?;
            for step in setup.steps.iter().filter(|step| step.fault.is_some()) {
                stderr.write(step.output.as_bytes()).await?;
            }
            stderr.finish().await?;
            setup::check(&setup)?;
        }
        if let Some(folder) = &self.cwd {
            match sandbox.files().make_folder(folder).await {
                Err(error) if error.code() != Some(Code::FileExists) => return Err(error.into()),
                _ => {}
            }
        }
        for path in &self.copy {
            cp::upload_into(sandbox.files(), path, self.cwd.as_deref().unwrap_or(".").as_ref()).await?;
        }
        let request = ExecRequest {
            command: self.command.clone(),
            cwd: self.cwd.clone(),
            env: Some(self.env.iter().cloned().collect()),
            timeout_seconds: self.timeout,
            ..ExecRequest::default()
        };
        let (mut input, mut outputs) = sandbox.start_exec(&request).await?;
        // It may have ended already.
        _ = input.close().await;
        loop {
            match outputs.next().await? {
                CommandOutput::Stdout(bytes) => stdout.write(&bytes).await?,
                CommandOutput::Stderr(bytes) => stderr.write(&bytes).await?,
                CommandOutput::Exit { code, timed_out } => {
                    tokio::try_join!(stdout.finish(), stderr.finish())?;
                    return Ok((code, timed_out));
                }
            }
        }
    }
}
