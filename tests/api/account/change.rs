//! Changing the password and the address.

use serde_json::{Value, json};

use crate::harness::*;

const NEW: &str = "juan@example.org";
const MOVE: &str = "TransactWriteItems";

fn confirm<'a>(service: &'a Service, token: &str, code: &str) -> Request<'a> {
    service.act(token, "confirm-email-change", json!({"code": code}))
}

fn both(password: &str) -> Value {
    json!({"currentPassword": password, "password": password, "newPassword": NEW_PASSWORD, "newEmail": NEW})
}

async fn addresses(service: &Service) -> Vec<String> {
    let mut all: Vec<_> =
        service.items(&service.users).await.iter().map(|it| text(&it["email"])).collect();
    all.sort();
    all
}

#[tokio::test]
async fn a_wrong_password_is_403_and_counts_towards_the_lockout() {
    let service = Service::start().await;
    let Account { token, .. } = service.account(EMAIL).await;
    let weak = json!({"currentPassword": "Wrong123", "newPassword": "Clave2027"});
    assert_eq!(
        service.act(&token, "change-password", weak).await.faults(),
        ["newPassword:TOO_COMMON"]
    );
    for route in ["change-password", "change-email"].iter().cycle().take(5) {
        service.act(&token, route, both("Wrong123")).await.refused(403, "INVALID_CREDENTIALS");
    }
    service.act(&token, "change-password", both(PASSWORD)).await.refused(429, "LOGIN_LOCKED");
    service.login(EMAIL, PASSWORD).await.refused(429, "LOGIN_LOCKED");
}

#[tokio::test]
async fn a_google_account_sets_a_password_by_reset_and_loses_its_link_by_moving() {
    let service = Service::start().await;
    let google = |email: &str| json!({"idToken": id_token::google(email, json!({}))});
    let token = text(&service.post("google-register", google(EMAIL)).await.expect(201)["token"]);
    for route in ["change-password", "change-email"] {
        service
            .act(&token, route, both(PASSWORD))
            .await
            .refused(403, "INVALID_CREDENTIALS")
            .says("restablécela");
    }
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
    let token = service.token(EMAIL, NEW_PASSWORD).await;
    service.act(&token, "change-email", both(NEW_PASSWORD)).await.expect(200);
    confirm(&service, &token, &service.cloud.last_code()).await.expect(200);
    service.post("google", google(EMAIL)).await.refused(404, "USER_NOT_FOUND");
    service.post("google", google(NEW)).await.refused(403, "GOOGLE_LINK_REFUSED");
}

#[tokio::test]
async fn a_mistyped_address_is_corrected_at_once_and_the_old_one_becomes_free() {
    let service = Service::start().await;
    let Account { token, id } = service.account(EMAIL).await;
    service.account("eva@example.com").await;
    service.overwrite(EMAIL, "note-by-hand", json!("kept")).await;
    let ask = |to: &str| {
        service.act(&token, "change-email", json!({"newEmail": to, "password": PASSWORD}))
    };
    assert_eq!(ask("John@example.com").await.faults(), ["newEmail:UNCHANGED"]);
    ask("eva@example.com").await.refused(400, "EMAIL_TAKEN");
    let (first, second) = (
        service.moving_code(&token, "jaun@example.org").await,
        service.moving_code(&token, NEW).await,
    );
    ask(NEW).await.refused(429, "MAIL_LIMITED");
    if first != second {
        confirm(&service, &token, &first).await.refused(400, "INVALID_CODE");
    }
    confirm(&service, &token, &second).await.expect(200);
    let stored = service.stored(NEW).await;
    assert_eq!(
        json!([stored["id"], stored["isEmailVerified"], stored["note-by-hand"]]),
        json!([id, true, "kept"])
    );
    assert_ne!(service.account(EMAIL).await.id, id);
}

#[tokio::test]
async fn an_account_mails_ten_addresses_a_day_and_a_new_password_voids_its_code() {
    let service = Service::start().await;
    let Account { token, .. } = service.account(EMAIL).await;
    for n in 0..10 {
        service.moving_code(&token, &format!("{n}@example.org")).await;
    }
    service.act(&token, "change-email", both(PASSWORD)).await.refused(429, "MAIL_LIMITED");
    let code = service.cloud.last_code();
    let changed = service.act(&token, "change-password", both(PASSWORD)).await.expect(200);
    confirm(&service, &text(&changed["data"]["token"]), &code).await.refused(400, "INVALID_CODE");
    service.post("register-with-code", john(json!({"email": NEW}))).await.expect(200);
}

