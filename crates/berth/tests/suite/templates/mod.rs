//! Templates, and what is built on them. None of these needs a network for its set-up.

mod batches;
mod catalog;
mod files;
mod pools;
mod schedules;
mod search;
mod setup;
mod versions;

use serde_json::{Value, json};

use crate::support::*;

const ANN: &str = "ann@example.com";
const BOB: &str = "bob@example.com";

impl Api {
    async fn template(&self, recipe: Value) -> Value {
        self.post("templates", recipe).await.ok()
    }

    /// Once its set-up has succeeded.
    async fn start(&self, template: &str) -> Machine {
        let machine = self.machine_with(json!({ "template": template })).await;
        let setup = machine.setup().await;
        assert_eq!(setup["state"], "succeeded", "{setup}");
        machine
    }

    async fn names(&self, path: &str) -> String {
        each(&self.items(path).await, "name")
    }
}

impl Machine {
    /// Once it has ended.
    async fn setup(&self) -> Value {
        self.api.get(&self.path("/setup?wait_seconds=60")).await.ok()
    }
}

/// A command that ends once this file exists.
fn until_file(path: &str) -> String {
    format!("until [ -e {path} ]; do sleep 0.02; done")
}
