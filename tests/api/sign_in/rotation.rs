//! Changing the JWT secret.

use serde_json::json;

use crate::harness::*;

const MANAGED: &[(&str, &str)] = &[("JWT_SECRET", ""), ("JWT_SECRET_ARN", "arn:secret")];
const SECOND: &str = "the-second-secret-of-thirty-two-bytes";
const THIRD: &str = "the-third-secret-of-thirty-two-bytes";

async fn managed() -> Service {
    let service = Service::with(MANAGED).await;
    service.cloud.script().secrets.push(SECRET);
    service.warm_up().await;
    service
}

#[tokio::test]
async fn tokens_and_codes_outlive_one_rotation_but_not_two() {
    let service = managed().await;
    let (old, code) = (service.account(EMAIL).await, service.reset_code(EMAIL).await);
    assert_eq!(
        service.cloud.count("secretsmanager:"),
        2,
        "both versions are read once, at the start"
    );

    service.cloud.script().secrets.push(SECOND);
    service.advance(300);
    let new = service.account("eva@example.com").await;
    service.sibling(&[("JWT_SECRET", SECOND)]).profile(&new.token).await.expect(200);
    service.profile(&old.token).await.expect(200);
    service.post("verify-code", json!({"email": EMAIL, "code": code})).await.expect(200);

    service.cloud.script().secrets.push(THIRD);
    service.advance(300);
    service.profile(&new.token).await.expect(200);
    service.profile(&old.token).await.expect(401);
}

#[tokio::test]
async fn a_warm_instance_accepts_a_newer_instances_token_at_once() {
    let warm = managed().await;
    warm.cloud.script().secrets.push(SECOND);
    let account = warm.sibling(MANAGED).account(EMAIL).await;
    warm.profile(&account.token).await.expect(200);

    let reads = warm.cloud.count("secretsmanager:");
    for _ in 0..20 {
        warm.profile("forged").await.expect(401);
    }
    assert_eq!(warm.cloud.count("secretsmanager:"), reads);
}

#[tokio::test]
async fn a_known_secret_serves_for_an_hour_while_it_cannot_be_reread() {
    let service = managed().await;
    let account = service.account(EMAIL).await;
    service.cloud.fail("secretsmanager:", Fault::Error(400, "AccessDeniedException"));
    service.advance(300);
    service.profile(&account.token).await.expect(200);
    assert_eq!(logged("outage").len(), 1);
    service.advance(3600);
    service.profile(&account.token).await.expect(503);
}

#[tokio::test]
async fn a_plain_secret_rotates_through_jwt_secret_previous_and_passwords_never_notice() {
    let service = Service::start().await;
    let password = format!("Zq7{}", "ñ".repeat(97));
    let body = service.register(json!({"password": password})).await.expect(201);
    let token = body["data"]["token"].as_str().unwrap();
    service
        .sibling(&[("JWT_SECRET", SECOND), ("JWT_SECRET_PREVIOUS", SECRET)])
        .profile(token)
        .await
        .expect(200);
    let replaced = service.sibling(&[("JWT_SECRET", SECOND)]);
    replaced.profile(token).await.expect(401);
    replaced.login(EMAIL, &password).await.expect(200);
}

/// This is why the manual stops the function for the two rotations.
#[tokio::test]
async fn only_a_token_that_was_renewed_between_two_rotations_outlives_them() {
    for is_renewed_between in [true, false] {
        let warm = managed().await;
        let mut token = warm.account(EMAIL).await.token;
        let mut renew_at = async |instance: &Service| {
            let reply = instance.act(&token, "refresh", json!({})).await;
            token = reply.body["data"]["token"].as_str().unwrap_or(&token).to_owned();
        };
        warm.cloud.script().secrets.push(SECOND);
        if is_renewed_between {
            renew_at(&warm.sibling(MANAGED)).await;
        }
        warm.cloud.script().secrets.push(THIRD);
        renew_at(&warm).await;
        renew_at(&warm.sibling(MANAGED)).await;
        warm.advance(300);
        assert_eq!(warm.profile(&token).await.status == 200, is_renewed_between);
    }
}
