//! Telling a comment from a description that says what the samples measure.

/// Short units, which are also words or initials, and so count only after a number, "in" or "per".
const LENGTHS: &str = "um µm μm nm mm cm dm m km å ft feet foot mi dpi ppi lpi inch inches";
const OTHER_UNITS: &str = "px pix pixel pixels ms µs μs ns hz khz mhz ghz ev kev kv mv db hu k pa kpa hpa adu dn deg";

/// Parts of the words for units of length.
const LENGTH_STEMS: &str = "meter metre micron angstr ångstr arcsec arcmin";

/// Parts of words that say what a sample's value stands for.
const QUANTITY_STEMS: &str =
    "kelvin celsius fahrenheit decibel hounsfield reflectance radiance calibrat nodata ndvi °c °f";

/// Words that relate a number to the picture.
const SCALE_WORDS: &str = "pixel pixels px pix voxel voxels sample samples values scale scaled resolution gsd spacing dpi ppi lpi fov magnification";

/// Parts of the names of settings that give the size of a pixel without a unit.
const SCALE_SETTINGS: &str = "pixelwidth pixelheight pixelsize voxelsize physicalsize xcalibration ycalibration";

fn words(text: &str) -> impl Iterator<Item = String> {
    let words = text.split(|letter: char| !letter.is_alphabetic() && letter != '°');
    words.filter(|word| !word.is_empty()).map(str::to_lowercase)
}

fn has_word(text: &str, list: &str) -> bool {
    words(text).any(|word| list.split_whitespace().any(|listed| listed == word))
}

fn has_stem(text: &str, list: &str) -> bool {
    words(text).any(|word| list.split_whitespace().any(|stem| word.contains(stem)))
}

/// Whether a unit of `list` follows a number, "in" or "per".
fn has_short_unit(text: &str, list: &str) -> bool {
    let text = text.to_lowercase();
    let is_unit_at = |(at, unit): (usize, &str)| {
        let before = &text[..at];
        let is_introduced =
            before.trim_end().ends_with(is_digit) || before.ends_with(" in ") || before.ends_with(" per ");
        is_introduced && !text[at + unit.len()..].starts_with(char::is_alphabetic)
    };
    list.split_whitespace().any(|unit| text.match_indices(unit).any(is_unit_at))
}

fn is_digit(letter: char) -> bool {
    letter.is_ascii_digit()
}

/// UTF-8, or else Latin-1, in which older programs write a micro sign.
pub fn decoded(text: &[u8]) -> String {
    str::from_utf8(text).map_or_else(|_| text.iter().copied().map(char::from).collect(), str::to_owned)
}

/// Whether it says how large a pixel is, as in "0.65 micrometers per sample".
pub fn states_scale(text: &str) -> bool {
    let has_length = has_short_unit(text, LENGTHS) || has_stem(text, LENGTH_STEMS);
    text.contains(is_digit) && (has_length && has_word(text, SCALE_WORDS) || has_stem(text, SCALE_SETTINGS))
}

/// Whether it holds both of these numbers, as in "640 x 480".
pub fn states_size(text: &str, width: usize, height: usize) -> bool {
    let has = |side: usize| text.split(|letter| !is_digit(letter)).any(|number| number.parse() == Ok(side));
    has(width) && has(height)
}

/// Whether it has no markup, no list of settings, no `name: number` and no unit of measure.
pub(crate) fn is_prose(text: &str) -> bool {
    let has_markup = text.contains(['=', '<', '{', '[']);
    let has_settings = text.lines().filter(|line| line.contains(':') || line.contains(is_digit)).count() > 1;
    let is_number = |(name, value): (&str, &str)| !name.ends_with(is_digit) && value.trim().starts_with(is_digit);
    !(has_markup || has_settings || states_measure(text) || text.split_once(':').is_some_and(is_number))
}

/// Whether it has a unit of measure, or a number for the size of a pixel.
pub(crate) fn states_measure(text: &str) -> bool {
    let has_unit = has_short_unit(text, LENGTHS)
        || has_short_unit(text, OTHER_UNITS)
        || has_stem(text, LENGTH_STEMS)
        || has_stem(text, QUANTITY_STEMS);
    has_unit || text.contains(is_digit) && (has_word(text, SCALE_WORDS) || has_stem(text, SCALE_SETTINGS))
}
