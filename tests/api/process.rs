//! The binary as a user runs it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::harness::*;

fn command(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fitaiid-auth"));
    command.current_dir(folder).env_clear();
    command.envs([("PORT", "0"), ("BCRYPT_COST", "10"), ("AWS_EC2_METADATA_DISABLED", "true")]);
    command
}

fn command_beside(service: &Service, folder: &Path) -> Command {
    let mut command = command(folder);
    command.envs([
        ("USERS_TABLE", &*service.users),
        ("STATE_TABLE", &service.state),
        ("AWS_ENDPOINT_URL", &service.cloud.url),
        ("AWS_REGION", "us-east-1"),
        ("AWS_ACCESS_KEY_ID", "local"),
        ("AWS_SECRET_ACCESS_KEY", "local"),
    ]);
    command
}

/// The one line that a failing command prints.
fn complaint(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), text.lines().count()), (Some(1), 1), "{text}");
    text
}

struct Server {
    child: Child,
    address: String,
    banner: String,
}

impl Server {
    fn start(folder: &Path) -> Self {
        let mut child =
            command(folder).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stderr.as_mut().unwrap()).lines();
        let banner = lines.take(3).map(Result::unwrap).collect::<Vec<_>>().join("\n");
        let address =
            banner.split_once("http://").expect(&banner).1.split_once(". ").unwrap().0.to_owned();
        Self { child, address, banner }
    }

    fn open(&self, route: &str, length: usize) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        write!(stream, "POST /api/auth/{route} HTTP/1.1\r\nHost: x\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n").unwrap();
        stream
    }

    fn post(&self, route: &str, body: impl ToString) -> Reply {
        let body = body.to_string();
        let mut stream = self.open(route, body.len());
        stream.write_all(body.as_bytes()).unwrap();
        read_reply(stream)
    }
}

/// SIGKILL, so every restart here follows a crash.
impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

fn read_reply(mut stream: TcpStream) -> Reply {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let body = serde_json::from_str(text.split_once("\r\n\r\n").unwrap().1).unwrap();
    Reply { status: text[9..12].parse().unwrap(), headers: Value::Null, body }
}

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
    server.post("register", john(json!({}))).expect(201);
    assert!(complaint(&mut set_role(EMAIL, "king")).contains("ROLE must be"));

    let output = set_role("John@Example.com", "Admin").output().unwrap();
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
    command.args(["set-role", EMAIL, "moderator"]);
    let output = tokio::task::spawn_blocking(move || command.output().unwrap()).await.unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(service.profile(&account.token).await.expect(200)["user"]["role"], "moderator");
}

#[test]
fn help_and_version_print_and_a_wrong_argument_fails() {
    let folder = tempdir().unwrap();
    let run = |argument| command(folder.path()).arg(argument).output().unwrap();
    assert!(String::from_utf8(run("--help").stdout).unwrap().contains("set-role EMAIL ROLE"));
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
        let mut command = command_beside(&service, folder.path());
        command.stdout(Stdio::piped()).envs([
            ("AWS_LAMBDA_RUNTIME_API", &*runtime_api.local_addr().unwrap().to_string()),
            ("AWS_LAMBDA_INITIALIZATION_TYPE", kind),
            ("AWS_LAMBDA_FUNCTION_NAME", "test"),
            ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "1769"),
            ("AWS_LAMBDA_FUNCTION_VERSION", "1"),
            ("JWT_SECRET_ARN", "arn:secret"),
        ]);
        let mut function = command.spawn().unwrap();
        let first_poll = tokio::time::timeout(Duration::from_secs(60), runtime_api.accept()).await;
        function.kill().unwrap();
        let log = String::from_utf8(function.wait_with_output().unwrap().stdout).unwrap();
        assert!(first_poll.is_ok() && !log.contains("outage"), "{kind}: {log}");
    }
    assert!(service.cloud.count("secretsmanager:") > 0 && service.cloud.count("dynamodb:") > 0);
}
