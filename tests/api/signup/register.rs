//! `register`, as the published page describes it.

use aws_lc_rs::hmac;
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::harness::*;

#[tokio::test]
async fn the_pages_example_gets_the_pages_reply() {
    let service = Service::start().await;
    let body = service.register(json!({})).await.expect(201);

    let (token, id) =
        (body["data"]["token"].as_str().unwrap(), body["data"]["user"]["id"].as_str().unwrap());
    assert!(id.len() == 24 && id.bytes().all(|byte| byte.is_ascii_hexdigit()));
    let user = json!({
        "id": id, "firstName": "John", "lastName": "Doe", "fullName": "John Doe", "email": EMAIL,
        "role": "customer", "phone": "5551234567", "isActive": true, "isEmailVerified": false,
        "fitnessProfile": {"questionnaireCompleted": false}, "customerLevel": "bronze",
        "totalOrders": 0, "totalSpent": 0, "loyaltyPoints": 0, "createdAt": "2027-01-15T08:00:00.000Z",
    });
    assert_eq!(
        body,
        json!({"success": true, "message": "Registro exitoso", "data": {"token": token, "user": user}})
    );

    let mut validation = jsonwebtoken::Validation::new(jsonwebtoken::Algorithm::HS256);
    validation.validate_exp = false;
    let key = jsonwebtoken::DecodingKey::from_secret(SECRET.as_bytes()).unwrap();
    let claims = jsonwebtoken::decode::<Value>(token, &key, &validation).unwrap().claims;
    let stamp = &service.stored(EMAIL).await["stamp"];
    let exp = START + 30 * 86_400;
    assert_eq!(
        claims,
        json!({"id": id, "email": EMAIL, "role": "customer", "stamp": stamp, "jti": text(&claims["jti"]), "iat": START, "exp": exp})
    );
}

#[tokio::test]
async fn the_pages_three_errors_are_quoted_in_order() {
    let service = Service::start().await;
    service.account("luis@example.com").await;
    let missing = ("MISSING_FIELDS", "firstName, lastName y email son obligatorios");
    let no_password =
        ("PASSWORD_REQUIRED", "Debes proporcionar una contraseña o usar proveedor OAuth");
    for (changes, (code, text)) in [
        (json!({"firstName": null, "password": null}), missing),
        (json!({"lastName": " \u{200b} ", "phone": "1"}), missing),
        (json!({"email": ""}), missing),
        (json!({"password": null, "phone": "1", "role": "admin"}), no_password),
        (json!({"password": "  ", "provider": "facebook"}), no_password),
        (
            json!({"email": " Luis@Example.COM "}),
            ("EMAIL_TAKEN", "Ya existe una cuenta con este email"),
        ),
    ] {
        let expected = json!({"success": false, "error": text, "message": text, "code": code});
        assert_eq!(service.register(changes).await.expect(400), expected);
    }
}

#[tokio::test]
async fn field_rules_come_before_permission_and_permission_before_uniqueness() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    assert_eq!(
        service.register(json!({"role": "admin", "phone": "1"})).await.faults(),
        ["phone:INVALID_FORMAT"]
    );
    service.register(json!({"role": "admin"})).await.refused(403, "ROLE_FORBIDDEN");
}

