//! What limits cost: the check of a request's rates, and admission among many machines.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, ensure};
use serde_json::json;

use super::access::time_of;
use super::berth::Berth;
use super::{Bench, quantile, report};
use crate::tools::{self, command, target_dir};

const COUNTS: [u64; 2] = [100, 100_000];
const TURNS: usize = 10;

/// Copies the one machine that is there, which is stopped and has 1 MiB of disk, with what it counts for.
fn fill(count: u64) -> String {
    format!(
        "CREATE TEMP TABLE numbers AS WITH RECURSIVE up (n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM up WHERE n < {count}) SELECT n FROM up;
         CREATE TEMP TABLE copies AS SELECT machines.* FROM machines, numbers;
         UPDATE copies SET id = printf('mch-%016d', rowid), name = 'copy-' || rowid;
         INSERT INTO machines SELECT * FROM copies;
         INSERT INTO holdings SELECT copies.id, one.organization_id, NULL, holding FROM copies, (SELECT * FROM holdings WHERE id LIKE 'mch-%') AS one;
         UPDATE tallies SET amounts = json_set(amounts, '$.max_total_disk', {count} * 1048576);"
    )
}

pub(super) fn with_machines(folder: &Path, count: u64) -> anyhow::Result<Berth> {
    tools::require(&[("sqlite3", "sqlite3")])?;
    let berth = Berth::start(folder)?;
    let limits = json!({ "max_running_machines": 10, "max_total_disk": (count + 1) << 20 }).to_string();
    berth.call("PUT", "platform/limits", limits.as_bytes())?;
    berth.call("PUT", "platform/pool", limits.as_bytes())?;
    berth.post("machines", &json!({ "name": "first", "disk": "1Mi" }))?;
    berth.post("machines/first/stop", &json!({}))?;
    tools::run(command("sqlite3 -cmd").arg(".timeout 10000").arg(berth.data_dir.join("berth.db")).arg(fill(count)))?;
    Ok(berth)
}

pub(super) fn admission(_: &Bench) -> anyhow::Result<()> {
    let folders = [tempfile::tempdir()?, tempfile::tempdir()?];
    let mut servers = Vec::new();
    for (folder, count) in folders.iter().zip(COUNTS) {
        let berth = with_machines(folder.path(), count)?;
        let over = berth.post("admission", &json!({ "disk": "2Mi" }))?;
        ensure!(over["gauge"]["used"] == count << 20, "the copies are not counted: {over}");
        servers.push((berth, Vec::new()));
    }
    for _ in 0..TURNS {
        for (berth, times) in &mut servers {
            for _ in 0..50 {
                let started = Instant::now();
                ensure!(berth.post("admission", &json!({ "disk": "1Mi" }))?["is_admitted"] == true, "it was refused");
                times.push(started.elapsed().as_secs_f64() * 1000.0);
            }
        }
    }
    let rows = servers
        .iter()
        .zip(COUNTS)
        .map(|((_, times), count)| (format!("{count} machines on record"), quantile(times, 0.5)));
    report("A creation's dry run, median of 500", "ms", "100 ", &Vec::from_iter(rows));
    Ok(())
}

pub(super) fn rate(_: &Bench) -> anyhow::Result<()> {
    let output = String::from_utf8(Command::new(target_dir()?.join("release/examples/rate_check")).output()?.stdout)?;
    let (clock, check) = output.trim().split_once(' ').context("rate_check printed nothing")?;
    let rows =
        [("reading the clock".into(), clock.parse()?), ("three buckets, among 10,000 callers".into(), check.parse()?)];
    report("A rate check, mean of 2,000,000", "ns", "reading the clock", &rows);

    let folder = tempfile::tempdir()?;
    let (berth, mut times) = (Berth::start(folder.path())?, [Vec::new(), Vec::new()]);
    for turn in 0..2 * TURNS {
        let rate = (turn % 2 == 1).then_some(1_000_000);
        berth.call(
            "PATCH",
            "settings",
            json!({ "rates.server_read": rate, "rates.token_read": rate }).to_string().as_bytes(),
        )?;
        berth.call("PUT", "platform/pool", json!({ "max_read_rate": rate }).to_string().as_bytes())?;
        times[turn % 2].push(time_of(&berth, "api/v1/machines", 500)? * 1000.0);
    }
    let rows =
        ["no rate", "all three rates"].into_iter().zip(times).map(|(name, times)| (name.into(), quantile(&times, 0.5)));
    report("A whole read, median of 5,000", "µs", "no rate", &Vec::from_iter(rows));
    Ok(())
}
