//! Size against speed, as SVG: one panel for encoding and one for decoding.

use super::totals::{Figures, Totals};
use crate::cli::terminal::{printable, size};
use crate::{Codec, Format, Predictor};

const WIDTH: f64 = 960.0;
const PANEL: (f64, f64) = (390.0, 320.0);
const PANEL_LEFTS: [f64; 2] = [85.0, 545.0];
const TOP: f64 = 70.0;
const LEGEND_TOP: f64 = TOP + PANEL.1 + 75.0;

pub fn draw(title: &str, totals: &Totals) -> String {
    let height = LEGEND_TOP + 24.0 * totals.rows.len().div_ceil(3) as f64;
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="13">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        text(
            (WIDTH / 2.0, 28.0),
            "middle",
            r#"font-size="17" font-weight="bold""#,
            &format!("{title}: size against speed"),
        ),
        text(
            (WIDTH / 2.0, 48.0),
            "middle",
            r##"fill="#555""##,
            "Lower is smaller, further right is faster. Both scales are logarithmic.",
        ),
    ];
    for (which, name) in ["Encoding", "Decoding"].into_iter().enumerate() {
        panel(totals, which, name, &mut parts);
    }
    for (place, row) in totals.rows.iter().enumerate() {
        let at = (PANEL_LEFTS[0] + 290.0 * (place % 3) as f64, LEGEND_TOP + 24.0 * (place / 3) as f64);
        parts.push(marker(at, place, row));
        parts.push(text((at.0 + 16.0, at.1 + 4.5), "start", "", &format!("{}, {}", row.choice, size(row.bytes))));
    }
    parts.join("\n") + "\n</svg>\n"
}

fn panel(totals: &Totals, which: usize, name: &str, parts: &mut Vec<String>) {
    let left = PANEL_LEFTS[which];
    let bottom = TOP + PANEL.1;
    let decades = || totals.rows.iter().map(|row| row.speeds()[which].max(1e-3).log10());
    let first = (decades().fold(f64::MAX, f64::min) - 0.05).floor();
    let last = (decades().fold(f64::MIN, f64::max) + 0.05).ceil();
    let ticks = size_ticks(totals);
    let least = ticks[0].ln();
    let most = ticks[ticks.len() - 1].ln();
    let x_of = |decade: f64| left + PANEL.0 * (decade - first) / (last - first);
    let y_of = |bytes: f64| bottom - PANEL.1 * (bytes.ln() - least) / (most - least);

    for &bytes in &ticks {
        parts.push(line((left, y_of(bytes)), (left + PANEL.0, y_of(bytes)), r##"stroke="#ddd""##));
        parts.push(text((left - 7.0, y_of(bytes) + 4.0), "end", "", &size(bytes as u64)));
    }
    for decade in first as i32..=last as i32 {
        let x = x_of(decade.into());
        parts.push(line((x, TOP), (x, bottom), r##"stroke="#ddd""##));
        parts.push(text(
            (x, bottom + 18.0),
            "middle",
            "",
            &format!("{:.*}", (-decade).max(0) as usize, 10f64.powi(decade)),
        ));
    }
    parts.push(text(
        (left + PANEL.0 / 2.0, bottom + 40.0),
        "middle",
        "",
        &format!("{name} speed, MB of samples a second"),
    ));
    let input = y_of(totals.bytes_in as f64);
    parts.push(line((left, input), (left + PANEL.0, input), r##"stroke="#444" stroke-dasharray="6 4""##));
    parts.push(text((left + 5.0, input - 5.0), "start", r##"fill="#444""##, "input"));
    // The winner is drawn last, so that nothing hides it.
    for ((place, row), decade) in totals.rows.iter().enumerate().zip(decades()).rev() {
        parts.push(marker((x_of(decade), y_of(row.bytes as f64)), place, row));
    }
}

/// Round sizes from below the smallest to above the largest, for a logarithmic axis.
fn size_ticks(totals: &Totals) -> Vec<f64> {
    let sizes = || totals.rows.iter().map(|row| row.bytes).chain([totals.bytes_in]).map(|bytes| bytes as f64);
    let least = sizes().fold(f64::MAX, f64::min) * 0.95;
    let most = sizes().fold(1.0, f64::max) * 1.05;
    let factors: &[f64] = if most / least < 12.0 { &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.0] } else { &[1.0, 2.0, 5.0] };
    let all: Vec<f64> =
        (0..20).flat_map(|power| factors.iter().map(move |factor| factor * 10f64.powi(power))).collect();
    all[all.partition_point(|&tick| tick <= least).saturating_sub(1)..=all.partition_point(|&tick| tick < most)]
        .to_vec()
}

/// A disc with the row's rank: coloured by codec, and filled unless it has no predictor.
fn marker((x, y): (f64, f64), place: usize, row: &Figures) -> String {
    // Okabe and Ito's colours, which people with colour blindness can tell apart.
    let colour = match (row.choice.format, row.choice.coding) {
        (Format::Gif, _) => "#CC79A7",
        (_, Some((Codec::Lzw, _))) => "#D55E00",
        (_, Some((Codec::Deflate, _))) => "#0072B2",
        (_, Some(_)) => "#666666",
        (_, None) => "#009E73",
    };
    let (fill, ink) =
        if matches!(row.choice.coding, Some((_, Predictor::None))) { ("white", colour) } else { (colour, "white") };
    let rank = text(
        (x, y + 4.0),
        "middle",
        &format!(r#"font-size="11" font-weight="bold" fill="{ink}""#),
        &(place + 1).to_string(),
    );
    format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="9" fill="{fill}" stroke="{colour}" stroke-width="2"/>{rank}"#)
}

fn line(from: (f64, f64), to: (f64, f64), style: &str) -> String {
    format!(r#"<line x1="{:.1}" y1="{:.1}" x2="{:.1}" y2="{:.1}" {style}/>"#, from.0, from.1, to.0, to.1)
}

fn text((x, y): (f64, f64), anchor: &str, style: &str, content: &str) -> String {
    let content = printable(content).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" {style}>{content}</text>"#)
}
