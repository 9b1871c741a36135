//! For the benchmark: prints the nanoseconds that a look at the clock takes, and those of a draw on three buckets.

use std::hint::black_box;
use std::time::{Duration, Instant};

use berth_control::{Buckets, Draw};

const CALLERS: usize = 10_000;
const ROUNDS: usize = 2_000_000;

fn time(mut once: impl FnMut(usize)) -> f64 {
    let started = Instant::now();
    (0..ROUNDS).for_each(&mut once);
    started.elapsed().as_nanos() as f64 / ROUNDS as f64
}

fn main() {
    let ids = |kind: &str| Vec::from_iter((0..CALLERS).map(|_| format!("{kind}-{:016x}", fastrand::u64(..))));
    let (buckets, organizations, tokens) = (Buckets::default(), ids("org"), ids("crd"));
    let check = |round: usize| {
        let keys = [organizations[round % CALLERS].as_str(), &tokens[round % CALLERS], ""];
        let draws = keys.map(|key| Draw { key, cost: Duration::from_nanos(1), window: Duration::from_secs(10) });
        assert!(buckets.draw(black_box(&draws), Duration::ZERO).is_ok());
    };
    println!("{} {}", time(|_| _ = black_box(Instant::now())), time(check));
}
