//! Parsing XML, and reading GDAL's own XML files, in which names have any letter case and text need not be UTF-8.

use std::ffi::OsString;
use std::ops::Range;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use roxmltree::{Document, Node};
use tinsmith_gdal::internal::error::{Cause, Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::vfs;

/// A mosaic of a million sheets is smaller than this.
const MOST_BYTES: u64 = 1 << 30;
/// The parser recurses for each level, so a damaged file could overflow the stack. Real files nest a few levels deep.
const DEEPEST_ELEMENT: usize = 128;

pub(super) fn parse(text: &str) -> Result<Document<'_>, Cause> {
    if is_nested_too_deeply(text) {
        return Err(format!("its XML elements are nested more than {DEEPEST_ELEMENT} deep").into());
    }
    Document::parse(text).map_err(Cause::of)
}

/// Any other fault of the XML is left for the parser to report.
fn is_nested_too_deeply(mut text: &str) -> bool {
    const NOT_ELEMENTS: [(&str, &str); 3] = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
    let mut depth = 0usize;
    while let Some((_, tag)) = text.split_once('<') {
        text = tag;
        if let Some((start, end)) = NOT_ELEMENTS.iter().find(|(start, _)| tag.starts_with(start)) {
            text = tag[start.len()..].split_once(end).map_or("", |(_, rest)| rest);
        } else if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !closes_itself(tag) {
            depth += 1;
            if depth > DEEPEST_ELEMENT {
                return true;
            }
        }
    }
    false
}

/// Whether the tag that `text` starts in ends with `/>`.
fn closes_itself(text: &str) -> bool {
    let mut quote = None;
    let end = text.bytes().position(|byte| {
        match quote {
            None if byte == b'"' || byte == b'\'' => quote = Some(byte),
            Some(opening) if byte == opening => quote = None,
            _ => {}
        }
        byte == b'<' || byte == b'>' && quote.is_none()
    });
    end.is_some_and(|end| text[..end].ends_with('/'))
}

/// The content of one of GDAL's XML files.
pub(super) struct Text {
    text: String,
    /// Whether each character stands for one byte, because the bytes are not UTF-8.
    is_bytewise: bool,
}

impl Text {
    pub fn read(name: &Path) -> Result<Self> {
        Ok(match String::from_utf8(vfs::read(name, MOST_BYTES)?) {
            Ok(text) => Self { text, is_bytewise: false },
            Err(error) => Self { text: error.into_bytes().into_iter().map(char::from).collect(), is_bytewise: true },
        })
    }

    pub fn parse(&self, name: &Path) -> Result<Document<'_>> {
        parse(&self.text).map_err(|cause| SourceError::damaged(name, cause))
    }

    /// The file's own bytes for a range of the text, whose end may be past the text's.
    pub fn bytes(&self, range: Range<usize>) -> Vec<u8> {
        self.as_stored(&self.text[range.start..range.end.min(self.text.len())])
    }

    fn as_stored(&self, part: &str) -> Vec<u8> {
        if self.is_bytewise { part.chars().map(|c| c as u8).collect() } else { part.into() }
    }

    /// The file name that an element holds.
    pub fn file_name(&self, node: Node) -> PathBuf {
        OsString::from_vec(self.as_stored(node.text().unwrap_or_default())).into()
    }
}

/// Any bytes as the content of an element.
pub(super) fn escaped(bytes: &[u8]) -> Vec<u8> {
    let entity = |byte: &u8| match byte {
        b'&' => b"&amp;".to_vec(),
        b'<' => b"&lt;".to_vec(),
        _ => vec![*byte],
    };
    bytes.iter().flat_map(entity).collect()
}

pub(super) fn is(node: Node, name: &str) -> bool {
    node.tag_name().name().eq_ignore_ascii_case(name)
}

pub(super) fn elements<'a, 'text>(node: Node<'a, 'text>) -> impl Iterator<Item = Node<'a, 'text>> + Clone {
    node.children().filter(Node::is_element)
}

pub(super) fn child<'a, 'text>(node: Node<'a, 'text>, name: &str) -> Option<Node<'a, 'text>> {
    elements(node).find(|&child| is(child, name))
}

/// GDAL takes an attribute and a child of the same name alike.
pub(super) fn value<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let attribute = node.attributes().find(|attribute| attribute.name().eq_ignore_ascii_case(name));
    attribute.map(|attribute| attribute.value()).or_else(|| child(node, name)?.text()).map(str::trim)
}

pub(super) fn number(node: Node, name: &str) -> Option<f64> {
    value(node, name)?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_open_elements_count_as_depth() {
        let level = r#"<a b="/>" c='"'><d e=">"/><f></f><!-- </a> <a> --><![CDATA[</a>]]><?g <a> ?>"#;
        let nested = |depth: usize| level.repeat(depth) + &"</a>".repeat(depth);
        assert!(parse(&nested(DEEPEST_ELEMENT - 1)).is_ok());
        assert!(parse(&nested(DEEPEST_ELEMENT)).is_err_and(|cause| cause.to_string().contains("nested")));
    }
}
