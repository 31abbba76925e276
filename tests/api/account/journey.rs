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
    assert!(service.accounts().await.is_empty());
    assert!(pending.to_string().contains("$2b$10$"));
    (
        vec![refused, verified, saved, edited, signed_in, checked, reset, deleted],
        [first_code, second_code],
        [first_token, second_token],
    )
}

/// The rest of a life: verify, change, sign out, and be administered.
pub async fn live_long(service: &Service) {
    const FIRST: &str = "eva@example.com";
    const SECOND: &str = "eva@example.org";
    let admin = service.admin().await;
    let keyed =
        || service.post("register", john(json!({"email": FIRST}))).header("Idempotency-Key", "k");
    let data = keyed().await.expect(201)["data"].take();
    assert_eq!(keyed().await.expect(201)["data"]["user"], data["user"]);
    let (first, id) = (text(&data["token"]), text(&data["user"]["id"]));
    let answers = json!({"age": 30, "weight": 61.5, "medicalConditions": "asma"});
    service.request("POST", "/api/questionnaire").bearer(&first).json(answers).await.expect(201);

    service.act(&first, "send-verification", json!({})).await.expect(200);
    let code = json!({"code": service.cloud.last_code()});
    let verified = service.act(&first, "verify-email", code).await.expect(200)["user"].take();
    assert_eq!(verified["isEmailVerified"], true);

    let change = json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD});
    let second =
        text(&service.act(&first, "change-password", change).await.expect(200)["data"]["token"]);
    service.profile(&first).await.expect(401);
    service.login(FIRST, PASSWORD).await.expect(401);

    service
        .act(&second, "change-email", json!({"newEmail": SECOND, "password": NEW_PASSWORD}))
        .await
        .expect(200);
    let code = json!({"code": service.cloud.last_code()});
    let moved = service.act(&second, "confirm-email-change", code).await.expect(200)["data"].take();
    assert_eq!(moved["user"], merged(verified, json!({"email": SECOND})));
    service.profile(&second).await.expect(401);
    service.login(FIRST, NEW_PASSWORD).await.expect(401);

    let (third, fourth) = (text(&moved["token"]), service.token(SECOND, NEW_PASSWORD).await);
    service.act(&third, "logout", json!({})).await.expect(200);
    service.profile(&third).await.expect(401);
    service.act(&fourth, "logout", json!({"everywhere": true})).await.expect(200);
    service.profile(&fourth).await.expect(401);

    let fifth = service.token(SECOND, NEW_PASSWORD).await;
    service.patch(&admin, &id, "status", json!({"isActive": false})).await.expect(200);
    service.login(SECOND, NEW_PASSWORD).await.refused(401, "ACCOUNT_DISABLED");
    service.patch(&admin, &id, "status", json!({"isActive": true})).await.expect(200);
    service.profile(&fifth).await.expect(401);
    service.login(SECOND, NEW_PASSWORD).await.expect(200);
    service.patch(&admin, &id, "role", json!({"role": "moderator"})).await.expect(200);

    service.remove(&admin, &id).await.expect(200);
    let list = service.request("GET", "/api/admin/users").bearer(&admin.token).await.expect(200);
    assert_eq!(list["data"]["users"].as_array().unwrap().len(), 1);
    let list = service.request("GET", "/api/admin/waiting").bearer(&admin.token).await.expect(200);
    assert_eq!(list["data"]["waiting"], json!([]));
    assert_eq!(
        service.cloud.subjects(FIRST),
        [
            "Verifica tu email de FitAiid",
            "Tu contraseña de FitAiid cambió",
            "El email de tu cuenta de FitAiid cambió"
        ]
    );
    assert_eq!(
        service.cloud.subjects(SECOND),
        [
            "Confirma tu nuevo email de FitAiid",
            "Tu rol en FitAiid cambió",
            "Tu cuenta de FitAiid se eliminó"
        ]
    );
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
        ["registered", "signed_in", "password_reset", "signed_in", "deleted"]
            .map(|event| json!([event, id, "req-1"]))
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
    // The journey has 17 public calls, and a lost reply counts each twice.
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "34")]).await;
    service.cloud.script().lossy = true;
    live(&service).await;
    service.login(EMAIL, PASSWORD).await.refused(429, "RATE_LIMITED");
    assert_eq!((service.cloud.count("ses:"), logged("outage").len()), (4, 0));
}

#[tokio::test]
async fn a_long_life_is_the_same_when_every_writes_first_reply_is_lost() {
    for lossy in [false, true] {
        let service = Service::start().await;
        service.cloud.script().lossy = lossy;
        live_long(&service).await;
        let mut events: Vec<_> = logged("audit").iter().map(|line| text(&line["event"])).collect();
        events.retain(|event| event != "signed_in");
        assert_eq!(
            events.join(" "),
            "registered registered email_verified password_changed email_changed logged_out_everywhere \
             disabled enabled role_granted deleted"
        );
        let code = [service.cloud.last_code()];
        assert_free_of(
            "the log",
            &json!(logged("")).to_string(),
            &["@", "$2b$", "asma", "127.0.0.1"],
            &code,
        );
        assert!(logged("outage").is_empty());
    }
}
