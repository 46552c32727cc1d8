//! Why a file is left as it is.

/// Why a file is left as it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Reason {
    /// Something in the GIF.
    #[error(transparent)]
    Gif(imgpack_gif::Reason),
    /// Something in the TIFF.
    #[error(transparent)]
    Tiff(imgpack_tiff::Reason),
    /// Some metadata of the GIF cannot be removed.
    #[error(transparent)]
    Unstripped(imgpack_gif::Unstripped),
    /// The result would save less than this.
    #[error("it would save less than {0}")]
    SavesLittle(crate::Saving),
    /// The encoding that was ordered gives the bytes that the file has.
    #[error("it is already encoded as was asked")]
    AsOrdered,
    /// A `.c2pa` sidecar signs the file's bytes.
    #[error("signed by a C2PA sidecar file, which a rewrite would invalidate")]
    Sidecar,
    /// In place: the sidecar with this name holds offsets into the file, or a checksum of its bytes.
    #[error("{} relies on its bytes as they are; move that file away, and make it anew afterwards", .0.display())]
    ReliedOn(std::path::PathBuf),
    /// In place: the file is marked read-only.
    #[error("it is read-only")]
    ReadOnly,
    /// In place: the file has other hard links, which would keep the old content.
    #[error("it has several hard links, which replacing it would break")]
    HardLinks,
    /// In place: another program changed the file in the meantime.
    #[error("it changed while we worked on it")]
    Changed,
    /// In place: the new file could not be given this attribute of the old.
    #[error("its {0} could not be kept")]
    Attribute(&'static str),
}
