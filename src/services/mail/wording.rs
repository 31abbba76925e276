//! What every mail says.

use html_escape::encode_text;

use crate::domain::clock::MINUTE;
use crate::domain::codes::challenge::CODE_LIFETIME;
use crate::domain::codes::code::{Code, Purpose};
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::user::Role;

pub struct Mail {
    pub subject: &'static str,
    pub text: String,
    pub html: String,
}

pub enum Notice<'a> {
    PasswordChanged,
    PasswordReset,
    PasswordEndedByGoogle,
    EmailChangedTo(&'a Email),
    RoleRaisedTo(Role),
    TwoStepOn,
    TwoStepOff,
    TwoStepLocked,
    RecoveryCodeUsed { left: usize },
    Deleted,
    DeletedByAdmin,
}

impl Mail {
    pub fn with_code(purpose: Purpose, name: &Name, code: &Code) -> Self {
        let (subject, action) = match purpose {
            Purpose::Registration => {
                ("Tu código de verificación de FitAiid", "completar tu registro")
            }
            Purpose::Reset => ("Restablece tu contraseña de FitAiid", "restablecer tu contraseña"),
            Purpose::Verification => ("Verifica tu email de FitAiid", "verificar tu email"),
            Purpose::EmailChange => {
                ("Confirma tu nuevo email de FitAiid", "confirmar tu nuevo email")
            }
        };
        let note = format!(
            "Caduca en {} minutos. No lo compartas con nadie. Si no lo pediste, ignora este mensaje.",
            CODE_LIFETIME / MINUTE
        );
        Self::new(
            subject,
            name,
            &format!("Usa este código para {action} en FitAiid:"),
            Some(code),
            &note,
        )
    }

    /// `at` is a timestamp in UTC. We do not know the reader's zone.
    pub fn notice(name: &Name, notice: Notice<'_>, at: &str) -> Self {
        const RESET: &str = "Si no fuiste tú, restablece tu contraseña ahora desde la pantalla de \
                             inicio de sesión y ponte en contacto con soporte.";
        const SUPPORT: &str = "Si no fuiste tú, ponte en contacto con soporte cuanto antes.";
        const UNEXPECTED: &str = "Si no lo esperabas, ponte en contacto con soporte.";
        let (subject, news, advice) = match notice {
            Notice::PasswordChanged => (
                "Tu contraseña de FitAiid cambió",
                "Tu contraseña cambió y cerramos tus otras sesiones.".to_owned(),
                RESET,
            ),
            Notice::PasswordReset => (
                "Tu contraseña de FitAiid se restableció",
                "Tu contraseña se restableció y cerramos todas tus sesiones.".to_owned(),
                RESET,
            ),
            Notice::PasswordEndedByGoogle => (
                "Tu cuenta de FitAiid ahora entra con Google",
                "Iniciaste sesión con Google. Como aún no habías verificado tu email, la contraseña \
                 anterior dejó de funcionar. Sigue entrando con Google, o restablece tu contraseña \
                 para tener una nueva."
                    .to_owned(),
                SUPPORT,
            ),
            Notice::EmailChangedTo(email) => (
                "El email de tu cuenta de FitAiid cambió",
                format!("Tu cuenta ahora usa el email {} en lugar de este.", email.as_str()),
                SUPPORT,
            ),
            Notice::RoleRaisedTo(role) => {
                let role = match role {
                    Role::Customer => "cliente",
                    Role::Moderator => "moderador",
                    Role::Admin => "administrador",
                };
                (
                    "Tu rol en FitAiid cambió",
                    format!("Tu cuenta ahora tiene el rol de {role}."),
                    UNEXPECTED,
                )
            }
            Notice::TwoStepOn => (
                "Activaste la verificación en dos pasos de FitAiid",
                "Desde ahora te pediremos un código al iniciar sesión. Cerramos tus otras sesiones.".to_owned(),
                SUPPORT,
            ),
            Notice::TwoStepOff => (
                "La verificación en dos pasos de FitAiid se desactivó",
                "Ya no te pediremos un código al iniciar sesión.".to_owned(),
                "Si no lo pediste tú, restablece tu contraseña ahora y ponte en contacto con soporte.",
            ),
            Notice::TwoStepLocked => (
                "Demasiados códigos incorrectos en tu cuenta de FitAiid",
                "Alguien entró con tu contraseña o tu cuenta de Google y falló varias veces el código \
                 de dos pasos. Durante un rato no aceptaremos más códigos."
                    .to_owned(),
                RESET,
            ),
            Notice::RecoveryCodeUsed { left } => (
                "Se usó un código de recuperación de FitAiid",
                format!(
                    "Se usó uno de tus códigos de recuperación. Códigos restantes: {left}. Recibes \
                     diez nuevos cada vez que activas la verificación en dos pasos."
                ),
                RESET,
            ),
            Notice::Deleted => (
                "Tu cuenta de FitAiid se eliminó",
                "Eliminamos tu cuenta, como pediste.".to_owned(),
                SUPPORT,
            ),
            Notice::DeletedByAdmin => (
                "Tu cuenta de FitAiid se eliminó",
                "Un administrador eliminó tu cuenta.".to_owned(),
                UNEXPECTED,
            ),
        };
        let [year, month, day, time] =
            [0..4, 5..7, 8..10, 11..16].map(|part| at.get(part).unwrap_or_default());
        let note = format!("Ocurrió el {day}/{month}/{year} a las {time} (hora UTC). {advice}");
        Self::new(subject, name, &news, None, &note)
    }

    fn new(
        subject: &'static str,
        name: &Name,
        lead: &str,
        code: Option<&Code>,
        note: &str,
    ) -> Self {
        let (greeting, code) = (format!("Hola, {}:", name.as_str()), code.map(Code::expose));
        let paragraphs: Vec<_> = [&*greeting, lead].into_iter().chain(code).chain([note]).collect();
        let code = code.map_or_else(String::new, |code| {
            format!("<p style=\"font-size:2em;letter-spacing:.2em\"><strong>{code}</strong></p>")
        });
        let [greeting, lead, note] = [&*greeting, lead, note].map(encode_text);
        let html = format!(
            "<!doctype html><html lang=\"es\"><body style=\"font-family:sans-serif\">\
             <p>{greeting}</p><p>{lead}</p>{code}<p>{note}</p></body></html>"
        );
        Self { subject, text: paragraphs.join("\n\n") + "\n", html }
    }
}
