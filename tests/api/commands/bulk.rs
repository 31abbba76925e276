//! `delete --from`, `disable --from` and `enable --from`.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::json;

use crate::commands::import::{user, users};
use crate::commands::support::{operate, with_mail};
use crate::harness::process::{Ran, run_async};
use crate::harness::*;

async fn with_list(service: &Service, words: &[&str], list: impl AsRef<[u8]>, answer: &str) -> Ran {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, list).unwrap();
    file.as_file().set_modified(UNIX_EPOCH + Duration::from_secs(service.now())).unwrap();
    let from = ["--from", file.path().to_str().unwrap()];
    run_async(with_mail(service), &[words, &from].concat(), answer).await
}

/// With the unverified accounts 1@example.com to 4@example.com.
async fn four_accounts() -> Service {
    let service = Service::start().await;
    operate(&service, &["import", "-"], &users(1..5)).await.expect(0);
    service
}

async fn left(service: &Service) -> String {
    let active = service.accounts().await.into_iter().filter(|it| it["isActive"] == true);
    let mut names: Vec<_> =
        active.map(|it| text(&it["email"]).replace("@example.com", "")).collect();
    names.sort();
    names.join(" ")
}

#[tokio::test]
async fn a_list_deletes_the_same_accounts_however_it_was_saved() {
    let id = format!("{:024x}", 2);
    let sheet = format!(
        "sep=;\r\nLista de soporte@example.com\r\nCorreo electrónico;Nombre\r\n\r\n\" 1@EXAMPLE.com \";Test\r\n;;\r\n{id};x\r\n2@example.com\r\n1@example.com"
    );
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let listed = async |flags: &[&str]| {
        let all = operate(&four_accounts().await, &[&["list"], flags].concat(), "").await.expect(0);
        let kept = all.lines().filter(|it| !it.contains("3@") && !it.contains("4@"));
        kept.collect::<Vec<_>>().join("\n").into_bytes()
    };
    for list in [
        format!("1@example.com\n{id}\n").into_bytes(),
        format!("\u{feff}email\r1@example.com\r{id}").into_bytes(),
        b"id,email\n1,1@example.com\n2,2@example.com".to_vec(),
        "Nombre;Dirección;Correo\nAna;Calle 1, 2;1@example.com\nEva;;2@example.com".into(),
        format!("Cuentas falsas\n# 3@example.com\n1@example.com\u{a0}\n\"# no, \"\"4@example.com\"\n{id}  2@example.com").into_bytes(),
        b"nota\tEmail\n\"ver\n3@example.com\"\t1@example.com\n\t2@example.com".to_vec(),
        b"email;nota\n1@example.com;\"duplicada, conservar:\n3@example.com\"\n2@example.com".to_vec(),
        sheet.clone().into_bytes(),
        utf16(&format!("\u{feff}{sheet}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{sheet}"), u16::to_be_bytes),
        b"email,name\n1@example.com,Nu\xf1ez\n2@example.com".to_vec(),
        listed(&["--json"]).await,
        listed(&[]).await,
    ] {
        let service = four_accounts().await;
        let out = with_list(&service, &["delete"], &list, "y\n").await.expect(0);
        assert!(out.ends_with("2 deleted, 0 deleted already, 0 not done\n"), "{out}");
        assert_eq!((left(&service).await, service.cloud.count("ses:")), ("3 4".into(), 0));
    }
}

#[tokio::test]
async fn without_a_yes_in_a_dry_run_or_from_an_empty_file_nothing_changes() {
    let service = four_accounts().await;
    for command in ["delete", "disable"] {
        let refused = with_list(&service, &[command], "1@example.com\n2@example.com", "\n").await;
        assert!(refused.code == 1 && refused.err.matches("Go ahead?").count() == 1);
        assert!(
            refused.err.contains(&format!("Accounts to {command}: 2."))
                && refused.err.contains("  2@example.com")
        );
        with_list(&service, &[command, "--dry-run", "--yes"], "1@example.com", "").await.expect(0);
        for empty in ["", "\u{feff}\r\n", "email\n"] {
            let ran = with_list(&service, &[command, "--yes"], empty, "").await;
            assert!(ran.code == 1 && ran.err.contains("names no account"), "{}", ran.err);
        }
        with_list(&service, &[command, "--yes"], b"PK\x03\x04\0\0\x001@example.com", "")
            .await
            .expect(1);
        operate(&service, &[command, "1@example.com", "--dry-run", "--yes"], "").await.expect(2);
    }
    assert_eq!(left(&service).await, "1 2 3 4");
}

