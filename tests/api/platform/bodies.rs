//! Request bodies: their formats, encodings and limits.

use serde_json::json;

use crate::harness::*;

const FORM: &str = "application/x-www-form-urlencoded";

async fn send(service: &Service, content_type: &str, body: impl AsRef<[u8]>) -> Reply {
    service
        .request("POST", "/api/auth/register")
        .header("content-type", content_type)
        .bytes(body)
        .await
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[tokio::test]
async fn every_spelling_of_a_body_gives_the_same_account() {
    let service = Service::start().await;
    let json = |n: u8| {
        john(json!({"firstName": "José Luis", "email": format!("a+{n}@example.com")})).to_string()
    };
    let form = |n: u8, name: &str| {
        format!("firstName={name}&lastName=Doe&email=a%2B{n}%40example.com&password={PASSWORD}")
    };
    let cases = [
        ("application/json;charset=UTF-8", json(0).into_bytes()),
        ("", json(1).into_bytes()),
        (FORM, json(2).into_bytes()),
        ("text/plain; charset=nonsense", json(3).into_bytes()),
        ("application/json; charset=US-ASCII", json(4).into_bytes()),
        ("application/json; charset=latin1", format!("\u{feff}{}\r\n", json(5)).into_bytes()),
        ("application/json", utf16(&format!("\u{feff}{}", json(6)))),
        ("application/json; charset=utf-16le", utf16(&json(7))),
        ("application/json; Charset=\"ISO-8859-1\"", latin1(&json(8))),
        (FORM, form(9, "Jos%C3%A9+Luis").into_bytes()),
        ("application/json", (form(10, "José%20Luis") + "\r\n").into_bytes()),
        (
            "application/x-www-form-urlencoded; charset=windows-1252",
            form(11, "Jos%E9+Luis").into_bytes(),
        ),
        ("application/x-www-form-urlencoded; charset=latin1", latin1(&form(12, "José+Luis"))),
    ];
    for (index, (content_type, body)) in cases.into_iter().enumerate() {
        let user = &send(&service, content_type, body).await.expect(201)["data"]["user"];
        let email = format!("a+{index}@example.com");
        assert_eq!((&user["firstName"], &user["email"]), (&json!("José Luis"), &json!(email)));
        service.login(&email, PASSWORD).await.expect(200);
    }
}

#[tokio::test]
async fn an_unreadable_body_gets_a_400_that_says_why() {
    let service = Service::start().await;
    let jose = john(json!({"firstName": "José"})).to_string();
    for (body, code, words) in [
        (latin1(&jose), "INVALID_ENCODING", "UTF-8"),
        (utf16(&john(json!({})).to_string()), "INVALID_JSON", "columna 2"),
        (latin1("firstName=José"), "INVALID_ENCODING", "UTF-8"),
        (b"firstName=Jos%E9".into(), "INVALID_ENCODING", "UTF-8"),
        (b"{\"password\": \"a=b\",\n}".into(), "INVALID_JSON", "JSON válido (línea 2, columna 1)"),
        (b"'{firstName:John}'".into(), "INVALID_JSON", "JSON"),
        (br#"{"firstName": "\ud800"}"#.into(), "INVALID_JSON", "JSON"),
        ("[".repeat(10_000).into(), "INVALID_JSON", "JSON"),
        (b"[{}]".into(), "INVALID_BODY", "objeto"),
        (b"null".into(), "INVALID_BODY", "objeto"),
        (b" \n".into(), "MISSING_FIELDS", "obligatorios"),
    ] {
        let reply = send(&service, FORM, body).await.refused(400, code);
        assert!(reply.body["message"].as_str().unwrap().contains(words), "{}", reply.body);
    }
}

#[tokio::test]
async fn the_limit_is_64_kib() {
    let service = Service::start().await;
    let padded = |size: usize| {
        let mut body = john(json!({})).to_string().into_bytes();
        body.resize(size, b' ');
        body
    };
    send(&service, "", padded(65_537)).await.refused(413, "BODY_TOO_LARGE");
    send(&service, "", padded(65_536)).await.expect(201);
}

#[tokio::test]
async fn a_browsers_form_data_is_read_like_any_form() {
    let service = Service::start().await;
    let part = |name: &str, value: &str| {
        format!("--XyZ\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
    };
    let picture = b"--XyZ\r\nContent-Disposition: form-data; name=\"a\"; filename=\"a.png\"\r\n\r\n\x89\0\r\n";
    let kinds = ["multipart/form-data; boundary=XyZ", "Multipart/Form-Data; boundary=\"XyZ\""];
    for (index, content_type) in kinds.into_iter().enumerate() {
        let email = format!("{index}@example.com");
        let fields = [
            ("firstName", "José"),
            ("lastName", "Doe"),
            ("email", &email),
            ("password", "Zq7 &=+%x"),
        ];
        let fields = fields.map(|(name, value)| part(name, value)).concat();
        let body = [fields.as_bytes(), picture, b"--XyZ--\r\n"].concat();
        send(&service, "multipart/form-data", &body).await.says("boundary").expect(400);
        send(&service, content_type, &body[..body.len() - 12]).await.refused(400, "INVALID_BODY");
        assert_eq!(
            send(&service, content_type, body).await.expect(201)["data"]["user"]["firstName"],
            "José"
        );
        service.login(&email, "Zq7 &=+%x").await.expect(200);
    }
}

#[tokio::test]
async fn a_compressed_body_is_refused_as_such() {
    let service = Service::start().await;
    let call = |coding: &str, body: &[u8]| {
        service.request("POST", "/api/auth/register").header("Content-Encoding", coding).bytes(body)
    };
    for (coding, body) in [("gzip", b"\x1f\x8b\x08\0"), ("br", b"\x1b\xff\0\0")] {
        call(coding, body).await.refused(400, "INVALID_ENCODING").says("compresión");
    }
    call("gzip", john(json!({})).to_string().as_bytes()).await.expect(201);
}
