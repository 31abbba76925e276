//! What the local server keeps from other programs and pages, and across a restart.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;

use serde_json::json;
use tempfile::tempdir;

use crate::harness::process::*;
use crate::harness::*;

fn post(address: &str, path: &str, headers: &str, body: &str) -> String {
    let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
    let length = body.len();
    write!(stream, "POST {path} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n{headers}Content-Length: {length}\r\n\r\n{body}").unwrap();
    stream.read_to_string(&mut reply).unwrap();
    reply
}

#[cfg(target_os = "linux")]
#[test]
fn the_store_has_no_port_unless_one_is_named() {
    let folder = tempdir().unwrap();
    let server = Server::start(folder.path());
    server.post("register", john(json!({}))).expect(201);
    let files = std::fs::read_dir(format!("/proc/{}/fd", server.child.id())).unwrap();
    let open: Vec<_> = files.filter_map(|it| std::fs::read_link(it.unwrap().path()).ok()).collect();
    let sockets = std::fs::read_to_string("/proc/net/tcp").unwrap();
    let listens_here = |line: &&str| {
        let fields: Vec<_> = line.split_whitespace().collect();
        fields[3] == "0A" && open.contains(&format!("socket:[{}]", fields[9]).into())
    };
    let ours: std::collections::BTreeSet<_> = sockets
        .lines()
        .filter(listens_here)
        .filter_map(|it| it.split_whitespace().nth(1))
        .collect();
    assert!(ours.len() <= 1, "{ours:?}");
}

#[test]
fn on_a_named_port_the_store_answers_a_program_and_never_a_page() {
    let folder = tempdir().unwrap();
    // The port is below the system's own range, so that no other test's socket is given it meanwhile.
    let mut free = (20_000..32_000).filter_map(|port| TcpListener::bind(("127.0.0.1", port)).ok());
    let address = free.next().unwrap().local_addr().unwrap();
    let mut named = command(folder.path());
    named.env("DYNAMODB_PORT", address.port().to_string());
    let server = Server::of(named);
    server.post("register", john(json!({}))).expect(201);
    let scan = |origin| {
        let headers = format!("X-Amz-Target: DynamoDB_20120810.Scan\r\n{origin}");
        post(&address.to_string(), "/", &headers, r#"{"TableName": "users"}"#)
    };
    assert!(scan("").contains(EMAIL));
    assert!(scan("Origin: http://localhost:5173\r\n").starts_with("HTTP/1.1 403"));
}

#[test]
fn the_api_serves_pages_from_loopback_and_those_that_are_named() {
    for (setting, foreign) in
        [("", 403), ("https://other.example", 403), ("https://site.example", 401), ("*", 401)]
    {
        let folder = tempdir().unwrap();
        let mut configured = command(folder.path());
        configured.env("CORS_ORIGINS", setting);
        let server = Server::of(configured);
        for (origin, status) in [
            ("http://localhost:5173", 401),
            ("http://[::1]:80", 401),
            ("https://site.example", foreign),
        ] {
            let reply =
                post(&server.address, "/api/auth/logout", &format!("Origin: {origin}\r\n"), "");
            assert!(
                reply.starts_with(&format!("HTTP/1.1 {status}")),
                "{setting} {origin}: {reply}"
            );
            assert_eq!(reply.contains("access-control-allow-origin"), status != 403);
        }
    }
}

#[tokio::test]
async fn a_waiting_event_outlasts_a_start_without_the_receiver() {
    let (receiver, folder) = (Service::start().await, tempdir().unwrap());
    receiver.cloud.fail("webhook", Fault::Error(503, ""));
    let server = Server::of(with_receiver(folder.path(), &receiver));
    server.post("register", john(json!({}))).expect(201);
    run(command(folder.path()), &["delete", EMAIL, "-y"], "").expect(0);
    drop(server);
    drop(Server::start(folder.path()));

    receiver.cloud.heal();
    let _server = Server::of(with_receiver(folder.path(), &receiver));
    wait_for(&receiver, "user.deleted").await;
}

#[tokio::test]
async fn the_start_that_turns_events_on_delivers_its_own_writes() {
    for has_run_before in [false, true] {
        let (receiver, folder) = (Service::start().await, tempdir().unwrap());
        if has_run_before {
            drop(Server::start(folder.path()));
        }
        let server = Server::of(with_receiver(folder.path(), &receiver));
        server.post("register", john(json!({}))).expect(201);
        wait_for(&receiver, "user.created").await;
    }
}

fn with_receiver(folder: &Path, receiver: &Service) -> Command {
    let mut command = command(folder);
    command
        .env("WEBHOOK_URL", format!("{}/hook", receiver.cloud.url))
        .env("WEBHOOK_SECRET", stream::WEBHOOK_SECRET);
    command
}

async fn wait_for(receiver: &Service, event: &str) {
    let has_heard = || receiver.cloud.script().heard.iter().any(|it| it.body["type"] == event);
    let began = std::time::Instant::now();
    while !has_heard() {
        assert!(began.elapsed().as_secs() < 120, "the event was lost");
        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
    }
}

#[test]
fn a_failure_of_the_embedded_store_points_to_its_disk() {
    let folder = tempdir().unwrap();
    Server::start(folder.path()).post("register", john(json!({}))).expect(201);
    let file =
        rusqlite::Connection::open(folder.path().join(".fitaiid-auth/dynamodb.sqlite")).unwrap();
    file.execute_batch("CREATE TRIGGER no_room BEFORE INSERT ON users BEGIN SELECT RAISE(FAIL, 'disk is full'); END").unwrap();
    let ran = run(command(folder.path()), &["disable", EMAIL], "");
    assert!(
        ran.code == 1 && ran.err.contains("its disk has room") && !ran.err.contains("AWS"),
        "{}",
        ran.err
    );
}
