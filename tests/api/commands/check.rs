//! `check`, through a gateway on loopback that can fail a step.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::response::IntoResponse;
use http::StatusCode;
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use tempfile::{TempDir, tempdir};
use tokio::task::spawn_blocking;

use crate::harness::process::*;
use crate::harness::{Fault, Service};

/// A call's number, from 0, and the status and body that it gets instead after it has been carried out.
type Trouble = Option<(usize, u16, &'static str)>;

/// What the template's gateway answers for any 5xx, in short.
const GATEWAYS: &str = r#"{"code":"SERVICE_UNAVAILABLE"}"#;

struct Deployment {
    folder: TempDir,
    url: String,
    trouble: Arc<Mutex<(usize, Trouble)>>,
    _server: Server,
}

impl Deployment {
    /// Its stage is `prod`, and it needs the key `key`.
    async fn start(settings: &[(&str, &str)]) -> Self {
        let folder = tempdir().unwrap();
        let mut command = command(folder.path());
        command.envs(settings.iter().copied());
        let (server, trouble) = (Server::of(command), Arc::new(Mutex::new((0, None))));
        let (address, script) = (server.address.clone(), trouble.clone());
        let gateway = async move |mut request: Request| {
            let Some(path) = request.uri().path().strip_prefix("/prod") else {
                return (StatusCode::FORBIDDEN, r#"{"message":"Forbidden"}"#).into_response();
            };
            if request.method() != "OPTIONS"
                && request.headers().get("x-api-key").is_none_or(|it| it != "key")
            {
                return (StatusCode::FORBIDDEN, r#"{"code":"INVALID_API_KEY"}"#).into_response();
            }
            *request.uri_mut() = format!("http://{address}{path}").parse().unwrap();
            let reply =
                Client::builder(TokioExecutor::new()).build_http().request(request).await.unwrap();
            let (calls, trouble) = &mut *script.lock().unwrap();
            *calls += 1;
            match *trouble {
                Some((call, status, body)) if call + 1 == *calls => {
                    (StatusCode::from_u16(status).unwrap(), [("x-request-id", "id-7")], body)
                        .into_response()
                }
                _ => reply.map(Body::new),
            }
        };
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, Router::new().fallback(gateway)).into_future());
        Self { folder, url, trouble, _server: server }
    }

    async fn check(&self, stage: &str, key: &'static str, trouble: Trouble) -> Ran {
        *self.trouble.lock().unwrap() = (0, trouble);
        let (command, url) = (command(self.folder.path()), format!("{}{stage}", self.url));
        let check = move || run(command, &["check", &url, "--api-key", key], "");
        let ran = spawn_blocking(check).await.unwrap();
        assert_eq!(
            run(crate::harness::process::command(self.folder.path()), &["export"], "").expect(0),
            ""
        );
        assert!(!self.folder.path().join(".fitaiid-auth/outbox").exists());
        ran
    }
}

#[tokio::test]
async fn it_walks_every_step_and_leaves_no_account_or_mail_whichever_call_fails() {
    let deployment = Deployment::start(&[]).await;
    let report = deployment.check("/prod/", "key", None).await.expect(0);
    let steps: Vec<_> =
        report.lines().map(|line| line.split_whitespace().nth(1).unwrap()).collect();
    assert_eq!(
        steps.join(" "),
        "health page preflight validation registration duplicate login profile logout deletion"
    );
    assert!(
        report.lines().all(|line| line.starts_with("ok ") && line.ends_with(" ms")),
        "{report}"
    );

    for call in 0..12 {
        let report = deployment.check("/prod", "key", Some((call, 502, GATEWAYS))).await.expect(1);
        assert!(
            ["FAILED", &format!("reply: 502 {GATEWAYS}"), "id-7", "cannot start"]
                .iter()
                .all(|it| report.contains(it)),
            "{report}"
        );
    }
    for (call, status) in [(0, 200), (1, 200), (4, 201), (6, 200), (7, 200)] {
        let hollow = Some((call, status, r#"{"data":{}}"#));
        assert!(deployment.check("/prod", "key", hollow).await.expect(1).contains("FAILED"));
    }
}

#[tokio::test]
async fn it_names_the_likely_cause() {
    let deployment = Deployment::start(&[]).await;
    assert!(deployment.check("/prod", "wrong", None).await.expect(1).contains("--api-key"));
    assert!(deployment.check("", "key", None).await.expect(1).contains("lacks its stage"));
    let outage = Some((2, 503, r#"{"code":"SERVICE_UNAVAILABLE"}"#));
    assert!(deployment.check("/prod", "key", outage).await.expect(1).contains("outage lines"));
    for (status, body, cause) in [
        (502, "<html>Bad Gateway</html>", "a proxy in front of the gateway cannot reach it"),
        (504, "<html>Gateway Time-out</html>", "a proxy in front of the gateway timed out"),
        (504, GATEWAYS, "the gateway gave up on the function"),
        (301, "", "the URL redirects"),
    ] {
        let report = deployment.check("/prod", "key", Some((0, status, body))).await.expect(1);
        assert!(report.contains(cause), "{report}");
    }
    let folder = deployment.folder.path();
    let with_password = ["check", "http://ana:secret@127.0.0.1:1"];
    assert!(complaint(command(folder).args(with_password)).contains("user:password@"));
    assert!(
        run(command(folder), &["check", "http://127.0.0.1:1"], "")
            .expect(1)
            .contains("nothing answers")
    );
    assert!(
        complaint(command(folder).args(["check", "example.com"])).contains("must be an https URL")
    );
}

#[tokio::test]
async fn it_mails_one_code_when_asked_whether_or_not_the_address_has_an_account() {
    let (service, folder) =
        (crate::commands::support::start_at_real_time().await, tempdir().unwrap());
    service.account("known@example.com").await;
    let server = Server::of(crate::commands::support::with_mail(&service));
    let url = format!("http://{}", server.address);
    let check = async |address| {
        run_async(command(folder.path()), &["check", &url, "--mail", address], "").await
    };
    for address in ["new@example.com", "known@example.com"] {
        assert!(check(address).await.expect(0).contains("a code is on its way"));
        assert_eq!(service.cloud.subjects(address).len(), 1);
    }
    assert_eq!(service.accounts().await.len(), 1);

    service.cloud.fail("ses:", Fault::Error(400, "MessageRejected"));
    assert!(check("third@example.com").await.expect(1).contains("sandbox"));
}

#[tokio::test]
async fn with_the_captcha_on_it_says_what_it_skipped() {
    let settings = [("CAPTCHA_SECRET", "secret"), ("CAPTCHA_VERIFY_URL", "http://127.0.0.1:1")];
    let report = Deployment::start(&settings).await.check("/prod", "key", None).await.expect(0);
    assert!(report.contains("skipped, as the CAPTCHA is on: registration, duplicate"), "{report}");
}

/// Starts `check`, and presses Ctrl-C once while its account is being stored.
#[cfg(unix)]
async fn interrupted(service: &Service, presses_again: bool) -> Ran {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Command, Stdio};

    let folder = tempdir().unwrap();
    let server = Server::of(command_beside(service, folder.path()));
    let mut check = command(folder.path());
    check.args(["check", &format!("http://{}", server.address)]);
    let mut child = check.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let (pid, mut stderr) = (child.id(), BufReader::new(child.stderr.take().unwrap()));

    let ctrl_c = move || Command::new("sh").args(["-c", &format!("kill -INT {pid}")]).status();
    let press = async {
        let pressing = move || {
            let mut said = String::new();
            ctrl_c().unwrap();
            stderr.read_line(&mut said).unwrap();
            if presses_again {
                ctrl_c().unwrap();
                stderr.read_to_string(&mut said).unwrap();
            }
            said
        };
        spawn_blocking(pressing).await.unwrap()
    };
    let exit = async { spawn_blocking(move || child.wait().unwrap()).await.unwrap() };
    let (status, err) = service.cloud.interleave("PutItem", Fault::Hold, exit, press).await;
    Ran { code: status.code().unwrap(), out: String::new(), err }
}

#[cfg(unix)]
#[tokio::test]
async fn ctrl_c_still_deletes_the_account_and_a_second_one_names_it() {
    let service = Service::start().await;
    let ran = interrupted(&service, false).await;
    assert!(ran.err.contains("to delete the account \"check-"), "{}", ran.err);
    assert_eq!((service.accounts().await.len(), service.cloud.count("Transact")), (0, 1));

    let ran = interrupted(&service, true).await;
    assert!(ran.code == 1 && ran.err.contains("may have left the account \"check-"), "{}", ran.err);
}
