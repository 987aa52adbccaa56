//! Taking a b3dm apart and putting it together again, without the crate's own codec.

use serde_json::Value as Json;

pub fn word(bytes: &[u8], offset: usize) -> usize {
    u32::from_le_bytes(bytes[offset..offset + 4].try_into().unwrap()) as usize
}

/// Feature JSON and binary, batch JSON and binary, glTF JSON and binary.
pub fn parts(bytes: &[u8]) -> [Vec<u8>; 6] {
    let mut at = 28;
    let [a, b, c, d] = [12, 16, 20, 24].map(|field| {
        at += word(bytes, field);
        bytes[at - word(bytes, field)..at].to_vec()
    });
    let (text, rest) = bytes[at + 20..].split_at(word(bytes, at + 12));
    [a, b, c, d, text.to_vec(), rest[8..].to_vec()]
}

/// A file of these parts as they are, with no padding added.
pub fn assemble([a, b, c, d, text, binary]: &[Vec<u8>; 6]) -> Vec<u8> {
    let words = |lengths: &[usize]| lengths.iter().flat_map(|&n| (n as u32).to_le_bytes()).collect::<Vec<u8>>();
    let glb_header = words(&[2, 28 + text.len() + binary.len(), text.len()]);
    let body =
        [a, b, c, d, &b"glTF"[..], &glb_header, b"JSON", text, &words(&[binary.len()]), b"BIN\0", binary].concat();
    [b"b3dm", &words(&[1, 28 + body.len(), a.len(), b.len(), c.len(), d.len()])[..], &body].concat()
}

pub fn json_of(part: &[u8]) -> Json {
    serde_json::from_slice(part).unwrap()
}

/// The file with one of its JSON parts changed, and padded as before.
pub fn edited(bytes: &[u8], part: usize, edit: impl FnOnce(&mut Json)) -> Vec<u8> {
    let mut parts = parts(bytes);
    let mut json = json_of(&parts[part]);
    edit(&mut json);
    let mut text = json.to_string().into_bytes();
    while text.len() % 8 != parts[part].len() % 8 {
        text.push(b' ');
    }
    parts[part] = text;
    assemble(&parts)
}
