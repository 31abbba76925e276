//! What every mail says.

use super::layout::Content;
use crate::domain::clock::{MINUTE, timestamp};
use crate::domain::codes::challenge::{Challenge, CodeKind};
use crate::domain::codes::code::{Code, Purpose};
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::user::{Role, User};

const HOW_TO_ACCEPT: &str =
    "Escríbelo en Mi cuenta, en «Tengo un código o una invitación», y elige tu contraseña.";
const WHY_IT_IS_LONG: &str =
    "Por seguridad es un código largo: ha habido muchos intentos con este email.";
/// For the first proof of a mailbox. Until then, the account may have been a squatter's.
const CHECK_YOUR_DATA: &str = "Otra persona pudo haber usado la cuenta antes de que confirmaras este email. \
                               Revisa tu teléfono y tus autorizaciones en Mi cuenta, y tus respuestas al \
                               cuestionario en la app.";

/// A mail about something that has happened to an account.
pub enum Notice<'a> {
    PasswordChanged,
    PasswordReset {
        is_first_proof: bool,
    },
    PasswordErasedByGoogle,
    PasswordErasedBySupport,
    /// To the address that the user has left. It holds the account at its new one.
    EmailChangedTo(&'a User),
    /// To the address that support moved the account from. A thief may read it, so it does not
    /// give the new one.
    MovedAwayBySupport,
    MovedHereBySupport,
    RoleRaisedTo(Role),
    TwoFactorOn,
    TwoFactorOff,
    TwoFactorLocked,
    AppCodesBlocked,
    RecoveryCodeUsed {
        left: usize,
    },
    RecoveryCodesRenewed,
    Deleted,
    DeletedByAdmin,
}

/// What the reader should do if the news is a surprise. Each ends in writing to support.
enum IfNotYou {
    ResetAndReport,
    Report,
    /// Someone else was meant to do it.
    Ask,
}

/// A mail that carries a code.
pub struct CodeMail<'a> {
    pub purpose: Purpose,
    pub name: &'a Name,
    pub code: &'a Code,
    pub challenge: &'a Challenge,
    /// The full name of the admin who invites.
    pub inviter: Option<&'a str>,
}

impl<'a> CodeMail<'a> {
    pub(super) fn content(self, support: Option<&Email>) -> Content<'a> {
        let Self { purpose, name, code, challenge, inviter } = self;
        let (subject, action) = match purpose {
            Purpose::Registration => {
                ("Tu código de verificación de FitAiid", "completar tu registro")
            }
            Purpose::Invitation => {
                ("Te invitaron a FitAiid", "aceptar tu invitación y crear tu cuenta")
            }
            Purpose::Reset => ("Restablece tu contraseña de FitAiid", "restablecer tu contraseña"),
            Purpose::Verification => ("Verifica tu email de FitAiid", "verificar tu email"),
            Purpose::EmailChange => {
                ("Confirma tu nuevo email de FitAiid", "confirmar tu nuevo email")
            }
        };
        let is_invitation = matches!(purpose, Purpose::Invitation);
        let expiry = if is_invitation || challenge.kind == CodeKind::Reserve {
            format!("Guárdalo: sirve hasta el {}", in_utc(&timestamp(challenge.expires_at)))
        } else {
            format!("Caduca en {} minutos", (challenge.expires_at - challenge.issued_at) / MINUTE)
        };
        let caution = format!("{expiry}. No lo compartas con nadie: nunca te lo pediremos.");
        let advice = if is_invitation {
            vec![HOW_TO_ACCEPT.into(), caution]
        } else if code.is_short() {
            vec![caution]
        } else {
            vec![caution, WHY_IT_IS_LONG.into()]
        };
        let if_unexpected = if is_invitation { "Si no la esperabas" } else { "Si no lo pediste" };
        let mut small_print = vec![format!("{if_unexpected}, ignora este mensaje.")];
        small_print.extend(
            support.map(|address| format!("¿Necesitas ayuda? Escribe a {}", address.as_str())),
        );
        let mut news = format!("Aquí tienes tu código para {action} en FitAiid.");
        if let (Some(inviter), Some(invited)) = (inviter, challenge.form()) {
            news =
                format!("{inviter} te invitó con el rol de {}. {news}", in_spanish(invited.role));
        }
        Content { subject, name, news, code: Some(code.for_reading()), advice, small_print }
    }
}

