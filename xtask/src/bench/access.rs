//! What it costs to know who is asking, and to search the audit log.

use std::time::Instant;

use anyhow::ensure;

use super::berth::Berth;
use super::{Bench, quantile, report};
use crate::tools::{self, command};

/// A million events over a year: 50 users, 20,000 machines, and one refusal in a hundred.
const FILL: &str = "
    WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 1000000)
    INSERT INTO events (id, time, organization_id, owner_id, machine_id, actor_id, actor_name, address, client, resource, kind,
      object_id, result, data, changes, hash)
    SELECT last_event_id + n, last_event_at + n * 31536, organization_id, 'usr-' || (n / 50 % 50), 'mch-' || (n / 50),
      'usr-' || (n / 50 % 50), 'user@example.com', '10.0.0.' || (n / 50 % 50), 'client/' || (n % 3),
      iif(n % 5, 'command', 'machine'), iif(n % 5, 'command.started', 'machine.updated'), 'mch-' || (n / 50),
      iif(n % 100, 'ok', 'refused'), json_object('filler', hex(randomblob(100))), 'null', hex(randomblob(32))
    FROM numbers, platform;
    UPDATE platform SET last_event_id = last_event_id + 1000000, last_event_at = (SELECT MAX(time) FROM events);";

/// The median, in milliseconds, over one kept connection.
pub fn time_of(berth: &Berth, path: &str, rounds: usize) -> anyhow::Result<f64> {
    let once = |_| {
        let started = Instant::now();
        berth.get_raw(path).map(|()| started.elapsed().as_secs_f64() * 1000.0)
    };
    Ok(quantile(&(0..rounds).map(once).collect::<anyhow::Result<Vec<_>>>()?, 0.5))
}

pub(super) fn read(Bench { berth, .. }: &Bench) -> anyhow::Result<()> {
    let paths = ["healthz".into(), format!("api/v1/machines/{}", berth.machine()?), "api/v1/machines".into()];
    let names = ["/healthz, which asks nobody", "one machine, with a token", "the list of machines, with a token"];
    let time = |(name, path): (&str, &String)| Ok((name.to_owned(), time_of(berth, path, 2000)?));
    let rows = names.into_iter().zip(&paths).map(time).collect::<anyhow::Result<Vec<_>>>()?;
    report("A read, median of 2,000", "ms", "/healthz", &rows);
    Ok(())
}

pub(super) fn audit(_: &Bench) -> anyhow::Result<()> {
    tools::require(&[("sqlite3", "sqlite3")])?;
    let folder = tempfile::tempdir()?;
    let berth = Berth::start(folder.path())?;
    (0..100).try_for_each(|_| berth.call("PATCH", "me", br#"{"name": "x"}"#).map(drop))?;
    let mut rows = vec![("a small log".to_owned(), time_of(&berth, "api/v1/events", 21)?)];
    tools::run(command("sqlite3 -cmd").arg(".timeout 10000").arg(berth.data_dir.join("berth.db")).arg(FILL))?;
    let middle = berth.call("GET", "events?cursor=500000", b"")?["items"][0]["time"].take();
    ensure!(middle.is_string(), "the log was not filled");
    let until = format!("until={}", middle.as_str().unwrap_or_default());
    for query in [
        "",
        "cursor=500000",
        &until,
        "actor=usr-7",
        "user=usr-7",
        "machine_id=mch-7",
        "type=machine.*",
        "result=refused",
        "address=10.0.0.7&type=machine.updated",
        "actor=usr-7&type=login.created",
        "type=command.started&client=none",
        "result=ok&client=client/1&type=login.*",
        "actor=usr-7&address=10.0.0.8",
    ] {
        rows.push((format!("?{query:.42}"), time_of(&berth, &format!("api/v1/events?{query}"), 21)?));
    }
    report("A page of 100 from a million events, median of 21", "ms", "a small log", &rows);
    Ok(())
}
