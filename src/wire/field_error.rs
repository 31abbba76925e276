//! A field's validation error, worded for the person who filled it in.

use serde::Serialize;

use crate::domain::fields::error::ValidationError;

#[derive(Clone, Serialize)]
pub struct FieldError {
    field: &'static str,
    code: &'static str,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    suggestion: Option<String>,
}

impl FieldError {
    pub fn new(field: &'static str, error: ValidationError) -> Self {
        let ValidationError { code, rule, suggestion } = error;
        Self { field, code, message: format!("{} {rule}", label(field)), suggestion }
    }

    pub fn join(errors: &[Self]) -> String {
        Vec::from_iter(errors.iter().map(|error| &*error.message)).join(". ").replace("?.", "?")
    }
}

/// The web client shows only the message, so it names the field as the user knows it.
fn label(field: &str) -> &str {
    match field {
        "firstName" => "El nombre",
        "lastName" => "El apellido",
        "email" => "El email",
        "password" => "La contraseña",
        "currentPassword" => "La contraseña actual",
        "newPassword" => "La contraseña nueva",
        "newEmail" => "El email nuevo",
        "everywhere" => "El campo everywhere",
        "checkEmailTypos" => "El campo checkEmailTypos",
        "isActive" => "El campo isActive",
        "status" => "El estado",
        "limit" => "El límite",
        "cursor" => "El cursor",
        "Idempotency-Key" => "La cabecera Idempotency-Key",
        "acceptedTerms" => "La aceptación de los términos",
        "healthConsent" => "La autorización de datos de salud",
        "phone" => "El teléfono",
        "role" => "El rol",
        "provider" => "El proveedor",
        "idToken" => "El idToken de Google",
        "code" => "El código",
        "otp" => "El código de dos pasos",
        "userId" => "El id de usuario",
        "gender" => "El género",
        "age" => "La edad",
        "height" => "La altura",
        "weight" => "El peso",
        "fitnessLevel" => "El nivel",
        "mainGoal" => "El objetivo",
        "trainingLocation" => "El lugar de entrenamiento",
        "trainingDaysPerWeek" => "El número de días por semana",
        "sessionDuration" => "La duración de la sesión",
        "medicalConditions" => "El texto de condiciones médicas",
        other => other,
    }
}
