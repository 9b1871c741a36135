//! For the routes that have no command of their own.

use std::io::Read;

use berth_client::Method;
use berth_protocol::Fault;
use berth_protocol::api::MAX_REQUEST_BYTES;

use crate::output;
use crate::remote::Remote;

#[derive(clap::Args)]
#[command(after_help = "For example: berth api POST plans '{\"slug\": \"team\", \"name\": \"Team\"}'")]
pub struct Call {
    #[arg(ignore_case = true, value_parser = ["GET", "POST", "PUT", "PATCH", "DELETE"])]
    method: String,
    /// Under /api/v1, with any query
    route: String,
    /// JSON, or - to read it from standard input
    body: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

fn read_body(text: &str) -> Result<serde_json::Value, Fault> {
    let body = match text {
        "-" => serde_json::from_reader(std::io::stdin().lock().take(MAX_REQUEST_BYTES as u64)),
        text => serde_json::from_str(text),
    };
    body.map_err(|error| Fault::invalid(format!("The body must be JSON of up to 4 MiB: {error}.")))
}

impl Call {
    pub async fn run(self) -> anyhow::Result<()> {
        let (path, query) = self.route.split_once('?').unwrap_or((&self.route, ""));
        let path = Vec::from_iter(path.trim_start_matches("/api/v1/").trim_matches('/').split('/'));
        let pairs = Vec::from_iter(url::form_urlencoded::parse(query.as_bytes()));
        let query = Vec::from_iter(pairs.iter().map(|(name, value)| (name.as_ref(), value.as_ref())));
        let (method, body) =
            (self.method.to_uppercase().parse::<Method>()?, self.body.as_deref().map(read_body).transpose()?);
        let reply = self.remote.client()?.request(method, &path, &query, body.as_ref()).await?;
        if reply.is_null() { Ok(()) } else { output::json(&reply) }
    }
}
