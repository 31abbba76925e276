//! The support desk's commands, and its page in the manual.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::harness::process::*;
use crate::harness::*;
use crate::sign_in::two_factor::{GMAIL, guarded, turn_on, verified};

const NEW_EMAIL: &str = "nueva@example.org";

pub fn with_mail(service: &Service) -> Command {
    let mut command = command_beside(service, &std::env::temp_dir());
    command.env("MAIL_FROM", "hola@fitaiid.example");
    command
}

pub async fn operate(service: &Service, arguments: &[&str], answer: &str) -> Ran {
    run_async(with_mail(service), arguments, answer.to_owned()).await
}

pub async fn start_at_real_time() -> Service {
    let service = Service::start().await;
    service.set_to_real_time();
    service
}

#[tokio::test]
async fn set_email_ends_every_way_in_but_a_reset_at_the_new_address() {
    let service = Service::start().await;
    let on = guarded(&service).await;
    let google = |email: &str| {
        let body = json!({"idToken": id_token::google(email, json!({})), "otp": on.code(&service)});
        service.post("google", body)
    };
    google(GMAIL).await.expect(200);
    let (code, before) = (service.reset_code(GMAIL).await, service.stored(GMAIL).await);
    let id = text(&before["id"]);

    let ran = operate(&service, &["set-email", &id, "Nueva@Example.org"], "y\n").await;
    assert!(
        ran.code == 0 && [GMAIL, NEW_EMAIL, &id].iter().all(|it| ran.err.contains(it)),
        "{}",
        ran.err
    );
    let after = service.stored(NEW_EMAIL).await;
    for kept in ["id", "phone", "createdAt", "twoStep"] {
        assert_eq!(after[kept], before[kept]);
    }
    assert_eq!(json!([after["networks"], after["googleId"]]), json!([null, null]));
    let notices = service.cloud.script().mails.clone();
    for to in [GMAIL, NEW_EMAIL] {
        let notice = notices.iter().rfind(|it| it["Destination"]["ToAddresses"][0] == to).unwrap();
        assert!(notice.to_string().contains("Nuestro equipo"));
        assert_eq!(
            notice.to_string().contains(&id),
            to == GMAIL,
            "only a verified address gets the id"
        );
    }

    service.profile(&on.token).await.expect(401);
    service.login(NEW_EMAIL, PASSWORD).await.refused(401, "INVALID_CREDENTIALS");
    google(GMAIL).await.expect(404);
    for email in [GMAIL, NEW_EMAIL] {
        service.reset(email, &code).await.refused(400, "INVALID_CODE");
    }
    service.reset(NEW_EMAIL, &service.reset_code(NEW_EMAIL).await).await.expect(200);
    service.login(NEW_EMAIL, NEW_PASSWORD).await.refused(401, "TWO_STEP_REQUIRED");
    let login = json!({"email": NEW_EMAIL, "password": NEW_PASSWORD, "otp": on.code(&service)});
    assert_eq!(service.post("login", login).await.expect(200)["data"]["user"]["id"], id);
}

#[tokio::test]
async fn without_a_yes_or_with_a_bad_address_nothing_changes() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    service.admin().await;
    let before = service.items(&service.users).await;
    for (arguments, answer, complaint) in [
        (&["set-email", EMAIL, NEW_EMAIL][..], "", "nothing was changed"),
        (&["set-email", EMAIL, NEW_EMAIL], "no\n", "nothing was changed"),
        (&["delete", EMAIL], "", "nothing was changed"),
        (&["delete", "admin@example.com", "--yes"], "", "set-role first"),
        (&["set-email", EMAIL, "nueva", "--yes"], "", "valid address"),
        (&["set-email", EMAIL, EMAIL, "--yes"], "", "already"),
        (&["set-email", EMAIL, "admin@example.com", "--yes"], "", "has that address"),
    ] {
        let ran = operate(&service, arguments, answer).await;
        assert!(ran.code == 1 && ran.err.contains(complaint), "{arguments:?}: {}", ran.err);
    }
    assert_eq!((service.items(&service.users).await, service.cloud.count("ses:")), (before, 0));
}

#[tokio::test]
async fn show_has_devices_and_codes_and_only_all_has_health_answers() {
    let service = start_at_real_time().await;
    let on = guarded(&service).await;
    let answers = json!({"medicalConditions": "asma"});
    service.request("POST", "/api/questionnaire").bearer(&on.token).json(answers).await.expect(201);
    let stored = service.stored(GMAIL).await;
    for (flags, has_health) in [(&[][..], false), (&["--all"], true)] {
        let out = operate(&service, &[&["show", GMAIL], flags].concat(), "").await.expect(0);
        let shown: Value = serde_json::from_str(&out).unwrap();
        assert_eq!(shown["recoveryCodesLeft"], 10);
        assert_eq!(shown["devices"].as_array().unwrap().len(), 1);
        assert_eq!(out.contains("asma"), has_health);
        let two_factor = &stored["twoStep"];
        for secret in [&stored["passwordHash"], &two_factor["secret"], &two_factor["recovery"][0]] {
            assert!(!out.contains(&text(secret)), "{out}");
        }
    }
}

#[tokio::test]
async fn delete_does_what_an_admins_deletion_does_and_show_then_says_when() {
    let service = Service::start().await;
    let Account { token, id } = service.account(EMAIL).await;
    service.prove(EMAIL).await;
    let audit = operate(&service, &["delete", &id, "--yes"], "").await.expect(0);
    assert!(audit.contains("deleted") && audit.contains(&id), "{audit}");
    service.profile(&token).await.expect(401);
    assert_eq!(service.cloud.subjects(EMAIL), ["Tu cuenta de FitAiid se eliminó"]);
    let deleted_at = text(&service.stored(&format!("deleted#{id}")).await["deletedAt"]);
    let ran = operate(&service, &["show", &id], "").await;
    assert!(ran.code == 1 && ran.err.contains(&deleted_at), "{}", ran.err);
}

