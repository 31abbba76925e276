//! `recover`, against a thief who keeps acting.

use serde_json::{Value, json};

use crate::commands::support::{operate, start_at_real_time};
use crate::harness::*;
use crate::sign_in::two_factor::turn_on;

const HIS: &str = "thief@example.com";

/// Her verified account, to which he has the password.
async fn stolen() -> (Service, Account) {
    let service = start_at_real_time().await.sibling(&[("BCRYPT_COST", CHEAPEST)]);
    let account = service.account(EMAIL).await;
    service.prove(EMAIL).await;
    (service, account)
}

async fn moved(service: &Service, token: &str, to: &str) -> String {
    service.advance(60);
    let code = json!({"code": service.moving_code(token, to).await});
    text(&service.act(token, "confirm-email-change", code).await.expect(200)["data"]["token"])
}

async fn is_hers_alone(service: &Service, id: &str, his_token: &str) {
    service.profile(his_token).await.expect(401);
    for email in [EMAIL, HIS] {
        service.login(email, PASSWORD).await.expect(401);
    }
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
    let user = service.login(EMAIL, NEW_PASSWORD).await.expect(200)["data"]["user"].take();
    assert_eq!(json!([user["id"], user["phone"]]), json!([id, "5551234567"]));
}

async fn shown(service: &Service, id: &str) -> Value {
    operate(service, &["show", id], "").await.expect(0).parse().unwrap()
}

#[tokio::test]
async fn it_asks_first_and_gives_back_the_codes_that_he_spent() {
    let (service, Account { id, token }) = stolen().await;
    for _ in 0..11 {
        service.advance(60);
        service.reset(EMAIL, wrong(&service.reset_code(EMAIL).await)).await.expect(400);
    }
    let asked = operate(&service, &["recover", EMAIL], "n\n").await;
    assert!(
        asked.code == 1 && asked.err.contains("to whoever reads john@example.com"),
        "{}",
        asked.err
    );
    service.profile(&token).await.expect(200);

    operate(&service, &["disable", &id], "").await.expect(0);
    operate(&service, &["recover", EMAIL], "y\n").await.expect(0);
    let codes = shown(&service, &id).await["mailedCodes"].take();
    assert_eq!(json!([codes["left"], codes["wrongGuesses"]]), json!([10, 11]));
    is_hers_alone(&service, &id, &token).await;
}

#[tokio::test]
async fn he_has_moved_it_and_keeps_registering_her_address() {
    let (service, Account { id, token }) = stolen().await;
    let token = moved(&service, &token, HIS).await;
    let first = service.account(EMAIL).await;
    let refused = operate(&service, &["recover", &id, "-y"], "").await;
    assert!(refused.code == 1 && refused.err.contains("--to"), "{}", refused.err);

    let words = ["recover", &id, "--to", EMAIL, "-y"];
    let recovering = operate(&service, &words, "");
    let (ran, second) = service
        .cloud
        .interleave("UpdateItem", Fault::Hold, recovering, service.account(EMAIL))
        .await;
    assert!(
        ran.code == 0
            && ran.err.contains(&format!("It deletes the account of John Doe (id {})", first.id)),
        "{}",
        ran.err
    );
    service.profile(&second.token).await.expect(401);
    is_hers_alone(&service, &id, &token).await;
}

#[tokio::test]
async fn a_verified_account_at_that_address_is_never_deleted() {
    let (service, Account { id, token }) = stolen().await;
    moved(&service, &token, HIS).await;
    let other = service.account(EMAIL).await;
    service.prove(EMAIL).await;
    let before = service.accounts().await;
    let ran = operate(&service, &["recover", &id, "--to", EMAIL, "-y"], "").await;
    assert!(ran.code == 1 && ran.err.contains(&other.id), "{}", ran.err);
    assert_eq!(service.accounts().await, before);
}

#[tokio::test]
async fn it_follows_an_account_that_he_moves_while_it_waits() {
    let (service, Account { id, token }) = stolen().await;
    let recovering = operate(&service, &["recover", EMAIL, "-y"], "");
    let (ran, token) = service
        .cloud
        .interleave("UpdateItem", Fault::Hold, recovering, moved(&service, &token, HIS))
        .await;
    ran.expect(0);
    is_hers_alone(&service, &id, &token).await;
}

