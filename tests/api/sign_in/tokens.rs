//! Which tokens are accepted.

use serde_json::json;

use crate::harness::id_token::{altered, hs256, payload, unsigned};
use crate::harness::*;

async fn assert_refused_everywhere(service: &Service, token: &str, id: &str) {
    let locked =
        documents::operations().filter(|(_, _, it)| it["security"] == json!([{"bearer": []}]));
    let replies = locked.map(|(method, path, _)| {
        service.request(&method, &path.replace("{userId}", id)).bearer(token).into_future()
    });
    let replies = futures_util::future::join_all(replies).await;
    assert_eq!((count(&replies, "INVALID_TOKEN"), replies.len()), (30, 30));
    assert_eq!(replies[0].headers["www-authenticate"], "Bearer");
}

#[tokio::test]
async fn a_missing_altered_unsigned_or_foreign_token_gets_401() {
    let service = Service::start().await;
    let Account { token, id } = service.account(EMAIL).await;
    let foreign = hs256(&payload(&token), "another-secret-of-thirty-two-bytes");
    for forged in
        ["", "junk", &altered(&token, json!({"role": "admin"})), &unsigned(&token), &foreign]
    {
        assert_refused_everywhere(&service, forged, &id).await;
    }
}

#[tokio::test]
async fn a_token_lasts_as_long_as_jwt_expire() {
    let service = Service::with(&[("JWT_EXPIRE", "2h")]).await;
    let Account { token, id } = service.account(EMAIL).await;
    service.advance(7199);
    service.profile(&token).await.expect(200);
    service.advance(1);
    assert_refused_everywhere(&service, &token, &id).await;
}

#[tokio::test]
async fn a_reset_revokes_tokens_of_the_same_second() {
    let service = Service::start().await;
    let Account { token, id } = service.account(EMAIL).await;
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
    assert_refused_everywhere(&service, &token, &id).await;
}

#[tokio::test]
async fn a_token_dies_with_its_account_and_stays_dead_when_the_address_returns() {
    let service = Service::start().await;
    let Account { token, id } = service.account(EMAIL).await;
    service.delete(&token, json!({"password": PASSWORD})).await.expect(200);
    assert_refused_everywhere(&service, &token, &id).await;
    let successor = service.account(EMAIL).await;
    assert_refused_everywhere(&service, &token, &successor.id).await;
}

#[tokio::test]
async fn a_disabled_accounts_token_gets_401() {
    let service = Service::start().await;
    let Account { token, id } = service.account(EMAIL).await;
    service.overwrite(EMAIL, "isActive", json!(false)).await;
    assert_refused_everywhere(&service, &token, &id).await;
}

#[tokio::test]
async fn not_even_an_admin_reads_or_writes_anothers_data() {
    let service = Service::start().await;
    let (victim, admin) = (service.account(EMAIL).await, service.admin().await);
    let before = service.stored(EMAIL).await;
    let body = json!({"firstName": "Eva", "age": 20, "userId": victim.id});
    for (method, prefix) in [
        ("GET", "/api/questionnaire"),
        ("PUT", "/api/questionnaire"),
        ("PUT", "/api/questionnaire/user"),
    ] {
        let call = |id: &str| {
            service
                .request(method, &format!("{prefix}/{id}"))
                .bearer(&admin.token)
                .json(body.clone())
        };
        call(&victim.id).await.refused(403, "FORBIDDEN");
        assert_eq!(call("123").await.faults(), ["userId:INVALID_FORMAT"]);
    }
    service
        .request("POST", "/api/questionnaire")
        .bearer(&admin.token)
        .json(body)
        .await
        .refused(403, "FORBIDDEN");
    assert_eq!(service.stored(EMAIL).await, before);
}
