//! Amounts of CPU and memory, as Kubernetes writes them and as people type them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{Object, Schema, SchemaType, Type};
use utoipa::{PartialSchema, ToSchema};

/// The largest whole number that JSON carries exactly.
const LARGEST: f64 = 9_007_199_254_740_991.0;

/// An amount of CPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cpu {
    pub millis: u64,
}

/// An amount of memory or storage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Memory {
    pub bytes: u64,
}

/// A number, or a number with a unit.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number, or text such as \"500m\" or \"2Gi\"")]
enum Amount {
    Number(f64),
    Text(String),
}

impl Amount {
    fn parse<T: FromStr<Err = String>, E: de::Error>(self) -> Result<T, E> {
        match self {
            Self::Number(number) => number.to_string().parse(),
            Self::Text(text) => text.parse(),
        }
        .map_err(E::custom)
    }
}

fn scale(text: &str, factor_of: impl Fn(&str) -> Option<f64>) -> Option<u64> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let value = (number.parse::<f64>().ok()? * factor_of(&unit.trim().to_ascii_lowercase())?).round();
    (value <= LARGEST).then_some(value as u64)
}

impl FromStr for Cpu {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let millis = scale(text, |unit| match unit {
            "" | "core" | "cores" | "cpu" | "cpus" | "vcpu" => Some(1000.0),
            "m" => Some(1.0),
            _ => None,
        });
        millis.map(|millis| Self { millis }).ok_or_else(|| "not an amount of CPU; write 2, 0.5 or 500m".into())
    }
}

impl FromStr for Memory {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bytes = scale(text, |unit| {
            let unit = unit.strip_suffix('b').unwrap_or(unit);
            let (letter, base) =
                unit.strip_suffix('i').filter(|l| !l.is_empty()).map_or((unit, 1000_f64), |l| (l, 1024.0));
            ["", "k", "m", "g", "t"].iter().zip(0..).find(|(known, _)| **known == letter).map(|(_, n)| base.powi(n))
        });
        bytes.map(|bytes| Self { bytes }).ok_or_else(|| "not an amount of bytes; write 512Mi, 2Gi or 2 GB".into())
    }
}

impl Memory {
    pub const fn mebibytes(count: u64) -> Self {
        Self { bytes: count << 20 }
    }
}

impl fmt::Display for Cpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.millis as f64 / 1000.0)
    }
}

impl fmt::Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNITS: [(&str, u64); 6] = [
            ("Ti", 1 << 40),
            ("Gi", 1 << 30),
            ("G", 1_000_000_000),
            ("Mi", 1 << 20),
            ("M", 1_000_000),
            ("Ki", 1 << 10),
        ];
        match UNITS.iter().find(|(_, size)| self.bytes >= *size && self.bytes.is_multiple_of(*size)) {
            Some((unit, size)) => write!(f, "{}{unit}", self.bytes / size),
            None => write!(f, "{} B", self.bytes),
        }
    }
}

impl Serialize for Cpu {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.millis as f64 / 1000.0)
    }
}

impl Serialize for Memory {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.bytes)
    }
}

impl<'de> Deserialize<'de> for Cpu {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Amount::deserialize(deserializer)?.parse()
    }
}

impl<'de> Deserialize<'de> for Memory {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Amount::deserialize(deserializer)?.parse()
    }
}

fn amount_schema(description: &str) -> RefOr<Schema> {
    Object::builder()
        .schema_type(SchemaType::from_iter([Type::Number, Type::String]))
        .description(Some(description))
        .into()
}

impl ToSchema for Cpu {}
impl PartialSchema for Cpu {
    fn schema() -> RefOr<Schema> {
        amount_schema("Cores: a number, or text such as `500m`. Replies always hold a number.")
    }
}

impl ToSchema for Memory {}
impl PartialSchema for Memory {
    fn schema() -> RefOr<Schema> {
        amount_schema("Bytes: a number, or text such as `2Gi`, `2G` or `512 MB`. Replies always hold a number.")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_amounts_as_people_write_them() {
        for (text, millis) in [("2", 2000), ("0.5", 500), ("500m", 500), (" 1.5 cores ", 1500)] {
            assert_eq!(text.parse(), Ok(Cpu { millis }), "{text}");
        }
        for (text, bytes) in
            [("2Gi", 2 << 30), ("2G", 2_000_000_000), ("512 MB", 512_000_000), ("1.5 gib", 3 << 29), ("4096", 4096)]
        {
            assert_eq!(text.parse(), Ok(Memory { bytes }), "{text}");
        }
    }

    #[test]
    fn refuses_what_is_not_an_amount() {
        for text in ["", "-1", "lots", "1e400", "NaN", "1,5", "1.2.3", "2 i", "99999999999999999999"] {
            assert!(text.parse::<Cpu>().is_err() && text.parse::<Memory>().is_err(), "{text}");
        }
    }

    #[test]
    fn what_is_shown_reads_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let memory = Memory { bytes: random.u64(..4096) * [1, 1 << 10, 1_000_000, 1 << 30][random.usize(..4)] };
            assert_eq!(memory.to_string().parse(), Ok(memory));
            let cpu = Cpu { millis: random.u64(..100_000) };
            assert_eq!(cpu.to_string().parse(), Ok(cpu));
        }
    }
}
