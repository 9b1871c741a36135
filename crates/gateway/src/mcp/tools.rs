//! The tools. Their comments are what a model reads.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use berth_protocol::api::*;
use berth_protocol::link::ByteRange;
use berth_protocol::{Code, Fault, RawText};
use futures_util::TryStreamExt;
use rmcp::handler::server::common::schema_for_type;
use rmcp::model::{Tool, ToolAnnotations};
use serde_json::{Value, json};

use super::bounds::{MAX_TEXT_BYTES, cut};
use super::{Toolbox, keys};
use crate::extract::parse_json;

/// A model that is stopped half way cleans nothing up.
const DEFAULT_TTL_SECONDS: u64 = 3600;
/// Below the minute after which most clients give up on a call.
const DEFAULT_COMMAND_SECONDS: u64 = 50;
const SETUP_SECONDS: u64 = 45;
const PAGE: u32 = 100;
const MAX_HISTORY_LINES: u64 = 2000;

/// Each entry is `EFFECT name(ARGUMENTS) { BODY }`, where the effect is `reads`, `adds` or `changes`.
macro_rules! tools {
    (|$control:ident, $actor:ident| $($(#[doc = $doc:literal])+ $effect:ident $name:ident(
        $($(#[doc = $hint:literal])* $field:ident: $Type:ty),* $(,)?
    ) $body:block)*) => {
        $(mod $name {
            #[allow(unused_imports, reason = "only some tools name these types")]
            use super::*;

            #[derive(serde::Deserialize, rmcp::schemars::JsonSchema)]
            #[schemars(crate = "rmcp::schemars")]
            #[serde(deny_unknown_fields)]
            pub struct Arguments { $($(#[doc = $hint])* pub $field: $Type,)* }
        })*

        pub(super) fn descriptions() -> Vec<Tool> {
            vec![$(Tool::new(stringify!($name), concat!($($doc),+).trim(), schema_for_type::<$name::Arguments>()).annotate(
                ToolAnnotations::new().read_only(stringify!($effect) == "reads").destructive(stringify!($effect) == "changes"),
            )),*]
        }

        impl Toolbox {
            /// `None` if there is no such tool.
            pub(super) async fn call(&self, name: &str, arguments: &str) -> Option<Result<Value, Fault>> {
                let Self { control: $control, actor: $actor } = self;
                Some(match name {
                    $(stringify!($name) => Box::pin(async {
                        let $name::Arguments { $($field),* } = parse_json(arguments.as_bytes())?;
                        Ok($body)
                    }).await,)*
                    _ => return None,
                })
            }
        }
    };
}

fn brief(machine: Machine) -> Value {
    let Machine { id, name, kind, state, reason, image, expires_at, options, .. } = machine;
    let setup = options.template.map(|template| template.setup);
    json!({ "id": id, "name": name, "kind": kind, "state": state, "reason": reason, "image": image, "setup": setup, "expires_at": expires_at })
}

fn shown(screen: Screen) -> Value {
    let (text, truncated) = cut(screen.lines.join("\n").trim_end().into());
    json!({ "screen": text, "truncated": truncated, "cursor": screen.cursor, "exit_code": screen.exit_code })
}

fn file(path: String) -> FileQuery {
    FileQuery { path: RawText(path), user: None }
}

tools! { |control, actor|
    /// Create a Linux sandbox. It can be used at once.
    adds create_sandbox(
        name: Option<String>,
        /// Such as debian, ubuntu, alpine or python:3.13.
        image: Option<String>,
        /// Such as python, node, go or rust. Its set-up is waited for, up to 45 s.
        template: Option<String>,
        /// A named size, on servers that have them.
        profile: Option<String>,
        /// In cores.
        cpu: Option<f64>,
        /// Such as 512Mi or 2Gi.
        memory: Option<String>,
        /// False cuts it off from the network.
        internet: Option<bool>,
        /// It is deleted after this long; one hour by default.
        ttl_seconds: Option<u64>,
    ) {
        let request = CreateMachine {
            name,
            image,
            template,
            profile,
            cpu: cpu.map(|cores| cores.to_string().parse()).transpose().map_err(Fault::invalid)?,
            memory: memory.map(|text| text.parse()).transpose().map_err(Fault::invalid)?,
            network: internet.map(|is_on| if is_on { Network::INTERNET } else { Network::NONE }),
            ..CreateMachine::default()
        };
        let machine = control.create_machine_for_a_while(actor, CreateMachine { ttl_seconds, ..request }, DEFAULT_TTL_SECONDS).await?;
        _ = control.get_machine_setup(actor, machine.id.as_str(), CommandQuery { wait_seconds: Some(SETUP_SECONDS) }).await;
        brief(control.get_machine(actor, machine.id.as_str()).await?)
    }

    /// List the sandboxes and hosts that you can use, newest first.
    reads list_machines(
        /// The next_cursor of the call before.
        cursor: Option<String>,
    ) {
        let page = control.list_machines(actor, &<_>::default(), &PageQuery { cursor, limit: Some(PAGE) }).await?.map(brief);
        json!({ "machines": page.items, "truncated": page.next_cursor.is_some(), "next_cursor": page.next_cursor })
    }

    /// Make a new sandbox with a copy of another's files, to try something without risk. Processes are not copied.
    adds fork_sandbox(
        /// A name or an id.
        machine: String,
        name: Option<String>,
    ) {
        brief(control.fork_machine(actor, &machine, ForkMachine { name, ttl_seconds: None }).await?)
    }

    /// Delete a sandbox with all its files.
    changes delete_sandbox(machine: String) {
        let found = control.get_machine(actor, &machine).await?;
        if found.kind == MachineKind::Host {
            return Err(Fault::invalid("This machine is a host, and no sandbox."));
        }
        control.delete_machine(actor, found.id.as_str()).await.map(|()| json!({ "deleted": found.name }))?
    }

    /// Run a shell command to its end, and get its exit code and output. For what keeps running, use open_terminal.
    changes run_command(
        machine: String,
        /// A script for sh.
        command: String,
        stdin: Option<String>,
        cwd: Option<String>,
        env: Option<BTreeMap<String, String>>,
        /// It is killed after this long; 50 by default.
        timeout_seconds: Option<u64>,
    ) {
        let (command, timeout_seconds) = (vec!["sh".into(), "-c".into(), command], timeout_seconds.or(Some(DEFAULT_COMMAND_SECONDS)));
        let result = control.exec(actor, &machine, ExecRequest { command, stdin, cwd, env, timeout_seconds, user: None }).await?;
        let ((stdout, is_out_cut), (stderr, is_error_cut)) = (cut(result.stdout), cut(result.stderr));
        json!({
            "exit_code": result.exit_code, "stdout": stdout, "stderr": stderr, "timed_out": result.timed_out,
            "out_of_memory": result.out_of_memory, "truncated": result.truncated || is_out_cut || is_error_cut,
        })
    }

    /// Read up to 32 KiB of a file. What is not text comes as base64.
    reads read_file(
        machine: String,
        path: String,
        /// The byte to start at: the next_offset of a result that was truncated.
        offset: Option<u64>,
    ) {
        let (offset, size) = (offset.unwrap_or(0), control.stat_file(actor, &machine, file(path.clone())).await?.size);
        // Files under /proc have content and no size.
        let range = (size > 0 || offset > 0).then(|| ByteRange::Between(offset, offset.saturating_add(MAX_TEXT_BYTES as u64)));
        let (mut content, mut bytes) = (control.read_file(actor, &machine, file(path), range, None).await?.1, Vec::new());
        while bytes.len() <= MAX_TEXT_BYTES && let Some(piece) = content.try_next().await? {
            bytes.extend(piece);
        }
        let truncated = bytes.len() > MAX_TEXT_BYTES;
        bytes.truncate(MAX_TEXT_BYTES);
        if let Err(error) = std::str::from_utf8(&bytes) && truncated && error.error_len().is_none() {
            bytes.truncate(error.valid_up_to());
        }
        let next_offset = truncated.then(|| offset + bytes.len() as u64);
        let (encoding, content) = String::from_utf8(bytes)
            .map_or_else(|error| ("base64", BASE64_STANDARD.encode(error.as_bytes())), |text| ("text", text));
        json!({ "content": content, "encoding": encoding, "truncated": truncated, "next_offset": next_offset })
    }

    /// Write a file whole, and make the folders above it.
    changes write_file(
        machine: String,
        path: String,
        content: String,
        /// True if content is base64.
        base64: Option<bool>,
    ) {
        let not_base64 = |error| Fault::invalid(format!("`content` is not base64: {error}"));
        let bytes = if base64 == Some(true) { BASE64_STANDARD.decode(content).map_err(not_base64)? } else { content.into() };
        let write = || {
            let content = futures_util::stream::iter([Ok(bytes.clone().into())]);
            control.write_file(actor, &machine, file(path.clone()), <_>::default(), None, content)
        };
        let entry = match (write().await, path.rsplit_once('/')) {
            (Err(fault), Some((above, _))) if fault.code == Code::FileNotFound => {
                control.ensure_folder(actor, &machine, file(above.into())).await?;
                write().await?
            }
            (written, _) => written?,
        };
        json!({ "path": entry.map(|entry| entry.path), "size": bytes.len() })
    }

    /// List a folder.
    reads list_files(machine: String, path: String, cursor: Option<String>) {
        let folder = control.list_files(actor, &machine, file(path), &PageQuery { cursor, limit: Some(PAGE) }).await?;
        let entry = |entry: FileEntry| json!({ "name": entry.name, "type": entry.kind, "size": entry.size });
        let entries = Vec::from_iter(folder.items.into_iter().map(entry));
        json!({ "path": folder.path, "entries": entries, "truncated": folder.next_cursor.is_some(), "next_cursor": folder.next_cursor })
    }

    /// Open a terminal, for a shell, an editor, a prompt or a server. It lasts until it is closed.
    adds open_terminal(
        machine: String,
        /// A script for sh; an interactive shell by default.
        command: Option<String>,
        cwd: Option<String>,
        cols: Option<u16>,
        rows: Option<u16>,
    ) {
        let command = command.map(|script| vec!["sh".into(), "-c".into(), script]);
        let terminal = control.create_terminal(actor, &machine, CreateTerminal { command, cwd, cols, rows, ..<_>::default() }).await?;
        json!({ "terminal": terminal.id })
    }

    /// Type text and then press keys. Gives the screen once it has settled.
    changes send_keys(
        terminal: String,
        /// Typed as it is.
        text: Option<String>,
        /// Such as enter, escape, tab, up, f1, ctrl-c or alt-f.
        keys: Option<Vec<String>>,
    ) {
        let pressed: String = keys.iter().flatten().map(|name| keys::sequence(name)).collect::<Result<_, _>>()?;
        control.send_input(actor, &terminal, TerminalInput { text: text.unwrap_or_default() + &pressed, paste: None }).await?;
        let settled = WaitRequest { quiet_ms: Some(150), timeout_seconds: Some(2), ..<_>::default() };
        shown(control.wait(actor, &terminal, settled).await?.screen)
    }

    /// Read what a terminal shows now.
    reads read_screen(
        terminal: String,
        /// Also gives this many of the last lines, with those that have scrolled off; 2,000 at most.
        history_lines: Option<u64>,
    ) {
        let mut result = shown(control.screen(actor, &terminal).await?);
        if let Some(lines) = history_lines.filter(|lines| *lines > 0) {
            Fault::check_range("history_lines", lines, 1, MAX_HISTORY_LINES)?;
            let history = control.history(actor, &terminal, HistoryQuery { from_line: None, limit: Some(lines) }).await?;
            let (text, is_cut) = cut(history.lines.join("\n"));
            (result["history"], result["truncated"]) = (text.into(), (is_cut || result["truncated"] == true).into());
        }
        result
    }

    /// Wait until a line on the screen matches, or the terminal's program exits. Gives the screen.
    reads wait_for_text(
        terminal: String,
        /// A regular expression. The echo of what you typed can match too.
        pattern: String,
        /// 30 by default.
        timeout_seconds: Option<u64>,
    ) {
        let waited = control.wait(actor, &terminal, WaitRequest { pattern: Some(pattern), timeout_seconds, ..<_>::default() }).await?;
        let mut result = shown(waited.screen);
        (result["found"], result["line"]) = (waited.line.is_some().into(), json!(waited.line.map(|line| cut(line).0)));
        result
    }

    /// Close a terminal, and end its program.
    changes close_terminal(terminal: String) {
        control.delete_terminal(actor, &terminal).await.map(|()| json!({ "closed": terminal }))?
    }

    /// Get a link at which a person sees the web server on a machine's port. Anyone with the link can open it, and an
    /// earlier link to that port ends.
    adds preview_link(
        machine: String,
        port: u16,
        /// A day by default.
        expires_in_seconds: Option<u64>,
    ) {
        let request = OpenPreview { audience: Audience::Link, expires_in: expires_in_seconds.map(Lifetime::Seconds) };
        let preview = control.open_preview(actor, &machine, &port.to_string(), request).await?;
        json!({ "url": preview.url, "expires_at": preview.expires_at })
    }

    /// Get a link at which a person watches a terminal live, or takes it over.
    adds share_link(
        terminal: String,
        /// True lets them type.
        can_type: Option<bool>,
        /// A day by default.
        expires_in_seconds: Option<u64>,
    ) {
        let role = if can_type == Some(true) { ShareRole::Writer } else { ShareRole::Viewer };
        let expires_in = expires_in_seconds.map(Lifetime::Seconds);
        let request = CreateShare { role: Some(role), expires_in, shows_history: Some(true), ..<_>::default() };
        let share = control.share_terminal(actor, &terminal, request).await?;
        json!({ "url": share.url, "code": share.code, "role": share.role, "expires_at": share.expires_at })
    }
}
