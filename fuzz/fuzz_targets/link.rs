//! Any bytes, cut anywhere, decode to frames that encode to those bytes, and no message makes a parser panic.
#![no_main]

use berth_protocol::api::{FromCommand, ToCommand, WaitResult};
use berth_protocol::attach::{FromViewer, ToViewer};
use berth_protocol::frame::Codec;
use berth_protocol::link::{Open, Reply, Status};
use bytes::BytesMut;
use tokio_util::codec::Decoder;

libfuzzer_sys::fuzz_target!(|input: (u8, &[u8])| {
    let (cut, wire) = input;
    let (mut buffer, mut encoded) = (BytesMut::new(), BytesMut::new());
    for chunk in wire.chunks(usize::from(cut) + 1) {
        buffer.extend_from_slice(chunk);
        while let Some(decoded) = Codec.decode(&mut buffer).transpose() {
            let Ok(frame) = decoded else { return };
            frame.put(&mut encoded);
            _ = (frame.parse::<Open>(), frame.parse::<Reply<Status>>(), frame.parse::<Reply<WaitResult>>());
            _ = (frame.parse::<FromViewer>(), frame.parse::<ToViewer>());
            _ = (frame.parse::<FromCommand>(), frame.parse::<ToCommand>());
        }
    }
    assert_eq!([encoded, buffer].concat(), wire);
});
