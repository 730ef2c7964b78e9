//! How reads come to be. The `source` writes a strand, synthesis and PCR make `molecule`s of it, and the `channel`
//! reads each molecule with errors. Age adds `breakage`, and a design may have `composite` letters.

pub(crate) mod breakage;
pub(crate) mod channel;
pub(crate) mod composite;
pub(crate) mod molecule;
pub(crate) mod source;
