//! The fitness questionnaire.

use serde::Serialize;

use super::error::ApiError;
use super::fields::Fields;
use super::reply::{self, Data, PublicUser, Reply};
use super::{Request, session};
use crate::app::App;
use crate::domain::fitness::{Answers, FitnessProfile, QUESTIONS};
use crate::domain::user::{User, UserId};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Summary<'a> {
    user: PublicUser,
    fitness_profile: &'a FitnessProfile,
    bmi: Option<f64>,
    bmi_category: Option<&'static str>,
}

pub async fn save(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let user = session::authenticate(app, request).await?;
    let mut fields = request.fields()?;
    if fields.optional("userId", UserId::parse).is_some_and(|id| id != user.id) {
        return Err(ApiError::NotYours);
    }
    let answers = read_answers(fields)?;
    if answers.is_empty() {
        return Err(ApiError::NoAnswers);
    }
    let user = app.users.save_answers(&user, answers).await?.ok_or(ApiError::InvalidToken)?;
    Ok(reply::created("Cuestionario guardado", summary(&user)))
}

pub async fn get(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let user = session::authenticate_owner(app, request).await?;
    Ok(reply::ok("Cuestionario obtenido", summary(&user)))
}

pub async fn update(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut user = session::authenticate_owner(app, request).await?;
    let answers = read_answers(request.fields()?)?;
    if !answers.is_empty() {
        user = app.users.save_answers(&user, answers).await?.ok_or(ApiError::InvalidToken)?;
    }
    Ok(reply::ok("Cuestionario actualizado", summary(&user)))
}

fn read_answers(mut fields: Fields) -> Result<Answers, ApiError> {
    let answers = QUESTIONS
        .iter()
        .filter_map(|(question, rule)| {
            Some((*question, fields.optional(question, |raw| rule.parse(raw))?))
        })
        .collect();
    fields.finish(Some(answers))
}

fn summary(user: &User) -> Data<Summary<'_>> {
    let profile = &user.fitness_profile;
    let (bmi, bmi_category) = (profile.bmi(), profile.bmi_category());
    Data { data: Summary { user: user.into(), fitness_profile: profile, bmi, bmi_category } }
}
