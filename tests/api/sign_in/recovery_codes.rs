//! Getting out of a lost phone, lost recovery codes, or a page that reloaded during setup.

use serde_json::{Value, json};

use crate::harness::*;
use crate::sign_in::two_factor::{GMAIL, guarded, login, set_up, verified};

async fn status(service: &Service, token: &str) -> Value {
    let mut status =
        service.request("GET", "/api/auth/two-step").bearer(token).await.expect(200)["data"].take();
    status
        .as_object_mut()
        .unwrap()
        .retain(|name, _| !["recoveryCodesId", "hasLastCode"].contains(&&**name));
    status
}

fn renew<'a>(service: &'a Service, token: &str, otp: impl Into<Value>) -> Request<'a> {
    service.act(token, "two-step/recovery-codes", json!({"password": PASSWORD, "otp": otp.into()}))
}

/// Returns the token that follows both changes.
async fn new_password_and_address(service: &Service, token: &str) -> Value {
    let change = json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD});
    let token =
        text(&service.act(token, "change-password", change).await.expect(200)["data"]["token"]);
    let change = json!({"newEmail": EMAIL, "password": NEW_PASSWORD});
    service.act(&token, "change-email", change).await.expect(200);
    let code = json!({"code": service.cloud.last_code()});
    service.act(&token, "confirm-email-change", code).await.expect(200)["data"]["token"].take()
}

#[tokio::test]
async fn the_session_of_the_last_code_needs_only_proof_until_there_are_new_codes() {
    let service =
        Service::with(&[("BCRYPT_COST", CHEAPEST), ("SUPPORT_EMAIL", "ayuda@example.com")]).await;
    let on = guarded(&service).await;
    let mut tokens = Vec::new();
    for code in &on.recovery {
        tokens.push(text(&login(&service, &**code).await.expect(200)["data"]["token"]));
    }
    login(&service, &*on.recovery[0]).await.refused(401, "INVALID_OTP").says("ayuda@example.com");
    login(&service, ()).await.refused(401, "TWO_STEP_REQUIRED").says("ayuda@example.com");
    service.advance(86_400);
    assert_eq!(renew(&service, &tokens[8], ()).await.faults(), ["otp:REQUIRED"]);

    let last = text(&new_password_and_address(&service, &tokens[9]).await);
    let renew = || service.act(&last, "two-step/recovery-codes", json!({"password": NEW_PASSWORD}));
    let codes = renew().await.expect(200)["data"]["recoveryCodes"].take();
    service.advance(600);
    assert_eq!(renew().await.faults(), ["otp:REQUIRED"]);
    // Nor does it come back when the new codes are spent too.
    for otp in codes.as_array().unwrap() {
        let body = json!({"email": EMAIL, "password": NEW_PASSWORD, "otp": otp});
        service.post("login", body).await.expect(200);
    }
    assert_eq!(renew().await.faults(), ["otp:REQUIRED"]);
}

#[tokio::test]
async fn whoever_signs_in_with_the_last_recovery_code_can_get_new_ones() {
    let service = Service::start().await;
    let on = guarded(&service).await;
    assert_eq!(
        status(&service, &on.token).await,
        json!({"enabled": true, "recoveryCodesLeft": 10})
    );
    service.advance(600);
    let mut token = String::new();
    for code in &on.recovery {
        token = text(&login(&service, &**code).await.expect(200)["data"]["token"]);
    }
    assert_eq!(status(&service, &token).await["recoveryCodesLeft"], 0);

    let wrong = json!({"password": NEW_PASSWORD});
    service.act(&token, "two-step/recovery-codes", wrong).await.refused(403, "INVALID_CREDENTIALS");
    let codes = renew(&service, &token, ()).await.expect(200)["data"]["recoveryCodes"].take();
    assert_eq!(status(&service, &token).await["recoveryCodesLeft"], 10);
    assert!(service.cloud.subjects(GMAIL).last().unwrap().contains("recuperación nuevos"));
    login(&service, codes[9].clone()).await.expect(200);
    login(&service, on.code(&service)).await.expect(200);
}

#[tokio::test]
async fn new_codes_end_the_old_ones_and_take_a_code_that_is_then_spent() {
    let service = Service::start().await;
    let on = guarded(&service).await;
    service.advance(600);
    assert_eq!(renew(&service, &on.token, ()).await.faults(), ["otp:REQUIRED"]);
    renew(&service, &on.token, "000000").await.refused(403, "INVALID_OTP");
    let code = on.code(&service);
    renew(&service, &on.token, &*code).await.expect(200);
    renew(&service, &on.token, code).await.refused(403, "INVALID_OTP");
    login(&service, &*on.recovery[0]).await.refused(401, "INVALID_OTP");
}

