//! The order that people mean by the names of files: `f2` before `f10`, `0.25` before `0.5`, and `a` before `B`.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// A stretch of a name. Numbers come before words.
#[derive(PartialEq, PartialOrd)]
enum Part<'a> {
    /// A number's value, and its digits without leading zeros, which break the tie where a float is too coarse.
    Number(f64, &'a str),
    Text(&'a str),
}

/// A run of digits in a name, and what is around it.
struct Digits<'a> {
    before: &'a str,
    digits: &'a str,
    after: &'a str,
}

impl<'a> Digits<'a> {
    fn all_of(name: &'a str) -> impl Iterator<Item = Self> {
        let is_digit = |at: usize| name.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
        let starts = (0..name.len()).filter(move |&at| is_digit(at) && (at == 0 || !is_digit(at - 1)));
        starts.map(move |start| {
            let end = (start..).find(|&at| !is_digit(at)).unwrap_or(name.len());
            Self { before: &name[..start], digits: &name[start..end], after: &name[end..] }
        })
    }

    /// The digits after this number's decimal point, if it has only one point: `9.59.01` is a time.
    fn fraction(&self) -> Option<&'a str> {
        let next = Self::all_of(self.after).next().filter(|next| next.before == ".")?;
        let is_continued = Self::all_of(next.after).next().is_some_and(|further| further.before == ".");
        let is_continuation = self.before.strip_suffix('.').is_some_and(ends_in_digit);
        (!is_continued && !is_continuation).then_some(next.digits)
    }
}

/// The length of the exponent that `text` starts with, as Python writes it: `e-05`. 0 if there is none.
fn exponent_len(text: &str) -> usize {
    let exponent =
        Digits::all_of(text).next().filter(|next| matches!(next.before, "e-" | "e+") && next.digits.len() == 2);
    exponent.map_or(0, |exponent| text.len() - exponent.after.len())
}

/// `name`, with the hour of a time such as a Mac's `1.05.30 pm` converted to the 24-hour clock.
fn with_24_hours(name: String) -> String {
    let of_time = |hour: Digits| {
        let rest =
            hour.after.strip_prefix('.')?.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
        let half = ["am", "pm"].iter().position(|half| rest.trim_start().starts_with(half))?;
        let hours = hour.digits.parse::<usize>().ok().filter(|hours| (1..=12).contains(hours))?;
        Some(format!("{}{}{}", hour.before, hours % 12 + 12 * half, hour.after))
    };
    let changed = Digits::all_of(&name).find_map(of_time);
    changed.unwrap_or(name)
}

fn ends_in_digit(text: &str) -> bool {
    text.ends_with(|letter: char| letter.is_ascii_digit())
}

/// How to read the numbers in a set of names. Only the whole set can tell.
struct Reading<'a> {
    /// Whether a point starts a fraction. Beside `1.10`, the name `1.9` has two counters.
    has_fractions: bool,
    /// The text before each number in the names. A hyphen after such a prefix is a minus: `z-1`, `z0`, `z1`.
    prefixes: HashSet<&'a str>,
}

impl<'a> Reading<'a> {
    fn of(names: impl Iterator<Item = &'a str> + Clone) -> Self {
        let numbers = || names.clone().flat_map(Digits::all_of);
        let fractions = || numbers().filter_map(|number| number.fraction());
        let is_padded = fractions().map(str::len).min() == fractions().map(str::len).max();
        let has_counter = fractions().any(|fraction| fraction.len() > 1 && fraction.ends_with('0'));
        Self { has_fractions: is_padded || !has_counter, prefixes: numbers().map(|number| number.before).collect() }
    }

    /// Whether a hyphen before `number` is a minus. For whole numbers it seldom is: pdftoppm writes `page_-1`, `page_-2`.
    fn is_negative(&self, number: &Digits) -> bool {
        let Some(prefix) = number.before.strip_suffix('-').filter(|prefix| !ends_in_digit(prefix)) else {
            return false;
        };
        let is_set_apart = prefix.is_empty() || prefix.ends_with(['_', '=']);
        self.prefixes.contains(prefix) || is_set_apart && number.fraction().is_some()
    }

