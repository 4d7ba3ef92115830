//! The lines that pass a filter. Each line is tested once, so a search of a busy log costs only as
//! much as what is new.

use super::filter::Filter;
use cooperage_protocol::inspect::LogRecord;
use std::{collections::VecDeque, rc::Rc};

#[derive(Default)]
pub struct Matches {
    filter: Filter,
    tested_through_id: u64,
    lines: Vec<Rc<LogRecord>>,
}

impl Matches {
    /// `log` is in order of id, and may have lost lines anywhere since the last call.
    pub fn update(
        &mut self,
        log: &VecDeque<Rc<LogRecord>>,
        filter: &Filter,
        cleared_through_id: u64,
    ) -> &[Rc<LogRecord>] {
        if self.filter != *filter {
            (self.filter, self.tested_through_id) = (filter.clone(), 0);
        }
        let passes = |line: &LogRecord| {
            if line.id > self.tested_through_id {
                return filter.passes(line);
            }
            (self.lines.binary_search_by_key(&line.id, |it| it.id)).is_ok()
        };
        let lines = (log.iter()).filter(|line| line.id > cleared_through_id && passes(line));
        self.lines = lines.cloned().collect();
        self.tested_through_id = log.back().map_or(0, |it| it.id);
        &self.lines
    }
}
