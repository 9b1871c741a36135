//! Files and forwarded streams beside OpenSSH's, and how a terminal feels meanwhile.

use std::io::Read;
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};

use super::agents::Host;
use super::link::PROMPT;
use super::peers::listening;
use super::terminal::{at, in_turns, proc_total, type_line};
use super::{Bench, quantile, report};
use crate::tools::{command, free_port, run};

const FILE_BYTES: usize = 1_000_000_000;
const SMALL_FILES: usize = 10_000;
const ROUNDS: usize = 3;
const SCP: &str = "scp to sshd";
const MEMORY_LOOK: Duration = Duration::from_millis(20);

/// A client, and the server that it goes to.
#[derive(Clone, Copy)]
enum Way<'a> {
    Sshd,
    /// OpenSSH's client, to this machine.
    Ssh(&'a str),
    Cli(&'a str),
}

fn sh(script: &str) -> anyhow::Result<String> {
    let output = command("sh -ec").arg(script).stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "{script} failed");
    Ok(String::from_utf8(output.stdout)?)
}

impl Bench {
    fn path(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    fn sh_behind(&self, way: Way, script: &str) -> anyhow::Result<String> {
        match way {
            Way::Sshd => sh(script),
            Way::Ssh(machine) | Way::Cli(machine) => self.berth.sh(machine, script),
        }
    }

    /// The paths are in the benchmark's folder.
    fn copy(&self, way: Way, is_upload: bool, near: &str, far: &str) -> anyhow::Result<Command> {
        let (mut client, machine) = match way {
            Way::Sshd => (self.peers.client("scp -rp", self.peers.ssh_port), "127.0.0.1".into()),
            Way::Ssh(machine) => (self.peers.client("scp -rp", self.ssh_port), format!("{machine}@127.0.0.1")),
            Way::Cli(machine) => (self.berth.cli()?, machine.into()),
        };
        let (near, far) = (self.path(near), format!("{machine}:{}", self.path(far)));
        client.args(matches!(way, Way::Cli(_)).then_some(["cp", "-r"]).into_iter().flatten());
        client.args(if is_upload { [near, far] } else { [far, near] }).stdin(Stdio::null());
        Ok(client)
    }

    /// Copies `original` there and back by each way in turns, and reports the times.
    fn there_and_back(&self, what: &str, machine: &str) -> anyhow::Result<()> {
        let ways = [(SCP, Way::Sshd), ("berth cp", Way::Cli(machine)), ("scp to Berth", Way::Ssh(machine))];
        let mut seconds = [(); 2].map(|()| ways.map(|(name, _)| (name.to_owned(), Vec::new())));
        let [original, there, back] = ["original", "there", "back"].map(|name| self.path(name));
        self.berth.sh(machine, &format!("mkdir -p {}", self.path("")))?;
        for (index, (_, way)) in (0..ROUNDS).flat_map(|_| ways.into_iter().enumerate()) {
            for (samples, near) in seconds.iter_mut().zip(["original", "back"]) {
                // No run pays for what the one before has left to write.
                sh("sync")?;
                let started = Instant::now();
                run(&mut self.copy(way, near == "original", near, "there")?)?;
                samples[index].1.push(started.elapsed().as_secs_f64());
            }
            sh(&format!("diff -r {original} {back}; rm -r {back}"))?;
            self.sh_behind(way, &format!("rm -r {there}"))?;
        }
        for (samples, direction) in seconds.iter().zip(["Upload", "Download"]) {
            report(&format!("{direction} of {what}, median"), "s", "scp", &at(0.5, samples));
        }
        Ok(())
    }

    fn make_file(&self) -> anyhow::Result<()> {
        sh(&format!("rm -rf {0}; head -c {FILE_BYTES} /dev/urandom >{0}", self.path("original"))).map(drop)
    }
}

/// Its own and its descendants'. The page cache is not counted.
fn anonymous_megabytes(pid: &str, with_descendants: bool) -> f64 {
    let children = std::fs::read_to_string(format!("/proc/{pid}/task/{pid}/children")).unwrap_or_default();
    let below = children.split_whitespace().filter(|_| with_descendants).map(|child| anonymous_megabytes(child, true));
    proc_total(pid, "status", &["RssAnon"]).unwrap_or(0.0) * 1024.0 / 1e6 + below.sum::<f64>()
}

pub fn file(bench: &Bench) -> anyhow::Result<()> {
    let (berth, machine) = (&bench.berth, bench.berth.machine()?);
    bench.make_file()?;
    berth.sh(&machine, &format!("mkdir -p {}", bench.path("")))?;
    // First, while the server has not yet grown for any transfer.
    let hops = [(berth.server.0.id().to_string(), false), (berth.guest_pid(&machine)?, true)];
    let idle = hops.each_ref().map(|(pid, with_descendants)| anonymous_megabytes(pid, *with_descendants));
    let mut peaks = ["server, above idle", "guest and its helper, above idle", "scp and ssh, all", "berth cp, all"]
        .map(|name| (name.to_owned(), 0.0_f64));
    for (way, client) in [(Way::Ssh(&machine), 2), (Way::Cli(&machine), 3)] {
        for near in ["original", "back"] {
            let mut copy = bench.copy(way, near == "original", near, "there")?.spawn()?;
            while copy.try_wait()?.is_none() {
                for (index, (pid, with_descendants)) in hops.iter().enumerate() {
                    peaks[index].1 = peaks[index].1.max(anonymous_megabytes(pid, *with_descendants) - idle[index]);
                }
                peaks[client].1 = peaks[client].1.max(anonymous_megabytes(&copy.id().to_string(), true));
                std::thread::sleep(MEMORY_LOOK);
            }
            ensure!(copy.wait()?.success(), "the copy failed");
        }
        berth.sh(&machine, &format!("rm {}", bench.path("there")))?;
        std::fs::remove_file(bench.path("back"))?;
    }
    report("Peak memory for a 1 GB file, either way", "MB", "scp", &peaks);
    bench.there_and_back("a 1 GB file", &machine)
}

pub fn tree(bench: &Bench) -> anyhow::Result<()> {
    let (top, mut random) = (bench.path("original"), fastrand::Rng::with_seed(4));
    sh(&format!("rm -rf {top}"))?;
    for number in 0..SMALL_FILES {
        let (folder, mut content) = (format!("{top}/{}", number / 100), vec![0; random.usize(100..8000)]);
        random.fill(&mut content);
        std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(format!("{folder}/{number}"), content))?;
    }
    bench.there_and_back("10,000 small files", &bench.berth.machine()?)
}

