//! The terms, and consent for health data.

use serde_json::{Value, json};

use crate::harness::process::{check_a_server_with, run_beside};
use crate::harness::*;

const NEXT: [(&str, &str); 2] = [("TERMS_VERSION", "2027-06"), TERMS[1]];

fn accepting(email: &str) -> Value {
    john(
        json!({"email": email, "acceptedTerms": VERSION, "idToken": id_token::google(email, json!({}))}),
    )
}

async fn signed_up(service: &Service, email: &str) -> String {
    text(&service.post("register", accepting(email)).await.expect(201)["data"]["token"])
}

/// Each entry as kind, given and version.
async fn history(service: &Service, token: &str) -> Vec<String> {
    let reply = service.request("GET", "/api/auth/consents").bearer(token).await.expect(200);
    let entry =
        |it: &Value| format!("{} {} {}", it["kind"], it["given"], it["version"]).replace('"', "");
    reply["data"]["history"].as_array().unwrap().iter().map(entry).collect()
}

fn save<'a>(service: &'a Service, token: &str, body: Value) -> Request<'a> {
    service.request("PUT", "/api/auth/profile").bearer(token).json(body)
}

fn health<'a>(service: &'a Service, token: &str, given: bool) -> Request<'a> {
    service.act(token, "consents", json!({"healthConsent": given}))
}

async fn answer(service: &Service) -> Value {
    service.stored(EMAIL).await["fitnessProfile"]["medicalConditions"].take()
}

#[tokio::test]
async fn without_terms_nobody_is_asked_but_a_withdrawal_holds_until_she_agrees_again() {
    let off = Service::start().await;
    let terms = off.request("GET", "/api/auth/terms").await.expect(200);
    assert_eq!(terms["data"], json!({"version": null, "url": null}));
    let token = signed_up(&off, EMAIL).await;
    let saved = save(&off, &token, json!({"medicalConditions": "asma"})).await.expect(200);
    assert!(!format!("{saved} {}", off.stored(EMAIL).await).to_lowercase().contains("consent"));
    assert_eq!(saved["user"].get("termsPending"), None);

    save(&off, &token, json!({"healthConsent": false})).await.expect(200);
    assert_eq!(answer(&off).await, Value::Null);
    // A page that was opened earlier sends back what it read.
    save(&off, &token, saved["user"].clone()).await.refused(403, "HEALTH_CONSENT_REQUIRED");
    assert_eq!(answer(&off).await, Value::Null);

    health(&off, &token, true).await.expect(200);
    save(&off, &token, json!({"medicalConditions": "tos"})).await.expect(200);
    assert_eq!(history(&off, &token).await, ["health false null", "health true null"]);
    assert_eq!(answer(&off).await, "tos");
}

#[tokio::test]
async fn without_terms_no_save_outlasts_a_withdrawal_that_overtakes_it() {
    let off = Service::start().await;
    let token = signed_up(&off, EMAIL).await;
    let (saving, withdrawal) =
        (save(&off, &token, json!({"medicalConditions": "asma"})), health(&off, &token, false));
    let (saved, _) = off.cloud.interleave("UpdateItem", Fault::Hold, saving, withdrawal).await;
    saved.refused(403, "HEALTH_CONSENT_REQUIRED");
    assert_eq!(answer(&off).await, Value::Null);
}

#[tokio::test]
async fn of_two_decisions_that_overlap_the_one_in_force_is_not_dated_first() {
    let service = Service::with(&TERMS).await;
    let token = signed_up(&service, EMAIL).await;
    let later = async {
        service.advance(5);
        health(&service, &token, true).await.expect(200);
    };
    service
        .cloud
        .interleave("UpdateItem", Fault::Hold, health(&service, &token, false), later)
        .await
        .0
        .expect(200);
    let consents = service.stored(EMAIL).await["consents"].take();
    assert_eq!(
        (&consents[2]["given"], &consents[2]["at"]),
        (&json!(false), &json!("2027-01-15T08:00:05.000Z"))
    );
}

