//! The one layout of every mail, as text and as HTML.

use html_escape::{encode_double_quoted_attribute, encode_text};

use crate::domain::fields::name::Name;

const ACCOUNT_PAGE: &str = "Mi cuenta";

pub struct Mail {
    pub subject: &'static str,
    pub text: String,
    pub html: String,
}

/// What a mail says, in the order in which it is shown. All of it is plain text.
pub struct Content<'a> {
    pub subject: &'static str,
    pub name: &'a Name,
    pub news: String,
    pub code: Option<String>,
    pub advice: Vec<String>,
    pub small_print: Vec<String>,
}

impl Content<'_> {
    /// A mail links to "Mi cuenta" if it has a code or sends its reader there, and if we know where it is.
    pub fn into_mail(self, account_url: Option<&str>) -> Mail {
        let names_the_page = self.advice.iter().any(|advice| advice.contains(ACCOUNT_PAGE));
        let link = if self.code.is_some() || names_the_page { account_url } else { None };
        Mail { subject: self.subject, text: self.text(link), html: self.html(link) }
    }

    fn greeting(&self) -> String {
        format!("Hola, {}:", self.name.as_str())
    }

    fn text(&self, link: Option<&str>) -> String {
        let mut paragraphs = vec![self.greeting(), self.news.clone()];
        paragraphs.extend(self.code.clone());
        paragraphs.extend(self.advice.iter().cloned());
        paragraphs.extend(link.map(|url| format!("{ACCOUNT_PAGE}: {url}")));
        if !self.small_print.is_empty() {
            paragraphs.push(self.small_print.join("\n"));
        }
        paragraphs.join("\n\n") + "\n"
    }

    fn html(&self, link: Option<&str>) -> String {
        let paragraph =
            |text: &str| format!(r#"<p style="margin:0 0 16px">{}</p>"#, encode_text(text));
        let mut body = paragraph(&self.greeting()) + &paragraph(&self.news);
        if let Some(code) = &self.code {
            body += &format!(r#"<p class="code" style="{CODE_STYLE}">{}</p>"#, encode_text(code));
        }
        body.extend(self.advice.iter().map(|text| paragraph(text)));
        if let Some(url) = link.map(encode_double_quoted_attribute) {
            body += &format!(
                r#"<p style="margin:0 0 16px"><a href="{url}" style="{LINK_STYLE}">Abrir {ACCOUNT_PAGE}</a></p>"#
            );
        }
        let small_print: Vec<_> = self.small_print.iter().map(encode_text).collect();
        // Inboxes and lock screens show the first words, so these come before the code.
        let preview = [&*self.news, &self.advice.join(" ")].join(" ");
        format!(
            include_str!("layout.html"),
            subject = self.subject,
            preview = encode_text(&preview),
            body = body,
            small_print = small_print.join("<br>"),
        )
    }
}

const LINK_STYLE: &str = "display:inline-block;padding:12px 20px;border-radius:10px;\
    background:#c93100;color:#ffffff;font-weight:700;text-decoration:none";
const CODE_STYLE: &str = "margin:0 0 16px;padding:16px 0 16px 8px;border-radius:10px;\
    background:#fff1eb;color:#18181b;text-align:center;letter-spacing:8px;\
    font:700 32px/1.2 ui-monospace,Menlo,Consolas,monospace";
