//! Recognising what tells where a picture was taken, with which device, or on whose computer.
//!
//! A wrong hit only removes a tag or refuses a file, so these tests lean towards finding too much.

use std::net::Ipv4Addr;

use memchr::memmem;

/// Something that must not survive stripping.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what it is")]
pub enum Identifier {
    #[error("a position")]
    Position,
    #[error("a serial number")]
    SerialNumber,
    #[error("a host name")]
    HostName,
    #[error("a file path")]
    FilePath,
    #[error("another file or its metadata, which may give a position")]
    Embedded,
    #[error("encoded data, which may give a position")]
    Encoded,
}

/// How programs name one kind of identifier, in lower case.
struct Names {
    identifier: Identifier,
    /// Parts of names that count anywhere, even if spaces, hyphens or underscores split them.
    stems: &'static str,
    /// Names that are ordinary words too, and so count only before a value.
    keys: &'static str,
}

const NAMES: [Names; 3] = [
    Names {
        identifier: Identifier::Position,
        stems: "gpslat gpslon gpspos gpsalt gpscoord gpsinfo geotag",
        keys: "gps",
    },
    Names {
        identifier: Identifier::SerialNumber,
        stems: "serialn serialid bodyserial cameraserial lensserial deviceserial macaddress",
        keys: "serial serno ser_no sn s/n imei",
    },
    Names {
        identifier: Identifier::HostName,
        stems: "hostname hostcomputer computername machinename workstationname servername",
        keys: "host computer machine workstation server pc",
    },
];

/// Names of a position, apart from [`NAMES`] because a map's own coordinate system has these words too.
const EARTH_NAMES: Names = Names {
    identifier: Identifier::Position,
    stems: "latitude longitude geolocation",
    keys: "lat lon lng lat_deg lat_dd latdeg",
};

/// Parts of the names of settings whose two numbers are a size or a place in the picture. None may suit a place on earth.
const MEASURE_NAMES: &str = "spacing size scale resolution voxel principal focal distortion vignetting";

/// Parts of the names of settings whose three numbers are a position and its height.
const PLACE_NAMES: &str = "pos loc coord geo";

/// How XML, and JSON inside other text, spell the marks around names and values. GDAL escapes twice.
const ESCAPES: [(&str, &str); 6] =
    [("&amp;", "&"), ("&quot;", "\""), ("&lt;", "<"), ("&gt;", ">"), ("\\\"", "\""), ("\\/", "/")];

/// Byte strings too long to turn up by chance among pixels. The last five start Photoshop's placed files.
const SIGNATURES: [(&[u8], Identifier); 19] = [
    (b"GPSLatitude", Identifier::Position),
    (b"GPSLongitude", Identifier::Position),
    (b"SerialNumber", Identifier::SerialNumber),
    (b"HostComputer", Identifier::HostName),
    (b"/Users/", Identifier::FilePath),
    (b"/home/", Identifier::FilePath),
    (b"/Volumes/", Identifier::FilePath),
    (b":\\Users\\", Identifier::FilePath),
    (b":\\Documents", Identifier::FilePath),
    (b"file://", Identifier::FilePath),
    (b"Exif\0\0", Identifier::Embedded),
    (b"<x:xmpmeta", Identifier::Embedded),
    (b"<rdf:RDF", Identifier::Embedded),
    (b"Photoshop 3.0\0", Identifier::Embedded),
    (b"8BIMlnk", Identifier::Embedded),
    (b"8B64lnk", Identifier::Embedded),
    (b"MIB82knl", Identifier::Embedded),
    (b"MIB8Dknl", Identifier::Embedded),
    (b"MIB8Eknl", Identifier::Embedded),
];

/// No signature is longer, in UTF-16. Data that is searched in pieces needs pieces that overlap by so much.
pub const LONGEST_SIGNATURE: usize = 32;

/// The fewest digits in a run that is taken for a line of Base64 or hexadecimal data.
const LEAST_ENCODED: usize = 64;

