//! OME-XML for pages that had none.

use crate::stack::new::{NewSeries, PageForm};
use crate::{Error, Result};

const SCHEMA: &str = "http://www.openmicroscopy.org/Schemas/OME/2016-06";

/// The description of a file that holds these series. Their axes must be T, Z and C.
pub(in crate::stack) fn description_of(all: &[NewSeries]) -> Result<String> {
    let images = all.iter().enumerate().map(|(number, series)| image_of(number, series));
    Ok(format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\
         <OME xmlns=\"{SCHEMA}\" xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" \
         xsi:schemaLocation=\"{SCHEMA} {SCHEMA}/ome.xsd\" Creator=\"imgpack\">{}</OME>",
        images.collect::<Result<String>>()?
    ))
}

fn image_of(number: usize, series: &NewSeries) -> Result<String> {
    let NewSeries { form, axes, calibration, first_page, .. } = series;
    let PageForm { width, height, samples, is_planar, .. } = *form;
    let missing = "CZT".chars().filter(|name| axes.iter().all(|(other, _)| other != name));
    let order: String = axes.iter().rev().map(|&(name, _)| name).chain(missing).collect();
    let [channels, slices, frames] = ['C', 'Z', 'T'].map(|name| series.len_of(name));
    let mut pixels = format!(
        "ID=\"Pixels:{number}\" DimensionOrder=\"XY{order}\" Type=\"{}\" SizeX=\"{width}\" SizeY=\"{height}\" \
         SizeC=\"{}\" SizeZ=\"{slices}\" SizeT=\"{frames}\" BigEndian=\"false\" Interleaved=\"{}\"",
        type_of(form)?,
        channels * samples,
        samples > 1 && !is_planar
    );
    for (axis, size) in "XYZ".chars().zip(calibration.pixel_size) {
        pixels.extend(size.map(|size| format!(" PhysicalSize{axis}=\"{size}\" PhysicalSize{axis}Unit=\"µm\"")));
    }
    pixels.extend(calibration.seconds.map(|seconds| format!(" TimeIncrement=\"{seconds}\" TimeIncrementUnit=\"s\"")));

    let mut content = String::new();
    for index in 0..channels as usize {
        let channel = series.channels.get(index).cloned().unwrap_or_default();
        content += &format!("<Channel ID=\"Channel:{number}:{index}\" SamplesPerPixel=\"{samples}\"");
        content.extend(channel.name.map(|name| format!(" Name=\"{}\"", escaped(&name))));
        let brightest = channel.composite_lut.as_ref().and_then(|lut| lut.last()).copied().map(crate::picture::narrow);
        content.extend(brightest.map(|colour| format!(" Color=\"{}\"", i32::from_be_bytes(colour))));
        content += "/>";
    }
    let text = series.text.as_ref().map(|text| format!("<Description>{}</Description>", escaped(text)));
    Ok(format!(
        "<Image ID=\"Image:{number}\" Name=\"Image{number}\">{}<Pixels {pixels}>{content}\
         <TiffData IFD=\"{first_page}\" PlaneCount=\"{}\"/></Pixels></Image>",
        text.unwrap_or_default(),
        series.planes()
    ))
}

fn type_of(form: &PageForm) -> Result<String> {
    Ok(match (form.sample_format, form.bits) {
        (1, 1) => "bit".into(),
        (1 | 2, 8 | 16 | 32) => form.type_name(),
        (3, 32) => "float".into(),
        (3, 64) => "double".into(),
        (6, 64) => "complex".into(),
        (6, 128) => "double-complex".into(),
        _ => {
            let cause =
                format!("OME has no type for {}; convert the samples, or end the name in .tif alone", form.type_name());
            return Err(Error::invalid(cause));
        }
    })
}

/// Text that stays text in XML. Bio-Formats garbles numbered references, so control characters become spaces.
fn escaped(text: &str) -> String {
    let is_unfit = |character: char| character.is_control() || matches!(character, '\u{FFFE}' | '\u{FFFF}');
    quick_xml::escape::escape(text.replace(is_unfit, " ")).into()
}
