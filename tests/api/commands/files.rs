//! Files and commands as operators really use them.

use std::process::Stdio;

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::commands::import::{sorted, user, users};
use crate::harness::process::*;
use crate::harness::*;

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[tokio::test]
async fn what_powershell_garbled_is_refused_and_our_export_is_safe_from_it() {
    let service = Service::start().await;
    let file = [
        user(1, json!({"lastName": "Mu├▒oz"})),
        user(2, json!({"fitnessProfile": {"medicalConditions": "tensi├│n"}})),
        user(3, json!({"firstName": "Íñigo", "lastName": "Muñoz"})),
    ];
    let report = run_beside(&service, &["import", "-"], utf16(&file.concat())).await.expect(1);
    assert_eq!(report.matches("PowerShell").count(), 2, "{report}");
    let stored = sorted(&service).await;
    assert_eq!(json!([stored.len(), stored[0]["firstName"]]), json!([1, "Íñigo"]));

    let export = run_beside(&service, &["export"], "").await.expect(0);
    assert!(export.is_ascii() && export.contains(r"Mu\u00f1oz"), "{export}");
    let restored = Service::start().await;
    run_beside(&restored, &["import", "-"], utf16(&export)).await.expect(0);
    assert_eq!(sorted(&restored).await, stored);
}

#[tokio::test]
async fn every_command_says_which_store_it_used() {
    let (service, folder) = (Service::start().await, tempdir().unwrap());
    let email = "1@example.com";
    for arguments in [
        &["import", "-"][..],
        &["export"],
        &["show", email],
        &["disable", email],
        &["enable", email],
        &["set-role", email, "admin"],
        &["show", EMAIL],
    ] {
        let mut blank = command(folder.path());
        blank.env("USERS_TABLE", "");
        let local = run(blank, arguments, users(1..2)).err;
        assert!(local.contains("store: the local one, .fitaiid-auth"), "{local}");
        let named = run_beside(&service, arguments, users(1..2)).await.err;
        assert!(named.contains(&format!("store: the DynamoDB table {}", service.users)), "{named}");
    }
}

#[tokio::test]
async fn the_state_table_is_no_users_table_empty_or_not() {
    let service = Service::start().await;
    for _ in 0..2 {
        for arguments in [
            &["import", "-"][..],
            &["export"],
            &["list"],
            &["stats"],
            &["show", EMAIL],
            &["show", "699400000000000000000001"],
        ] {
            let mut command = command_beside(&service, &std::env::temp_dir());
            command.env("USERS_TABLE", &service.state);
            let arguments = arguments.to_vec();
            let ran = tokio::task::spawn_blocking(move || run(command, &arguments, users(1..2)))
                .await
                .unwrap();
            assert!(ran.err.contains("no users table"), "{}", ran.err);
            assert_eq!(ran.expect(1), "");
        }
        service.forgot(EMAIL).await;
    }
}

#[tokio::test]
async fn a_record_of_very_many_fields_is_skipped_at_any_depth() {
    let service = Service::start().await;
    let many: Value = (0..6000).map(|number| (format!("f{number}"), json!(0))).collect();
    let own = json!({"formatVersion": 1, "logouts": vec![0; 6000]});
    let file =
        [user(1, many.clone()), user(2, json!({"fitnessProfile": many})), format!("{own}\n")];
    let unread = user(4, json!({"routines": vec![json!({"a": 1}); 6000]}));
    let report = run_beside(&service, &["import", "-"], file.concat() + &unread).await.expect(1);
    assert!(
        report.matches("5,000 fields").count() == 3 && report.contains("1 imported"),
        "{report}"
    );

    let mut wide = bson::rawdoc! {"_id": bson::oid::ObjectId::new()};
    (0..6000).for_each(|_| wide.append(bson::raw::cstr!("f"), 0));
    let deep = bson::rawdoc! {"_id": bson::oid::ObjectId::new(), "fitnessProfile": wide.clone()};
    let plain = bson::rawdoc! {"_id": bson::oid::ObjectId::new(), "email": "plain@example.com"};
    let folder = tempdir().unwrap();
    let dump = folder.path().join("users.bson");
    std::fs::write(&dump, [wide, deep, plain].map(|it| it.into_bytes()).concat()).unwrap();
    let report = run_beside(&service, &["import", dump.to_str().unwrap()], "").await;
    assert_eq!(report.expect(1).matches("5,000 fields").count(), 2);
}