pub fn notice_mail<'a>(
    user: &'a User,
    notice: Notice<'_>,
    at: &str,
    support: Option<&Email>,
) -> Content<'a> {
    // A stranger may read an address that the user never verified, as after a typo.
    let is_trusted = user.has_trusted_address();
    let (subject, news, if_not_you) = notice.wording(is_trusted);
    let contact = contact_support(support);
    let warning = match if_not_you {
        IfNotYou::ResetAndReport => format!(
            "Si no fuiste tú, restablece tu contraseña ahora desde la pantalla de inicio de sesión y {contact}."
        ),
        IfNotYou::Report => format!("Si no fuiste tú, {contact} cuanto antes."),
        IfNotYou::Ask => format!("Si no lo esperabas, {contact}."),
    };
    let mut small_print = vec![format!("Ocurrió el {}.", in_utc(at))];
    if is_trusted {
        small_print
            .push(format!("Si nos escribes, incluye el id de tu cuenta: {}", user.id.as_str()));
    }
    Content {
        subject,
        name: &user.first_name,
        news,
        code: None,
        advice: notice.next_step(user).into_iter().chain([warning]).collect(),
        small_print,
    }
}

/// A timestamp in words. We do not know the reader's time zone.
fn in_utc(at: &str) -> String {
    let [year, month, day, time] =
        [0..4, 5..7, 8..10, 11..16].map(|part| at.get(part).unwrap_or_default());
    format!("{day}/{month}/{year} a las {time} (hora UTC)")
}

/// For a user whose change of address has ended their Google link. `moved` is the account afterwards.
pub fn how_to_sign_in_without_google(moved: &User) -> String {
    let way_in = match moved.credential() {
        Some(_) => "desde ahora entra con el email nuevo y tu contraseña",
        None => "para volver a entrar, elige «Olvidé mi contraseña» y escribe el email nuevo",
    };
    format!("Tu cuenta de Google ya no abre esta cuenta: {way_in}")
}

pub fn contact_support(support: Option<&Email>) -> String {
    match support {
        Some(address) => format!("escribe a soporte ({})", address.as_str()),
        None => "ponte en contacto con soporte".to_owned(),
    }
}

