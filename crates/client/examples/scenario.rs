//! The scenario that every SDK passes, against the server that `BERTH_URL` and `BERTH_TOKEN` name.

use std::time::Duration;

use berth_client::api::*;
use berth_client::{
    Client, Code, CommandOutput, Error, ErrorKind, MachineHandle, Method, Result, TerminalHandle, Viewer, ViewerEvent,
};
use futures_util::TryStreamExt;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let berth = Client::from_env()?;
    let labelled = CreateMachine { labels: Some([("sdk".into(), "rust".into())].into()), ..Default::default() };
    let steps = async |sandbox: MachineHandle| {
        assert_eq!(berth.machine(&sandbox.info.name).await?.id, sandbox.info.id);
        println!("ok sandbox");
        commands(&sandbox).await?;
        files(&sandbox).await?;
        terminals(&berth, &sandbox).await?;
        copies(&berth, &sandbox).await?;
        failures(&berth, &sandbox).await?;
        Result::Ok(sandbox.info.name)
    };
    let mut names = vec![berth.with_sandbox(&labelled, steps).await?];

    let failing = berth.with_sandbox(&labelled, async |sandbox| {
        names.push(sandbox.info.name.clone());
        sandbox.files().read("/missing").await.map(drop)
    });
    assert_eq!(failing.await.unwrap_err().code(), Some(Code::FileNotFound));
    let dropped = berth.sandbox(&labelled).await?;
    names.push(dropped.until_created().await?.name);
    drop(dropped);
    for name in names {
        assert_eq!(berth.machine(&name).await.unwrap_err().kind(), ErrorKind::NotFound);
    }
    println!("ok cleanup");
    Ok(())
}

fn sh(script: &str) -> ExecRequest {
    ExecRequest { command: vec!["sh".into(), "-c".into(), script.into()], ..Default::default() }
}

async fn commands(sandbox: &MachineHandle) -> Result<()> {
    let result = sandbox.exec(&ExecRequest { stdin: Some("héllo".into()), ..sh("cat; echo err >&2; exit 3") }).await?;
    assert_eq!((result.exit_code, &*result.stdout, &*result.stderr), (3, "héllo", "err\n"));
    assert!(sandbox.exec(&ExecRequest { timeout_seconds: Some(1), ..sh("sleep 30") }).await?.timed_out);
    println!("ok exec");

    let (mut input, mut outputs) = sandbox.start_exec(&sh("echo one; read x; echo $x >&2; exit 4")).await?;
    assert_eq!(outputs.next().await?, CommandOutput::Stdout("one\n".into()));
    input.write("two\n".into()).await?;
    assert_eq!(outputs.next().await?, CommandOutput::Stderr("two\n".into()));
    assert_eq!(outputs.next().await?, CommandOutput::Exit { code: 4, timed_out: false });
    println!("ok stream");
    Ok(())
}

async fn files(sandbox: &MachineHandle) -> Result<()> {
    let (files, path, content) = (sandbox.files(), "/tmp/a b+&é.bin", Vec::from_iter(0..=u8::MAX).repeat(1024));
    files.write(path, &Default::default(), content.clone()).await?;
    assert!(files.read(path).await?.bytes().await? == content);
    files.make_folder("/tmp/folder").await?;
    let kinds = async || files.entries("/tmp").map_ok(|entry| entry.kind).try_collect::<Vec<_>>().await;
    assert_eq!(kinds().await?, [FileKind::File, FileKind::Folder]);
    files.delete(path, &Default::default()).await?;
    assert_eq!(kinds().await?, [FileKind::Folder]);
    println!("ok files");
    Ok(())
}

async fn open_shell(sandbox: &MachineHandle) -> Result<TerminalHandle> {
    sandbox.open_terminal(&CreateTerminal { command: Some(vec!["sh".into()]), ..Default::default() }).await
}

/// Gives the output, and the exit code if the program ended before `end` came.
async fn read_until(viewer: &mut Viewer, end: &str) -> Result<(String, Option<i32>)> {
    let mut text = String::new();
    loop {
        match viewer.next().await? {
            ViewerEvent::Output(bytes) => text += &String::from_utf8_lossy(&bytes),
            ViewerEvent::Exit(code) => return Ok((text, Some(code))),
            _ => {}
        }
        if text.contains(end) {
            return Ok((text, None));
        }
    }
}

