//! Gathering named records into clusters.

use std::collections::{HashMap, HashSet, VecDeque};

use regex::bytes::Regex;

use crate::error::Result;
use crate::io::cluster::{Cluster, ClusterRead};
use crate::io::clustered::names::Names;
use crate::io::escape::{escaped, quoted};
use crate::io::identity::read_id;
use crate::io::reader::Reader;
use crate::io::record::Record;
use crate::io::unclustered::{EARLY_LOOK, check_one_strand};
use crate::layout::mates;
use crate::seq::edits::Aligner;

const HEAD_RECORDS: usize = 200;

/// How the user wants records grouped.
#[derive(Clone, Default)]
pub(super) struct Grouping {
    /// The user's own rule.
    pub pattern: Option<Regex>,
    /// Whether `7/A` and `7/B`, the two strands of one molecule, are one cluster.
    pub duplex: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Rule {
    Pattern,
    Tag,
    /// `<cluster>_<k>`
    Numbered,
    WholeFile,
}

impl Rule {
    /// Numbers in the names are no reads' if they `are_counts`.
    fn of(head: &VecDeque<Record>, are_counts: bool) -> Self {
        if head.iter().any(|record| tag(&record.header).is_some()) {
            return Self::Tag;
        }
        let numbered: Vec<_> = head.iter().filter_map(numbered).collect();
        let groups: HashSet<_> = numbered.iter().map(|(group, _)| group).collect();
        let reads: HashSet<_> = numbered.iter().collect();
        let is_digit =
            |number: &[u8]| number.iter().skip_while(|&&digit| digit == b'0').count() <= 1;
        // Sequencers' own names also end in a number, but it does not count reads within a group.
        let has_mates = head.iter().any(|record| record.pair().1.is_some());
        let repeats = groups.len() < if has_mates { reads.len() } else { numbered.len() };
        let counts = repeats || numbered.iter().all(|(_, number)| is_digit(number));
        if 2 * numbered.len() > head.len() && counts && !are_counts {
            Self::Numbered
        } else {
            Self::WholeFile
        }
    }
}

fn tag(header: &[u8]) -> Option<&[u8]> {
    let mut values =
        header.split(u8::is_ascii_whitespace).filter_map(|word| word.strip_prefix(b"MI:Z:"));
    values.find(|value| !value.is_empty())
}

/// The cluster and the number in a name, before any mark of a mate or count of copies.
fn numbered(record: &Record) -> Option<(&[u8], &[u8])> {
    let mut name = record.pair().0;
    if let Some(semicolon) =
        memchr::memchr(b';', name).filter(|&at| name[at..].starts_with(b";size="))
    {
        name = &name[..semicolon];
    }
    let (group, number) = name.split_at(memchr::memrchr(b'_', name)?);
    let is_number = number.len() > 1 && number[1..].iter().all(u8::is_ascii_digit);
    (is_number && !group.is_empty()).then(|| (group, &number[1..]))
}

/// The molecule that a duplex tag such as `7/A` is one strand of.
fn molecule(group: &[u8]) -> &[u8] {
    group.strip_suffix(b"/A").or(group.strip_suffix(b"/B")).unwrap_or(group)
}

/// A cluster that is being read.
struct Open {
    cluster: Cluster,
    first_line: u64,
    /// By their name: the mates that have not met theirs yet.
    waiting: HashMap<Vec<u8>, Record>,
    /// The reads so far that a sequencer has named, each with its mate's number.
    seen: HashSet<(u64, Option<u8>)>,
}

/// The clusters of one file. With nothing that groups its records, it is one cluster.
pub(super) struct Grouped {
    reader: Reader,
    grouping: Grouping,
    rule: Rule,
    file_id: String,
    is_one_of_many: bool,
    head: VecDeque<Record>,
    record: Record,
    group: Vec<u8>,
    /// One cluster, or the two strands of a molecule, whose reads may be interleaved.
    open: Vec<Open>,
    /// Each with its first line.
    finished: VecDeque<(Cluster, u64)>,
    is_first: bool,
    aligner: Aligner,
}

impl Grouped {
    pub fn new(
        mut reader: Reader,
        grouping: Grouping,
        file_id: String,
        is_one_of_many: bool,
    ) -> Result<Self> {
        let (mut head, mut record) = (VecDeque::new(), Record::default());
        while head.len() < HEAD_RECORDS && reader.read(&mut record)? {
            head.push_back(record.clone());
        }
        let rule = if grouping.pattern.is_some() {
            Rule::Pattern
        } else {
            Rule::of(&head, reader.counts.is_some())
        };
        Ok(Self { file_id, is_one_of_many, head, ..Self::by(rule, reader, grouping) })
    }

