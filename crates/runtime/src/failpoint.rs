//! Lets tests make a debug build fail or die between any two steps of a change.

use berth_protocol::Fault;
use rustix::process::{Signal, getpid, kill_process};

/// Names a file that holds `fail N` or `kill N`. It counts down at each step, and is removed when it strikes.
const VARIABLE: &str = "BERTH_FAILPOINT";

/// Marks a step. In a release build it does nothing.
pub fn step() -> Result<(), Fault> {
    static COUNTING: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let Some(file) = cfg!(debug_assertions).then(|| std::env::var_os(VARIABLE)).flatten() else { return Ok(()) };
    let _counting = COUNTING.lock();
    let order = std::fs::read_to_string(&file).unwrap_or_default();
    let Some((action, Ok(left))) = order.split_once(' ').map(|(action, left)| (action, left.parse::<u32>())) else {
        return Ok(());
    };
    if left > 0 {
        return std::fs::write(file, format!("{action} {}", left - 1)).map_err(Fault::internal);
    }
    std::fs::remove_file(file).map_err(Fault::internal)?;
    if action == "kill" {
        _ = kill_process(getpid(), Signal::KILL);
    }
    Err(Fault::internal("a test made this step fail"))
}
