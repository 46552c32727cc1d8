//! The identifiers in OME-XML: serial numbers of instruments, and the paths and notes that acquisition leaves.

use std::collections::HashSet;
use std::ops::Range;

use imgpack_core::identifier;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::{Remainder, span_in, without};

/// Readers need these attributes, and so they cannot go alone.
const NEEDED: [&str; 3] = ["ID", "UUID", "FileName"];

/// `xml` without the attributes, descriptions and annotations that hold an identifier. It stays whole if it is malformed.
pub(crate) fn without_identifiers(xml: &[u8]) -> Remainder {
    let Ok(xml) = str::from_utf8(xml) else { return Remainder::Whole };
    match cuts(xml) {
        Some(cuts) if !cuts.is_empty() => Remainder::Part(without(xml, cuts).into_bytes()),
        _ => Remainder::Whole,
    }
}

fn cuts(xml: &str) -> Option<Vec<Range<usize>>> {
    let holds_identifier = |span: &Range<usize>| identifier::in_text(xml[span.clone()].as_bytes()).is_some();
    let mut reader = Reader::from_str(xml);
    let mut cuts = Vec::new();
    let mut removed = HashSet::new();
    let mut references = Vec::new();
    loop {
        let start = reader.buffer_position() as usize;
        let (element, has_content) = match reader.read_event().ok()? {
            Event::Start(element) => (element, true),
            Event::Empty(element) => (element, false),
            Event::Eof => break,
            _ => continue,
        };
        let name = element.local_name().into_inner();
        // An annotation names its key in one element and its value in another, so it goes whole.
        let is_unit = name.ends_with("Annotation") || matches!(name, "AnnotationRef" | "Description");
        if !is_unit {
            cuts.extend(optional_attributes(xml, &element)?.into_iter().filter(holds_identifier));
            continue;
        }
        if has_content {
            reader.read_to_end(element.name()).ok()?;
        }
        let span = start..reader.buffer_position() as usize;
        let id = element.try_get_attribute("ID").ok()?.map(|id| id.value.into_owned());
        if name == "AnnotationRef" {
            references.push((id, span));
        } else if holds_identifier(&span) {
            removed.insert(id);
            cuts.push(span);
        }
    }
    cuts.extend(references.into_iter().filter(|(id, _)| removed.contains(id)).map(|(_, span)| span));
    Some(cuts)
}

/// Where each attribute is that may go, with its name and its quotes.
fn optional_attributes(xml: &str, element: &BytesStart) -> Option<Vec<Range<usize>>> {
    let mut spans = Vec::new();
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute.ok()?;
        let key = attribute.key.0;
        if !NEEDED.contains(&key) && !key.starts_with("xmlns") {
            spans.push(span_in(xml, key)?.start..span_in(xml, &attribute.value)?.end + 1);
        }
    }
    Some(spans)
}
