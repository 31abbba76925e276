//! The status, code and message of each error. People read the message, so it says what to do next.

use std::borrow::Cow;

use super::body::BodyError;
use super::error::ApiError;
use crate::domain::clock::{HOUR, MINUTE, Seconds};
use crate::domain::sessions::two_factor::OtpRefusal;
use crate::store::INDEX_NOT_READY;

const BAD_ID_TOKEN: &str = "No pudimos comprobar tu cuenta de Google; inicia sesión con Google de \
                            nuevo, con la cuenta de este mismo email";

impl ApiError {
    /// The status, the code and the message.
    #[rustfmt::skip]
    pub fn describe(&self) -> (u16, &'static str, Cow<'static, str>) {
        let fixed = |status, code, message| (status, code, Cow::Borrowed(message));
        let waiting = |code, reason: &str, wait| {
            (429, code, format!("{reason}. Vuelve a intentarlo en {}", in_words(wait)).into())
        };
        match self {
            Self::Body(BodyError::TooLarge) => fixed(413, "BODY_TOO_LARGE",
                "El cuerpo de la solicitud no puede superar los 64 KiB"),
            Self::Body(BodyError::TooSlow) => fixed(408, "BODY_TIMEOUT",
                "El cuerpo de la solicitud tardó demasiado en llegar; envíalo de nuevo"),
            Self::Body(BodyError::Unreadable) => fixed(400, "INVALID_BODY",
                "El cuerpo de la solicitud llegó incompleto o dañado; envíalo de nuevo"),
            Self::Body(BodyError::Base64) => fixed(400, "INVALID_BODY",
                "El cuerpo de la solicitud no es base64 válido; codifícalo, o pon isBase64Encoded en false"),
            Self::Body(BodyError::NoBoundary) => fixed(400, "INVALID_BODY",
                "Falta el boundary en Content-Type; al enviar FormData, deja que el navegador ponga esa cabecera"),
            Self::Body(BodyError::NotAnObject) => fixed(400, "INVALID_BODY",
                "El cuerpo de la solicitud debe ser un objeto JSON"),
            Self::Body(BodyError::Encoding) => fixed(400, "INVALID_ENCODING",
                "El cuerpo de la solicitud debe estar en UTF-8, o declarar su charset en Content-Type"),
            Self::Body(BodyError::Compressed) => fixed(400, "INVALID_ENCODING",
                "El cuerpo de la solicitud no admite compresión (gzip u otra); envíalo sin \
                 comprimir y sin Content-Encoding"),
            Self::Body(BodyError::Syntax { line, column }) => (400, "INVALID_JSON", format!(
                "El cuerpo de la solicitud no es JSON válido (línea {line}, columna {column})").into()),
            Self::Validation(errors) => (400, "VALIDATION_ERROR",
                errors.iter().map(|error| &*error.message).collect::<Vec<_>>().join(". ").replace("?.", "?").into()),
            Self::MissingFields => fixed(400, "MISSING_FIELDS",
                "firstName, lastName y email son obligatorios"),
            Self::PasswordRequired => fixed(400, "PASSWORD_REQUIRED",
                "Debes proporcionar una contraseña o usar proveedor OAuth"),
            Self::EmailTaken => fixed(400, "EMAIL_TAKEN",
                "Ya existe una cuenta con este email"),
            Self::NoAnswers => fixed(400, "NO_ANSWERS",
                "Responde al menos una pregunta del cuestionario"),
            Self::CaptchaRequired => fixed(400, "CAPTCHA_REQUIRED",
                "Completa la comprobación de que no eres un robot y envía el formulario de nuevo"),
            Self::CaptchaFailed => fixed(403, "CAPTCHA_FAILED",
                "La comprobación de que no eres un robot falló o caducó; repítela y envía el \
                 formulario de nuevo"),
            Self::InvalidCode => fixed(400, "INVALID_CODE",
                "El código no es válido; usa el del último correo o pide uno nuevo"),
            Self::CodeExpired => fixed(400, "CODE_EXPIRED",
                "El código ha caducado; pide uno nuevo"),
            Self::CodeExhausted => fixed(400, "CODE_EXHAUSTED",
                "Se agotaron los intentos de este código; pide uno nuevo"),
            Self::CodeContested => fixed(400, "CODE_CONTESTED",
                "Para confirmar que este registro es el tuyo, escribe también la contraseña que \
                 elegiste. Si no la aceptamos, envía de nuevo el formulario de registro"),
            Self::CodePending => fixed(401, "CODE_PENDING",
                "Tu registro aún no está completo; escribe el código que te enviamos por correo, \
                 o pide uno nuevo"),
            Self::WrongPassword => fixed(403, "INVALID_CREDENTIALS",
                "La contraseña no es correcta; escríbela de nuevo o restablécela"),
            Self::TwoFactorRequired => fixed(401, "TWO_STEP_REQUIRED",
                "Escribe el código de tu app de autenticación, o uno de tus códigos de recuperación"),
            Self::AdminTwoFactorRequired => fixed(403, "TWO_STEP_REQUIRED",
                "Para actuar como administrador, activa antes la verificación en dos pasos en Mi cuenta"),
            Self::InvalidOtp(why) => fixed(401, "INVALID_OTP", otp_advice(*why)),
            Self::WrongOtp(why) => fixed(403, "INVALID_OTP", otp_advice(*why)),
            Self::TwoFactorAlreadyOn => fixed(400, "TWO_STEP_ALREADY_ON",
                "La verificación en dos pasos ya está activada; para cambiar de app, desactívala antes"),
            Self::TwoFactorNotSetUp => fixed(400, "TWO_STEP_NOT_SET_UP",
                "No hay una activación en curso, o ha caducado; empieza de nuevo y escanea el código nuevo"),
            Self::EmailNotVerified => fixed(403, "EMAIL_NOT_VERIFIED",
                "Verifica antes tu email: pide un código en Mi cuenta y escríbelo allí"),
            Self::SessionNotFound => fixed(404, "SESSION_NOT_FOUND",
                "Esa sesión no está en tu lista; quizá ya se cerró. Actualiza la lista"),
            Self::InvalidToken => fixed(401, "INVALID_TOKEN",
                "Tu sesión terminó o no es válida; inicia sesión de nuevo"),
            Self::InvalidCredentials => fixed(401, "INVALID_CREDENTIALS",
                "Email o contraseña incorrectos"),
            Self::AccountDisabled => fixed(401, "ACCOUNT_DISABLED",
                "Esta cuenta está desactivada; ponte en contacto con soporte"),
            Self::InvalidIdToken => fixed(401, "INVALID_ID_TOKEN", BAD_ID_TOKEN),
            Self::WrongIdToken => fixed(403, "INVALID_ID_TOKEN", BAD_ID_TOKEN),
            Self::SignInOvertaken => fixed(401, "INVALID_CREDENTIALS",
                "Tu cuenta acaba de cambiar; inicia sesión de nuevo"),
            Self::GoogleProofRequired => fixed(401, "GOOGLE_PROOF_REQUIRED",
                "El proveedor google requiere un idToken vigente de Google o Firebase para este \
                 mismo email verificado, o el token Bearer de un administrador"),
            Self::RoleForbidden => fixed(403, "ROLE_FORBIDDEN",
                "Los roles admin y moderator requieren el token Bearer de un administrador \
                 activo; sin él, omite role o usa customer"),
            Self::SignupsClosed => fixed(403, "SIGNUPS_CLOSED",
                "El registro está cerrado por ahora; vuelve a intentarlo más tarde. Si ya tienes \
                 cuenta, puedes iniciar sesión. Si te invitaron, usa el código de la invitación, o pide otra"),
            Self::HealthConsentRequired => fixed(403, "HEALTH_CONSENT_REQUIRED",
                "Para guardar tus condiciones médicas necesitamos tu autorización; dala en Mi cuenta, \
                 o guarda sin esa respuesta"),
            Self::NotYours => fixed(403, "FORBIDDEN",
                "Solo puedes acceder a tus propios datos; usa tu id de usuario"),
            Self::GoogleLinkRefused => fixed(403, "GOOGLE_LINK_REFUSED",
                "Para vincular tu cuenta de Google, escribe tu contraseña de FitAiid. Si no tienes o \
                 la olvidaste, restablécela antes"),
            Self::NotFound => fixed(404, "NOT_FOUND",
                "Esta ruta no existe; consulta /api/openapi.json"),
            Self::UserNotFound => fixed(404, "USER_NOT_FOUND",
                "No hay ninguna cuenta con este email; regístrate primero"),
            Self::MethodNotAllowed { allow } => (405, "METHOD_NOT_ALLOWED",
                format!("Esta ruta solo admite {allow}").into()),
            Self::RateLimited(wait) => waiting("RATE_LIMITED", "Demasiadas solicitudes", *wait),
            Self::LoginLocked(wait) => waiting("LOGIN_LOCKED", "Demasiados intentos fallidos", *wait),
            Self::MailLimited(wait) => waiting("MAIL_LIMITED", "Aún no puedes pedir otro código", *wait),
            Self::ReserveWaiting(_) => fixed(429, "MAIL_LIMITED",
                "Hoy se han pedido demasiados códigos para este email. Busca en tu correo el último \
                 código largo, de 15 dígitos, y escríbelo: sigue siendo válido"),
            Self::Overloaded => fixed(503, "OVERLOADED",
                "El servicio está saturado; vuelve a intentarlo en unos segundos"),
            Self::Unavailable(outage) if outage.cause == INDEX_NOT_READY => fixed(503, "SERVICE_UNAVAILABLE",
                "Un índice de cuentas aún se está creando; vuelve a intentarlo en unos minutos"),
            Self::Unavailable(_) => fixed(503, "SERVICE_UNAVAILABLE",
                "El servicio no está disponible; vuelve a intentarlo en unos segundos"),
            Self::MailUnavailable(_) => fixed(503, "MAIL_UNAVAILABLE",
                "No pudimos enviar el correo; vuelve a intentarlo"),
            Self::Reworded(error, message) => {
                let (status, code, _) = error.describe();
                (status, code, message.clone())
            }
        }
    }
}

