//! Checks on the short texts that people give things.

use berth_protocol::Fault;

use crate::Result;

const MAX_EMAIL_BYTES: usize = 254;
const MAX_NAME_CHARACTERS: usize = 100;
const MAX_NOTE_CHARACTERS: usize = 200;
const MAX_KEY_BYTES: usize = 63;
const MAX_LABEL_BYTES: usize = 400;
/// In a list of labels or features.
const MAX_ENTRIES: usize = 100;

pub(crate) fn line(field: &str, text: &str, least: usize, most: usize) -> Result<String> {
    let text = text.trim();
    if !(least..=most).contains(&text.chars().count()) || text.contains(char::is_control) {
        return Err(Fault::invalid(format!("`{field}` must be one line of {least} to {most} characters.")));
    }
    Ok(text.into())
}

pub(crate) fn checked_name(name: &str) -> Result<String> {
    line("name", name, 1, MAX_NAME_CHARACTERS)
}

/// It may be empty or left out.
pub(crate) fn checked_note(field: &str, note: &Option<String>) -> Result<String> {
    line(field, note.as_deref().unwrap_or_default(), 0, MAX_NOTE_CHARACTERS)
}

/// It may have several lines, or be left out.
pub(crate) fn checked_text(field: &str, text: &Option<String>, most: usize) -> Result<String> {
    let text = text.as_deref().unwrap_or_default().trim().replace("\r\n", "\n");
    let is_fit = text.chars().count() <= most && !text.contains(|c: char| c.is_control() && c != '\n' && c != '\t');
    is_fit.then_some(text).ok_or_else(|| Fault::invalid(format!("`{field}` must be text of up to {most} characters.")))
}

/// The end of a program's output, fit to be stored.
pub(crate) fn tail(output: &str, bytes: usize) -> String {
    output[output.ceil_char_boundary(output.len().saturating_sub(bytes))..].replace('\0', "")
}

/// Lower-case letters, digits and these marks.
pub(crate) fn is_key(text: &str, marks: &str) -> bool {
    (1..=MAX_KEY_BYTES).contains(&text.len())
        && text.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || marks.contains(c))
}

pub(crate) fn checked_features(keys: &[String]) -> Result<Vec<String>> {
    Fault::check_range("features", keys.len(), 0, MAX_ENTRIES)?;
    let wrong = || {
        Fault::invalid(format!("Each of `features` must be 1 to {MAX_KEY_BYTES} lower-case letters, digits and '-_.'."))
    };
    keys.iter().map(|key| Some(key.trim().to_owned()).filter(|key| is_key(key, "-_.")).ok_or_else(wrong)).collect()
}

/// Those that a policy looks for, each as `name=value`.
pub(crate) fn checked_labels(labels: &[String]) -> Result<Vec<String>> {
    Fault::check_range("labels", labels.len(), 0, MAX_ENTRIES)?;
    let check = |label: &String| {
        let pair = label.split_once('=').filter(|(name, _)| !name.trim().is_empty() && label.len() <= MAX_LABEL_BYTES);
        let (name, value) = pair.ok_or_else(|| Fault::invalid("Write each of `labels` as name=value."))?;
        Ok(format!("{}={}", name.trim(), value.trim()))
    };
    labels.iter().map(check).collect()
}

/// Addresses match whatever their case or surrounding spaces.
pub(crate) fn normalize(email: &str) -> String {
    email.trim().to_lowercase()
}

pub(crate) fn checked_email(email: &str) -> Result<String> {
    let email = normalize(email);
    let is_part =
        |part: &str| !part.is_empty() && !part.contains(|c: char| c.is_whitespace() || c.is_control() || c == '@');
    if email.len() > MAX_EMAIL_BYTES
        || !email.split_once('@').is_some_and(|(name, domain)| is_part(name) && is_part(domain))
    {
        return Err(Fault::invalid("`email` must be an address such as name@example.com."));
    }
    Ok(email)
}

/// For a name that comes from a program, which cannot be asked to correct it.
pub(crate) fn tidy(name: &str) -> String {
    name.chars().filter(|c| !c.is_control()).take(MAX_NAME_CHARACTERS).collect::<String>().trim().into()
}

/// A user's name without their email address.
pub(crate) fn public_name(name: &str, email: Option<&str>) -> String {
    let known = if name.is_empty() { email.unwrap_or_default() } else { name };
    known.split('@').next().unwrap_or_default().into()
}

/// An enum's value, as it is in JSON.
pub(crate) fn name_of(value: &impl serde::Serialize) -> String {
    serde_json::json!(value).as_str().unwrap_or_default().into()
}
