//! What an agent costs its host, and what many cost their server.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};

use super::berth::{Berth, program};
use super::link::{Link, PROMPT};
use super::terminal::{at, in_turns, private_megabytes, proc_total, type_line};
use super::{Bench, report};
use crate::tools::{Daemon, eventually, target_dir};

const LINKS: usize = 10_000;
/// Long enough for every link to have had two heartbeats.
const SETTLING: Duration = Duration::from_secs(20);

/// This computer, joined under the name `host`.
pub struct Host {
    pub agent: Option<Daemon>,
    data_dir: PathBuf,
}

impl Host {
    pub fn join(berth: &Berth, folder: &Path) -> anyhow::Result<Self> {
        // On a real host no server shares the program's pages, so the agent runs a copy, as the installer leaves it.
        let (data_dir, copy) = (folder.join("agent"), folder.join("agent/bin/berth"));
        std::fs::create_dir_all(data_dir.join("bin"))?;
        std::fs::copy(program()?.get_program(), &copy)?;
        let mut agent = Command::new(copy);
        agent
            .args(["agent", "--log", "error", "--name", "host", "--server", &berth.url(), "--data-dir"])
            .arg(&data_dir);
        let host = Self { agent: Some(Daemon(agent.env("BERTH_TOKEN", berth.join_token(1)?).spawn()?)), data_dir };
        let is_online = || berth.call("GET", "machines/host", b"").is_ok_and(|host| host["state"] == "running");
        eventually("the host is online", is_online).map(|()| host)
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.agent = None;
        let uninstall =
            |mut agent: Command| agent.args(["agent", "--uninstall", "--data-dir"]).arg(&self.data_dir).output();
        _ = program().map(uninstall);
    }
}

/// Each shell's times from key to echo.
fn echoes(bench: &Bench, berth: &Berth) -> anyhow::Result<Vec<(String, Vec<f64>)>> {
    let mut shells: [(String, Link); 3] = [
        ("ssh".into(), bench.peers.ssh()?),
        ("Berth through an agent, WebSocket".into(), berth.attach(&berth.terminal("host")?, "")?),
        ("Berth through an agent, berth connect".into(), berth.connect("host")?),
    ];
    shells.iter_mut().try_for_each(|(_, link)| link.until(PROMPT).map(drop))?;
    in_turns(&mut shells, 20, type_line)
}

pub fn one(bench: &Bench) -> anyhow::Result<()> {
    let host = Host::join(&bench.berth, bench.folder.path())?;
    report("Key to echo on a host, median", "µs", "ssh", &at(0.5, &echoes(bench, &bench.berth)?));
    let pid = host.agent.as_ref().context("no agent")?.0.id().to_string();
    let rows = [("resident".into(), resident_megabytes(&pid)?), ("private".into(), private_megabytes(&pid)?)];
    report("An idle agent's memory", "MB", "resident", &rows);
    Ok(())
}

fn resident_megabytes(pid: &str) -> anyhow::Result<f64> {
    Ok(proc_total(pid, "smaps_rollup", &["Rss"])? * 1024.0 / 1e6)
}

/// On a server of its own, because it is restarted.
pub fn many(bench: &Bench) -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let mut berth = Berth::start(folder.path())?;
    let memory = |berth: &Berth| resident_megabytes(&berth.server.0.id().to_string());
    let (_host, alone) = (Host::join(&berth, folder.path())?, memory(&berth)?);

    let mut swarm = Command::new(target_dir()?.join("release/examples/swarm"));
    swarm.args([berth.url(), berth.join_token(LINKS)?, LINKS.to_string()]);
    let mut swarm = Daemon(swarm.stdout(Stdio::piped()).spawn()?);
    let mut welcomes = BufReader::new(swarm.0.stdout.take().context("no pipe")?).lines();
    let mut seconds_until_all = |started: Instant| {
        ensure!(welcomes.by_ref().take(LINKS).count() == LINKS, "the swarm has ended");
        Ok(started.elapsed().as_secs_f64())
    };
    let joined = seconds_until_all(Instant::now())?;
    std::thread::sleep(SETTLING);
    report("Key to echo beside 10,000 links, p99", "µs", "ssh", &at(0.99, &echoes(bench, &berth)?));
    let linked = memory(&berth)?;

    let killed_at = Instant::now();
    berth.restart()?;
    let returned = seconds_until_all(killed_at)?;
    std::thread::sleep(SETTLING);
    let rows =
        [("one link", alone), ("10,000 that have joined", linked), ("10,000 that have returned", memory(&berth)?)];
    report("The server's resident memory", "MB", "one link", &rows.map(|(name, value)| (name.into(), value)));
    report("Until all are linked", "s", "joining", &[("joining".into(), joined), ("after kill -9".into(), returned)]);
    Ok(())
}
