//! What a task gives for a spool: bytes for each of some buckets.

use serde::{Deserialize, Serialize};

use super::wire;

/// Bytes by bucket, in the buckets' order.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Parcels {
    /// Each one's bucket and size.
    labels: Vec<(usize, usize)>,
    #[serde(with = "serde_bytes")]
    bytes: Vec<u8>,
}

impl Parcels {
    /// Adds to `bucket` what `write` appends to a vector. Buckets may come in any order, until they are
    /// [sorted](Self::sorted).
    #[inline]
    pub fn write(&mut self, bucket: usize, write: impl FnOnce(&mut Vec<u8>)) {
        let before = self.bytes.len();
        write(&mut self.bytes);
        match (self.labels.last_mut(), self.bytes.len() - before) {
            (_, 0) => {}
            (Some((last, size)), more) if *last == bucket => *size += more,
            (_, size) => self.labels.push((bucket, size)),
        }
    }

    #[inline]
    pub fn add(&mut self, bucket: usize, value: &impl Serialize) {
        self.write(bucket, |bytes| wire::append(value, bytes));
    }

    /// Adds `value` so that it can be [passed on](wire::wholes) unread.
    pub fn add_whole(&mut self, bucket: usize, value: &impl Serialize) {
        self.write(bucket, |bytes| wire::append_whole(value, bytes));
    }

    /// These with one parcel for each bucket.
    pub fn sorted(self) -> Self {
        if self.labels.is_sorted() {
            return self;
        }
        let count = self.labels.iter().map(|&(bucket, _)| bucket + 1).max().unwrap_or(0);
        let mut places = vec![0; count];
        self.labels.iter().for_each(|&(bucket, size)| places[bucket] += size);
        let labels = places.iter().copied().enumerate().filter(|&(_, size)| size > 0).collect();
        places.iter_mut().fold(0, |start, place| start + std::mem::replace(place, start));
        let mut bytes = vec![0; self.bytes.len()];
        for (bucket, parcel) in self.iter() {
            bytes[places[bucket]..][..parcel.len()].copy_from_slice(parcel);
            places[bucket] += parcel.len();
        }
        Self { labels, bytes }
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let mut rest = &self.bytes[..];
        self.labels
            .iter()
            .map(move |&(bucket, size)| (bucket, rest.split_off(..size).unwrap_or_default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorting_keeps_each_buckets_bytes_in_order() {
        let mut parcels = Parcels::default();
        for (bucket, text) in [(7, "ab"), (2, "c"), (7, "d"), (7, "e"), (4, ""), (2, "fg")] {
            parcels.write(bucket, |bytes| bytes.extend(text.bytes()));
        }
        assert_eq!(Vec::from_iter(parcels.sorted().iter()), [(2, &b"cfg"[..]), (7, b"abde")]);
    }
}
