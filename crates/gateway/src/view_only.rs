//! Stands between a VNC viewer and its server (RFC 6143). Only whole messages that ask for pixels get through, so no
//! trick of framing can turn into a key.

use std::io;

use berth_protocol::Code;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream};

const VERSION: &[u8; 12] = b"RFB 003.008\n";
const NO_LOGIN: u8 = 1;
const PASSWORD: u8 = 2;
const CHALLENGE_BYTES: usize = 16;
/// Without it, a viewer that joins would end all others.
const SHARED: u8 = 1;

const SET_PIXEL_FORMAT: u8 = 0;
const SET_ENCODINGS: u8 = 2;
const UPDATE_REQUEST: u8 = 3;
const KEY: u8 = 4;
const POINTER: u8 = 5;
const CUT_TEXT: u8 = 6;
const CONTINUOUS_UPDATES: u8 = 150;
const FENCE: u8 = 248;
const POWER: u8 = 250;
const SET_DESKTOP_SIZE: u8 = 251;
const QEMU_KEY: u8 = 255;

fn unsupported(why: &str) -> io::Error {
    io::Error::other(Code::Unsupported.because(format!("The desktop cannot be shown view-only: {why}.")))
}

async fn take(from: &mut (impl AsyncRead + Unpin), count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; count];
    from.read_exact(&mut bytes).await.map(|_| bytes)
}

/// Each side is told the same version and the same way to log in, whatever the other would have chosen.
async fn shake_hands(viewer: &mut DuplexStream, server: &mut DuplexStream) -> io::Result<()> {
    let offered = take(server, VERSION.len()).await?;
    viewer.write_all(VERSION).await?;
    if !offered.starts_with(b"RFB ") || offered[..] < VERSION[..] || take(viewer, VERSION.len()).await? != VERSION {
        return Err(unsupported("that needs version 3.8 of VNC"));
    }
    server.write_all(VERSION).await?;
    let count = server.read_u8().await?;
    let ways = take(server, count.into()).await?;
    let way = [NO_LOGIN, PASSWORD].into_iter().find(|way| ways.contains(way));
    let way = way.ok_or_else(|| unsupported("its server takes neither a plain password nor none"))?;
    viewer.write_all(&[1, way]).await?;
    viewer.read_u8().await?;
    server.write_u8(way).await?;
    if way == PASSWORD {
        viewer.write_all(&take(server, CHALLENGE_BYTES).await?).await?;
        server.write_all(&take(viewer, CHALLENGE_BYTES).await?).await?;
    }
    Ok(())
}

async fn pass_requests(mut viewer: impl AsyncRead + Unpin, mut server: impl AsyncWrite + Unpin) -> io::Result<()> {
    viewer.read_u8().await?;
    server.write_u8(SHARED).await?;
    loop {
        let kind = viewer.read_u8().await?;
        let head_bytes = match kind {
            SET_PIXEL_FORMAT => 19,
            SET_ENCODINGS | POWER => 3,
            UPDATE_REQUEST | CONTINUOUS_UPDATES => 9,
            KEY | CUT_TEXT | SET_DESKTOP_SIZE => 7,
            POINTER => 5,
            FENCE => 8,
            QEMU_KEY => 11,
            _ => return Err(unsupported("the viewer has sent a message that is not known")),
        };
        let head = take(&mut viewer, head_bytes).await?;
        let rest_bytes: u32 = match (kind, &head[..]) {
            (SET_ENCODINGS, &[_, high, low]) => 4 * u32::from(u16::from_be_bytes([high, low])),
            (FENCE, &[.., count]) => count.into(),
            // The extended clipboard states its length as a negative one.
            (CUT_TEXT, &[.., a, b, c, d]) => i32::from_be_bytes([a, b, c, d]).unsigned_abs(),
            (SET_DESKTOP_SIZE, &[.., screens, _]) => 16 * u32::from(screens),
            _ => 0,
        };
        if matches!(kind, SET_PIXEL_FORMAT | SET_ENCODINGS | UPDATE_REQUEST | CONTINUOUS_UPDATES | FENCE) {
            server.write_all(&[vec![kind], head, take(&mut viewer, rest_bytes as usize).await?].concat()).await?;
        } else {
            tokio::io::copy(&mut (&mut viewer).take(rest_bytes.into()), &mut tokio::io::sink()).await?;
        }
    }
}

/// Returns when either side has closed.
pub async fn relay(mut viewer: DuplexStream, mut server: DuplexStream) -> io::Result<()> {
    shake_hands(&mut viewer, &mut server).await?;
    let ((from_viewer, mut to_viewer), (mut from_server, to_server)) =
        (tokio::io::split(viewer), tokio::io::split(server));
    let outcome = tokio::select! {
        passed = pass_requests(from_viewer, to_server) => passed,
        copied = tokio::io::copy(&mut from_server, &mut to_viewer) => copied.map(drop),
    };
    outcome.or_else(|error| if error.kind() == io::ErrorKind::UnexpectedEof { Ok(()) } else { Err(error) })
}
