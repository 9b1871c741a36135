//! A recipe as a TOML file.

use std::ops::Range;

use berth_protocol::api::Recipe;
use berth_protocol::{Fault, decode_text};
use toml::de::{DeTable, DeValue};

use super::{devcontainer, recipe};
use crate::Result;

const MAX_FILE_BYTES: usize = 1 << 20;

/// Where a field such as `steps[1].run` stands, or else the nearest one above it.
fn span_of(text: &str, field: &str) -> Option<Range<usize>> {
    let (root, mut span) = (DeValue::Table(DeTable::parse(text).ok()?.into_inner()), None);
    let mut value = &root;
    for part in field.split(['.', '[', ']']).filter(|part| !part.is_empty()) {
        let Some(inner) = part.parse::<usize>().map_or_else(|_| value.get(part), |index| value.get(index)) else {
            break;
        };
        (value, span) = (inner.get_ref(), Some(inner.span()));
    }
    span
}

fn on_line(text: &str, span: Option<Range<usize>>, message: impl std::fmt::Display) -> Fault {
    let line = span
        .and_then(|span| text.get(..span.start))
        .map(|before| format!("Line {}: ", before.matches('\n').count() + 1));
    Fault::invalid(format!("{}{message}", line.unwrap_or_default()))
}

/// Adds the line to a fault that starts with its field.
pub(crate) fn locate(text: &str, fault: Fault) -> Fault {
    let field = fault.message.strip_prefix('`').and_then(|rest| rest.split('`').next());
    Fault { code: fault.code, ..on_line(text, field.and_then(|field| span_of(text, field)), &fault) }
}

pub(crate) fn text_of(file: &[u8]) -> Result<String> {
    Fault::check_range("the file's bytes", file.len(), 0, MAX_FILE_BYTES)?;
    decode_text(file).map_err(|cause| Fault::invalid(format!("The file cannot be read: {cause}.")))
}

pub(crate) fn from_toml<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    let sentence = |error: &toml::de::Error| format!("{:.500}.", error.message().trim_end_matches(['.', '\n']));
    let toml = toml::Deserializer::parse(text).map_err(|error| on_line(text, error.span(), sentence(&error)))?;
    serde_path_to_error::deserialize(toml).map_err(|error| match error.path().to_string().as_str() {
        "." => Fault::invalid(format!("The file has a {}", sentence(error.inner()))),
        field => on_line(text, error.inner().span(), format!("`{field}`: {}", sentence(error.inner()))),
    })
}

/// TOML, or a `devcontainer.json`. Also gives the fields of that which were ignored.
pub(crate) fn read(text: &str, name: Option<String>) -> Result<(Recipe, Vec<String>)> {
    let (mut recipe, ignored) = if text.trim_start().starts_with(['{', '/']) {
        devcontainer::read(text)?
    } else {
        (from_toml(text)?, Vec::new())
    };
    recipe.name = name.unwrap_or(recipe.name);
    recipe::check(&recipe).map_err(|fault| locate(text, fault)).map(|()| (recipe, ignored))
}

pub(super) fn write(recipe: &Recipe) -> Result<String> {
    let mut text = toml::to_string(recipe).map_err(Fault::internal)?;
    let bounds = recipe.autosize.clone().unwrap_or_default();
    for (field, amount) in [
        ("memory", recipe.memory),
        ("disk", recipe.disk),
        ("autosize.min_memory", bounds.min_memory),
        ("autosize.max_memory", bounds.max_memory),
    ] {
        // With a unit, as people write it.
        if let Some((amount, span)) = amount.zip(span_of(&text, field)) {
            text.replace_range(span, &format!("\"{amount}\""));
        }
    }
    Ok(text)
}
