//! One file's groups through the passes of this room.

use serde_bytes::ByteBuf;

use super::census::links;
use super::clans::Clans;
use super::link::{Linker, Neighbour};
use super::parts::{Outline, Resolved, Resolver, by_group};
use super::{Lengths, Link, Node, Part};
use crate::decode::{Decoder, even_sample};
use crate::edits::Aligner;
use crate::error::Result;
use crate::library::Orientation;
use crate::molecule::{Molecules, SAMPLED_GROUPS, SAMPLED_READS, nearest};
use crate::pool::executor::Stage;
use crate::pool::gather::index::{Index, Sequences};
use crate::pool::parameters::POOL;
use crate::pool::prepare::Shelving;
use crate::pool::stages::{Stages, checked, drain, pass};
use crate::pool::store::spool::Spool;
use crate::pool::store::wire;
use crate::pool::unique::UniqueRead;

/// The groups that are ready for the last stage.
pub(crate) struct Resolution {
    pub groups: Spool,
    pub lengths: Lengths,
    pub orientation: Orientation,
}

impl Stages<'_> {
    /// The strands of the `grouped` unique reads, of which two are `typical`ly so far apart.
    pub(in crate::pool) fn resolve(
        &mut self,
        mut grouped: Spool,
        typical: Option<f64>,
    ) -> Result<Resolution> {
        let noise = typical.map_or(POOL.unknown_noise, |distance| (distance / 2.0).max(1e-3));
        let mut rounds_left = if noise > POOL.relinking.0 { POOL.relinking.1 } else { 1 };
        loop {
            let molecules = self.molecules(&grouped, noise)?;
            let (parts, outlines) = self.split(grouped, &molecules)?;
            let contrary: u64 = outlines.iter().map(|outline| outline.contrary).sum();
            let later = outlines.iter().map(|outline| outline.depth - 1).sum();
            let orientation = Orientation::of(&self.settings.decoder.library, contrary, later);

            let (nodes, ranks) = self.link(outlines, molecules, typical)?;
            let links = links(&nodes);
            let leads =
                |rank: &usize| links[*rank].root as usize == *rank && !links[*rank].is_chimera;
            let roots = Vec::from_iter((0..nodes.len()).filter(leads).map(|rank| &nodes[rank]));
            let groups = self.regrouped(parts, &ranks, &links)?;
            rounds_left -= 1;
            if rounds_left == 0 || roots.len() == nodes.len() {
                return Ok(Resolution { groups, lengths: Lengths::of(&roots, noise), orientation });
            }
            grouped = self.ungrouped(groups)?;
        }
    }

    /// What the first of the `grouped` reads show, which are thought to have this `noise`.
    fn molecules(&self, grouped: &Spool, noise: f64) -> Result<Molecules> {
        let mut sample = Vec::new();
        for bucket in 0..grouped.len().min(POOL.most_sampled) {
            for uniques in by_group::<UniqueRead>(wire::decode_all(&grouped.peek(bucket)?)?) {
                let uniques = UniqueRead::collapse(uniques);
                let reads = uniques.iter().map(|unique| self.shelving.compared(unique)).collect();
                sample.extend(
                    Some(even_sample(reads, SAMPLED_READS)).filter(|reads| reads.len() > 1),
                );
            }
            if sample.len() >= SAMPLED_GROUPS {
                break;
            }
        }
        sample.truncate(2 * SAMPLED_GROUPS);
        Molecules::learned(&sample, self.shelving.length, noise, self.shelving.flips)
    }

    /// The parts, and their outlines in the same order.
    fn split(&mut self, grouped: Spool, molecules: &Molecules) -> Result<(Spool, Vec<Outline>)> {
        let (mut parts, mut outlines) = (Spool::new(self.budget), Vec::new());
        drain(
            self.executor,
            "Splitting",
            &Stage::Resolve(Box::new(Resolver {
                molecules: molecules.clone(),
                shelving: self.shelving,
            })),
            grouped,
            |resolved: Resolved| {
                let bucket = parts.len();
                resolved.into_iter().try_for_each(|(outline, part)| {
                    outlines.push(outline);
                    parts.append_with(bucket, |bytes| wire::append(&part, bytes))
                })
            },
        )?;
        Ok((parts, outlines))
    }

    /// The parts by rank, each with its neighbour, and the rank of each of the `outlines`.
    fn link(
        &mut self,
        outlines: Vec<Outline>,
        molecules: Molecules,
        typical: Option<f64>,
    ) -> Result<(Vec<Node>, Vec<u32>)> {
        let count = checked(outlines.len())? as usize;
        let mut order: Vec<usize> = (0..count).collect();
        // A broken or joined molecule is to join the whole one, however many reads it has.
        let Shelving { length, is_even, .. } = self.shelving;
        order.sort_by_key(|&part| {
            let Outline { ref draft, depth, is_partial, .. } = outlines[part];
            let misfit = draft.len().abs_diff(length);
            (is_partial || is_even && misfit > length.isqrt(), u64::MAX - depth, misfit)
        });
        let (mut drafts, mut nodes, mut ranks) =
            (Sequences::default(), Vec::with_capacity(count), vec![0; count]);
        for (part, rank) in order.into_iter().zip(0_u32..) {
            let Outline { ref draft, depth, is_partial, .. } = outlines[part];
            drafts.push(draft);
            nodes.push(Node { depth, length: draft.len(), is_partial, neighbour: None });
            ranks[part] = rank;
        }
        let mut siblings = vec![None; count];
        for (part, outline) in outlines.iter().enumerate() {
            if let Some(before) = outline.sibling {
                let [own, other] = [ranks[part], ranks[part - before]];
                siblings[own.max(other) as usize].get_or_insert(own.min(other));
            }
        }
        drop(outlines);

        let seeding = self.seeding(typical).densest(2 * count as u64, &self.shelving);
        let mut stage = Stage::Link(Box::new(Linker {
            index: Index::from((seeding, drafts)),
            depths: nodes.iter().map(|node| node.depth).collect(),
            siblings,
            jackpots: nodes
                .iter()
                .take_while(|node| node.depth >= POOL.jackpot.1.max(self.reads / POOL.jackpot.0))
                .count() as u32,
            clans: Clans::default(),
            molecules,
            reach: POOL.widest[1] * seeding.unrelated(),
        }));
        self.find_neighbours(&stage, &Vec::from_iter(0..count as u32), &mut nodes)?;
        let clans = Clans::of(&nodes);
        let members = clans.ranks();
        if let (Stage::Link(linker), false) = (&mut stage, members.is_empty()) {
            linker.clans = clans;
            self.find_neighbours(&stage, &members, &mut nodes)?;
        }
        Ok((nodes, ranks))
    }

    fn find_neighbours(&mut self, stage: &Stage, ranks: &[u32], nodes: &mut [Node]) -> Result<()> {
        let (tasks, mut unlinked) = (ranks.chunks(POOL.linked), ranks.iter());
        let receive = |found: Vec<Option<Neighbour>>| {
            found
                .into_iter()
                .zip(&mut unlinked)
                .for_each(|(own, &rank)| nodes[rank as usize].neighbour = own);
            Ok(())
        };
        let activity = ("Linking", 0, tasks.len());
        pass(self.executor, activity, stage, tasks.map(|ranks| Ok(wire::encode(&ranks))), receive)
    }

    /// The `parts`, which have these `ranks`, by the roots of their `links`.
    fn regrouped(&self, mut parts: Spool, ranks: &[u32], links: &[Link]) -> Result<Spool> {
        let (mut groups, mut ranks) = (Spool::new(self.budget), ranks.iter());
        for bucket in 0..parts.len() {
            for (part, &rank) in
                wire::decode_all::<ByteBuf>(&parts.take(bucket)?)?.into_iter().zip(&mut ranks)
            {
                let link = links[rank as usize];
                groups.append_with(link.root as usize % self.shelving.buckets, |bytes| {
                    wire::append(&(rank, link), bytes);
                    bytes.extend_from_slice(&part);
                })?;
            }
        }
        Ok(groups)
    }

    /// The unique reads of `linked` groups, as gathering leaves them.
    fn ungrouped(&self, mut linked: Spool) -> Result<Spool> {
        let mut grouped = Spool::new(self.budget);
        for bucket in 0..linked.len() {
            for (link, part) in groups(&linked.take(bucket)?, Orientation::Fixed, None)? {
                grouped.append_with(bucket, |bytes| {
                    part.uniques
                        .iter()
                        .for_each(|unique| wire::append(&(link.root, unique), bytes));
                })?;
            }
        }
        Ok(grouped)
    }
}

