//! What every mail has: its sender, headers, layout and a way to reach support.

use serde_json::{Value, json};

use crate::harness::*;

const SUPPORT: &str = "soporte@fitaiid.example";

fn header<'a>(mail: &'a Value, name: &str) -> &'a Value {
    let headers = mail["Content"]["Simple"]["Headers"].as_array().unwrap();
    &headers.iter().find(|header| header["Name"] == name).unwrap()["Value"]
}

/// A code, and then a notice.
async fn reset_mails(service: &Service) -> (String, Vec<Value>) {
    let id = service.account(EMAIL).await.id;
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
    (id, service.cloud.script().mails.clone())
}

#[tokio::test]
async fn a_mail_names_its_sender_and_support_and_a_notice_its_account() {
    let service = Service::with(&[("SUPPORT_EMAIL", SUPPORT)]).await;
    let (id, mails) = reset_mails(&service).await;
    assert_ne!(header(&mails[0], "X-Entity-Ref-ID"), header(&mails[1], "X-Entity-Ref-ID"));
    for mail in &mails {
        assert_eq!(mail["FromEmailAddress"], "FitAiid <hola@fitaiid.example>");
        assert_eq!(mail["ReplyToAddresses"], json!([SUPPORT]));
        assert_eq!(header(mail, "Auto-Submitted"), "auto-generated");
        let content = &mail["Content"]["Simple"];
        assert!(!text(&content["Subject"]["Data"]).contains(char::is_numeric));
        for part in ["Text", "Html"].map(|part| text(&content["Body"][part]["Data"])) {
            assert!(part.contains(SUPPORT) && !part.contains("http"), "{part}");
            assert_eq!(part.contains(&id), *mail == mails[1], "{part}");
        }
    }
    service.overwrite(EMAIL, "isActive", json!(false)).await;
    service.login(EMAIL, NEW_PASSWORD).await.refused(401, "ACCOUNT_DISABLED").says(SUPPORT);
}

#[tokio::test]
async fn a_senders_own_name_stays_and_support_is_optional() {
    let from = "Equipo <hola@fitaiid.example>";
    let (_, mails) = reset_mails(&Service::with(&[("MAIL_FROM", from)]).await).await;
    assert_eq!(
        json!([mails[1]["FromEmailAddress"], mails[1]["ReplyToAddresses"]]),
        json!([from, null])
    );
}

#[tokio::test]
async fn a_codes_mail_links_to_its_screen_and_a_notice_to_the_page() {
    let url = "https://fitaiid.example/mi-cuenta.html?a=1&b=2";
    let service = Service::with(&[("ACCOUNT_URL", url)]).await;
    let token = text(
        &service.redeem(&service.registration_code(json!({})).await).await.expect(201)["token"],
    );
    crate::sign_in::two_factor::turn_on(&service, &token).await;
    let mails = service.cloud.script().mails.clone();
    let body = |mail: &Value, part| text(&mail["Content"]["Simple"]["Body"][part]["Data"]);
    let (code, notice) = (&mails[0], mails.last().unwrap());
    assert!(
        body(code, "Text").contains(&format!("\nMi cuenta: {url}#codigo=john%40example%2Ecom\n"))
    );
    assert!(body(notice, "Text").contains(&format!("\nMi cuenta: {url}\n")));
    assert!(body(notice, "Html").contains(&format!("href=\"{}\"", url.replace('&', "&amp;"))));
}
