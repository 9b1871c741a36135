//! Accepts connections. `axum::serve` would let a stranger hold one for ever by never finishing a request.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::ConnectInfo;
use axum::serve::Listener;
use axum::{Extension, Router};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tower::Layer;

/// For a request's head, from the end of the request before. Clients drop an idle connection sooner, so none is closed
/// under a request.
pub(crate) const HEAD_PATIENCE: Duration = Duration::from_secs(120);

pub(crate) async fn accept(mut listener: TcpListener, router: Router, patience: Duration) -> Infallible {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(patience);
    loop {
        let (stream, peer) = Listener::accept(&mut listener).await;
        _ = stream.set_nodelay(true);
        let service = TowerToHyperService::new(Extension(ConnectInfo(peer)).layer(router.clone()));
        tokio::spawn(http.serve_connection(TokioIo::new(stream), service).with_upgrades());
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    use super::*;

    #[tokio::test]
    async fn a_request_that_never_ends_loses_its_connection() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut stream = tokio::net::TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        stream.write_all(b"GET / HTTP/1.1\r\n\r\nGET / HTTP/1.1\r\n").await.unwrap();
        tokio::spawn(accept(listener, Router::new(), Duration::from_millis(200)));
        let mut replies = String::new();
        tokio::time::timeout(HEAD_PATIENCE, stream.read_to_string(&mut replies)).await.unwrap().unwrap();
        assert_eq!(replies.matches("HTTP/1.1 404").count(), 1);
    }
}
