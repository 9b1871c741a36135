//! The database: two concrete pools, one SQL text. Nothing reaches it without an [`Actor`].

mod dump;
mod open;
mod page;
mod value;

use std::borrow::Cow;
use std::sync::Arc;

use berth_protocol::api::{Page, PageQuery};
use berth_protocol::{Code, Fault};
pub(crate) use open::NEWEST_VERSION;
use page::Window;
use sqlx::{AssertSqlSafe, PgPool, Postgres, Sqlite, SqlitePool, Transaction};
use tokio::sync::Notify;
pub(crate) use value::{Column, FromRow, Json, Row, Value, from_row};

use crate::events::NewEvent;
use crate::limits::Recount;
use crate::settings::Values;
use crate::{Actor, Result};

/// The channel on which PostgreSQL wakes other servers.
const WAKE_CHANNEL: &str = "berth_wake";
const ACCESS_LOCK: i64 = 0x62_6572_7469;
const PLACEMENT_LOCK: i64 = ACCESS_LOCK + 1;
const SQLITE_FULL: &str = "13";
const POSTGRES_DISK_FULL: &str = "53100";

/// A statement and its values. The text is made only of literals, so nothing that a user sent can become SQL.
pub(crate) struct Sql {
    text: Cow<'static, str>,
    values: Vec<Value>,
}

impl Sql {
    pub fn new(text: &'static str, values: Vec<Value>) -> Self {
        Self { text: text.into(), values }
    }

    pub fn then(mut self, more: &'static str) -> Self {
        self.text.to_mut().push_str(more);
        self
    }

    /// Appends a value.
    pub fn bind(mut self, value: &impl Column) -> Self {
        self.values.push(value.store());
        self.text.to_mut().push_str(&format!("${}", self.values.len()));
        self
    }

    /// Appends a pattern for `LIKE`, in which the text stands for itself.
    pub fn pattern(self, before: &str, text: &str, after: &str) -> Self {
        let literal = text.replace('!', "!!").replace('%', "!%").replace('_', "!_");
        self.bind(&format!("{before}{literal}{after}")).then(" ESCAPE '!'")
    }

    /// Appends a list of ids or names in brackets. An empty one matches none.
    pub fn among(self, ids: impl IntoIterator<Item = impl Column>) -> Self {
        ids.into_iter().fold(self.then(" IN (''"), |sql, id| sql.then(", ").bind(&id)).then(")")
    }

    /// Appends a condition that ends in a value, if there is one.
    pub fn and(self, condition: &'static str, value: Option<impl Column>) -> Self {
        value.iter().fold(self, |sql, value| sql.then(" AND ").then(condition).bind(value))
    }
}

/// `sql!("… $1 … $2", first, second)`
macro_rules! sql {
    ($text:literal $(, $value:expr)* $(,)?) => {
        $crate::store::Sql::new($text, vec![$($crate::store::Column::store(&$value)),*])
    };
}
pub(crate) use sql;

#[derive(Clone)]
enum Pools {
    /// SQLite has one writer at a time, so writers queue for one connection instead of failing as busy.
    Sqlite {
        readers: SqlitePool,
        writer: SqlitePool,
    },
    Postgres(PgPool),
}

/// Nudges for the background loops. The database is the record; these only save them from polling.
#[derive(Default)]
pub(crate) struct Wakers {
    pub events: Notify,
    pub jobs: Notify,
}

pub(crate) struct Store {
    pools: Pools,
    pub wakers: Arc<Wakers>,
    /// They lie over whatever is stored.
    pub locked_settings: Arc<Values>,
}

