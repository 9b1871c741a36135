//! How a terminal feels: echo, floods, Ctrl-C, attaching, and what it costs in memory.

use std::fmt::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};

use super::link::{Link, PROMPT};
use super::{Bench, quantile, report};

pub const LOG_BYTES: usize = 36_000_000;
const HISTORY_LINES: usize = 50_000;
const SLOW_BYTES_PER_SECOND: f64 = 1e6;
/// Long enough for the processors to go idle, as they do between a person's keys.
const KEY_PAUSE: Duration = Duration::from_millis(2);

impl Bench {
    /// A shell at its prompt behind each peer.
    fn shells(&self, machine: &str) -> anyhow::Result<Vec<(String, Link)>> {
        let links = [
            ("bare PTY", self.peers.bare()?),
            ("ttyd", self.peers.ttyd()?),
            ("Berth, WebSocket", self.berth.attach(&self.berth.terminal(machine)?, "")?),
            ("ssh", self.peers.ssh()?),
            ("ssh + tmux", self.peers.ssh_tmux()?),
            ("Berth, berth connect", self.berth.connect(machine)?),
        ];
        links
            .into_iter()
            .map(|(name, mut link)| link.until(PROMPT).map(|_| (name.into(), link)).context(name))
            .collect()
    }

    /// Puts a file at one path both here and in the machine.
    pub fn share(&self, machine: &str, content: &str) -> anyhow::Result<String> {
        let path = self.folder.path().join("text").display().to_string();
        std::fs::write(&path, content)?;
        let make_folder = serde_json::json!({ "command": ["mkdir", "-p", self.folder.path()] });
        self.berth.post(&format!("machines/{machine}/exec"), &make_folder)?;
        self.berth.call("PUT", &format!("machines/{machine}/files/content?path={path}"), content.as_bytes())?;
        Ok(path)
    }
}

/// Takes turns among the shells, so that a noisy moment falls on all alike. Gives each one's samples.
pub fn in_turns(
    shells: &mut [(String, Link)],
    rounds: usize,
    mut measure: impl FnMut(&mut Link) -> anyhow::Result<Vec<f64>>,
) -> anyhow::Result<Vec<(String, Vec<f64>)>> {
    let mut all: Vec<_> = shells.iter().map(|(name, _)| (name.clone(), Vec::new())).collect();
    for _ in 0..rounds {
        for ((name, link), (_, samples)) in shells.iter_mut().zip(&mut all) {
            samples.extend(measure(link).with_context(|| name.clone())?);
        }
    }
    Ok(all)
}

pub fn at(share: f64, samples: &[(String, Vec<f64>)]) -> Vec<(String, f64)> {
    samples.iter().map(|(name, samples)| (name.clone(), quantile(samples, share))).collect()
}

/// Runs a command line to its end, and gives the bytes that came.
pub fn finish(link: &mut Link, line: &str) -> anyhow::Result<usize> {
    // The echo of the command line lacks the marker, and so does what tmux redraws of an earlier one.
    let number = fastrand::u32(..);
    link.send(&format!("{line}; echo FIN''ISHED{number}\r"))?;
    link.until(&format!("FINISHED{number}"))
}

/// The microseconds from key to echo, for one line of keys.
pub fn type_line(link: &mut Link) -> anyhow::Result<Vec<f64>> {
    let time_key = |_| {
        sleep(KEY_PAUSE);
        let pressed = Instant::now();
        link.send("#")?;
        link.until("#").map(|_| pressed.elapsed().as_secs_f64() * 1e6)
    };
    let samples = (0..50).map(time_key).collect();
    finish(link, "\r:").and(samples)
}

pub fn coloured_log(bytes: usize) -> String {
    let (mut log, mut random) = (String::new(), fastrand::Rng::with_seed(1));
    while log.len() < bytes {
        let (colour, level) = [(32, "INFO"), (33, "WARN"), (34, "DEBUG"), (31, "ERROR")][random.usize(..4)];
        let (time, id, milliseconds) = (log.len() / 100, random.u64(..), random.u16(..));
        _ = writeln!(
            log,
            "\x1b[2m{time:012}\x1b[0m \x1b[1;{colour}m{level:5}\x1b[0m \x1b[36mserver::http\x1b[0m: request {id:016x} was answered in {milliseconds} ms"
        );
    }
    log
}

