//! Some buckets of a spool as one `bytes`, which Dask moves with no further copy: the number and the size
//! of each, and then their contents.

use std::ops::Range;

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error::Result;
use crate::pool::store::spool::Spool;
use crate::pool::store::wire;

/// These `buckets` of `spool`, which are to be numbered from the `first` on.
pub(super) fn cut<'py>(
    py: Python<'py>,
    spool: &Spool,
    buckets: Range<usize>,
    first: usize,
) -> PyResult<Bound<'py, PyBytes>> {
    let labels = (first..).zip(buckets.clone().map(|bucket| spool.size(bucket)));
    let (labels, mut header) = (Vec::from_iter(labels.filter(|&(_, size)| size > 0)), Vec::new());
    wire::append_whole(&labels, &mut header);
    let size = header.len() + labels.iter().map(|(_, size)| size).sum::<usize>();
    PyBytes::new_with(py, size, |bytes| {
        let (start, mut rest) = bytes.split_at_mut(header.len());
        start.copy_from_slice(&header);
        Ok(py.detach(|| buckets.into_iter().try_for_each(|bucket| spool.copy(bucket, &mut rest)))?)
    })
}

/// Appends each bucket of a `cut` to that of `spool`.
pub(super) fn paste(cut: &[u8], spool: &mut Spool) -> Result<()> {
    let labels: Vec<(usize, usize)> = wire::decode(wire::wholes(cut).next().unwrap_or_default())?;
    let mut rest = &cut[cut.len() - labels.iter().map(|(_, size)| size).sum::<usize>()..];
    labels.into_iter().try_for_each(|(bucket, size)| {
        spool.append(bucket, rest.split_off(..size).unwrap_or_default())
    })
}