enum Connection<'a> {
    Sqlite(&'a SqlitePool),
    Postgres(&'a PgPool),
    SqliteTransaction(Transaction<'static, Sqlite>),
    PostgresTransaction(Transaction<'static, Postgres>),
}

/// An actor's way into the database: for reading, or a transaction that is rolled back unless committed.
pub(crate) struct Db<'a> {
    pub actor: &'a Actor,
    connection: Connection<'a>,
    pub store: &'a Store,
    pub events: Vec<NewEvent>,
    pub recounts: Vec<Recount>,
    pub has_new_jobs: bool,
}

impl Store {
    pub fn read<'a>(&'a self, actor: &'a Actor) -> Db<'a> {
        let connection = match &self.pools {
            Pools::Sqlite { readers, .. } => Connection::Sqlite(readers),
            Pools::Postgres(pool) => Connection::Postgres(pool),
        };
        self.db(actor, connection)
    }

    /// Whether other servers may be using it too.
    pub fn is_shared(&self) -> bool {
        matches!(self.pools, Pools::Postgres(_))
    }

    /// SQLite knows the cases of ASCII letters alone.
    pub fn like_in_any_case(&self) -> &'static str {
        if self.is_shared() { " ILIKE " } else { " LIKE " }
    }

    pub async fn write<'a>(&'a self, actor: &'a Actor) -> Result<Db<'a>> {
        let connection = match &self.pools {
            Pools::Sqlite { writer, .. } => {
                writer.begin_with("BEGIN IMMEDIATE").await.map(Connection::SqliteTransaction)
            }
            Pools::Postgres(pool) => pool.begin().await.map(Connection::PostgresTransaction),
        };
        Ok(self.db(actor, connection.map_err(explain)?))
    }

    /// Reads the database as of one moment, and holds up no writer.
    pub async fn read_at_one_moment<'a>(&'a self, actor: &'a Actor) -> Result<Db<'a>> {
        let connection = match &self.pools {
            Pools::Sqlite { readers, .. } => readers.begin().await.map(Connection::SqliteTransaction),
            Pools::Postgres(pool) => pool
                .begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
                .await
                .map(Connection::PostgresTransaction),
        };
        Ok(self.db(actor, connection.map_err(explain)?))
    }

    /// A transaction that changes who may do what.
    pub async fn write_access<'a>(&'a self, actor: &'a Actor) -> Result<Db<'a>> {
        let mut db = self.write(actor).await?;
        db.lock_access().await.map(|()| db)
    }

    /// A transaction of one statement. Gives the number of rows that it changed.
    pub async fn change(&self, actor: &Actor, sql: Sql) -> Result<u64> {
        let mut db = self.write(actor).await?;
        let changed = db.run(sql).await?;
        db.commit().await.map(|()| changed)
    }

    /// Appends a table with the `id` and `recording_id` of each passage that has these words in a row. The last may be
    /// the start of one.
    pub fn passages_with(&self, sql: Sql, words: &str) -> Sql {
        match self.pools {
            // The index spares it the wide rows, and the limit keeps it from joining each match to each outer value.
            Pools::Sqlite { .. } => sql
                .then("(SELECT id, recording_id FROM passages_by_word(")
                .bind(&format!("\"{words}\"*"))
                .then(") AS found CROSS JOIN passages INDEXED BY passages_by_id ON id = found.rowid LIMIT -1)"),
            // Its index knows no order.
            Pools::Postgres(_) => sql
                .then("(SELECT id, recording_id FROM passages")
                .then(" WHERE array_to_tsvector(string_to_array(words, ' ')) @@ CAST(")
                .bind(&format!("'{}':*", words.replace(' ', "' & '")))
                .then(" AS tsquery) AND ' ' || words LIKE ")
                .bind(&format!("% {words}%"))
                .then(")"),
        }
        .then(" AS matches")
    }

    fn db<'a>(&'a self, actor: &'a Actor, connection: Connection<'a>) -> Db<'a> {
        Db { actor, connection, store: self, events: Vec::new(), recounts: Vec::new(), has_new_jobs: false }
    }
}

/// Calls a method of sqlx's query on whichever connection this is.
macro_rules! dispatch {
    ($db:expr, $sql:expr, $method:ident, $from_sqlite:expr, $from_postgres:expr) => {{
        macro_rules! query {
            ($database:ty) => {
                $sql.values.into_iter().fold(sqlx::query::<$database>(AssertSqlSafe($sql.text)), |query, value| {
                    match value {
                        Value::Integer(integer) => query.bind(integer),
                        Value::Text(text) => query.bind(text),
                    }
                })
            };
        }
        $sql.values.iter().try_for_each(Value::check)?;
        match &mut $db.connection {
            Connection::Sqlite(pool) => query!(Sqlite).$method(*pool).await.map($from_sqlite),
            Connection::SqliteTransaction(inner) => query!(Sqlite).$method(&mut **inner).await.map($from_sqlite),
            Connection::Postgres(pool) => query!(Postgres).$method(*pool).await.map($from_postgres),
            Connection::PostgresTransaction(inner) => query!(Postgres).$method(&mut **inner).await.map($from_postgres),
        }
        .map_err(explain)
    }};
}

