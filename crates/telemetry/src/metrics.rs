//! Each metric is declared once, for Prometheus and for OpenTelemetry. Labels take values only from the code.

use std::fmt;
use std::sync::atomic::AtomicU64;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::Duration;

use opentelemetry::{KeyValue, global};
use prometheus_client::encoding::text::{encode_eof, encode_registry};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

const PREFIX: &str = "berth";
const BUCKET_SECONDS: [f64; 12] = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 2.5, 10.0, 60.0, 300.0];

type Labels = Vec<(&'static str, String)>;

static TIMINGS: LazyLock<Mutex<Registry>> = LazyLock::new(|| Registry::with_prefix(PREFIX).into());

fn attributes(labels: &Labels) -> Vec<KeyValue> {
    labels.iter().map(|(name, value)| KeyValue::new(*name, value.clone())).collect()
}

/// How often something has happened, and how long it took.
pub struct Timing(Family<Labels, Histogram>, opentelemetry::metrics::Histogram<f64>);

impl Timing {
    pub fn new(name: &'static str, help: &'static str) -> Self {
        let family = Family::<Labels, Histogram>::new_with_constructor(|| Histogram::new(BUCKET_SECONDS));
        TIMINGS.lock().unwrap_or_else(PoisonError::into_inner).register(name, help, family.clone());
        let meter = global::meter(PREFIX);
        let exported = meter.f64_histogram(format!("{PREFIX}_{name}")).with_description(help).with_unit("s");
        Self(family, exported.with_boundaries(BUCKET_SECONDS.into()).build())
    }

    pub fn record(&self, labels: Labels, time: Duration) {
        self.0.get_or_create(&labels).observe(time.as_secs_f64());
        self.1.record(time.as_secs_f64(), &attributes(&labels));
    }
}

/// One value, as it is now. Those of one name stand together.
pub struct Reading {
    pub name: &'static str,
    pub help: &'static str,
    pub labels: Labels,
    pub value: f64,
}

/// These and all timings, as OpenMetrics.
pub fn scrape(readings: &[Reading]) -> Result<String, fmt::Error> {
    let (mut registry, mut text) = (Registry::with_prefix(PREFIX), String::new());
    for alike in readings.chunk_by(|one, next| one.name == next.name) {
        let family = Family::<Labels, Gauge<f64, AtomicU64>>::default();
        alike.iter().for_each(|reading| _ = family.get_or_create(&reading.labels).set(reading.value));
        registry.register(alike[0].name, alike[0].help, family);
    }
    encode_registry(&mut text, &registry)?;
    encode_registry(&mut text, &TIMINGS.lock().unwrap_or_else(PoisonError::into_inner))?;
    encode_eof(&mut text).map(|()| text)
}

/// Hands them to OpenTelemetry.
pub fn export(readings: &[Reading]) {
    let meter = global::meter(PREFIX);
    for Reading { name, help, labels, value } in readings {
        meter.f64_gauge(format!("{PREFIX}_{name}")).with_description(*help).build().record(*value, &attributes(labels));
    }
}
