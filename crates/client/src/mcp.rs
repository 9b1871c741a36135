//! One message to a server's `/mcp`.

use berth_protocol::api::Problem;
use serde_json::Value;

use crate::{Client, Error, Result};

impl Client {
    /// Gives the answer, if the message has one. `version` is the one that `initialize` has agreed on.
    pub async fn mcp(&self, message: &Value, version: Option<&str>) -> Result<Option<Value>> {
        let mut request = self.post_beside_api("mcp").await?.header("accept", "application/json, text/event-stream");
        let own_version = message["params"]["_meta"]["io.modelcontextprotocol/protocolVersion"].as_str();
        for (name, value) in [
            ("mcp-protocol-version", own_version.or(version)),
            ("mcp-method", message["method"].as_str()),
            (
                "mcp-name",
                message["params"]["name"].as_str().filter(|name| name.bytes().all(|byte| byte.is_ascii_graphic())),
            ),
        ] {
            request = value.iter().fold(request, |request, value| request.header(name, *value));
        }
        let response = request.json(message).send().await.map_err(Error::transport)?;
        let (status, body) = (response.status(), response.text().await.map_err(Error::transport)?);
        if let Ok(Problem { code, detail, .. }) = serde_json::from_str(&body) {
            return Err(Error::Refused { code, detail });
        }
        let mut texts = [body.as_str()].into_iter().chain(body.lines().filter_map(|line| line.strip_prefix("data:")));
        match texts
            .find_map(|text| serde_json::from_str::<Value>(text).ok().filter(|answer| answer.get("id").is_some()))
        {
            None if !status.is_success() => Err(Error::Transport(format!("it answers {status}: {body:.200}"))),
            answer => Ok(answer),
        }
    }
}
