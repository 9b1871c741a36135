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

    /// Resets the connections that are open now.
    pub fn reset(&self) {
        _ = self.failures.send(Failure::Reset);
    }

    /// Stops forwarding on the connections that are open now, and tells neither end.
    pub fn go_silent(&self) {
        _ = self.failures.send(Failure::Silence);
    }
}
