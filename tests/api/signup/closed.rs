//! `SIGNUPS_CLOSED`.

use serde_json::json;

use crate::harness::process::check_a_server_with;
use crate::harness::*;

const CLOSED: [(&str, &str); 1] = [("SIGNUPS_CLOSED", "true")];

#[tokio::test]
async fn every_way_of_signing_up_is_refused_before_any_write_or_mail_and_all_else_goes_on() {
    let open = Service::start().await;
    let eva = open.account("eva@example.com").await;
    let code = open.registration_code(json!({})).await;
    open.advance(60);
    let (service, calls) = (open.sibling(&CLOSED), open.cloud.count(""));
    let body = john(json!({"code": code, "idToken": id_token::google(EMAIL, json!({}))}));
    for route in [
        "register",
        "register-with-code",
        "resend-verification",
        "verify-registration",
        "google-register",
    ] {
        service
            .act(&eva.token, route, body.clone())
            .await
            .refused(403, "SIGNUPS_CLOSED")
            .says("iniciar sesión");
    }
    let since = service.cloud.script().calls.split_off(calls);
    assert!(since.iter().all(|call| !call.is_write() && !call.action.starts_with("ses:")));

    service
        .reset("eva@example.com", &service.reset_code("eva@example.com").await)
        .await
        .expect(200);
    service.login("eva@example.com", NEW_PASSWORD).await.expect(200);
    open.redeem(&code).await.expect(201);
}

#[tokio::test]
async fn an_admin_and_an_invitation_that_holds_still_get_through() {
    let open = Service::start().await;
    let (admin, service) = (open.admin().await, open.sibling(&CLOSED));
    service
        .act(&admin.token, "register", john(json!({"email": "eva@example.com"})))
        .await
        .expect(201);
    service.act(&admin.token, "register-with-code", john(json!({}))).await.expect(200);
    service.advance(60);
    service.post("resend-verification", json!({"email": EMAIL})).await.expect(200);
    service.overwrite("admin@example.com", "role", json!("customer")).await;
    service.redeem(&service.cloud.last_code()).await.refused(403, "SIGNUPS_CLOSED");
    service.overwrite("admin@example.com", "role", json!("admin")).await;
    service.redeem(&service.cloud.last_code()).await.expect(201);
}

#[test]
fn check_says_which_steps_it_skipped() {
    let report = check_a_server_with(&CLOSED);
    assert!(report.contains("skipped, as sign-up is closed: registration"), "{report}");
}
