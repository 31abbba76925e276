//! Holds one request or command at one of its calls, while other people take whole steps.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::calls::Call;
use crate::harness::cloud::{self, Gate};
use crate::harness::{Fault, Reply};
use crate::model::{Accounts, Token};
use crate::play::{Play, request};
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::{Overlap, Point, Trouble};

/// Just under the SDK's limit for one attempt.
const TIME_LIMIT: Duration = Duration::from_millis(1800);

/// What there was when a call was held.
pub struct Pause {
    pub point: Point,
    /// The table when the request began, and when its call was held.
    pub at_start: Accounts,
    pub at_hold: Accounts,
    pub tokens: Vec<Token>,
    /// Where its codes had gone by then.
    pub mailed: Vec<String>,
    /// The hold lasted long enough for the call to time out.
    pub timed_out: bool,
}

impl Play {
    pub async fn send_held(&mut self, call: &Call, overlap: &Overlap) -> Checked<Reply> {
        let instance = self.instance(&[("AWS_ENDPOINT_URL", &self.service.cloud.marked_url())]);
        let mut sending = pin!(request(&instance, call).into_future());
        let (had_ended, started_at) = (self.begin(call), self.now);
        let (gate, at_start) = match self.run_until_held(overlap, &mut sending).await {
            Ok(reply) => {
                let reply = self.evaluate(call, vec![reply], Trouble::None, None).await?;
                return self.check_code(call, &reply, had_ended).map(|()| reply);
            }
            Err(gate) => (gate, self.look().await?),
        };
        let held_since = Instant::now();
        self.story.push(format!("{:?}'s {} is held at {:?}", call.who, call.route, overlap.point));

        let mailed = self.read_mail(call, true)?;
        self.check_creation(call, &at_start, &at_start)?;
        self.learn_of_consents(call, &at_start, &at_start)?;
        self.check_personal_data(call, &at_start)?;
        self.probe_tokens(&at_start).await?;
        self.check_other_accounts(call.route, &at_start)?;
        self.doubt_codes_during(call, &at_start);
        let (at_hold, tokens) = (self.accounts.clone(), self.model.tokens.clone());
        self.take_meanwhile(overlap).await?;

        // Its write must notice that the account has ended the code meanwhile.
        let is_revoked = overlap.point == Point::AccountWrite
            && self.code_in(call).is_some_and(|it| it.is_revoked);
        self.started_at = started_at;
        gate.open();
        let timed_out = held_since.elapsed() > TIME_LIMIT;
        let pause = Pause { point: overlap.point, at_start, at_hold, tokens, mailed, timed_out };
        let at_release = self.accounts.clone();
        let reply = sending.await;
        // A request that ran out of time answers at once, and its held write lands afterwards.
        self.wait_for_running_calls().await;
        let reply = self.evaluate(call, vec![reply], Trouble::None, Some(&pause)).await?;
        self.check_code(call, &reply, had_ended || is_revoked)?;
        self.doubt_codes_during(call, &at_release);
        self.check_overlap(call, &pause, &at_release).map(|()| reply)
    }

    /// The outcome if the work ends without that call, and otherwise the gate that holds it.
    /// The work stands still until it is awaited again, so a seed always gives the same order.
    pub async fn run_until_held<T>(
        &self,
        overlap: &Overlap,
        work: &mut (impl Future<Output = T> + Unpin),
    ) -> Result<T, Arc<Gate>> {
        let (cloud, gate) = (&self.service.cloud, Gate::at(format!("{:?}", overlap.point)));
        let (point, mut to_skip) = (overlap.point, overlap.skip);
        let is_held = move |call: &cloud::Call| {
            let is_candidate = call.is_marked() && point.matches(call);
            let has_its_turn = is_candidate && to_skip == 0;
            to_skip = to_skip.saturating_sub(is_candidate.into());
            has_its_turn
        };
        let fault = match point {
            Point::LostReply => Fault::HoldThenLoseReply,
            Point::FailingMail => Fault::HoldThenRefuse,
            _ => Fault::Hold,
        };
        cloud.plan(is_held, fault(gate.clone()), 1);
        let held = async {
            gate.reached().await;
            self.wait_for_running_calls().await;
        };
        let outcome = tokio::select! {
            outcome = work => Ok(outcome),
            () = held => Err(gate.clone()),
        };
        cloud.heal();
        outcome
    }

    pub async fn wait_for_running_calls(&self) {
        let cloud = &self.service.cloud;
        loop {
            let calls = cloud.count("");
            sleep(Duration::from_millis(5)).await;
            if cloud.count("") == calls && !cloud.is_busy() {
                return;
            }
        }
    }

    pub async fn take_meanwhile(&mut self, overlap: &Overlap) -> Checked {
        for step in &overlap.meanwhile {
            Box::pin(self.take(step)).await?;
        }
        Ok(())
    }

    /// A held request may have spent, replaced or withdrawn a code without anyone knowing yet.
    fn doubt_codes_during(&mut self, call: &Call, before: &Accounts) {
        self.age_codes(Some(call), None, before);
        if call.body["code"].is_string() || call.awaited_code().is_some() {
            self.model.doubt_codes(|_| true);
        }
    }

    fn check_overlap(&self, call: &Call, pause: &Pause, at_release: &Accounts) -> Checked {
        let has_changed = pause.at_hold != *at_release;
        reach(AccountChangesDuringAGoogleLink, call.route == "googleLogin" && has_changed);
        reach(SessionEndsDuringARenewal, call.route == "refresh" && has_changed);
        reach(AccountChangesDuringADeletion, call.route.starts_with("delete") && has_changed);
        let has_left =
            |id: &String| !pause.at_start.contains_key(id) && !at_release.contains_key(id);
        reach(AccountDeletedBeforeARetry, pause.at_hold.keys().any(has_left));
        let Some((id, held)) = call.id.as_ref().and_then(|id| pause.at_hold.get_key_value(id))
        else {
            return Ok(());
        };
        let meanwhile = at_release.get(id);
        let has_changed = |name: &str| meanwhile.is_some_and(|it| it[name] != held[name]);
        reach(
            AccountChangesDuringAMove,
            call.route == "confirmEmailChange" && meanwhile != Some(held),
        );
        reach(
            LoginDuringAPasswordChange,
            call.route == "changePassword" && has_changed("sessions"),
        );

        let mut own_tokens = self.model.tokens.iter().filter(|it| it.id == *id);
        let is_own = own_tokens.any(|it| Some(&it.text) == call.token.as_ref());
        let started_with = pause.at_start.get(id).map(|it| &it["stamp"]);
        let all_ended = meanwhile.is_none_or(|it| Some(&it["stamp"]) != started_with);
        reach(TokenEndsDuringARequest, is_own && all_ended);
        let is_harmless = !(is_own && all_ended) || *at_release == self.accounts;
        require(
            Rule::EndedTokens,
            is_harmless,
            format!("{} wrote after its token ended", call.route),
        )
    }
}

impl Point {
    fn matches(self, call: &cloud::Call) -> bool {
        let on_state = call.body["TableName"].as_str().is_some_and(|it| it.starts_with("state"));
        let writes_an_account = call.is_write() && !on_state;
        match self {
            Self::AccountWrite | Self::LostReply => writes_an_account,
            Self::StateRead => on_state && !call.is_write(),
            Self::StateWrite => on_state && call.is_write(),
            Self::Scan => call.action.ends_with("Scan"),
            Self::FailingMail => call.action.starts_with("ses:"),
        }
    }
}
