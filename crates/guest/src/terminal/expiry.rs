//! Ends a host's terminal when its owner's rules say so, whether or not an agent runs.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use berth_protocol::link::Terms;

use super::Shared;

pub async fn enforce(terminal: &Shared, terms: &Terms) -> Infallible {
    let opened_at = Instant::now();
    loop {
        let after = |start: Instant, seconds: Option<u64>| start.checked_add(Duration::from_secs(seconds?));
        let idle_end = terms.idle_seconds.and_then(|seconds| after(terminal.borrow().active_at(), Some(seconds)));
        let ends =
            [(idle_end, "was idle for too long"), (after(opened_at, terms.max_seconds), "has reached its time limit")];
        match ends.into_iter().filter_map(|(end, why)| Some((end?, why))).min() {
            Some((end, _)) if end > Instant::now() => tokio::time::sleep_until(end.into()).await,
            due => {
                if let Some((_, why)) = due {
                    terminal.borrow_mut().print_notice(&format!("This terminal {why}, by the rules of its host."));
                    terminal.borrow_mut().close();
                }
                return std::future::pending().await;
            }
        }
    }
}
