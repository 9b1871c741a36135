//! Whether the machine is in use, which decides when it sleeps.

use std::cell::Cell;
use std::time::Instant;

use berth_protocol::link::Activity;

use crate::terminal::Terminals;

/// Commands, transfers and forwarded connections.
pub struct Work {
    under_way: Cell<usize>,
    ended_at: Cell<Instant>,
}

impl Default for Work {
    fn default() -> Self {
        Self { under_way: Cell::new(0), ended_at: Cell::new(Instant::now()) }
    }
}

impl Work {
    /// The machine is in use until this is done.
    pub async fn during<T>(&self, work: impl Future<Output = T>) -> T {
        self.under_way.update(|count| count + 1);
        let outcome = work.await;
        self.under_way.update(|count| count - 1);
        self.ended_at.set(Instant::now());
        outcome
    }
}

pub fn report(work: &Work, terminals: &Terminals) -> Activity {
    let worked_at = if work.under_way.get() > 0 { Instant::now() } else { work.ended_at.get() };
    Activity {
        idle_ms: terminals.active_at().map_or(worked_at, |active_at| active_at.max(worked_at)).elapsed().as_millis()
            as u64,
        memory_kills: counter(["memory.events", "memory/memory.oom_control"], "oom_kill "),
        refused_processes: counter(["pids.events", "pids/pids.events"], "max "),
    }
}

/// Reads a line of a cgroup's file, under the name that it has on v2 or on v1.
fn counter(files: [&str; 2], label: &str) -> u64 {
    let text = files.iter().find_map(|file| std::fs::read_to_string(format!("/sys/fs/cgroup/{file}")).ok());
    text.and_then(|text| text.lines().find_map(|line| line.strip_prefix(label)?.parse().ok())).unwrap_or(0)
}
