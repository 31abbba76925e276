//! Mailed codes: registration, reset, and the limits that both share.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::harness::*;

async fn verify(service: &Service, email: &str, code: impl Into<Value>) -> Reply {
    service.post("verify-code", json!({"email": email, "code": code.into()})).await
}

async fn resend(service: &Service) -> Reply {
    service.post("resend-verification", json!({"email": EMAIL})).await
}

#[tokio::test]
async fn the_account_appears_only_with_the_code_and_is_verified_and_local() {
    let service = Service::start().await;
    let by_google = json!({"email": " John@Example.com", "provider": "google"});
    service
        .post("register-with-code", john(merged(by_google.clone(), json!({"password": null}))))
        .await
        .refused(400, "PASSWORD_REQUIRED");
    assert_eq!(
        service.post("register-with-code", john(by_google)).await.expect(200)["email"],
        EMAIL
    );
    assert!(service.items(&service.users).await.is_empty());

    let code = service.cloud.last_code();
    let as_number = json!({"email": EMAIL, "code": code.parse::<u32>().unwrap()});
    let user = &service.post("verify-registration", as_number).await.expect(201)["user"];
    assert_eq!((&user["isEmailVerified"], &user["phone"]), (&json!(true), &json!("5551234567")));
    assert_eq!(service.stored(EMAIL).await["provider"], "local");
    service.redeem(&code).await.refused(400, "INVALID_CODE");
    service.post("register-with-code", john(json!({}))).await.refused(400, "EMAIL_TAKEN");
}

#[tokio::test]
async fn the_mail_is_spanish_text_and_html_with_the_name_escaped() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    service.overwrite(EMAIL, "firstName", json!("<i>José</i>")).await;
    let code = service.reset_code(EMAIL).await;
    let mail = service.cloud.script().mails.remove(0);
    assert_eq!(
        (&mail["FromEmailAddress"], &mail["Destination"]),
        (&json!("FitAiid <hola@fitaiid.example>"), &json!({"ToAddresses": [EMAIL]}))
    );
    let message = &mail["Content"]["Simple"];
    assert_eq!(
        message["Subject"],
        json!({"Charset": "UTF-8", "Data": "Restablece tu contraseña de FitAiid"})
    );
    for (part, greeting) in
        [("Text", "Hola, <i>José</i>:"), ("Html", "Hola, &lt;i&gt;José&lt;/i&gt;:")]
    {
        let content = message["Body"][part]["Data"].as_str().unwrap();
        assert!(
            content.contains(greeting) && content.contains(&code) && content.contains("10 minutos"),
            "{content}"
        );
    }
}