async fn terminals(berth: &Client, sandbox: &MachineHandle) -> Result<()> {
    let terminal = open_shell(sandbox).await?;
    terminal.input("echo $((6*7))").await?;
    terminal.keys(&["Enter"]).await?;
    let waited = terminal.wait(&WaitRequest { pattern: Some("42$".into()), ..Default::default() }).await?;
    assert_eq!(waited.reason, WaitReason::Pattern);
    assert!(terminal.screen().await?.lines.iter().any(|line| line.ends_with("42")));
    assert_eq!(sandbox.terminals().await?[0].info.id, terminal.info.id);
    println!("ok terminal");

    let (input, mut viewer) = terminal.attach(Default::default()).await?;
    input.write("echo $((7*8))\r").await?;
    assert_eq!(read_until(&mut viewer, "56\r\n").await?.1, None);
    input.resize(Size { cols: 100, rows: 30 }).await?;
    input.write("stty size\r").await?;
    assert_eq!(read_until(&mut viewer, "30 100").await?.1, None);
    input.write("exit 5\r").await?;
    assert_eq!(read_until(&mut viewer, "never").await?.1, Some(5));
    println!("ok attach");

    // A viewer that is away gets only the last 1 MiB again, so the second half waits until it is back.
    let script = "stty -echo; echo ready; read x; echo cut-me-here; seq 1 100000; read x; seq 100001 200000";
    let counter =
        sandbox.open_terminal(&CreateTerminal { command: Some(sh(script).command), ..Default::default() }).await?;
    let (input, mut viewer) = counter.attach(Default::default()).await?;
    read_until(&mut viewer, "ready").await?;
    input.write("\r").await?;
    let first = read_until(&mut viewer, "\n100000\r\n").await?.0;
    input.write("\r").await?;
    let text = first + &read_until(&mut viewer, "never").await?.0;
    let numbers = text.lines().skip_while(|line| !line.ends_with("cut-me-here")).skip(1);
    assert!(numbers.eq((1..=200_000).map(|number| number.to_string())));
    println!("ok resume");

    let terminal = open_shell(sandbox).await?;
    let share = terminal.share(&CreateShare { role: Some(ShareRole::Viewer), ..Default::default() }).await?;
    assert!(share.url.unwrap().ends_with(&share.code.unwrap().0));
    berth.end_share(share.id.as_str()).await?;
    assert!(berth.request(Method::GET, &["shares", share.id.as_str()], &[], None).await?["ended_at"].is_string());
    terminal.close().await?;
    println!("ok share");
    Ok(())
}

async fn copies(berth: &Client, sandbox: &MachineHandle) -> Result<()> {
    sandbox.files().write("note", &Default::default(), "old").await?;
    let snapshot = sandbox.snapshot(&Default::default()).await?;
    sandbox.files().write("note", &Default::default(), "new").await?;
    sandbox.restore(&snapshot.name).await?;
    assert_eq!(sandbox.run(&["cat", "note"]).await?.stdout, "old");
    assert_eq!(sandbox.snapshots().await?[0].id, snapshot.id);
    berth.delete_snapshot(&snapshot.name).await?;
    println!("ok snapshot");

    let forks = [sandbox.fork(&Default::default()).await?, sandbox.fork(&Default::default()).await?];
    let filter = MachineQuery { label: Some("sdk=rust".into()), ..Default::default() };
    let ids: Vec<_> = berth.list_machines(&filter, Some(1)).map_ok(|machine| machine.id).try_collect().await?;
    assert_eq!(ids, [&forks[1], &forks[0], sandbox].map(|machine| machine.info.id.clone()));
    for fork in forks {
        fork.delete().await?;
    }
    println!("ok paging");
    Ok(())
}

async fn failures(berth: &Client, sandbox: &MachineHandle) -> Result<()> {
    let missing = berth.machine("missing").await.unwrap_err();
    assert_eq!((missing.kind(), missing.status()), (ErrorKind::NotFound, Some(404)));
    assert_eq!(berth.clone().with_token("wrong").me().await.unwrap_err().kind(), ErrorKind::Unauthorized);
    let twin = CreateMachine { name: Some(sandbox.info.name.clone()), ..Default::default() };
    assert_eq!(berth.create_machine(&twin).await.unwrap_err().kind(), ErrorKind::Conflict);
    assert_eq!(berth.machine("../tokens").await.unwrap_err().kind(), ErrorKind::NotFound);
    println!("ok errors");

    let hasty = berth.clone().with_timeout(Duration::from_millis(300));
    assert!(matches!(hasty.exec(&sandbox.info.name, &sh("sleep 30")).await, Err(Error::Timeout(_))));
    println!("ok timeout");

    sandbox.exec(&sh("echo lose-my-reply >> /tmp/count")).await?;
    assert_eq!(sandbox.run(&["cat", "/tmp/count"]).await?.stdout.lines().count(), 1);
    println!("ok retry");
    Ok(())
}
