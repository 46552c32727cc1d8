//! The image resources in Photoshop's tag.

use super::Remainder;

const SIGNATURE: &[u8] = b"8BIM";

/// The id of the resource that holds it.
pub(crate) const ICC_PROFILE: u16 = 1039;

pub(crate) struct Resource<'a> {
    pub(crate) id: u16,
    pub(crate) data: &'a [u8],
    /// From its signature to the end of its data.
    whole: &'a [u8],
}

impl<'a> Resource<'a> {
    /// The signature, the id, a counted name padded to an even length, the size and the data.
    fn at_start_of(bytes: &'a [u8]) -> Option<Self> {
        let (&[high, low, name_len], _) = bytes.strip_prefix(SIGNATURE)?.split_first_chunk()?;
        let size_at = SIGNATURE.len() + 2 + (1 + usize::from(name_len)).next_multiple_of(2);
        let (&size, rest) = bytes.get(size_at..)?.split_first_chunk()?;
        let data = rest.get(..u32::from_be_bytes(size) as usize)?;
        Some(Self { id: u16::from_be_bytes([high, low]), data, whole: &bytes[..size_at + size.len() + data.len()] })
    }
}

/// The block with only the resources for which `stays` holds. Damage and other programs' resources go.
pub(crate) fn retain(block: &[u8], mut stays: impl FnMut(&Resource) -> bool) -> Remainder {
    let mut kept = Vec::new();
    let mut at = 0;
    while at < block.len() {
        let Some(resource) = Resource::at_start_of(&block[at..]) else {
            at += 1;
            continue;
        };
        at += resource.whole.len();
        if stays(&resource) {
            kept.extend(resource.whole);
            kept.resize(kept.len().next_multiple_of(2), 0);
        }
    }
    if kept.is_empty() {
        Remainder::Nothing
    } else if kept.len() >= block.len() {
        Remainder::Whole
    } else {
        Remainder::Part(kept)
    }
}