#[tokio::test]
async fn it_goes_on_past_what_it_cannot_do_and_is_safe_to_run_again() {
    for (command, write) in [("delete", "Transact"), ("disable", "UpdateItem")] {
        let service = four_accounts().await;
        service.admin().await;
        let ids = [1, 2, 3].map(|number| format!("{number:024x}")).join("\n");
        let list = format!("{ids}\nadmin@example.com\n{:024x}\n{:024x},3@example.com", 9, 4);
        service.cloud.fail(write, Fault::ErrorFor("2@example.com".into(), 400));
        let out = with_list(&service, &[command, "-y"], &list, "").await.expect(1);
        for problem in [
            "line 4 (admin@example.com): it is an admin's",
            "09): no account has this id",
            "line 6 (3@example.com): the account with this id has another address",
            "\n2@example.com: ",
        ] {
            assert!(out.contains(problem), "{problem}: {out}");
        }
        assert_eq!(left(&service).await, "2 4 admin");
        service.cloud.heal();
        let out = with_list(&service, &[command, "-y"], &ids, "").await.expect(0);
        assert!(
            out.ends_with(&format!("1 {command}d, 2 {command}d already, 0 not done\n")),
            "{out}"
        );
        assert_eq!(left(&service).await, "4 admin");
    }
}

#[tokio::test]
async fn only_a_verified_address_is_told_that_someone_else_deleted_its_account() {
    let service = four_accounts().await;
    let admin = service.admin().await;
    for email in ["2@example.com", "4@example.com"] {
        service.prove(email).await;
    }
    with_list(&service, &["delete", "-y"], "1@example.com\n2@example.com", "").await.expect(0);
    for number in [3, 4] {
        service.remove(&admin, &format!("{number:024x}")).await.expect(200);
    }
    assert_eq!(
        [1, 2, 3, 4].map(|it| service.cloud.subjects(&format!("{it}@example.com")).len()),
        [0, 1, 0, 1]
    );
}

#[tokio::test]
async fn one_line_that_is_not_an_account_stops_it_before_any_change() {
    let service = four_accounts().await;
    for line in [
        "// NO BORRAR: 2@example.com",
        "Lista de 2@example.com",
        "ana. 2@example.com",
        "Test <2@example.com>",
        "2@example.com;conservar",
        "2@example.com  NO",
        "2@example.com, 3@example.com",
        "2@example.com;\"duplicada, conservar:\n3@example.com\"",
        "hola",
    ] {
        for list in
            [format!("1@example.com\r\n\r\n{line}"), format!("email\n1@example.com\n{line}\n")]
        {
            let ran = with_list(&service, &["delete", "-y"], &list, "").await;
            assert!(
                ran.code == 1
                    && ran.err.contains(&format!("line {} (", 2 + line.lines().count()))
                    && ran.err.contains("nothing was changed"),
                "{list}: {}",
                ran.err
            );
        }
    }
    let unmarked_utf16: Vec<_> =
        "1@example.com".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (list, cause) in [
        (b"ana. 2@example.com\n1@example.com".to_vec(), "line 1 ("),
        (b"{\"email\":\"1@example.com\"}\n2@example.com".to_vec(), "line 2 ("),
        (b"nada".to_vec(), "line 1 ("),
        (b"id,email\n1,1@example.com\n2,2@example".to_vec(), "its column email is no"),
        (unmarked_utf16, "save it as CSV"),
        (b",".repeat(10 << 20), "more than 64 KB"),
        (b"1@example.com\n".repeat(100_001), "more than 100,000"),
        (vec![b'a'; 51 << 20], "larger than 50 MB"),
    ] {
        let ran = with_list(&service, &["delete", "-y"], list, "").await;
        assert!(ran.code == 1 && ran.err.contains(cause), "{}", ran.err);
    }
    assert_eq!(left(&service).await, "1 2 3 4");
}

#[tokio::test]
async fn whoever_has_verified_since_the_list_was_printed_is_skipped_and_named() {
    for flags in [&["--json"][..], &[]] {
        let service = four_accounts().await;
        let list =
            operate(&service, &[&["list", "--unverified"], flags].concat(), "").await.expect(0);
        service.prove("2@example.com").await;
        // As `grep` leaves it, without a header.
        let list: Vec<_> = list.lines().filter(|it| it.contains('@')).collect();
        let out = with_list(&service, &["delete", "-y"], list.join("\n"), "").await.expect(1);
        assert!(out.contains("(2@example.com): it has been verified"), "{out}");
        assert_eq!(left(&service).await, "2");
    }
}

