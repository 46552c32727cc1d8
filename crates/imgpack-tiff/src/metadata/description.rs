//! Telling a comment from a description that says what the samples measure.

/// Short units of length, which are also words or initials, and so count only beside a number.
const LENGTHS: &str = "um µm μm nm pm mm cm dm m km å ft mi dpi ppi lpi inch inches";

/// Other short units, likewise.
const OTHER_UNITS: &str = "px pix ms µs μs ns hz khz mhz ghz ev kev kv mv db hu pa kpa hpa adu dn deg mas";

/// Parts of the words for units of length.
const LENGTH_STEMS: &str = "meter metre micron angstr ångstr arcsec arcmin";

/// Parts of words that say what a sample's value stands for.
const QUANTITY_STEMS: &str = "kelvin celsius fahrenheit decibel hounsfield reflectance radiance calibrat nodata °c °f";

/// Words that relate a length to the picture.
const SCALE_WORDS: &str = "pixel pixels px pix voxel voxels sample samples cell cells scale resolution gsd spacing \
    dpi ppi lpi fov field wide width across magnification";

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

fn is_digit(letter: char) -> bool {
    letter.is_ascii_digit()
}

/// UTF-8, or else Latin-1, in which older programs write a micro sign.
pub fn decoded(text: &[u8]) -> String {
    str::from_utf8(text).map_or_else(|_| text.iter().copied().map(char::from).collect(), str::to_owned)
}

/// Whether it says how large a pixel is, as in "0.65 micrometers per sample".
pub fn states_scale(text: &str) -> bool {
    let has_length = has_word(text, LENGTHS) || has_stem(text, LENGTH_STEMS);
    text.contains(is_digit) && has_length && has_word(text, SCALE_WORDS)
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
    let has_short_unit = [LENGTHS, OTHER_UNITS, SCALE_WORDS].iter().any(|list| has_word(text, list));
    let has_unit = has_stem(text, LENGTH_STEMS) || has_stem(text, QUANTITY_STEMS);
    let has_measure = has_unit || has_short_unit && text.contains(is_digit);
    !(has_markup || has_settings || has_measure || text.split_once(':').is_some_and(is_number))
}
