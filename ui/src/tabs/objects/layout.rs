//! Where the graph's parties go: two columns in order of cluster and id, with the edges between
//! them, so that no line crosses a label. Places depend only on which parties there are.

use cooperage_protocol::ids::SubclusterId;
use cooperage_protocol::inspect::{GraphNode, Party};
use std::collections::BTreeMap;

/// A cluster is kept in one column unless that makes the graph this many rows taller.
const MOST_SPARE_ROWS: usize = 3;
/// Lines leave above the middle of a row and arrive below it, which keeps the two ways apart.
const LEAVES_AT: f64 = 0.34;
const ARRIVES_AT: f64 = 0.62;

#[derive(Clone, Copy)]
pub enum Row<'a> {
    /// `None` heads the parties that are in no cluster.
    Heading(Option<SubclusterId>),
    Node(&'a GraphNode),
}

pub struct Layout<'a> {
    pub columns: [Vec<Row<'a>>; 2],
    /// Column and row.
    places: BTreeMap<&'a Party, (usize, usize)>,
}

impl<'a> Layout<'a> {
    pub fn of(nodes: &'a [GraphNode], cluster_of: impl Fn(&Party) -> Option<SubclusterId>) -> Self {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for node in nodes {
            let cluster = cluster_of(&node.party);
            groups
                .entry((cluster.is_none(), cluster))
                .or_default()
                .push(node);
        }
        let (mut left, mut starts) = (Vec::new(), Vec::new());
        for ((_, cluster), members) in groups {
            starts.push(left.len());
            left.push(Row::Heading(cluster));
            left.extend(members.into_iter().map(Row::Node));
        }
        let half = left.len().div_ceil(2);
        let nearest = starts
            .iter()
            .skip(1)
            .min_by_key(|start| start.abs_diff(half));
        let right = match nearest.filter(|start| start.abs_diff(half) <= MOST_SPARE_ROWS) {
            Some(&start) => left.split_off(start),
            None if left.len() <= 2 => Vec::new(),
            None => {
                let start = starts.iter().rfind(|&&start| start < half);
                let heading = start.map(|&start| left[start]);
                heading.into_iter().chain(left.split_off(half)).collect()
            }
        };
        let columns = [left, right];
        let mut places = BTreeMap::new();
        for (column, rows) in columns.iter().enumerate() {
            for (index, row) in rows.iter().enumerate() {
                if let Row::Node(node) = *row {
                    places.insert(&node.party, (column, index));
                }
            }
        }
        Self { columns, places }
    }

    pub fn row_count(&self) -> usize {
        self.columns[0].len().max(self.columns[1].len())
    }

    /// An SVG path in a space that is 100 wide and one high for each row.
    pub fn path(&self, holder: &Party, owner: &Party) -> Option<String> {
        let (&(from_column, from_row), &(to_column, to_row)) =
            (self.places.get(holder)?, self.places.get(owner)?);
        let (from_y, to_y) = (from_row as f64 + LEAVES_AT, to_row as f64 + ARRIVES_AT);
        let reach = if from_column == to_column {
            // Longer arcs go around shorter ones, and none crosses the middle.
            let span = (from_y - to_y).abs() / self.row_count() as f64;
            66.0 * span.powf(0.4)
        } else {
            50.0
        };
        let x = |column: usize, inward: f64| if column == 0 { inward } else { 100.0 - inward };
        Some(format!(
            "M{} {from_y:.2}C{:.1} {from_y:.2} {:.1} {to_y:.2} {} {to_y:.2}",
            x(from_column, 0.0),
            x(from_column, reach),
            x(to_column, reach),
            x(to_column, 0.0),
        ))
    }
}
