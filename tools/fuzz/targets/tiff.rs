//! Any bytes through `optimize`: as they are if they start as a TIFF, and otherwise as the strip of a one-bit page.
#![no_main]

mod optimize;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if imgpack::Format::detect(data) == Some(imgpack::Format::Tiff) {
        optimize::check(data, u64::MAX);
    } else if let Some((&shape, strip)) = data.split_first_chunk() {
        optimize::check(&one_bit_page(shape, strip), u64::MAX);
    }
});

/// Mutations of a whole file seldom leave a fax page whose lines can be read.
fn one_bit_page([width, height, flags]: [u8; 3], strip: &[u8]) -> Vec<u8> {
    const HEADER_LEN: u32 = 8;
    const LONG: u16 = 4;
    let flags = u32::from(flags);
    let is_wide = flags & 0x80 != 0;
    let image_width = (256, 1 + u32::from(width) * if is_wide { 23 } else { 1 });
    let image_length = (257, 1 + u32::from(height));
    let compression = (259, 1 + flags % 4);
    let photometric = (262, flags >> 2 & 1);
    let fill_order = (266, 1 + (flags >> 3 & 1));
    let strip_offsets = (273, HEADER_LEN);
    let strip_byte_counts = (279, strip.len() as u32);
    let t4_options = (292, flags >> 4 & 0b101);
    let tags: [(u16, u32); 8] =
        [image_width, image_length, compression, photometric, fill_order, strip_offsets, strip_byte_counts, t4_options];

    let mut file = b"II*\0".to_vec();
    file.extend((HEADER_LEN + strip.len() as u32).to_le_bytes());
    file.extend(strip);
    file.extend((tags.len() as u16).to_le_bytes());
    for (tag, value) in tags {
        file.extend([tag, LONG].map(u16::to_le_bytes).as_flattened());
        file.extend([1, value].map(u32::to_le_bytes).as_flattened());
    }
    file.extend([0; 4]);
    file
}
