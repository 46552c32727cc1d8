//! The identifiers in an ICC profile. A calibrated screen's or scanner's profile often names the device and its computer.

use std::ops::Range;

use crate::identifier;

const TAG_COUNT_AT: usize = 128;
const TAG_BYTES: usize = 12;

/// A checksum of the profile, or zeros.
const PROFILE_ID: Range<usize> = 84..100;

/// The most tags that are searched. Real profiles have a few dozen.
const MOST_TAGS: usize = 1024;

/// `profile` with every text emptied that holds an identifier. Its colours stay. `None` if it has no such text.
pub fn without_identifiers(profile: &[u8]) -> Option<Vec<u8>> {
    let mut result: Option<Vec<u8>> = None;
    for index in 0..number_at(profile, TAG_COUNT_AT)?.min(MOST_TAGS) {
        let entry = TAG_COUNT_AT + 4 + index * TAG_BYTES;
        let (Some(start), Some(len)) = (number_at(profile, entry + 4), number_at(profile, entry + 8)) else { break };
        let Some(tag) = profile.get(start..start.saturating_add(len)) else { continue };
        let Some(kept) = kept_bytes(tag).filter(|&kept| kept < len) else { continue };
        // Apple's make and model has the serial number in binary.
        let has_serial_number = tag.starts_with(b"mmod") && number_at(tag, 16).is_some_and(|number| number != 0);
        if has_serial_number || identifier::in_text(&tag[kept..]).is_some() {
            let result = result.get_or_insert_with(|| profile.to_vec());
            result[start + kept..start + len].fill(0);
            if tag.starts_with(b"dict") {
                // The emptied dictionary gets a record count of zero.
                result[start + 8..start + 12].fill(0);
            }
            result[PROFILE_ID].fill(0);
        }
    }
    result
}

/// The bytes at the start of a `tag` of text that give its type and its lengths. `None` if it is not text.
fn kept_bytes(tag: &[u8]) -> Option<usize> {
    match tag.first_chunk()? {
        b"text" | b"mmod" | b"utf8" => Some(8),
        b"desc" => Some(12),
        b"dict" => Some(16),
        // Each language has a record.
        b"mluc" => number_at(tag, 8)?.checked_mul(12)?.checked_add(16),
        _ => None,
    }
}

fn number_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}
