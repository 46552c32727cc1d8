# pre-commit builds imgpack from this repository, which needs Rust.
- id: imgpack
  name: imgpack
  description: Makes GIFs and TIFFs smaller in place, with the same pixels and metadata
  entry: imgpack optimize --in-place
  language: python
  types_or: [gif, tiff]
  # imgpack uses every core itself.
  require_serial: true
- id: imgpack-check
  name: imgpack (check)
  description: Fails if a GIF or TIFF could be made smaller, and changes nothing
  entry: imgpack optimize --check
  language: python
  types_or: [gif, tiff]
  require_serial: true
