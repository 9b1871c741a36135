//! The graphical program that a machine offers.

use std::time::Duration;

use berth_protocol::api::{CommandQuery, Desktop, DesktopKind, DesktopQuery, ExecRequest, Page, Port, Protocol};
use berth_protocol::link::{Endpoint, Request};
use berth_protocol::{Code, Fault};
use futures_util::TryStreamExt;
use serde_json::json;

use super::Tunnel;
use crate::access::{Allowed, Object, Permission, Purpose};
use crate::machines::MachineRecord;
use crate::{Actor, Control, Feed, Result};

const START_SECONDS: u64 = 30;
const MAX_QUOTED_BYTES: usize = 500;

impl Control {
    /// Also says whether the actor may do more than watch.
    async fn desktop_of(&self, actor: &Actor, machine: &str) -> Result<(Allowed<MachineRecord>, Desktop, bool)> {
        let (record, member) =
            (self.enter(actor, machine, Permission::TerminalWatch, None, false).await?, actor.member()?);
        let missing = || Code::Unsupported.because("This machine offers no desktop. Set its `desktop`.");
        let desktop = record.machine.options.desktop.clone().ok_or_else(missing)?;
        let may_use = member.may(Permission::TerminalUse, member.level_on(&record.ownership())).is_ok();
        Ok((record, desktop, may_use))
    }

    /// Returns once its port is open. For someone who may only watch, it starts nothing.
    pub async fn start_desktop(&self, actor: &Actor, machine: &str) -> Result<()> {
        let (record, Desktop { port, command, .. }, may_use) = self.desktop_of(actor, machine).await?;
        // A VNC server takes a trial connection for a failed login, so this reads the list of ports.
        let (first, link) = self.connect(&record, Request::Ports { is_watching: true }).await?;
        let is_open =
            |page: &Page<Port>| page.items.iter().any(|open| (open.port, open.protocol) == (port, Protocol::Tcp));
        let closed =
            |why: &str| Code::PortClosed.because(format!("Nothing listens on the desktop's port {port}. {why}").trim());
        if is_open(&first) {
            return Ok(());
        }
        let (command, id) = (command.filter(|_| may_use).ok_or_else(|| closed(""))?, record.id().as_str());
        let started = self.start_command(actor, id, ExecRequest { command, ..ExecRequest::default() }).await?;
        let opened = async {
            let mut lists = Feed::new(None, link, Purpose::default()).messages;
            while lists.try_next().await?.is_some_and(|page| !is_open(&page)) {}
            Ok(())
        };
        let failed = async {
            let wait = CommandQuery { wait_seconds: Some(START_SECONDS) };
            let report = self.get_command(actor, id, started.id.as_str(), wait).await.ok()?;
            let said = &report.stderr
                [report.stderr.ceil_char_boundary(report.stderr.len().saturating_sub(MAX_QUOTED_BYTES))..];
            report
                .command
                .exit_code
                .filter(|code| *code != 0)
                .map(|code| format!("Its command ended with {code}. {said}"))
        };
        tokio::select! {
            opened = opened => opened,
            Some(why) = failed => Err(closed(&why)),
            () = tokio::time::sleep(Duration::from_secs(START_SECONDS)) => Err(closed("Its command is still starting, or uses another.")),
        }
    }

    /// A tunnel to its VNC server. The door must drop all input if the second value is true.
    pub async fn open_desktop(&self, actor: &Actor, machine: &str, query: DesktopQuery) -> Result<(Tunnel, bool)> {
        let (record, desktop, may_use) = self.desktop_of(actor, machine).await?;
        if desktop.kind != DesktopKind::Vnc {
            return Err(Fault::invalid("This desktop has a web client of its own. Open its port's preview."));
        }
        let is_view_only = !may_use || query.view_only == Some(true);
        let permission = if is_view_only { Permission::TerminalWatch } else { Permission::TerminalUse };
        let tunnel = self
            .tunnel(actor, &record, permission, Request::Dial { to: Endpoint::local(Protocol::Tcp, desktop.port) })
            .await?;
        self.record_use(actor, "desktop.joined", &record, json!({ "is_view_only": is_view_only })).await?;
        Ok((tunnel, is_view_only))
    }
}
