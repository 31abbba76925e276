//! `import` and `export`.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::harness::process::*;
use crate::harness::*;

const SUMMARY: &str = "15 imported, 0 already there, 0 skipped\n";

pub fn user(number: usize, changes: Value) -> String {
    let user = json!({
        "_id": {"$oid": format!("{number:024x}")}, "email": format!("{number}@example.com"), "firstName": "Test",
        "lastName": "User", "password": "$2b$10$punLIbf57AB3SozwKt6aHu3zCWzaW9M1bZfAQ3jR3zp5AEsNoRaBe",
    });
    format!("{}\n", merged(user, changes))
}

pub fn users(numbers: std::ops::Range<usize>) -> String {
    numbers.map(|number| user(number, json!({}))).collect()
}

/// The table, without the sessions and the random stamps, which no import keeps.
pub async fn sorted(service: &Service) -> Vec<Value> {
    let mut items = service.items(&service.users).await;
    for item in &mut items {
        let is_kept =
            |name: &str| !["stamp", "resetStamp", "grantStamp", "sessions"].contains(&name);
        item.as_object_mut().unwrap().retain(|name, _| is_kept(name));
    }
    items.sort_by_key(|item| text(&item["id"]));
    items
}

#[tokio::test]
async fn every_form_of_an_export_gives_the_same_accounts_and_notes() {
    let mut seen = Vec::new();
    for file in fs::read_dir(fixture("mongo")).unwrap() {
        let service = Service::start().await;
        let report = run_beside(&service, &["import", file.unwrap().path().to_str().unwrap()], "")
            .await
            .expect(0);
        let notes: Vec<_> =
            report.lines().map(|line| line.split(") ").last().unwrap().to_owned()).collect();
        seen.push((notes, sorted(&service).await));
    }
    assert!(seen.len() == 6 && seen.iter().all(|it| *it == seen[0]));
    let (notes, items) = &seen[0];
    assert_eq!(
        *notes,
        [
            "josé@example.com: can sign in, but gets no mail until they move to an ASCII address",
            "admin@example.org: was admin, and is now a customer; `set-role 699400000000000000000014 admin` gives the role back",
            "messy@example.com: firstName became \"Usuario\"",
            "messy@example.com: lastName became \"O Neil\"",
            "messy@example.com: phone is unusable and was dropped",
            "messy@example.com: age is unusable and was dropped",
            SUMMARY.trim(),
        ]
    );
    let full = json!({
        "id": "699400000000000000000001", "lastName": "Peña", "phone": "3105550142", "isActive": true, "isEmailVerified": true,
        "totalOrders": 7, "totalSpent": 2_000_000.5, "loyaltyPoints": 120, "customerLevel": "gold",
        "createdAt": "2026-02-17T15:04:05.120Z", "lastLogin": "2026-02-28T15:04:05.000Z",
        "fitnessProfile": {
            "questionnaireCompleted": true, "gender": "hombre", "age": 29, "height": 163, "weight": 58.5,
            "medicalConditions": "tensión < 120", "sessionDuration": "+1 hr",
        },
    });
    let messy = json!({
        "isActive": false, "isEmailVerified": false, "createdAt": "2026-02-17T05:43:28.000Z",
        "fitnessProfile": {"questionnaireCompleted": false, "trainingLocation": "casa"},
    });
    for (item, expected) in
        [(&items[0], full), (&items[13], json!({"role": "customer"})), (&items[14], messy)]
    {
        assert_eq!(*item, merged(item.clone(), expected));
    }
    assert!(!json!(items).to_string().contains("data:image"));
}

#[tokio::test]
async fn faults_and_conflicts_are_reported_alike_in_a_dry_run_and_the_rest_go_in() {
    let service = Service::start().await;
    let john = service.account(EMAIL).await;
    let before = service.stored(EMAIL).await;
    let file = [
        user(1, json!({})),
        user(2, json!({"email": EMAIL})),
        user(3, json!({"_id": john.id})),
        user(4, json!({}))[..170].to_owned() + "\n",
        user(1, json!({"email": "other@example.com"})),
        user(1, json!({})),
        user(7, json!({"email": "$2b$10$punLIbf57AB3"})),
        "exported 7 records\n".to_owned(),
        user(9, json!({"avatarUrl": "A".repeat(33 << 20)})),
        user(10, json!({"password": "$2b$10$short"})),
    ]
    .concat();
    let dry = run_beside(&service, &["import", "--dry-run", "-"], &*file).await.expect(1);
    assert_eq!(service.items(&service.users).await.len(), 1);
    let report = run_beside(&service, &["import", "-"], file).await.expect(1);
    assert_eq!(dry, report);
    assert_eq!(
        report.lines().collect::<Vec<_>>(),
        [
            "record 2 (line 2) john@example.com: skipped: conflict: this address belongs to another account",
            "record 3 (line 3) 3@example.com: skipped: conflict: this id belongs to an account with another address",
            "record 4 (line 4): skipped: it is not JSON: EOF while parsing a string at line 1 column 170 of the record",
            "record 5 (line 5) other@example.com: skipped: conflict: this id belongs to an account with another address",
            "record 7 (line 7): skipped: user 000000000000000000000007 has no usable email",
            "record 8 (line 8): skipped: it is not JSON: expected value at line 1 column 1 of the record",
            "record 9 (line 9): skipped: it is larger than 32 MB",
            "record 10 (line 10) 10@example.com: password is unusable and was dropped",
            "record 10 (line 10) 10@example.com: has no password, and must reset it",
            "2 imported, 1 already there, 7 skipped",
        ]
    );
    assert_eq!(
        (service.stored(EMAIL).await, service.items(&service.users).await.len()),
        (before, 3)
    );
}

