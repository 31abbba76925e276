//! An account's whole life, and what it leaves behind.

use serde_json::{Value, json};

use crate::harness::*;

/// Returns every reply, and the codes and tokens that it used.
pub async fn live(service: &Service) -> (Vec<Value>, [String; 2], [String; 2]) {
    let first_code = service.registration_code(json!({"firstName": "Ximena"})).await;
    let pending = json!(service.items(&service.state).await);
    let refused = service.redeem(wrong(&first_code)).await.expect(400);
    let verified = service.redeem(&first_code).await.expect(201);
    let first_token = text(&verified["token"]);

    let answers = json!({"height": 170, "weight": 70, "medicalConditions": "asma"});
    let saved = service
        .request("POST", "/api/questionnaire")
        .bearer(&first_token)
        .json(answers)
        .await
        .expect(201);
    let edit = service
        .request("PUT", "/api/auth/profile")
        .bearer(&first_token)
        .json(json!({"lastName": "Quiroga"}));
    let edited = edit.await.expect(200);
    for _ in 0..4 {
        service.login(EMAIL, NEW_PASSWORD).await.expect(401);
    }
    let signed_in = service.login(EMAIL, PASSWORD).await.expect(200);
    assert_eq!(signed_in["data"]["user"], edited["user"]);
    assert_eq!(signed_in["data"]["user"]["fitnessProfile"], saved["data"]["fitnessProfile"]);

    service.advance(60);
    let second_code = service.reset_code(EMAIL).await;
    for _ in 0..4 {
        service.reset(EMAIL, wrong(&second_code)).await.refused(400, "INVALID_CODE");
    }
    let checked =
        service.post("verify-code", json!({"email": EMAIL, "code": second_code})).await.expect(200);
    let reset = service.reset(EMAIL, &second_code).await.expect(200);
    service.profile(&first_token).await.expect(401);
    let second_token = text(&service.login(EMAIL, NEW_PASSWORD).await.expect(200)["data"]["token"]);

    let deleted =
        service.delete(&second_token, json!({"password": NEW_PASSWORD})).await.expect(200);
    service.login(EMAIL, NEW_PASSWORD).await.expect(401);
    assert!(service.items(&service.users).await.is_empty());
    assert!(pending.to_string().contains("$2b$10$"));
    (
        vec![refused, verified, saved, edited, signed_in, checked, reset, deleted],
        [first_code, second_code],
        [first_token, second_token],
    )
}

/// A code could turn up by chance inside an id, so it is looked for as a whole word.
fn assert_free_of(place: &str, text: &str, secrets: &[&str], codes: &[String]) {
    for secret in secrets {
        assert!(!text.contains(secret), "{secret} is in {place}");
    }
    let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '.');
    assert!(!words.any(|word| codes.iter().any(|code| code == word)), "a code is in {place}");
}

#[tokio::test]
async fn no_table_log_or_reply_holds_what_it_should_not() {
    let service = Service::start().await;
    let (replies, codes, [first_token, second_token]) = live(&service).await;

    let calls = service.cloud.script().calls.clone();
    let written: Vec<_> = calls
        .iter()
        .filter(|call| call.action.starts_with("dynamodb"))
        .map(|call| &call.body)
        .collect();
    assert_free_of("a table", &json!(written).to_string(), &[PASSWORD, NEW_PASSWORD], &codes);
    assert_free_of(
        "a reply",
        &json!(replies).to_string(),
        &[PASSWORD, NEW_PASSWORD, "$2b$"],
        &codes,
    );
    let private = [
        PASSWORD,
        NEW_PASSWORD,
        "$2b$",
        &first_token,
        &second_token,
        "@",
        "Ximena",
        "Quiroga",
        "asma",
        "5551234567",
    ];
    assert_free_of("the log", &json!(logged("")).to_string(), &private, &codes);
}

#[tokio::test]
async fn each_request_and_each_milestone_is_logged() {
    let service = Service::start().await;
    let (replies, ..) = live(&service).await;
    let audit: Vec<_> = logged("audit")
        .iter()
        .map(|line| json!([line["event"], line["userId"], line["span"]["requestId"]]))
        .collect();
    let id = &replies[1]["user"]["id"];
    assert_eq!(
        audit,
        ["registered", "password_reset", "deleted"].map(|event| json!([event, id, "req-1"]))
    );

    let requests = logged("request");
    let line = &requests[1];
    assert_eq!(requests.len(), 21);
    assert_eq!(
        json!([line["requestId"], line["route"], line["status"], line["code"]]),
        json!(["req-1", "verifyRegistration", 400, "INVALID_CODE"])
    );
    assert!(
        line["durationMs"].is_number() && line["timestamp"].is_string() && line["level"] == "INFO"
    );
}

#[tokio::test]
async fn losing_the_first_reply_to_every_write_changes_no_answer() {
    // Exactly as many as the journey's public calls: one counted twice would end it.
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "17")]).await;
    service.cloud.script().lossy = true;
    live(&service).await;
    service.login(EMAIL, PASSWORD).await.refused(429, "RATE_LIMITED");
    assert_eq!((service.cloud.count("ses:"), logged("outage").len()), (2, 0));
}
