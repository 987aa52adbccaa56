//! From an OBJ file's bytes to its statements.

use std::borrow::Cow;

/// The file's text. Geometry is ASCII, so it does not matter what code page names and comments are in.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        Cow::Owned(String::from_utf16_lossy(&units))
    };
    match bytes {
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes),
    }
}

/// Each statement without its comment, and the number of its first line.
pub(super) fn statements(text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>)> {
    // DOS tools mark the end with Ctrl-Z, and files joined by `cat` keep their byte-order marks.
    let lines = text.trim_end_matches('\x1a').lines().flat_map(|line| line.trim_end_matches('\r').split('\r'));
    let mut lines =
        (1..).zip(lines.map(|line| line.split('#').next().unwrap_or(line).trim_start_matches('\u{feff}').trim()));
    std::iter::from_fn(move || {
        let (number, line) = lines.next()?;
        let mut statement = Cow::Borrowed(line);
        // A name may be a Windows folder, whose last backslash does not continue the line.
        let named = || matches!(line.split_whitespace().next(), Some("mtllib" | "usemtl" | "o" | "g"));
        while statement.ends_with('\\') && !named() {
            let joined = statement.to_mut();
            joined.pop();
            joined.extend([" ", lines.next().map_or("", |(_, line)| line)]);
        }
        Some((number, statement))
    })
}
