//! The elements of an XML stream, one at a time. No entity is expanded but XML's own five, and no other file is read.

use std::io::{BufReader, Read};

use encoding_rs::{Encoding, WINDOWS_1252};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use tinsmith_gdal::internal::error::Cause;

const CUT_SHORT: &str = "it ends before its last element does";

/// A start tag. Names are without their prefixes, since national profiles of LandXML have namespaces of their own.
pub(super) struct Element {
    pub parent: String,
    pub name: String,
    attributes: Vec<(String, String)>,
}

impl Element {
    /// `None` if it is absent or empty.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| value.trim()).filter(|own| !own.is_empty())
    }
}

pub(super) struct Elements<R> {
    reader: Reader<BufReader<DecodeReaderBytes<R, Vec<u8>>>>,
    buffer: Vec<u8>,
    /// The names of the elements that have started and not ended.
    open: Vec<String>,
    declared_encoding: &'static Encoding,
}

/// Files are often converted without their declaration, so that counts only for bytes that are not UTF-8.
fn decoded(bytes: &[u8], declared: &'static Encoding) -> String {
    let text = std::str::from_utf8(bytes).map_or_else(|_| declared.decode(bytes).0, Into::into);
    // An entity of the file's own stays as it is written.
    quick_xml::escape::unescape(&text).map_or_else(|_| text.to_string(), Into::into)
}

fn element_of(tag: &BytesStart, parent: String, encoding: &'static Encoding) -> Result<Element, Cause> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(Cause::of)?;
        attributes.push((decoded(attribute.key.as_ref(), encoding), decoded(&attribute.value, encoding)));
    }
    Ok(Element { parent, name: decoded(tag.local_name().as_ref(), encoding), attributes })
}

impl<R: Read> Elements<R> {
    pub fn new(stream: R) -> Self {
        // This turns UTF-16 into UTF-8, and leaves all else as it is.
        let bytes = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(stream);
        let mut reader = Reader::from_reader(BufReader::new(bytes));
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new(), open: Vec::new(), declared_encoding: WINDOWS_1252 }
    }

    /// The next element that starts, at any depth.
    pub fn next(&mut self) -> Result<Option<Element>, Cause> {
        loop {
            self.buffer.clear();
            match self.reader.read_event_into(&mut self.buffer).map_err(Cause::of)? {
                Event::Decl(declaration) => {
                    let named = declaration.encoding().and_then(|label| Encoding::for_label(&label.ok()?));
                    self.declared_encoding = named.unwrap_or(self.declared_encoding);
                }
                Event::Start(tag) => {
                    let element =
                        element_of(&tag, self.open.last().cloned().unwrap_or_default(), self.declared_encoding)?;
                    self.open.push(element.name.clone());
                    return Ok(Some(element));
                }
                Event::End(_) => drop(self.open.pop()),
                Event::Eof => return if self.open.is_empty() { Ok(None) } else { Err(CUT_SHORT.into()) },
                _ => {}
            }
        }
    }

    /// The text of the element that has just started, which must hold no other.
    pub fn text(&mut self) -> Result<String, Cause> {
        let (name, mut text) = (self.open.pop().unwrap_or_default(), String::new());
        loop {
            self.buffer.clear();
            match self.reader.read_event_into(&mut self.buffer).map_err(Cause::of)? {
                Event::Text(part) => text += &decoded(&part, self.declared_encoding),
                Event::CData(part) => text += &String::from_utf8_lossy(&part),
                Event::Start(_) => return Err(format!("it has an element inside a {name}").into()),
                Event::End(_) => return Ok(text),
                Event::Eof => return Err(CUT_SHORT.into()),
                _ => {}
            }
        }
    }
}
