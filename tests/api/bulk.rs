//! `delete --from` and `disable --from`.

use crate::harness::process::{Ran, run_async};
use crate::harness::*;
use crate::import::users;
use crate::support::{operate, with_mail};

async fn with_list(service: &Service, words: &[&str], list: impl AsRef<[u8]>, answer: &str) -> Ran {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, list).unwrap();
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
        "sep=;\r\nCorreo;Nombre\r\n\r\n \"1@EXAMPLE.com\" ;Test\r\n;;\r\n{id};x\r\n2@example.com\r\n1@example.com"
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
        format!("\u{feff}email\rTest <1@example.com>\r{id}").into_bytes(),
        sheet.clone().into_bytes(),
        utf16(&format!("\u{feff}{sheet}"), u16::to_le_bytes),
        utf16(&sheet, u16::to_be_bytes),
        b"1@example.com,Nu\xf1ez\n2@example.com".to_vec(),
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
            assert!(
                with_list(&service, &[command, "--yes"], empty, "")
                    .await
                    .expect(0)
                    .starts_with("0 ")
            );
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
        let list = format!(
            "{ids}\nadmin@example.com\nnadie@example.com\nhola\n3@example.com, 4@example.com"
        );
        service.cloud.fail(write, Fault::ErrorFor("2@example.com".into(), 400));
        let out = with_list(&service, &[command, "-y"], &list, "").await.expect(1);
        for problem in [
            "line 4 (admin@example.com): it is an admin's",
            "line 5 (nadie@",
            "line 6 (hola)",
            "line 7",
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
