//! The calls about recordings.

use berth_protocol::api::*;
use reqwest::{Body, Method};

use crate::transport::calls;
use crate::{Client, Download, Result};

calls! {
    start_recording(terminal: &str, request: &Reason) -> Recording = POST ["terminals", terminal, "recording", "start"] json(request);
    stop_recording(terminal: &str, request: &Reason) = POST ["terminals", terminal, "recording", "stop"] json(request);
    recordings(filter: &RecordingQuery) -> Vec<Recording> = ALL ["recordings"] query(filter);
    delete_recording(recording: &str) = DELETE ["recordings", recording];
    link_recording(recording: &str, request: &CreateRecordingLink) -> RecordingLink = PUT ["recordings", recording, "link"] json(request);
    unlink_recording(recording: &str) = DELETE ["recordings", recording, "link"];
    recording_policies() -> Vec<RecordingPolicy> = ALL ["recording-policies"];
    create_recording_policy(rules: &RecordingRules) -> RecordingPolicy = POST ["recording-policies"] json(rules);
    replace_recording_policy(id: &str, rules: &RecordingRules) -> RecordingPolicy = PUT ["recording-policies", id] json(rules);
    delete_recording_policy(id: &str) = DELETE ["recording-policies", id];
    ask_approval(recording: &str, request: &Reason) -> Approval = POST ["recordings", recording, "approvals"] json(request);
    approvals(filter: &ApprovalQuery) -> Vec<Approval> = ALL ["recording-approvals"] query(filter);
    decide_approval(approval: &str, request: &DecideApproval) -> Approval = PATCH ["recording-approvals", approval] json(request);
}

impl Client {
    pub async fn recording_part(&self, recording: &str, reason: &Reason, place: &PartQuery) -> Result<Part> {
        self.json(self.route(Method::GET, &["recordings", recording, "part"]).query(reason).query(place)).await
    }

    /// As asciicast, or without a query as plain text.
    pub async fn export_recording(
        &self,
        recording: &str,
        reason: &Reason,
        cast: Option<CastQuery>,
    ) -> Result<Download> {
        let request = self.route(Method::GET, &["recordings", recording, if cast.is_some() { "cast" } else { "text" }]);
        self.send(request.query(reason).query(&cast.unwrap_or_default())).await.map(Download)
    }

    pub async fn import_recording(&self, query: &ImportCastQuery, cast: impl Into<Body>) -> Result<Recording> {
        self.json(self.route(Method::POST, &["recordings", "import"]).query(query).body(cast)).await
    }
}
