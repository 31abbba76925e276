//! A thief who keeps acting, and what must stay ended once support has stepped in.

use serde_json::json;

use crate::commands::import::user;
use crate::commands::support::operate;
use crate::harness::*;
use crate::sign_in::two_factor::{GMAIL, guarded};

#[tokio::test]
async fn set_email_ends_his_tokens_before_it_moves_the_account() {
    let service = Service::start().await;
    let Account { token, id } = service.account(EMAIL).await;
    let edit = async {
        let edit = service.request("PUT", "/api/auth/profile").bearer(&token);
        let edited = edit.json(json!({"firstName": "Eva"})).await;
        (edited.status, service.login(EMAIL, PASSWORD).await.status)
    };
    let words = ["set-email", &id, GMAIL, "--yes"];
    let moving = operate(&service, &words, "");
    let (ran, his) = service.cloud.interleave("Transact", Fault::Hold, moving, edit).await;
    assert_eq!((ran.code, his), (0, (401, 401)));
    assert_eq!(service.stored(GMAIL).await["firstName"], "John");
}

#[tokio::test]
async fn a_new_password_or_address_ends_the_accounts_invitations() {
    for event in ["change-password", "reset", "move", "force-reset", "set-email", "logout"] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        let (Account { token, id }, address) = (service.admin().await, "admin@example.com");
        service.act(&token, "register-with-code", john(json!({"role": "admin"}))).await.expect(200);
        let code = service.cloud.last_code();
        let change =
            json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD, "everywhere": true});
        match event {
            "reset" => {
                drop(service.reset(address, &service.reset_code(address).await).await.expect(200))
            }
            "move" => {
                let code = json!({"code": service.moving_code(&token, GMAIL).await});
                service.act(&token, "confirm-email-change", code).await.expect(200);
            }
            "force-reset" => drop(operate(&service, &[event, &id], "").await.expect(0)),
            "set-email" => drop(operate(&service, &[event, &id, GMAIL, "-y"], "").await.expect(0)),
            route => drop(service.act(&token, route, change).await.expect(200)),
        }
        let expected = if event == "logout" { 201 } else { 403 };
        assert_eq!(service.redeem(&code).await.status, expected, "{event}");
    }
}

#[tokio::test]
async fn an_imported_account_that_is_given_back_answers_to_its_typed_forms_again() {
    let (service, stored, typed) =
        (Service::start().await, "anaruiz@gmail.com", "ana.ruiz@gmail.com");
    operate(&service, &["import", "-"], &user(1, json!({"email": stored}))).await.expect(0);
    for (from, to) in [(stored, EMAIL), (EMAIL, stored)] {
        operate(&service, &["set-email", from, to, "--yes"], "").await.expect(0);
    }
    service.reset(typed, &service.reset_code(typed).await).await.expect(200);
    service.login(typed, NEW_PASSWORD).await.expect(200);
    let google = json!({"idToken": id_token::google(typed, json!({}))});
    service.post("google-register", google.clone()).await.refused(400, "EMAIL_TAKEN");
    service.post("google", google).await.expect(200);
}

#[tokio::test]
async fn after_a_forced_reset_an_imported_google_user_enters_only_where_google_runs_the_mailbox() {
    for (email, status) in [("john@gmail.com", 200), (EMAIL, 403)] {
        let service = Service::start().await;
        let old = json!({"email": email, "password": bcrypt::hash("GoogleTemp123", 4).unwrap()});
        operate(&service, &["import", "-"], &user(1, old)).await.expect(0);
        operate(&service, &["force-reset", email], "").await.expect(0);
        service
            .post("google", json!({"idToken": id_token::google(email, json!({}))}))
            .await
            .expect(status);
    }
}

#[tokio::test]
async fn an_idempotency_key_that_two_factor_ended_stays_ended() {
    for by_support in [true, false] {
        let service = Service::start().await;
        let on = guarded(&service).await;
        if by_support {
            operate(&service, &["reset-two-step", GMAIL], "").await.expect(0);
        } else {
            service
                .act(&on.token, "two-step/disable", json!({"password": PASSWORD}))
                .await
                .expect(200);
        }
        let replay = service.post("register", john(json!({"email": GMAIL})));
        replay.header("Idempotency-Key", "k").await.refused(400, "EMAIL_TAKEN");
    }
}

/// This holds the harness to its word, since the races rest on it.
#[tokio::test]
async fn a_held_command_writes_nothing_by_a_retry_or_a_concurrent_call() {
    let (service, other) = (Service::start().await, "other@example.com");
    service.account(EMAIL).await;
    service.account(other).await;
    let look_later = async {
        tokio::time::sleep(std::time::Duration::from_millis(2200)).await;
        [service.stored(EMAIL).await, service.stored(other).await].map(|it| it["isActive"] == true)
    };
    let list = format!("{EMAIL}\n{other}");
    let disabling = operate(&service, &["disable", "--from", "-", "--yes"], &list);
    let (_, are_active) =
        service.cloud.interleave("UpdateItem", Fault::Hold, disabling, look_later).await;
    assert_eq!(are_active, [true, true]);
}
