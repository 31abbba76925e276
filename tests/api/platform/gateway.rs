//! Routing, headers, and the shapes of event that gateways send.

use base64::prelude::{BASE64_STANDARD, Engine};
use fitaiid_auth::lambda::GatewayEvent;
use serde_json::{Value, json};

use crate::harness::*;

fn v1(stage: &str, resource: &str, path: &str, parameters: Value) -> Value {
    json!({
        "resource": resource, "path": path, "pathParameters": parameters, "httpMethod": "POST", "headers": null, "body": null,
        "requestContext": {"stage": stage, "httpMethod": "POST"},
    })
}

fn v2(stage: &str, path: &str) -> Value {
    json!({"version": "2.0", "rawPath": path, "requestContext": {"stage": stage, "http": {"method": "POST", "path": path}}})
}

#[tokio::test]
async fn stages_and_base_paths_reach_the_route_in_both_formats() {
    let service = Service::start().await;
    let path = "/api/auth/register";
    let events = [
        v1("prod", path, path, json!(null)),
        v1("api", path, path, json!(null)),
        v1("prod", path, "/v1/api/auth/register", json!(null)),
        v1("prod", path, "/api/api/auth/register/", json!(null)),
        v1(
            "prod",
            "/{proxy+}",
            "/accounts/api/auth/register",
            json!({"proxy": "api/auth/register"}),
        ),
        v1("prod", "/", "/prod/api/auth/register", json!(null)),
        v2("$default", path),
        v2("api", path),
        v2("prod", "/prod/api/auth/register/"),
    ];
    for (index, event) in events.into_iter().enumerate() {
        service.invoke(&event).await.refused(400, "MISSING_FIELDS");
        let body = john(json!({"email": format!("{index}@example.com")})).to_string();
        service.invoke(&merged(event, json!({"body": body}))).await.expect(201);
    }
}

#[tokio::test]
async fn a_path_parameter_survives_a_base_path() {
    let service = Service::start().await;
    let Account { token, id } = service.account(EMAIL).await;
    let event = v1(
        "prod",
        "/api/questionnaire/{userId}",
        &format!("/v1/api/questionnaire/{id}"),
        json!({"userId": id}),
    );
    let changes = json!({"httpMethod": "GET", "multiValueHeaders": {"AUTHORIZATION": [format!("bearer {token}")]}});
    assert_eq!(service.invoke(&merged(event, changes)).await.expect(200)["data"]["user"]["id"], id);
}

#[tokio::test]
async fn a_damaged_event_gets_an_answer() {
    let service = Service::start().await;
    let damage =
        json!({"body": "%%%", "isBase64Encoded": true, "headers": {"Host": "a b", "Origin": "ñ"}});
    service
        .invoke(&merged(v2("$default", "/api/auth/register"), damage))
        .await
        .refused(400, "INVALID_BODY");
    service.invoke(&v2("$default", "/a b/\u{0}<ñ>")).await.refused(404, "NOT_FOUND");
}

#[tokio::test]
async fn unknown_paths_get_404_and_wrong_methods_405() {
    let service = Service::start().await;
    for path in ["/api", "/x/api/health", "/api/questionnaire//", "/api/questionnaire/a/b"] {
        service.request("GET", path).await.refused(404, "NOT_FOUND");
    }
    for (path, allow) in [
        ("/api/auth/register", "POST, OPTIONS"),
        ("/api/auth/profile", "GET, PUT, DELETE, OPTIONS"),
    ] {
        assert_eq!(
            service.request("PATCH", path).await.refused(405, "METHOD_NOT_ALLOWED").headers["allow"],
            allow
        );
    }
}

#[tokio::test]
async fn successes_and_errors_carry_the_same_headers() {
    let service = Service::start().await;
    let expected = json!({
        "content-type": "application/json; charset=utf-8", "cache-control": "no-store",
        "x-content-type-options": "nosniff", "x-request-id": "req-1",
        "access-control-allow-origin": "*", "access-control-expose-headers": "Retry-After, X-Request-Id",
    });
    for (method, path) in
        [("GET", "/api/health"), ("GET", "/nowhere"), ("POST", "/api/auth/register")]
    {
        assert_eq!(service.request(method, path).await.headers, expected);
    }
}

