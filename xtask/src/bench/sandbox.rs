//! What sandboxes cost: starting, waking, running a command, and lying idle.

use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use serde_json::{Value, json};

use super::link::Link;
use super::{Bench, quantile, report};
use crate::engine::{Engine, Kind};
use crate::tools::{command, run};

const ROUNDS: usize = 21;
const IDLE_SANDBOXES: usize = 500;
/// How a root shell's prompt ends.
const PROMPT: &str = "# ";
/// Lets what a start does in the background end before the next one is timed.
const SETTLE: Duration = Duration::from_millis(200);

pub(super) fn milliseconds<T>(work: impl FnOnce() -> anyhow::Result<T>) -> anyhow::Result<(f64, T)> {
    let started = Instant::now();
    work().map(|outcome| (started.elapsed().as_secs_f64() * 1e3, outcome))
}

pub(super) fn at_prompt(mut link: Link) -> anyhow::Result<Link> {
    link.until(PROMPT).map(|_| link)
}

/// The milliseconds to a program's prompt. It has ended when this returns.
fn time_to_prompt(program: &Command) -> anyhow::Result<f64> {
    let (time, mut link) = milliseconds(|| at_prompt(Link::pty(program)?))?;
    link.send("exit\r")?;
    _ = link.until("until it ends");
    Ok(time)
}

type Way<'a> = (&'a str, &'a mut dyn FnMut() -> anyhow::Result<f64>);

/// The median of each way, taking turns.
pub(super) fn medians(ways: &mut [Way]) -> anyhow::Result<Vec<(String, f64)>> {
    let mut samples = vec![Vec::new(); ways.len()];
    for _ in 0..ROUNDS {
        for ((name, measure), samples) in ways.iter_mut().zip(&mut samples) {
            sleep(SETTLE);
            samples.push(measure().context(name.to_string())?);
        }
    }
    Ok(ways.iter().zip(samples).map(|((name, _), samples)| (name.to_string(), quantile(&samples, 0.5))).collect())
}

impl Bench {
    /// Gives the milliseconds from the request to the prompt.
    fn create(&self, image: &str) -> anyhow::Result<(f64, (String, Link))> {
        milliseconds(|| {
            let machine = self.berth.machine_from(image)?;
            at_prompt(self.berth.shell(&machine)?).map(|link| (machine, link))
        })
    }

    fn exec(&self, machine: &str) -> anyhow::Result<f64> {
        let (time, result) =
            milliseconds(|| self.berth.post(&format!("machines/{machine}/exec"), &json!({ "command": ["true"] })))?;
        ensure!(result["exit_code"] == 0, "{result}");
        Ok(time)
    }

    fn runc(&self) -> anyhow::Result<Command> {
        let bundle = self.folder.path().join("bundle");
        std::fs::create_dir_all(bundle.join("rootfs"))?;
        run(command("tar -xf").arg(&self.debian).current_dir(bundle.join("rootfs")))?;
        run(command("runc spec").current_dir(&bundle))?;
        let mut spec: Value = serde_json::from_slice(&std::fs::read(bundle.join("config.json"))?)?;
        spec["process"]["args"] = json!(["bash"]);
        std::fs::write(bundle.join("config.json"), spec.to_string())?;
        let mut runc = command("runc run --bundle");
        runc.arg(bundle).arg("berth-bench");
        Ok(runc)
    }
}

pub fn life(bench: &Bench) -> anyhow::Result<()> {
    let (engine, runc) = (Engine::start(Kind::Docker, &bench.debian)?, bench.runc()?);
    let (machine, _) = bench.create(&engine.image)?.1;
    let mut docker_run = engine.client("run --rm -it");
    docker_run.args([&engine.image, "bash"]);
    let starts = medians(&mut [
        ("docker run", &mut || time_to_prompt(&docker_run)),
        ("runc run", &mut || time_to_prompt(&runc)),
        ("Berth, the same image", &mut || Ok(bench.create(&engine.image)?.0)),
        ("Berth, the host image", &mut || Ok(bench.create("host")?.0)),
        ("Berth, a fork, with its terminal", &mut || {
            let fork = || bench.berth.post(&format!("machines/{machine}/fork"), &json!({}));
            Ok(milliseconds(|| at_prompt(bench.berth.shell(fork()?["id"].as_str().context("no id")?)?))?.0)
        }),
    ])?;
    report("Create request to prompt, median", "ms", "docker run", &starts);

    let mut link = at_prompt(bench.berth.shell(&machine)?)?;
    run(engine.client("run --detach --name idle").args([&engine.image, "sleep", "9999"]))?;
    let wakes = medians(&mut [
        ("docker unpause", &mut || {
            run(&mut engine.client("pause idle"))?;
            Ok(milliseconds(|| run(&mut engine.client("unpause idle")))?.0)
        }),
        ("Berth, key to echo", &mut || {
            ensure!(bench.berth.post(&format!("machines/{machine}/pause"), &json!({}))?["state"] == "paused");
            sleep(SETTLE);
            Ok(milliseconds(|| link.send("%").and_then(|()| link.until("%")))?.0)
        }),
    ])?;
    report("Wake from a pause, median", "ms", "docker unpause", &wakes);
    let execs = medians(&mut [
        ("docker exec", &mut || Ok(milliseconds(|| run(&mut engine.client("exec idle true")))?.0)),
        ("Berth", &mut || bench.exec(&machine)),
    ])?;
    report("Exec of true, median", "ms", "docker exec", &execs);
    run(&mut engine.client("rm --force idle"))
}

/// All that the computer cannot give to others, the kernel's own structures included.
fn megabytes_in_use() -> anyhow::Result<f64> {
    run(&mut command("sync"))?;
    let text = std::fs::read_to_string("/proc/meminfo")?;
    let field = |name: &str| {
        text.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse::<f64>().ok())
    };
    Ok((field("MemTotal:").context("no total")? - field("MemAvailable:").context("no figure")?) * 1024.0 / 1e6)
}

pub fn density(bench: &Bench) -> anyhow::Result<()> {
    const SAMPLED: usize = 20;
    let (before, mut starts) = (megabytes_in_use()?, Vec::new());
    for _ in 0..IDLE_SANDBOXES {
        let (time, (machine, _)) = bench.create("host")?;
        starts.push(time);
        // A command waits for the network, so each sandbox is whole before the next.
        bench.exec(&machine)?;
        ensure!(bench.berth.call("GET", &format!("machines/{machine}"), b"")?["network_fault"].is_null());
    }
    sleep(SETTLE * 25);
    let used = megabytes_in_use()? - before;
    let ends = [("first 20", &starts[..SAMPLED]), ("last 20", &starts[IDLE_SANDBOXES - SAMPLED..])];
    report(
        "500 sandboxes: create request to prompt, median",
        "ms",
        "first",
        &ends.map(|(name, times)| (name.into(), quantile(times, 0.5))),
    );
    println!("  With a shell and a network each, they take {used:.0} MB in all, the server and the kernel included.");
    Ok(())
}
