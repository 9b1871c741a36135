use std::process::ExitCode;
use std::time::Duration;

use berth_client::{CommandInput, CommandOutput};
use berth_protocol::api::ExecRequest;
use berth_protocol::frame::CHUNK_BYTES;
use bytes::BytesMut;
use tokio::io::{AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Mutex;

use super::Surroundings;
use crate::exit::{self, exit_with};
use crate::format::seconds;
use crate::output;
use crate::remote::Remote;

const BROKEN_PIPE_PATIENCE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
#[command(after_help = "Exits with the command's code, 124 if its time ran out, or 255 if it could not be run.")]
pub struct Exec {
    /// A name or id
    machine: String,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true)]
    command: Vec<String>,
    #[command(flatten)]
    surroundings: Surroundings,
    /// Kill it and all that it started after this long, such as 90s
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    timeout: Option<u64>,
    /// Print its id and return; `berth job` has its output and status
    #[arg(long, short)]
    detach: bool,
    #[command(flatten)]
    remote: Remote,
}

impl Exec {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let (env, cwd) = (self.surroundings.env(), self.surroundings.cwd);
        let request = ExecRequest {
            command: self.command,
            stdin: None,
            cwd,
            env,
            timeout_seconds: self.timeout,
            user: self.surroundings.user,
        };
        let client = self.remote.client()?;
        if self.detach {
            output::line(client.start_command(&self.machine, &request).await?, |it| it.id)?;
            return Ok(ExitCode::SUCCESS);
        }
        let (input, mut outputs) = client.start_exec(&self.machine, &request).await?;
        let input = Mutex::new(input);
        let show_output = async {
            loop {
                match outputs.next().await? {
                    CommandOutput::Stdout(bytes) => show(tokio::io::stdout(), &bytes).await?,
                    CommandOutput::Stderr(bytes) => show(tokio::io::stderr(), &bytes).await?,
                    CommandOutput::Exit { timed_out: true, .. } => return Ok(exit::TIMED_OUT.into()),
                    CommandOutput::Exit { code, .. } => return Ok(code),
                }
            }
        };
        let code: anyhow::Result<i32> = tokio::select! {
            code = show_output => code,
            // Once the command has ended, sending fails; its exit code is what counts.
            Some(never) = async { _ = pass_stdin(&input).await; None } => never,
            failure = pass_signals(&input) => failure,
        };
        // A command outlives its caller, so it must be told that nobody reads, as in `berth exec box yes | head`.
        if code.as_ref().is_err_and(|error| error.is::<std::io::Error>()) {
            let tell = async {
                input.lock().await.signal(SignalKind::pipe().as_raw_value()).await?;
                while !matches!(outputs.next().await?, CommandOutput::Exit { .. }) {}
                berth_client::Result::Ok(())
            };
            _ = tokio::time::timeout(BROKEN_PIPE_PATIENCE, tell).await;
        }
        code.map(exit_with)
    }
}

async fn show(mut stream: impl AsyncWrite + Unpin, bytes: &[u8]) -> std::io::Result<()> {
    stream.write_all(bytes).await?;
    stream.flush().await
}

async fn pass_stdin(input: &Mutex<CommandInput>) -> berth_client::Result<()> {
    let (mut stdin, mut buffer) = (tokio::io::stdin(), BytesMut::with_capacity(CHUNK_BYTES));
    while stdin.read_buf(&mut buffer).await.is_ok_and(|count| count > 0) {
        input.lock().await.write(buffer.split().freeze()).await?;
        buffer.reserve(CHUNK_BYTES);
    }
    input.lock().await.close().await
}

/// Hands the first interrupt or termination to the command. A second one gives up on it.
async fn pass_signals(input: &Mutex<CommandInput>) -> anyhow::Result<i32> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let first = tokio::select! {
        _ = interrupt.recv() => SignalKind::interrupt(),
        _ = terminate.recv() => SignalKind::terminate(),
    };
    tokio::select! {
        Err(error) = async { input.lock().await.signal(first.as_raw_value()).await } => Err(error.into()),
        _ = interrupt.recv() => anyhow::bail!("interrupted; the command may still be running"),
        _ = terminate.recv() => anyhow::bail!("terminated; the command may still be running"),
    }
}
