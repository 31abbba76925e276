//! The CAPTCHA.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::harness::providers::*;
use crate::harness::*;

const GUARDED: [&str; 4] =
    ["register-with-code", "resend-verification", "register", "forgot-password"];

fn solved(token: &str, changes: Value) -> Value {
    merged(john(json!({"captchaToken": format!("solved-{token}")})), changes)
}

async fn keyed(service: &Service, body: Value) -> Reply {
    service.post("register", body).header("Idempotency-Key", "k").await
}

#[tokio::test]
async fn until_a_token_has_passed_nothing_is_stored_mailed_or_told() {
    let service = Service::with(&BOTH_CHECKS).await;
    service.register(solved("0", json!({}))).await.expect(201);
    for route in GUARDED {
        for email in [EMAIL, "eva@example.com"] {
            let send = |token: Value| {
                service.post(route, john(json!({"email": email, "captchaToken": token})))
            };
            send(json!(" ")).await.refused(400, "CAPTCHA_REQUIRED");
            for token in [
                json!("forged"),
                json!("solved-0"),
                json!(7),
                json!(format!("solved{}", "x".repeat(2043))),
            ] {
                send(token).await.refused(403, "CAPTCHA_FAILED");
            }
        }
    }
    assert_eq!([service.cloud.count("Put"), service.cloud.count("ses:")], [1, 0]);
}

