//! Verifying the address of a direct registration.

use serde_json::json;

use crate::harness::*;

#[tokio::test]
async fn it_takes_the_token_and_the_code_together_and_ends_nothing() {
    let service = Service::start().await;
    let (john, eva) = (service.account(EMAIL).await, service.account("eva@example.com").await);
    service.act(&john.token, "send-verification", json!({})).await.expect(200);
    service.act(&john.token, "send-verification", json!({})).await.refused(429, "MAIL_LIMITED");
    let code = service.cloud.last_code();
    service
        .act(&eva.token, "verify-email", json!({"code": code}))
        .await
        .refused(400, "INVALID_CODE");
    service
        .act(&john.token, "confirm-email-change", json!({"code": code}))
        .await
        .refused(400, "INVALID_CODE");
    service.reset(EMAIL, &code).await.refused(400, "INVALID_CODE");
    service.redeem(&code).await.refused(400, "INVALID_CODE");

    for _ in 0..2 {
        let body =
            service.act(&john.token, "verify-email", json!({"code": code})).await.expect(200);
        assert_eq!(body["user"]["isEmailVerified"], true);
    }
    service.login(EMAIL, PASSWORD).await.expect(200);
    service
        .act(&john.token, "send-verification", json!({}))
        .await
        .says("ya está verificado")
        .expect(200);
    assert_eq!(service.cloud.count("ses:"), 1);
}

#[tokio::test]
async fn its_code_has_the_usual_limits_and_a_failed_mail_costs_nothing() {
    let service = Service::start().await;
    let Account { token, .. } = service.account(EMAIL).await;
    let send = || service.act(&token, "send-verification", json!({}));
    let verify = |code: &str| service.act(&token, "verify-email", json!({"code": code}));
    service.cloud.fail_once("ses:", Fault::Error(400, "MessageRejected"));
    send().await.refused(503, "MAIL_UNAVAILABLE");
    send().await.expect(200);
    let code = service.cloud.last_code();
    for _ in 0..5 {
        verify(wrong(&code)).await.refused(400, "INVALID_CODE");
    }
    verify(&code).await.refused(400, "CODE_EXHAUSTED");
    service.advance(60);
    send().await.expect(200);
    service.advance(600);
    verify(&service.cloud.last_code()).await.refused(400, "CODE_EXPIRED");
}
