//! Every way that a request can fail, with its status, code and message. People read the message, so it
//! says what to do next.

use super::field_error::FieldError;
use crate::domain::clock::{HOUR, MINUTE, Seconds};
use crate::domain::codes::challenge::Refusal;
use crate::domain::fields::error::ValidationError;
use crate::domain::outage::{Outage, OutageKind};
use crate::domain::sign_in::lockout::Locked;
use crate::domain::two_factor::OtpRefusal;
use crate::services::hasher::Overloaded;

const BAD_ID_TOKEN: &str = "No pudimos comprobar tu cuenta de Google; inicia sesión con Google de \
                            nuevo, con la cuenta de este mismo email";

/// Declares `ApiError` from the table below.
macro_rules! errors {
    ($($(#[$doc:meta])* $name:ident $(($($value:ident: $type:ty),*))? => $status:expr, $code:expr, $message:expr;)*) => {
        #[derive(Clone)]
        pub enum ApiError { $($(#[$doc])* $name $(($($type),*))?,)* }

        impl ApiError {
            /// The status, the code and the message.
            pub fn describe(&self) -> (u16, &'static str, String) {
                match self { $(Self::$name $(($($value),*))? => ($status, $code, $message.into()),)* }
            }
        }
    };
}

errors! {
    BodyTooLarge => 413, "BODY_TOO_LARGE",
        "El cuerpo de la solicitud no puede superar los 64 KiB";
    BodyTooSlow => 408, "BODY_TIMEOUT",
        "El cuerpo de la solicitud tardó demasiado en llegar; envíalo de nuevo";
    BodyDamaged => 400, "INVALID_BODY",
        "El cuerpo de la solicitud llegó incompleto o dañado; envíalo de nuevo";
    BodyNotBase64 => 400, "INVALID_BODY",
        "El cuerpo de la solicitud no es base64 válido; codifícalo, o pon isBase64Encoded en false";
    NoBoundary => 400, "INVALID_BODY",
        "Falta el boundary en Content-Type; al enviar FormData, deja que el navegador ponga esa cabecera";
    BodyNotAnObject => 400, "INVALID_BODY",
        "El cuerpo de la solicitud debe ser un objeto JSON";
    BodyNotText => 400, "INVALID_ENCODING",
        "El cuerpo de la solicitud debe estar en UTF-8, o declarar su charset en Content-Type";
    BodyCompressed => 400, "INVALID_ENCODING",
        "El cuerpo de la solicitud no admite compresión (gzip u otra); envíalo sin \
         comprimir y sin Content-Encoding";
    BodyNotJson(line: usize, column: usize) => 400, "INVALID_JSON",
        format!("El cuerpo de la solicitud no es JSON válido (línea {line}, columna {column})");
    Validation(errors: Vec<FieldError>) => 400, "VALIDATION_ERROR", FieldError::join(errors);
    MissingFields => 400, "MISSING_FIELDS",
        "firstName, lastName y email son obligatorios";
    PasswordRequired => 400, "PASSWORD_REQUIRED",
        "Debes proporcionar una contraseña o usar proveedor OAuth";
    EmailTaken => 400, "EMAIL_TAKEN",
        "Ya existe una cuenta con este email";
    NoAnswers => 400, "NO_ANSWERS",
        "Responde al menos una pregunta del cuestionario";
    CaptchaRequired => 400, "CAPTCHA_REQUIRED",
        "Completa la comprobación de que no eres un robot y envía el formulario de nuevo";
    CaptchaFailed => 403, "CAPTCHA_FAILED",
        "La comprobación de que no eres un robot falló o caducó; repítela y envía el \
         formulario de nuevo";
    InvalidCode => 400, "INVALID_CODE",
        "El código no es válido; usa el del último correo o pide uno nuevo";
    CodeExpired => 400, "CODE_EXPIRED",
        "El código ha caducado; pide uno nuevo";
    CodeExhausted => 400, "CODE_EXHAUSTED",
        "Se agotaron los intentos de este código; pide uno nuevo";
    CodeContested => 400, "CODE_CONTESTED",
        "Para confirmar que este registro es el tuyo, escribe también la contraseña que \
         elegiste. Si no la aceptamos, envía de nuevo el formulario de registro";
    CodePending => 401, "CODE_PENDING",
        "Tu registro aún no está completo; escribe el código que te enviamos por correo, \
         o pide uno nuevo";
    WrongPassword => 403, "INVALID_CREDENTIALS",
        "La contraseña no es correcta; escríbela de nuevo o restablécela";
    TwoFactorRequired => 401, "TWO_STEP_REQUIRED",
        "Escribe el código de tu app de autenticación, o uno de tus códigos de recuperación";
    AdminTwoFactorRequired => 403, "TWO_STEP_REQUIRED",
        "Para actuar como administrador, activa antes la verificación en dos pasos en Mi cuenta";
    InvalidOtp(why: OtpRefusal) => 401, "INVALID_OTP", otp_advice(*why);
    /// For a caller who is signed in, since clients sign out on a 401.
    WrongOtp(why: OtpRefusal) => 403, "INVALID_OTP", otp_advice(*why);
    TwoFactorAlreadyOn => 400, "TWO_STEP_ALREADY_ON",
        "La verificación en dos pasos ya está activada; para cambiar de app, desactívala antes";
    TwoFactorNotSetUp => 400, "TWO_STEP_NOT_SET_UP",
        "No hay una activación en curso, o ha caducado; empieza de nuevo y escanea el código nuevo";
    EmailNotVerified => 403, "EMAIL_NOT_VERIFIED",
        "Verifica antes tu email: pide un código en Mi cuenta y escríbelo allí";
    SessionNotFound => 404, "SESSION_NOT_FOUND",
        "Esa sesión no está en tu lista; quizá ya se cerró. Actualiza la lista";
    InvalidToken => 401, "INVALID_TOKEN",
        "Tu sesión terminó o no es válida; inicia sesión de nuevo";
    InvalidCredentials => 401, "INVALID_CREDENTIALS",
        "Email o contraseña incorrectos";
    AccountDisabled => 401, "ACCOUNT_DISABLED",
        "Esta cuenta está desactivada; ponte en contacto con soporte";
    InvalidIdToken => 401, "INVALID_ID_TOKEN", BAD_ID_TOKEN;
    /// For a caller who is signed in.
    WrongIdToken => 403, "INVALID_ID_TOKEN", BAD_ID_TOKEN;
    /// The account changed between the check of a sign-in and its write.
    SignInOvertaken => 401, "INVALID_CREDENTIALS",
        "Tu cuenta acaba de cambiar; inicia sesión de nuevo";
    GoogleProofRequired => 401, "GOOGLE_PROOF_REQUIRED",
        "El proveedor google requiere un idToken vigente de Google o Firebase para este \
         mismo email verificado, o el token Bearer de un administrador";
    RoleForbidden => 403, "ROLE_FORBIDDEN",
        "Los roles admin y moderator requieren el token Bearer de un administrador \
         activo; sin él, omite role o usa customer";
    SignupsClosed => 403, "SIGNUPS_CLOSED",
        "El registro está cerrado por ahora; vuelve a intentarlo más tarde. Si ya tienes \
         cuenta, puedes iniciar sesión. Si te invitaron, usa el código de la invitación, o pide otra";
    HealthConsentRequired => 403, "HEALTH_CONSENT_REQUIRED",
        "Para guardar tus condiciones médicas necesitamos tu autorización; dala en Mi cuenta, \
         o guarda sin esa respuesta";
    NotYours => 403, "FORBIDDEN",
        "Solo puedes acceder a tus propios datos; usa tu id de usuario";
    GoogleLinkRefused => 403, "GOOGLE_LINK_REFUSED",
        "Para vincular tu cuenta de Google, escribe tu contraseña de FitAiid. Si no tienes o \
         la olvidaste, restablécela antes";
    NotFound => 404, "NOT_FOUND",
        "Esta ruta no existe; consulta /api/openapi.json";
    UserNotFound => 404, "USER_NOT_FOUND",
        "No hay ninguna cuenta con este email; regístrate primero";
    MethodNotAllowed(allow: String) => 405, "METHOD_NOT_ALLOWED", format!("Esta ruta solo admite {allow}");
    RateLimited(wait: Seconds) => 429, "RATE_LIMITED", waiting("Demasiadas solicitudes", *wait);
    LoginLocked(lock: Locked) => 429, "LOGIN_LOCKED", waiting("Demasiados intentos fallidos", lock.wait);
    MailLimited(wait: Seconds) => 429, "MAIL_LIMITED", waiting("Aún no puedes pedir otro código", *wait);
    ReserveWaiting(_wait: Seconds) => 429, "MAIL_LIMITED",
        "Hoy se han pedido demasiados códigos para este email. Busca en tu correo el último \
         código largo, de 15 dígitos, y escríbelo: sigue siendo válido";
    Overloaded => 503, "OVERLOADED",
        "El servicio está saturado; vuelve a intentarlo en unos segundos";
    Unavailable(outage: Outage) => 503, "SERVICE_UNAVAILABLE", match outage.kind {
        OutageKind::IndexNotReady => "Un índice de cuentas aún se está creando; vuelve a intentarlo en unos minutos",
        _ => "El servicio no está disponible; vuelve a intentarlo en unos segundos",
    };
    MailUnavailable(_outage: Outage) => 503, "MAIL_UNAVAILABLE",
        "No pudimos enviar el correo; vuelve a intentarlo";
    Reworded(error: Box<ApiError>, message: String) => error.status(), error.code(), message;
}

impl ApiError {
    fn status(&self) -> u16 {
        let (status, _, _) = self.describe();
        status
    }

    pub fn code(&self) -> &'static str {
        let (_, code, _) = self.describe();
        code
    }

    pub fn message(&self) -> String {
        let (_, _, message) = self.describe();
        message
    }

    /// The same status and code, with a message that fits the flow.
    pub fn with_message(self, message: impl Into<String>) -> Self {
        Self::Reworded(Box::new(self), message.into())
    }

    pub fn field(field: &'static str, error: ValidationError) -> Self {
        Self::Validation(vec![FieldError::new(field, error)])
    }
}

impl From<Outage> for ApiError {
    fn from(outage: Outage) -> Self {
        Self::Unavailable(outage)
    }
}

impl From<Overloaded> for ApiError {
    fn from(_: Overloaded) -> Self {
        Self::Overloaded
    }
}

impl From<Refusal> for ApiError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::TooSoon(wait) => Self::MailLimited(wait),
            Refusal::ReserveWaiting(wait) => Self::ReserveWaiting(wait),
            Refusal::NoCode => Self::InvalidCode,
            Refusal::Expired => Self::CodeExpired,
            Refusal::Exhausted => Self::CodeExhausted,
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

fn waiting(reason: &str, wait: Seconds) -> String {
    let in_words = match wait {
        1 => "1 segundo".to_owned(),
        _ if wait <= MINUTE => format!("{wait} segundos"),
        _ if wait <= HOUR => format!("{} minutos", wait.div_ceil(MINUTE)),
        _ => format!("{} horas", wait.div_ceil(HOUR)),
    };
    format!("{reason}. Vuelve a intentarlo en {in_words}")
}
