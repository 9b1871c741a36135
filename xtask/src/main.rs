//! The project's own commands: `cargo xtask test` and `cargo xtask bench`.

mod bench;
mod compat;
mod engine;
mod postgres;
mod sdks;
mod test;
mod tools;

fn main() -> anyhow::Result<()> {
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.split_first() {
        Some((command, stages)) if command == "test" => test::run(stages),
        Some((command, probes)) if command == "bench" => bench::run(probes),
        _ => anyhow::bail!("usage: cargo xtask test [STAGE]... | bench [PROBE]..."),
    }
}

/// The steps with these names, or all of them if none is named.
fn chosen<'a, Step>(all: &'a [(&'a str, Step)], names: &[String]) -> anyhow::Result<Vec<&'a (&'a str, Step)>> {
    let known: Vec<_> = all.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = names.iter().find(|name| !known.contains(&name.as_str())) {
        anyhow::bail!("there is no {unknown:?}; choose from {}", known.join(", "));
    }
    Ok(all.iter().filter(|(name, _)| names.is_empty() || names.iter().any(|wanted| wanted == name)).collect())
}
