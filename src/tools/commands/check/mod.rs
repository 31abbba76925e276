//! `check`: tests a deployment through its public URL, by registering an account, using it and
//! deleting it.

mod client;

use clap::Args;
use serde_json::{Value, json};
use tokio::signal::ctrl_c;

use crate::config::{BoxError, safe_url};
use crate::domain::random;
use crate::services::fetch::credentials_in;
use crate::telemetry::say;
use client::{Answer, Client, Failed, print};

const REGISTER: &str = "POST /api/auth/register";
const LOGIN: &str = "POST /api/auth/login";
const PROFILE: &str = "GET /api/auth/profile";
const DELETE: &str = "DELETE /api/auth/profile";
const FAILED: &str = "the check failed; the steps after that one were not tried";

#[derive(Args)]
pub struct Options {
    /// The stack's ApiUrl, or a local server's address
    url: String,
    /// For a stack with RequireApiKey
    #[arg(long)]
    api_key: Option<String>,
    /// Also send one real mail, with a code, to this address
    #[arg(long, value_name = "ADDRESS")]
    mail: Option<String>,
}

struct Check {
    client: Client,
    form: Value,
    /// True while the account may exist.
    left_behind: bool,
    /// The token that the registration returned.
    token: String,
}

pub async fn run(Options { url, api_key, mail }: Options) -> Result<(), BoxError> {
    let parsed = safe_url(&url).map_err(|rule| format!("URL {rule}"))?;
    if credentials_in(&parsed).is_some() {
        return Err("URL cannot hold user:password@, since the Authorization header carries the \
                    account's token; give the stack's ApiUrl"
            .into());
    }
    let form = json!({
        "firstName": "Deploy",
        "lastName": "Check",
        "email": format!("check-{}@fitaiid.invalid", random::hex::<6>()?),
        "password": format!("Check-1-{}", random::hex::<16>()?),
    });
    let mut check = Check {
        client: Client::new(&url, api_key),
        form,
        left_behind: false,
        token: String::new(),
    };
    check.without_an_account().await.map_err(|Failed| FAILED)?;

    let email = check.form["email"].to_string();
    let steps = async {
        let outcome = check.with_an_account().await;
        if check.left_behind && !check.clean_up().await {
            return Err(may_have_left("failed", &email));
        }
        outcome.map_err(|Failed| FAILED)?;
        match mail {
            Some(address) => check.mail_a_code(&address).await.map_err(|Failed| FAILED.into()),
            None => Ok(()),
        }
    };
    tokio::select! {
        biased;
        () = second_ctrl_c(&email) => Err(may_have_left("was interrupted", &email)),
        outcome = steps => outcome,
    }
}

/// The first Ctrl-C lets the steps finish, since they end by deleting the account. A call that
/// was abandoned instead could still create it afterwards.
async fn second_ctrl_c(email: &str) {
    if ctrl_c().await.is_err() {
        return std::future::pending().await;
    }
    say(format!("finishing, to delete the account {email}; press Ctrl-C again to leave it"));
    let _ = ctrl_c().await;
}

fn may_have_left(what_happened: &str, email: &str) -> BoxError {
    let remedy = "an admin can delete it";
    format!("the check {what_happened}, and may have left the account {email}; {remedy}").into()
}

impl Check {
    async fn without_an_account(&self) -> Result<(), Failed> {
        let Self { client, form, .. } = self;
        let health = client.call("GET /api/health", "", &Value::Null).await;
        health.report("health", health.is(200, None) && health.body["success"] == true)?;
        let page = client.call("GET /cuenta", "", &Value::Null).await;
        let is_html = page.header("content-type").starts_with("text/html");
        page.report("page", page.is(200, None) && is_html)?;
        let preflight = client.call("OPTIONS /api/auth/register", "", &Value::Null).await;
        let allows_post = preflight.header("access-control-allow-methods").contains("POST");
        preflight.report("preflight", preflight.is(204, None) && allows_post)?;
        let invalid = client.call(REGISTER, "", &with(form, "firstName", "X")).await;
        let is_named = invalid.body["errors"][0]["field"] == "firstName";
        invalid.report("validation", invalid.is(400, Some("VALIDATION_ERROR")) && is_named)
    }

