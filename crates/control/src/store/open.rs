//! Connecting and migrating.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use berth_protocol::{Id, IdKind};
use sqlx::PgPool;
use sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};

use super::{Connection, Db, Pools, Store, WAKE_CHANNEL, Wakers, sql};
use crate::{Actor, Result, new_id};

/// In order, each for SQLite and for PostgreSQL. A released one never changes.
pub(super) const MIGRATIONS: [[&str; 2]; 7] = [
    [include_str!("migrations/0001_core.sql"); 2],
    [include_str!("migrations/0002_search.sqlite.sql"), include_str!("migrations/0002_search.postgres.sql")],
    [include_str!("migrations/0003_limits.sql"); 2],
    [include_str!("migrations/0004_programs.sql"); 2],
    [include_str!("migrations/0005_templates.sql"); 2],
    // PostgreSQL takes no entry as long as labels can be.
    [include_str!("migrations/0006_finding.sqlite.sql"), "SELECT 1"],
    [include_str!("migrations/0007_operations.sql"); 2],
];
pub(crate) const NEWEST_VERSION: u64 = MIGRATIONS.len() as u64;
/// The advisory lock under which servers that start together migrate once.
const MIGRATION_LOCK: i64 = 0x62_6572_7468;
const FIRST_ORGANIZATION: &str = "Berth";
const SQLITE_READERS: u32 = 4;
const POSTGRES_CONNECTIONS: u32 = 12;
/// How long a request waits for a connection before it is told that the database is unavailable.
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(10);
const LISTEN_RETRY: Duration = Duration::from_secs(1);

impl Store {
    /// Leaves the database as it is.
    pub async fn connect(url: Option<&str>, sqlite_file: &Path) -> anyhow::Result<Self> {
        let pools = match url.map(|url| (url, url.split_once(':').unwrap_or_default())) {
            None => sqlite(sqlite_file).await?,
            Some((_, ("sqlite", path))) => sqlite(Path::new(path.strip_prefix("//").unwrap_or(path))).await?,
            Some((url, ("postgres" | "postgresql", _))) => {
                postgres(url).await.context("cannot connect to PostgreSQL")?
            }
            Some(_) => anyhow::bail!("--database-url must start with postgres:// or sqlite:"),
        };
        Ok(Self { pools, wakers: Arc::default(), locked_settings: <_>::default() })
    }

    pub fn listen_to_other_servers(&self) {
        if let Pools::Postgres(pool) = &self.pools {
            tokio::spawn(listen(pool.clone(), self.wakers.clone()));
        }
    }

    /// The ids of this database and of its first organization.
    pub async fn identity(&self) -> Result<(Id, Id)> {
        let mut db = self.read(&Actor::BERTH);
        let platform_id = db.one(sql!("SELECT id AS value FROM platform")).await?;
        Ok((platform_id, db.one(sql!("SELECT organization_id AS value FROM platform")).await?))
    }

    pub async fn migrate(&self) -> anyhow::Result<()> {
        let mut db = self.write(&Actor::BERTH).await?;
        let applied = db.migrate_to(NEWEST_VERSION).await?;
        if applied == 0 {
            let organization_id = db.insert_organization(FIRST_ORGANIZATION).await?;
            db.run(sql!(
                "INSERT INTO platform (id, organization_id) VALUES ($1, $2)",
                new_id(IdKind::Platform),
                organization_id
            ))
            .await?;
        }
        db.add_built_in_roles().await?;
        Ok(db.commit().await?)
    }
}

impl Db<'_> {
    /// How many migrations it has had: none if it is empty.
    pub async fn schema_version(&mut self) -> anyhow::Result<u64> {
        let has_table = match self.connection {
            Connection::Sqlite(_) | Connection::SqliteTransaction(_) => {
                sql!("SELECT 1 FROM sqlite_master WHERE name = 'migrations'")
            }
            _ => sql!("SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'migrations'"),
        };
        if !self.exists(has_table).await? {
            return Ok(0);
        }
        let version = self.one(sql!("SELECT COUNT(*) AS value FROM migrations")).await?;
        ensure!(version <= NEWEST_VERSION, "the database is from a newer version of Berth; upgrade Berth");
        Ok(version)
    }

    /// Gives the version that it had.
    pub async fn migrate_to(&mut self, goal: u64) -> anyhow::Result<u64> {
        self.lock(MIGRATION_LOCK).await?;
        self.run(sql!("CREATE TABLE IF NOT EXISTS migrations (version BIGINT PRIMARY KEY)")).await?;
        let applied = self.schema_version().await?;
        for (version, script) in (1..=goal).zip(MIGRATIONS).skip(applied as usize) {
            self.script(script).await.with_context(|| format!("cannot migrate the database to version {version}"))?;
            self.run(sql!("INSERT INTO migrations VALUES ($1)", version)).await?;
        }
        Ok(applied)
    }

    async fn script(&mut self, [sqlite, postgres]: [&'static str; 2]) -> anyhow::Result<()> {
        match &mut self.connection {
            Connection::SqliteTransaction(inner) => _ = sqlx::raw_sql(sqlite).execute(&mut **inner).await?,
            Connection::PostgresTransaction(inner) => _ = sqlx::raw_sql(postgres).execute(&mut **inner).await?,
            Connection::Sqlite(_) | Connection::Postgres(_) => anyhow::bail!("a script needs a transaction"),
        }
        Ok(())
    }
}

async fn sqlite(file: &Path) -> anyhow::Result<Pools> {
    let options =
        SqliteConnectOptions::new().filename(file).create_if_missing(true).journal_mode(SqliteJournalMode::Wal);
    // A flush for each commit would cost more than starting a sandbox. A power cut can then undo the last few.
    let options = options.synchronous(SqliteSynchronous::Normal);
    let pool = |size| {
        SqlitePoolOptions::new().max_connections(size).acquire_timeout(ACQUIRE_TIMEOUT).test_before_acquire(false)
    };
    let writer =
        pool(1).connect_with(options.clone()).await.with_context(|| format!("cannot open {}", file.display()))?;
    Ok(Pools::Sqlite { readers: pool(SQLITE_READERS).connect_lazy_with(options.pragma("query_only", "on")), writer })
}

async fn postgres(url: &str) -> sqlx::Result<Pools> {
    let options: PgConnectOptions = url.parse()?;
    // A pool would retry until it timed out, and hide the cause.
    sqlx::Connection::close(sqlx::ConnectOptions::connect(&options).await?).await?;
    let pool = PgPoolOptions::new().max_connections(POSTGRES_CONNECTIONS).acquire_timeout(ACQUIRE_TIMEOUT);
    Ok(Pools::Postgres(pool.connect_lazy_with(options)))
}

/// Passes on other servers' wake-ups. A new connection counts as one, because some may have been missed.
async fn listen(pool: PgPool, wakers: Arc<Wakers>) {
    let listen = async || -> sqlx::Result<()> {
        let mut listener = PgListener::connect_with(&pool).await?;
        listener.listen(WAKE_CHANNEL).await?;
        loop {
            wakers.events.notify_one();
            wakers.jobs.notify_one();
            listener.try_recv().await?;
        }
    };
    while listen().await.is_err() {
        tokio::time::sleep(LISTEN_RETRY).await;
    }
}