impl Db<'_> {
    /// Gives the number of rows changed.
    pub async fn run(&mut self, sql: Sql) -> Result<u64> {
        dispatch!(self, sql, execute, |done| done.rows_affected(), |done| done.rows_affected())
    }

    pub async fn all<T: FromRow>(&mut self, sql: Sql) -> Result<Vec<T>> {
        self.rows(sql).await?.iter().map(T::from_row).collect()
    }

    pub async fn optional<T: FromRow>(&mut self, sql: Sql) -> Result<Option<T>> {
        self.rows(sql).await?.first().map(T::from_row).transpose()
    }

    pub async fn one<T: FromRow>(&mut self, sql: Sql) -> Result<T> {
        let text = sql.text.clone();
        self.optional(sql).await?.ok_or_else(|| Fault::internal(format!("no row for {text}")))
    }

    pub async fn exists(&mut self, sql: Sql) -> Result<bool> {
        Ok(!self.rows(sql.then(" LIMIT 1")).await?.is_empty())
    }

    /// Takes a `SELECT` whose `WHERE` it can add to, of rows with `created_at` and `id`.
    pub async fn page<T: FromRow>(&mut self, select: Sql, query: &PageQuery) -> Result<Page<T>> {
        let window = Window::new(query)?;
        let rows = self.rows(window.narrow(select)).await?;
        window.page(&rows)
    }

    /// Holds back all others who call this, until the transaction ends. Changes to rights queue here, so that what
    /// one has checked still holds when it commits.
    pub async fn lock_access(&mut self) -> Result<()> {
        self.lock(ACCESS_LOCK).await
    }

    /// Likewise, for whoever takes room on a node. It comes after a machine's lock, and before an image's or a user's.
    pub async fn lock_placement(&mut self) -> Result<()> {
        self.lock(PLACEMENT_LOCK).await
    }

    async fn lock(&mut self, number: i64) -> Result<()> {
        match self.connection {
            Connection::PostgresTransaction(_) => {
                self.run(sql!("SELECT pg_advisory_xact_lock($1)", number)).await.map(drop)
            }
            // SQLite has one writer at a time.
            _ => Ok(()),
        }
    }

    async fn rows(&mut self, sql: Sql) -> Result<Vec<Row>> {
        dispatch!(self, sql, fetch_all, |rows| rows.into_iter().map(Row::Sqlite).collect(), |rows| rows
            .into_iter()
            .map(Row::Postgres)
            .collect())
    }

    /// Fails as a commit would, and keeps nothing.
    pub async fn rehearse(mut self) -> Result<()> {
        self.append_events().await.map(drop)
    }

    /// Commits the changes together with their events, if the limits admit them.
    pub async fn commit(mut self) -> Result<()> {
        let has_events = self.append_events().await?;
        // Before the commit, whose own failure does not tell whether it took.
        if has_events {
            self.actor.note_change();
        }
        if matches!(self.connection, Connection::PostgresTransaction(_)) && (has_events || self.has_new_jobs) {
            self.run(sql!("SELECT pg_notify($1, '')", WAKE_CHANNEL.to_owned())).await?;
        }
        match self.connection {
            Connection::SqliteTransaction(transaction) => transaction.commit().await.map_err(explain)?,
            Connection::PostgresTransaction(transaction) => transaction.commit().await.map_err(explain)?,
            Connection::Sqlite(_) | Connection::Postgres(_) => return Err(Fault::internal("a reader cannot commit")),
        }
        if has_events {
            self.store.wakers.events.notify_one();
        }
        if self.has_new_jobs {
            self.store.wakers.jobs.notify_one();
        }
        Ok(())
    }
}

fn explain(error: sqlx::Error) -> Fault {
    match &error {
        sqlx::Error::Io(_) | sqlx::Error::PoolTimedOut => {
            tracing::warn!("the database does not answer: {error}");
            Code::Unavailable.because("The database does not answer. Try again shortly.")
        }
        sqlx::Error::Database(cause) if matches!(cause.code().as_deref(), Some(SQLITE_FULL | POSTGRES_DISK_FULL)) => {
            Code::DiskFull.because("The database's disk is full.")
        }
        _ => Fault::internal(error),
    }
}
