//! Names a device from its `User-Agent`, in our own words. None of the header's text is kept.

const LONGEST_READ: usize = 512;
const UNKNOWN: &str = "Dispositivo desconocido";

/// The first row whose marks are all in the header names the system.
const SYSTEMS: &[(&[&str], &str)] = &[
    (&["Harmony"], "HarmonyOS"),
    (&["Android"], "Android"),
    (&["iPad"], "iPad"),
    (&["iPhone"], "iPhone"),
    // In desktop mode a tablet claims to be a computer, but its browser gives it away.
    (&["Macintosh", "iOS/"], "iPad"),
    (&["Macintosh", "Mobile/"], "iPad"),
    (&["MiuiBrowser/"], "Android"),
    (&["Linux x86_64", "SamsungBrowser/"], "Android"),
    (&["Macintosh"], "Mac"),
    (&["CrOS"], "Chromebook"),
    (&["Windows"], "Windows"),
    (&["Linux"], "Linux"),
    // The HTTP libraries of apps.
    (&["okhttp/"], "Android"),
    (&["CFNetwork/"], "dispositivo Apple"),
];

/// Products that only one browser sends, and those of apps' HTTP libraries.
const PROGRAMS: &[(&[&str], &str)] = &[
    (&["Edg", "EdgA", "EdgiOS", "Edge"], "Edge"),
    (&["OPR", "OPT", "OPX", "OPiOS", "Opera"], "Opera"),
    (&["SamsungBrowser"], "Samsung Internet"),
    (&["XiaoMi"], "Mi Browser"),
    (&["HuaweiBrowser"], "Huawei Browser"),
    (&["Vivaldi"], "Vivaldi"),
    (&["CriOS"], "Chrome"),
    (&["FxiOS"], "Firefox"),
    (&["okhttp", "Dalvik", "CFNetwork", "Dart"], "App"),
];

/// Most browsers and web views claim to be one of these, and add a product of their own. So these
/// are named only if the header has exactly these products, `Mobile` aside.
const IMITATED: &[(&[&str], &str)] = &[
    (&["Mozilla", "AppleWebKit", "Chrome", "Safari"], "Chrome"),
    (&["Mozilla", "AppleWebKit", "Version", "Safari"], "Safari"),
    (&["Mozilla", "Gecko", "Firefox"], "Firefox"),
];

pub fn label(agent: &str) -> String {
    let agent = if agent.len() <= LONGEST_READ { agent } else { "" };
    let system = SYSTEMS.iter().find(|(marks, _)| marks.iter().all(|mark| agent.contains(mark)));
    let system = system.map(|(_, name)| *name);
    match (program(agent, system), system) {
        (Some(program), Some(system)) => format!("{program} en {system}"),
        (Some(name), None) | (None, Some(name)) => name.to_owned(),
        (None, None) => UNKNOWN.to_owned(),
    }
}

fn program(agent: &str, system: Option<&str>) -> Option<&'static str> {
    let products = products(agent);
    let unique =
        PROGRAMS.iter().find(|(names, _)| names.iter().any(|name| products.contains(name)));
    let exact = IMITATED.iter().find(|(names, _)| *names == products);
    let (_, name) = unique.or(exact)?;
    // Android's old browser sends Safari's products.
    let is_possible = *name != "Safari" || matches!(system, Some("iPhone" | "iPad" | "Mac"));
    is_possible.then_some(name)
}

/// The names outside parentheses, without their versions.
fn products(agent: &str) -> Vec<&str> {
    let outside = agent.split('(').enumerate().map(|(index, part)| match index {
        0 => part,
        _ => part.rsplit_once(')').map_or("", |(_, after)| after),
    });
    let names =
        outside.flat_map(str::split_whitespace).filter_map(|product| product.split('/').next());
    names.filter(|name| *name != "Mobile").collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::fields::tests::seeded;

    #[test]
    fn the_system_is_named_where_it_shows_and_the_browser_only_when_certain() {
        let android =
            "Mozilla/5.0 (Linux; Android 14; moto g(60)) AppleWebKit/537.36 (KHTML, like Gecko)";
        let iphone = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko)";
        let mac = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko)";
        let chrome = "Chrome/131.0.0.0 Mobile Safari/537.36";
        for (agent, name) in [
            (format!("{android} {chrome}"), "Chrome en Android"),
            (
                format!("{android} Version/4.0 {chrome} XiaoMi/MiuiBrowser/14.2"),
                "Mi Browser en Android",
            ),
            (
                format!("{android} Chrome/99.0 HuaweiBrowser/14.0 Mobile Safari/537.36"),
                "Huawei Browser en Android",
            ),
            (format!("{android} {chrome} OPR/85.0"), "Opera en Android"),
            (format!("{android} SamsungBrowser/27.0 {chrome}"), "Samsung Internet en Android"),
            (format!("{android} {chrome} HeyTapBrowser/45.11"), "Android"),
            (format!("{android} Version/4.0 {chrome}"), "Android"),
            (format!("{android} Version/4.0 Mobile Safari/534.30"), "Android"),
            (
                "Mozilla/5.0 (Android 14; Mobile; rv:133.0) Gecko/133.0 Firefox/133.0".into(),
                "Firefox en Android",
            ),
            (
                format!("{iphone} Version/18.1 Mobile/15E148 Safari/604.1 OPT/5.2"),
                "Opera en iPhone",
            ),
            (format!("{iphone} CriOS/131.0 Mobile/15E148 Safari/604.1"), "Chrome en iPhone"),
            (format!("{iphone} Mobile/15E148 Instagram 359.0 (iPhone15,2; iOS 18_1)"), "iPhone"),
            (format!("{mac} CriOS/131 Version/11.1.1 Safari/605.1.15"), "Chrome en iPad"),
            (format!("{mac} Version/18.1 Safari/605.1.15"), "Safari en Mac"),
            ("okhttp/4.12.0".into(), "App en Android"),
            ("Dalvik/2.1.0 (Linux; U; Android 14; SM-A546E Build/UP1A)".into(), "App en Android"),
            ("FitAiid/1 CFNetwork/1568.200.51 Darwin/24.1.0".into(), "App en dispositivo Apple"),
            ("curl/8.5.0".into(), UNKNOWN),
        ] {
            assert_eq!(label(&agent), name, "{agent}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_label_has_only_our_words(
            agent in r"Mozilla/5\.0 (\(|\)|; |Windows |NT 10\.0|Phone|Android |iPhone|Mac OS X |CrOS |Chrome/|Safari/|MSIE |Version/|Firefox/|DoCoMo/|bot|<b>|[ -~]){0,12}",
        ) {
            let tables = SYSTEMS.iter().chain(PROGRAMS).chain(IMITATED);
            let known: Vec<_> = tables.map(|(_, name)| *name).chain([UNKNOWN]).collect();
            prop_assert!(label(&agent).split(" en ").all(|part| known.contains(&part)));
        }
    }
}