#[tokio::test]
async fn a_code_is_not_asked_for_again_for_ten_minutes_whatever_token_follows() {
    let service = Service::start().await;
    let on = guarded(&service).await;
    let google = json!({"idToken": id_token::google(GMAIL, json!({})), "otp": on.code(&service)});
    let by_google = text(&service.post("google", google).await.expect(200)["token"]);
    // It asks for the same code as every sensitive change, and changes nothing.
    let is_spared = async |token: &str| {
        let reply = service.delete(token, json!({})).await;
        reply.faults() == ["password:REQUIRED"]
    };
    service.advance(569);
    assert!(is_spared(&on.token).await);
    service.advance(1);
    assert!(!is_spared(&on.token).await && is_spared(&by_google).await);

    // A new token inherits the old one's ten minutes, and gains no time.
    let moved = text(&new_password_and_address(&service, &by_google).await);
    service.advance(29);
    assert!(is_spared(&moved).await);
    service.advance(1);
    assert!(!is_spared(&moved).await);

    let renew = |token: &Value| {
        service.act(&text(token), "two-step/recovery-codes", json!({"password": NEW_PASSWORD}))
    };
    let disable = |token: &Value| {
        service.act(&text(token), "two-step/disable", json!({"password": NEW_PASSWORD}))
    };
    let body = json!({"email": EMAIL, "password": NEW_PASSWORD, "otp": on.code(&service)});
    let token = service.post("login", body).await.expect(200)["data"]["token"].take();
    disable(&token).await.expect(200);
    let off = json!({"enabled": false, "recoveryCodesLeft": 0});
    assert_eq!(status(&service, &text(&token)).await, off);
    renew(&token).await.refused(400, "TWO_STEP_NOT_SET_UP").says("actívala");
}

#[tokio::test]
async fn setup_repeats_its_secret_to_the_same_token_and_to_no_other() {
    let service = Service::start().await;
    let (hers, his) = (verified(&service, GMAIL).await, service.token(GMAIL, PASSWORD).await);
    let secret = async |token| text(&set_up(&service, token).await.expect(200)["data"]["secret"]);
    let expired = secret(&hers).await;
    service.advance(3599);
    assert_eq!(secret(&hers).await, expired);
    service.advance(1);
    let scanned = secret(&hers).await;
    assert_ne!(scanned, expired);
    assert_ne!(secret(&his).await, scanned);
    assert_eq!(secret(&hers).await, scanned);
    let otp = json!({"otp": app_code(&scanned, service.now())});
    service.act(&hers, "two-step/enable", otp).await.expect(200);
}

#[tokio::test]
async fn a_refused_code_says_what_helps_in_its_case() {
    let service = Service::start().await;
    let on = guarded(&service).await;
    for (otp, advice) in [
        (app_code(&on.secret, service.now()), "siguiente"),
        (app_code(&on.secret, service.now() + 300), "hora"),
        ("AAAA-AAAA-AAAA-AAAA-AAAA-AAAA".to_owned(), "otro"),
        ("12345".to_owned(), "6 dígitos"),
    ] {
        let refusal = login(&service, otp).await.refused(401, "INVALID_OTP").says(advice);
        assert_eq!(text(&refusal.body["message"]).contains("siguiente"), advice == "siguiente");
    }
}

/// Spends all but the last recovery code.
async fn with_one_code_left(service: &Service) -> String {
    let mut codes = guarded(service).await.recovery;
    let last = codes.pop().unwrap();
    for code in codes {
        login(service, code).await.expect(200);
    }
    last
}

#[tokio::test]
async fn the_last_code_works_again_for_ten_minutes_and_ends_the_session_that_it_opened() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let last = with_one_code_left(&service).await;
    let sign_in = async || text(&login(&service, &*last).await.expect(200)["data"]["token"]);
    let lost = sign_in().await;
    service.advance(599);
    let second = sign_in().await;
    service.profile(&lost).await.expect(401);
    service.advance(1);
    login(&service, &*last).await.refused(401, "INVALID_OTP");
    service.advance(86_400);
    renew(&service, &second, ()).await.expect(200);
}

#[tokio::test]
async fn new_codes_end_the_last_one_and_their_renewal_can_be_repeated_for_ten_minutes() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let last = with_one_code_left(&service).await;
    let token = text(&login(&service, &*last).await.expect(200)["data"]["token"]);
    service.advance(590);
    renew(&service, &token, ()).await.expect(200);
    login(&service, last).await.refused(401, "INVALID_OTP");

    service.advance(599);
    assert_eq!(status(&service, &token).await["mayRepeatRenewal"], true);
    let codes = renew(&service, &token, ()).await.expect(200)["data"]["recoveryCodes"].take();
    service.advance(1);
    assert_eq!(renew(&service, &token, ()).await.faults(), ["otp:REQUIRED"]);
    login(&service, codes[0].clone()).await.expect(200);
}
