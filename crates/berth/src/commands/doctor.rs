use std::process::ExitCode;

use anyhow::Context;
use berth_control::DataDir;
use berth_protocol::api::Notice;
use berth_runtime::embedded::Refusal;

use super::workplace::Workplace;
use crate::output;

#[derive(clap::Args)]
pub struct Doctor {
    #[command(flatten)]
    workplace: Workplace,
}

impl Doctor {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let data_dir = self.workplace.data_dir_named("berth")?;
        // A scratch folder on the same file system leaves a running server undisturbed.
        let scratch = std::fs::create_dir_all(&data_dir)
            .and_then(|()| tempfile::Builder::new().prefix("doctor-").tempdir_in(&data_dir))
            .with_context(|| format!("cannot write to {}; choose another --data-dir", data_dir.display()))?;
        let ok = |message: String| Finding { level: "ok", message, fix: None };
        let about =
            |level, notice: &Notice| Finding { level, message: notice.message.clone(), fix: Some(notice.fix.clone()) };
        let mut findings = vec![
            ok(format!("Linux {}", rustix::system::uname().release().to_string_lossy())),
            ok(format!("The data folder {} is writable.", data_dir.display())),
        ];
        let code = match self.workplace.open_runtime(scratch.path(), DataDir::open(scratch.path())?.node_id()).await {
            Ok(runtime) => {
                findings.push(ok(format!("An isolated sandbox starts ({}).", runtime.offer().summary)));
                findings
                    .extend(runtime.offer().gpus.iter().map(|gpu| ok(format!("Sandboxes can have the GPU {gpu}."))));
                findings.extend(runtime.offer().notices.iter().map(|notice| about("limited", notice)));
                ExitCode::SUCCESS
            }
            Err(error) => {
                findings.push(about("failed", &error.downcast::<Refusal>()?.0));
                ExitCode::FAILURE
            }
        };
        output::line(findings, |all| Vec::from_iter(all.into_iter().map(Finding::into_text)).join("\n")).map(|()| code)
    }
}

#[derive(serde::Serialize)]
struct Finding {
    level: &'static str,
    message: String,
    fix: Option<String>,
}

impl Finding {
    fn into_text(self) -> String {
        format!(
            "{:8} {}{}",
            self.level,
            self.message,
            self.fix.map(|fix| format!("\n         {fix}")).unwrap_or_default()
        )
    }
}
