//! The one layout of every mail, as text and as HTML.

use html_escape::encode_text;

use crate::domain::fields::name::Name;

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
    pub code: Option<&'a str>,
    pub advice: Vec<String>,
    pub small_print: Vec<String>,
}

impl Content<'_> {
    pub fn into_mail(self) -> Mail {
        Mail { subject: self.subject, text: self.text(), html: self.html() }
    }

    fn greeting(&self) -> String {
        format!("Hola, {}:", self.name.as_str())
    }

    fn text(&self) -> String {
        let mut paragraphs = vec![self.greeting(), self.news.clone()];
        paragraphs.extend(self.code.map(str::to_owned));
        paragraphs.extend(self.advice.iter().cloned());
        if !self.small_print.is_empty() {
            paragraphs.push(self.small_print.join("\n"));
        }
        paragraphs.join("\n\n") + "\n"
    }

    fn html(&self) -> String {
        let paragraph =
            |text: &str| format!(r#"<p style="margin:0 0 16px">{}</p>"#, encode_text(text));
        let mut body = paragraph(&self.greeting()) + &paragraph(&self.news);
        if let Some(code) = self.code {
            body += &format!(r#"<p class="code" style="{CODE_STYLE}">{}</p>"#, encode_text(code));
        }
        body.extend(self.advice.iter().map(|text| paragraph(text)));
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

const CODE_STYLE: &str = "margin:0 0 16px;padding:16px 0 16px 8px;border-radius:10px;\
    background:#fff1eb;color:#18181b;text-align:center;letter-spacing:8px;\
    font:700 32px/1.2 ui-monospace,Menlo,Consolas,monospace";