/// The identifier that data of any kind holds, found by a signature in single bytes or in UTF-16.
pub fn in_binary(bytes: &[u8]) -> Option<Identifier> {
    let holds = |signature: &[u8]| {
        // Without its last zero, the signature in UTF-16 matches both byte orders.
        let wide: Vec<u8> = signature.iter().flat_map(|&byte| [byte, 0]).take(2 * signature.len() - 1).collect();
        memmem::find(bytes, signature).or_else(|| memmem::find(bytes, &wide)).is_some()
    };
    SIGNATURES.iter().find(|(signature, _)| holds(signature)).map(|&(_, identifier)| identifier)
}

/// The identifier that text in UTF-8 or UTF-16 holds, if any.
pub fn in_text(bytes: &[u8]) -> Option<Identifier> {
    let gives_position = |text: &str| EARTH_NAMES.occur_in(text) || has_coordinates(text);
    if readings(bytes).any(|text| gives_position(&text)) { Some(Identifier::Position) } else { in_map_text(bytes) }
}

/// Like [`in_text`], for text that places a map on the earth: its latitudes and longitudes are the picture's own.
pub fn in_map_text(bytes: &[u8]) -> Option<Identifier> {
    readings(bytes).find_map(|text| {
        let by_name = NAMES.iter().find(|names| names.occur_in(&text)).map(|names| names.identifier);
        by_name.or_else(|| words(&text).find_map(in_word)).or_else(|| is_encoded(&text).then_some(Identifier::Encoded))
    })
}

/// The ways to read `bytes` as unescaped text: a zero may end a string, or be half of a character in UTF-16.
fn readings(bytes: &[u8]) -> impl Iterator<Item = String> {
    let unescaped = |text: String, (escape, mark)| text.replace(escape, mark);
    let text = String::from_utf8_lossy(bytes);
    let has_zeros = text.trim_end_matches('\0').contains('\0');
    [Some("\n"), has_zeros.then_some("")]
        .into_iter()
        .flatten()
        .map(move |zero| ESCAPES.into_iter().fold(text.replace('\0', zero), unescaped))
}

impl Names {
    fn occur_in(&self, text: &str) -> bool {
        let lower = text.to_ascii_lowercase();
        let joined = lower.replace([' ', '_', '-'], "");
        let is_key_at = |(at, key): (usize, &str)| starts_word(text, at) && starts_value(&text[at + key.len()..]);
        self.stems.split(' ').any(|stem| joined.contains(stem))
            || self.keys.split(' ').any(|key| lower.match_indices(key).any(is_key_at))
    }
}

/// Whether a word starts at `at`. A capital after a small letter starts one too, as in `CameraSN`.
fn starts_word(text: &str, at: usize) -> bool {
    let Some(before) = text[..at].chars().next_back() else { return true };
    !before.is_alphanumeric() || before.is_lowercase() && text[at..].starts_with(char::is_uppercase)
}

/// Whether `rest`, the text after a word, starts with a value, which makes the word the name of a setting.
fn starts_value(rest: &str) -> bool {
    let after_space = rest.strip_prefix(' ').unwrap_or_default().chars().take(32);
    let next_word: String =
        after_space.take_while(|letter| letter.is_alphanumeric() || "-.".contains(*letter)).collect();
    // "PC 1" is a principal component.
    let is_code = next_word.len() > 2 && next_word.contains(|letter: char| letter.is_ascii_digit());
    is_code || rest.trim_start_matches([' ', '\t', '"', '\'', '.']).starts_with(['=', ':', '#', '<', '>', ']'])
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| letter.is_whitespace() || "<>\"'=,;&()[]{}|".contains(letter))
}

fn in_word(word: &str) -> Option<Identifier> {
    if let Some((scheme, rest)) = word.split_once("://") {
        // Namespaces and licences are named by addresses on the web.
        let is_web = scheme.ends_with("http") || scheme.ends_with("https");
        let host = rest.split(['/', ':']).next().unwrap_or_default();
        let is_public = host.contains('.') && !is_local_host(host) && host.parse::<Ipv4Addr>().is_err();
        return if is_web { (!is_public).then_some(Identifier::HostName) } else { Some(Identifier::FilePath) };
    }
    if is_path(word) { Some(Identifier::FilePath) } else { is_local_host(word).then_some(Identifier::HostName) }
}

fn is_local_host(word: &str) -> bool {
    // Version numbers look like the private addresses that start with 10.
    let is_address = word.parse::<Ipv4Addr>().is_ok_and(|address| address.is_private() && address.octets()[0] != 10);
    is_address || [".local", ".lan", ".internal"].iter().any(|ending| word.trim_end_matches('.').ends_with(ending))
}

