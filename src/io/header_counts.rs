//! Counts of copies in FASTA headers, as dereplicators write them. `Record` itself reads USEARCH's `;size=50`.

use std::collections::HashSet;

use super::record::{Record, count};
use super::text::Text;
use crate::error::Result;

/// Unsorted names that end in numbers are pointed out once 20 of them show no cluster.
const LEAST_DOUBTFUL: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) enum HeaderCounts {
    /// swarm's `name_50`.
    Abundance,
    /// FASTAptamer's `rank-50-12.5`, whose last is reads a million, and FASTX-Toolkit's `rank-50`.
    Ranked,
}

impl HeaderCounts {
    /// The style of the counts of a FASTA `text`, if its first names have falling counts. Our own `<cluster>_<k>`
    /// rise, and repeat their clusters.
    pub fn of(text: &mut Text) -> Result<Option<Self>> {
        let head = text.head()?;
        let headers = head.iter().filter_map(|line| line.strip_prefix(b">"));
        let names = Vec::from_iter(
            headers
                .filter_map(|header| header.split(u8::is_ascii_whitespace).next())
                .map(<[u8]>::to_vec),
        );
        for style in [Self::Abundance, Self::Ranked] {
            let parts: Option<Vec<_>> = names.iter().map(|name| style.split(name)).collect();
            let Some((stems, counts)) =
                parts.map(|parts| parts.into_iter().unzip::<_, _, HashSet<_>, Vec<_>>())
            else {
                continue;
            };
            // FASTAptamer gives equal counts one rank.
            let are_distinct = stems.len() == names.len() || style == Self::Ranked;
            if !are_distinct || names.len() < 2 || counts.iter().all(|&count| count == 1) {
                continue;
            }
            let file = &text.name;
            if counts.first() > counts.last()
                && counts.is_sorted_by(|earlier, later| earlier >= later)
            {
                text.log
                    .note(format!("{file}: taking the number in each name for its count of reads"));
                return Ok(Some(style));
            } else if names.len() >= LEAST_DOUBTFUL && style == Self::Abundance {
                text.log.note_once("counts", || {
                    format!(
                        "{file}: each record is taken for one read, since the numbers that end the names do not fall. \
                         If they are counts, write them as ;size=N"
                    )
                });
            }
        }
        Ok(None)
    }

    /// What `name` has before its count, and the count.
    fn split(self, name: &[u8]) -> Option<(&[u8], u32)> {
        match self {
            Self::Abundance => {
                let mark = memchr::memrchr(b'_', name)?;
                Some((&name[..mark], count(&name[mark + 1..])?))
            }
            Self::Ranked => {
                let mut fields = name.split(|&byte| byte == b'-');
                let rank = fields.next().filter(|rank| count(rank).is_some())?;
                Some((rank, count(fields.next()?)?))
            }
        }
    }

    /// Gives `record` the count in its name, or says why that cannot be done.
    pub fn apply(self, record: &mut Record) -> Result<(), &'static str> {
        let (_, copies) = self
            .split(record.first_word())
            .ok_or("the name lacks the count that the others have")?;
        record.copies = copies;
        Ok(())
    }
}