fn otp_advice(why: OtpRefusal) -> &'static str {
    match why {
        OtpRefusal::WrongAppCode => {
            "El código no es correcto; escríbelo de nuevo, y si sigue fallando, revisa que la hora \
             de tu teléfono sea automática"
        }
        OtpRefusal::SpentAppCode => "Ese código ya se usó; espera al siguiente de tu app",
        OtpRefusal::WrongRecoveryCode => {
            "Ese código de recuperación no es correcto o ya se usó; prueba con otro"
        }
        OtpRefusal::Malformed => {
            "El código no es correcto; escribe los 6 dígitos de tu app, o un código de \
             recuperación completo"
        }
        OtpRefusal::AppCodesBlocked => {
            "Tras demasiados códigos incorrectos ya no aceptamos los de tu app; escribe un código \
             de recuperación"
        }
        OtpRefusal::AccountChanged => "Tu cuenta acaba de cambiar; vuelve a empezar",
    }
}

fn in_words(wait: Seconds) -> String {
    match wait {
        1 => "1 segundo".to_owned(),
        _ if wait <= MINUTE => format!("{wait} segundos"),
        _ if wait <= HOUR => format!("{} minutos", wait.div_ceil(MINUTE)),
        _ => format!("{} horas", wait.div_ceil(HOUR)),
    }
}
