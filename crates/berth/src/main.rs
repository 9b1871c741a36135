//! The `berth` program: the server and its command line.

mod commands;
mod config;
mod console;
mod saved_login;

mod embedded {
    include!(concat!(env!("OUT_DIR"), "/embedded.rs"));
}

use std::path::PathBuf;
use std::process::ExitCode;

use berth_runtime::embedded::{LAUNCH_VARIABLE, launch};
use clap::{Parser, Subcommand};

use self::commands::{connect, doctor, exec, login, machines, serve};

/// As with ssh, this tells Berth's own failure from the exit code of a remote command.
const EXIT_NOT_RUN: u8 = 255;

/// Terminals as a service, self-hosted.
#[derive(Parser)]
#[command(name = "berth", version)]
struct Cli {
    /// A TOML file with a key for any flag
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server
    Serve(serve::Serve),
    /// Check that this computer can run sandboxes
    Doctor(doctor::Doctor),
    /// Sign in to a server
    Login(login::Login),
    /// End the saved login
    Logout(login::Logout),
    /// List machines
    Ls(machines::List),
    /// Create a sandbox, and print its name
    Create(machines::Create),
    /// Attach to a machine's terminal
    Connect(connect::Connect),
    /// Run a command in a machine, and pass on its exit code
    Exec(exec::Exec),
    /// Delete machines with all their files
    Rm(machines::Remove),
}

fn main() -> ExitCode {
    // The launcher must stay single-threaded, so it comes before anything else.
    if let Ok(orders) = std::env::var(LAUNCH_VARIABLE) {
        return launch(&orders).map_or_else(|error| fail("", &error, 1), |()| ExitCode::SUCCESS);
    }
    let command = match config::parse::<Cli>() {
        Ok(cli) => cli.command,
        Err(error) => return fail("berth: ", &error, 2),
    };
    let failure = if matches!(command, Command::Exec(_) | Command::Connect(_)) { EXIT_NOT_RUN } else { 1 };
    run(command).unwrap_or_else(|error| fail("berth: ", &error, failure))
}

fn run(command: Command) -> anyhow::Result<ExitCode> {
    let mut runtime = match command {
        Command::Serve(_) => tokio::runtime::Builder::new_multi_thread(),
        _ => tokio::runtime::Builder::new_current_thread(),
    };
    let runtime = runtime.enable_all().build()?;
    let outcome = runtime.block_on(async {
        let done = match command {
            Command::Connect(connect) => return connect.run().await,
            Command::Exec(exec) => return exec.run().await,
            Command::Doctor(doctor) => return doctor.run(),
            Command::Serve(serve) => serve.run().await,
            Command::Login(login) => login.run().await,
            Command::Logout(logout) => logout.run().await,
            Command::Ls(list) => list.run().await,
            Command::Create(create) => create.run().await,
            Command::Rm(remove) => remove.run().await,
        };
        done.map(|()| ExitCode::SUCCESS)
    });
    // A read of standard input cannot be cancelled.
    runtime.shutdown_background();
    outcome
}

fn fail(prefix: &str, error: &anyhow::Error, code: u8) -> ExitCode {
    let is_reader_gone =
        error.downcast_ref::<std::io::Error>().is_some_and(|io| io.kind() == std::io::ErrorKind::BrokenPipe);
    if !is_reader_gone {
        eprintln!("{prefix}{}", console::printable(&format!("{error:#}")));
    }
    ExitCode::from(code)
}