#[tokio::test]
async fn his_second_admin_gains_nothing_by_enabling_it_and_is_named() {
    let (service, hers) = stolen().await;
    operate(&service, &["set-role", EMAIL, "admin"], "").await.expect(0);
    let (second, third) =
        (service.account("second@example.com").await, service.account("third@example.com").await);
    service.patch(&hers, &second.id, "role", json!({"role": "admin"})).await.expect(200);
    service.patch(&second, &third.id, "role", json!({"role": "admin"})).await.expect(200);
    for round in 0..22 {
        service
            .patch(&third, &second.id, "status", json!({"isActive": round % 2 == 1}))
            .await
            .expect(200);
    }
    moved(&service, &hers.token, HIS).await;

    let meanwhile = async {
        service.patch(&third, &hers.id, "status", json!({"isActive": true})).await.expect(200);
        service.advance(60);
        let code = service.reset_code(HIS).await;
        service
            .post("reset-password", json!({"email": HIS, "code": code, "password": PASSWORD}))
            .await
            .expect(200);
        service.token(HIS, PASSWORD).await
    };
    let words = ["recover", &hers.id, "--to", EMAIL, "-y"];
    let (ran, token) = service
        .cloud
        .interleave("Transact", Fault::Hold, operate(&service, &words, ""), meanwhile)
        .await;
    let out = ran.expect(0);
    assert!(out.contains("second@example.com  admin, by THIS ACCOUNT"), "{out}");
    assert!(out.contains(&format!("third@example.com  admin, by {}", second.id)), "{out}");
    is_hers_alone(&service, &hers.id, &token).await;
}

#[tokio::test]
async fn a_deleted_account_comes_back_with_no_way_in_for_him() {
    let (service, Account { id, token }) = stolen().await;
    let token = moved(&service, &token, HIS).await;
    let token = turn_on(&service, &token).await.token;
    let backup = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&backup, operate(&service, &["export"], "").await.expect(0)).unwrap();
    let words = [
        "recover",
        &id,
        "--to",
        EMAIL,
        "--reset-two-step",
        "-y",
        "--backup",
        backup.path().to_str().unwrap(),
    ];
    assert!(operate(&service, &words, "").await.err.contains("leave --backup out"));
    service.delete(&token, json!({"password": PASSWORD})).await.expect(200);
    assert!(operate(&service, &words[..6], "").await.err.contains("--backup"));

    service.account(EMAIL).await;
    service.cloud.script().calls.clear();
    operate(&service, &words, "").await.expect(0);
    assert_eq!(service.cloud.count("UpdateItem"), 0, "it is stored already recovered");
    is_hers_alone(&service, &id, &token).await;
}

#[tokio::test]
async fn two_factor_ends_only_when_asked() {
    let (service, Account { id, token }) = stolen().await;
    let token = turn_on(&service, &token).await.token;
    let ran = operate(&service, &["recover", &id, "-y"], "").await;
    assert!(ran.code == 0 && ran.err.contains("Two-factor is on"), "{}", ran.err);
    assert!(service.stored(EMAIL).await["twoStep"].is_object());
    operate(&service, &["recover", &id, "-y", "--reset-two-step"], "").await.expect(0);
    is_hers_alone(&service, &id, &token).await;
}

#[tokio::test]
async fn her_address_outlasts_his_moves_and_his_count_for_nothing_afterwards() {
    let (service, Account { id, mut token }) = stolen().await;
    for number in 0..21 {
        service.advance(3 * 3600);
        token = moved(&service, &token, &format!("thief{number}@example.com")).await;
    }
    assert_eq!(shown(&service, &id).await["firstVerifiedAddress"], EMAIL);
    let download =
        service.request("GET", "/api/auth/personal-data").bearer(&token).await.expect(200);
    assert_eq!(download["data"]["user"]["formerAddresses"][0], EMAIL);

    operate(&service, &["recover", &id, "--to", EMAIL, "-y"], "").await.expect(0);
    let history = shown(&service, &id).await["history"].take();
    let trusted: Vec<_> =
        history.as_array().unwrap().iter().filter(|it| it["fromVerified"] == true).collect();
    assert_eq!((trusted.len(), &trusted[0]["from"]), (1, &json!(EMAIL)));
    let ran = operate(&service, &["recover", &id, "--to", "thief20@example.com", "-y"], "").await;
    assert!(ran.code == 1 && ran.err.contains("may be the thief"), "{}", ran.err);
    is_hers_alone(&service, &id, &token).await;
}

#[tokio::test]
async fn a_change_that_changes_nothing_is_not_recorded() {
    let (service, Account { id, .. }) = stolen().await;
    let admin = service.admin().await;
    for _ in 0..2 {
        service.patch(&admin, &id, "role", json!({"role": "customer"})).await.expect(200);
        service.patch(&admin, &id, "status", json!({"isActive": false})).await.expect(200);
    }
    assert_eq!(shown(&service, &id).await["history"].as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn the_first_address_of_an_account_that_was_never_verified_is_shown_and_never_dropped() {
    let service = start_at_real_time().await.sibling(&[("BCRYPT_COST", CHEAPEST)]);
    let Account { id, mut token } = service.account(EMAIL).await;
    for number in 0..22 {
        service.advance(3 * 3600);
        token = moved(&service, &token, &format!("thief{number}@example.com")).await;
    }
    assert_eq!(
        shown(&service, &id).await["firstAddress"],
        json!({"email": EMAIL, "verified": false})
    );
    let plan = operate(&service, &["recover", &id, "--to", "thief0@example.com"], "n\n").await.err;
    assert!(plan.contains("first address was john@example.com, unverified"), "{plan}");
}
