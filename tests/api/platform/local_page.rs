//! Who can see the local server's outbox and API reference. `scripts/run browser` drives it.

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::harness::process::*;
use crate::harness::*;

#[test]
fn the_page_and_the_outbox_are_for_this_machine_alone() {
    let folder = tempdir().unwrap();
    let server = Server::start(folder.path());
    for email in ["first@example.com", EMAIL] {
        server.post("register-with-code", john(json!({"email": email}))).expect(200);
    }
    for path in ["/", "/page.js", "/page.css", "/viewer.js", "/viewer.css", "/outbox"] {
        for host in [&server.address, "localhost:9000"] {
            let reply = server.get(path, &format!("Host: {host}\r\nOrigin: https://other.example"));
            let (head, body) = reply.split_once("\r\n\r\n").unwrap();
            assert!(
                head.starts_with("HTTP/1.1 200")
                    && !head.contains("access-control")
                    && body.len() > 100,
                "{head}"
            );
        }
        for headers in [
            "Host: other.example",
            "Host: 127.0.0.1.other.example",
            "Host: localhost@other.example",
            "Host: localhost\r\nX-Forwarded-For: 192.0.2.1",
        ] {
            let reply = server.get(path, headers);
            assert!(reply.starts_with("HTTP/1.1 403") && !reply.contains(EMAIL), "{reply}");
        }
    }
    let page = server.get("/cuenta", "Host: localhost");
    assert!(page.starts_with("HTTP/1.1 200") && page.contains("cuenta/mi-cuenta.js"), "{page}");
    let outbox = server.get("/outbox", "Host: localhost");
    let mails: Value = serde_json::from_str(outbox.split_once("\r\n\r\n").unwrap().1).unwrap();
    assert_eq!(json!([mails[0]["to"], mails[1]["to"]]), json!([EMAIL, "first@example.com"]));
    server
        .post("verify-registration", json!({"email": EMAIL, "code": mails[0]["code"]}))
        .expect(201);
}

#[tokio::test]
async fn an_event_never_reaches_them() {
    let service = Service::start().await;
    for path in ["/page.js", "/outbox"] {
        service.request("GET", path).header("Host", "localhost").await.refused(404, "NOT_FOUND");
    }
}