    fn by(rule: Rule, reader: Reader, grouping: Grouping) -> Self {
        Self {
            rule,
            reader,
            grouping,
            file_id: String::new(),
            is_one_of_many: false,
            head: VecDeque::new(),
            record: Record::default(),
            group: Vec::new(),
            open: Vec::new(),
            finished: VecDeque::new(),
            is_first: true,
            aligner: Aligner::default(),
        }
    }

    /// The next cluster and its first line. Its name must be new among any `names`.
    pub fn next(&mut self, mut names: Option<&mut Names>) -> Result<Option<(Cluster, u64)>> {
        while self.finished.is_empty() {
            if let Some(record) = self.head.pop_front() {
                self.record = record;
            } else if !self.reader.read(&mut self.record)? {
                self.finish_file(names)?;
                break;
            }
            if self.find_group()? {
                self.place(names.as_deref_mut())?;
            }
        }
        Ok(self.finished.pop_front())
    }

    /// Names like read_1 and read_2 look like a group, but it may be no more than "this file".
    fn may_be_whole_file(&self) -> bool {
        self.is_first && matches!(self.rule, Rule::Numbered | Rule::WholeFile)
    }

    /// Sets `group` to that of `record`, and returns whether it has one.
    fn find_group(&mut self) -> Result<bool> {
        let header = &self.record.header;
        let group = match (self.rule, &self.grouping.pattern) {
            (_, Some(pattern)) => pattern.captures(header).and_then(|found| {
                let group = found.get(usize::from(pattern.captures_len() > 1))?;
                Some(group.as_bytes()).filter(|group| !group.is_empty())
            }),
            (Rule::Tag, _) => tag(header),
            (Rule::Numbered, _) => numbered(&self.record).map(|(group, _)| group),
            _ => Some(self.file_id.as_bytes()),
        };
        let Some(group) = group else {
            let expected = match (self.rule, &self.grouping.pattern) {
                (_, Some(pattern)) => format!("a match of {}", quoted(pattern.as_str())),
                (Rule::Tag, _) => "an MI:Z: tag".to_owned(),
                _ => "the form <cluster>_<k>".to_owned(),
            };
            let cause =
                format!("the name {} lacks {expected}, which gives its cluster", quoted(header));
            return self
                .reader
                .log
                .reject(self.reader.error(&cause, self.record.header_line))
                .map(|()| false);
        };
        self.group.clear();
        self.group.extend_from_slice(if self.grouping.duplex { molecule(group) } else { group });
        if !self.group.is_ascii() {
            self.group = escaped(&self.group).into_bytes();
        }
        Ok(true)
    }

    fn place(&mut self, names: Option<&mut Names>) -> Result<()> {
        let is_own = |open: &Open| open.cluster.id.as_bytes() == self.group;
        let index = if let Some(index) = self.open.iter().position(is_own) {
            index
        } else {
            let (id, first_line) = (escaped(&self.group), self.record.header_line);
            let last = self.open.first().map(|open| &open.cluster);
            let cluster = last.map_or_else(
                || Cluster::new(id.clone(), Some(self.reader.name.clone())),
                |last| last.successor(id.clone()),
            );
            if last.is_some_and(|last| molecule(last.id.as_bytes()) != molecule(&self.group)) {
                self.close(names)?;
            }
            self.open.push(Open {
                cluster,
                first_line,
                waiting: HashMap::new(),
                seen: HashSet::new(),
            });
            self.open.len() - 1
        };
        self.add(index)?;
        let cluster = &self.open[index].cluster;
        if self.may_be_whole_file() && cluster.len() + self.open[index].waiting.len() == EARLY_LOOK
        {
            let mut all = cluster.clone();
            push_in_order(&mut all, self.open[index].waiting.values())?;
            check_one_strand(&all)?;
        }
        Ok(())
    }

