//! A TCP proxy that fails on demand.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{broadcast, mpsc, oneshot};
use tokio::time::Instant;

#[derive(Clone, Copy)]
enum Failure {
    Reset,
    Silence,
}

pub struct Proxy {
    pub url: String,
    failures: broadcast::Sender<Failure>,
}

/// It goes on reading while it waits, so the delay is no limit on the rate.
async fn pass_late(mut from: OwnedReadHalf, mut to: OwnedWriteHalf, delay: Duration) {
    let (sender, mut under_way) = mpsc::unbounded_channel::<(Instant, Vec<u8>)>();
    tokio::spawn(async move {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(count @ 1..) = from.read(&mut buffer).await {
            _ = sender.send((Instant::now() + delay, buffer[..count].to_vec()));
        }
    });
    while let Some((due, bytes)) = under_way.recv().await {
        tokio::time::sleep_until(due).await;
        if to.write_all(&bytes).await.is_err() {
            break;
        }
    }
}

impl Proxy {
    pub async fn to(address: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let proxy =
            Self { url: format!("http://{}", listener.local_addr().unwrap()), failures: broadcast::Sender::new(64) };
        let (address, failures) = (address.to_owned(), proxy.failures.clone());
        tokio::spawn(async move {
            while let Ok((mut client, _)) = listener.accept().await {
                let (mut failure, mut server) = (failures.subscribe(), TcpStream::connect(&address).await.unwrap());
                tokio::spawn(async move {
                    let failure = tokio::select! {
                        _ = tokio::io::copy_bidirectional(&mut client, &mut server) => return,
                        failure = failure.recv() => failure,
                    };
                    if matches!(failure, Ok(Failure::Silence)) {
                        std::future::pending::<()>().await;
                    }
                    _ = (client.set_zero_linger(), server.set_zero_linger());
                });
            }
        });
        proxy
    }

    /// Holds the first connection that has brought this many bytes, and cuts it when the sender is dropped.
    pub async fn stalling(address: &str, bytes: u64) -> (String, tokio::sync::watch::Sender<()>) {
        let (listener, address) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), address.to_owned());
        let (own, (hold, held)) = (listener.local_addr().unwrap().to_string(), tokio::sync::watch::channel(()));
        tokio::spawn(async move {
            while let Ok((mut client, _)) = listener.accept().await {
                let (mut held, mut server) = (held.clone(), TcpStream::connect(&address).await.unwrap());
                let allowed = if held.has_changed().is_ok() { bytes } else { u64::MAX };
                tokio::spawn(async move {
                    let ((mut from_client, mut to_client), (from_server, mut to_server)) =
                        (client.split(), server.split());
                    let bring = async {
                        let mut from_server = AsyncReadExt::take(from_server, allowed);
                        if tokio::io::copy(&mut from_server, &mut to_client).await.ok() == Some(allowed) {
                            _ = held.changed().await;
                        }
                    };
                    tokio::select! {
                        _ = tokio::io::copy(&mut from_client, &mut to_server) => {}
                        () = bring => {}
                    }
                });
            }
        });
        (own, hold)
    }

    /// Ends each connection once it has carried this many bytes in one direction. Gives its URL.
    pub async fn cutting(address: &str, bytes: u64) -> String {
        let (listener, address) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), address.to_owned());
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let ((from_client, to_client), (from_server, to_server)) =
                    (client.into_split(), TcpStream::connect(&address).await.unwrap().into_split());
                let pass = move |from, mut to| {
                    Box::pin(async move { tokio::io::copy(&mut AsyncReadExt::take(from, bytes), &mut to).await })
                };
                tokio::spawn(async move {
                    drop(futures_util::future::select(pass(from_client, to_server), pass(from_server, to_client)).await)
                });
            }
        });
        url
    }

    /// Holds every byte back, each way. It has a thread of its own, so a test that blocks adds nothing. Gives its URL.
    pub fn delaying(address: &str, delay: Duration) -> String {
        let (listener, address) = (std::net::TcpListener::bind("127.0.0.1:0").unwrap(), address.to_owned());
        let url = format!("http://{}", listener.local_addr().unwrap());
        listener.set_nonblocking(true).unwrap();
        let relay = async move {
            let listener = TcpListener::from_std(listener).unwrap();
            while let Ok((client, _)) = listener.accept().await {
                let server = TcpStream::connect(&address).await.unwrap();
                _ = (client.set_nodelay(true), server.set_nodelay(true));
                let ((from_client, to_client), (from_server, to_server)) = (client.into_split(), server.into_split());
                tokio::spawn(pass_late(from_client, to_server, delay));
                tokio::spawn(pass_late(from_server, to_client, delay));
            }
        };
        // This task is dropped with the test, which ends the thread.
        let (mut test, test_ended) = oneshot::channel::<()>();
        tokio::spawn(async move { test.closed().await });
        std::thread::spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
            runtime.spawn(relay);
            _ = runtime.block_on(test_ended);
        });
        url
    }

    /// Resets the connections that are open now.
    pub fn reset(&self) {
        _ = self.failures.send(Failure::Reset);
    }

    /// Stops forwarding on the connections that are open now, and tells neither end.
    pub fn go_silent(&self) {
        _ = self.failures.send(Failure::Silence);
    }
}
