//! A write lands, its reply is lost, and the account changes before the retry.

use serde_json::json;

use crate::harness::*;

/// Signs in, and then moves or deletes the account. Returns the token that this has revoked.
async fn leave_the_address(service: &Service, moves: bool) -> String {
    let token = service.token(EMAIL, PASSWORD).await;
    if moves {
        let code = json!({"code": service.moving_code(&token, "john@example.org").await});
        service.act(&token, "confirm-email-change", code).await.expect(200);
    } else {
        service.delete(&token, json!({"password": PASSWORD})).await.expect(200);
    }
    token
}

#[tokio::test]
async fn a_put_that_lands_after_its_user_has_left_brings_back_no_id_and_no_token() {
    for moves in [false, true] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        service.cloud.fail_once("PutItem", Fault::Hang);
        let account = service.account(EMAIL).await;
        let late_put = service.cloud.script().calls[0].body.clone();
        leave_the_address(&service, moves).await;

        service.cloud.ask("DynamoDB_20120810.PutItem", late_put).await;
        assert_ne!(service.stored(EMAIL).await["id"], account.id);
        service.profile(&account.token).await.expect(401);
        let accounts = service.accounts().await;
        let with_the_id = accounts.iter().filter(|stored| stored["id"] == account.id);
        assert_eq!(with_the_id.count(), usize::from(moves));
    }
}

#[tokio::test]
async fn a_retry_after_its_user_has_left_makes_another_account() {
    for moves in [false, true] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        let (registering, leaving) =
            (service.register(json!({})), leave_the_address(&service, moves));
        let (reply, revoked) = service
            .cloud
            .interleave("PutItem", Fault::HoldThenLoseReply, registering, leaving)
            .await;
        let data = reply.expect(201)["data"].take();
        assert_ne!(data["user"]["id"], id_token::payload(&revoked)["id"]);
        service.profile(&text(&data["token"])).await.expect(200);
        service.profile(&revoked).await.expect(401);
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
