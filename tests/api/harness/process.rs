//! The binary, as a command and as a server.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::Value;

use super::{Reply, Service};

pub fn command(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fitaiid-auth"));
    command.current_dir(folder).env_clear();
    command.envs([("PORT", "0"), ("BCRYPT_COST", "10"), ("AWS_EC2_METADATA_DISABLED", "true")]);
    command
}

pub fn command_beside(service: &Service, folder: &Path) -> Command {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let mut command = command(folder);
    command.envs([
        ("USERS_TABLE", &*service.users),
        ("STATE_TABLE", &service.state),
        ("AWS_ENDPOINT_URL", &service.cloud.url),
        ("WEBHOOK_URL", &format!("{}/hook", service.cloud.url)),
        ("WEBHOOK_SECRET", super::stream::WEBHOOK_SECRET),
        ("AWS_SDK_UA_APP_ID", &format!("command-{}", COUNT.fetch_add(1, Ordering::Relaxed))),
        ("AWS_REGION", "us-east-1"),
        ("AWS_ACCESS_KEY_ID", "local"),
        ("AWS_SECRET_ACCESS_KEY", "local"),
    ]);
    command
}

/// The one line that a failing command prints.
pub fn complaint(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), text.lines().count()), (Some(1), 1), "{text}");
    text
}

pub struct Server {
    pub child: Child,
    pub address: String,
    pub banner: String,
}

impl Server {
    pub fn start(folder: &Path) -> Self {
        Self::of(command(folder))
    }

    pub fn of(mut command: Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stderr.as_mut().unwrap()).lines();
        let banner = lines.take(3).map(Result::unwrap).collect::<Vec<_>>().join("\n");
        let address =
            banner.split_once("http://").expect(&banner).1.split_once(". ").unwrap().0.to_owned();
        Self { child, address, banner }
    }

    pub fn open(&self, route: &str, length: usize) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        write!(stream, "POST /api/auth/{route} HTTP/1.1\r\nHost: x\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n").unwrap();
        stream
    }

    /// `headers` are whole lines, and must include `Host`. Returns the raw reply.
    pub fn get(&self, path: &str, headers: &str) -> String {
        let (mut stream, mut text) = (TcpStream::connect(&self.address).unwrap(), String::new());
        write!(stream, "GET {path} HTTP/1.1\r\n{headers}\r\nConnection: close\r\n\r\n").unwrap();
        stream.read_to_string(&mut text).unwrap();
        text
    }

    pub fn post(&self, route: &str, body: impl ToString) -> Reply {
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

pub fn read_reply(mut stream: TcpStream) -> Reply {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let body = serde_json::from_str(text.split_once("\r\n\r\n").unwrap().1).unwrap();
    Reply { status: text[9..12].parse().unwrap(), headers: Value::Null, body }
}

/// A finished command's exit code, output and error output.
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

pub fn run(mut command: Command, arguments: &[&str], input: impl Into<Vec<u8>>) -> Ran {
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let (mut child, input) = (command.spawn().unwrap(), input.into());
    let mut stdin = child.stdin.take().unwrap();
    std::thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { code: output.status.code().unwrap(), out, err }
}

/// Runs a command on the service's own table.
pub async fn run_beside(service: &Service, arguments: &[&str], input: impl Into<Vec<u8>>) -> Ran {
    run_async(command_beside(service, &std::env::temp_dir()), arguments, input).await
}

/// As [`run`], while the test's own servers go on answering.
pub async fn run_async(command: Command, arguments: &[&str], input: impl Into<Vec<u8>>) -> Ran {
    let input = input.into();
    let arguments: Vec<_> = arguments.iter().map(|it| it.to_string()).collect();
    let task =
        move || run(command, &arguments.iter().map(String::as_str).collect::<Vec<_>>(), input);
    // Not one of Tokio's blocking tasks, which would stop its clock while the command is held.
    let (done, ran) = tokio::sync::oneshot::channel();
    std::thread::spawn(move || done.send(task()));
    ran.await.unwrap()
}

impl Ran {
    #[track_caller]
    pub fn expect(self, code: i32) -> String {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        self.out
    }
}

pub fn fixture(name: &str) -> String {
    format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The report of a `check` that passes, against a local server with these settings.
pub fn check_a_server_with(settings: &[(&str, &str)]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let mut configured = command(folder.path());
    configured.envs(settings.iter().copied());
    let server = Server::of(configured);
    run(command(folder.path()), &["check", &format!("http://{}", server.address)], "").expect(0)
}
