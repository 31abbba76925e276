//! The operator's commands, and a data folder of the first release.

use std::fs;

use aws_lc_rs::digest::{SHA256, digest};
use flate2::read::GzDecoder;
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::harness::process::*;
use crate::harness::*;

#[tokio::test]
async fn disable_enable_and_show_work_on_a_named_table() {
    let service = Service::start().await;
    let Account { token, id } = service.account(EMAIL).await;
    let answers = json!({"medicalConditions": "asma"});
    service.request("POST", "/api/questionnaire").bearer(&token).json(answers).await.expect(201);

    let audit = run_beside(&service, &["disable", "John@Example.com"], "").await.expect(0);
    assert!(audit.contains("disabled") && audit.contains(&id) && !audit.contains('@'), "{audit}");
    service.login(EMAIL, PASSWORD).await.refused(401, "ACCOUNT_DISABLED");
    let shown = run_beside(&service, &["show", &id], "").await.expect(0);
    assert_eq!(run_beside(&service, &["show", EMAIL], "").await.expect(0), shown);
    assert!(!shown.contains("$2b$") && !shown.contains("asma"), "{shown}");
    let shown: Value = serde_json::from_str(&shown).unwrap();
    assert_eq!(
        json!([shown["email"], shown["isActive"], shown["hasPassword"]]),
        json!([EMAIL, false, true])
    );

    run_beside(&service, &["enable", EMAIL], "").await.expect(0);
    service.profile(&token).await.expect(401);
    service.login(EMAIL, PASSWORD).await.expect(200);
    for arguments in [["enable", "x@example.com"], ["show", &"0".repeat(24)], ["show", "john"]] {
        let ran = run_beside(&service, &arguments, "").await;
        assert_eq!((ran.code, ran.err.lines().count()), (1, 1), "{}", ran.err);
    }
}

/// The folder holds john@example.com, registered directly, and ana@example.com, registered by code.
#[test]
fn a_data_folder_of_the_first_release_gets_its_indexes_from_the_first_command() {
    let folder = tempdir().unwrap();
    let data = folder.path().join(".fitaiid-auth");
    fs::create_dir(&data).unwrap();
    let mut packed =
        GzDecoder::new(fs::File::open(fixture("data-0.1.0/dynamodb.sqlite.gz")).unwrap());
    std::io::copy(&mut packed, &mut fs::File::create(data.join("dynamodb.sqlite")).unwrap())
        .unwrap();
    fs::copy(fixture("data-0.1.0/jwt-secret"), data.join("jwt-secret")).unwrap();
    let operate = |arguments: &[&str]| run(command(folder.path()), arguments, "");
    let ana: Value =
        serde_json::from_str(&operate(&["show", "ana@example.com"]).expect(0)).unwrap();
    let id = text(&ana["id"]);
    assert!(operate(&["show", &id]).expect(0).contains("ana@example.com"));
    let before = operate(&["export"]).expect(0);

    let server = Server::start(folder.path());
    assert_eq!((operate(&["export"]).expect(0), before.lines().count()), (before.clone(), 2));
    let john_id = text(&operate(&["show", EMAIL]).expect(0).parse::<Value>().unwrap()["id"]);
    operate(&["set-role", &john_id, "admin"]).expect(0);
    let notice = fs::read_to_string(
        fs::read_dir(data.join("outbox")).unwrap().next().unwrap().unwrap().path(),
    )
    .unwrap();
    assert!(
        notice.contains("rol de administrador.\n") && notice.contains("administrador.</p>"),
        "{notice}"
    );

    let token = text(&server.post("login", john(json!({}))).expect(200)["data"]["token"]);
    let found = server.get(
        &format!("/api/admin/users?search={id}"),
        &format!("Host: x\r\nAuthorization: Bearer {token}"),
    );
    assert!(found.starts_with("HTTP/1.1 200") && found.contains("ana@example.com"), "{found}");
    let login = || server.post("login", john(json!({"email": "ana@example.com"})));
    operate(&["disable", "ana@example.com"]).expect(0);
    login().refused(401, "ACCOUNT_DISABLED");
    operate(&["enable", "ana@example.com"]).expect(0);
    login().expect(200);
}

#[tokio::test]
async fn a_command_works_with_a_profile_made_by_aws_login() {
    let (service, home) = (Service::start().await, tempdir().unwrap());
    let account = service.account(EMAIL).await;
    service.prove(EMAIL).await;
    let session = "arn:aws:iam::000000000000:user/local";
    let credentials = json!({
        "accessKeyId": "local", "secretAccessKey": "local", "sessionToken": "local",
        "accountId": "000000000000", "expiresAt": "2999-01-01T00:00:00Z",
    });
    let cached = json!({"accessToken": credentials, "refreshToken": "local", "clientId": "local", "dpopKey": "local"});
    let (config, name) =
        (home.path().join("config"), hex::encode(digest(&SHA256, session.as_bytes())));
    fs::write(home.path().join(format!("{name}.json")), cached.to_string()).unwrap();
    fs::write(&config, format!("[default]\nlogin_session = {session}\n")).unwrap();

    let mut command = command_beside(&service, home.path());
    command.env_remove("AWS_ACCESS_KEY_ID").env_remove("AWS_SECRET_ACCESS_KEY");
    command
        .env("HOME", home.path())
        .env("AWS_CONFIG_FILE", config)
        .env("AWS_LOGIN_CACHE_DIRECTORY", home.path());
    let set_role = || run(command, &["set-role", EMAIL, "moderator"], "");
    tokio::task::spawn_blocking(set_role).await.unwrap().expect(0);
    assert_eq!(service.profile(&account.token).await.expect(200)["user"]["role"], "moderator");
}
