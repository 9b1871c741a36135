//! Rate limits: what a request costs, and the buckets that it draws on. None of it waits for the database.

use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use berth_protocol::api::UNLIMITED;
use berth_protocol::{Code, Fault};
use tokio::sync::broadcast::error::RecvError;

use super::replicas::Shares;
use super::requests::Requests;
use crate::access::Member;
use crate::settings::{
    ADDRESS_RATE, BURST_SECONDS, SERVER_READ_RATE, SERVER_WRITE_RATE, Settings, TOKEN_READ_RATE, TOKEN_WRITE_RATE,
    WAIT_RANGE, WAIT_SECONDS,
};
use crate::throttle::{Buckets, Draw};
use crate::{Actor, Control, Result, Visit};

/// The bytes in a unit of reading, and of writing.
const UNIT_BYTES: [u64; 2] = [4096, 1024];

/// How far a request gets past limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Ordinary,
    /// It shows what to delete or how to get more, so it works when the month's requests are spent.
    Essential,
    /// It frees something, signs out or changes a limit, so no limit refuses it.
    Exempt,
}

/// What a request asks for, as far as is known before it runs.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    pub is_write: bool,
    pub bytes: u64,
    pub need: Need,
    /// How long its caller will wait, if they have said.
    pub patience: Option<Duration>,
}

impl Cost {
    pub const ONE_WRITE: Self = Self { is_write: true, bytes: 0, need: Need::Ordinary, patience: None };

    fn units_in(&self, bytes: u64) -> u64 {
        bytes.div_ceil(UNIT_BYTES[usize::from(self.is_write)]).max(1)
    }
}

/// The emptiest of a caller's buckets, in units.
#[derive(Clone, Copy, Debug)]
pub struct RateState {
    pub size: u64,
    pub left: u64,
    /// From empty to full.
    pub window: Duration,
    pub until_full: Duration,
}

/// The settings, as pairs for reading and writing. A rate of zero is off.
#[derive(Clone, Copy, Default)]
struct Tariff {
    server: [u64; 2],
    token: [u64; 2],
    address: u64,
    burst: Duration,
    patience: Duration,
}

#[derive(Default)]
pub(crate) struct Rates {
    tariff: RwLock<Tariff>,
    buckets: [Buckets; 2],
    pub(super) shares: [Shares; 2],
    pub(super) requests: Requests,
}

/// A bucket that a caller draws on.
struct Tap<'a> {
    whose: &'static str,
    key: &'a str,
    /// Units a second.
    rate: u64,
    /// How much of that is this server's to give.
    share: f64,
}

impl Tap<'_> {
    fn draw(&self, units: u64, window: Duration) -> Draw<'_> {
        let cost = Duration::try_from_secs_f64(units as f64 / (self.rate as f64 * self.share)).unwrap_or(window);
        Draw { key: self.key, cost, window }
    }
}

impl Rates {
    pub fn follow(&self, settings: &Settings) {
        *self.tariff.write().unwrap_or_else(PoisonError::into_inner) = Tariff {
            server: [settings.get(&SERVER_READ_RATE), settings.get(&SERVER_WRITE_RATE)],
            token: [settings.get(&TOKEN_READ_RATE), settings.get(&TOKEN_WRITE_RATE)],
            address: settings.get(&ADDRESS_RATE),
            burst: Duration::from_secs(settings.get(&BURST_SECONDS)),
            patience: Duration::from_secs(settings.get(&WAIT_SECONDS)),
        };
    }

    fn tariff(&self) -> Tariff {
        *self.tariff.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Those that are switched on. `units` are noted as demand.
    fn taps<'a>(&self, tariff: &Tariff, member: Option<&'a Member>, cost: &Cost, units: u64) -> Vec<Tap<'a>> {
        let (side, tap) = (usize::from(cost.is_write), |whose, key, rate| Tap { whose, key, rate, share: 1.0 });
        let of_token = member
            .filter(|member| member.is_token())
            .map(|member| tap("this token", member.credential.id.as_str(), tariff.token[side]));
        let of_settings =
            of_token.into_iter().chain([tap("this server", "", tariff.server[side])]).filter(|tap| tap.rate > 0);
        let of_organization = member.and_then(|Member { organization_id: id, rights, .. }| {
            let rate = Some(rights.rules.rates[side])
                .filter(|rate| *rate != UNLIMITED && (*rate > 0 || cost.need == Need::Ordinary))?;
            Some(Tap { share: self.shares[side].note(id, rate, units), ..tap("the organization", id.as_str(), rate) })
        });
        of_organization.into_iter().chain(of_settings).collect()
    }

    /// Takes from all buckets or from none. Gives how long the request must wait.
    fn take(&self, tariff: &Tariff, taps: &[Tap<'_>], cost: &Cost) -> Result<Duration> {
        let (side, units) = (usize::from(cost.is_write), cost.units_in(cost.bytes));
        let (verb, code) = [("read", Code::ReadRateExceeded), ("write", Code::WriteRateExceeded)][side];
        if let Some(tap) = taps.iter().find(|tap| units > tap.rate.saturating_mul(tariff.burst.as_secs())) {
            let (whose, bytes) = (tap.whose, tap.rate * tariff.burst.as_secs() * UNIT_BYTES[side]);
            return Err(Code::TooLarge.because(format!(
                "This request can never fit the {verb} rate of {whose}, which takes at most {bytes} bytes at once. Send it in smaller parts."
            )));
        }
        let patience = cost.patience.unwrap_or(tariff.patience).min(Duration::from_secs(WAIT_RANGE.1));
        let draws = Vec::from_iter(taps.iter().map(|tap| tap.draw(units, tariff.burst)));
        self.buckets[side].draw(&draws, patience).map_err(|(index, wait)| {
            let (Tap { whose, rate, .. }, seconds) = (&taps[index], wait.as_secs() + 1);
            let message =
                format!("The {verb} rate of {whose} is {rate} units a second, and it is used up. Wait {seconds} s.");
            Fault { retry_after: Some(seconds), ..code.because(message) }
        })
    }
}