    fn parts(&self, name: &'a str) -> Vec<Part<'a>> {
        let mut parts = Vec::new();
        let mut done = 0;
        for number in Digits::all_of(name) {
            if number.before.len() < done {
                continue;
            }
            let start = number.before.len() - usize::from(self.is_negative(&number));
            let fraction = number.fraction().filter(|_| self.has_fractions);
            let end = name.len() - number.after.len() + fraction.map_or(0, |fraction| 1 + fraction.len());
            let end = end + exponent_len(&name[end..]);
            parts.extend((start > done).then(|| Part::Text(&name[done..start])));
            parts.push(Part::Number(name[start..end].parse().unwrap_or(0.0), number.digits.trim_start_matches('0')));
            done = end;
        }
        parts.extend((done < name.len()).then(|| Part::Text(&name[done..])));
        parts
    }
}

/// The name to sort by. An extension that is no number is left out, so that `shot.png` comes before `shot (1).png`.
fn name_of(path: &Path) -> String {
    let is_counter =
        path.extension().is_some_and(|extension| extension.as_encoded_bytes().iter().all(u8::is_ascii_digit));
    let stem = if is_counter { path.into() } else { path.with_extension("") };
    with_24_hours(stem.to_string_lossy().to_lowercase())
}

/// Sorts the files of one folder.
pub fn sort(paths: &mut Vec<PathBuf>) {
    let names: Vec<String> =
        paths.iter().map(|path| name_of(Path::new(path.file_name().unwrap_or_default()))).collect();
    let reading = Reading::of(names.iter().map(String::as_str));
    let mut keyed: Vec<_> = names.iter().map(|name| reading.parts(name)).zip(std::mem::take(paths)).collect();
    keyed.sort_by(|a, b| a.partial_cmp(b).unwrap_or(Ordering::Equal));
    paths.extend(keyed.into_iter().map(|(_, path)| path));
}

/// Two neighbours that a shell's pattern has put out of numeric order, if there are some.
pub fn misordered(paths: &[PathBuf]) -> Option<&[PathBuf]> {
    // Shells differ on where punctuation sorts, so only letters and digits are compared.
    let spelling = |path: &PathBuf| path.to_string_lossy().replace(|c: char| !c.is_alphanumeric(), "");
    let is_as_a_dictionary = paths.is_sorted_by_key(|path| path.to_string_lossy().to_lowercase());
    let is_alphabetical = paths.is_sorted() || paths.is_sorted_by_key(spelling) || is_as_a_dictionary;
    let names: Vec<String> = paths.iter().map(|path| name_of(path)).collect();
    let reading = Reading::of(names.iter().map(String::as_str));
    let keys: Vec<Vec<Part>> = names.iter().map(|name| reading.parts(name)).collect();
    let is_text = |part: &&Part| matches!(part, Part::Text(_));
    let is_backwards =
        |pair: &[Vec<Part>]| pair[0].iter().filter(is_text).eq(pair[1].iter().filter(is_text)) && pair[0] > pair[1];
    keys.windows(2).position(is_backwards).filter(|_| is_alphabetical).map(|first| &paths[first..first + 2])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_in_the_order_that_a_person_means() {
        for names in [
            "f1|f2|f10|f010b",
            "t0.0|t0.05|t0.25|t0.5|t1|t1.5|t10.0",
            "t_-1.5|t_-1|t_-0.25|t_0|t_2",
            "z-2|z-1|z0|z1",
            "page_-01|page_-02|page_-10",
            "t=-2.5|t=-0.5",
            "frame-1|frame-2|frame-10",
            "2024-01-09|2024-01-10|2024-02-01",
            "s1.1|s1.2|s1.9|s1.10|s1.11|s2.1",
            "x=-0.50|x=-0.10|x=0.10|x=0.50",
            "at 9.59.01|at 9.59.30|at 10.00.00",
            "at 12.30.00 AM|at 9.59.58 AM|at 12.00.01\u{202F}PM|at 1.00.02 PM",
            "t_0.0|t_1e-05|t_0.0001|t_2.5e-02|t_1.0e+01",
            "a1|A2|a3|B1|c1",
            "shot|shot (1)|shot (2)|shot (10)",
            "1700000000000000001|1700000000000000002",
        ] {
            let expected: Vec<PathBuf> = names.split('|').map(|name| format!("{name}.png").into()).collect();
            let mut sorted: Vec<PathBuf> = expected.iter().rev().cloned().collect();
            sort(&mut sorted);
            assert_eq!(sorted, expected);
        }
    }
}
