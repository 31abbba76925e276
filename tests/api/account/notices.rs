//! Mail that tells of a change, and how SES's refusals reach the caller.

use serde_json::json;

use crate::harness::*;

#[tokio::test]
async fn a_notice_says_what_to_do_in_text_and_html_and_uses_no_code() {
    let service = Service::start().await;
    let mut token = crate::sign_in::two_factor::verified(&service, EMAIL).await;
    for (current, new) in [(PASSWORD, NEW_PASSWORD), (NEW_PASSWORD, PASSWORD)] {
        let change = json!({"currentPassword": current, "newPassword": new});
        token = text(
            &service.act(&token, "change-password", change).await.expect(200)["data"]["token"],
        );
    }
    let code = service.moving_code(&token, "a&b@example.org").await;
    service.act(&token, "confirm-email-change", json!({"code": code})).await.expect(200);
    let body = service.cloud.script().mails.pop().unwrap()["Content"]["Simple"]["Body"].take();
    for (part, address) in [("Text", "a&b@example.org"), ("Html", "a&amp;b@example.org")] {
        let content = text(&body[part]["Data"]);
        assert!(content.contains(address) && content.contains("Si no fuiste tú"), "{content}");
        assert!(content.contains("el 15/01/2027 a las 08:00 (hora UTC)"), "{content}");
    }

    service.account(EMAIL).await;
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
    service
        .delete(&service.token(EMAIL, NEW_PASSWORD).await, json!({"password": NEW_PASSWORD}))
        .await
        .expect(200);
    assert_eq!(
        service.cloud.subjects(EMAIL)[3..],
        ["Tu contraseña de FitAiid se restableció", "Tu cuenta de FitAiid se eliminó"]
    );
}

#[tokio::test]
async fn a_notice_that_cannot_be_sent_is_logged_and_fails_nothing() {
    for fault in [Some(Fault::Error(400, "MessageRejected")), Some(Fault::Hang), None] {
        let service =
            Service::with(&[("MAIL_FROM", if fault.is_some() { "a@example.com" } else { "" })])
                .await;
        let Account { token, id } = service.account(EMAIL).await;
        if let Some(fault) = fault {
            service.cloud.fail("ses:", fault);
        }
        service.delete(&token, json!({"password": PASSWORD})).await.expect(200);
        assert_eq!(
            (&logged("notice not sent")[0]["userId"], logged("outage").len()),
            (&json!(id), 1)
        );
    }
}

#[tokio::test]
async fn throttling_is_waited_out_past_the_sdks_own_attempts() {
    let service = Service::start().await;
    for _ in 0..6 {
        service.cloud.fail_once("ses:", Fault::Error(429, "TooManyRequestsException"));
    }
    service.redeem(&service.registration_code(json!({})).await).await.expect(201);

    service.advance(60);
    service.cloud.fail("ses:", Fault::Error(429, "TooManyRequestsException"));
    service.forgot(EMAIL).await.refused(503, "MAIL_UNAVAILABLE");
    service.cloud.heal();
    service.forgot(EMAIL).await.expect(200);
}

#[tokio::test]
async fn an_address_that_ses_cannot_read_is_the_callers_fault() {
    let service = Service::start().await;
    let Account { token, .. } = service.account("eva@example.com").await;
    service.cloud.fail("ses:", Fault::Error(400, "BadRequestException"));
    assert_eq!(
        service.post("register-with-code", john(json!({}))).await.faults(),
        ["email:INVALID_FORMAT"]
    );
    let change = json!({"newEmail": EMAIL, "password": PASSWORD});
    assert_eq!(
        service.act(&token, "change-email", change).await.faults(),
        ["newEmail:INVALID_FORMAT"]
    );
    assert!(logged("outage").is_empty());

    // The stand-in's message quotes this address, as SES quotes a sender that it cannot read.
    let misconfigured = service.sibling(&[("MAIL_FROM", EMAIL)]);
    misconfigured.forgot("eva@example.com").await.refused(503, "MAIL_UNAVAILABLE");
}

#[tokio::test]
async fn a_spent_daily_quota_is_refused_at_once_with_its_cause() {
    let service = Service::start().await;
    let spent =
        r#"{"__type":"TooManyRequestsException","message":"Daily message quota exceeded."}"#;
    service.cloud.fail("ses:", Fault::Reply(429, spent));
    service.post("register-with-code", john(json!({}))).await.refused(503, "MAIL_UNAVAILABLE");
    assert_eq!(
        (service.cloud.count("ses:"), &logged("outage")[0]["cause"]),
        (1, &json!("the daily sending quota is spent"))
    );
}

#[tokio::test]
async fn nothing_is_sent_to_an_address_that_can_only_bounce() {
    let (service, email) = (Service::start().await, "john@example.invalid");
    let refused = service.post("register-with-code", john(json!({"email": email}))).await;
    assert_eq!(refused.faults(), ["email:INVALID_FORMAT"]);
    service
        .delete(&service.account(email).await.token, json!({"password": PASSWORD}))
        .await
        .expect(200);
    assert_eq!((service.cloud.count("ses:"), logged("notice").len()), (0, 0));
}

#[tokio::test]
async fn an_address_that_was_never_verified_learns_neither_the_id_nor_the_new_address() {
    let service = Service::start().await;
    let Account { token, id } = service.account("lai.soto@example.com").await;
    let change = json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD});
    let token =
        text(&service.act(&token, "change-password", change).await.expect(200)["data"]["token"]);
    let change = json!({"newEmail": "lia.soto@example.com", "password": NEW_PASSWORD});
    service.act(&token, "change-email", change).await.expect(200);
    let code = json!({"code": service.cloud.last_code()});
    service.act(&token, "confirm-email-change", code).await.expect(200);

    let mails = service.cloud.script().mails.clone();
    let to_the_stranger: Vec<_> =
        mails.iter().map(|it| it.to_string()).filter(|it| it.contains("lai.soto")).collect();
    assert_eq!(to_the_stranger.len(), 2);
    assert!(to_the_stranger.iter().all(|it| !it.contains(&id) && !it.contains("lia.soto")));
}

#[tokio::test]
async fn a_code_mails_preview_is_whole_sentences_without_the_code() {
    let service = Service::start().await;
    service.registration_code(json!({})).await;
    let html = text(&service.cloud.script().mails[0]["Content"]["Simple"]["Body"]["Html"]["Data"]);
    let preview = html.split("overflow:hidden\">").nth(1).unwrap().split('<').next().unwrap();
    let expected = "Aquí tienes tu código para completar tu registro en FitAiid. Caduca en 10 minutos. \
                    No lo compartas con nadie: nunca te lo pediremos.";
    assert_eq!(preview, expected);
}
