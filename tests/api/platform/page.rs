//! "Mi cuenta" as the function serves it, and the links to it. `scripts/run browser` drives the page.

use serde_json::{Value, json};

use crate::harness::*;

const FILES: [&str; 5] = [
    "/cuenta",
    "/cuenta/mi-cuenta.css",
    "/cuenta/mi-cuenta.js",
    "/cuenta/mi-cuenta-equipo.js",
    "/cuenta/client.js",
];

/// The event that API Gateway sends for `public_path`, which matched `resource`.
fn event(resource: &str, path: &str, public_path: &str, file: &str) -> Value {
    json!({
        "resource": resource,
        "path": path,
        "pathParameters": {"file": file},
        "httpMethod": "GET",
        "requestContext": {"stage": "prod", "path": public_path, "httpMethod": "GET"},
    })
}

#[tokio::test]
async fn each_file_is_revalidated_cannot_be_framed_and_calls_no_dependency() {
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "1")]).await;
    for path in FILES {
        let first = service.request("GET", path).await;
        let policy = text(&first.headers["content-security-policy"]);
        assert!(
            policy.contains("frame-ancestors 'none'") && !policy.contains("unsafe"),
            "{policy}"
        );
        assert_eq!(first.headers["cache-control"], "no-cache");

        let tag = text(&first.headers["etag"]);
        assert!(text(&first.expect(200)).len() > 1000, "{path}");
        let again = service.request("GET", path).header("If-None-Match", &tag).await;
        assert_eq!(again.expect(304), "");
        service.request("GET", path).header("If-None-Match", "\"older\"").await.expect(200);
    }
    assert!(service.cloud.script().calls.is_empty());
}

#[tokio::test]
async fn the_root_leads_to_it_under_a_stage_and_at_a_domain() {
    let service = Service::start().await;
    for (resource, public_path, location) in [
        ("/", "/prod", "./prod/cuenta"),
        ("/", "/prod/", "cuenta"),
        ("/", "/", "cuenta"),
        ("/cuenta", "/prod/cuenta/", "../cuenta"),
    ] {
        let reply = service.invoke(&event(resource, resource, public_path, "")).await;
        assert_eq!((reply.status, text(&reply.headers["location"])), (302, location.into()));
    }
}

#[tokio::test]
async fn the_paths_that_need_no_api_key_reach_nothing_but_the_page() {
    let service = Service::start().await;
    for file in ["..%2Fapi%2Fhealth", "../api/health", "/api/health", "api", "mi-cuenta.html"] {
        let path = format!("/cuenta/{file}");
        let event = event("/cuenta/{file}", &path, &format!("/prod{path}"), file);
        service.invoke(&event).await.refused(404, "NOT_FOUND");
    }
    service.request("POST", "/cuenta").await.refused(404, "NOT_FOUND");
}

#[tokio::test]
async fn it_carries_the_pages_api_key() {
    let service = Service::with(&[("PAGE_KEY", "0123456789abcdef0123456789abcdef")]).await;
    let html = text(&service.request("GET", "/cuenta").await.expect(200));
    assert!(html.contains(r#"<meta name="api-key" content="0123456789abcdef0123456789abcdef">"#));
    assert!(!html.contains("config.js"), "it has the tags of a copy");
    let key = service.request("GET", "/cuenta/key.json").await.expect(200);
    assert_eq!(key, r#"{"apiKey":"0123456789abcdef0123456789abcdef"}"#);
}

#[tokio::test]
async fn it_learns_from_the_service_what_it_can_offer() {
    let service = Service::start().await;
    let options = async |service: &Service| {
        service.request("GET", "/api/auth/sign-up-options").await.expect(200)["data"].take()
    };
    let usual = json!({
        "open": true, "mail": true, "google": true, "captcha": false,
        "captchaSiteKey": null, "supportEmail": null, "appUrl": null,
    });
    assert_eq!(options(&service).await, usual);

    let other = service.sibling(&[
        ("SIGNUPS_CLOSED", "true"),
        ("MAIL_FROM", ""),
        ("GOOGLE_CLIENT_IDS", ""),
        ("FIREBASE_PROJECT_ID", ""),
        ("CAPTCHA_SECRET", "secret"),
        ("CAPTCHA_SITE_KEY", "site"),
        ("SUPPORT_EMAIL", "ayuda@example.com"),
        ("APP_URL", "https://app.example/"),
    ]);
    let expected = json!({
        "open": false, "mail": false, "google": false, "captcha": true,
        "captchaSiteKey": "site", "supportEmail": "ayuda@example.com", "appUrl": "https://app.example/",
    });
    assert_eq!(options(&other).await, expected);
}

#[tokio::test]
async fn without_an_account_url_a_mail_links_to_the_gateway_whatever_the_headers_say() {
    let service = Service::with(&[("AWS_REGION", "eu-west-1")]).await;
    let form = service.post("register-with-code", john(json!({})));
    form.header("Host", "evil.example")
        .header("X-Forwarded-Host", "evil.example")
        .await
        .expect(200);

    let mail = service.cloud.script().mails[0].to_string();
    let link = "https://a1b2c3.execute-api.eu-west-1.amazonaws.com/prod/cuenta#codigo=john%40example%2Ecom";
    assert!(mail.contains(&format!("Mi cuenta: {link}\\n")) && !mail.contains("evil"), "{mail}");
}