impl Control {
    pub(crate) async fn start_rates(&self) -> Result<()> {
        let (control, mut events) = (self.clone(), self.feed.access_events());
        self.rates.follow(&self.store.read(&Actor::BERTH).settings().await?);
        // For the changes that other servers take.
        tokio::spawn(async move {
            loop {
                let has_changed = events
                    .recv()
                    .await
                    .map_or_else(|error| error != RecvError::Closed, |record| record.event.kind == "settings.changed");
                if has_changed && let Ok(settings) = control.store.read(&Actor::BERTH).settings().await {
                    control.rates.follow(&settings);
                }
            }
        });
        if self.store.is_shared() {
            tokio::spawn(self.clone().share_rates_forever());
        }
        Ok(())
    }

    /// Counts a request, and holds it back for as long as its rates demand. An attendee's is their host's.
    pub async fn charge(&self, actor: &Actor, cost: &Cost) -> Result<()> {
        let member = actor.sponsor().holder()?;
        if cost.need == Need::Ordinary {
            self.check_monthly_requests(actor, member).await?;
        }
        if cost.need != Need::Exempt {
            self.pace(actor)?;
            let (tariff, units) = (self.rates.tariff(), cost.units_in(cost.bytes));
            let wait = self.rates.take(&tariff, &self.rates.taps(&tariff, Some(member), cost, units), cost)?;
            if !wait.is_zero() {
                // Those who wait ask no faster than they are served, and their server would never be given more.
                self.rates.taps(&tariff, Some(member), cost, units);
                tokio::time::sleep(wait).await;
                self.check_unchanged(actor).await?;
            }
        }
        self.rates.requests.count(member);
        Ok(())
    }

    /// For a request that has shown no credential, or a wrong one. It is one unit, whatever its size.
    pub fn charge_stranger(&self, visit: &Visit, cost: &Cost) -> Result<()> {
        let (tariff, cost) = (self.rates.tariff(), Cost { bytes: 0, patience: Some(Duration::ZERO), ..*cost });
        if tariff.address > 0 {
            let most = tariff.address * tariff.burst.as_secs();
            let taken = self.buckets.take_within(&format!("address {}", visit.source()), most, tariff.burst);
            taken.map_err(|wait| Fault::too_many("requests from this address", wait))?;
        }
        self.rates.take(&tariff, &self.rates.taps(&tariff, None, &cost, 0), &cost).map(drop)
    }

    /// Charges for the bytes of a stream from `before` up to `after`. Gives how long to hold them back.
    pub fn charge_bytes(&self, actor: &Actor, cost: &Cost, before: u64, after: u64) -> Duration {
        let (tariff, units) = (self.rates.tariff(), cost.units_in(after) - cost.units_in(before));
        if units == 0 {
            return Duration::ZERO;
        }
        let taps = self.rates.taps(&tariff, actor.sponsor().holder().ok(), cost, units);
        let draws = Vec::from_iter(taps.iter().map(|tap| tap.draw(units, tariff.burst)));
        self.rates.buckets[usize::from(cost.is_write)].draw(&draws, Duration::MAX).unwrap_or_default()
    }

    /// `None` if no rate binds such a request.
    pub fn rate_state(&self, actor: &Actor, cost: &Cost) -> Option<RateState> {
        let tariff = self.rates.tariff();
        let state = |tap: &Tap<'_>| {
            let (window, until_full) =
                (tariff.burst, self.rates.buckets[usize::from(cost.is_write)].until_full(tap.key));
            let left = window.saturating_sub(until_full).as_secs_f64() * tap.rate as f64 * tap.share;
            RateState { size: tap.rate.saturating_mul(window.as_secs()), left: left as u64, window, until_full }
        };
        let taps = self.rates.taps(&tariff, actor.sponsor().holder().ok(), cost, 0);
        taps.iter().map(state).min_by_key(|state| state.left).filter(|_| cost.need != Need::Exempt)
    }
}
