//! Someone keeps guessing at an address's codes, or spends its quota.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::commands::support::start_at_real_time;
use crate::harness::process::run_beside;
use crate::harness::*;

const DAY: u64 = 86_400;

async fn guess(service: &Service, email: &str, code: &str) -> Reply {
    service.post("verify-code", json!({"email": email, "code": code})).await
}

/// Asks for a reset code, and guesses at it until it has ended.
async fn spoil_a_code(service: &Service, email: &str) -> Vec<Value> {
    service.advance(60);
    let mut replies = vec![service.forgot(email).await.body];
    let mailed = (service.cloud.count("ses:") > 0).then(|| service.cloud.last_code());
    for _ in 0..6 {
        replies.push(guess(service, email, wrong(&mailed.clone().unwrap_or_default())).await.body);
    }
    replies
}

async fn next_code(service: &Service) -> String {
    service.advance(60);
    service.reset_code(EMAIL).await
}

#[tokio::test]
async fn after_twenty_wrong_guesses_codes_are_long_until_a_right_one() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    for _ in 0..4 {
        spoil_a_code(&service, EMAIL).await;
        assert_eq!(service.cloud.last_code().len(), 6);
        service.advance(80 * DAY);
    }
    let code = next_code(&service).await;
    assert_eq!(code.len(), 15);
    for _ in 0..10 {
        guess(&service, EMAIL, "123456").await.refused(400, "INVALID_CODE");
    }
    let as_number = json!({"email": EMAIL, "code": code.parse::<u64>().unwrap()});
    service.post("verify-code", as_number).await.expect(200);
    service
        .reset(EMAIL, &format!("{} {}-{}", &code[..5], &code[5..10], &code[10..]))
        .await
        .expect(200);
    assert_eq!(next_code(&service).await.len(), 6);
}

#[tokio::test]
async fn a_recovery_renews_the_quota_and_leaves_the_codes_long() {
    let service = start_at_real_time().await;
    service.account(EMAIL).await;
    for _ in 0..10 {
        spoil_a_code(&service, EMAIL).await;
    }
    run_beside(&service, &["recover", EMAIL, "--yes"], "").await.expect(0);
    service.reset_code(EMAIL).await;
    let code = next_code(&service).await;
    assert_eq!(code.len(), 15);
    service.reset(EMAIL, &code).await.expect(200);
}

#[tokio::test]
async fn ninety_days_without_a_guess_make_them_short_again() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    for _ in 0..4 {
        spoil_a_code(&service, EMAIL).await;
    }
    service.advance(89 * DAY);
    spoil_a_code(&service, EMAIL).await;
    service.advance(90 * DAY - 120);
    assert_eq!(next_code(&service).await.len(), 15);
    assert_eq!(next_code(&service).await.len(), 6);
    assert!(
        !json!(service.items(&service.state).await)
            .to_string()
            .contains(&format!("guesses#{EMAIL}"))
    );
}

#[tokio::test]
async fn guesses_count_for_the_mailbox_whatever_the_code_and_whichever_account_asked() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let five = async |token: &str, route| {
        let body = json!({"email": EMAIL, "code": wrong(&service.cloud.last_code())});
        let replies =
            join_all((0..8).map(|_| service.act(token, route, body.clone()).into_future())).await;
        assert_eq!(count(&replies, "INVALID_CODE"), 5, "{route}");
        service.advance(60);
    };
    service.registration_code(json!({})).await;
    five("", "verify-registration").await;
    let mover = service.account("his@example.net").await.token;
    service.moving_code(&mover, EMAIL).await;
    five(&mover, "confirm-email-change").await;
    let squatter = service.account(EMAIL).await.token;
    service.act(&squatter, "send-verification", json!({})).await.expect(200);
    let earlier = service.cloud.last_code();
    service.advance(60);
    for _ in 0..2 {
        service.reset_code(EMAIL).await;
        five("", "verify-code").await;
    }
    // A short code that was mailed before the twentieth guess takes no more.
    service
        .act(&squatter, "verify-email", json!({"code": earlier}))
        .await
        .refused(400, "CODE_EXHAUSTED");
    service.verify_email(&squatter, json!({})).await.expect(200);
    assert_eq!(service.cloud.last_code().len(), 15);
}

