//! Range requests, for files that are read whole and for PMTiles, which is read in pieces.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use super::handmade::{Handmade, LEAF};
use super::{GZIP, Server, TILE};

const LENGTH: usize = 600_000;

/// Both hold the same bytes, which are more than two of the pieces that a file on disk is sent in.
fn with_two_files() -> (Handmade, Server, Vec<u8>) {
    let (tileset, mut random) = (Handmade::new(), fastrand::Rng::with_seed(1));
    let bytes: Vec<u8> = (0..LENGTH).map(|_| random.u8(..)).collect();
    ["file.bin", "file.pmtiles"].iter().for_each(|name| tileset.write(name, &bytes));
    let server = Server::of(&tileset);
    (tileset, server, bytes)
}

#[test]
fn one_range_gets_its_bytes() {
    let (_tileset, server, bytes) = with_two_files();
    let cases = [
        ("bytes=0-0", 0..1),
        ("bytes=10-19", 10..20),
        ("Bytes=7-", 7..LENGTH),
        ("bytes=-5", LENGTH - 5..LENGTH),
        ("bytes=-700000", 0..LENGTH),
        ("bytes=599999-99999999999999999999999", LENGTH - 1..LENGTH),
    ];
    for target in ["/file.bin", "/file.pmtiles"] {
        for (range, expected) in cases.clone() {
            let answer = server.get(target, &[&format!("Range: {range}")]);
            let place = format!("bytes {}-{}/{LENGTH}", expected.start, expected.end - 1);
            assert_eq!((answer.status, &answer.headers["content-range"]), (206, &place), "{target} {range}");
            assert_eq!(answer.headers["content-length"], expected.len().to_string());
            assert!(answer.body == bytes[expected], "{target} {range}");
        }
    }
}

#[test]
fn a_range_beyond_the_file_is_refused_and_one_that_is_not_understood_is_ignored() {
    let (tileset, server, bytes) = with_two_files();
    for target in ["/file.bin", "/file.pmtiles"] {
        for range in ["bytes=600000-", "bytes=600000-600001", "bytes=-0", "bytes=99999999999999999999999-"] {
            let answer = server.get(target, &[&format!("Range: {range}")]);
            assert_eq!((answer.status, &*answer.headers["content-range"]), (416, "bytes */600000"), "{range}");
        }
        for range in ["bytes=0-1,5-6", "bytes=9-3", "bytes=-", "bytes=+1-2", "bytes=a-b", "lines=1-2", "0-1"] {
            let answer = server.get(target, &[&format!("Range: {range}")]);
            assert!(answer.status == 200 && answer.body == bytes, "{target} {range}");
        }
    }
    tileset.write("empty.pmtiles", "");
    assert_eq!([&[][..], &["Range: bytes=0-"]].map(|range| server.get("/empty.pmtiles", range).status), [200, 416]);
}

#[test]
fn head_tells_of_ranges_and_if_range_guards_them() {
    let (_tileset, server, _) = with_two_files();
    for target in ["/file.bin", "/file.pmtiles"] {
        let head = server.ask("HEAD", target, &["Range: bytes=0-9"]);
        assert_eq!((head.status, head.body.len()), (200, 0));
        assert_eq!(
            ["content-length", "accept-ranges", "access-control-expose-headers"].map(|name| &head.headers[name]),
            ["600000", "bytes", "Accept-Ranges, Content-Range, ETag"]
        );
        let tag = &head.headers["etag"];
        let status = |condition: String| server.get(target, &["Range: bytes=0-9", &condition]).status;
        let held = [tag, "\"other\"", &format!("W/{tag}"), "Thu, 01 Jan 2026 00:00:00 GMT"];
        assert_eq!(held.map(|held| status(format!("If-Range: {held}"))), [206, 200, 200, 200]);
        assert_eq!(status(format!("If-None-Match: {tag}")), 304);
    }
}

#[test]
fn a_range_of_a_tile_counts_in_the_form_that_is_sent() {
    let tileset = Handmade::new();
    let (server, stored) = (Server::of(&tileset), fs::read(tileset.path(LEAF)).unwrap());
    let gzipped = server.get(TILE, &[GZIP, "Range: bytes=2-20"]);
    assert_eq!((&gzipped.body[..], &*gzipped.headers["content-encoding"]), (&stored[2..=20], "gzip"));
    assert_eq!(server.get(TILE, &["Range: bytes=2-20"]).body, server.get(TILE, &[]).body[2..=20]);
    assert_eq!(server.get(TILE, &[GZIP, "Range: bytes=9999999-"]).headers.get("content-encoding"), None);
}

#[test]
fn pmtiles_may_be_larger_than_memory() {
    const TERABYTE: u64 = 1 << 40;
    let tileset = Handmade::new();
    // All but its end is a hole, which takes no disk.
    File::create(tileset.folder().join("world.pmtiles")).unwrap().write_all_at(b"end", TERABYTE).unwrap();
    let answer = Server::of(&tileset).get("/world.pmtiles", &["Range: bytes=-4"]);
    assert_eq!((answer.status, &answer.body[..]), (206, &b"\0end"[..]));
}