fn is_path(word: &str) -> bool {
    let Some((start, rest)) = word.split_once(['/', '\\']) else { return false };
    let is_drive = matches!(start.as_bytes(), [.., letter, b':'] if letter.is_ascii_alphabetic());
    let is_rooted = matches!(start, "" | "~" | "." | "..");
    let parts = || rest.split(['/', '\\']).filter(|part| !part.is_empty());
    let has_name = parts().any(|part| part.starts_with(char::is_alphabetic));
    // One name after a slash may be a closing tag or a unit.
    let has_folders = has_name && (start == "~" || parts().nth(1).is_some());
    let extension = rest.trim_end_matches('.').rsplit_once('.').map_or("", |(_, extension)| extension);
    let is_extension = (2..=5).contains(&extension.len())
        && extension.starts_with(char::is_alphabetic)
        && extension.chars().all(char::is_alphanumeric);
    is_drive || is_rooted && has_folders || is_extension
}

fn is_encoded(text: &str) -> bool {
    let mut runs = text.split(|letter: char| !letter.is_ascii_alphanumeric() && !"+/".contains(letter));
    // One digit over and over is an empty field, and not encoded data.
    runs.any(|run| run.len() >= LEAST_ENCODED && run.bytes().any(|digit| digit != run.as_bytes()[0]))
}

/// Whether `text` has coordinates such as `48°51'N 2°17'E`, `N48.85 E2.29`, or `48.8583, 2.2945`.
fn has_coordinates(text: &str) -> bool {
    let is_of_list = |letter: char| letter.is_ascii_digit() || ".,+- ".contains(letter);
    let has_list = text.split(|letter| !is_of_list(letter)).any(|list| {
        let before = &text.as_bytes()[..list.as_ptr().addr() - text.as_ptr().addr()];
        is_position(list, before)
    });
    has_list || has_direction(text, &['N', 'S']) && has_direction(text, &['E', 'W'])
}

/// Whether one of the letters stands after a number, or before one that has a fraction.
fn has_direction(text: &str, letters: &[char]) -> bool {
    let is_digit = |letter: char| letter.is_ascii_digit();
    text.match_indices(letters).any(|(at, _)| {
        let (before, after) = (&text[..at], &text[at + 1..]);
        let number = before.trim_end_matches([' ', '°', '\'', '"', '′', '″', char::REPLACEMENT_CHARACTER]);
        let follows_number = number.ends_with(is_digit) && !after.starts_with(char::is_alphanumeric);
        let has_fraction = after.starts_with(is_digit) && after.trim_start_matches(is_digit).starts_with(['.', '°']);
        follows_number || has_fraction && !before.ends_with(char::is_alphanumeric)
    })
}

/// Whether a `list` of numbers is a latitude and a longitude, in either order. Its name is at the end of `before`.
fn is_position(list: &str, before: &[u8]) -> bool {
    const LONGEST_NAME: usize = 24;
    let degrees = |number: &str| {
        let number = number.trim_end_matches('.');
        let decimals = number.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        number.parse::<f64>().ok().filter(|degrees| decimals >= 4 && *degrees <= 180.0)
    };
    let mut numbers = list.split([',', ' ', '+', '-']).filter(|number| number.len() > usize::from(*number == "."));
    let Some((first, second)) = numbers.next().and_then(degrees).zip(numbers.next().and_then(degrees)) else {
        return false;
    };
    let before = String::from_utf8_lossy(&before[before.len().saturating_sub(LONGEST_NAME)..]).to_ascii_lowercase();
    let name = before.rsplit(['\n', ',', ';']).next().unwrap_or_default();
    let is_named = |names: &str| names.split(' ').any(|part| name.contains(part));
    let is_whole_list = match numbers.take(2).count() {
        0 => true,
        1 => is_named(PLACE_NAMES),
        _ => false,
    };
    // Two numbers that are equal, or both small, are more likely the sides of a pixel.
    let is_on_earth = first != second && first.min(second) <= 90.0 && first.max(second) >= 1.0;
    let is_setting = name.ends_with(['=', ':', '>', '[', '(', '"', '\'']);
    let is_measure = is_setting && is_named(MEASURE_NAMES);
    is_whole_list && is_on_earth && !is_measure
}

