//! The guest: PID 1 of a sandbox, and the owner of its terminals, commands, files and ports.
//!
//! It runs on one thread. Whatever touches the machine's files runs in a child that has become part of the workload.

mod activity;
mod exec;
mod files;
mod helper;
mod link;
mod ports;
mod processes;
mod reaper;
mod recording;
mod relay;
mod resolver;
mod server;
mod terminal;
mod workload;

use std::process::ExitCode;

use berth_protocol::boot::{BOOT_VARIABLE, Boot, RELAY_ARGUMENT};
use rustix::process::{DumpableBehavior, set_dumpable_behavior};

fn main() -> ExitCode {
    // Without root the workload shares the guest's user id, and this is what hides the guest's descriptors from it.
    let hidden = set_dumpable_behavior(DumpableBehavior::NotDumpable);
    let outcome = hidden.map_err(Into::into).and_then(|()| match std::env::var(workload::ORDER_VARIABLE) {
        Ok(order) => workload::enter(&order),
        Err(_) if std::env::args().nth(1).as_deref() == Some(RELAY_ARGUMENT) => relay::run(),
        Err(_) => serve(),
    });
    outcome.map_or_else(
        |error| {
            eprintln!("berth-guest: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn serve() -> std::io::Result<()> {
    let boot = std::env::var(BOOT_VARIABLE).map_err(|_| std::io::Error::other("only a Berth runtime starts this"))?;
    let boot: Boot = serde_json::from_str(&boot)?;
    // The program is started from a descriptor, which would otherwise give it a number for a name.
    rustix::thread::set_name(c"berth-guest")?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    tokio::task::LocalSet::new().block_on(&runtime, server::run(boot))
}
