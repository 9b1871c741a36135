//! Ids: a three-letter kind, a hyphen and 80 random bits. They are safe in paths and host names.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const ALPHABET: &[u8; 32] = b"abcdefghijklmnopqrstuvwxyz234567";
const RANDOM_CHARS: usize = 16;

/// What an id names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IdKind {
    Alert,
    Approval,
    Attendee,
    Batch,
    Command,
    Credential,
    Delivery,
    Factor,
    Group,
    Image,
    Listener,
    Machine,
    Node,
    Note,
    Notification,
    Organization,
    Plan,
    Platform,
    Plugin,
    Pool,
    Profile,
    Provider,
    Recording,
    Role,
    Rule,
    Run,
    Schedule,
    Secret,
    Snapshot,
    Snippet,
    Source,
    Template,
    Terminal,
    User,
    Viewer,
    Volume,
    Webhook,
}

impl IdKind {
    fn prefix(self) -> &'static str {
        match self {
            Self::Alert => "alt-",
            Self::Approval => "apr-",
            Self::Attendee => "att-",
            Self::Batch => "bat-",
            Self::Command => "cmd-",
            Self::Credential => "crd-",
            Self::Delivery => "dlv-",
            Self::Factor => "fac-",
            Self::Group => "grp-",
            Self::Image => "img-",
            Self::Listener => "lsn-",
            Self::Machine => "mch-",
            Self::Node => "nod-",
            Self::Note => "not-",
            Self::Notification => "ntf-",
            Self::Organization => "org-",
            Self::Plan => "pln-",
            Self::Platform => "plt-",
            Self::Plugin => "plg-",
            Self::Pool => "pol-",
            Self::Profile => "prf-",
            Self::Provider => "idp-",
            Self::Recording => "rec-",
            Self::Role => "rol-",
            Self::Rule => "rul-",
            Self::Run => "run-",
            Self::Schedule => "sch-",
            Self::Secret => "sec-",
            Self::Snapshot => "snp-",
            Self::Snippet => "snt-",
            Self::Source => "src-",
            Self::Template => "tpl-",
            Self::Terminal => "trm-",
            Self::User => "usr-",
            Self::Viewer => "vwr-",
            Self::Volume => "vol-",
            Self::Webhook => "whk-",
        }
    }
}

/// The unchanging name of an object.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
pub struct Id(String);

impl Id {
    /// Spells out the caller's random bytes.
    pub fn new(kind: IdKind, random: [u8; RANDOM_CHARS]) -> Self {
        let letters = random.iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)]));
        Self(kind.prefix().chars().chain(letters).collect())
    }

    /// The id, if the text has the shape of one of this kind.
    pub fn parse(kind: IdKind, text: &str) -> Option<Self> {
        let random = text.strip_prefix(kind.prefix())?;
        (random.len() == RANDOM_CHARS && random.bytes().all(|byte| ALPHABET.contains(&byte))).then(|| Self(text.into()))
    }

    pub fn is(&self, kind: IdKind) -> bool {
        self.0.starts_with(kind.prefix())
    }

    /// An id read back from Berth's own storage.
    pub fn stored(text: String) -> Self {
        Self(text)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
