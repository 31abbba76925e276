//! A receiver that refuses events, asks for a pause, or needs a password.

use std::time::Duration;

use serde_json::json;

use crate::commands::import::users;
use crate::harness::process::run_beside;
use crate::harness::providers::CAPTCHA_SECRET;
use crate::harness::*;

#[tokio::test]
async fn resync_sends_the_rest_and_lists_the_accounts_that_are_refused() {
    let service = Service::start().await;
    run_beside(&service, &["import", "-"], users(0..40)).await.expect(0);
    let john = service.account(EMAIL).await;
    service.cloud.fail("webhook", Fault::ErrorFor(john.id.clone(), 422));
    assert_eq!(
        run_beside(&service, &["resync"], "").await.expect(1),
        format!("refused {}: HTTP 422\n40 accounts and 0 deletions sent\n", john.id)
    );
    assert_eq!((service.cloud.events().len(), service.cloud.count("webhook")), (40, 41));
}

#[tokio::test]
async fn resync_stops_soon_at_a_receiver_that_refuses_everything_and_says_so_once() {
    let service = Service::start().await;
    run_beside(&service, &["import", "-"], users(0..100)).await.expect(0);
    for (status, most_calls, remedy) in [
        (401, 8, "WEBHOOK_SECRET"),
        (401, 8, "user:password@"),
        (410, 8, "wants no more events"),
        (308, 8, "final URL"),
        (403, 28, "receiver's log"),
    ] {
        let before = service.cloud.count("webhook");
        service.cloud.fail("webhook", Fault::Error(status, ""));
        let ran = run_beside(&service, &["resync"], "").await;
        service.cloud.heal();
        assert_eq!((ran.code, &*ran.out, ran.err.lines().count()), (1, "", 1), "{}", ran.err);
        assert!(ran.err.contains(&format!("HTTP {status}")) && ran.err.contains(remedy));
        assert!(service.cloud.count("webhook") - before <= most_calls, "{status}");
    }
}

#[tokio::test]
async fn the_streams_outage_line_names_the_account() {
    let service = Service::start().await;
    let mut feed = service.feed(&[]).await;
    let john = service.account(EMAIL).await;
    service.cloud.fail("webhook", Fault::Error(422, ""));
    let records = feed.records().await;
    feed.invoke(&records).await;
    let line = &logged("outage")[0];
    assert_eq!(json!([line["userId"], line["cause"]]), json!([john.id, "HTTP 422"]));
}

#[tokio::test]
async fn nothing_is_sent_until_a_retry_after_has_passed() {
    for wait in ["120", "Fri, 01 Jan 2100 00:00:00 GMT"] {
        let service = Service::start().await;
        let mut feed = service.feed(&[]).await;
        service.account(EMAIL).await;
        let records = feed.records().await;
        service.cloud.fail_once("webhook", Fault::RetryAfter(429, wait.into()));
        for _ in 0..3 {
            assert!(feed.invoke(&records).await["batchItemFailures"][0].is_object());
        }
        assert_eq!(service.cloud.count("webhook"), 1, "{wait}");
    }
}

#[tokio::test]
async fn resync_waits_as_long_as_it_is_asked_to_and_goes_on() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    service.cloud.fail_once("webhook", Fault::RetryAfter(429, "2".into()));
    run_beside(&service, &["resync"], "").await.expect(0);
    let calls = service.cloud.script().calls.clone();
    let sent_at = calls.iter().filter_map(|call| call.head.headers.get("webhook-timestamp"));
    let sent_at: Vec<u64> = sent_at.map(|it| it.to_str().unwrap().parse().unwrap()).collect();
    assert!(sent_at.len() == 2 && sent_at[1] >= sent_at[0] + 2, "{sent_at:?}");
}

#[tokio::test]
async fn a_receiver_may_take_twelve_seconds() {
    let service = Service::start().await;
    let mut feed = service.feed(&[]).await;
    service.account(EMAIL).await;
    let slow = tokio::time::sleep(Duration::from_secs(12));
    let (events, ()) = service.cloud.interleave("webhook", Fault::Hold, feed.events(), slow).await;
    assert_eq!(events.len(), 1);
}

#[tokio::test]
async fn a_password_in_any_url_setting_is_sent_as_basic_auth_and_never_logged() {
    let open = Service::start().await;
    let url = |path| open.cloud.url.replace("//", "//ana:p%40ss@") + path;
    let service = open.sibling(&[
        ("CAPTCHA_SECRET", CAPTCHA_SECRET),
        ("CAPTCHA_VERIFY_URL", &url("/siteverify")),
        ("CHECK_BREACHED_PASSWORDS", "true"),
        ("PWNED_PASSWORDS_URL", &url("")),
        ("GOOGLE_JWKS_URL", &url("/keys")),
    ]);
    let mut feed = service.feed(&[("WEBHOOK_URL", &url("/hook"))]).await;
    service.register(json!({"captchaToken": "solved"})).await.expect(201);
    feed.events().await;
    service.cloud.fail("google:keys", Fault::Error(500, ""));
    service
        .post("google", json!({"idToken": id_token::google(EMAIL, json!({}))}))
        .await
        .expect(503);

    for action in ["captcha", "pwned", "webhook", "google:keys"] {
        let script = service.cloud.script();
        let call = script.calls.iter().find(|call| call.action == action).unwrap();
        assert_eq!(call.head.headers["authorization"], "Basic YW5hOnBAc3M=", "{action}");
    }
    assert!(!json!(logged("")).to_string().contains("p%40ss"));
}

#[tokio::test]
async fn the_operators_clock_cannot_hide_a_later_event() {
    let service = Service::start().await;
    service.cloud.script().operators_clock_ahead = 20;
    let mut feed = service.feed(&[]).await;
    let john = service.account(EMAIL).await;
    run_beside(&service, &["resync"], "").await.expect(0);
    service.delete(&john.token, json!({"password": PASSWORD})).await.expect(200);
    let events = feed.events().await;
    assert_eq!((events.len(), stream::mirror(&events).len()), (3, 0));
}