#[tokio::test]
async fn only_listed_origins_are_allowed() {
    let service =
        Service::with(&[("CORS_ORIGINS", "https://App.example.com/, http://localhost:5173")]).await;
    for (origin, allowed) in [
        ("https://app.example.com", true),
        ("http://localhost:5173", true),
        ("https://app.example.com.evil.example", false),
    ] {
        for (method, status) in [("OPTIONS", 204), ("PUT", 401)] {
            let reply = service.request(method, "/api/auth/profile").header("Origin", origin).await;
            assert_eq!((reply.status, &reply.headers["vary"]), (status, &json!("Origin")));
            assert_eq!(
                reply.headers["access-control-allow-origin"].as_str(),
                allowed.then_some(origin)
            );
        }
    }
    let preflight = service.request("OPTIONS", "/api/auth/profile").await.headers;
    assert_eq!(preflight["access-control-allow-methods"], "GET, PUT, DELETE, OPTIONS");
    assert!(
        preflight["access-control-allow-headers"]
            .as_str()
            .unwrap()
            .starts_with("Authorization, Content-Type")
    );
}

#[tokio::test]
async fn every_sample_event_gets_its_reply() {
    let service = Service::start().await;
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/events");
    let script: Vec<(String, u64, Option<String>)> =
        serde_json::from_str(include_str!("../../fixtures/replay.json")).unwrap();
    assert_eq!(script.len(), std::fs::read_dir(folder).unwrap().count());

    let mut session = json!({"token": "", "user": {"id": ""}});
    for (name, status, code) in script {
        let mut event = std::fs::read_to_string(format!("{folder}/{name}.json")).unwrap();
        if event.contains("<code>") {
            event = event.replace("<code>", &service.cloud.last_code());
        }
        let event = event
            .replace("<token>", session["token"].as_str().unwrap())
            .replace("<userId>", session["user"]["id"].as_str().unwrap())
            .replace("<idToken>", &id_token::google("marta@example.com", json!({})))
            .replace(
                "<otherIdToken>",
                &id_token::google("sofia@example.com", json!({"sub": "2002"})),
            );
        let reply = service.invoke(&serde_json::from_str(&event).unwrap()).await;
        assert_eq!(
            (reply.status, reply.body["code"].as_str()),
            (status, code.as_deref()),
            "{name}"
        );
        if name == "login" {
            session = reply.body["data"].clone();
        }
    }
}

#[tokio::test]
async fn head_is_get_without_a_body() {
    let service = Service::start().await;
    for path in ["/api/health", "/api/openapi.json"] {
        let (head, get) = (service.request("HEAD", path).await, service.request("GET", path).await);
        assert_eq!((head.status, head.headers, head.body), (200, get.headers, Value::Null));
    }
    assert_eq!(service.request("HEAD", "/api/auth/login").await.status, 405);
}

#[tokio::test]
async fn doubled_slashes_are_routed() {
    let service = Service::start().await;
    for event in [
        v2("$default", "//api/auth/register"),
        v2("prod", "/prod//api//auth/register/"),
        v1("prod", "/{proxy+}", "/v1//api/auth/register", json!({"proxy": "/api/auth/register"})),
        v1("prod", "/{proxy+}", "/v1/api/auth/register/", json!({"proxy": "api/auth/register/"})),
    ] {
        service.invoke(&event).await.refused(400, "MISSING_FIELDS");
    }
}

