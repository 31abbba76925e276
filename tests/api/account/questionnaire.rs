//! The fitness questionnaire.

use serde_json::{Value, json};

use crate::harness::*;

async fn save(service: &Service, account: &Account, answers: Value) -> Reply {
    service.request("POST", "/api/questionnaire").bearer(&account.token).json(answers).await
}

async fn by_id(service: &Service, account: &Account, method: &str, answers: Value) -> Value {
    let request = service.request(method, &format!("/api/questionnaire/{}", account.id));
    request.bearer(&account.token).json(answers).await.expect(200)["data"].take()
}

#[tokio::test]
async fn answers_are_normalised_saved_and_read_back() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    let empty = by_id(&service, &account, "PUT", json!({})).await;
    assert_eq!(empty["fitnessProfile"], json!({"questionnaireCompleted": false}));
    assert_eq!(
        (empty.get("bmi"), empty.get("bmiCategory")),
        (Some(&json!(null)), Some(&json!(null)))
    );
    save(&service, &account, json!({"userId": account.id})).await.refused(400, "NO_ANSWERS");

    let plain = json!({
        "fitnessLevel": "intermedio", "trainingLocation": "gym", "trainingDaysPerWeek": 4,
        "sessionDuration": "+1 hr", "medicalConditions": "Asma <leve>, #role = :x\ny rodilla",
    });
    let given = json!({"userId": account.id, "gender": "Mujer", "age": "29", "height": "165.0", "weight": "61,5", "mainGoal": "bajar  de peso"});
    let normal = json!({"questionnaireCompleted": true, "gender": "mujer", "age": 29, "height": 165, "weight": 61.5, "mainGoal": "bajar de peso"});
    let data = &save(&service, &account, merged(plain.clone(), given)).await.expect(201)["data"];
    let (profile, user) =
        (merged(plain, normal), &service.profile(&account.token).await.expect(200)["user"]);
    assert_eq!(user["fitnessProfile"], profile);
    assert_eq!(
        data,
        &json!({"user": user, "fitnessProfile": profile, "bmi": 22.6, "bmiCategory": "Peso normal"})
    );
    assert_eq!(&by_id(&service, &account, "GET", json!({})).await, data);
}

#[tokio::test]
async fn bmi_categories_change_at_their_bounds() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    assert_eq!(by_id(&service, &account, "PUT", json!({"height": 200})).await["bmi"], json!(null));
    for (weight, bmi, category) in [
        (73.6, 18.4, "Bajo peso"),
        (74.0, 18.5, "Peso normal"),
        (99.6, 24.9, "Peso normal"),
        (99.9, 25.0, "Sobrepeso"),
        (119.6, 29.9, "Sobrepeso"),
        (120.0, 30.0, "Obesidad"),
    ] {
        let data = by_id(&service, &account, "PUT", json!({"weight": weight})).await;
        assert_eq!((&data["bmi"], &data["bmiCategory"]), (&json!(bmi), &json!(category)));
    }
}

#[tokio::test]
async fn each_answer_is_held_to_its_rule() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    for (field, accepted, code, refused) in [
        (
            "age",
            json!([14, 100]),
            "OUT_OF_RANGE",
            json!([13, 101, 20.5, "veinte", "NaN", "2e1", -20]),
        ),
        (
            "height",
            json!([100, 250]),
            "OUT_OF_RANGE",
            json!([99.9, 250.1, "1,75", "1.7.5", "175 cm"]),
        ),
        ("weight", json!([30, 300]), "OUT_OF_RANGE", json!([29.9, "300,1"])),
        ("trainingDaysPerWeek", json!([1, 7]), "OUT_OF_RANGE", json!([0, 8])),
        ("trainingDaysPerWeek", json!([]), "WRONG_TYPE", json!([true, [3]])),
        ("gender", json!(["hombre", "mujer"]), "INVALID_CHOICE", json!(["x"])),
        ("fitnessLevel", json!(["principiante", "avanzado"]), "INVALID_CHOICE", json!(["x"])),
        ("mainGoal", json!(["tonificar", "ganar masa muscular"]), "INVALID_CHOICE", json!(["x"])),
        ("trainingLocation", json!(["casa"]), "INVALID_CHOICE", json!(["x"])),
        ("sessionDuration", json!(["30 min", "45 min", "1 hr"]), "INVALID_CHOICE", json!(["2 hr"])),
        ("medicalConditions", json!(["ñ".repeat(500), "42"]), "TOO_LONG", json!(["ñ".repeat(501)])),
    ] {
        for value in accepted.as_array().unwrap() {
            assert_eq!(
                &save(&service, &account, json!({field: value})).await.expect(201)["data"]["fitnessProfile"]
                    [field],
                value
            );
        }
        for value in refused.as_array().unwrap() {
            assert_eq!(
                save(&service, &account, json!({field: value})).await.faults(),
                [format!("{field}:{code}")],
                "{value}"
            );
        }
    }
}

#[tokio::test]
async fn concurrent_edits_of_different_answers_both_last() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    let edit = |answers| by_id(&service, &account, "PUT", answers);
    let (last, _) = service
        .cloud
        .interleave(
            "UpdateItem",
            Fault::Hold,
            edit(json!({"age": 30})),
            edit(json!({"weight": 70})),
        )
        .await;
    assert_eq!(
        last["fitnessProfile"],
        json!({"questionnaireCompleted": true, "age": 30, "weight": 70})
    );
}

#[tokio::test]
async fn blank_erases_the_health_text_and_keeps_other_answers() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    let own = format!("/api/questionnaire/{}", account.id);
    for (method, path) in
        [("POST", "/api/questionnaire"), ("PUT", &own), ("PUT", "/api/auth/profile")]
    {
        for blank in [json!(""), json!(null)] {
            save(&service, &account, json!({"age": 30, "medicalConditions": "asma"}))
                .await
                .expect(201);
            let request = service.request(method, path).bearer(&account.token);
            assert!(
                request.json(json!({"age": blank, "medicalConditions": blank})).await.status < 300
            );
            assert_eq!(
                service.stored(EMAIL).await["fitnessProfile"],
                json!({"questionnaireCompleted": true, "age": 30})
            );
        }
    }
}
