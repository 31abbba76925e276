//! Asks for consent where it is needed, and records what a person decides.

use serde_json::Value;

use crate::app::App;
use crate::domain::consent::{Consent, Consents, Topic};
use crate::domain::fields::edit::Edit;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::fitness::MEDICAL_CONDITIONS;
use crate::domain::fields::text;
use crate::domain::user::User;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

pub const TERMS_FIELD: &str = "acceptedTerms";
pub const HEALTH_FIELD: &str = "healthConsent";

/// The version must be the current one, so that the record shows which text the user saw.
pub fn parse_acceptance(app: &App, raw: &Value) -> Result<Consent, ValidationError> {
    let given = text::parse_numeric(raw).ok();
    match &app.policy.terms {
        Some(terms) if given.as_ref() == Some(&terms.version) => {
            Ok(decision(app, Topic::Terms, true))
        }
        _ => Err(terms_required()),
    }
}

pub fn parse_health(app: &App, raw: &Value) -> Result<Consent, ValidationError> {
    text::parse_flag(raw).map(|given| decision(app, Topic::Health, given))
}

/// The form's acceptance of the terms, if it has one. `authorize` refuses a form without it, unless
/// an admin sends it.
pub fn of_signup(app: &App, client: Client<'_>, fields: &mut Fields) -> Consents {
    let mut consents = Consents::default();
    match fields.get(TERMS_FIELD).map(|raw| parse_acceptance(app, raw)) {
        Some(Ok(acceptance)) => consents.record(acceptance),
        // With other errors, report this one too. A form that comes with a token may be an admin's.
        _ if app.policy.terms.is_some() && fields.has_errors() && client.token.is_none() => {
            fields.refuse(TERMS_FIELD, terms_required())
        }
        _ => {}
    }
    consents
}

pub fn require_terms(app: &App, consents: &Consents) -> Result<(), ApiError> {
    match &app.policy.terms {
        Some(terms) if !consents.has_accepted(terms) => {
            Err(ApiError::field(TERMS_FIELD, terms_required()))
        }
        _ => Ok(()),
    }
}

/// What a profile edit decides about health data.
pub fn of_edit(app: &App, fields: &mut Fields, user: &User) -> Vec<Consent> {
    let decided = fields.optional(HEALTH_FIELD, |raw| parse_health(app, raw));
    // A page may send back a whole `user` that it read before the consent changed.
    let is_sent_back = fields.get("createdAt").is_some();
    let differs = match (&decided, user.consents.for_health()) {
        (Some(sent), Some(stored)) => sent.given != stored,
        _ => false,
    };
    if is_sent_back && differs {
        let rule = "no puede cambiarse así; recarga la página, o cámbiala en Mi cuenta";
        fields.refuse(HEALTH_FIELD, ValidationError::new("WRONG_ROUTE", rule));
    }
    decided.into_iter().collect()
}

/// Stores an edit together with its decisions, in one write, and returns the account afterwards.
pub async fn save(app: &App, mut user: User, mut edit: Edit) -> Result<User, ApiError> {
    // An unchanged answer needs no consent, so it must not be written over a withdrawal.
    let stored = user.fitness_profile.answers.get(MEDICAL_CONDITIONS);
    edit.answers.retain(|(question, new)| *question != MEDICAL_CONDITIONS || stored != Some(new));
    let has_answer = edit.answers.iter().any(|(question, _)| *question == MEDICAL_CONDITIONS);
    if !has_answer && edit.decisions.is_empty() {
        return app.users.edit_profile(user, &edit).await?.ok_or(ApiError::InvalidToken);
    }
    let health = edit.decisions.iter().find(|decision| decision.kind == Topic::Health);
    let gives_consent = health.is_some_and(|decision| decision.given);
    let withdraws_consent = health.is_some_and(|decision| !decision.given);
    edit.erases_medical_conditions |= withdraws_consent;
    let at_first = user.consents.in_force(Topic::Health).cloned();

    // Start over if another request decides first. The request's deadline bounds the rounds.
    loop {
        let mut consents = user.consents.clone();
        for decision in &edit.decisions {
            consents.record(decision.clone());
        }
        // Without terms nobody is asked beforehand, but a withdrawal still holds.
        let may_store_answer = consents.for_health().unwrap_or(app.policy.terms.is_none());
        let lacks_consent = has_answer && !may_store_answer;
        // A withdrawal that came in during this request is the user's later word.
        let was_withdrawn_meanwhile = user.consents.in_force(Topic::Health) != at_first.as_ref()
            && user.consents.for_health() == Some(false);
        if lacks_consent || (gives_consent && was_withdrawn_meanwhile) {
            return Err(ApiError::HealthConsentRequired);
        }
        if let Some(saved) = app.users.edit_with_consents(&user, &edit, &consents).await? {
            return Ok(saved);
        }
        user = match app.users.get(&user.email).await? {
            Some(current) if current.stamp == user.stamp && current.is_active => current,
            _ => return Err(ApiError::InvalidToken),
        };
    }
}

fn decision(app: &App, kind: Topic, given: bool) -> Consent {
    let version = app.policy.terms.as_ref().map(|terms| terms.version.clone());
    Consent { kind, given, version, at: app.clock.timestamp() }
}

fn terms_required() -> ValidationError {
    ValidationError::new(
        "TERMS_REQUIRED",
        "es necesaria para continuar; lee la versión vigente y acéptala",
    )
}