/// Random letters, which no compression flatters.
fn full_lines(width: usize) -> String {
    let mut random = fastrand::Rng::with_seed(2);
    (0..HISTORY_LINES * (width + 1))
        .map(|index| if index % (width + 1) == width { '\n' } else { random.alphanumeric() })
        .collect()
}

pub fn echo(bench: &Bench) -> anyhow::Result<()> {
    let samples = in_turns(&mut bench.shells(&bench.berth.machine()?)?, 20, type_line)?;
    report("Key to echo, median", "µs", "ttyd", &at(0.5, &samples));
    report("Key to echo, p99", "µs", "ttyd", &at(0.99, &samples));
    Ok(())
}

pub fn flood(bench: &Bench) -> anyhow::Result<()> {
    let machine = bench.berth.machine()?;
    time_floods(bench, &machine, &mut bench.shells(&machine)?, "ttyd")
}

pub fn time_floods(bench: &Bench, machine: &str, shells: &mut [(String, Link)], baseline: &str) -> anyhow::Result<()> {
    let log = coloured_log(LOG_BYTES);
    let (path, printed) = (bench.share(machine, &log)?, log.len() + log.lines().count());
    let samples = in_turns(shells, 5, |link| {
        let started = Instant::now();
        let delivered = finish(link, &format!("cat {path}"))?;
        Ok(vec![log.len() as f64 / 1e6 / started.elapsed().as_secs_f64(), delivered as f64 / printed as f64])
    })?;
    let summary = |(name, samples): &(String, Vec<f64>)| {
        let (rates, shares): (Vec<_>, Vec<_>) = samples.chunks(2).map(|pair| (pair[0], pair[1])).unzip();
        (format!("{name} ({:.0}% delivered)", 100.0 * quantile(&shares, 0.0)), quantile(&rates, 0.5))
    };
    report("cat of a 36 MB coloured log, median", "MB/s", baseline, &samples.iter().map(summary).collect::<Vec<_>>());
    Ok(())
}

pub fn interrupt(bench: &Bench) -> anyhow::Result<()> {
    const FLOOD_TIME: Duration = Duration::from_secs(2);
    let samples = in_turns(&mut bench.shells(&bench.berth.machine()?)?, 3, |link| {
        // The marker is printed with the next prompt, whatever the shell does on an interrupt.
        link.send("PROMPT_COMMAND='PROMPT_COMMAND=; echo STOP''PED'; yes\r")?;
        let (started, mut pressed) = (Instant::now(), None);
        link.until_with("STOPPED", |link, bytes| {
            sleep(Duration::from_secs_f64(bytes as f64 / SLOW_BYTES_PER_SECOND).saturating_sub(started.elapsed()));
            if pressed.is_none() && started.elapsed() > FLOOD_TIME {
                pressed = Some(Instant::now());
                link.send("\x03")?;
            }
            Ok(())
        })?;
        Ok(vec![pressed.context("the flood ended by itself")?.elapsed().as_secs_f64() * 1e3])
    })?;
    report("Ctrl-C to prompt under yes, reading 1 MB/s, median", "ms", "ttyd", &at(0.5, &samples));
    Ok(())
}

pub fn contended_echo(bench: &Bench) -> anyhow::Result<()> {
    let machine = bench.berth.machine()?;
    let path = bench.share(&machine, &coloured_log(LOG_BYTES))?;
    let mut rows = Vec::new();
    for (mut typed, (_, mut flooded)) in bench.shells(&machine)?.into_iter().zip(bench.shells(&machine)?) {
        let is_done = AtomicBool::new(false);
        let samples = std::thread::scope(|scope| {
            let flood = scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    finish(&mut flooded, &format!("cat {path}"))?;
                }
                anyhow::Ok(())
            });
            let samples = in_turns(std::slice::from_mut(&mut typed), 20, type_line);
            is_done.store(true, Ordering::Relaxed);
            flood.join().ok().context("the flood panicked")?.and(samples)
        })?;
        rows.extend(at(0.99, &samples));
    }
    report("Key to echo while another terminal floods, p99", "µs", "ttyd", &rows);
    Ok(())
}

