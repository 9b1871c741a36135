//! How Rust values become columns, and rows become Rust values.

use berth_protocol::api::{
    AlertState, ApprovalState, AttendeeState, BillingInterval, DeliveryState, FactorKind, FoundKind, ImageState, Level,
    MachineKind, MachineState, NotificationKind, Outcome, Priority, QuotaStatus, RecordingSource, RunState, Severity,
    Shape, ShareRole, SizeRule, SubscriptionStatus, TemplateKind, UserKind, VersionStatus, Visibility,
};
use berth_protocol::{Code, Fault, Id, Time};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::Row as _;
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;

use crate::Result;

/// A column's content. PostgreSQL wants to know the type even of a null.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Integer(Option<i64>),
    Text(Option<String>),
}

impl Value {
    /// PostgreSQL cannot store a NUL, so neither database is given one.
    pub(super) fn check(&self) -> Result<()> {
        match self {
            Self::Text(Some(text)) if text.contains('\0') => Err(Fault::invalid("Text must not hold a NUL character.")),
            _ => Ok(()),
        }
    }
}

/// A type that fits in one column.
pub(crate) trait Column: Sized {
    const NULL: Value;

    fn store(&self) -> Value;
    fn load(value: Value) -> Option<Self>;
}

macro_rules! column {
    ($variant:ident: $type:ty, $store:expr, $load:expr) => {
        impl Column for $type {
            const NULL: Value = Value::$variant(None);

            fn store(&self) -> Value {
                let store: fn(&Self) -> Option<_> = $store;
                Value::$variant(store(self))
            }

            fn load(value: Value) -> Option<Self> {
                let Value::$variant(raw) = value else { return None };
                raw.and_then($load)
            }
        }
    };
}

/// Enums are stored under the names that they have in JSON.
macro_rules! named_columns {
    ($($type:ty),*) => {$(
        column!(
            Text: $type,
            |name| serde_json::to_value(name).ok()?.as_str().map(Into::into),
            |text| serde_json::from_value(text.into()).ok()
        );
    )*};
}

column!(Integer: i64, |number| Some(*number), Some);
column!(Integer: i32, |number| Some((*number).into()), |number| number.try_into().ok());
column!(Integer: u64, |number| Some((*number).try_into().unwrap_or(i64::MAX)), |number| number.try_into().ok());
column!(Integer: u8, |number| Some((*number).into()), |number| number.try_into().ok());
column!(Integer: bool, |flag| Some((*flag).into()), |number| Some(number != 0));
column!(Integer: Time, |time| Some(time.0), |number| Some(Time(number)));
column!(Text: String, |text| Some(text.clone()), Some);
column!(Text: Id, |id| Some(id.to_string()), |text| Some(Id::stored(text)));
named_columns!(MachineKind, MachineState, SizeRule, ImageState, FactorKind, Level, Outcome, UserKind);
named_columns!(Code, FoundKind, RunState, TemplateKind, VersionStatus, Visibility);
named_columns!(BillingInterval, QuotaStatus, SubscriptionStatus);
named_columns!(AlertState, DeliveryState, NotificationKind, Priority, Severity);
named_columns!(ApprovalState, AttendeeState, RecordingSource, Shape, ShareRole);
named_columns!(
    crate::credentials::Kind,
    crate::images::Origin,
    crate::jobs::Kind,
    crate::machines::Interruption,
    crate::nodes::NodeKind
);

/// Anything else, as JSON text.
pub(crate) struct Json<T>(pub T);

impl<T: Serialize + DeserializeOwned> Column for Json<T> {
    const NULL: Value = Value::Text(None);

    fn store(&self) -> Value {
        Value::Text(serde_json::to_string(&self.0).ok())
    }

    fn load(value: Value) -> Option<Self> {
        serde_json::from_str(&String::load(value)?).ok().map(Json)
    }
}

impl<T: Column> Column for Option<T> {
    const NULL: Value = T::NULL;

    fn store(&self) -> Value {
        self.as_ref().map_or(T::NULL, T::store)
    }

    fn load(value: Value) -> Option<Self> {
        if value == T::NULL { Some(None) } else { T::load(value).map(Some) }
    }
}

impl<T: Column> Column for &T {
    const NULL: Value = T::NULL;

    fn store(&self) -> Value {
        T::store(self)
    }

    fn load(_: Value) -> Option<Self> {
        None
    }
}

pub(crate) enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

impl Row {
    pub fn get<T: Column>(&self, column: &str) -> Result<T> {
        let value = match (self, T::NULL) {
            (Self::Sqlite(row), Value::Integer(_)) => row.try_get(column).map(Value::Integer),
            (Self::Sqlite(row), Value::Text(_)) => row.try_get(column).map(Value::Text),
            (Self::Postgres(row), Value::Integer(_)) => row.try_get(column).map(Value::Integer),
            (Self::Postgres(row), Value::Text(_)) => row.try_get(column).map(Value::Text),
        };
        T::load(value.map_err(Fault::internal)?).ok_or_else(|| Fault::internal(format!("unreadable column {column}")))
    }

    pub fn json<T: Serialize + DeserializeOwned>(&self, column: &str) -> Result<T> {
        self.get::<Json<T>>(column).map(|json| json.0)
    }
}

/// A type that a query returns.
pub(crate) trait FromRow: Sized {
    fn from_row(row: &Row) -> Result<Self>;
}

/// Reads each field from the column of its name, and those after `json` as JSON.
macro_rules! from_row {
    ($type:ty: $($field:ident),+ $(; json $($json:ident),+)?) => {
        impl $crate::store::FromRow for $type {
            fn from_row(row: &$crate::store::Row) -> $crate::Result<Self> {
                Ok(Self { $($field: row.get(stringify!($field))?,)+ $($($json: row.json(stringify!($json))?,)+)? })
            }
        }
    };
}
pub(crate) use from_row;

/// Two views of one row.
impl<A: FromRow, B: FromRow> FromRow for (A, B) {
    fn from_row(row: &Row) -> Result<Self> {
        Ok((A::from_row(row)?, B::from_row(row)?))
    }
}

/// A query for a single column calls it `value`.
impl<T: Column> FromRow for T {
    fn from_row(row: &Row) -> Result<Self> {
        row.get("value")
    }
}