#[tokio::test]
async fn each_guarded_route_takes_either_field_and_a_field_fault_spends_no_token() {
    let service = Service::with(&BOTH_CHECKS).await;
    for (number, route) in GUARDED.iter().enumerate() {
        let field = ["captchaToken", "cf-turnstile-response"][number % 2];
        let send = |changes| {
            service.post(route, merged(john(json!({field: format!("solved-{route}")})), changes))
        };
        assert_eq!(send(json!({"email": "john"})).await.faults(), ["email:INVALID_FORMAT"]);
        if route.starts_with("register") {
            assert_eq!(send(json!({"password": BREACHED})).await.faults(), ["password:BREACHED"]);
        }
        service.advance(60);
        assert!(send(json!({})).await.status < 300, "{route}");
    }
    assert_eq!((service.cloud.count("captcha"), service.cloud.count("ses:")), (4, 3));
    service.login(EMAIL, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn an_admin_and_a_google_proof_need_no_token_but_a_mere_claim_does() {
    let open = Service::start().await;
    let (admin, customer) = (open.admin().await, open.account("eva@example.com").await);
    let service = open.sibling(&[BOTH_CHECKS[0], ("TRUST_CLIENT_PROVIDER", "true")]);
    for route in GUARDED {
        service.advance(60);
        service.act(&customer.token, route, john(json!({}))).await.refused(400, "CAPTCHA_REQUIRED");
        assert!(service.act(&admin.token, route, john(json!({}))).await.status < 300, "{route}");
    }
    let email = "ana@example.com";
    let claim = |id_token: Value| {
        service.register(json!({"email": email, "provider": "google", "idToken": id_token}))
    };
    claim(json!("junk")).await.refused(400, "CAPTCHA_REQUIRED");
    claim(json!(id_token::google(email, json!({})))).await.expect(201);
    assert_eq!(service.cloud.count("captcha") + service.cloud.count("pwned"), 0);
}

#[tokio::test]
async fn a_provider_that_gives_no_verdict_is_an_outage() {
    let service = Service::with(&BOTH_CHECKS).await;
    for fault in [
        Fault::Hang,
        Fault::Reply(502, "<html>"),
        Fault::Reply(200, "{}"),
        Fault::Reply(500, r#"{"success":true}"#),
    ] {
        service.cloud.fail_once("captcha", fault);
        service.register(solved("1", json!({}))).await.refused(503, "SERVICE_UNAVAILABLE");
    }
    service.cloud.fail("captcha", Fault::LoseReply);
    service.register(solved("1", json!({}))).await.refused(503, "SERVICE_UNAVAILABLE");
    service.cloud.heal();
    service.register(json!({"captchaToken": "internal-error"})).await.expect(503);
    service
        .sibling(&[("CAPTCHA_SECRET", "another")])
        .register(solved("2", json!({})))
        .await
        .expect(503);
    let outages = logged("outage");
    assert_eq!(
        (outages.len(), &outages[6]["cause"], service.cloud.count("Put")),
        (7, &json!("invalid-input-secret"), 0)
    );

    service.cloud.script().secrets.push(CAPTCHA_SECRET);
    service
        .sibling(&[("CAPTCHA_SECRET_ARN", "arn:secret")])
        .register(solved("2", json!({})))
        .await
        .expect(201);
}

#[tokio::test]
async fn a_broken_connection_to_the_provider_is_retried_once() {
    let service = Service::with(&BOTH_CHECKS).await;
    service.cloud.fail_once("captcha", Fault::LoseReply);
    service.register(solved("1", json!({}))).await.expect(201);
    assert_eq!(service.cloud.count("captcha"), 2);
}

#[tokio::test]
async fn a_replay_keeps_its_promise_meanwhile_and_after_a_503() {
    let service = Service::with(&BOTH_CHECKS).await;
    service.cloud.fail("captcha", Fault::LoseReply);
    keyed(&service, solved("1", json!({}))).await.expect(503);
    service.cloud.heal();
    keyed(&service, solved("1", json!({"email": "eva@example.com"})))
        .await
        .refused(403, "CAPTCHA_FAILED");
    let replies = join_all((0..5).map(|_| keyed(&service, solved("1", json!({}))))).await;
    assert_eq!((count(&replies, 201), service.accounts().await.len()), (5, 1));
}

#[tokio::test]
async fn a_registration_that_succeeded_is_replayed_on_its_password_and_a_wrong_one_counts() {
    let service = Service::with(&BOTH_CHECKS).await;
    service.cloud.fail_once("pwned", Fault::Error(503, ""));
    keyed(&service, solved("1", json!({"password": BREACHED}))).await.expect(201);
    service.cloud.fail("captcha", Fault::Error(503, ""));
    for token in [None, Some("expired")] {
        keyed(&service, john(json!({"password": BREACHED, "captchaToken": token})))
            .await
            .expect(201);
    }
    for _ in 0..5 {
        keyed(&service, john(json!({}))).await.refused(400, "CAPTCHA_REQUIRED");
    }
    service.login(EMAIL, BREACHED).await.refused(429, "LOGIN_LOCKED");
    keyed(&service, john(json!({"password": BREACHED}))).await.expect(400);
}

#[tokio::test]
async fn work_overlaps_the_captcha_only_with_a_token_and_under_the_rate_limit() {
    // This route reads the address before its hash, so the read shows that the work has begun.
    for (limit, token, reads) in [("100", "forged", 1), ("100", "", 0), ("0", "forged", 0)] {
        let service =
            Service::with(&[&BOTH_CHECKS[..], &[("RATE_LIMIT_PER_IP", limit)]].concat()).await;
        let reply = service.post("register-with-code", john(json!({"captchaToken": token}))).await;
        assert!(text(&reply.body["code"]).starts_with("CAPTCHA_"), "{reply:?}");
        assert_eq!(service.cloud.count("GetItem"), reads, "limit {limit}, token {token:?}");
    }
}

#[tokio::test]
async fn the_providers_internal_error_is_retried_once_and_its_refusals_are_logged() {
    let service = Service::with(&BOTH_CHECKS).await;
    let trouble = r#"{"success":false,"error-codes":["internal-error"]}"#;
    service.cloud.fail_once("captcha", Fault::Reply(200, trouble));
    service.register(solved("1", json!({}))).await.expect(201);
    let calls = service.cloud.script().calls.clone();
    let forms: Vec<_> =
        calls.iter().filter(|it| it.action == "captcha").map(|it| &it.raw).collect();
    assert!(forms.len() == 2 && forms[0] == forms[1] && forms[0].contains("idempotency_key="));

    service.register(json!({"captchaToken": "internal-error"})).await.expect(503);
    assert_eq!(service.cloud.count("captcha"), 4);

    service.register(solved("1", json!({}))).await.refused(403, "CAPTCHA_FAILED");
    let quoting = r#"{"success":false,"error-codes":["bad-token","john@example.com"]}"#;
    service.cloud.fail_once("captcha", Fault::Reply(200, quoting));
    service.register(solved("2", json!({}))).await.refused(403, "CAPTCHA_FAILED");
    let codes: Vec<_> = logged("captcha refused").iter().map(|it| text(&it["codes"])).collect();
    assert_eq!(codes, ["timeout-or-duplicate", "bad-token"]);
}

#[tokio::test]
async fn a_made_up_registration_code_does_not_tell_who_has_an_account() {
    let without_captcha = Service::start().await;
    let service = without_captcha.sibling(&BOTH_CHECKS[..1]);
    let without =
        service.redeem("123456").await.refused(400, "INVALID_CODE").says("iniciar sesión");
    without_captcha.account(EMAIL).await;
    assert_eq!(service.redeem("123456").await.body, without.body);
}
