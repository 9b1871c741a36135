//! What recording costs a terminal, and how fast recordings are sought and searched.

use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use serde_json::json;

use super::access::time_of;
use super::berth::{Berth, text};
use super::link::{COLS, PROMPT, ROWS};
use super::terminal::{LOG_BYTES, at, coloured_log, finish, in_turns, time_floods, type_line};
use super::{Bench, quantile, report};
use crate::tools::command;

const PLAIN: &str = "Berth, not recorded";
const LONG_BYTES: u64 = 200_000_000;
const RECORDINGS: usize = 10_000;
const LINES_EACH: usize = 200;
const INDEX_LOOK: Duration = Duration::from_millis(200);

/// Gives the recording's path.
fn record(berth: &Berth, terminal: &str) -> anyhow::Result<String> {
    let recording = berth.post(&format!("terminals/{terminal}/recording/start"), &json!({}))?;
    Ok(format!("recordings/{}", text(&recording, "id")?))
}

/// Ends it, makes sure that it is whole, and gives its length in milliseconds.
fn stop(berth: &Berth, terminal: &str, recording: &str, at_least_bytes: u64) -> anyhow::Result<u64> {
    berth.post(&format!("terminals/{terminal}/recording/stop"), &json!({}))?;
    let ended = berth.call("GET", recording, b"")?;
    ensure!(ended["has_gaps"] == false && ended["output_bytes"].as_u64() >= Some(at_least_bytes), "not whole: {ended}");
    ended["duration_ms"].as_u64().context("no duration")
}

pub fn cost(bench: &Bench) -> anyhow::Result<()> {
    let (berth, machine) = (&bench.berth, bench.berth.machine()?);
    let (plain, recorded) = (berth.terminal(&machine)?, berth.terminal(&machine)?);
    let recording = record(berth, &recorded)?;
    let mut shells = [
        ("ttyd".to_owned(), bench.peers.ttyd()?),
        (PLAIN.to_owned(), berth.attach(&plain, "")?),
        ("Berth, recorded".to_owned(), berth.attach(&recorded, "")?),
    ];
    shells.iter_mut().try_for_each(|(_, link)| link.until(PROMPT).map(drop))?;
    report("Key to echo, median", "µs", PLAIN, &at(0.5, &in_turns(&mut shells, 60, type_line)?));
    time_floods(bench, &machine, &mut shells, PLAIN)?;
    stop(berth, &recorded, &recording, 5 * LOG_BYTES as u64).map(drop)
}

pub fn seek(bench: &Bench) -> anyhow::Result<()> {
    let (berth, machine, mut rows) = (&bench.berth, bench.berth.machine()?, Vec::new());
    let (path, mut random) = (bench.share(&machine, &coloured_log(LOG_BYTES))?, fastrand::Rng::with_seed(5));
    for (name, bytes) in [("a recording of 2 MB", LONG_BYTES / 100), ("a recording of 200 MB", LONG_BYTES)] {
        let terminal = berth.terminal(&machine)?;
        let (recording, mut link) = (record(berth, &terminal)?, berth.attach(&terminal, "")?);
        finish(&mut link, &format!("while cat {path}; do :; done | head -c {bytes}"))?;
        let duration_ms = stop(berth, &terminal, &recording, bytes)?;
        let seek = |_| time_of(berth, &format!("api/v1/{recording}/part?at_ms={}", random.u64(..duration_ms)), 1);
        rows.push((name.to_owned(), (0..100).map(seek).collect::<anyhow::Result<Vec<_>>>()?));
    }
    report("A seek to a random moment, median of 100", "ms", "a recording of 2 MB", &at(0.5, &rows));
    report("A seek to a random moment, slowest of 100", "ms", "a recording of 2 MB", &at(1.0, &rows));
    Ok(())
}

pub fn search(_: &Bench) -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let (berth, casts) = (Berth::start(folder.path())?, folder.path().join("casts"));
    std::fs::create_dir(&casts)?;
    let log = coloured_log(RECORDINGS * LINES_EACH * 120);
    let mut lines = log.lines();
    for number in 0..RECORDINGS {
        let own = format!("deploy build{number} to zone{}", number % 100);
        let events = lines.by_ref().take(LINES_EACH).map(String::from).chain([own]).zip(0..);
        let events: String =
            events.map(|(line, time)| format!("{}\n", json!([time, "o", format!("{line}\r\n")]))).collect();
        let cast = format!("{}\n{events}", json!({ "version": 2, "width": COLS, "height": ROWS }));
        berth.call("POST", "recordings/import", cast.as_bytes())?;
        std::fs::write(casts.join(number.to_string()), cast)?;
    }
    let count = |query: &str| {
        anyhow::Ok(
            berth.call("GET", &format!("recordings?limit=20&q={query}"), b"")?["items"].as_array().map_or(0, Vec::len),
        )
    };
    while count(&format!("build{}", RECORDINGS - 1))? == 0 {
        std::thread::sleep(INDEX_LOOK);
    }
    let grep = |_| {
        let started = Instant::now();
        command("grep -rlF build7777").arg(&casts).stdout(Stdio::piped()).output()?;
        Ok(started.elapsed().as_secs_f64() * 1e3)
    };
    let mut rows = vec![(
        "grep, in the same files".to_owned(),
        quantile(&(0..11).map(grep).collect::<anyhow::Result<Vec<_>>>()?, 0.5),
    )];
    for (name, query, expected) in [
        ("in one", "build7777", 1),
        ("in a hundred", "to+zone42", 20),
        ("in all", "deploy", 20),
        ("on each line of all", "was+answered", 20),
        ("one letter", "a", 20),
        ("in none", "absent", 0),
        ("common words, never in this order", "answered+was", 0),
    ] {
        ensure!(count(query)? == expected, "{query} did not find {expected}");
        rows.push((name.to_owned(), time_of(&berth, &format!("api/v1/recordings?limit=20&q={query}"), 11)?));
    }
    report("A page of 20 from 10,000 recordings of 200 lines, median of 11", "ms", "grep", &rows);
    Ok(())
}
