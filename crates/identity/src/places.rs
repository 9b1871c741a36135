//! Where an address is, by a MaxMind file.

use std::net::IpAddr;
use std::path::Path;

use anyhow::Context;
use berth_protocol::api::Place;
use maxminddb::{Reader, path};

pub struct Places(Reader<Vec<u8>>);

impl Places {
    /// Takes a country or a city database.
    pub fn open(file: &Path) -> anyhow::Result<Self> {
        let unreadable =
            || format!("cannot read {} as a MaxMind database; it must be an unpacked .mmdb", file.display());
        Reader::open_readfile(file).map(Self).with_context(unreadable)
    }

    pub fn find(&self, address: IpAddr) -> Option<Place> {
        let found = self.0.lookup(address).ok()?;
        let city = found.decode_path(&path!["city", "names", "en"]).ok().flatten();
        Some(Place { country: found.decode_path(&path!["country", "iso_code"]).ok()??, city })
    }
}
