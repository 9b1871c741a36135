//! The standards by which people show who and where they are. Nothing here stores anything or decides access.

pub mod client;
pub mod oidc;
pub mod passkeys;
mod places;
pub mod saml;
pub mod totp;

use berth_protocol::{Code, Fault};
pub use places::Places;
use serde::{Deserialize, Serialize};

type Result<T> = std::result::Result<T, Fault>;

/// What an identity provider has vouched for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claims {
    /// The provider's unchanging name for the person.
    pub subject: String,
    pub email: String,
    pub name: Option<String>,
    pub groups: Vec<String>,
}

/// A sign-in that waits for its provider.
pub struct Departure {
    /// Where the browser goes.
    pub url: String,
    /// What the answer is checked against. It must stay on the server.
    pub pending: serde_json::Value,
}

/// A provider's answer that cannot be believed, with every cause in its chain.
fn rejected(error: impl std::error::Error) -> Fault {
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
    let causes: Vec<_> = causes.map(|cause| cause.to_string().trim_end_matches('.').to_owned()).collect();
    Code::InvalidCredentials.because(format!("The identity provider's answer was refused: {:.500}.", causes.join(": ")))
}

fn no_email() -> Fault {
    Code::InvalidCredentials.because("The identity provider gave no verified email address.")
}
