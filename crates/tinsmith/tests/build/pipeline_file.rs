//! `pipeline.toml` as people save it.

use crate::dem::{Dem, hills};
use crate::site::Site;

const CLEAN: &str = "[[source]]\npath = \"Höhen 1/dem.tif\"\nheight_unit = \"us-ft\"\nnodata = [-9999.0]\n\n\
                     [mesh]\nmax_error = 2.0\nnormals = false\n\n[tiles]\nprofile = \"mercator\"\nmax_zoom = 12\n\n\
                     [output]\npath = \"../out\"\n";

#[test]
fn every_spelling_gives_the_clean_files_tiles() {
    let site = Site::new();
    Dem::small(hills).write(site.path("my job/Höhen 1/dem.tif"));
    site.write("my job/pipeline.toml", CLEAN);
    let expected = site.clean_build("my~job/pipeline.toml");
    let utf16 =
        |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{CLEAN}").encode_utf16().flat_map(bytes).collect();
    let mut spellings: Vec<Vec<u8>> =
        vec![utf16("\u{feff}", u16::to_le_bytes), utf16("\u{feff}", u16::to_be_bytes), utf16("", u16::to_le_bytes)];
    let changes = [
        ("[[source]]", "\u{feff}[[source]]"),
        ("\n", "\r\n"),
        ("[[source]]", "[source]"),
        ("mercator", "Mercator"),
        ("us-ft", "US-FT"),
        ("false", "False"),
        ("2.0", "2"),
        ("12", "12.0"),
        ("[-9999.0]", "-9999"),
    ];
    spellings.extend(changes.map(|(from, to)| CLEAN.replace(from, to).into_bytes()));
    for spelling in spellings {
        site.write("my job/pipeline.toml", spelling);
        site.run("build my~job/pipeline.toml");
        site.assert_equals(&expected);
    }
    site.run("build my~job/pipeline.toml --max-zoom 9");
    assert_eq!(site.layer().maxzoom, Some(9), "a flag beats the file");
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let site = Site::new();
    let mistakes: [(&str, &str, &[&str]); 11] = [
        ("max_error", "max_eror", &["line 7", "max_eror", "did you mean `max_error`"]),
        ("[tiles]", "[tile]", &["line 10", "did you mean `tiles`"]),
        ("normals = false", "max_zoom = 3", &["line 8", "under [tiles]"]),
        ("2.0", "-2.0", &["line 7", "above 0"]),
        ("2.0", "nan", &["line 7", "above 0"]),
        ("12", "12.5", &["line 12", "whole number"]),
        ("\"mercator\"", "\"polar\"", &["line 11", "geodetic, mercator"]),
        ("Höhen 1/dem.tif", "C:\\dem\\alps.tif", &["line 2", "single quotes"]),
        ("Höhen 1/dem.tif", "C:\\new\\terrain.tif", &["line 2", "single quotes"]),
        ("path = \"Höhen 1/dem.tif\"", "", &["line 1", "no `path`"]),
        ("[output]", "[water]\nsea_level = 0\nraster = 'a.tif'\n[output]", &["line 16", "keep one"]),
    ];
    for (from, to, phrases) in mistakes {
        site.write("pipeline.toml", CLEAN.replace(from, to));
        site.refuses("build", 2, &[phrases, &["pipeline.toml"]].concat());
    }
    site.write("pipeline.toml", b"[source]\npath = 'H\xf6hen.tif'");
    site.refuses("build", 2, &["line 2", "UTF-8"]);
    site.refuses("build absent.toml", 2, &["absent.toml", "tinsmith init"]);
    site.refuses("build dem.tif", 2, &["-o DIR"]);
    site.refuses("build dem.tif -o out --threads 0", 2, &["--threads"]);
}

#[test]
fn the_starter_file_builds() {
    let site = Site::new();
    Dem::small(hills).write(site.path("dem/a.tif"));
    site.run("init");
    site.refuses("init", 1, &["already there"]);
    assert_eq!(site.run("build")["published"], true);
}
