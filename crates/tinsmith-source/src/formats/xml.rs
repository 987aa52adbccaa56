//! GDAL's own XML files, in which names have any letter case and text need not be UTF-8.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use roxmltree::{Document, Node};

use crate::error::{Cause, Result, SourceError};
use crate::gdal_ext::vfs;

/// A mosaic of a million sheets is smaller than this.
const MOST_BYTES: u64 = 1 << 30;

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
        Document::parse(&self.text).map_err(|cause| SourceError::damaged(name, Cause::of(cause)))
    }

    /// The file name that an element holds.
    pub fn file_name(&self, node: Node) -> PathBuf {
        let text = node.text().unwrap_or_default();
        if self.is_bytewise { OsString::from_vec(text.chars().map(|c| c as u8).collect()).into() } else { text.into() }
    }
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