impl Notice<'_> {
    /// The subject, the news, and the warning that follows.
    #[rustfmt::skip]
    fn wording(&self, is_trusted: bool) -> (&'static str, String, IfNotYou) {
        use IfNotYou::*;

        let (subject, news, if_not_you): (_, &str, _) = match self {
            Self::PasswordChanged => ("Tu contraseña de FitAiid cambió",
                "Tu contraseña cambió y cerramos tus otras sesiones.", ResetAndReport),
            Self::PasswordReset { .. } => ("Tu contraseña de FitAiid se restableció",
                "Tu contraseña se restableció y cerramos todas tus sesiones.", ResetAndReport),
            Self::PasswordErasedByGoogle => ("Tu cuenta de FitAiid ahora entra con Google",
                "Iniciaste sesión con Google. Como aún no habías demostrado aquí que este email es tuyo, \
                 cerramos las otras sesiones y la contraseña anterior dejó de funcionar.", Report),
            Self::PasswordErasedBySupport => ("Crea una contraseña nueva en FitAiid",
                "Por seguridad, nuestro equipo cerró todas tus sesiones y tu contraseña dejó de funcionar.", Ask),
            Self::EmailChangedTo(_) if !is_trusted => ("El email de tu cuenta de FitAiid cambió",
                "La cuenta que usaba este email ahora usa otro. Si nunca tuviste una, no tienes que \
                 hacer nada.", Report),
            Self::EmailChangedTo(moved) => ("El email de tu cuenta de FitAiid cambió",
                &format!("Tu cuenta ahora usa el email {} en lugar de este.", moved.email.as_str()), Report),
            Self::MovedAwayBySupport => ("El email de tu cuenta de FitAiid cambió",
                "Nuestro equipo pasó tu cuenta a otro email. Con este ya no se puede entrar.", Ask),
            Self::MovedHereBySupport => ("Tu cuenta de FitAiid ahora usa este email",
                "Nuestro equipo pasó tu cuenta a este email, con todos tus datos. Por seguridad, cerramos \
                 todas tus sesiones y la contraseña anterior dejó de funcionar.", Ask),
            Self::RoleRaisedTo(role) => ("Tu rol en FitAiid cambió",
                &format!("Tu cuenta ahora tiene el rol de {}.", in_spanish(*role)), Ask),
            Self::TwoFactorOn => ("Activaste la verificación en dos pasos de FitAiid",
                "Desde ahora te pediremos un código al iniciar sesión. Cerramos tus otras sesiones.", Report),
            Self::TwoFactorOff => ("La verificación en dos pasos de FitAiid se desactivó",
                "Ya no te pediremos un código al iniciar sesión.", ResetAndReport),
            Self::TwoFactorLocked => ("Demasiados códigos incorrectos en tu cuenta de FitAiid",
                "Alguien entró con tu contraseña o tu cuenta de Google y falló varias veces el código de \
                 dos pasos. No aceptaremos más códigos durante un rato, 15 minutos como máximo.", ResetAndReport),
            Self::AppCodesBlocked => ("Bloqueamos los códigos de tu app en FitAiid",
                "Alguien entró con tu contraseña o tu cuenta de Google y falló demasiadas veces el código \
                 de dos pasos. Para entrar necesitarás un código de recuperación, o la ayuda de soporte.", ResetAndReport),
            Self::RecoveryCodeUsed { left } => ("Se usó un código de recuperación de FitAiid",
                &format!("Se usó uno de tus códigos de recuperación para entrar. Códigos restantes: {left}."),
                ResetAndReport),
            Self::RecoveryCodesRenewed => ("Tienes códigos de recuperación nuevos en FitAiid",
                "Generaste diez códigos de recuperación nuevos. Los anteriores ya no sirven.", ResetAndReport),
            Self::Deleted => ("Tu cuenta de FitAiid se eliminó",
                "Eliminamos tu cuenta, como pediste.", Report),
            Self::DeletedByAdmin => ("Tu cuenta de FitAiid se eliminó",
                "Un administrador eliminó tu cuenta.", Ask),
        };
        (subject, news.to_owned(), if_not_you)
    }

    /// What the user may have to do now.
    fn next_step(&self, user: &User) -> Option<String> {
        Some(match self {
            Self::PasswordReset { is_first_proof: true } => CHECK_YOUR_DATA.into(),
            Self::PasswordErasedByGoogle => format!(
                "Sigue entrando con Google, o restablece tu contraseña para tener una nueva. {CHECK_YOUR_DATA}"
            ),
            Self::EmailChangedTo(moved) if user.google_id.is_some() => {
                how_to_sign_in_without_google(moved) + "."
            }
            Self::MovedHereBySupport | Self::PasswordErasedBySupport => {
                let reset = "Para entrar, elige «Olvidé mi contraseña» y escribe este email.";
                let code = " Después te pediremos tu código de dos pasos, como siempre.";
                [reset, if user.two_factor.is_some() { code } else { "" }].concat()
            }
            Self::TwoFactorOn | Self::RecoveryCodesRenewed => {
                "Si pierdes el teléfono, necesitarás un código de recuperación. Si no los guardaste, \
                 genera otros en Mi cuenta, en «Verificación en dos pasos»."
                    .into()
            }
            Self::TwoFactorOff => "Puedes activarla de nuevo en Mi cuenta.".into(),
            Self::RecoveryCodeUsed { left: 0 } => {
                "Era el último. Abre Mi cuenta en ese mismo dispositivo, sin cerrar la sesión: allí basta \
                 tu contraseña para cambiar de teléfono o generar códigos nuevos."
                    .into()
            }
            Self::RecoveryCodeUsed { .. } => {
                "Si perdiste el teléfono o te quedan pocos, abre Mi cuenta ahora. Durante 10 minutos \
                 basta tu contraseña para cambiar de teléfono o generar códigos nuevos."
                    .into()
            }
            _ => return None,
        })
    }
}

fn in_spanish(role: Role) -> &'static str {
    match role {
        Role::Customer => "cliente",
        Role::Moderator => "moderador",
        Role::Admin => "administrador",
    }
}
