//! Every check, from the cheapest on.

use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, ensure};

use crate::engine::{self, Engine, Kind};
use crate::postgres::Postgres;
use crate::tools::{self, Need, command, npm_install, require, target_dir};

type Stage = fn() -> anyhow::Result<()>;

const STAGES: [(&str, Stage); 10] = [
    ("lint", lint),
    ("rust", rust),
    ("postgres", postgres),
    ("agents", agents),
    ("docker", || on_engine(Kind::Docker, None, ON_DOCKER)),
    ("podman", || on_engine(Kind::Podman, None, ON_PODMAN)),
    ("gvisor", || on_engine(Kind::Docker, Some("runsc"), ON_GVISOR)),
    ("browser", browser),
    ("sdks", || build_suite().and_then(|()| crate::sdks::test())),
    ("compat", || build_suite().and_then(|()| crate::compat::test())),
];
// Each list of tests holds those that its counterpart could change the outcome of.
const ON_POSTGRES: &str = "--skip=cli:: --skip=client:: --skip=commands:: --skip=embedded:: --skip=files:: --skip=flow:: \
    --skip=network:: --skip=ports:: --skip=programs:: --skip=resources:: --skip=rexec:: --skip=shipped:: --skip=ssh::channels:: \
    --skip=a_full_spool";
const ON_HOSTS: &str = "commands:: files:: flow:: ports:: previews:: programs:: ssh::channels:: terminals:: \
    shares::roles:: it_has_output it_is_whole a_mandatory_policy";
const ON_NODES: &str = "commands:: files:: images:: life:: ports:: storage_is_measured \
    a_set_up_is_cached a_pooled_sandbox";
const ON_DOCKER: &str = "commands:: faults:: files:: flow:: images:: life:: network:: ports:: resources:: ssh::channels:: terminals:: \
    it_is_whole a_sandbox_hands_over storage_is_measured uninstalling_a_node a_set_up_is_cached a_pooled_sandbox";
/// Its link to a guest is Docker's. Two servers that tag one image at once can make it lose the image.
const ON_PODMAN: &str = "commands:: images:: life:: network:: resources:: storage_is_measured --test-threads=1";
/// Those that need neither a network nor Linux's own counters. Debian's gVisor is too old for `ls`, `stat` and `top`,
/// and cannot keep track of orphans.
const ON_GVISOR: &str = "commands:: gvisor:: programs:: terminals:: \
    --skip=each_shell_reports --skip=resizes_travel --skip=a_timeout_ends_the_whole_tree";
/// What sandboxes need for a network, and what tests make images and registries with.
const FOR_SANDBOXES: [Need; 8] = [
    ("busybox", "busybox-static"),
    ("docker-registry", "docker-registry"),
    ("htpasswd", "apache2-utils"),
    ("ip", "iproute2"),
    ("nft", "nftables"),
    ("openssl", "openssl"),
    ("pasta", "passt"),
    ("zstd", "zstd"),
];
/// Sandboxes of the `host` image have the computer's programs, so what tests run inside is needed outside.
const IN_SANDBOXES: [Need; 8] = [
    ("fish", "fish"),
    ("perl", "perl"),
    ("strace", "strace"),
    ("tmux", "tmux"),
    ("top", "procps"),
    ("update-ca-certificates", "ca-certificates"),
    ("vim", "vim"),
    ("zsh", "zsh"),
];
/// The counterparts of signing in: a mail server, an authenticator, and a writer of MaxMind files.
const FOR_ACCESS: [Need; 3] = [
    ("aiosmtpd", "python3-aiosmtpd"),
    ("oathtool", "oathtool"),
    ("/usr/share/doc/libmaxmind-db-writer-perl/copyright", "libmaxmind-db-writer-perl"),
];
/// What stands between an agent and its server, and a name service that is not in `/etc/passwd`.
const FOR_AGENTS: [Need; 4] = [
    ("curl", "curl"),
    ("nginx", "nginx-light"),
    ("tinyproxy", "tinyproxy-bin"),
    ("/usr/share/doc/libnss-extrausers/copyright", "libnss-extrausers"),
];
/// The clients of SSH, and a desktop.
const FOR_DOORS: [Need; 8] = [
    ("/usr/bin/git", "git"),
    ("rsync", "rsync"),
    ("ssh", "openssh-client"),
    ("/usr/share/doc/python3-asyncssh/copyright", "python3-asyncssh"),
    ("Xtigervnc", "tigervnc-standalone-server"),
    ("xclip", "xclip"),
    ("xterm", "xterm"),
    ("/usr/share/doc/xfonts-base/copyright", "xfonts-base"),
];
/// A player of asciicast.
const FOR_RECORDINGS: [Need; 2] = [("asciinema", "asciinema"), ("script", "bsdutils")];
/// Readers of man pages, metrics and calendars.
const FOR_FORMATS: [Need; 3] = [
    ("man", "man-db"),
    ("promtool", "prometheus"),
    ("/usr/share/doc/python3-icalendar/copyright", "python3-icalendar"),
];
const POSTGRES: Need = ("initdb", "postgresql");
const CHROMIUM: Need = ("chromium", "chromium");
/// Servers that stand in for S3 and for Stripe, OTLP's own definitions, and Python's linter and type checker.
const FROM_PYPI: &str = "moto[s3]~=5.1 flask flask-cors localstripe~=1.15 opentelemetry-proto ruff mypy";
/// One selection of packages for all stages, so that cargo picks the same features and builds once.
const CARGO_TEST: &str = "cargo test --workspace --locked";

