//! The names of images.

use std::fmt;

use berth_protocol::Fault;

use super::manifest::Digest;

pub const DOCKER_HUB: &str = "docker.io";
const MAX_BYTES: usize = 512;

/// Names that need no registry, with the repository on Docker Hub and the tag that each stands for.
pub const SHORT_NAMES: [(&str, &str, &str); 7] = [
    ("ubuntu", "library/ubuntu", "latest"),
    ("debian", "library/debian", "latest"),
    ("alpine", "library/alpine", "latest"),
    ("fedora", "library/fedora", "latest"),
    ("arch", "library/archlinux", "latest"),
    ("kali", "kalilinux/kali-rolling", "latest"),
    // This repository has no `latest`.
    ("rocky", "rockylinux/rockylinux", "9"),
];

/// An image's whole name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    pub registry: String,
    pub repository: String,
    /// A tag or a digest.
    pub version: String,
}

impl Reference {
    /// Reads a name as Docker does.
    pub fn parse(text: &str) -> Result<Self, Fault> {
        let invalid = || {
            Fault::invalid(format!(
                "{:?} is not the name of an image. Write it like ubuntu:24.04 or registry.example.com/team/app:1.",
                text.chars().take(MAX_BYTES).collect::<String>()
            ))
        };
        let text = text.trim();
        let text = text.strip_prefix("docker://").unwrap_or(text);
        let (name, digest) = text.split_once('@').map_or((text, None), |(name, digest)| (name, Some(digest)));
        let tagged = name.rsplit_once(':').filter(|(_, tag)| !tag.contains('/'));
        let (name, tag) = tagged.map_or((name, None), |(name, tag)| (name, Some(tag)));
        let short = SHORT_NAMES.iter().find(|(short, ..)| short.eq_ignore_ascii_case(name));
        let (registry, repository) = match (short, name.split_once('/')) {
            (Some((_, repository, _)), _) => (DOCKER_HUB.into(), *repository),
            (_, Some((host, rest))) if host.contains(['.', ':']) || host == "localhost" => (canonical(host), rest),
            _ => (DOCKER_HUB.into(), name),
        };
        let is_word = |word: &str, others: &str| {
            word.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
                && word.chars().all(|c| c.is_ascii_alphanumeric() || others.contains(c))
        };
        let is_valid = text.len() <= MAX_BYTES
            && registry.chars().all(|c| c.is_ascii_alphanumeric() || ".-:[]".contains(c))
            && url::Url::parse(&format!("https://{registry}/")).is_ok()
            && repository.split('/').all(|part| is_word(part, "._-") && part == part.to_lowercase())
            && tag.is_none_or(|tag| is_word(tag, "._-"))
            && digest.is_none_or(|digest| Digest::try_from(digest.to_owned()).is_ok());
        let is_official = registry == DOCKER_HUB && !repository.contains('/');
        let repository = if is_official { format!("library/{repository}") } else { repository.into() };
        let version = digest.or(tag).unwrap_or(short.map_or("latest", |(.., tag)| tag)).into();
        is_valid.then_some(Self { registry, repository, version }).ok_or_else(invalid)
    }

    pub fn is_on_docker_hub(&self) -> bool {
        self.registry == DOCKER_HUB
    }

    /// Whether an entry of an allow-list covers this image. `*` stands for any text, and no tag for every tag.
    pub fn matches(&self, pattern: &str) -> bool {
        const STAR: &str = "0any0";
        let Ok(whole) = Self::parse(&pattern.replace('*', STAR)) else { return false };
        let names_version = pattern.rsplit('/').next().is_some_and(|last| last.contains([':', '@']));
        let fits = |pattern: &str, text: &str| glob(&pattern.split(STAR).collect::<Vec<_>>(), text);
        pattern.trim() == "*"
            || (fits(&whole.registry, &self.registry)
                && fits(&whole.repository, &self.repository)
                && (!names_version || fits(&whole.version, &self.version)))
    }
}

/// Whether the text is these pieces with anything between them.
fn glob(pieces: &[&str], text: &str) -> bool {
    match pieces {
        [first, middle @ .., last] => text
            .strip_prefix(first)
            .and_then(|rest| middle.iter().try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1)))
            .is_some_and(|rest| rest.ends_with(last)),
        _ => pieces == [text],
    }
}

/// A registry's one name among its several.
pub(super) fn canonical(host: &str) -> String {
    let host = host.to_ascii_lowercase();
    if ["index.docker.io", "registry-1.docker.io"].contains(&host.as_str()) { DOCKER_HUB.into() } else { host }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = if self.version.contains(':') { '@' } else { ':' };
        write!(f, "{}/{}{separator}{}", self.registry, self.repository, self.version)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_names_as_docker_does() {
        let digest = format!("sha256:{}", "a".repeat(64));
        for (text, whole) in [
            (" Ubuntu ", "docker.io/library/ubuntu:latest"),
            ("arch:base", "docker.io/library/archlinux:base"),
            ("rocky", "docker.io/rockylinux/rockylinux:9"),
            ("python:3.13-slim", "docker.io/library/python:3.13-slim"),
            ("index.docker.io/team/app", "docker.io/team/app:latest"),
            ("localhost:5000/app", "localhost:5000/app:latest"),
            ("[::1]:5000/a/b/c:V1", "[::1]:5000/a/b/c:V1"),
            (&format!("example.com/app:1@{digest}"), &format!("example.com/app@{digest}")),
        ] {
            assert_eq!(Reference::parse(text).unwrap().to_string(), whole);
            assert_eq!(Reference::parse(whole), Reference::parse(text));
        }
        for text in ["", "a b", "App", "a/../b", "a:", "a@sha256:1", "a?x=1", "u@h.com/a", "h.com:x/a", "a//b", "a:b#c"]
        {
            assert!(Reference::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn an_allow_list_entry_covers_what_it_names_and_no_more() {
        for (pattern, image, is_covered) in [
            ("ubuntu", "docker.io/library/ubuntu:22.04", true),
            ("ubuntu", "ubuntu-evil", false),
            ("ubuntu:24.*", "ubuntu:24.04", true),
            ("ubuntu:24.*", "ubuntu:22.04", false),
            ("example.com/team/*", "example.com/team/a/b:1", true),
            ("example.com/team/*", "example.com/teams/a", false),
            ("example.com/*", "example.com.evil.org/a", false),
            ("*.example.com/*", "a.example.com/b", true),
            ("*.example.com/*", "evil.org/a.example.com/b", false),
            ("*", "example.org/a", true),
        ] {
            assert_eq!(Reference::parse(image).unwrap().matches(pattern), is_covered, "{pattern} {image}");
        }
    }
}
