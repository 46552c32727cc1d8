//! The names that specifications give the tags which people meet.

/// Each number, followed by its name.
const NAMES: &str = "254 NewSubfileType 255 SubfileType 256 ImageWidth 257 ImageLength 258 BitsPerSample 259 Compression \
    262 PhotometricInterpretation 263 Threshholding 266 FillOrder 269 DocumentName 270 ImageDescription 271 Make \
    272 Model 273 StripOffsets 274 Orientation 277 SamplesPerPixel 278 RowsPerStrip 279 StripByteCounts \
    280 MinSampleValue 281 MaxSampleValue 282 XResolution 283 YResolution 284 PlanarConfiguration 285 PageName \
    286 XPosition 287 YPosition 292 T4Options 293 T6Options 296 ResolutionUnit 297 PageNumber 301 TransferFunction \
    305 Software 306 DateTime 315 Artist 316 HostComputer 317 Predictor 318 WhitePoint 319 PrimaryChromaticities \
    320 ColorMap 322 TileWidth 323 TileLength 330 SubIFDs 332 InkSet 338 ExtraSamples 339 SampleFormat \
    340 SMinSampleValue 341 SMaxSampleValue 347 JPEGTables 513 JPEGInterchangeFormat 529 YCbCrCoefficients \
    530 YCbCrSubSampling 531 YCbCrPositioning 532 ReferenceBlackWhite 700 XMP 33432 Copyright 33434 ExposureTime \
    33437 FNumber 33550 ModelPixelScale 33723 IPTC 33922 ModelTiepoint 34264 ModelTransformation 34377 Photoshop \
    34665 ExifIFD 34675 ICCProfile 34735 GeoKeyDirectory 34736 GeoDoubleParams 34737 GeoAsciiParams 34853 GPSIFD \
    36867 DateTimeOriginal 36868 DateTimeDigitized 37500 MakerNote 37510 UserComment 37724 ImageSourceData \
    40961 ColorSpace 42112 GDAL_METADATA 42113 GDAL_NODATA 50838 IJMetadataByteCounts 50839 IJMetadata \
    50844 RPCCoefficients";

/// Such as `Artist (tag 315)`, or only the number if its name is not known.
pub(crate) fn named(tag: u16) -> String {
    let number = tag.to_string();
    match NAMES.split(' ').skip_while(|&word| word != number).nth(1) {
        Some(name) => format!("{name} (tag {tag})"),
        None => format!("tag {tag}"),
    }
}