#[tokio::test]
async fn accepted_values_are_stored_normalised() {
    let service = Service::start().await;
    let longest_email = format!("{}@{}.example.com", "a".repeat(64), "b".repeat(23));
    let cases = [
        ("firstName", json!("Jose\u{301}"), json!("José")),
        ("firstName", json!("\u{feff} Ana \t\u{a0}Ma\u{ad}ría\u{200e}\n"), json!("Ana María")),
        ("firstName", json!("Al"), json!("Al")),
        ("firstName", json!("n\u{303}".repeat(50)), json!("ñ".repeat(50))),
        ("firstName", json!("प्रिया 李"), json!("प्रिया 李")),
        ("lastName", json!("Güiza"), json!("Güiza")),
        ("email", json!("luis@tienda.example"), json!("luis@tienda.example")),
        ("email", json!("O'Neil.J+Gym@Example.com\u{200b}"), json!("o'neil.j+gym@example.com")),
        ("email", json!("ana@Ñandú.example"), json!("ana@xn--and-6ma2c.example")),
        ("email", json!(longest_email), json!(longest_email)),
        ("phone", json!(3105550142u64), json!("3105550142")),
        ("phone", json!("\u{202a}0105550142\u{202c}"), json!("0105550142")),
        ("role", json!(" CUSTOMER "), json!("customer")),
        ("role", json!(null), json!("customer")),
        ("isEmailVerified", json!(true), json!(false)),
        ("loyaltyPoints", json!(99), json!(0)),
    ];
    for (index, (field, given, expected)) in cases.into_iter().enumerate() {
        let changes = merged(
            json!({"email": format!("{index}@example.com"), "provider": "Local"}),
            json!({field: given}),
        );
        let user = &service.register(changes).await.expect(201)["data"]["user"];
        assert_eq!(user[field], expected);
        assert_eq!(service.stored(user["email"].as_str().unwrap()).await[field], expected);
    }
    service
        .register(json!({"email": "ana@xn--and-6ma2c.example"}))
        .await
        .refused(400, "EMAIL_TAKEN");
}

#[tokio::test]
async fn an_absent_phone_is_left_out() {
    let service = Service::start().await;
    for (email, phone) in [("a@example.com", json!("")), ("b@example.com", json!(null))] {
        let body = service.register(json!({"email": email, "phone": phone})).await.expect(201);
        assert_eq!(body["data"]["user"].get("phone"), None);
    }
}

#[tokio::test]
async fn each_broken_rule_is_named() {
    let service = Service::start().await;
    let cases = [
        ("firstName", "TOO_SHORT", json!(["J", "e\u{301}", " J\u{200b} "])),
        ("lastName", "TOO_LONG", json!(["a".repeat(51)])),
        (
            "firstName",
            "INVALID_FORMAT",
            json!(["J0hn", "<b>Ana</b>", "Jean-Luc", "O'Neil", "Ana 🙂", "\u{301}Ana", "A\0b"]),
        ),
        ("firstName", "WRONG_TYPE", json!([12, true, ["Ana"], {"$ne": ""}])),
        (
            "email",
            "INVALID_FORMAT",
            json!([
                "john",
                "john@",
                "@example.com",
                "john@localhost",
                "a@b@example.com",
                "a b@example.com",
                "a..b@example.com",
                ".a@example.com",
                "a@example..com",
                "a@example.com.",
                "a@-example.com",
                "a@1.2.3.4",
                "=?utf-8?q?eva=40evil.example?=@example.com",
                "a@example.com\r\nBcc: b",
            ]),
        ),
        ("email", "NON_ASCII_LOCAL_PART", json!(["josé@example.com"])),
        (
            "email",
            "TOO_LONG",
            json!([
                format!("{}@example.com", "a".repeat(89)),
                format!("{}@ñandú.com", "a".repeat(88))
            ]),
        ),
        ("password", "TOO_SHORT", json!(["Zq7xw", "Zq7xe\u{301}"])),
        ("password", "TOO_LONG", json!([format!("Zq7{}", "x".repeat(98))])),
        (
            "password",
            "TOO_WEAK",
            json!(["mysecure123", "MYSECURE123", "MySecureKey", "12345678", "password"]),
        ),
        ("password", "TOO_COMMON", json!(["Password1", "Colombia1", "pAsSwOrD1", "Qwerty123"])),
        (
            "password",
            "TOO_COMMON",
            json!([
                "Contraseña1",
                "Contrasena2027",
                "1CONTRASEÑa",
                "FitAiid123",
                "Fítaiid7",
                "MiClave1",
                "GoogleTemp123"
            ]),
        ),
        ("password", "INVALID_FORMAT", json!(["MySecure\u{0}123"])),
        ("password", "WRONG_TYPE", json!([12345678])),
        (
            "phone",
            "INVALID_FORMAT",
            json!([
                "310 555 0142",
                "+3105550142",
                "310555014",
                "31055501422",
                "٣١٠٥٥",
                -310555014,
                31055501.5
            ]),
        ),
        ("phone", "WRONG_TYPE", json!([true])),
        ("role", "INVALID_CHOICE", json!(["root"])),
        ("provider", "INVALID_CHOICE", json!(["facebook"])),
    ];
    for (field, code, values) in cases {
        for value in values.as_array().unwrap() {
            assert_eq!(
                service.register(json!({field: value})).await.faults(),
                [format!("{field}:{code}")],
                "{value}"
            );
        }
    }
    assert_eq!(service.cloud.count(""), 0);
}

