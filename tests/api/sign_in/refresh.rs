//! Renewing a token.

use serde_json::json;

use crate::harness::*;
use crate::sign_in::two_factor::guarded;

const DAY: u64 = 86_400;

async fn renewed(service: &Service, token: &str) -> String {
    text(&service.act(token, "refresh", json!({})).await.expect(200)["data"]["token"])
}

#[tokio::test]
async fn it_is_one_write_adds_no_device_and_a_logout_ends_every_token_of_the_session() {
    let service = Service::start().await;
    let (first, other) = (service.account(EMAIL).await.token, service.token(EMAIL, PASSWORD).await);
    service.advance(DAY);
    service.cloud.script().calls.clear();
    let second = renewed(&service, &first).await;
    assert_eq!((service.cloud.count("dynamodb"), service.cloud.count("UpdateItem")), (2, 1));
    let claims = id_token::payload(&second);
    assert_eq!(json!([claims["iat"], claims["exp"]]), json!([START + DAY, START + 31 * DAY]));
    let list = service.request("GET", "/api/auth/sessions").bearer(&second).await.expect(200);
    assert_eq!(list["data"]["sessions"].as_array().unwrap().len(), 2);

    service.act(&first, "logout", json!({})).await.expect(200);
    service.act(&second, "refresh", json!({})).await.refused(401, "INVALID_TOKEN");
    service.profile(&other).await.expect(200);
}

#[tokio::test]
async fn no_renewal_reaches_past_six_lifetimes_or_revives_an_expired_token() {
    let service = Service::start().await;
    let first = service.account(EMAIL).await.token;
    let mut token = first.clone();
    for _ in 0..8 {
        service.advance(22 * DAY);
        token = renewed(&service, &token).await;
    }
    service.act(&first, "refresh", json!({})).await.refused(401, "INVALID_TOKEN");
    service.set_time(START + 180 * DAY - 1);
    token = renewed(&service, &token).await;
    service.advance(1);
    service.profile(&token).await.refused(401, "INVALID_TOKEN");
}

#[tokio::test]
async fn it_gains_no_time_without_a_two_factor_code() {
    let service = Service::start().await;
    let token = guarded(&service).await.token;
    service.advance(599);
    let token = renewed(&service, &token).await;
    service.advance(1);
    let reply = service.act(&token, "two-step/disable", json!({"password": PASSWORD})).await;
    assert_eq!(reply.expect(400)["errors"][0]["field"], "otp");
}

#[tokio::test]
async fn a_session_that_is_renewed_outlasts_fifty_newer_ones_and_counts_as_activity() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    service.set_to_real_time();
    let mut phone = service.account(EMAIL).await.token;
    service.advance(1);
    let idle = service.token(EMAIL, PASSWORD).await;
    for _ in 0..3 {
        for _ in 0..20 {
            service.advance(1);
            service.token(EMAIL, PASSWORD).await;
        }
        service.advance(DAY);
        phone = renewed(&service, &phone).await;
    }
    service.profile(&idle).await.expect(401);

    let json_of = async |words: &[&str]| -> serde_json::Value {
        process::run_beside(&service, words, "").await.expect(0).parse().unwrap()
    };
    let (shown, listed) = (json_of(&["show", EMAIL]).await, json_of(&["list", "--json"]).await);
    let renewed_at = &shown["devices"][49]["lastActiveAt"];
    assert!(text(renewed_at) > text(&shown["devices"][0]["createdAt"]));
    assert_eq!([&shown["lastLogin"], &listed["lastLogin"]], [renewed_at; 2]);
}