    /// Adds `record` to an open cluster. The two mates of a pair become one read if they overlap.
    fn add(&mut self, index: usize) -> Result<()> {
        let (Open { cluster, waiting, seen, .. }, record) = (&mut self.open[index], &self.record);
        let (file, line, log) = (&self.reader.name, record.line, &self.reader.log);
        let id = read_id(record);
        if id.is_unique && !seen.insert((id.name, record.pair().1)) {
            log.note_once("repeats", || {
                format!("{file}, line {line}: this read came before; each is counted once")
            });
            return Ok(());
        }
        let (name, Some(number)) = record.pair() else {
            return cluster.push(ClusterRead::of(record, record.line));
        };
        let Some(mate) = waiting.remove(name) else {
            waiting.insert(name.to_vec(), record.clone());
            return Ok(());
        };
        let [first, second] = if number == 2 { [&mate, record] } else { [record, &mate] };
        let is_pair = mate.pair().1 != Some(number);
        let merged = is_pair.then(|| {
            mates::merge(
                (&first.sequence, &first.qualities),
                (&second.sequence, &second.qualities),
                &mut self.aligner,
            )
        });
        if let Some((symbols, qualities)) = &merged.flatten() {
            log.note_once("mates", || {
                format!("{file}, line {line}: merging the mates of each pair into one read")
            });
            let qualities = (!qualities.is_empty()).then_some(&qualities[..]);
            return cluster.push(ClusterRead { symbols, qualities, copies: record.copies, line });
        }
        if is_pair {
            log.note_once("apart", || {
                format!("{file}, line {line}: these mates do not overlap, so neither covers the strand; taking them as two reads")
            });
        }
        push_in_order(cluster, [&mate, record])
    }

    /// Ends the open clusters, which must be new among `names`.
    fn close(&mut self, mut names: Option<&mut Names>) -> Result<()> {
        for Open { mut cluster, first_line, waiting, .. } in self.open.drain(..) {
            if let Some(names) = &mut names {
                names.claim(&cluster.id, |cause| self.reader.error(cause, first_line))?;
            }
            push_in_order(&mut cluster, waiting.values())?;
            self.finished.push_back((cluster, first_line));
        }
        self.is_first = false;
        Ok(())
    }

    fn finish_file(&mut self, mut names: Option<&mut Names>) -> Result<()> {
        let Some(only) = self.open.first().filter(|_| self.may_be_whole_file()) else {
            return self.close(names);
        };
        let is_known =
            names.as_mut().map_or(Ok(false), |names| names.contains(&only.cluster.id))?;
        let is_named_by_file = self.rule == Rule::WholeFile || (self.is_one_of_many && !is_known);
        self.close(names.filter(|_| !is_named_by_file))?;
        for (cluster, _) in &mut self.finished {
            check_one_strand(cluster)?;
            if is_named_by_file {
                cluster.id.clone_from(&self.file_id);
            }
        }
        Ok(())
    }
}

/// How a file's names give its clusters, for reading it in ranges.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    rule: Rule,
    duplex: bool,
}

impl Plan {
    /// Whether two records are of different molecules.
    pub fn parts(self, first: &Record, second: &Record) -> bool {
        let [first, second] = [first, second].map(|record| match self.rule {
            Rule::Tag => tag(&record.header),
            _ => numbered(record).map(|(group, _)| group),
        });
        first.zip(second).is_some_and(|(first, second)| molecule(first) != molecule(second))
    }
}

impl Grouped {
    pub fn plan(&self) -> Option<Plan> {
        let plan = Plan { rule: self.rule, duplex: self.grouping.duplex };
        matches!(self.rule, Rule::Tag | Rule::Numbered).then_some(plan)
    }

    /// The clusters of one range of a file.
    pub fn within(reader: Reader, Plan { rule, duplex }: Plan) -> Self {
        Self { is_first: false, ..Self::by(rule, reader, Grouping { pattern: None, duplex }) }
    }

    pub fn lines(&self) -> u64 {
        self.reader.lines()
    }
}

fn push_in_order<'a>(
    cluster: &mut Cluster,
    records: impl IntoIterator<Item = &'a Record>,
) -> Result<()> {
    let mut records: Vec<_> = records.into_iter().collect();
    records.sort_by_key(|record| record.line);
    records.into_iter().try_for_each(|record| cluster.push(ClusterRead::of(record, record.line)))
}
