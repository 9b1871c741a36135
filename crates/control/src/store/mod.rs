//! The database: two concrete pools, one SQL text. Nothing reaches it without an [`Actor`].

mod open;
mod page;
mod value;

use std::sync::Arc;

use berth_protocol::{Code, Fault};
pub(crate) use page::Window;
use sqlx::{PgPool, Postgres, Sqlite, SqlitePool, Transaction};
use tokio::sync::Notify;
pub(crate) use value::{Column, FromRow, Json, Row, Value};

use crate::events::NewEvent;
use crate::{Actor, Result};

/// The channel on which PostgreSQL wakes other servers.
const WAKE_CHANNEL: &str = "berth_wake";
const SQLITE_FULL: &str = "13";
const POSTGRES_DISK_FULL: &str = "53100";

/// A statement and its values. The text is always a literal, so nothing that a user sent can become SQL.
pub(crate) struct Sql {
    pub text: &'static str,
    pub values: Vec<Value>,
}

/// `sql!("… $1 … $2", first, second)`
macro_rules! sql {
    ($text:literal $(, $value:expr)* $(,)?) => {
        $crate::store::Sql { text: $text, values: vec![$($crate::store::Column::store(&$value)),*] }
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
    wakers: &'a Wakers,
    pub events: Vec<NewEvent>,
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

    pub async fn write<'a>(&'a self, actor: &'a Actor) -> Result<Db<'a>> {
        let connection = match &self.pools {
            Pools::Sqlite { writer, .. } => {
                writer.begin_with("BEGIN IMMEDIATE").await.map(Connection::SqliteTransaction)
            }
            Pools::Postgres(pool) => pool.begin().await.map(Connection::PostgresTransaction),
        };
        Ok(self.db(actor, connection.map_err(explain)?))
    }

    /// A transaction of one statement. Gives the number of rows that it changed.
    pub async fn change(&self, actor: &Actor, sql: Sql) -> Result<u64> {
        let mut db = self.write(actor).await?;
        let changed = db.run(sql).await?;
        db.commit().await.map(|()| changed)
    }

    fn db<'a>(&'a self, actor: &'a Actor, connection: Connection<'a>) -> Db<'a> {
        Db { actor, connection, wakers: &self.wakers, events: Vec::new(), has_new_jobs: false }
    }
}

/// Calls a method of sqlx's query on whichever connection this is.
macro_rules! dispatch {
    ($db:expr, $sql:expr, $method:ident, $from_sqlite:expr, $from_postgres:expr) => {{
        macro_rules! query {
            ($database:ty) => {
                $sql.values.into_iter().fold(sqlx::query::<$database>($sql.text), |query, value| match value {
                    Value::Integer(integer) => query.bind(integer),
                    Value::Text(text) => query.bind(text),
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
        let text = sql.text;
        self.optional(sql).await?.ok_or_else(|| Fault::internal(format!("no row for {text}")))
    }

    async fn rows(&mut self, sql: Sql) -> Result<Vec<Row>> {
        dispatch!(self, sql, fetch_all, |rows| rows.into_iter().map(Row::Sqlite).collect(), |rows| rows
            .into_iter()
            .map(Row::Postgres)
            .collect())
    }

    /// Commits the changes together with their events.
    pub async fn commit(mut self) -> Result<()> {
        let has_events = !self.events.is_empty();
        self.append_events().await?;
        if matches!(self.connection, Connection::PostgresTransaction(_)) && (has_events || self.has_new_jobs) {
            self.run(sql!("SELECT pg_notify($1, '')", WAKE_CHANNEL.to_owned())).await?;
        }
        match self.connection {
            Connection::SqliteTransaction(transaction) => transaction.commit().await.map_err(explain)?,
            Connection::PostgresTransaction(transaction) => transaction.commit().await.map_err(explain)?,
            Connection::Sqlite(_) | Connection::Postgres(_) => return Err(Fault::internal("a reader cannot commit")),
        }
        if has_events {
            self.wakers.events.notify_one();
        }
        if self.has_new_jobs {
            self.wakers.jobs.notify_one();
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