#[tokio::test]
async fn credentials_are_allowed_for_named_origins_only() {
    let open = Service::start().await;
    let named = open.sibling(&[("CORS_ORIGINS", "https://app.example.com")]);
    for (service, origin, allowed) in [
        (&named, "https://app.example.com", Some("true")),
        (&named, "https://other.example.com", None),
        (&open, "https://app.example.com", None),
    ] {
        for method in ["OPTIONS", "POST"] {
            let reply = service.request(method, "/api/auth/login").header("Origin", origin).await;
            assert_eq!(reply.headers["access-control-allow-credentials"].as_str(), allowed);
        }
    }
    let preflight = named.request("OPTIONS", "/api/auth/login");
    let reply = preflight.header("Access-Control-Request-Headers", "X-Trace, <b>").await;
    assert!(
        text(&reply.headers["access-control-allow-headers"])
            .ends_with("Idempotency-Key, *, x-trace")
    );
}

#[tokio::test]
async fn a_body_that_the_gateway_garbled_is_refused() {
    let service = Service::start().await;
    let body = john(json!({"password": "Zq7-Jos\u{fffd}"})).to_string();
    let event = merged(v2("$default", "/api/auth/register"), json!({"body": body}));
    service.invoke(&event).await.refused(400, "INVALID_ENCODING");
}

#[tokio::test]
async fn a_hand_written_event_needs_no_context_and_may_have_an_object_as_its_body() {
    let service = Service::start().await;
    let event =
        json!({"httpMethod": "POST", "path": "/api/auth/register", "body": john(json!({}))});
    service.invoke(&event).await.expect(201);
    let v2 = merged(v2("$default", "/api/auth/register"), json!({"body": john(json!({}))}));
    service.invoke(&v2).await.refused(400, "EMAIL_TAKEN");
}

#[tokio::test]
async fn a_stray_field_of_the_other_format_does_not_change_how_an_event_is_read() {
    let service = Service::start().await;
    let path = "/api/auth/register";
    let changed = |mut event: Value, field: &str, value| {
        event["requestContext"][field] = value;
        event
    };
    for event in [
        // As `cargo lambda watch` sends it, whatever the request's method.
        merged(v2("$default", path), json!({"httpMethod": "GET", "resource": null})),
        changed(v2("$default", path), "httpMethod", json!("GET")),
        changed(v1("prod", path, path, json!(null)), "http", json!({"method": "GET"})),
    ] {
        service.invoke(&event).await.refused(400, "MISSING_FIELDS");
    }
}

#[test]
fn an_unreadable_event_is_refused_with_the_name_of_its_field() {
    let path = "/api/auth/register";
    let rest = |changes| merged(v1("prod", path, path, json!(null)), changes);
    for (event, field) in [
        (json!({"path": path}), "no httpMethod"),
        (json!([]), "JSON object"),
        (rest(json!({"httpMethod": 1})), "check httpMethod"),
        (rest(json!({"path": 1})), "check path"),
        (rest(json!({"body": 1})), "check body"),
        (rest(json!({"headers": []})), "check headers"),
        (rest(json!({"isBase64Encoded": "false"})), "check isBase64Encoded"),
        (rest(json!({"queryStringParameters": "a=b"})), "check queryStringParameters"),
        (rest(json!({"requestContext": "x"})), "check requestContext"),
        (rest(json!({"requestContext": {"identity": {"sourceIp": 1}}})), "identity.sourceIp"),
        (json!({"version": "2.0", "rawPath": path}), "missing field `http`"),
        (merged(v2("$default", path), json!({"rawPath": 1})), "check rawPath"),
    ] {
        let error = serde_json::from_value::<GatewayEvent>(event).err().unwrap().to_string();
        assert!(error.contains(field), "{field}: {error}");
    }
}

#[tokio::test]
async fn wrapped_base64_works_and_what_is_no_base64_is_told_so() {
    let service = Service::start().await;
    let encoded = BASE64_STANDARD.encode(john(json!({})).to_string());
    let event = |body: String| {
        merged(v2("$default", "/api/auth/register"), json!({"body": body, "isBase64Encoded": true}))
    };
    let plain = event(john(json!({})).to_string());
    service.invoke(&plain).await.refused(400, "INVALID_BODY").says("base64");
    service.invoke(&event(format!("{}\r\n{}\n", &encoded[..76], &encoded[76..]))).await.expect(201);
}
