//! The token layer: finders, parsers and the expander.

mod common;

use common::{mixture, seeded};
use lz77::finder::{BinaryTrees, HashChains, HashTable, Hinted, MatchFinder};
use lz77::{Costs, Limits, LimitsError, Match, Raster, Token, expand, parse};
use proptest::prelude::*;

fn all_parses(mut finder: impl MatchFinder, data: &[u8], costs: &Costs) -> [Vec<Token>; 3] {
    [
        parse::greedy(&mut finder, data, costs),
        parse::lazy(&mut finder, data, costs),
        parse::optimal(&mut finder, data, costs),
    ]
}

fn shown(data: &[u8], limits: Limits) -> String {
    let token = |token: &Token| match *token {
        Token::Literal(byte) => char::from(byte).to_string(),
        Token::Match(Match { len, distance }) => format!("<{len},{distance}>"),
    };
    let parses = all_parses(HashChains::new(limits, 99), data, &Costs::default())
        .map(|tokens| tokens.iter().map(token).collect::<String>());
    format!("greedy:  {}\nlazy:    {}\noptimal: {}", parses[0], parses[1], parses[2])
}

#[test]
fn an_overlapping_run() {
    insta::assert_snapshot!(shown(b"ab-ababababababab!", Limits::DEFLATE));
}

#[test]
fn waiting_pays() {
    insta::assert_snapshot!(shown(b"abc-bcdefghij+abcdefghij", Limits::DEFLATE));
}

#[test]
fn a_small_window_and_short_matches() {
    insta::assert_snapshot!(shown(b"wxyz-aaaaaaaaaaaaaaa-wxyz", Limits::new(8, 4, 6).unwrap()));
}

#[test]
fn a_distance_before_the_start_is_an_error() {
    for distance in [0, 3] {
        let mut output = Vec::new();
        let error =
            expand([Token::Literal(1), Token::Literal(2), Token::Match(Match { len: 5, distance })], &mut output)
                .unwrap_err();
        assert_eq!((error.token, error.distance, error.available, output), (2, distance, 2, vec![1, 2]));
    }
}

#[test]
fn limits_are_checked() {
    assert_eq!([0, 32_769].map(|window| Limits::new(window, 3, 9)), [Err(LimitsError::Window); 2]);
    assert_eq!([(2, 9), (9, 8), (3, 259)].map(|(min, max)| Limits::new(9, min, max)), [Err(LimitsError::Lengths); 3]);
}

#[test]
fn dear_matches_are_not_taken() {
    let costs = Costs::from_bits(|_| 1.0, |_| 10.0, |_| 10.0);
    for tokens in all_parses(HashChains::new(Limits::DEFLATE, 9), b"abcdefabcdef", &costs) {
        assert_eq!(tokens.len(), 12);
    }
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn tokens_keep_to_their_limits_and_expand_to_the_input(
        seed: u64,
        len in prop_oneof![0..200usize, 0..80_000usize],
        window in prop_oneof![1..40usize, 1..=32_768usize],
        min_len in 3..12usize,
        more in prop_oneof![0..4usize, 0..247usize],
    ) {
        let (data, limits, costs) = (mixture(seed, len), Limits::new(window, min_len, min_len + more).unwrap(), Costs::default());
        let parses = [
            all_parses(HashTable::new(limits), &data, &costs),
            all_parses(HashChains::new(limits, 8), &data, &costs),
            all_parses(Hinted::new(BinaryTrees::new(limits, 8), Some(Raster::new(3, 30))), &data, &costs),
        ];
        for tokens in parses.into_iter().flatten() {
            let fits = |found: &Match| (min_len..=min_len + more).contains(&found.len.into()) && usize::from(found.distance) <= window;
            let all_fit = tokens.iter().all(|token| !matches!(token, Token::Match(found) if !fits(found)));
            let mut back = Vec::new();
            expand(tokens, &mut back).unwrap();
            prop_assert!(all_fit && back == data);
        }
    }

    #[test]
    fn the_optimal_parse_is_the_cheapest_there_is(data in proptest::collection::vec(0..3u8, 0..120)) {
        // Every position, length and distance, at 8 bits a literal and 20 a match.
        let mut onward = vec![0; data.len() + 1];
        for at in (0..data.len()).rev() {
            let occurs = |len: &usize| at + len <= data.len() && (0..at).any(|from| data[from..from + len] == data[at..at + len]);
            onward[at] = (3..=10).filter(occurs).map(|len| 20 + onward[at + len]).fold(8 + onward[at + 1], usize::min);
        }
        let mut finder = BinaryTrees::new(Limits::new(128, 3, 10).unwrap(), 999);
        let tokens = parse::optimal(&mut finder, &data, &Costs::from_bits(|_| 8.0, |_| 10.0, |_| 10.0));
        let bits: usize = tokens.iter().map(|token| if matches!(token, Token::Literal(_)) { 8 } else { 20 }).sum();
        prop_assert_eq!(bits, onward[0]);
    }
}
