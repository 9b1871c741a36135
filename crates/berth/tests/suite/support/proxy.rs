//! A TCP proxy that fails on demand.

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::broadcast;

#[derive(Clone, Copy)]
enum Failure {
    Reset,
    Silence,
}

pub struct Proxy {
    pub url: String,
    failures: broadcast::Sender<Failure>,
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
                        let mut from_server = tokio::io::AsyncReadExt::take(from_server, allowed);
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
                    Box::pin(
                        async move { tokio::io::copy(&mut tokio::io::AsyncReadExt::take(from, bytes), &mut to).await },
                    )
                };
                tokio::spawn(async move {
                    drop(futures_util::future::select(pass(from_client, to_server), pass(from_server, to_client)).await)
                });
            }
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
