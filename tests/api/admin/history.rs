//! An account's history, and what else `show` tells support.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::commands::support::{start_at_real_time, with_mail};
use crate::harness::process::{Ran, run_async};
use crate::harness::*;

async fn as_marta(service: &Service, arguments: &[&str]) -> Ran {
    let mut command = with_mail(service);
    command.env("USER", "marta");
    run_async(command, arguments, "yes\n").await
}

async fn show(service: &Service, account: &str) -> Value {
    as_marta(service, &["show", account]).await.expect(0).parse().unwrap()
}

#[tokio::test]
async fn it_has_who_did_what_and_why_once_each_also_when_replies_are_lost() {
    let service = Service::start().await;
    let (admin, Account { token, id }) = (service.admin().await, service.account(EMAIL).await);
    let mut feed = service.feed(&[]).await;
    service.cloud.script().lossy = true;
    let code = json!({"code": service.moving_code(&token, "john@example.org").await});
    let moved = service.act(&token, "confirm-email-change", code).await.expect(200);
    let promoted =
        service.patch(&admin, &id, "role", json!({"role": "moderator"})).await.expect(200);
    for arguments in [
        &["disable", &id, "--reason", " posible\nrobo "][..],
        &["set-email", &id, EMAIL],
        &["force-reset", &id],
        &["enable", &id],
    ] {
        as_marta(&service, arguments).await.expect(0);
    }
    service.cloud.script().lossy = false;

    let mut history = show(&service, &id).await["history"].take();
    for entry in history.as_array_mut().unwrap().iter_mut().map(|it| it.as_object_mut().unwrap()) {
        assert!(entry.remove("id").is_some() && text(&entry.remove("at").unwrap()).ends_with('Z'));
    }
    let expected = json!([
        {"action": "email_changed", "by": "owner", "from": EMAIL, "fromVerified": false},
        {"action": "role_set", "by": admin.id, "role": "moderator"},
        {"action": "disabled", "by": "marta", "reason": "posible robo"},
        {"action": "email_changed", "by": "marta", "from": "john@example.org", "fromVerified": true},
        {"action": "password_ended", "by": "marta"},
        {"action": "enabled", "by": "marta"},
    ]);
    assert_eq!(history, expected);
    assert!(!json!([moved, promoted, feed.events().await]).to_string().contains("history"));

    as_marta(&service, &["delete", &id, "--reason", "lo pidió"]).await.expect(0);
    assert!(as_marta(&service, &["show", &id]).await.err.contains("Z by marta"));
    assert!(!json!(service.items(&service.users).await).to_string().contains("pidió"));
}

#[tokio::test]
async fn concurrent_changes_all_leave_an_entry_and_twenty_stay_with_the_one_that_gave_the_role() {
    let service = Service::start().await;
    let admin = service.admin().await;
    service.act(&admin.token, "register", john(json!({}))).await.expect(201);
    for (changes, length, oldest) in [(8, 9, "created"), (8, 17, "created"), (4, 20, "created")] {
        let change = |_| as_marta(&service, &["force-reset", EMAIL]);
        assert!(join_all((0..changes).map(change)).await.iter().all(|ran| ran.code == 0));
        let history = service.stored(EMAIL).await["history"].take();
        assert_eq!(
            (history.as_array().unwrap().len(), &history[0]["action"]),
            (length, &json!(oldest))
        );
    }
}

#[tokio::test]
async fn show_has_a_lockout_with_its_end_and_a_registration_that_waits() {
    let service = start_at_real_time().await;
    // The command reads the real clock, so the lock must outlast any delay in running it.
    service.advance(3600);
    assert!(as_marta(&service, &["show", EMAIL]).await.err.contains("No registration is waiting"));
    let code = service.registration_code(json!({})).await;
    let at = |wait| {
        let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(service.now() + wait);
        humantime::format_rfc3339_millis(time).to_string()
    };
    let ran = as_marta(&service, &["show", EMAIL]).await;
    let waiting: Value = serde_json::from_str(&ran.expect(0)).unwrap();
    assert_eq!(waiting["signUps"][0]["sentAt"], at(0));

    service.redeem(&code).await.expect(201);
    assert_eq!(show(&service, EMAIL).await["lockouts"], json!([]));
    for _ in 0..5 {
        service.login(EMAIL, "Wrong123").await.expect(401);
    }
    let lock = json!([{"of": "the password, from one of the owner's networks", "until": at(30)}]);
    assert_eq!(show(&service, EMAIL).await["lockouts"], lock);
}