#[tokio::test]
async fn all_faults_are_listed_and_the_message_stands_alone() {
    let service = Service::start().await;
    let body =
        service.register(json!({"firstName": "J", "phone": "310 555 0142"})).await.expect(400);
    let name = "El nombre debe tener al menos 2 caracteres";
    let phone =
        "El teléfono debe tener exactamente 10 dígitos, sin espacios, guiones ni prefijo de país";
    let errors = json!([
        {"field": "firstName", "code": "TOO_SHORT", "message": name},
        {"field": "phone", "code": "INVALID_FORMAT", "message": phone},
    ]);
    assert_eq!((&body["error"], &body["errors"]), (&json!("Error de validación"), &errors));
    assert_eq!(body["message"], format!("{name}. {phone}"));
}

#[tokio::test]
async fn a_password_of_up_to_72_bytes_is_a_plain_bcrypt_hash() {
    let service = Service::start().await;
    let full = format!("Zq7{}", "x".repeat(69));
    for (index, password) in
        ["Cigüeña-🔑-verde-7", "Password123!", "Ñandú7", " Zq7 x ", &full].iter().enumerate()
    {
        let email = format!("{index}@example.com");
        service.register(json!({"email": email, "password": password})).await.expect(201);
        let stored = service.stored(&email).await;
        let hash = stored["passwordHash"].as_str().unwrap();
        assert!(
            hash.starts_with("$2b$10$") && bcrypt::verify(password, hash).unwrap(),
            "{password}"
        );
    }
}

#[tokio::test]
async fn a_longer_password_is_digested_with_its_own_salt() {
    let service = Service::start().await;
    let password = format!("Zq7{}", "x".repeat(70));
    service.register(json!({"password": password})).await.expect(201);
    let stored = service.stored(EMAIL).await;
    let hash = stored["passwordHash"].as_str().unwrap();
    let salt = hash.parse::<bcrypt::HashParts>().unwrap().get_salt_raw();
    let digest = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA384, &salt), password.as_bytes());
    assert!(bcrypt::verify(BASE64_STANDARD.encode(digest), hash).unwrap());
}

#[tokio::test]
async fn of_fifty_simultaneous_registrations_exactly_one_wins() {
    let service = Service::start().await;
    let replies = join_all((0..50).map(|_| service.register(json!({})))).await;
    assert_eq!((count(&replies, 201), count(&replies, "EMAIL_TAKEN")), (1, 49));
    let winner = replies.iter().find(|reply| reply.status == 201).unwrap();
    assert_eq!(service.stored(EMAIL).await["id"], winner.body["data"]["user"]["id"]);
}

#[tokio::test]
async fn a_put_whose_reply_was_lost_still_gets_201() {
    let service = Service::start().await;
    service.cloud.fail_once("PutItem", Fault::LoseReply);
    let account = service.account(EMAIL).await;
    assert_eq!((service.cloud.count("PutItem"), service.cloud.count("dynamodb")), (2, 2));
    assert_eq!(service.profile(&account.token).await.expect(200)["user"]["id"], account.id);

    service.cloud.fail_once("PutItem", Fault::LoseReply);
    service.register(json!({})).await.refused(400, "EMAIL_TAKEN");
}

#[tokio::test]
async fn an_obvious_spanish_word_is_refused_with_digits_added() {
    let service = Service::start().await;
    service
        .register(json!({"email": "eva@example.com", "password": "Ornitorrinco2027"}))
        .await
        .expect(201);
    for word in ["acceso", "contraseña", "fitaiid", "gimnasio", "medellín", "teamo", "venezuela"]
    {
        let password = format!("{}{}2027", word[..1].to_uppercase(), &word[1..]);
        assert_eq!(
            service.register(json!({"password": password})).await.faults(),
            ["password:TOO_COMMON"]
        );
    }
}