#[tokio::test]
async fn a_code_lasts_ten_minutes_and_a_resend_revives_the_registration() {
    let service = Service::start().await;
    let code = service.registration_code(json!({})).await;
    service.advance(600);
    service.redeem(&code).await.refused(400, "CODE_EXPIRED");
    resend(&service).await.expect(200);
    service.advance(599);
    service.redeem(&service.cloud.last_code()).await.expect(201);
    service.login(EMAIL, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn a_resend_mails_nothing_without_a_live_registration() {
    let service = Service::start().await;
    let nothing_pending = resend(&service).await.expect(200);
    resend(&service).await.refused(429, "MAIL_LIMITED");
    service.advance(60);
    service.registration_code(json!({})).await;
    service.advance(86_400);
    assert_eq!(resend(&service).await.expect(200), nothing_pending);
    assert_eq!(service.cloud.count("ses:"), 1);
}

#[tokio::test]
async fn a_new_code_ends_the_old_and_activates_only_its_own_data() {
    let service = Service::start().await;
    let old = service.registration_code(json!({})).await;
    service.advance(60);
    let new = service
        .registration_code(json!({"firstName": "Eva", "password": NEW_PASSWORD, "phone": null}))
        .await;
    service.post("register-with-code", john(json!({"firstName": "Ana"}))).await.expect(429);
    if old != new {
        service.redeem(&old).await.refused(400, "INVALID_CODE");
    }
    let entered = json!({"email": EMAIL, "code": new, "password": NEW_PASSWORD});
    let user = &service.post("verify-registration", entered).await.expect(201)["user"];
    assert_eq!((&user["firstName"], user.get("phone")), (&json!("Eva"), None));
    service.login(EMAIL, NEW_PASSWORD).await.expect(200);
}

#[tokio::test]
async fn a_code_is_bound_to_its_address_and_purpose() {
    let service = Service::start().await;
    let code = service.registration_code(json!({})).await;
    service.account(EMAIL).await;
    service.reset(EMAIL, &code).await.refused(400, "INVALID_CODE");

    // Even when the stored digest is copied across.
    let item = service.items(&service.state).await.remove(0);
    service.put(&service.state, &merged(item, json!({"key": "mail#eva@example.com"}))).await;
    service
        .post("verify-registration", json!({"email": "eva@example.com", "code": code}))
        .await
        .refused(400, "INVALID_CODE");
}

#[tokio::test]
async fn only_wrong_guesses_use_up_the_five_tries() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let code = service.reset_code(EMAIL).await;
    for malformed in [json!("12345"), json!("12345a"), json!(1_000_000), json!(-1)] {
        assert_eq!(verify(&service, EMAIL, malformed).await.faults(), ["code:INVALID_FORMAT"]);
    }
    let weak = json!({"email": EMAIL, "code": code, "password": "Password1"});
    assert_eq!(service.post("reset-password", weak).await.faults(), ["password:TOO_COMMON"]);
    for _ in 0..5 {
        verify(&service, EMAIL, &*code).await.expect(200);
        verify(&service, EMAIL, wrong(&code)).await.refused(400, "INVALID_CODE");
    }
    service.reset(EMAIL, &code).await.refused(400, "CODE_EXHAUSTED");
}

#[tokio::test]
async fn fifty_parallel_guesses_on_two_instances_get_five_tries() {
    let service = Service::start().await;
    let code = service.registration_code(json!({})).await;
    let instances = [&service, &service.sibling(&[])];
    let replies = join_all((0..50).map(|n| instances[n % 2].redeem(wrong(&code)))).await;
    assert_eq!((count(&replies, "INVALID_CODE"), count(&replies, "CODE_EXHAUSTED")), (5, 45));
    service.redeem(&code).await.refused(400, "CODE_EXHAUSTED");
}

#[tokio::test]
async fn fifty_parallel_redemptions_work_once() {
    let service = Service::start().await;
    let code = service.registration_code(json!({})).await;
    let replies = join_all((0..50).map(|_| service.redeem(&code))).await;
    assert_eq!(
        (count(&replies, 201), count(&replies, 400), service.items(&service.users).await.len()),
        (1, 49, 1)
    );

    service.advance(60);
    let code = service.reset_code(EMAIL).await;
    let replies = join_all((0..50).map(|_| service.reset(EMAIL, &code))).await;
    assert_eq!((count(&replies, 200), count(&replies, 400)), (1, 49));
}

#[tokio::test]
async fn a_direct_registration_beats_a_pending_code_for_good() {
    let service = Service::start().await;
    let code = service.registration_code(json!({"password": NEW_PASSWORD})).await;
    let direct = service.account(EMAIL).await;
    service.redeem(&code).await.refused(400, "EMAIL_TAKEN");
    assert_eq!(service.items(&service.users).await.len(), 1);

    service.delete(&direct.token, json!({"password": PASSWORD})).await.expect(200);
    service.redeem(&code).await.refused(400, "INVALID_CODE");
}

#[tokio::test]
async fn a_reset_code_is_spent_even_if_it_cannot_be_removed() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let code = service.reset_code(EMAIL).await;
    let break_puts =
        async { service.cloud.fail("PutItem", Fault::Error(400, "AccessDeniedException")) };
    service
        .cloud
        .interleave("UpdateItem", Fault::Hold, service.reset(EMAIL, &code), break_puts)
        .await
        .0
        .expect(200);
    service.cloud.heal();
    verify(&service, EMAIL, &*code).await.refused(400, "INVALID_CODE");
    service.reset(EMAIL, &code).await.refused(400, "INVALID_CODE");
    service.login(EMAIL, PASSWORD).await.expect(401);
    assert_eq!(
        service.login(EMAIL, NEW_PASSWORD).await.expect(200)["data"]["user"]["isEmailVerified"],
        true
    );
}

#[tokio::test]
async fn known_and_unknown_addresses_get_one_mail_a_minute_and_ten_a_day() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    for email in [EMAIL, "nobody@example.com"] {
        assert_eq!(count(&join_all((0..20).map(|_| service.forgot(email))).await, 200), 1);
        for _ in 1..10 {
            service.advance(59);
            assert_eq!(service.forgot(email).await.refused(429, "MAIL_LIMITED").retry_after(), 1);
            service.advance(1);
            service.forgot(email).await.expect(200);
        }
        service.advance(60);
        // One long code follows the ten.
        service.forgot(email).await.expect(200);
        let refusal = service.forgot(email).await.refused(429, "MAIL_LIMITED").says("código largo");
        assert_eq!(
            (refusal.retry_after(), &refusal.body["codeWaiting"]),
            (86_400 - 600, &json!(true))
        );
        service.advance(86_400 - 600);
        service.forgot(email).await.expect(200);
    }
    assert_eq!(service.cloud.count("ses:"), 12);
}

