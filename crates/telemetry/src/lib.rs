//! Logs, traces and metrics. Spans come from `tracing`; nothing leaves the process unless the operator says where to.

mod metrics;
mod traces;

use anyhow::{Context, ensure};
pub use metrics::{Reading, Timing, export, scrape};
use opentelemetry::trace::TracerProvider;
use opentelemetry::{KeyValue, global};
use opentelemetry_otlp::{MetricExporter, SpanExporter, WithExportConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::metrics::SdkMeterProvider;
use opentelemetry_sdk::trace::SdkTracerProvider;
pub use traces::{continue_trace, current_trace, describe_request};
use tracing::Level;
use tracing_subscriber::filter::{EnvFilter, dynamic_filter_fn};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{Layer, fmt};

pub struct Options<'a> {
    /// `berth` or `berth-agent`.
    pub service: &'static str,
    pub log_filter: &'a str,
    pub logs_json: bool,
    pub logs_in_colour: bool,
    /// `stdout`, or the address of an OTLP collector.
    pub destination: Option<&'a str>,
}

/// Sends what is left when it is dropped.
pub struct Telemetry(Option<(SdkTracerProvider, SdkMeterProvider)>);

impl Telemetry {
    pub fn start(options: Options) -> anyhow::Result<Self> {
        let (filter, log) =
            (EnvFilter::try_new(options.log_filter).context("--log")?, fmt::layer().with_writer(std::io::stderr));
        let log = match options.logs_json {
            true => log.json().flatten_event(true).with_current_span(false).boxed(),
            false => log.with_ansi(options.logs_in_colour).boxed(),
        };
        let providers = options.destination.map(|destination| providers(options.service, destination)).transpose()?;
        let Some((traces, metrics)) = &providers else {
            tracing_subscriber::registry().with(log).with(filter).init();
            return Ok(Self(None));
        };
        global::set_meter_provider(metrics.clone());
        // The libraries' spans would bury Berth's, and the exporter's would never end. It is asked each time, because
        // a library that only asks whether it may log leaves its answer behind for the thread's next span.
        let is_own = dynamic_filter_fn(|about, _| about.target().starts_with("berth") && *about.level() <= Level::INFO);
        let traces = tracing_opentelemetry::layer().with_tracer(traces.tracer("berth")).with_location(false);
        let traces = traces.with_filter(is_own.with_max_level_hint(Level::INFO));
        tracing_subscriber::registry().with(log.with_filter(filter)).with(traces).init();
        Ok(Self(providers))
    }
}

impl Drop for Telemetry {
    fn drop(&mut self) {
        if let Some((traces, metrics)) = &self.0 {
            (_, _) = (traces.shutdown(), metrics.shutdown());
        }
    }
}

fn providers(service: &'static str, destination: &str) -> anyhow::Result<(SdkTracerProvider, SdkMeterProvider)> {
    let name = std::env::var("OTEL_SERVICE_NAME").unwrap_or(service.into());
    let version = KeyValue::new("service.version", env!("CARGO_PKG_VERSION"));
    let resource = Resource::builder().with_service_name(name).with_attribute(version).build();
    let (traces, metrics) = (
        SdkTracerProvider::builder().with_resource(resource.clone()),
        SdkMeterProvider::builder().with_resource(resource),
    );
    if destination == "stdout" {
        return Ok((
            traces.with_batch_exporter(opentelemetry_stdout::SpanExporter::default()).build(),
            metrics.with_periodic_exporter(opentelemetry_stdout::MetricExporter::default()).build(),
        ));
    }
    ensure!(
        destination.starts_with("http://") || destination.starts_with("https://"),
        "--telemetry takes stdout, or a collector's address such as http://localhost:4318"
    );
    berth_outbound::install_tls();
    let address = |signal| format!("{}/v1/{signal}", destination.trim_end_matches('/'));
    let spans = SpanExporter::builder().with_http().with_endpoint(address("traces")).build().context("--telemetry")?;
    let readings =
        MetricExporter::builder().with_http().with_endpoint(address("metrics")).build().context("--telemetry")?;
    Ok((traces.with_batch_exporter(spans).build(), metrics.with_periodic_exporter(readings).build()))
}
