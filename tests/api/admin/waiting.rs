//! The invitations and sign-ups that wait for a code: an admin's routes and an operator's commands.

use serde_json::{Value, json};

use crate::commands::support::{operate, start_at_real_time};
use crate::harness::*;

const INVITED: &str = "eva@example.org";

/// John waits with a sign-up, and Eva with an invitation as admin. Returns their codes.
async fn two_who_wait(service: &Service, admin: &Account) -> [String; 2] {
    let johns = service.registration_code(json!({})).await;
    let eva = json!({"firstName": "Éva", "lastName": "Ruiz", "email": INVITED, "role": "admin"});
    service.act(&admin.token, "register-with-code", eva).await.expect(200);
    [johns, service.cloud.last_code()]
}

async fn list(service: &Service, admin: &Account, query: Value) -> Value {
    let request = service.request("GET", "/api/admin/waiting").bearer(&admin.token).query(query);
    request.await.expect(200)["data"].take()
}

async fn withdraw(service: &Service, admin: &Account, email: &str) -> Value {
    let request = service.request("DELETE", "/api/admin/waiting").bearer(&admin.token);
    request.json(json!({"email": email})).await.expect(200)["data"]["withdrawn"].take()
}

fn addresses(page: &Value) -> Vec<String> {
    page["waiting"].as_array().unwrap().iter().map(|waiting| text(&waiting["email"])).collect()
}

#[tokio::test]
async fn a_search_finds_them_by_name_phone_or_address_and_gives_no_secret() {
    let service = Service::start().await;
    let admin = service.admin().await;
    two_who_wait(&service, &admin).await;
    service.reset_code("admin@example.com").await;
    for (search, found) in [("ruiz eva", INVITED), ("555 123 4567", EMAIL), ("JOHN@", EMAIL)] {
        assert_eq!(addresses(&list(&service, &admin, json!({"search": search})).await), [found]);
    }

    let mut all = list(&service, &admin, json!({})).await["waiting"].take();
    all.as_array_mut().unwrap().sort_by_key(|waiting| text(&waiting["email"]));
    let sent_at = "2027-01-15T08:00:00.000Z";
    let invitation = json!({
        "firstName": "Éva", "lastName": "Ruiz", "fullName": "Éva Ruiz", "sentAt": sent_at,
        "role": "admin", "invitedBy": admin.id, "expiresAt": "2027-01-22T08:00:00.000Z",
    });
    let sign_up = json!({
        "firstName": "John", "lastName": "Doe", "fullName": "John Doe", "phone": "5551234567", "sentAt": sent_at,
    });
    let expected = json!([
        {"email": INVITED, "invitation": invitation, "signUps": []},
        {"email": EMAIL, "invitation": null, "signUps": [sign_up]},
    ]);
    assert_eq!(all, expected);
}

#[tokio::test]
async fn pages_hold_each_address_once_and_none_that_is_done_or_expired() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let admin = service.admin().await;
    service.registration_code(json!({"email": "expired@example.com"})).await;
    service.advance(2 * 86_400);
    service.redeem(&service.registration_code(json!({})).await).await.expect(201);
    let waiting: Vec<_> = (0..5).map(|index| format!("{index}@example.com")).collect();
    for email in &waiting {
        service.registration_code(json!({"email": email})).await;
    }

    let (mut seen, mut query) = (Vec::new(), json!({"limit": "2"}));
    loop {
        let page = list(&service, &admin, query.clone()).await;
        seen.extend(addresses(&page));
        if page["nextCursor"].is_null() {
            break;
        }
        query["cursor"] = page["nextCursor"].clone();
    }
    seen.sort();
    assert_eq!(seen, waiting);
}

#[tokio::test]
async fn a_withdrawal_revokes_the_codes_mails_nobody_and_keeps_the_limits() {
    let service = Service::start().await;
    let admin = service.admin().await;
    let codes = two_who_wait(&service, &admin).await;
    for (email, code) in [EMAIL, INVITED].into_iter().zip(codes) {
        assert_eq!(withdraw(&service, &admin, email).await, true);
        assert_eq!(withdraw(&service, &admin, email).await, false);
        let entered = json!({"email": email, "code": code, "password": PASSWORD});
        service.post("verify-registration", entered).await.expect(400);
    }
    service.post("register-with-code", john(json!({}))).await.refused(429, "MAIL_LIMITED");
    service.advance(60);
    service.post("resend-verification", json!({"email": EMAIL})).await.expect(200);
    assert_eq!(service.cloud.count("ses:"), 2);
    assert_eq!(list(&service, &admin, json!({})).await["waiting"], json!([]));
    assert_eq!(
        logged("audit").iter().filter(|line| line["event"] == "waiting_withdrawn").count(),
        2
    );

    // The person can still sign up, and gets no role.
    let code = service.registration_code(json!({"email": INVITED})).await;
    let made = service.post("verify-registration", json!({"email": INVITED, "code": code}));
    assert_eq!(made.await.expect(201)["user"]["role"], "customer");
}

#[tokio::test]
async fn an_operator_lists_shows_and_withdraws_them() {
    let service = start_at_real_time().await;
    let admin = service.admin().await;
    two_who_wait(&service, &admin).await;
    let listed = operate(&service, &["list", "--waiting"], "").await.expect(0);
    assert!(listed.lines().count() == 3 && listed.contains("invitation (admin)"), "{listed}");
    let found = operate(&service, &["list", "--waiting", "--search", "eva", "--json"], "").await;
    let found: Value = serde_json::from_str(&found.expect(0)).unwrap();
    assert_eq!(found, list(&service, &admin, json!({"search": "eva"})).await["waiting"][0]);
    let shown = operate(&service, &["show", INVITED], "").await.expect(0);
    assert!(shown.contains("Éva Ruiz") && !shown.contains("$2b$"), "{shown}");

    operate(&service, &["delete", INVITED], "n\n").await.expect(1);
    assert_eq!(addresses(&list(&service, &admin, json!({})).await).len(), 2);
    operate(&service, &["delete", INVITED, "--yes"], "").await.expect(0);
    assert_eq!(addresses(&list(&service, &admin, json!({})).await), [EMAIL]);
    operate(&service, &["delete", INVITED, "--yes"], "").await.expect(1);
}