#[tokio::test]
async fn guessing_does_not_tell_known_from_unknown_addresses() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    assert_eq!(service.forgot("nobody@example.com").await.body, service.forgot(EMAIL).await.body);
    let guess = wrong(&service.cloud.last_code());
    for _ in 0..6 {
        assert_eq!(
            verify(&service, "nobody@example.com", guess).await.body,
            verify(&service, EMAIL, guess).await.body
        );
    }
}

#[tokio::test]
async fn a_mail_that_fails_loses_nothing_and_can_be_retried_at_once() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let code = service.reset_code(EMAIL).await;
    service.advance(60);
    for fault in [Fault::Error(400, "MessageRejected"), Fault::Hang] {
        service.cloud.fail_once("ses:", fault);
        service.forgot(EMAIL).await.refused(503, "MAIL_UNAVAILABLE");
        verify(&service, EMAIL, &*code).await.expect(200);
    }
    assert_eq!(service.cloud.count("ses:"), 3, "a timed-out send is not repeated");
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
}

#[tokio::test]
async fn a_failing_mailer_hands_out_no_extra_tries() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let guess_then_refuse = async {
        verify(&service, EMAIL, "123456").await;
        service.cloud.fail("ses:", Fault::Error(400, "MessageRejected"));
    };
    let (failed, ()) = service
        .cloud
        .interleave("ses:", Fault::HoldThenLoseReply, service.forgot(EMAIL), guess_then_refuse)
        .await;
    failed.refused(503, "MAIL_UNAVAILABLE");
    service.forgot(EMAIL).await.refused(429, "MAIL_LIMITED");
}

#[tokio::test]
async fn without_a_sender_the_mail_routes_answer_503_for_everyone() {
    let service = Service::with(&[("MAIL_FROM", "")]).await;
    for route in ["register-with-code", "resend-verification", "forgot-password"] {
        service.post(route, john(json!({}))).await.refused(503, "MAIL_UNAVAILABLE");
    }
    assert_eq!(logged("outage")[0]["cause"], "MAIL_FROM is not set");
}

#[tokio::test]
async fn a_code_is_read_as_people_type_it() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let code = service.reset_code(EMAIL).await;
    let wide: String = code.chars().filter_map(|c| char::from_u32(c as u32 + 0xFEE0)).collect();
    let grouped =
        [" ", "-", "\u{a0}", " – "].map(|gap| format!("{}{gap}{}", &code[..3], &code[3..]));
    for typed in grouped.into_iter().chain([wide]) {
        verify(&service, EMAIL, typed).await.expect(200);
    }
    assert_eq!(verify(&service, EMAIL, -123_456).await.faults(), ["code:INVALID_FORMAT"]);
}

#[tokio::test]
async fn a_right_code_survives_any_number_of_outages_on_every_route() {
    for route in [
        "verify-registration",
        "verify-code",
        "reset-password",
        "verify-email",
        "confirm-email-change",
    ] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        let mut token = String::new();
        if route != "verify-registration" {
            token = service.account(EMAIL).await.token;
        }
        let code = match route {
            "verify-registration" => service.registration_code(json!({})).await,
            "confirm-email-change" => service.moving_code(&token, "john@example.org").await,
            "verify-email" => {
                service.act(&token, "send-verification", json!({})).await.expect(200);
                service.cloud.last_code()
            }
            _ => service.reset_code(EMAIL).await,
        };
        let enter = || {
            service.act(&token, route, json!({"email": EMAIL, "code": code, "password": PASSWORD}))
        };
        let users = service.users.clone();
        let is_after_the_match = move |call: &cloud::Call| {
            call.raw.contains(&users) && (call.is_write() || route == "verify-code")
        };
        service.cloud.plan(
            is_after_the_match,
            Fault::Error(400, "AccessDeniedException"),
            usize::MAX,
        );
        for _ in 0..7 {
            enter().await.refused(503, "SERVICE_UNAVAILABLE");
        }
        service.cloud.heal();
        assert!(enter().await.status < 300, "{route}");
    }
}
