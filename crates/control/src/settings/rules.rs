//! Which values a setting takes.

use std::fmt::Display;

use berth_protocol::Fault;

use crate::Result;
use crate::text::checked_text;

const MAX_LINES: usize = 256;
const MAX_LINE_BYTES: usize = 512;

pub(crate) trait Rule<T> {
    fn check(&self, field: &str, value: &T) -> Result<()>;

    /// `show` writes a value as people do.
    fn describe(&self, show: &dyn Fn(&T) -> String) -> String;

    fn choices(&self) -> &'static [&'static str] {
        &[]
    }
}

impl<T: Copy + PartialOrd + Display> Rule<T> for (T, T) {
    fn check(&self, field: &str, value: &T) -> Result<()> {
        Fault::check_range(field, *value, self.0, self.1)
    }

    fn describe(&self, show: &dyn Fn(&T) -> String) -> String {
        format!("{} to {}", show(&self.0), show(&self.1))
    }
}

/// A range, or zero for never.
pub(super) struct Never(pub (u64, u64));

impl Rule<u64> for Never {
    fn check(&self, field: &str, value: &u64) -> Result<()> {
        if *value == 0 { Ok(()) } else { self.0.check(field, value) }
    }

    fn describe(&self, show: &dyn Fn(&u64) -> String) -> String {
        format!("0, or {}", self.0.describe(show))
    }
}

pub(super) struct Any;

impl Rule<bool> for Any {
    fn check(&self, _: &str, _: &bool) -> Result<()> {
        Ok(())
    }

    fn describe(&self, _: &dyn Fn(&bool) -> String) -> String {
        "true or false".into()
    }
}

pub(super) struct OneOf(pub &'static [&'static str]);

impl Rule<String> for OneOf {
    fn check(&self, field: &str, value: &String) -> Result<()> {
        let unknown = || Fault::invalid(format!("`{field}` must be one of {}.", self.0.join(", ")));
        self.0.contains(&value.as_str()).then_some(()).ok_or_else(unknown)
    }

    fn describe(&self, _: &dyn Fn(&String) -> String) -> String {
        self.0.join(", ")
    }

    fn choices(&self) -> &'static [&'static str] {
        self.0
    }
}

pub(super) struct Characters(pub usize);

impl Rule<String> for Characters {
    fn check(&self, field: &str, text: &String) -> Result<()> {
        Fault::check_range(field, text.chars().count(), 0, self.0)?;
        checked_text(field, &Some(text.clone()), self.0).map(drop)
    }

    fn describe(&self, _: &dyn Fn(&String) -> String) -> String {
        format!("up to {} characters", self.0)
    }
}

/// A list, with the check for each of its lines.
pub(super) struct Lines(pub fn(&str) -> Result<()>);

impl Rule<Vec<String>> for Lines {
    fn check(&self, field: &str, lines: &Vec<String>) -> Result<()> {
        if lines.len() > MAX_LINES || lines.iter().any(|line| line.len() > MAX_LINE_BYTES) {
            return Err(Fault::invalid(format!("`{field}` has at most {MAX_LINES} lines of {MAX_LINE_BYTES} bytes.")));
        }
        lines.iter().try_for_each(|line| self.0(line))
    }

    fn describe(&self, _: &dyn Fn(&Vec<String>) -> String) -> String {
        format!("up to {MAX_LINES} lines")
    }
}

/// Regular expressions, which must also fit in memory together.
pub(super) struct Patterns;

impl Rule<Vec<String>> for Patterns {
    fn check(&self, field: &str, lines: &Vec<String>) -> Result<()> {
        Lines(|_| Ok(())).check(field, lines).and_then(|()| berth_recording::Shapes::new(lines).map(drop))
    }

    fn describe(&self, show: &dyn Fn(&Vec<String>) -> String) -> String {
        Lines(|_| Ok(())).describe(show)
    }
}