/// The groups of a bucket, each as its leading part with the reads of all that are linked to it. A part
/// leads a group of its own after all, if the code of a `decoder` shows it to be another strand.
pub(crate) fn groups(
    bucket: &[u8],
    orientation: Orientation,
    decoder: Option<&Decoder>,
) -> Result<Vec<(Link, Part)>> {
    let parts = wire::decode_all::<(u32, Link, Part)>(bucket)?;
    let by_root = parts.into_iter().map(|(rank, link, part)| (link.root, (rank, link, part)));
    let joined = |mut group: Vec<(u32, Link, Part)>| {
        group.sort_by_key(|&(rank, ..)| rank);
        let (mut leaders, mut aligner) = (Vec::<(Link, Part)>::new(), Aligner::default());
        for (_, link, mut part) in group {
            if link.is_flipped && !leaders.is_empty() {
                part.flip();
            }
            let drafts = leaders.iter().map(|(_, leader)| &leader.draft[..]);
            let nearest = if leaders.len() > 1 {
                nearest(&part.draft, drafts, &mut aligner)
            } else {
                Some(0)
            };
            let is_copy = |(_, leader): &&mut (Link, Part)| {
                let factor = decoder
                    .map_or(0.0, |decoder| decoder.distinctness([&leader.draft, &part.draft]));
                f64::from(link.credence) * factor < 1.0
            };
            match leaders.get_mut(nearest.unwrap_or(0)).filter(is_copy) {
                Some((link, leader)) => {
                    // A second read shows that a singleton is no stray.
                    link.credence = if link.is_singleton { 1.0 } else { link.credence };
                    leader.uniques.extend(part.uniques);
                }
                None => leaders.push((link, part)),
            }
        }
        for (_, leader) in &mut leaders {
            let ways =
                [0, 1].map(|way| leader.uniques.iter().map(|unique| unique.copies[way]).sum());
            if orientation.reverses(&leader.draft, ways) {
                leader.flip();
            }
        }
        leaders
    };
    Ok(by_group(by_root.collect()).into_iter().flat_map(joined).collect())
}
