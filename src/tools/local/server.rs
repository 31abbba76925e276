//! The local HTTP server, on loopback.

use std::io;
use std::net::{IpAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::time::{sleep, timeout};

use super::page;
use crate::api;
use crate::app::App;
use crate::wire::body::MAX_BODY_BYTES;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

/// Also how long an idle connection stays open.
const HEAD_TIME_LIMIT: Duration = Duration::from_secs(10);
const BODY_TIME_LIMIT: Duration = Duration::from_secs(5);
/// An oversized body is read this far and dropped: closing on a client that is
/// still sending resets the connection before it sees the 413.
const DRAIN_BYTES: usize = 16 * 1024 * 1024;

pub async fn run(listener: TcpListener, app: App, outbox: PathBuf) -> io::Result<()> {
    let outbox: Arc<Path> = outbox.into();
    listener.set_nonblocking(true)?;
    let (listener, app) = (tokio::net::TcpListener::from_std(listener)?, Arc::new(app));
    loop {
        let (stream, peer) = match listener.accept().await {
            Ok(connection) => connection,
            // Out of file descriptors, most likely; the time limits will free some.
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(250)).await;
                continue;
            }
        };
        let (app, outbox) = (app.clone(), outbox.clone());
        // In a task of its own, a flow runs to its end even if the client hangs up, as on Lambda.
        let service = service_fn(move |request| {
            tokio::spawn(answer(app.clone(), outbox.clone(), peer.ip(), request))
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(HEAD_TIME_LIMIT).half_close(true);
        tokio::spawn(http.serve_connection(TokioIo::new(stream), service));
    }
}

async fn answer(
    app: Arc<App>,
    outbox: Arc<Path>,
    caller: IpAddr,
    request: http::Request<Incoming>,
) -> http::Response<String> {
    let (head, body) = request.into_parts();
    if let Some(page) = page::answer(&head, &outbox) {
        return page;
    }
    let request = Request {
        id: None,
        method: head.method,
        path: head.uri.path().to_owned(),
        public_path: head.uri.path().to_owned(),
        query: head.uri.query().unwrap_or_default().to_owned(),
        path_parameter: String::new(),
        headers: head.headers,
        caller: Some(caller),
        body: read(body).await,
    };
    api::handle(&app, request).await.0
}

async fn read(mut body: Incoming) -> Result<Vec<u8>, ApiError> {
    let (mut bytes, mut size) = (Vec::new(), 0);
    let reading = async {
        while size < DRAIN_BYTES
            && let Some(frame) = body.frame().await
        {
            let chunk = frame.map_err(|_| ApiError::BodyDamaged)?.into_data().unwrap_or_default();
            size += chunk.len();
            if size <= MAX_BODY_BYTES {
                bytes.extend_from_slice(&chunk);
            }
        }
        Ok(())
    };
    let outcome = timeout(BODY_TIME_LIMIT, reading).await.unwrap_or(Err(ApiError::BodyTooSlow));
    if size > MAX_BODY_BYTES { Err(ApiError::BodyTooLarge) } else { outcome.map(|()| bytes) }
}
