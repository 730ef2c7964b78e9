//! From a cluster of pieces to its [`Reconstruction`].

use super::{Pieces, Weighed, depth};
use crate::decode::cluster::{Doubt, judge};
use crate::decode::decoder::Decoder;
use crate::decode::parameters::DECODE;
use crate::layout::Insert;
use crate::marginals::Marginals;
use crate::model::breakage::Contig;
use crate::reconstruction::{Reconstruction, Status};
use crate::seq::alphabet::UNCALLED;
use crate::seq::trace::Read;

/// The strand of a contig.
pub(crate) struct Mended {
    pub result: Reconstruction,
    /// Whether it runs against most of the reads.
    #[cfg_attr(not(feature = "pool"), expect(dead_code))]
    pub is_turned: bool,
    /// The bases that its pieces cover, over those of a strand.
    #[cfg_attr(not(feature = "pool"), expect(dead_code))]
    pub covered: f64,
}

impl Decoder {
    /// The strand of a `contig` of some `reads`, of which there may be a further `doubt`. It runs as the contig does, unless it `faces_primers`
    /// or they are cut.
    fn mend(
        &self,
        pieces: &Pieces,
        (reads, contig): (&[Read], &Contig),
        doubt: Option<Doubt>,
        faces_primers: bool,
    ) -> Mended {
        let (library, alphabet) = (&self.model.library, self.model.channel.alphabet());
        let Some(pile) = pieces.pile(reads, contig) else {
            return Mended { result: Reconstruction::empty(4), is_turned: false, covered: 0.0 };
        };
        let weighed = pieces.weighed(&pile, &pieces.errors.columns(&pile));
        let doubts = [pieces.doubts(&pile, &weighed), Vec::from_iter(doubt)].concat();
        let (factor, status) = judge(weighed.probability, &doubts);
        let Weighed { strand, posteriors, probability, .. } = weighed;
        let called = strand.iter().filter(|&&code| code != UNCALLED).count();
        let rows = pile.families.iter().flat_map(|family| &family.rows);
        let listed = runners_up(&strand, &posteriors, self.options.candidates.unwrap_or(0));
        let mut result = Reconstruction {
            sequence: alphabet.decode(&strand),
            confidence: Some(factor * probability),
            reads_used: rows.map(|row| row.copies as usize).sum(),
            status,
            candidates: listed
                .map(|(strand, odds)| (alphabet.decode(&strand), odds * factor * probability))
                .collect(),
            posteriors: Some(posteriors),
            ..Reconstruction::empty(4)
        };

        let Insert { read, payload, file, is_partial } =
            library.inserts(vec![Read::new(strand)]).swap_remove(0);
        let is_turned = read.is_reversed && (faces_primers || library.cuts_primers());
        if is_turned {
            result.reverse_complement(alphabet);
        }
        result.file = file.map(|file| file + 1);
        if library.cuts_primers() && file.is_some() {
            // A strand that has both its primers starts and ends with them.
            let is_cut = !is_partial && read.len() == result.sequence.len();
            let [before, after] = if is_cut {
                [payload.start, read.len() - payload.end]
            } else {
                library.primer_sizes(file)
            };
            result.cut_ends(before, after);
        }
        let covered = called as f64 / pieces.length().unwrap_or(called).max(1) as f64;
        Mended { result, is_turned, covered }
    }

    /// The strand of a cluster of pieces, whose `reads` are as they were sequenced, with its number of reads. If it `splits` the cluster,
    /// every other whole strand that two reads or more have follows.
    pub(in crate::decode) fn mend_cluster(
        &self,
        pieces: &Pieces,
        reads: Vec<Read>,
        splits: bool,
    ) -> Vec<(usize, Reconstruction)> {
        let reads =
            Vec::from_iter(pieces.adapters.inserts(reads).into_iter().map(|insert| insert.read));
        let contigs = pieces.contigs(&reads, self.model.library.orients);
        let mended = |contig: &Contig, doubt| {
            (
                depth(&reads, &contig.members) as usize,
                self.mend(pieces, (&reads, contig), doubt, false).result,
            )
        };
        let Some((first, others)) = contigs.split_first() else {
            return vec![(0, Reconstruction::empty(4))];
        };
        let several = others.iter().filter(|contig| contig.members.len() > 1);
        let mut whole = Vec::from_iter(several.map(|contig| mended(contig, None)));
        whole.retain(|(_, result)| result.status == Status::Ok);
        let first_depth = depth(&reads, &first.members) as f64;
        let share =
            first_depth / (first_depth + whole.iter().map(|(reads, _)| *reads as f64).sum::<f64>());
        whole.retain(|_| splits);
        whole.insert(
            0,
            mended(
                first,
                (!splits && share < DECODE.least_assembled).then_some(Doubt::Mixture(share)),
            ),
        );
        whole
    }

    /// The share of a molecule's bases at which it breaks, if the pool was [found](Self::learn) to be in pieces.
    pub fn breaks(&self) -> Option<f64> {
        self.model.pieces.as_ref().map(|pieces| pieces.breaks)
    }
}

#[cfg(feature = "pool")]
impl Decoder {
    /// The strands of a group's `reads`, which run one way, each with the indices of its own. It has [learned](Self::learn_pieces) from others.
    pub(crate) fn mend_group(&self, reads: &[Read]) -> Vec<(Vec<usize>, Mended)> {
        let pieces = self.model.pieces.as_ref().expect("it has learned from pieces");
        let mended = |contig: Contig| {
            (
                contig.members.iter().map(|&(read, _)| read).collect(),
                self.mend(pieces, (reads, &contig), None, true),
            )
        };
        pieces.contigs(reads, false).into_iter().map(mended).collect()
    }

    /// What its pieces are like, in words.
    pub(crate) fn describe_pieces(&self) -> String {
        let means = self.model.pieces.iter().flat_map(|pieces| pieces.breakage.overhangs.means());
        let named = ["head", "tail"].into_iter().zip(means).filter(|&(_, bases)| bases >= 1.0);
        let overhangs = named.map(|(name, bases)| format!(", with a {name} of about {bases:.0}"));
        String::from_iter(["in pieces".to_owned()].into_iter().chain(overhangs))
    }
}

/// Up to `count` strands with their odds against `strand`: itself, and then the likeliest that differ in one base.
fn runners_up(
    strand: &[u8],
    posteriors: &Marginals,
    count: usize,
) -> impl Iterator<Item = (Vec<u8>, f64)> {
    let called = strand.iter().enumerate().filter(move |(_, base)| count > 1 && **base != UNCALLED);
    let changes = called.flat_map(|(position, &base)| {
        let row = posteriors.row(position);
        let others = (0..4).filter(move |&other| other != base);
        others.map(move |other| {
            (Some((position, other)), (row[usize::from(other)] / row[usize::from(base)]).min(1.0))
        })
    });
    let mut changes = Vec::from_iter([(None, 1.0)].into_iter().chain(changes));
    changes.sort_by(|a, b| b.1.total_cmp(&a.1));
    changes.into_iter().take(count).map(|(change, odds)| {
        let mut changed = strand.to_vec();
        change.into_iter().for_each(|(position, base)| changed[position] = base);
        (changed, odds)
    })
}
