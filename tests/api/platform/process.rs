//! The binary as a user runs it.

use std::io::{BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::harness::process::*;
use crate::harness::*;

#[test]
fn the_printed_example_registers_and_survives_a_kill() {
    let (folder, elsewhere) = (tempdir().unwrap(), tempdir().unwrap());
    let (server, neighbour) = (Server::start(folder.path()), Server::start(elsewhere.path()));
    assert!(server.banner.contains("curl http://127.0.0.1:"));
    let example = server.banner.rsplit('\'').nth(1).unwrap().to_owned();
    server.post("register", &example).expect(201);
    neighbour.post("register", &example).expect(201);
    let secret = || std::fs::read(folder.path().join(".fitaiid-auth/jwt-secret")).unwrap();
    let first_secret = secret();

    drop(server);
    Server::start(folder.path()).post("register", &example).refused(400, "EMAIL_TAKEN");
    assert_eq!(secret(), first_secret);
}

#[test]
fn mail_goes_to_a_file_that_the_log_names() {
    let folder = tempdir().unwrap();
    let mut server = Server::start(folder.path());
    server.post("register-with-code", john(json!({"firstName": "José"}))).expect(200);
    let line =
        BufReader::new(server.child.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
    let line: Value = serde_json::from_str(&line).unwrap();
    let mail = std::fs::read_to_string(folder.path().join(line["file"].as_str().unwrap())).unwrap();
    assert!(mail.starts_with("To: john@example.com\n") && mail.contains("Hola, José:"), "{mail}");
    let code = mail.lines().find(|line| line.len() == 6).unwrap();
    server.post("verify-registration", json!({"email": EMAIL, "code": code})).expect(201);
}

#[test]
fn a_failed_start_is_one_line_with_the_remedy() {
    let folder = tempdir().unwrap();
    let server = Server::start(folder.path());
    let port = server.address.rsplit(':').next().unwrap();
    std::fs::write(folder.path().join("file"), "").unwrap();
    for (name, value, words) in [
        ("PORT", port, "set another PORT"),
        ("PORT", "http", "PORT must be"),
        ("DYNAMODB_PORT", port, "set another DYNAMODB_PORT"),
        ("DATA_DIR", "file/data", "set DATA_DIR to a writable folder"),
        ("USERS_TABLE", "users", "STATE_TABLE is not set"),
        ("MAIL_FROM", "hola@example.com", "AWS_REGION is not set"),
    ] {
        let line = complaint(command(folder.path()).env(name, value));
        assert!(line.contains(words), "{line}");
    }
}

#[test]
fn set_role_works_beside_a_running_server() {
    let folder = tempdir().unwrap();
    let set_role = |email: &str, role: &str| {
        let mut command = command(folder.path());
        command.args(["set-role", email, role]);
        command
    };
    assert!(complaint(&mut set_role(EMAIL, "admin")).contains("there is no store"));
    let server = Server::start(folder.path());
    assert!(complaint(&mut set_role(EMAIL, "admin")).contains("no account"));
    let id = text(&server.post("register", john(json!({}))).expect(201)["data"]["user"]["id"]);
    let unproved = String::from_utf8(set_role(EMAIL, "admin").output().unwrap().stderr).unwrap();
    assert!(unproved.contains("name it by its id"), "{unproved}");
    assert_eq!(
        server.post("login", john(json!({}))).expect(200)["data"]["user"]["role"],
        "customer"
    );
    assert!(complaint(&mut set_role(EMAIL, "king")).contains("ROLE must be"));

    let output = set_role(&id, "Admin").output().unwrap();
    assert!(
        output.status.success()
            && String::from_utf8(output.stdout).unwrap().contains("role_granted")
    );
    assert_eq!(server.post("login", john(json!({}))).expect(200)["data"]["user"]["role"], "admin");
}

#[tokio::test]
async fn set_role_works_on_a_named_table() {
    let (service, folder) = (Service::start().await, tempdir().unwrap());
    let account = service.account(EMAIL).await;
    let mut command = command_beside(&service, folder.path());
    service.prove(EMAIL).await;
    command.args(["set-role", "John@Example.com", "moderator"]);
    let output = tokio::task::spawn_blocking(move || command.output().unwrap()).await.unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(service.profile(&account.token).await.expect(200)["user"]["role"], "moderator");
}

#[test]
fn help_and_version_print_and_a_wrong_argument_fails() {
    let folder = tempdir().unwrap();
    let run = |argument| command(folder.path()).arg(argument).output().unwrap();
    assert!(String::from_utf8(run("--help").stdout).unwrap().contains("set-role ACCOUNT ROLE"));
    assert_eq!(
        run("--version").stdout,
        format!("fitaiid-auth {}\n", env!("CARGO_PKG_VERSION")).as_bytes()
    );
    assert_eq!(run("set-role").status.code(), Some(2));
}

#[test]
fn slow_huge_and_endless_bodies_do_not_hold_the_server() {
    let folder = tempdir().unwrap();
    let server = Server::start(folder.path());
    let stalled = server.open("register", 100);
    server.post("register", " ".repeat(2_000_000)).refused(413, "BODY_TOO_LARGE");
    let mut endless = server.open("register", 1 << 40);
    assert!((0..1024).any(|_| endless.write_all(&[b' '; 1 << 16]).is_err()), "the server hangs up");
    server.post("register", john(json!({}))).expect(201);
    read_reply(stalled).refused(408, "BODY_TIMEOUT");
}

#[tokio::test]
async fn a_function_is_ready_before_its_hung_dependencies_time_out() {
    let (service, folder) = (Service::start().await, tempdir().unwrap());
    service.cloud.fail("", Fault::Hang);
    for kind in ["on-demand", "provisioned-concurrency"] {
        let runtime_api = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut command = function(&service, folder.path(), runtime_api.local_addr().unwrap());
        command.envs([("AWS_LAMBDA_INITIALIZATION_TYPE", kind), ("JWT_SECRET_ARN", "arn:secret")]);
        let mut function = command.spawn().unwrap();
        let first_poll = tokio::time::timeout(Duration::from_secs(60), runtime_api.accept()).await;
        function.kill().unwrap();
        let log = String::from_utf8(function.wait_with_output().unwrap().stdout).unwrap();
        assert!(first_poll.is_ok() && !log.contains("outage"), "{kind}: {log}");
    }
    assert!(service.cloud.count("secretsmanager:") > 0 && service.cloud.count("dynamodb:") > 0);
}

#[tokio::test]
async fn a_function_warms_up_when_no_request_is_waiting() {
    let (service, folder) = (Service::start().await, tempdir().unwrap());
    let runtime_api = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut command = function(&service, folder.path(), runtime_api.local_addr().unwrap());
    let mut function = command.env("JWT_SECRET_ARN", "arn:secret").spawn().unwrap();
    let calls = async {
        while ["secretsmanager:", "dynamodb:GetItem"].iter().any(|it| service.cloud.count(it) == 0)
        {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    let calls = tokio::time::timeout(Duration::from_secs(60), calls).await;
    function.kill().unwrap();
    function.wait().unwrap();
    assert!(calls.is_ok());
}

/// Plays the Runtime API, since only there does an event arrive as raw bytes.
#[tokio::test]
async fn a_function_answers_an_event_that_is_not_utf_8() {
    use axum::routing::{get, post};

    let (service, folder) = (Service::start().await, tempdir().unwrap());
    let mut event = include_str!("../../../events/login.json")
        .replace("\"Content-Type\"", "\"User-Agent\": \"versi~n\", \"Content-Type\"")
        .into_bytes();
    *event.iter_mut().find(|byte| **byte == b'~').unwrap() = 0xF3;
    let context =
        [("lambda-runtime-aws-request-id", "1"), ("lambda-runtime-deadline-ms", "99999999999999")];
    let (sender, mut results) = tokio::sync::mpsc::unbounded_channel();
    let routes = axum::Router::new()
        .route("/2018-06-01/runtime/invocation/next", get(async move || (context, event)))
        .fallback(post(async move |body: String| drop(sender.send(body))));
    let runtime_api = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut function =
        function(&service, folder.path(), runtime_api.local_addr().unwrap()).spawn().unwrap();
    tokio::spawn(axum::serve(runtime_api, routes).into_future());
    let result = tokio::time::timeout(Duration::from_secs(60), results.recv()).await;
    function.kill().unwrap();
    function.wait().unwrap();
    assert_eq!(
        serde_json::from_str::<Value>(&result.unwrap().unwrap()).unwrap()["statusCode"],
        401
    );
}

fn function(service: &Service, folder: &Path, runtime_api: SocketAddr) -> Command {
    let mut command = command_beside(service, folder);
    command.stdout(Stdio::piped()).envs([
        ("AWS_LAMBDA_RUNTIME_API", &*runtime_api.to_string()),
        ("AWS_LAMBDA_FUNCTION_NAME", "test"),
        ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "1769"),
        ("AWS_LAMBDA_FUNCTION_VERSION", "1"),
    ]);
    command
}

#[test]
fn a_first_start_that_is_killed_at_any_moment_leaves_a_folder_that_works() {
    for delay in 0..30 {
        let folder = tempfile::tempdir().unwrap();
        let mut first = command(folder.path()).stderr(std::process::Stdio::null()).spawn().unwrap();
        while !folder.path().join(".fitaiid-auth/jwt-secret").exists() {
            std::thread::yield_now();
        }
        std::thread::sleep(std::time::Duration::from_millis(delay));
        first.kill().unwrap();
        first.wait().unwrap();
        Server::start(folder.path()).post("register", john(json!({}))).expect(201);
    }
}
