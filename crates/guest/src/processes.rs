//! The machine's processes, as `/proc` shows them.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use berth_protocol::Fault;
use rustix::process::{Pid, Signal, kill_process};

/// Each round stops what the round before found, so only a tree that keeps forking needs more than two.
const MAX_KILL_ROUNDS: usize = 16;
/// How long processes have to end by themselves when the machine stops.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(5);
const SHUTDOWN_CHECK: Duration = Duration::from_millis(5);

pub struct Process {
    pub pid: Pid,
    /// It is computing, or waiting for the disk.
    pub is_working: bool,
    /// `None` if it was started from outside the machine.
    pub parent: Option<Pid>,
    pub group: Option<Pid>,
    pub session: Option<Pid>,
}

fn parse_pid(text: &str) -> Option<Pid> {
    Pid::from_raw(text.parse().ok().filter(|pid| *pid > 0)?)
}

impl Process {
    pub fn find(pid: Pid) -> Option<Self> {
        let stat = std::fs::read(format!("/proc/{pid}/stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        // The name before the last bracket may hold anything. State, parent, group and session follow it.
        let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
        let is_working = matches!(fields.next()?, "R" | "D");
        let [parent, group, session] = [(); 3].map(|()| fields.next().and_then(parse_pid));
        Some(Self { pid, is_working, parent, group, session })
    }

    /// Whether it is a shell that was given neither a command nor a script.
    pub fn is_interactive_shell(&self) -> bool {
        let line = std::fs::read(format!("/proc/{}/cmdline", self.pid)).unwrap_or_default();
        let words = Vec::from_iter(line.split(|byte| *byte == 0).filter(|word| !word.is_empty()));
        words.first().is_some_and(|program| program.ends_with(b"sh"))
            && words.windows(2).all(|pair| pair[1].starts_with(b"-") || pair[0] == b"--rcfile")
    }
}

pub fn all() -> impl Iterator<Item = Process> {
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| Process::find(parse_pid(entry.file_name().to_str()?)?))
}

pub fn signal_of(number: i32) -> Result<Signal, Fault> {
    Signal::from_named_raw(number).ok_or_else(|| Fault::invalid(format!("{number} is no signal.")))
}

/// Kills a session leader, the rest of its session, and all their descendants.
pub fn kill_tree(leader: Pid) {
    let mut tree = HashSet::from([leader]);
    _ = kill_process(leader, Signal::STOP);
    // Stopping first keeps parents alive, and with them the trail to children that left the session.
    for _ in 0..MAX_KILL_ROUNDS {
        let known = tree.len();
        for Process { pid, parent, session, .. } in all() {
            if (session == Some(leader) || parent.is_some_and(|parent| tree.contains(&parent))) && tree.insert(pid) {
                _ = kill_process(pid, Signal::STOP);
            }
        }
        if tree.len() == known {
            break;
        }
    }
    for pid in tree {
        _ = kill_process(pid, Signal::KILL);
    }
}

/// Asks the workload to end, and returns when it has or its time is up.
pub async fn shut_down() {
    let workload = || all().filter(|process| process.parent.is_some());
    for process in workload() {
        _ = kill_process(process.pid, Signal::TERM);
        _ = kill_process(process.pid, Signal::CONT);
    }
    let deadline = Instant::now() + SHUTDOWN_GRACE;
    while workload().next().is_some() && Instant::now() < deadline {
        tokio::time::sleep(SHUTDOWN_CHECK).await;
    }
}
