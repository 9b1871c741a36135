//! Builds the guest and the web app under `OUT_DIR`, for the binary to embed.

use std::env;
use std::fmt::Write;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::Command;

/// What lies in `web/` and is not source of the app.
const NOT_SOURCE: [&str; 5] = ["node_modules", "dist", "tests", "test-results", "playwright-report"];

fn main() {
    let workspace = Path::new(&env::var("CARGO_MANIFEST_DIR").expect("set by cargo")).join("../..");
    let out = PathBuf::from(env::var("OUT_DIR").expect("set by cargo"));
    // Clippy makes no binary, and would otherwise build both again in a folder of its own.
    let built = if env::var_os("CLIPPY_ARGS").is_some() {
        println!("cargo::rerun-if-env-changed=CLIPPY_ARGS");
        Ok("pub const GUEST: &[u8] = &[];\npub const WEB: &[(&str, &[u8])] = &[];".into())
    } else {
        build(&workspace, &out)
    };
    if let Err(error) = built.and_then(|source| fs::write(out.join("embedded.rs"), source)) {
        println!("cargo::error={error}");
    }
}

fn build(workspace: &Path, out: &Path) -> io::Result<String> {
    let dist = build_web(&workspace.join("web"), &out.join("web"))?;
    let guest = build_guest(workspace, &out.join("guest"))?;
    let mut source =
        format!("pub const GUEST: &[u8] = include_bytes!({guest:?});\npub const WEB: &[(&str, &[u8])] = &[\n");
    for file in files(&dist)? {
        _ = writeln!(source, "({file:?}, include_bytes!({:?})),", dist.join(&file));
    }
    Ok(source + "];\n")
}

fn build_guest(workspace: &Path, target_dir: &Path) -> io::Result<PathBuf> {
    let crates = ["crates/guest", "crates/carrier", "crates/files", "crates/protocol", "crates/screen/src"];
    for source in crates.into_iter().chain(["Cargo.toml", "Cargo.lock"]) {
        println!("cargo::rerun-if-changed={}", workspace.join(source).display());
    }
    let target = env::var("TARGET").expect("set by cargo");
    let (profile, folder) =
        if env::var("PROFILE").as_deref() == Ok("release") { ("guest", "guest") } else { ("dev", "debug") };
    // With an explicit target, the flag for static linking leaves procedural macros alone.
    run(Command::new(env::var("CARGO").expect("set by cargo"))
        .args([
            "build",
            "--locked",
            "--package",
            "berth-guest",
            "--profile",
            profile,
            "--target",
            &target,
            "--target-dir",
        ])
        .arg(target_dir)
        .env("CARGO_ENCODED_RUSTFLAGS", "-Ctarget-feature=+crt-static")
        .env("CARGO_BUILD_BUILD_DIR", target_dir)
        .current_dir(workspace))?;
    Ok(target_dir.join(target).join(folder).join("berth-guest"))
}

/// Builds in a copy, because the source may be read-only.
fn build_web(source: &Path, copy: &Path) -> io::Result<PathBuf> {
    for entry in fs::read_dir(source)? {
        let entry = entry?;
        if !NOT_SOURCE.iter().any(|name| entry.file_name() == *name) {
            println!("cargo::rerun-if-changed={}", entry.path().display());
        }
    }
    let read_all = |folder: &Path| -> io::Result<Vec<(PathBuf, Vec<u8>)>> {
        files(folder)?.into_iter().map(|file| Ok((file.clone(), fs::read(folder.join(file))?))).collect()
    };
    fs::create_dir_all(copy)?;
    let (wanted, present, dist) = (read_all(source)?, read_all(copy)?, copy.join("dist"));
    if wanted == present && dist.join("index.html").exists() {
        return Ok(dist);
    }
    _ = fs::remove_dir_all(&dist);
    present.iter().try_for_each(|(file, _)| fs::remove_file(copy.join(file)))?;
    for (file, content) in &wanted {
        copy.join(file).parent().map(fs::create_dir_all).transpose()?;
        fs::write(copy.join(file), content)?;
    }
    let (lockfile, installed) = (fs::read(copy.join("package-lock.json"))?, copy.join("node_modules/.installed"));
    if fs::read(&installed).ok().as_ref() != Some(&lockfile) {
        run(Command::new("npm")
            .args(["ci", "--omit=dev", "--ignore-scripts", "--no-audit", "--no-fund"])
            .current_dir(copy))?;
        fs::write(installed, lockfile)?;
    }
    run(Command::new("npm").args(["run", "build"]).current_dir(copy))?;
    Ok(dist)
}

/// The files below a folder, relative to it and in order.
fn files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = PathBuf::from(entry.file_name());
        if !entry.path().is_dir() {
            found.push(name);
        } else if !NOT_SOURCE.iter().any(|skipped| name == Path::new(skipped)) {
            found.extend(files(&entry.path())?.into_iter().map(|file| name.join(file)));
        }
    }
    found.sort();
    Ok(found)
}

fn run(command: &mut Command) -> io::Result<()> {
    match command.stdout(io::stderr()).status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(io::Error::other(format!("{command:?} failed with {status}; run cargo with -vv to see why"))),
        Err(error) if error.kind() == ErrorKind::NotFound && command.get_program() == "npm" => Err(io::Error::other(
            "Berth's web app needs Node.js 20.19 or later, with npm on the PATH. Install it, then build again.",
        )),
        Err(error) => Err(error),
    }
}
