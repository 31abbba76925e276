//! Items written by each released format version still open.

use serde_json::{Value, json};

use crate::harness::process::run_beside;
use crate::harness::*;

/// Written at `START` under `SECRET`. Never edit it: add a file for each new version.
const VERSION_1: &str = include_str!("../fixtures/format-1.json");

/// The same, with the optional attributes of the release that added an account's whole life.
const VERSION_1_EXTENDED: &str = include_str!("../fixtures/format-1-extended.json");
/// As a request leaves the lockout when it dies during the fifth try, 5 s after `START`.
const VERSION_1_OPEN_TRY: &str = include_str!("../fixtures/format-1-open-try.json");
const VERSION_2: &str = include_str!("../fixtures/format-2.json");
/// What the bootstraps of these commits wrote, under `SECRET` and at the time that each file gives.
const RELEASES: [&str; 2] = [
    include_str!("../fixtures/format-2-fcdcaf2.json"),
    include_str!("../fixtures/format-2-e5a180e.json"),
];

async fn load(service: &Service, fixture: &str) -> Value {
    let fixture: Value = serde_json::from_str(fixture).unwrap();
    for (items, table) in [("users", &service.users), ("state", &service.state)] {
        for item in fixture[items].as_array().unwrap() {
            service.put(table, item).await;
        }
    }
    fixture
}

#[tokio::test]
async fn version_1_opens_whole_with_its_optional_attributes() {
    let service = Service::start().await;
    let fixture = load(&service, VERSION_1_EXTENDED).await;
    let clear = |name: &str| text(&fixture["clear"][name]);
    let token = clear("token");
    assert_eq!(service.profile(&token).await.expect(200)["user"], fixture["clear"]["user"]);
    service.profile(&clear("endedToken")).await.expect(401);
    let sessions = service.request("GET", "/api/auth/sessions").bearer(&token).await.expect(200);
    assert_eq!(sessions["data"]["more"], true);
    service.post("register", john(json!({}))).header("Idempotency-Key", "k").await.expect(201);
    service
        .act(&token, "verify-email", json!({"code": clear("verificationCode")}))
        .await
        .expect(200);
    service
        .act(&token, "confirm-email-change", json!({"code": clear("changeCode")}))
        .await
        .expect(200);
    service.login("john@example.org", PASSWORD).await.expect(200);

    service.login("test.user+gym@gmail.com", "Gmail-clave-33").await.expect(200);
    service.reset("testuser@gmail.com", &clear("resetCode")).await.expect(200);
    service.login("test@yahoo.com", "Yahoo-clave-34").await.refused(429, "LOGIN_LOCKED");

    let enter = || {
        service.post(
            "verify-registration",
            json!({"email": "ana@example.com", "code": clear("registrationCode")}),
        )
    };
    enter().await.refused(400, "CODE_CONTESTED");
    enter().caller("192.0.2.1").await.expect(201);

    let by_admin = "marta@example.com";
    service.login(by_admin, PASSWORD).await.expect(200);
    service
        .post("google", json!({"idToken": id_token::google(by_admin, json!({}))}))
        .await
        .expect(200);
    service.login(by_admin, PASSWORD).await.expect(401);
    service.profile(&clear("vouchedToken")).await.expect(401);
}

#[tokio::test]
async fn a_try_that_was_left_open_counts_until_its_wait_is_over() {
    let service = Service::start().await;
    load(&service, VERSION_1_OPEN_TRY).await;
    service.advance(34);
    service.login("john@example.com", PASSWORD).await.refused(429, "LOGIN_LOCKED");
    service.advance(1);
    service.login("john@example.com", PASSWORD).await.expect(200);
}

#[tokio::test]
async fn version_2_opens_whole() {
    let service = Service::start().await;
    let fixture = load(&service, VERSION_2).await;
    let clear = |name: &str| text(&fixture["clear"][name]);
    let token = clear("token");
    assert_eq!(service.profile(&token).await.expect(200)["user"], fixture["clear"]["user"]);
    let sessions = service.request("GET", "/api/auth/sessions").bearer(&token).await.expect(200);
    assert_eq!(sessions["data"], fixture["clear"]["sessions"]);
    let login =
        |otp: String| service.post("login", john(json!({"email": "john@example.org", "otp": otp})));
    for spent in [app_code(&clear("secret"), START), clear("spentRecoveryCode")] {
        login(spent).await.refused(401, "INVALID_OTP");
    }
    for unspent in [app_code(&clear("secret"), START + 30), clear("recoveryCode")] {
        login(unspent).await.expect(200);
    }
    service.reset("eva@example.com", &clear("resetCode")).await.expect(200);
    let otp = json!({"otp": app_code(&clear("pendingSecret"), START)});
    service.act(&clear("pendingToken"), "two-step/enable", otp).await.expect(200);
    let summary = run_beside(&service, &["import", "-"], clear("deletedExport")).await.expect(0);
    assert!(summary.contains("1 deleted"), "{summary}");
}

#[tokio::test]
async fn each_releases_data_opens_whole() {
    for fixture in RELEASES {
        opens_whole(fixture).await;
    }
}

