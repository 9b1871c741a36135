//! One-time codes from an authenticator app: six digits, for 30 seconds.

use std::fmt::Write;

use berth_protocol::api::{Secret, TotpSetup};
use berth_protocol::{Fault, Time};
use qrcodegen::{QrCode, QrCodeEcc};
use totp_rs::{Builder, Totp};

use crate::Result;

const ISSUER: &str = "Berth";
/// The blank border that scanners need, in modules.
const QUIET_ZONE: i32 = 4;

fn totp(secret: totp_rs::Secret, account: &str) -> Result<Totp> {
    // A colon would end the issuer's part of the label.
    let builder = Builder::new().with_secret(secret).with_account_name(account.replace(':', " "));
    builder.with_issuer(Some(ISSUER)).build().map_err(Fault::internal)
}

/// What an app needs, for a new random key.
pub fn set_up(key: [u8; 20], account: &str) -> Result<TotpSetup> {
    let totp = totp(totp_rs::Secret::new_stack(key), account)?;
    let uri = totp.to_url().map_err(Fault::internal)?;
    Ok(TotpSetup { secret: Secret(totp.secret().to_base32()), qr_svg: Secret(qr_svg(&uri)?), uri: Secret(uri) })
}

/// The time step that a code belongs to, if that is the present one or a neighbour.
pub fn step_of(secret: &str, code: &str, now: Time) -> Option<u64> {
    totp(totp_rs::Secret::try_from_base32(secret).ok()?, ISSUER).ok()?.check(code, now.0.cast_unsigned() / 1000)
}

fn qr_svg(text: &str) -> Result<String> {
    let code = QrCode::encode_text(text, QrCodeEcc::Medium).map_err(Fault::internal)?;
    let (size, mut path) = (code.size() + 2 * QUIET_ZONE, String::new());
    for (x, y) in (0..size * size).map(|index| (index % size, index / size)) {
        if code.get_module(x - QUIET_ZONE, y - QUIET_ZONE) {
            _ = write!(path, "M{x} {y}h1v1h-1z");
        }
    }
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {size} {size}\" shape-rendering=\"crispEdges\">\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/><path d=\"{path}\"/></svg>"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_code_of_rfc_6238_fits_its_step_and_the_neighbours() {
        let secret = set_up(*b"12345678901234567890", "a:b@example.com").unwrap().secret.0;
        let at = |seconds: i64| step_of(&secret, "081804", Time((1_111_111_109 + seconds) * 1000));
        assert_eq!([at(-60), at(-30), at(0), at(30), at(60)], [None, Some(37_037_036), at(-30), at(-30), None]);
    }
}