    async fn with_an_account(&mut self) -> Result<(), Failed> {
        let Self { client, form, .. } = self;
        let mut made = client.call(REGISTER, "", form).await;
        if made.body["errors"][0]["code"] == "TERMS_REQUIRED" {
            let terms = client.call("GET /api/auth/terms", "", &Value::Null).await;
            terms.report("terms", terms.is(200, None))?;
            form["acceptedTerms"] = terms.body["data"]["version"].clone();
            made = client.call(REGISTER, "", form).await;
        }
        let barrier = match made.body["code"].as_str() {
            Some("CAPTCHA_REQUIRED") => Some(("CAPTCHA", "the CAPTCHA is on")),
            Some("SIGNUPS_CLOSED") => Some(("sign-up closed", "sign-up is closed")),
            _ => None,
        };
        if let Some((step, reason)) = barrier {
            made.report(step, true)?;
            let stranger = client.call(LOGIN, "", form).await;
            stranger.report("refused login", stranger.is(401, Some("INVALID_CREDENTIALS")))?;
            print(&format!(
                "skipped, as {reason}: registration, duplicate, login, profile, logout, deletion"
            ));
            return Ok(());
        }
        self.left_behind = !(400..500).contains(&made.status);
        let (token, user) = session(&made);
        self.token = token.to_owned();
        made.report(
            "registration",
            made.is(201, None) && !token.is_empty() && user["email"] == form["email"],
        )?;
        let duplicate = client.call(REGISTER, "", form).await;
        duplicate.report("duplicate", duplicate.is(400, Some("EMAIL_TAKEN")))?;

        let login = client.call(LOGIN, "", form).await;
        let (second, same) = session(&login);
        login.report("login", login.is(200, None) && !second.is_empty() && same == user)?;
        let profile = client.call(PROFILE, second, &Value::Null).await;
        profile.report("profile", profile.is(200, None) && profile.body["user"] == *user)?;
        for (step, route, token) in
            [("logout", "POST /api/auth/logout", second), ("deletion", DELETE, token)]
        {
            let done = client.call(route, token, form).await;
            let after = client.call(PROFILE, token, &Value::Null).await;
            match done.is(200, None) {
                true if !after.is(401, Some("INVALID_TOKEN")) => after.report(step, false)?,
                holds => done.report(step, holds)?,
            }
        }
        self.left_behind = false;
        Ok(())
    }

    /// Sends a sign-up form, or a reset if the address has an account. Neither changes an account unless
    /// its code is entered.
    async fn mail_a_code(&self, address: &str) -> Result<(), Failed> {
        let form = with(&self.form, "email", address);
        let mut sent = self.client.call("POST /api/auth/register-with-code", "", &form).await;
        if sent.is(400, Some("EMAIL_TAKEN")) {
            sent = self.client.call("POST /api/auth/forgot-password", "", &form).await;
        }
        sent.report("mail", sent.is(200, None))?;
        print("a code is on its way: look for it, also in the spam folder, and do not enter it");
        Ok(())
    }

    /// True once the account is surely gone.
    async fn clean_up(&self) -> bool {
        let Self { client, form, token, .. } = self;
        for _ in 0..3 {
            // The token or the login may be the thing that is broken, so try both.
            if !client.call(DELETE, token, form).await.is(200, None) {
                let login = client.call(LOGIN, "", form).await;
                let is_gone = login.is(401, Some("INVALID_CREDENTIALS"));
                if !is_gone && !client.call(DELETE, session(&login).0, form).await.is(200, None) {
                    continue;
                }
            }
            print("cleaned up: no account is left");
            return true;
        }
        false
    }
}

fn session(answer: &Answer) -> (&str, &Value) {
    let data = &answer.body["data"];
    (data["token"].as_str().unwrap_or_default(), &data["user"])
}

fn with(form: &Value, field: &str, value: &str) -> Value {
    let mut form = form.clone();
    form[field] = value.into();
    form
}