#[test]
fn another_kind_of_file_gets_one_line_and_makes_no_store() {
    let folder = tempdir().unwrap();
    let long_table = format!("_id,email\r\n{}", "1,a@example.com\r\n".repeat(1000));
    let huge_element = format!("[{}]", user(1, json!({"avatarUrl": "A".repeat(33 << 20)})));
    for (content, kind) in [
        (long_table.as_bytes(), "line 1 of the file: it is not JSON: expected value"),
        (b"\xff\xfea\0;\0b\0", "it is not JSON"),
        (b"\x6d\xe2\x99\x81", "--archive"),
        (b"[\n  {\n    _id: ObjectId('1')", "key must be a string at line 2 column 5"),
        (b"\x89PNG\0\0", "not UTF-8"),
        (b"\"$2b$10$secret\"", "it is not a JSON object"),
        (huge_element.as_bytes(), "32 MB"),
        (b"\n", "empty"),
    ] {
        let Ran { code, err, .. } = run(command(folder.path()), &["import", "-"], content);
        assert!(
            code == 1
                && err.lines().count() == 1
                && err.contains(kind)
                && err.contains("mongoexport"),
            "{err}"
        );
    }
    assert_eq!(
        run(command(folder.path()), &["import", "--dry-run", "-"], users(0..15)).expect(0),
        SUMMARY
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[tokio::test]
async fn a_file_that_is_cut_short_never_passes_for_whole() {
    for (name, missing) in
        [("compass.json", 2), ("users.bson", 9), ("users.bson.gz", 4), ("relaxed.jsonl", 9)]
    {
        let (service, whole) =
            (Service::start().await, fs::read(fixture(&format!("mongo/{name}"))).unwrap());
        let folder = tempdir().unwrap();
        let file = folder.path().join(name);
        fs::write(&file, &whole[..whole.len() - missing]).unwrap();
        let report = run_beside(&service, &["import", file.to_str().unwrap()], "").await.expect(1);
        assert!(
            report.ends_with(" 1 skipped\n") && service.items(&service.users).await.len() >= 14,
            "{name}: {report}"
        );
    }
}

#[test]
fn imports_and_servers_that_start_at_once_share_a_new_store_and_its_secret() {
    for _ in 0..4 {
        let folder = tempdir().unwrap();
        let import = |n| run(command(folder.path()), &["import", "-"], users(n..n + 1)).expect(0);
        let servers = std::thread::scope(|scope| {
            for n in 0..3 {
                scope.spawn(move || import(n));
            }
            let starting = [(); 2].map(|()| scope.spawn(|| Server::start(folder.path())));
            starting.map(|it| it.join().unwrap())
        });
        assert_eq!(run(command(folder.path()), &["export"], "").expect(0).lines().count(), 3);

        let signed_in = servers[0].post("login", john(json!({"email": "0@example.com"})));
        let token = text(&signed_in.expect(200)["data"]["token"]);
        let profile = servers[1]
            .get("/api/auth/profile", &format!("Host: x\r\nAuthorization: Bearer {token}"));
        assert!(profile.starts_with("HTTP/1.1 200"), "{profile}");
    }
}

#[test]
fn a_killed_import_is_finished_by_the_next_also_beside_a_running_server() {
    let folder = tempdir().unwrap();
    let export = || run(command(folder.path()), &["export"], "").out;
    let mut first =
        command(folder.path()).args(["import", "-"]).stdin(Stdio::piped()).spawn().unwrap();
    first.stdin.as_mut().unwrap().write_all(users(0..300).as_bytes()).unwrap();
    assert!((0..600).any(|_| !export().is_empty()));
    first.kill().unwrap();
    first.wait().unwrap();

    let (server, before) = (Server::start(folder.path()), export());
    let there = before.lines().count();
    let report = run(command(folder.path()), &["import", "-"], users(0..400)).expect(0);
    assert_eq!(report, format!("{} imported, {there} already there, 0 skipped\n", 400 - there));
    let after = export();
    assert!(after.lines().count() == 400 && before.lines().all(|line| after.contains(line)));
    server.post("login", john(json!({"email": "399@example.com"}))).expect(200);
}

#[tokio::test]
async fn throttling_and_lost_replies_are_outlasted_and_a_refusal_stops_it() {
    let service = Service::start().await;
    for action in ["GetItem", "Scan", "Transact"].repeat(9) {
        service
            .cloud
            .fail_once(action, Fault::Error(400, "ProvisionedThroughputExceededException"));
    }
    service.cloud.fail_once("Transact", Fault::LoseReply);
    assert_eq!(run_beside(&service, &["import", "-"], users(0..15)).await.expect(0), SUMMARY);
    service.cloud.heal();
    service.cloud.script().lossy = true;
    assert_eq!(run_beside(&service, &["import", "-"], users(15..30)).await.expect(0), SUMMARY);

    service.cloud.script().lossy = false;
    service.cloud.fail("Transact", Fault::Error(400, "AccessDeniedException"));
    let ran = run_beside(&service, &["import", "-"], users(30..45)).await;
    assert!(
        ran.code == 1 && ran.err.contains("IAM policy") && ran.out.starts_with("0 imported"),
        "{}",
        ran.err
    );
}

#[tokio::test]
async fn an_account_that_came_back_is_reported_so_though_the_replies_were_lost() {
    let service = Service::start().await;
    let john = service.account(EMAIL).await;
    let backup = run_beside(&service, &["export"], "").await.expect(0);
    service.delete(&john.token, json!({"password": PASSWORD})).await.expect(200);
    // Each of the SDK's attempts, so that the command's own retry finds its write done.
    service.cloud.plan(|call| call.action.contains("Transact"), Fault::LoseReply, 4);
    let report =
        run_beside(&service, &["import", "--include-deleted", "-"], backup).await.expect(0);
    assert!(report.ends_with("is back\n1 imported, 0 already there, 0 skipped\n"), "{report}");
}

#[tokio::test]
async fn an_address_taken_during_the_import_is_not_overwritten() {
    let service = Service::start().await;
    let import =
        run_beside(&service, &["import", "-"], user(1, json!({"email": EMAIL})) + &users(2..4));
    let (ran, john) =
        service.cloud.interleave("Scan", Fault::HoldReply, import, service.account(EMAIL)).await;
    assert!(ran.expect(1).ends_with("another account\n2 imported, 0 already there, 1 skipped\n"));
    service.profile(&john.token).await.expect(200);
}

#[test]
fn commands_work_on_a_store_that_no_server_has_opened() {
    let folder = tempdir().unwrap();
    run(command(folder.path()), &["import", "-"], users(0..1)).expect(0);
    for arguments in [&["show", "0@example.com"][..], &["delete", "0@example.com", "--yes"]] {
        let ran = run(command(folder.path()), arguments, "");
        assert!(ran.code == 0 && !ran.err.contains("warning"), "{}", ran.err);
    }
}

#[tokio::test]
async fn an_export_comes_back_whole_but_for_its_sessions() {
    let service = Service::start().await;
    run_beside(&service, &["import", "--keep-roles", &fixture("mongo/users.bson")], "")
        .await
        .expect(0);
    assert_eq!(service.stored("admin@example.org").await["role"], "admin");
    let admin = service.admin().await;
    let export = run_beside(&service, &["export"], "").await.expect(0);

    let restored = Service::start().await;
    run_beside(&restored, &["import", "-"], &*export).await.expect(0);
    assert_eq!((sorted(&restored).await, export.lines().count()), (sorted(&service).await, 16));
    restored.profile(&admin.token).await.expect(401);
    let token = restored.token("admin@example.com", PASSWORD).await;
    restored.request("GET", "/api/admin/users").bearer(&token).await.expect(200);
}

#[tokio::test]
async fn export_lines_of_many_small_objects_go_in_small_batches() {
    let (source, copy) = (Service::start().await, Service::start().await);
    run_beside(&source, &["import", "-"], users(1..9)).await.expect(0);
    let export = run_beside(&source, &["export"], "").await.expect(0);
    let padding = json!({"unknown": vec![json!({"a": 1}); 2000]});
    let padded = export.lines().map(|line| merged(line.parse().unwrap(), padding.clone()));
    let file: String = padded.map(|line| format!("{line}\n")).collect();
    run_beside(&copy, &["import", "-"], file).await.expect(0);
    assert_eq!(copy.cloud.count("Transact"), 8);
}
