//! Saving and reading the fitness questionnaire.

use serde_json::{Value, json};

use crate::account::access::Caller;
use crate::account::{consent, edit};
use crate::app::App;
use crate::domain::fields::edit::Edit;
use crate::domain::user::{User, UserId};
use crate::wire::error::ApiError;
use crate::wire::public_user::PublicUser;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn save(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    if fields.optional("userId", UserId::parse).is_some_and(|id| id != caller.user.id) {
        return Err(ApiError::NotYours);
    }
    let edit = edit::read(app, fields, &caller.user)?;
    if edit.answers.is_empty() && !edit.erases_medical_conditions && edit.decisions.is_empty() {
        return Err(ApiError::NoAnswers);
    }
    Ok(reply::created("Cuestionario guardado", summary(app, &apply(app, caller.user, edit).await?)))
}

pub async fn get(app: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    Ok(reply::ok("Cuestionario obtenido", summary(app, &caller.user)))
}

pub async fn update(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let edit = edit::read(app, request.fields()?, &caller.user)?;
    Ok(reply::ok("Cuestionario actualizado", summary(app, &apply(app, caller.user, edit).await?)))
}

/// Unlike a profile edit, any answer completes the questionnaire here, even an unchanged one.
async fn apply(app: &App, user: User, mut edit: Edit) -> Result<User, ApiError> {
    edit.completes_questionnaire = !edit.answers.is_empty();
    consent::save(app, user, edit).await
}

fn summary(app: &App, user: &User) -> Value {
    let profile = &user.fitness_profile;
    json!({"data": {
        "user": PublicUser::of(app, user),
        "fitnessProfile": profile,
        "bmi": profile.bmi(),
        "bmiCategory": profile.bmi_category(),
    }})
}
