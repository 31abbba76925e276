//! A write lands, its reply is lost, and the account changes before the retry.

use serde_json::json;

use crate::harness::*;

#[tokio::test]
async fn an_account_that_is_deleted_or_moves_before_the_retry_is_not_created_again() {
    for moves in [false, true] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        let meanwhile = async {
            let token = service.token(EMAIL, PASSWORD).await;
            if moves {
                let code = json!({"code": service.moving_code(&token, "john@example.org").await});
                service.act(&token, "confirm-email-change", code).await.expect(200);
            } else {
                service.delete(&token, json!({"password": PASSWORD})).await.expect(200);
            }
        };
        let registering = service.register(json!({}));
        service
            .cloud
            .interleave("PutItem", Fault::HoldThenLoseReply, registering, meanwhile)
            .await
            .0
            .expect(201);
        let addresses: Vec<_> =
            service.accounts().await.iter().map(|it| text(&it["email"])).collect();
        assert_eq!(addresses, Vec::from_iter(moves.then_some("john@example.org")));
    }
}

#[tokio::test]
async fn a_put_that_did_not_land_is_made_again_and_a_taken_address_stays_refused() {
    let service = Service::start().await;
    for status in [201, 400] {
        service.cloud.fail_once("PutItem", Fault::Error(500, "InternalServerError"));
        service.register(json!({})).await.expect(status);
    }
    service.login(EMAIL, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn a_write_that_may_have_landed_gets_no_4xx() {
    let change = json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD});
    for (method, route, body) in [
        ("PUT", "profile", json!({"firstName": "Eva"})),
        ("POST", "change-password", change),
        ("POST", "consents", json!({"healthConsent": false})),
        ("POST", "login", john(json!({}))),
    ] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        let (admin, account) = (service.admin().await, service.account(EMAIL).await);
        let request = service
            .request(method, &format!("/api/auth/{route}"))
            .bearer(&account.token)
            .json(body);
        let deletion = service.remove(&admin, &account.id);
        let (reply, _) = service
            .cloud
            .interleave("UpdateItem", Fault::HoldThenLoseReply, request, deletion)
            .await;
        reply.refused(503, "SERVICE_UNAVAILABLE");
    }
}