#[tokio::test]
async fn a_second_run_by_addresses_succeeds_and_touches_no_other_account() {
    let service = four_accounts().await;
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "1@example.com\n2@example.com\n3@example.com\nnobody@example.com")
        .unwrap();
    file.as_file().set_modified(UNIX_EPOCH + Duration::from_secs(START)).unwrap();
    let words = ["delete", "-y", "--from", file.path().to_str().unwrap()];
    operate(&service, &words, "").await.expect(0);

    let mover = service.account(EMAIL).await;
    service.advance(1);
    service.account("1@example.com").await;
    let code = service.moving_code(&mover.token, "2@example.com").await;
    service.act(&mover.token, "confirm-email-change", json!({"code": code})).await.expect(200);
    let out = operate(&service, &words, "").await.expect(0);
    assert_eq!(
        (out.matches("since the file was saved").count(), out.matches("no account has").count()),
        (2, 2),
        "{out}"
    );
    assert_eq!(left(&service).await, "1 2 4");
}

#[tokio::test]
async fn another_form_of_an_imported_address_changes_nothing_and_names_the_stored_one() {
    let service = Service::start().await;
    let imported = user(5, json!({"email": "liasoto@gmail.com"}));
    operate(&service, &["import", "-"], &imported).await.expect(0);
    let out = with_list(&service, &["delete", "-y"], "lia.soto@gmail.com", "").await.expect(1);
    assert!(out.contains("stored this address as liasoto@gmail.com"), "{out}");
    assert_eq!(left(&service).await, "liasoto@gmail.com");
}

#[tokio::test]
async fn a_list_of_junk_is_refused_at_its_first_errors() {
    let service = four_accounts().await;
    let ran = with_list(&service, &["delete", "-y"], b"x\n".repeat(5 << 20), "").await;
    assert_eq!((ran.code, ran.err.matches("line ").count()), (1, 20), "{}", ran.err);
}

#[tokio::test]
async fn the_undo_of_a_list_reopens_only_what_that_run_disabled() {
    let service = four_accounts().await;
    let all = "1@example.com\n2@example.com\n3@example.com\n4@example.com";
    operate(&service, &["disable", "1@example.com"], "").await.expect(0);
    with_list(&service, &["disable", "-y", "--reason", "stolen"], "2@example.com", "")
        .await
        .expect(0);
    with_list(&service, &["disable", "-y", "--reason", "flood"], all, "").await.expect(0);
    operate(&service, &["disable", "3@example.com"], "").await.expect(0);

    let out = with_list(&service, &["enable", "-y"], all, "").await.expect(1);
    assert!(out.contains("for the reason \"flood\"") && left(&service).await.is_empty(), "{out}");
    with_list(&service, &["enable", "-y", "--disabled-for", "flood"], all, "").await.expect(1);
    assert_eq!(left(&service).await, "4");
}

#[tokio::test]
async fn it_waits_out_throttling_and_counts_a_change_whose_replies_were_lost() {
    const THROTTLED: Fault = Fault::Error(400, "ProvisionedThroughputExceededException");
    for (command, write) in [("delete", "Transact"), ("disable", "UpdateItem")] {
        for (call, fault, times) in [
            ("Query", THROTTLED, 20),
            (write, THROTTLED, 20),
            (write, Fault::LoseReply, usize::MAX),
        ] {
            let service = four_accounts().await;
            service.cloud.plan(move |made| made.action.contains(call), fault, times);
            let ids: String = (1..5).map(|number| format!("{number:024x}\n")).collect();
            let out = with_list(&service, &[command, "-y"], ids, "").await.expect(0);
            assert!(out.contains(&format!("4 {command}d, 0 ")), "{out}");
            assert_eq!(left(&service).await, "");
        }
    }
}

#[tokio::test]
async fn an_address_that_looks_like_a_formula_is_listed_as_text_and_read_back() {
    let service = Service::start().await;
    for email in ["=1+1@example.com", "-a@example.com", "'=b@example.com"] {
        service.account(email).await;
    }
    let list = operate(&service, &["list"], "").await.expect(0);
    let cells: Vec<_> =
        list.lines().skip(1).map(|it| it.split_whitespace().nth(1).unwrap()).collect();
    assert!(cells.iter().all(|it| it.starts_with('\'')), "{list}");
    with_list(&service, &["disable", "-y"], cells.join("\n"), "").await.expect(0);
    assert_eq!(left(&service).await, "");
    with_list(&service, &["enable", "-y"], &list, "").await.expect(0);
    assert_eq!(left(&service).await, "'=b -a =1+1");
}

#[tokio::test]
async fn it_stops_when_the_store_stays_down_and_its_counts_add_up() {
    let service = Service::start().await;
    operate(&service, &["import", "-"], &users(1..41)).await.expect(0);
    let list: String = (1..41).map(|number| format!("{number:024x}\n")).collect();
    service.cloud.fail("UpdateItem", Fault::Error(500, "InternalServerError"));
    let out = with_list(&service, &["disable", "-y"], &list, "").await.expect(1);
    assert!(out.ends_with("0 disabled, 0 disabled already, 32 not done, 8 unanswered\n"), "{out}");
}