#[cfg(test)]
mod tests {
    use super::Identifier::*;
    use super::*;

    #[test]
    fn each_kind_is_found_as_programs_and_people_write_it() {
        let samples: [(Identifier, &[&str]); 8] = [
            (
                Position,
                &["location=+48.8583+002.2945/", r#""lat_deg":48"#, "pos=N48.8583 E2.2945", "[139.6917, 35.6895]"],
            ),
            (Position, &[r#""position":[48.8583, -2.2945, 35.0]"#, "{&amp;quot;lat&amp;quot;: 48}"]),
            (SerialNumber, &["SerNo=QQ12345", r#"{"a": "{\"serial\": 7}"}"#]),
            (
                Position,
                &["exif-ifd3-GPSLatitude", r#"{"lat": 48}"#, "at 48°51'29\"N 2°17'40\"E", "at 48.8583, -2.2945."],
            ),
            (SerialNumber, &["Serial No. = A", "camera_serial_number", "CameraSN=7", "S/N AB12", "<Serial>A</Serial>"]),
            (HostName, &["Computer Name: A", "host=a", "on lab-3.local", "http://nas/a", "from 192.168.0.7"]),
            (
                FilePath,
                &[
                    r"D:\a",
                    r"\\nas\scans",
                    "in /data/run",
                    "~/a",
                    "run 1/a.czi",
                    "smb://a.org",
                    "Path:/a",
                    "a=/2024/b/c",
                ],
            ),
            (Encoded, &[&"RXhp".repeat(16)]),
        ];
        for (identifier, texts) in samples {
            for text in texts {
                let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                assert_eq!([in_text(text.as_bytes()), in_text(&wide)], [Some(identifier); 2], "{text}");
            }
        }
    }

    #[test]
    fn scales_names_and_namespaces_are_none() {
        for text in [
            "ImageJ=1.54f\nunit=\\u00B5m\nspacing=0.2500\nfps=7/2",
            r#"{"shape": [40, 48], "unit": "\\u00b5m", "spacing": [0.6500, 0.6500]}"#,
            "<a xmlns:x='adobe:ns:meta/' xmlns='http://www.w3.org/2001/a.xsd'><b>1 m/s</b></a>",
            "Copyright 2007 Apple Computer, Inc. https://creativecommons.org/licenses/by/4.0/",
            "serial sections, flat field, 1/250 s",
            "Scanner 10.0.1.2",
            r#"PrincipalPoint=2.46216,1.82311 {"spacing": [1.2345, 0.3251], "gains": [1.2345, 2.3456, 3.4567]}"#,
            "PC 1, laser no 2, on 2024/01/02",
            &"0".repeat(100),
        ] {
            assert_eq!(in_text(text.as_bytes()), None, "{text}");
        }
    }

    #[test]
    fn a_word_nearby_does_not_make_a_position_a_measure() {
        let texts = [
            r#"{"center": [48.8583, 2.2945]}"#,
            "Town centre: 48.8583, 2.2945",
            "Orange County: 33.7175, -117.8311",
            "Taken with a Pixel: 48.8583, 2.2945",
            "Full size view from 48.8583, 2.2945",
        ];
        let missed: Vec<_> = texts.iter().filter(|text| in_text(text.as_bytes()) != Some(Position)).collect();
        assert!(missed.is_empty(), "{missed:#?}");
    }

    #[test]
    fn a_map_has_latitudes_of_its_own() {
        assert_eq!(in_map_text(b"PARAMETER[\"Latitude_Of_Origin\",48.8583]"), None);
        assert_eq!(in_map_text(b"EXIF_GPSLatitude"), Some(Position));
    }

    #[test]
    fn binary_data_is_searched_for_long_signatures_alone() {
        assert_eq!(in_binary(b"\x01/a/b.cd C:\\ sn=1"), None);
        assert_eq!(in_binary(b"\xFF\xE1\0\x10Exif\0\0II"), Some(Embedded));
        assert_eq!(in_binary(b"\0/\0U\0s\0e\0r\0s\0/"), Some(FilePath));
        assert!(SIGNATURES.iter().all(|(signature, _)| 2 * signature.len() <= LONGEST_SIGNATURE));
    }
}