#[tokio::test]
async fn an_edited_export_is_checked_and_the_field_is_named() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let (stored, restored) = (service.stored(EMAIL).await, Service::start().await);
    let edits = [
        json!({"firstName": "<b>John</b>", "phone": "12", "fitnessProfile": {"questionnaireCompleted": "true", "age": 7, "sleep": 8}}),
        json!({"formatVersion": 1.0, "totalOrders": 2.0, "firstName": "R", "lastName": ""}),
        json!({"totalOrders": "$2b$secret"}),
        json!({"networks": [1]}),
        json!({"createdAt": "<i>"}),
        json!({"customerLevel": "<i>"}),
        json!({"passwordHash": "$2b$secret"}),
    ];
    let line = |(number, edit): (usize, &Value)| {
        let identity =
            json!({"id": format!("{number:024x}"), "email": format!("{number}@example.com")});
        format!("{}\n", merged(merged(stored.clone(), identity), edit.clone()))
    };
    let file = edits.iter().enumerate().map(line).collect::<String>() + "{\"formatVersion\": 1}";
    let report = run_beside(&restored, &["import", "-"], file).await.expect(1);
    let lines: Vec<_> = report.lines().map(|line| line.rsplit(": ").next().unwrap()).collect();
    let damaged = |field| format!("its field {field} is damaged, or of the wrong type");
    let fields = ["totalOrders", "networks[0]", "createdAt", "customerLevel", "passwordHash"];
    assert_eq!(
        lines[..3],
        [
            "firstName became \"b John b\"",
            "phone is unusable and was dropped",
            "age is unusable and was dropped"
        ]
    );
    assert_eq!(lines[3..8], fields.map(damaged));
    assert_eq!(lines[8..], ["it lacks the field id", "2 imported, 0 already there, 6 skipped"]);
    let items = sorted(&restored).await;
    assert_eq!(items[0]["fitnessProfile"], json!({"questionnaireCompleted": true, "sleep": 8}));
    assert_eq!(
        json!([items[1]["firstName"], items[1]["lastName"], items[1]["totalOrders"]]),
        json!(["R", "", 2])
    );
}

#[tokio::test]
async fn an_export_that_lost_a_field_is_refused_and_not_filled_in() {
    let (service, restored) = (Service::start().await, Service::start().await);
    service.account(EMAIL).await;
    for (parent, field) in [
        ("", "firstName"),
        ("", "lastName"),
        ("", "fitnessProfile"),
        ("/fitnessProfile", "questionnaireCompleted"),
    ] {
        let mut line = service.stored(EMAIL).await;
        line.pointer_mut(parent).unwrap().as_object_mut().unwrap().remove(field);
        let report = run_beside(&restored, &["import", "-"], line.to_string()).await.expect(1);
        assert!(report.contains(&format!("it lacks the field {field}\n0 imported")), "{report}");
    }
}

#[tokio::test]
async fn other_spellings_are_read_and_the_shells_gets_its_place_and_a_remedy() {
    let service = Service::start().await;
    let spelled = json!({
        "createdAt": {"$date": "2026-02-17T10:04:05.120-0500"},
        "fitnessProfile": {"questionnaireCompleted": "true"},
    });
    let file = user(1, spelled)
        + r#"{"_id": ObjectId("699400000000000000000001"), "email": "a@example.com"}"#;
    let ran = run_beside(&service, &["import", "-"], file).await;
    assert!(ran.err.contains("mongoexport"), "{}", ran.err);
    assert!(
        ran.expect(1)
            .contains("(line 2): skipped: it is not JSON: expected value at line 1 column 9")
    );
    let stored = service.stored("1@example.com").await;
    assert_eq!(
        json!([stored["createdAt"], stored["fitnessProfile"]["questionnaireCompleted"]]),
        json!(["2026-02-17T15:04:05.120Z", true])
    );
}

#[test]
fn an_import_finishes_though_nobody_reads_its_report() {
    let folder = tempdir().unwrap();
    let file: String = (0..500).map(|number| user(number, json!({"role": "admin"}))).collect();
    std::fs::write(folder.path().join("users.json"), file).unwrap();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut import = command(folder.path());
    import
        .args(["import", "users.json"])
        .stdout(Stdio::from(writer.try_clone().unwrap()))
        .stderr(writer);
    assert!(import.status().unwrap().success());
    assert_eq!(run(command(folder.path()), &["export"], "").expect(0).lines().count(), 500);
}