#[tokio::test]
async fn every_way_of_signing_up_needs_the_current_version_after_the_pages_own_errors() {
    let service = Service::with(&TERMS).await;
    let terms = service.request("GET", "/api/auth/terms").await.expect(200);
    assert_eq!(terms["data"], json!({"version": VERSION, "url": TERMS[1].1}));
    for route in ["register", "register-with-code", "google-register"] {
        for given in [json!(null), json!(true), json!("2026-01"), json!([VERSION])] {
            let form = merged(accepting(EMAIL), json!({"acceptedTerms": given}));
            assert_eq!(service.post(route, form).await.faults(), ["acceptedTerms:TERMS_REQUIRED"]);
        }
    }
    service.register(json!({"email": null})).await.refused(400, "MISSING_FIELDS");
    service.register(json!({"password": null})).await.refused(400, "PASSWORD_REQUIRED");
    let errors = service.register(json!({"phone": "1"})).await.faults();
    assert_eq!(errors, ["phone:INVALID_FORMAT", "acceptedTerms:TERMS_REQUIRED"]);
    assert!(
        !service
            .cloud
            .script()
            .calls
            .iter()
            .any(|call| call.is_write() || call.action.starts_with("ses"))
    );

    let by_google = text(
        &service.post("google-register", accepting("ana@gmail.com")).await.expect(201)["token"],
    );
    for token in [by_google, signed_up(&service, EMAIL).await] {
        assert_eq!(history(&service, &token).await, ["terms true 2027-01"]);
        assert_eq!(service.profile(&token).await.expect(200)["user"].get("termsPending"), None);
    }
}

#[tokio::test]
async fn a_pending_form_keeps_its_version_and_time_and_a_new_version_blocks_nothing() {
    let service = Service::with(&TERMS).await;
    let code = service.registration_code(accepting(EMAIL)).await;
    service.advance(300);
    let next = service.sibling(&NEXT);
    let made = next.redeem(&code).await.expect(201);
    assert_eq!(made["user"]["termsPending"], true);
    let first = json!([{"kind": "terms", "given": true, "version": VERSION, "at": "2027-01-15T08:00:00.000Z"}]);
    assert_eq!(service.stored(EMAIL).await["consents"], first);

    let token = next.token(EMAIL, PASSWORD).await;
    let accept = |version: &str| next.act(&token, "consents", json!({"acceptedTerms": version}));
    assert_eq!(accept(VERSION).await.faults(), ["acceptedTerms:TERMS_REQUIRED"]);
    assert_eq!(next.act(&token, "consents", json!({})).await.faults(), ["acceptedTerms:REQUIRED"]);
    for _ in 0..2 {
        assert_eq!(accept("2027-06").await.expect(200)["user"].get("termsPending"), None);
    }
    assert_eq!(history(&next, &token).await, ["terms true 2027-01", "terms true 2027-06"]);
}

#[tokio::test]
async fn nobody_accepts_for_another_person() {
    let off = Service::start().await;
    let (admin, service) = (off.admin().await, off.sibling(&TERMS));
    service
        .act(&admin.token, "register", john(json!({"email": "plain@example.com"})))
        .await
        .expect(201);
    service.act(&admin.token, "register", accepting("made@example.com")).await.expect(201);
    service.act(&admin.token, "register-with-code", accepting(EMAIL)).await.expect(200);
    service.redeem(&service.cloud.last_code()).await.expect(201);
    assert!(service.accounts().await.iter().all(|it| it.get("consents").is_none()));
}

#[tokio::test]
async fn a_medical_answer_needs_consent_and_a_withdrawal_erases_it() {
    let service = Service::with(&TERMS).await;
    let (token, mut feed) = (signed_up(&service, EMAIL).await, service.feed(&[]).await);
    let id = text(&service.stored(EMAIL).await["id"]);
    let before = service.stored(EMAIL).await;
    for (method, path) in [
        ("PUT", "auth/profile"),
        ("POST", "questionnaire"),
        ("PUT", "questionnaire/ID"),
        ("PUT", "questionnaire/user/ID"),
    ] {
        let request =
            || service.request(method, &format!("/api/{}", path.replace("ID", &id))).bearer(&token);
        for consent in [json!(null), json!(false)] {
            let body = json!({"age": 30, "healthConsent": consent, "fitnessProfile": {"medicalConditions": "asma"}});
            request().json(body).await.refused(403, "HEALTH_CONSENT_REQUIRED");
        }
    }
    assert_eq!(service.stored(EMAIL).await, before);
    let without =
        save(&service, &token, json!({"age": 30, "medicalConditions": ""})).await.expect(200);
    assert_eq!(without["user"]["fitnessProfile"]["questionnaireCompleted"], true);

    save(&service, &token, json!({"medicalConditions": "asma", "healthConsent": true}))
        .await
        .expect(200);
    let read =
        save(&service, &token, json!({"medicalConditions": "tos"})).await.expect(200)["user"]
            .take();
    save(&service, &token, read.clone()).await.expect(200);
    assert_eq!(health(&service, &token, false).await.expect(200)["user"]["healthConsent"], false);
    // A page that was open meanwhile sends the whole `user` back.
    assert_eq!(save(&service, &token, read).await.faults(), ["healthConsent:WRONG_ROUTE"]);
    assert_eq!(answer(&service).await, Value::Null);
    let events = feed.events().await;
    let told: Vec<_> = events
        .iter()
        .map(|it| json!([it["type"], it["data"]["healthConsent"], it["data"]["termsPending"]]))
        .collect();
    assert_eq!(json!(told), json!([["user.updated", true, null], ["user.updated", false, null]]));
}

