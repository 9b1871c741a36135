//! Runs the same probes against Berth and its peers, and prints the figures with their ratios.

mod access;
mod agents;
mod berth;
mod crowd;
mod events;
mod limits;
mod link;
mod peers;
mod recording;
mod sandbox;
mod templates;
mod terminal;
mod transfer;

use std::os::unix::process::CommandExt;

use self::berth::Berth;
use self::peers::Peers;
use crate::engine;
use crate::tools::{self, command};

/// All that a probe can measure.
struct Bench {
    berth: Berth,
    peers: Peers,
    /// Berth's own, which takes the peers' key.
    ssh_port: u16,
    /// A Debian root file system, as an archive.
    debian: std::path::PathBuf,
    /// Dropped last.
    folder: tempfile::TempDir,
}

type Probe = fn(&Bench) -> anyhow::Result<()>;

const PROBES: [(&str, Probe); 25] = [
    ("echo", terminal::echo),
    ("flood", terminal::flood),
    ("interrupt", terminal::interrupt),
    ("contended", terminal::contended_echo),
    ("memory", terminal::memory),
    ("attach", terminal::attach),
    ("sandbox", sandbox::life),
    ("density", sandbox::density),
    ("template", templates::start),
    ("find", templates::find),
    ("read", access::read),
    ("audit", access::audit),
    ("rate", limits::rate),
    ("admission", limits::admission),
    ("agent", agents::one),
    ("links", agents::many),
    ("file", transfer::file),
    ("tree", transfer::tree),
    ("forward", transfer::forward),
    ("busy", transfer::busy_echo),
    ("crowd", crowd::viewers),
    ("events", events::subscribers),
    ("record", recording::cost),
    ("seek", recording::seek),
    ("search", recording::search),
];

pub fn run(names: &[String]) -> anyhow::Result<()> {
    let probes = crate::chosen(&PROBES, names)?;
    if cfg!(debug_assertions) {
        // An unoptimised client would be the slowest part of every peer.
        tools::run(&mut command(
            "cargo build --release --locked --package berth --package berth-agent --package berth-control --bins --examples",
        ))?;
        return Err(command("cargo run --release --locked --package xtask -- bench").args(names).exec().into());
    }
    anyhow::ensure!(rustix::process::geteuid().is_root(), "the benchmark starts Docker and sshd, so it needs root");
    Peers::install()?;
    tools::require(&[("nft", "nftables"), ("pasta", "passt")])?;
    let debian = engine::prepare()?;
    engine::in_own_world(|| {
        let folder = tempfile::tempdir()?;
        let (peers, berth) = (Peers::start(folder.path())?, Berth::start(folder.path())?);
        let ssh_port = berth.admit(&std::fs::read_to_string(folder.path().join("key.pub"))?)?;
        let bench = Bench { peers, berth, ssh_port, debian, folder };
        probes.into_iter().try_for_each(|(_, probe)| probe(&bench).and_then(|()| bench.berth.delete_machines()))
    })
}

/// The value below which this share of the samples lies.
fn quantile(samples: &[f64], share: f64) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}

/// Prints one measure. Each figure also stands as a multiple of the baseline's.
fn report(title: &str, unit: &str, baseline: &str, rows: &[(String, f64)]) {
    println!("\n{title}");
    let base = rows.iter().find(|(name, _)| name.starts_with(baseline)).map_or(f64::NAN, |(_, value)| *value);
    for (name, value) in rows {
        println!("  {name:44} {value:9.2} {unit:5} {:7.2} × {baseline}", value / base);
    }
}