/// Adds up fields of a file under `/proc/PID`.
pub fn proc_total(pid: &str, file: &str, fields: &[&str]) -> anyhow::Result<f64> {
    let text = std::fs::read_to_string(format!("/proc/{pid}/{file}"))?;
    let lines = text.lines().filter_map(|line| line.split_once(':')).filter(|(name, _)| fields.contains(name));
    Ok(lines.filter_map(|(_, value)| value.split_whitespace().next()?.parse::<f64>().ok()).sum())
}

pub fn private_megabytes(pid: &str) -> anyhow::Result<f64> {
    Ok(proc_total(pid, "smaps_rollup", &["Private_Clean", "Private_Dirty"])? * 1024.0 / 1e6)
}

pub fn memory(bench: &Bench) -> anyhow::Result<()> {
    const IDLE_TIME: Duration = Duration::from_secs(5);
    let (berth, mut idle, mut history) = (&bench.berth, Vec::new(), Vec::new());
    // With a second sandbox the guest's program counts as shared, as it does on any real server.
    let (twin, machine) = (berth.machine()?, berth.machine()?);
    finish(&mut berth.attach(&berth.terminal(&twin)?, "")?, ":")?;
    let (mut tmux, viewer) = (bench.peers.ssh_tmux()?, berth.attach(&berth.terminal(&machine)?, "")?);
    let pid_file = bench.folder.path().join("tmux.pid");
    finish(&mut tmux, &format!("tmux display -p '#{{pid}}' > {}", pid_file.display()))?;
    let tmux_pid = std::fs::read_to_string(pid_file)?.trim().to_owned();
    let mut subjects = [("tmux server", tmux_pid, tmux), ("Berth's guest", berth.guest_pid(&machine)?, viewer)];
    for (name, pid, link) in &mut subjects {
        finish(link, ":")?;
        idle.push((name.to_string(), private_megabytes(pid)?));
    }
    let wakeups = || proc_total(&subjects[1].1, "status", &["voluntary_ctxt_switches", "nonvoluntary_ctxt_switches"]);
    sleep(KEY_PAUSE * 100);
    let before = wakeups()?;
    sleep(IDLE_TIME);
    let wakeups = wakeups()? - before;

    let path = bench.share(&machine, &full_lines(80))?;
    for (name, pid, link) in &mut subjects {
        let before = private_megabytes(pid)?;
        finish(link, &format!("cat {path}"))?;
        history.push((name.to_string(), private_megabytes(pid)? - before));
    }
    report("Private memory with one idle terminal", "MB", "tmux", &idle);
    println!("  The guest woke {wakeups} times in {IDLE_TIME:?}, with a viewer attached.");
    report("Growth for 50,000 lines of 80 random letters", "MB", "tmux", &history);
    Ok(())
}

pub fn attach(bench: &Bench) -> anyhow::Result<()> {
    let (berth, machine) = (&bench.berth, bench.berth.machine()?);
    let (terminal, path) = (berth.terminal(&machine)?, bench.share(&machine, &full_lines(80))?);
    finish(&mut berth.attach(&terminal, "")?, &format!("cat {path}"))?;
    let time = |name: &str, open: &dyn Fn() -> anyhow::Result<Link>, awaited: &str, at_least: usize| {
        let once = |_| {
            let (started, mut link) = (Instant::now(), open()?);
            ensure!(link.until(awaited)? >= at_least, "history is missing");
            Ok(started.elapsed().as_secs_f64() * 1e3)
        };
        anyhow::Ok((name.to_owned(), quantile(&(0..21).map(once).collect::<anyhow::Result<Vec<_>>>()?, 0.5)))
    };
    let rows = [
        time("ttyd, a new shell with no history", &|| bench.peers.ttyd(), PROMPT, 0)?,
        time("Berth, the screen and 200 lines", &|| berth.attach(&terminal, "history=200"), "FINISHED", 200 * 80)?,
        time("Berth, all 50,000 lines first", &|| berth.attach(&terminal, ""), "FINISHED", HISTORY_LINES * 80)?,
    ];
    report("Attach to first correct screen, median", "ms", "ttyd", &rows);
    Ok(())
}