#[tokio::test]
async fn an_earlier_answer_stays_until_she_decides_and_no_overlapping_save_brings_one_back() {
    for body in [
        json!({"medicalConditions": "tos"}),
        json!({"medicalConditions": "tos", "healthConsent": true}),
        json!({"medicalConditions": "asma", "age": 30}),
    ] {
        // A save whose reply was lost may have been made, so it gets no 4xx.
        for (hold, refusal) in [(Fault::Hold as fn(_) -> _, 403), (Fault::HoldThenLoseReply, 503)] {
            let off = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
            let (token, service) = (signed_up(&off, EMAIL).await, off.sibling(&TERMS));
            save(&off, &token, json!({"medicalConditions": "asma"})).await.expect(200);
            save(&service, &token, json!({"medicalConditions": "asma", "age": 29}))
                .await
                .expect(200);
            assert_eq!(answer(&service).await, "asma");

            health(&service, &token, true).await.expect(200);
            let (saving, withdrawal) =
                (save(&service, &token, body.clone()), health(&service, &token, false));
            let (saved, withdrawn) =
                service.cloud.interleave("UpdateItem", hold, saving, withdrawal).await;
            assert_eq!(
                (saved.status, withdrawn.status),
                (if body["age"] == 30 { 200 } else { refusal }, 200)
            );
            assert_eq!(answer(&service).await, Value::Null);
            assert_eq!(history(&service, &token).await.last().unwrap(), "health false 2027-01");
        }
    }
}

#[tokio::test]
async fn the_proof_is_bounded_and_goes_where_the_account_goes() {
    let service = Service::with(&TERMS).await;
    let token = signed_up(&service, EMAIL).await;
    let first = service.stored(EMAIL).await["consents"][0].take();
    for turn in 0..60 {
        service.advance(1);
        health(&service, &token, turn % 2 == 0).await.expect(200);
    }
    let proof = service.stored(EMAIL).await["consents"].take();
    assert_eq!((proof.as_array().unwrap().len(), &proof[0]), (50, &first));
    assert_eq!(
        [&proof[1]["at"], &proof[49]["at"]],
        ["2027-01-15T08:00:01.000Z", "2027-01-15T08:01:00.000Z"]
    );

    let code = json!({"code": service.moving_code(&token, "b@example.org").await});
    let token =
        text(&service.act(&token, "confirm-email-change", code).await.expect(200)["data"]["token"]);
    let download =
        service.request("GET", "/api/auth/personal-data").bearer(&token).await.expect(200);
    assert_eq!(download["data"]["user"]["consents"], proof);
    run_beside(&service, &["set-email", "b@example.org", EMAIL, "--yes"], "").await.expect(0);
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
    let (export, copy) =
        (run_beside(&service, &["export"], "").await.expect(0), Service::start().await);
    run_beside(&copy, &["import", "-"], export).await.expect(0);
    let shown: Value =
        run_beside(&copy, &["show", EMAIL, "--all"], "").await.expect(0).parse().unwrap();
    assert_eq!(shown["consents"], proof);
}

#[test]
fn check_accepts_the_terms_for_its_own_account() {
    let report = check_a_server_with(&TERMS);
    assert!(report.contains("ok     deletion"), "{report}");
}
