//! The error that crosses every boundary: a stable code, and a sentence for a person.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::api::Gauge;

/// Why a request was refused. Programs match on these names, so they never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    InvalidRequest,
    Unsupported,
    Unauthorized,
    InvalidCredentials,
    SecondFactorRequired,
    AuthorizationPending,
    Forbidden,
    AddressRefused,
    DeviceRefused,
    WouldLockOut,
    RateLimited,
    ReadRateExceeded,
    WriteRateExceeded,
    StorageExceeded,
    BadOrigin,
    QuotaExceeded,
    FeatureLocked,
    LicenceExceeded,
    ForbiddenAddress,
    PermissionDenied,
    NotFound,
    FileNotFound,
    MethodNotAllowed,
    NameTaken,
    MachineNotRunning,
    TerminalEnded,
    ShareEnded,
    ReasonRequired,
    ApprovalRequired,
    RecordingDamaged,
    LimitReached,
    TooLarge,
    CannotStart,
    NotAFile,
    NotAFolder,
    FileExists,
    FolderNotEmpty,
    FileChanged,
    BadRange,
    PortClosed,
    DiskFull,
    InUse,
    ImageNotAllowed,
    ImageNotFound,
    ImageDamaged,
    WrongArchitecture,
    RegistryRefused,
    Cloned,
    IdempotencyKeyReused,
    OutcomeUnknown,
    ScheduleOverlap,
    TestsRequired,
    PluginRefused,
    PluginFailed,
    NoNode,
    Unavailable,
    /// Also stands for any code that a newer peer knows and this one does not.
    #[serde(other)]
    Internal,
}

impl Code {
    /// The HTTP status that goes with the code.
    pub fn status(self) -> u16 {
        match self {
            Self::InvalidRequest | Self::Unsupported | Self::CannotStart | Self::NotAFile => 400,
            Self::AuthorizationPending | Self::NotAFolder => 400,
            Self::Unauthorized | Self::InvalidCredentials => 401,
            Self::SecondFactorRequired | Self::AddressRefused | Self::DeviceRefused => 403,
            Self::Forbidden | Self::BadOrigin => 403,
            Self::QuotaExceeded | Self::FeatureLocked | Self::LicenceExceeded => 403,
            Self::ForbiddenAddress | Self::PermissionDenied | Self::ReasonRequired | Self::ApprovalRequired => 403,
            Self::ImageNotAllowed | Self::RegistryRefused | Self::PluginRefused => 403,
            Self::NotFound | Self::FileNotFound | Self::ImageNotFound => 404,
            Self::MethodNotAllowed => 405,
            Self::NameTaken | Self::MachineNotRunning | Self::TerminalEnded | Self::LimitReached => 409,
            Self::InUse | Self::WouldLockOut | Self::Cloned | Self::FileExists | Self::FolderNotEmpty => 409,
            Self::OutcomeUnknown | Self::ScheduleOverlap | Self::TestsRequired => 409,
            Self::IdempotencyKeyReused => 422,
            Self::ShareEnded => 410,
            Self::FileChanged => 412,
            Self::TooLarge => 413,
            Self::BadRange => 416,
            Self::ImageDamaged | Self::RecordingDamaged | Self::WrongArchitecture => 422,
            Self::RateLimited | Self::ReadRateExceeded | Self::WriteRateExceeded | Self::StorageExceeded => 429,
            Self::Internal => 500,
            Self::PortClosed | Self::PluginFailed => 502,
            Self::Unavailable | Self::NoNode => 503,
            Self::DiskFull => 507,
        }
    }

    /// Whether the same attempt may work later.
    pub fn is_transient(self) -> bool {
        matches!(self, Self::Unavailable | Self::Internal)
    }

    /// A fault with this code.
    pub fn because(self, message: impl Into<String>) -> Fault {
        Fault { code: self, message: message.into(), retry_after: None, gauge: None }
    }
}

/// A refusal or failure. The message is for the caller, except under [`Code::Internal`], where it is for the log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fault {
    pub code: Code,
    pub message: String,
    /// Seconds until the same attempt may work.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
    /// The limit that refused it. Only the server has one, so it crosses no link.
    #[serde(skip)]
    pub gauge: Option<Box<Gauge>>,
}

impl Fault {
    /// The caller sent something impossible.
    pub fn invalid(message: impl Into<String>) -> Self {
        Code::InvalidRequest.because(message)
    }

    /// Something failed that the caller can do nothing about.
    pub fn internal(cause: impl fmt::Display) -> Self {
        Code::Internal.because(format!("{cause:#}"))
    }

    pub fn too_many(what: &str, wait: std::time::Duration) -> Self {
        let seconds = wait.as_secs() + 1;
        Self { retry_after: Some(seconds), ..Code::RateLimited.because(format!("Too many {what}. Wait {seconds} s.")) }
    }

    /// The one answer for a missing object and for a hidden one.
    pub fn not_found(kind: &str) -> Self {
        Code::NotFound.because(format!("There is no such {kind}."))
    }

    /// Refuses a value outside its stated range.
    pub fn check_range<T: PartialOrd + fmt::Display>(field: &str, value: T, min: T, max: T) -> Result<(), Self> {
        if value >= min && value <= max {
            return Ok(());
        }
        Err(Self::invalid(format!("`{field}` must be between {min} and {max}, not {value}.")))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.message)
    }
}

impl std::error::Error for Fault {}
