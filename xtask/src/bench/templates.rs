//! Starting from a template: from a warm pool, a class from the cache, and finding things among many.

use std::thread::{scope, sleep};
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use serde_json::json;

use super::berth::{Berth, text};
use super::link::Link;
use super::sandbox::{at_prompt, medians, milliseconds};
use super::{Bench, limits, quantile, report};

const CLASS: usize = 30;
const CLASS_ROUNDS: usize = 5;
const POLL: Duration = Duration::from_millis(100);

impl Berth {
    fn to_prompt(&self, template: &str) -> anyhow::Result<(String, Link)> {
        let machine = text(&self.post("machines", &json!({ "template": template }))?, "id")?;
        at_prompt(self.shell(&machine)?).map(|link| (machine, link))
    }

    /// Returns once its set-up is cached.
    fn add_cached(&self, name: &str) -> anyhow::Result<()> {
        let steps = json!([{ "name": "build", "run": "head -c 50M /dev/urandom > ~/built" }]);
        self.post("templates", &json!({ "name": name, "image": "host", "steps": steps }))?;
        for _ in 0..100 {
            let machine = self.to_prompt(name)?.0;
            let setup = self.call("GET", &format!("machines/{machine}/setup?wait_seconds=60"), b"")?;
            if setup["is_from_cache"] == true {
                return self.delete_machines();
            }
            sleep(POLL);
        }
        Err(anyhow!("the set-up was never cached"))
    }

    fn class(&self, template: &str) -> anyhow::Result<f64> {
        let start_all = || {
            scope(|scope| {
                let starts = Vec::from_iter((0..CLASS).map(|_| scope.spawn(|| self.to_prompt(template))));
                starts.into_iter().map(|start| start.join().map_err(|_| anyhow!("a panic"))?).collect()
            })
        };
        let (time, _links): (f64, Vec<_>) = milliseconds(start_all)?;
        self.delete_machines()?;
        sleep(POLL * 20);
        Ok(time)
    }
}

pub(super) fn start(Bench { berth, .. }: &Bench) -> anyhow::Result<()> {
    berth.post("templates", &json!({ "name": "bare", "image": "host" }))?;
    berth.add_cached("cached").and_then(|()| berth.add_cached("pooled"))?;
    berth.call("PUT", "templates/pooled/pool", br#"{"min": 2}"#)?;
    let time = |template: &str| {
        while berth.call("GET", "templates/pooled/pool", b"")?["ready"] != 2 {
            sleep(POLL);
        }
        sleep(POLL * 2);
        Ok(milliseconds(|| berth.to_prompt(template))?.0)
    };
    let starts = medians(&mut [
        ("bare", &mut || time("bare")),
        ("from the cache", &mut || time("cached")),
        ("from a warm pool", &mut || time("pooled")),
    ])?;
    report("Create request to prompt, median", "ms", "bare", &starts);
    berth.call("DELETE", "templates/pooled/pool", b"")?;
    berth.delete_machines()?;

    let mut times = [Vec::new(), Vec::new()];
    for turn in 0..2 * CLASS_ROUNDS {
        times[turn % 2].push(berth.class(["bare", "cached"][turn % 2])?);
    }
    let rows =
        ["bare", "from the cache"].into_iter().zip(times).map(|(name, times)| (name.into(), quantile(&times, 0.5)));
    report("Thirty at once, until all have a prompt, median of 5", "ms", "bare", &Vec::from_iter(rows));
    Ok(())
}

pub(super) fn find(_: &Bench) -> anyhow::Result<()> {
    let folders = [tempfile::tempdir()?, tempfile::tempdir()?];
    let few = limits::with_machines(folders[0].path(), 100)?;
    let many = limits::with_machines(folders[1].path(), 100_000)?;
    for (query, has_hits) in [("copy-77", true), ("copy", true), ("opy+host", true), ("zebra", false)] {
        let time = |berth: &Berth| {
            let (time, found) = milliseconds(|| berth.call("GET", &format!("search?q={query}"), b""))?;
            ensure!(found["items"].as_array().context("no items")?.is_empty() != has_hits, "{found}");
            Ok(time)
        };
        let rows = medians(&mut [("100 machines", &mut || time(&few)), ("100,000 machines", &mut || time(&many))])?;
        report(&format!("A search for {query}, median"), "ms", "100 ", &rows);
    }
    Ok(())
}