#[tokio::test]
async fn an_unknown_address_answers_alike_throughout() {
    let (known, unknown) = (Service::start().await, Service::start().await);
    known.account(EMAIL).await;
    for round in 0..13 {
        assert_eq!(
            spoil_a_code(&known, EMAIL).await,
            spoil_a_code(&unknown, EMAIL).await,
            "{round}"
        );
    }
    assert_eq!((known.cloud.count("ses:"), unknown.cloud.count("ses:")), (11, 0));
}

#[tokio::test]
async fn whoever_spends_her_ten_codes_leaves_her_one_that_works_until_the_quota_returns() {
    let service = Service::start().await;
    service.set_to_real_time();
    service.account(EMAIL).await;
    service.prove(EMAIL).await;
    for _ in 0..12 {
        spoil_a_code(&service, EMAIL).await;
    }
    let shown: Value = run_beside(&service, &["show", EMAIL], "").await.expect(0).parse().unwrap();
    let codes = &shown["mailedCodes"];
    assert_eq!((&codes["left"], &codes["areLong"]), (&json!(0), &json!(true)));
    assert!(
        codes["quotaReturnsAt"].is_string()
            && codes["quotaReturnsAt"] == codes["longResetCodeUntil"]
    );

    let wait = service.forgot(EMAIL).await.refused(429, "MAIL_LIMITED").retry_after();
    service.advance(wait - 1);
    let code = service.cloud.last_code();
    service.reset(EMAIL, &code).await.expect(200);
    service.reset(EMAIL, &code).await.refused(400, "INVALID_CODE");
}

/// Codes for a change of address count against their recipient's quota.
async fn spend_her_quota_from_another_account(service: &Service) {
    let token = service.account("his@example.net").await.token;
    for _ in 0..10 {
        service.moving_code(&token, EMAIL).await;
        service.advance(60);
    }
}

#[tokio::test]
async fn she_can_register_whatever_spent_the_quota_and_whoever_asked_first() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    spend_her_quota_from_another_account(&service).await;
    let code = service.registration_code(json!({"password": "Intruso-77"})).await;
    let refusal =
        service.post("register-with-code", john(json!({}))).await.refused(429, "MAIL_LIMITED");
    assert_eq!(refusal.body["codeWaiting"], true);

    // He takes the address for a while, so that a resend is a decoy.
    let squatter = service.account(EMAIL).await.token;
    service.post("resend-verification", json!({"email": EMAIL})).await.expect(429);
    service.delete(&squatter, json!({"password": PASSWORD})).await.expect(200);
    let entered = json!({"email": EMAIL, "code": code, "password": PASSWORD});
    service.post("verify-registration", entered).await.expect(201);
    service.login(EMAIL, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn a_squatter_who_keeps_registering_neither_ends_her_long_code_nor_causes_more() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    spend_her_quota_from_another_account(&service).await;
    let mut squatter = service.account(EMAIL).await.token;
    let code = service.reset_code(EMAIL).await;
    for _ in 0..3 {
        service.advance(60);
        service.delete(&squatter, json!({"password": PASSWORD})).await.expect(200);
        service.forgot(EMAIL).await.expect(429);
        squatter = service.account(EMAIL).await.token;
        service.forgot(EMAIL).await.expect(429);
    }
    service.reset(EMAIL, &code).await.expect(200);
    service.profile(&squatter).await.expect(401);
}

#[tokio::test]
async fn a_long_code_that_her_own_new_password_ended_is_replaced() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    spend_her_quota_from_another_account(&service).await;
    let token = service.account(EMAIL).await.token;
    service.prove(EMAIL).await;
    let ended = service.reset_code(EMAIL).await;
    let change = json!({"currentPassword": PASSWORD, "newPassword": "Tercera-clave-7"});
    service.act(&token, "change-password", change).await.expect(200);
    service.reset(EMAIL, &ended).await.refused(400, "INVALID_CODE");
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
}