#[tokio::test]
async fn every_command_on_the_support_page_does_what_the_page_says() {
    let page = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/support.md")).unwrap();
    let requests: Vec<_> = page.split("\n## ").skip(1).collect();
    assert_eq!(requests.len(), 10);
    for request in requests {
        let (service, ana) = (start_at_real_time().await, "ana@example.com");
        let on = turn_on(&service, &verified(&service, ana).await).await;
        let id = text(&service.stored(ana).await["id"]);
        let mut out = String::new();
        for line in request.lines().filter_map(|line| line.trim().strip_prefix("fitaiid-auth ")) {
            let line = line.split(" > ").next().unwrap().replace("ACCOUNT_ID", &id);
            let quoted = line.split(" #").next().unwrap().split('"').enumerate();
            let split = |(place, part): (usize, &str)| match place % 2 {
                0 => part.split_whitespace().map(str::to_owned).collect(),
                _ => vec![part.to_owned()],
            };
            let words: Vec<String> = quoted.flat_map(split).collect();
            let words: Vec<_> = words.iter().map(String::as_str).collect();
            out += &operate(&service, &words, "yes\n").await.expect(0);
        }

        let accounts = service.accounts().await;
        let is_signed_in = service.profile(&on.token).await.status == 200;
        let has = |name: &str| accounts[0].get(name).is_some();
        let is_done = match request.lines().next().unwrap() {
            "Lost mailbox" => accounts[0]["email"] == NEW_EMAIL && has("twoStep"),
            "Stolen account" => {
                !is_signed_in
                    && !has("passwordHash")
                    && accounts[0]["email"] == "ana.ruiz@example.com"
                    && accounts[0]["isActive"] == true
            }
            "Start in «Equipo»" => is_signed_in,
            "Lost phone" => has("passwordHash") && !has("twoStep"),
            "Locked out" | "No code arrives" => is_signed_in && out.contains("\"isActive\": true"),
            "Find the account" => out.matches(&id).count() == 3,
            "Who signed in" => out.contains("\"devices\": [\n"),
            "Send me my data" => out.contains("fitnessProfile") && out.contains("provider"),
            "Delete my data" => accounts.is_empty(),
            other => panic!("nothing says what {other:?} must do"),
        };
        assert!(is_done, "{request}\n{out}");
    }
}

#[tokio::test]
async fn a_command_whose_replies_are_all_lost_says_that_its_change_may_have_been_made() {
    for (arguments, lost) in [
        (&["set-email", GMAIL, NEW_EMAIL, "--yes"][..], "Transact"),
        (&["set-email", GMAIL, NEW_EMAIL, "--yes"], "UpdateItem"),
        (&["delete", GMAIL, "--yes"], "Transact"),
        (&["disable", GMAIL], "UpdateItem"),
        (&["set-role", GMAIL, "admin"], "UpdateItem"),
        (&["reset-two-step", GMAIL], "UpdateItem"),
        (&["force-reset", GMAIL], "UpdateItem"),
    ] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        guarded(&service).await;
        let before = service.accounts().await;
        service.cloud.fail("dynamodb:UpdateItem", Fault::Error(400, "AccessDeniedException"));
        service.cloud.fail("Transact", Fault::Error(400, "AccessDeniedException"));
        let ran = operate(&service, arguments, GMAIL).await;
        assert!(ran.code == 1 && !ran.err.contains("may have"), "{arguments:?}: {}", ran.err);

        service.cloud.heal();
        service.cloud.fail(lost, Fault::LoseReply);
        let ran = operate(&service, arguments, GMAIL).await;
        assert!(
            ran.code == 1 && ran.err.contains("may have been made"),
            "{arguments:?}: {}",
            ran.err
        );
        assert_ne!(service.accounts().await, before);
    }
}

#[tokio::test]
async fn no_command_prints_a_users_control_characters() {
    let (service, hostile) = (Service::start().await, "a\u{9b}2J\u{1b}[2J\u{7f}\r\u{202e}z");
    service.account(EMAIL).await;
    let answers = json!({"questionnaireCompleted": true, "medicalConditions": hostile});
    service.overwrite(EMAIL, "fitnessProfile", answers).await;
    service.overwrite(EMAIL, "lastName", json!(hostile)).await;
    for arguments in [&["show", EMAIL, "--all"][..], &["export"], &["delete", EMAIL]] {
        let Ran { out, err, .. } = operate(&service, arguments, "no\n").await;
        let all = format!("{out}{err}");
        assert!(all.contains("\\u009b"), "{all}");
        assert!(!all.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}'), "{all:?}");
        if let Ok(shown) = serde_json::from_str::<Value>(&out) {
            assert_eq!(shown["fitnessProfile"]["medicalConditions"], hostile);
        }
    }
}

#[tokio::test]
async fn each_small_command_says_what_it_did() {
    let service = Service::start().await;
    verified(&service, EMAIL).await;
    for (arguments, sentence) in [
        (&["disable", EMAIL][..], "The account is disabled, and"),
        (&["disable", EMAIL], "was disabled already"),
        (&["enable", EMAIL], "can sign in again"),
        (&["enable", EMAIL], "is enabled already"),
        (&["set-role", EMAIL, "moderator"], "role is now moderator. It was customer."),
        (&["set-role", EMAIL, "moderator"], "role is moderator already"),
    ] {
        let ran = operate(&service, arguments, "").await;
        assert!(ran.code == 0 && ran.err.contains(sentence), "{}", ran.err);
    }
}
