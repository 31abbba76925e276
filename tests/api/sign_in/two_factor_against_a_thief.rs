//! What two-factor does against someone who has the password, and perhaps an old token.

use serde_json::{Value, json};

use crate::harness::process::run_beside;
use crate::harness::*;
use crate::sign_in::two_factor::{GMAIL, guarded, login};

fn sensitive_changes() -> [(&'static str, &'static str, Value); 3] {
    [
        (
            "POST",
            "change-password",
            json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD}),
        ),
        ("POST", "change-email", json!({"newEmail": EMAIL, "password": PASSWORD})),
        ("DELETE", "profile", json!({"password": PASSWORD})),
    ]
}

#[tokio::test]
async fn a_new_password_or_address_and_a_deletion_each_need_a_fresh_code() {
    for (method, route, body) in sensitive_changes() {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        let on = guarded(&service).await;
        let send = |otp: &str| {
            let request = service.request(method, &format!("/api/auth/{route}")).bearer(&on.token);
            request.json(merged(body.clone(), json!({"otp": otp})))
        };
        service.advance(600);
        let spent = on.code(&service);
        login(&service, &*spent).await.expect(200);
        let (before, mails) = (service.stored(GMAIL).await, service.cloud.count("ses:"));
        assert_eq!(send("").await.faults(), ["otp:REQUIRED"], "{route}");
        send(&spent).await.refused(403, "INVALID_OTP");
        assert_eq!((service.stored(GMAIL).await, service.cloud.count("ses:")), (before, mails));
        send(&on.code(&service)).await.expect(200);
    }
}

#[tokio::test]
async fn a_right_code_spares_its_session_another_and_no_refusal_wastes_one() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let on = guarded(&service).await;
    let other = text(&login(&service, &*on.recovery[0]).await.expect(200)["data"]["token"]);
    service.advance(600);
    let ask = |token: &str, to: &str, otp: &str| {
        service.act(
            token,
            "change-email",
            json!({"newEmail": to, "password": PASSWORD, "otp": otp}),
        )
    };
    service.registration_code(json!({})).await;
    ask(&on.token, EMAIL, &on.recovery[1]).await.refused(429, "MAIL_LIMITED");
    ask(&on.token, "typo@example.com", &on.recovery[1]).await.expect(200);
    service.advance(599);
    assert_eq!(ask(&other, EMAIL, "").await.faults(), ["otp:REQUIRED"]);
    ask(&on.token, EMAIL, "").await.expect(200);
    service.advance(1);
    assert_eq!(ask(&on.token, EMAIL, "").await.faults(), ["otp:REQUIRED"]);
}

#[tokio::test]
async fn after_fifty_wrong_codes_only_a_recovery_code_opens_whatever_time_or_reset_follows() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let on = guarded(&service).await;
    let guess = async |times| {
        for _ in 0..times {
            service.advance(2 * 86_400);
            let stale = app_code(&on.secret, service.now() - 3600);
            login(&service, stale).await.refused(401, "INVALID_OTP");
        }
    };
    guess(49).await;
    service.advance(900);
    login(&service, on.code(&service)).await.expect(200);
    guess(50).await;
    assert!(service.cloud.subjects(GMAIL).last().unwrap().contains("Bloqueamos"));
    assert!(run_beside(&service, &["show", GMAIL], "").await.expect(0).contains("the app's codes"));

    service.advance(1000 * 86_400);
    service.reset(GMAIL, &service.reset_code(GMAIL).await).await.expect(200);
    let again = |otp: &str| {
        service.post("login", json!({"email": GMAIL, "password": NEW_PASSWORD, "otp": otp}))
    };
    again(&on.code(&service))
        .await
        .refused(401, "INVALID_OTP")
        .says("recuperación")
        .says("soporte");
    again(&on.recovery[0]).await.expect(200);
    again(&on.code(&service)).await.expect(200);
}