pub fn forward(bench: &Bench) -> anyhow::Result<()> {
    let (machine, source) = (bench.berth.machine()?, free_port()?);
    // It sends as many zeros as each connection's first line asks for.
    let serve = format!(
        r#"$s = IO::Socket::INET->new(LocalAddr => "127.0.0.1:{source}", Listen => 9) or die; $z = "\0" x 100000;
           while ($c = $s->accept) {{ syswrite $c, $z for 1 .. <$c> / length $z; close $c }}"#
    );
    let perl = ["perl", "-MIO::Socket::INET", "-e", &serve];
    bench.berth.post(&format!("machines/{machine}/commands"), &serde_json::json!({ "command": perl }))?;
    let mut here = Command::new(perl[0]);
    here.args(&perl[1..]);
    let (_source, mut forwards) = (listening(here, source)?, Vec::new());
    let ways =
        [("ssh -L to sshd", Way::Sshd), ("berth forward", Way::Cli(&machine)), ("ssh -L to Berth", Way::Ssh(&machine))];
    for (name, way) in ways {
        let port = free_port()?;
        let ssh = |server: u16| bench.peers.client(&format!("ssh -N -L {port}:127.0.0.1:{source}"), server);
        let (mut client, words) = match way {
            Way::Sshd => (ssh(bench.peers.ssh_port), "127.0.0.1".into()),
            Way::Ssh(machine) => (ssh(bench.ssh_port), format!("{machine}@127.0.0.1")),
            Way::Cli(machine) => (bench.berth.cli()?, format!("forward {machine} {port}:{source}")),
        };
        client.args(words.split(' ')).stdout(Stdio::null());
        forwards.push((name, port, listening(client, port)?, Vec::new()));
    }
    for index in (0..5).flat_map(|_| 0..ways.len()) {
        let (name, port, _, rates) = &mut forwards[index];
        let (started, mut stream) = (Instant::now(), TcpStream::connect(("127.0.0.1", *port))?);
        std::io::Write::write_all(&mut stream, format!("{FILE_BYTES}\n").as_bytes())?;
        let (mut buffer, mut total) = (vec![0; 256 << 10], 0);
        while let count @ 1.. = stream.read(&mut buffer)? {
            total += count;
        }
        ensure!(total == FILE_BYTES, "{name} delivered {total} bytes");
        rates.push(total as f64 / 1e6 / started.elapsed().as_secs_f64());
    }
    let rows: Vec<_> = forwards.iter().map(|(name, _, _, rates)| (name.to_string(), quantile(rates, 0.5))).collect();
    report("A forwarded stream of 1 GB, median", "MB/s", "ssh", &rows);
    Ok(())
}

pub fn busy_echo(bench: &Bench) -> anyhow::Result<()> {
    let (berth, _host, machine) =
        (&bench.berth, Host::join(&bench.berth, bench.folder.path())?, bench.berth.machine()?);
    bench.make_file()?;
    berth.sh(&machine, &format!("mkdir -p {}", bench.path("")))?;
    let mut rows = Vec::new();
    for (name, way, link) in [
        ("ssh, beside scp", Way::Sshd, bench.peers.ssh()?),
        ("Berth, a sandbox", Way::Cli(&machine), berth.attach(&berth.terminal(&machine)?, "")?),
        ("Berth, a host: one link for both", Way::Cli("host"), berth.attach(&berth.terminal("host")?, "")?),
    ] {
        let (mut shell, is_done) = ([(name.to_owned(), link)], AtomicBool::new(false));
        shell[0].1.until(PROMPT)?;
        let samples = std::thread::scope(|scope| {
            let transfers = scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    run(&mut bench.copy(way, true, "original", "there")?)?;
                    run(&mut bench.copy(way, false, "back", "there")?)?;
                }
                anyhow::Ok(())
            });
            let samples = in_turns(&mut shell, 60, type_line);
            is_done.store(true, Ordering::Relaxed);
            transfers.join().ok().context("the transfer panicked")?.and(samples)
        })?;
        rows.extend(at(0.99, &samples));
    }
    report("Key to echo while 1 GB goes back and forth, p99", "µs", "ssh", &rows);
    sh(&format!("cd {}; rm original there back", bench.path(""))).map(drop)
}