async fn opens_whole(fixture: &str) {
    let service = Service::start().await;
    let fixture = load(&service, fixture).await;
    service.set_time(fixture["clear"]["writtenAt"].as_u64().unwrap());
    let clear = |name: &str| text(&fixture["clear"][name]);
    let token = clear("token");
    assert_eq!(service.profile(&token).await.expect(200)["user"], fixture["clear"]["user"]);
    let sessions = service.request("GET", "/api/auth/sessions").bearer(&token).await.expect(200);
    assert_eq!(sessions["data"], fixture["clear"]["sessions"]);
    service.profile(&clear("endedToken")).await.expect(401);
    let login = |otp| service.post("login", john(json!({"otp": clear(otp)})));
    login("spentRecoveryCode").await.refused(401, "INVALID_OTP");
    login("recoveryCode").await.expect(200);
    let otp = json!({"otp": app_code(&clear("pendingSecret"), service.now())});
    service.act(&clear("pendingToken"), "two-step/enable", otp).await.expect(200);

    let marta = john(json!({"email": "marta@example.com"}));
    service.post("login", marta.clone()).caller("192.0.2.9").await.refused(429, "LOGIN_LOCKED");
    let replay = service.post("register", marta).header("Idempotency-Key", "k").await.expect(201);
    assert_eq!(replay["data"]["token"], clear("keyedToken"));
    let code = json!({"code": clear("changeCode")});
    service.act(&clear("keyedToken"), "confirm-email-change", code).await.expect(200);

    let enter = |email, code| {
        service.post("verify-registration", json!({"email": email, "code": clear(code)}))
    };
    enter("ana@example.com", "registrationCode").await.refused(400, "CODE_CONTESTED");
    enter("ana@example.com", "registrationCode").caller("192.0.2.1").await.expect(201);
    // Where an admin invited him from two networks, the newer invitation holds.
    let invited = enter("luis@example.com", "invitationCode").await.expect(201);
    assert_eq!(invited["user"]["role"], "moderator");
    service.login("luis@example.com", NEW_PASSWORD).await.expect(200);
    let shown = run_beside(&service, &["show", &clear("deletedId")], "").await;
    assert!(shown.err.contains("was deleted at"), "{}", shown.err);
}

#[tokio::test]
async fn every_versions_accounts_come_back_whole_from_an_export() {
    for fixture in [VERSION_1, VERSION_1_EXTENDED, VERSION_2].into_iter().chain(RELEASES) {
        let (service, copy) = (Service::start().await, Service::start().await);
        load(&service, fixture).await;
        let export = run_beside(&service, &["export", "--include-deleted"], "").await.expect(0);
        assert_eq!(run_beside(&copy, &["import", "-"], export).await.expect(0).lines().count(), 1);
        for mut item in service.items(&service.users).await {
            item.as_object_mut().unwrap().remove("moved");
            assert_eq!(copy.stored(&text(&item["email"])).await, item);
        }
    }
}

#[tokio::test]
async fn version_1_opens_whole() {
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "50")]).await;
    let fixture = load(&service, VERSION_1).await;
    let clear = |name: &str| fixture["clear"][name].as_str().unwrap();

    let user = &service.profile(clear("token")).await.expect(200)["user"];
    for (field, value) in user.as_object().unwrap().iter().filter(|(field, _)| *field != "fullName")
    {
        assert_eq!(value, &fixture["users"][0][field], "{field}");
    }
    service.login(EMAIL, clear("password")).await.expect(200);
    service.reset(EMAIL, clear("resetCode")).await.expect(200);
    service
        .post("google", json!({"idToken": id_token::google("marta@example.com", json!({}))}))
        .await
        .expect(200);

    service.forgot("ana@example.com").await.refused(429, "MAIL_LIMITED");
    service
        .post(
            "verify-registration",
            json!({"email": "ana@example.com", "code": clear("registrationCode")}),
        )
        .await
        .expect(201);
    service.login("ana@example.com", PASSWORD).await.expect(200);
    service
        .post("login", john(json!({"email": "marta@example.com"})))
        .caller("192.0.2.2")
        .await
        .refused(429, "LOGIN_LOCKED");
    service.post("login", json!({})).caller("192.0.2.1").await.refused(429, "RATE_LIMITED");
}

#[tokio::test]
async fn an_item_of_a_later_version_is_refused_not_misread() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    service.overwrite(EMAIL, "formatVersion", json!(3)).await;
    service.profile(&account.token).await.refused(503, "SERVICE_UNAVAILABLE");
    assert_eq!(logged("outage")[0]["cause"], "an item does not fit format version 1 or 2");
}

#[tokio::test]
async fn a_token_of_the_first_release_can_be_logged_out() {
    let service = Service::start().await;
    let fixture: Value = serde_json::from_str(VERSION_1).unwrap();
    service.put(&service.users, &fixture["users"][0]).await;
    let (old, password) = (text(&fixture["clear"]["token"]), text(&fixture["clear"]["password"]));
    let later =
        id_token::hs256(&merged(id_token::payload(&old), json!({"iat": START + 1})), SECRET);
    let new = service.token(EMAIL, &password).await;
    let listed = service.request("GET", "/api/auth/sessions").bearer(&old).await.expect(200);
    assert_eq!(
        (listed["data"]["sessions"].as_array().unwrap().len(), &listed["data"]["more"]),
        (2, &json!(true))
    );
    service.act(&old, "logout", json!({})).await.expect(200);
    for (token, status) in [(&old, 401), (&later, 200), (&new, 200)] {
        service.profile(token).await.expect(status);
    }
}
