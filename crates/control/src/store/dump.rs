//! The whole database as lines of JSON, the same for SQLite and PostgreSQL: a table's head, then each of its rows.

use std::io::{BufRead, Write};

use anyhow::{Context, bail, ensure};
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use serde::{Deserialize, Serialize};
use sqlx::{AssertSqlSafe, Column as _, Row as _};

use super::open::MIGRATIONS;
use super::{Connection, Db, Row, Sql, Value, sql};
use crate::text::is_key;

/// For one statement.
const MAX_VALUES: usize = 2000;
const MAX_BYTES: usize = 4 << 20;

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Cell {
    Null,
    Integer(i64),
    Text(String),
}

#[derive(Default, Serialize, Deserialize)]
struct Head {
    table: String,
    columns: Vec<String>,
}

/// In the order in which they were made, so that each comes after those that it refers to.
fn tables(version: u64) -> Vec<&'static str> {
    let lines = MIGRATIONS.iter().take(version as usize).flat_map(|[script, _]| script.lines());
    lines.filter_map(|line| line.strip_prefix("CREATE TABLE ")?.split(' ').next()).collect()
}

impl Row {
    fn columns(&self) -> Vec<String> {
        match self {
            Self::Sqlite(row) => row.columns().iter().map(|column| column.name().into()).collect(),
            Self::Postgres(row) => row.columns().iter().map(|column| column.name().into()).collect(),
        }
    }

    fn cell(&self, column: &str) -> crate::Result<Cell> {
        let integer = self.get::<Option<i64>>(column).map(|number| number.map(Cell::Integer));
        Ok(integer
            .or_else(|_| self.get::<Option<String>>(column).map(|text| text.map(Cell::Text)))?
            .unwrap_or(Cell::Null))
    }
}

impl Db<'_> {
    fn rows_of(&mut self, table: &str) -> anyhow::Result<BoxStream<'_, sqlx::Result<Row>>> {
        let select = AssertSqlSafe(match table {
            // The one table that refers to itself.
            "credentials" => {
                "WITH RECURSIVE line (link, depth) AS (SELECT id, 0 FROM credentials WHERE parent_id IS NULL
                    UNION ALL SELECT id, depth + 1 FROM credentials JOIN line ON parent_id = link)
                SELECT credentials.* FROM credentials JOIN line ON id = link ORDER BY depth"
                    .into()
            }
            table => format!("SELECT * FROM {table}"),
        });
        Ok(match &mut self.connection {
            Connection::SqliteTransaction(inner) => sqlx::query(select).fetch(&mut **inner).map_ok(Row::Sqlite).boxed(),
            Connection::PostgresTransaction(inner) => {
                sqlx::query(select).fetch(&mut **inner).map_ok(Row::Postgres).boxed()
            }
            Connection::Sqlite(_) | Connection::Postgres(_) => bail!("a dump needs a transaction"),
        })
    }

    /// Gives the number of rows.
    pub async fn dump(&mut self, out: &mut impl Write) -> anyhow::Result<u64> {
        let mut count = 0;
        for table in tables(self.schema_version().await?) {
            let (mut rows, mut head) = (self.rows_of(table)?, Head::default());
            while let Some(row) = rows.try_next().await? {
                if head.columns.is_empty() {
                    head = Head { table: table.into(), columns: row.columns() };
                    writeln!(out, "{}", serde_json::to_string(&head)?)?;
                }
                let cells = head.columns.iter().map(|column| row.cell(column)).collect::<crate::Result<Vec<_>>>()?;
                writeln!(out, "{}", serde_json::to_string(&cells)?)?;
                count += 1;
            }
        }
        Ok(count)
    }

    /// Fills an empty database with the dump of that version.
    pub async fn load(&mut self, version: u64, dump: impl BufRead) -> anyhow::Result<()> {
        ensure!(self.migrate_to(version).await? == 0, "the database is not empty");
        let tables = tables(version);
        // Migrations add a few rows, which the dump has too.
        for table in tables.iter().rev() {
            self.run(sql!("DELETE FROM ").then(table)).await?;
        }
        let (mut head, mut rows, mut bytes) = (Head::default(), Vec::<Vec<Cell>>::new(), 0);
        for line in dump.lines() {
            let line = line?;
            if line.starts_with('{') || bytes > MAX_BYTES || rows.len() * head.columns.len() > MAX_VALUES {
                self.insert_rows(&head, std::mem::take(&mut rows)).await?;
                bytes = 0;
            }
            if line.starts_with('{') {
                head = serde_json::from_str(&line)?;
                let is_plain = tables.contains(&&*head.table) && head.columns.iter().all(|name| is_key(name, "_"));
                ensure!(is_plain, "the table {:.100?} is not Berth's", head.table);
            } else {
                rows.push(serde_json::from_str(&line)?);
                bytes += line.len();
            }
        }
        self.insert_rows(&head, rows).await?;
        if self.store.is_shared() && tables.contains(&"passages") {
            self.run(sql!("SELECT setval(pg_get_serial_sequence('passages', 'id'), MAX(id)) FROM passages")).await?;
        }
        Ok(())
    }

    async fn insert_rows(&mut self, head: &Head, rows: Vec<Vec<Cell>>) -> anyhow::Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let mut values = Vec::new();
        let mut place = |cell| {
            values.push(match cell {
                // A bound null would need its column's type.
                Cell::Null => return "NULL".into(),
                Cell::Integer(number) => Value::Integer(Some(number)),
                Cell::Text(text) => Value::Text(Some(text)),
            });
            format!("${}", values.len())
        };
        let rows =
            Vec::from_iter(rows.into_iter().map(|row| Vec::from_iter(row.into_iter().map(&mut place)).join(", ")));
        let text = format!("INSERT INTO {} ({}) VALUES ({})", head.table, head.columns.join(", "), rows.join("), ("));
        self.run(Sql { text: text.into(), values }).await.map(drop).with_context(|| format!("the table {}", head.table))
    }
}