#[tokio::test]
async fn of_two_accounts_moving_to_one_address_one_gets_it_and_none_is_lost() {
    let service = Service::start().await;
    let (john, eva) = (service.account(EMAIL).await, service.account("eva@example.com").await);
    let his = service.moving_code(&john.token, NEW).await;
    service.advance(60);
    let hers = service.moving_code(&eva.token, NEW).await;
    let (late, first) = service
        .cloud
        .interleave(
            MOVE,
            Fault::Hold,
            confirm(&service, &john.token, &his),
            confirm(&service, &eva.token, &hers),
        )
        .await;
    assert_eq!(first.expect(200)["data"]["user"]["id"], eva.id);
    late.refused(400, "EMAIL_TAKEN");
    assert_eq!(addresses(&service).await, [EMAIL, NEW]);
    service.profile(&john.token).await.expect(200);
}

#[tokio::test]
async fn a_move_racing_a_registration_leaves_one_holder() {
    for move_first in [true, false] {
        let service = Service::start().await;
        let Account { token, id } = service.account(EMAIL).await;
        let moving = confirm(&service, &token, &service.moving_code(&token, NEW).await);
        let registering = service.post("register", john(json!({"email": NEW})));
        let (late, first) = if move_first {
            service.cloud.interleave("PutItem", Fault::Hold, registering, moving).await
        } else {
            service.cloud.interleave(MOVE, Fault::Hold, moving, registering).await
        };
        assert!(first.status < 300, "{first:?}");
        late.refused(400, "EMAIL_TAKEN");
        assert_eq!(addresses(&service).await.len(), if move_first { 1 } else { 2 });
        assert_eq!(service.stored(if move_first { NEW } else { EMAIL }).await["id"], id);
    }
}

#[tokio::test]
async fn an_edit_that_races_the_move_is_kept_or_refused() {
    for (field, value, pointer) in [
        ("phone", json!("3105550142"), "/phone"),
        ("firstName", json!("Juan"), "/firstName"),
        ("age", json!(30), "/fitnessProfile/age"),
    ] {
        let service = Service::start().await;
        let token =
            text(&service.register(json!({"phone": null})).await.expect(201)["data"]["token"]);
        let edit = |token: &str| {
            service.request("PUT", "/api/auth/profile").bearer(token).json(json!({field: value}))
        };
        let moving = confirm(&service, &token, &service.moving_code(&token, NEW).await);
        let (moved, edited) =
            service.cloud.interleave(MOVE, Fault::Hold, moving, edit(&token)).await;
        edited.expect(200);
        let data = moved.expect(200)["data"].take();
        assert_eq!(data["user"].pointer(pointer), Some(&value));

        let token = text(&data["token"]);
        let moving = confirm(&service, &token, &service.moving_code(&token, EMAIL).await);
        let late = edit(&token).json(json!({"weight": 70}));
        let (edited, moved) =
            service.cloud.interleave("UpdateItem", Fault::Hold, late, moving).await;
        assert_eq!(
            (edited.status, moved.status, addresses(&service).await),
            (401, 200, vec![EMAIL.into()])
        );
    }
}

#[tokio::test]
async fn a_delete_that_loses_to_a_move_does_not_claim_success() {
    let service = Service::start().await;
    let Account { token, .. } = service.account(EMAIL).await;
    let moving = confirm(&service, &token, &service.moving_code(&token, NEW).await);
    let deleting = service.delete(&token, json!({"password": PASSWORD}));
    let (deleted, moved) = service.cloud.interleave(MOVE, Fault::Hold, deleting, moving).await;
    assert_eq!(
        (deleted.status, moved.status, addresses(&service).await),
        (401, 200, vec![NEW.into()])
    );
}

#[tokio::test]
async fn a_write_that_collides_with_a_transaction_is_retried() {
    let service = Service::start().await;
    let Account { token, .. } = service.account(EMAIL).await;
    let code = service.moving_code(&token, NEW).await;
    service.cloud.fail_once("UpdateItem", Fault::Error(400, "TransactionConflictException"));
    service.cloud.fail_once(MOVE, Fault::Error(400, "TransactionInProgressException"));
    service
        .request("PUT", "/api/auth/profile")
        .bearer(&token)
        .json(json!({"age": 30}))
        .await
        .expect(200);
    confirm(&service, &token, &code).await.expect(200);
}

#[tokio::test]
async fn the_same_password_again_is_a_field_fault_and_ends_nothing() {
    let service = Service::start().await;
    service.register(json!({"password": "Cigüeña7"})).await.expect(201);
    let token = service.token(EMAIL, "Cigüeña7").await;
    let same = json!({"currentPassword": "Cigüeña7", "newPassword": "Cigu\u{308}en\u{303}a7"});
    assert_eq!(
        service.act(&token, "change-password", same).await.faults(),
        ["newPassword:UNCHANGED"]
    );
    service.profile(&token).await.expect(200);
}