pub fn run(names: &[String]) -> anyhow::Result<()> {
    if !names.is_empty() {
        return in_order(names);
    }
    // Installing, linting the web app and driving a browser each leave a core free.
    install_linters()?;
    side_by_side(install_the_rest, || in_order(&["lint"]))?;
    in_order(&["rust", "postgres", "agents", "docker", "podman", "gvisor"])?;
    side_by_side(|| in_order(&["browser"]), || in_order(&["compat", "sdks"]))
}

fn in_order(names: &[impl ToString]) -> anyhow::Result<()> {
    for (name, stage) in crate::chosen(&STAGES, &Vec::from_iter(names.iter().map(ToString::to_string)))? {
        let started = Instant::now();
        eprintln!("==> {name}");
        stage().with_context(|| format!("the stage {name}"))?;
        eprintln!("==> {name} passed in {} s", started.elapsed().as_secs());
    }
    Ok(())
}

fn side_by_side(one: Stage, other: Stage) -> anyhow::Result<()> {
    std::thread::scope(|scope| {
        let (one, other) = (scope.spawn(one), other());
        one.join().ok().context("a stage panicked")?.and(other)
    })
}

/// Gives the folder of Python's.
fn install_linters() -> anyhow::Result<PathBuf> {
    // The fuzz targets' library is C++.
    require(&[("c++", "g++")])?;
    ["web", "examples/plugins"].into_iter().try_for_each(npm_install)?;
    tools::pip_install("python", FROM_PYPI)
}

/// Afterwards no stage installs a package, so two can run at once.
fn install_the_rest() -> anyhow::Result<()> {
    require_counterparts()?;
    require(&[POSTGRES, CHROMIUM])?;
    if rustix::process::geteuid().is_root() {
        engine::prepare()?;
    }
    crate::sdks::install().and_then(|()| crate::compat::install()).map(drop)
}

fn require_counterparts() -> anyhow::Result<()> {
    require(
        &[&IN_SANDBOXES[..], &FOR_SANDBOXES, &FOR_ACCESS, &FOR_AGENTS, &FOR_DOORS, &FOR_RECORDINGS, &FOR_FORMATS]
            .concat(),
    )?;
    npm_install("examples/plugins")?;
    tools::pip_install("python", FROM_PYPI).map(drop)
}

fn suite(tests: &str) -> Command {
    command(&format!("{CARGO_TEST} --offline --test suite -- {tests}"))
}

fn build_suite() -> anyhow::Result<()> {
    require_counterparts()?;
    tools::run(command(CARGO_TEST).args(["--test", "suite", "--no-run"]))
}

fn lint() -> anyhow::Result<()> {
    let python = install_linters()?;
    tools::run(&mut command("cargo fmt --all --check"))?;
    tools::run(Command::new(python.join("ruff")).args(["check", "--no-cache", "crates"]))?;
    tools::run(command("npm run lint").current_dir("web"))?;
    tools::run(command("npm run lint").current_dir("examples/plugins"))?;
    tools::run(command("npm run check").current_dir("web"))?;
    let committed = std::fs::read("web/src/api/schema.d.ts")?;
    tools::run(command("npm run generate").current_dir("web"))?;
    ensure!(
        std::fs::read("web/src/api/schema.d.ts")? == committed,
        "the web app's API types were stale; commit the new ones"
    );
    tools::run(&mut command("cargo clippy --workspace --all-targets --locked -- -D warnings"))
}

fn rust() -> anyhow::Result<()> {
    require_counterparts()?;
    npm_install("crates/screen/tests/xterm")?;
    tools::run(command(CARGO_TEST).env_remove("BERTH_TEST_POSTGRES"))
}

fn postgres() -> anyhow::Result<()> {
    build_suite()?;
    require(&[POSTGRES])?;
    let postgres = Postgres::start()?;
    tools::run(suite(ON_POSTGRES).env("BERTH_TEST_POSTGRES", &postgres.url))
}

/// The tests of every runtime, through an agent.
fn agents() -> anyhow::Result<()> {
    if !rustix::process::geteuid().is_root() {
        eprintln!("skipped: a computer for an agent needs root");
        return Ok(());
    }
    build_suite()?;
    for (kind, tests) in [("host", ON_HOSTS), ("node", ON_NODES)] {
        tools::run(suite(tests).env("BERTH_TEST_ON", kind))?;
    }
    Ok(())
}

/// `TESTS` narrows the run to the tests with that in their name.
fn on_engine(kind: Kind, oci_runtime: Option<&str>, tests: &str) -> anyhow::Result<()> {
    if !rustix::process::geteuid().is_root() {
        eprintln!("skipped: starting an engine needs root");
        return Ok(());
    }
    build_suite()?;
    let (root, only) = (engine::prepare()?, std::env::var("TESTS").ok());
    engine::in_own_world(|| {
        let engine = Engine::start(kind, &root)?;
        let mut test = suite(only.as_deref().unwrap_or(tests));
        test.envs(engine.env.clone()).env("BERTH_TEST_IMAGE", &engine.image).env_remove("BERTH_TEST_POSTGRES");
        // Of the two runs on Docker, this one tries the certificates' other form.
        if let Some(name) = oci_runtime {
            test.env("BERTH_OCI_RUNTIME", name).envs(engine.certificates_as_variables()?);
        }
        tools::run(&mut test)
    })
}

fn browser() -> anyhow::Result<()> {
    require(&[CHROMIUM])?;
    npm_install("web")?;
    build_suite()?;
    let test =
        || tools::run(command("npm test").current_dir("web").env("BERTH_BIN", target_dir()?.join("debug/berth")));
    if rustix::process::geteuid().is_root() { engine::in_own_world(test) } else { test() }
}
