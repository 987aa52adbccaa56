//! Taking the secrets out of names: the query of a signed URL, and passwords.

use std::collections::BTreeSet;
use std::sync::{LazyLock, Mutex};

use regex_lite::{Captures, Regex};

use crate::internal::lock;
use crate::internal::names;

/// The parameters that sign a URL for S3, CloudFront, Google Cloud Storage or Azure, and choose no data.
const SIGNING_PARAMETERS: &str = "x-amz-[a-z-]+|x-goog-[a-z-]+|signature|expires|awsaccesskeyid|googleaccessid|\
                                  key-pair-id|policy|token|access_token|sig|s[eprtv]|spr|sk[a-z]+";

/// A shorter end of a query is no secret, and would match ordinary words.
const SHORTEST_SECRET: usize = 6;

/// What follows the last slash in each query that GDAL was given.
static QUERY_ENDS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the patterns are constant, and tested")
}

/// The punctuation that a message puts after a name is no part of it.
static QUERY: LazyLock<Regex> = LazyLock::new(|| pattern(r#"(?i)((?:https?|ftp)://[^\s?"]*\?)[^\s"}]*[^\s"}':,.)]"#));
static CURL_OPTIONS: LazyLock<Regex> = LazyLock::new(|| pattern(r#"/?vsicurl\?([^\s"}]*[^\s"}':,.)])"#));
static USER: LazyLock<Regex> = LazyLock::new(|| pattern(r"(://)[^\s/?]+@"));
/// An address in a bucket takes no key, but one may be typed there. Such a key may hold a slash, and a `?` may be a glob's.
static IN_BUCKET_ADDRESS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
    let start = r"(?i)((?:s3|gs|az)://|/vsi(?:s3|gs|az)/)";
    [r#"()[^\s/:"]*:[^\s"]*(@)"#, r#"([^\s?"]*\?)\w+=[^\s"}]*[^\s"}':,.)]()"#]
        .map(|rest| pattern(&format!("{start}{rest}")))
});
static PASSWORD: LazyLock<Regex> = LazyLock::new(|| pattern(r#"(?i)\b((?:password|pwd)\s*=\s*)('[^']*'|[^\s";,]+)"#));
static SIGNATURE: LazyLock<Regex> =
    LazyLock::new(|| pattern(&format!(r#"(?i)([?&](?:{SIGNING_PARAMETERS})=)[^&"}}]*"#)));

/// A name, or a message with names in it, with `***` for each URL's query and user, and for each password.
pub fn without_secrets(text: &str) -> String {
    if !text.contains(['?', '@', '=']) {
        return text.to_owned();
    }
    let text = QUERY.replace_all(&without_passwords(text), "$1***").into_owned();
    IN_BUCKET_ADDRESS.iter().fold(text, |text, secret| secret.replace_all(&text, "$1$2***$3").into_owned())
}

/// Call it before GDAL is given a URL with this query.
pub fn note_query(query: &str) {
    let query = query.split(['"', '}']).next().unwrap_or(query);
    let end = query.rsplit('/').next().filter(|end| end.len() >= SHORTEST_SECRET);
    lock(&QUERY_ENDS).extend(end.map(str::to_owned));
}

/// [`without_secrets`] for GDAL's words, which may quote only the end of a name, with nothing to show that it is a URL.
pub fn gdal_text_without_secrets(text: &str) -> String {
    lock(&QUERY_ENDS).iter().fold(without_secrets(text), |text, end| text.replace(end, "***"))
}

/// A name that stays the same when it is signed anew. The rest of a query stays, since it may choose the data, so this
/// is for hashing and not for showing.
pub fn without_signature(name: &str) -> String {
    SIGNATURE.replace_all(&without_passwords(name), "$1").into_owned()
}

fn without_passwords(text: &str) -> String {
    // The options beside the URL can hold cookies and headers.
    let text = CURL_OPTIONS.replace_all(text, |found: &Captures| names::url_among_options(&found[1]));
    PASSWORD.replace_all(&USER.replace_all(&text, "$1***@"), "$1***").into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_go_and_the_rest_stays() {
        for (text, expected) in [
            ("/vsicurl/https://h/d.tif?X-Amz-Signature=a%2Fb&x=1: is bad.", "/vsicurl/https://h/d.tif?***: is bad."),
            ("`http://me:pass@h/d.tif?sig=a' not recognized", "`http://***@h/d.tif?***' not recognized"),
            ("/vsizip/{/vsicurl/http://h/a.zip?t=a}/dem.tif", "/vsizip/{/vsicurl/http://h/a.zip?***}/dem.tif"),
            ("/vsicurl?cookie=a&url=https%3A%2F%2Fh%2Fd.tif%3Fsig%3Da, too", "/vsicurl/https://h/d.tif?***, too"),
            (
                "s3://key:a/b@maps/alps and /vsiaz/c/alps?sv=1&sig=a: bad",
                "s3://***@maps/alps and /vsiaz/c/alps?***: bad",
            ),
            ("s3://maps/sheet_?.tif", "s3://maps/sheet_?.tif"),
            ("PG:host=h password='a b' user=me", "PG:host=h password=*** user=me"),
            ("vrt://d.tif?bands=1 and dem/me@home/what?.tif", "vrt://d.tif?bands=1 and dem/me@home/what?.tif"),
        ] {
            assert_eq!(without_secrets(text), expected);
            assert_eq!(without_secrets(expected), expected);
        }
    }

    #[test]
    fn signing_anew_keeps_a_name_and_choosing_other_data_does_not() {
        let name =
            |sheet: u8, day: u8| without_signature(&format!("https://h/get?sheet={sheet}&X-Amz-Date={day}&sig={day}"));
        assert_eq!(name(1, 1), name(1, 2));
        assert_ne!(name(1, 1), name(2, 1));
    }
}
