//! Recent log entries, in bounded memory. A vat that floods its log loses its own lines, and
//! neither crowds out the others' nor keeps the kernel and its host busy.

use crate::addressing::url::redact;
use crate::io::LogEntry;
use crate::out::{Out, Ungated};
use crate::store::State;
use crate::store::schema::Vat;
use crate::timers::WallTime;
use cooperage_protocol::ids::VatId;
use cooperage_protocol::inspect::LogRecord;
use cooperage_protocol::js_string::JsString;
use cooperage_protocol::worker::LogLevel;
use std::borrow::Cow;
use std::collections::{BTreeMap, VecDeque};

const KEPT_BYTES: usize = 8 << 20;
const KEPT_BYTES_PER_VAT: usize = 1 << 20;
/// What a line costs on top of its text.
const LINE_BYTES: usize = 256;
/// A vat may log this much at once, and earns it back at this rate: about 200 short lines a second.
const BURST_BYTES: usize = 1 << 19;
const BYTES_PER_MS: usize = 64;
const BYTES_PER_UPDATE: usize = 1 << 19;

#[derive(Default)]
pub struct Logs {
    /// The ids of records mean something only within one epoch. `Cursor` says when that changes.
    epoch: u64,
    last_id: u64,
    records: BTreeMap<u64, LogRecord>,
    bytes: usize,
    /// The ids of each writer's records, and their size.
    by_vat: BTreeMap<Option<VatId>, (VecDeque<u64>, usize)>,
    rates: BTreeMap<VatId, Rate>,
}

#[derive(Default)]
struct Rate {
    spent_bytes: usize,
    at_ms: u64,
    muted: bool,
}

fn cost_bytes(text: &JsString) -> usize {
    text.size_bytes() + LINE_BYTES
}

impl Logs {
    pub fn new(now: WallTime) -> Self {
        let mut logs = Self::default();
        logs.begin_epoch(now);
        logs
    }

    /// Forgets every record. The epoch is the time of day, so that no later run has the same one.
    pub fn begin_epoch(&mut self, now: WallTime) {
        *self = Self {
            epoch: now.0.max(self.epoch + 1),
            ..Self::default()
        };
    }

    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    fn keep(&mut self, time_ms: u64, entry: LogEntry) {
        self.last_id += 1;
        let (vat, cost) = (entry.vat_id, cost_bytes(&entry.text));
        self.records.insert(
            self.last_id,
            LogRecord {
                id: self.last_id,
                time_ms,
                entry,
            },
        );
        self.bytes += cost;
        let (ids, bytes) = self.by_vat.entry(vat).or_default();
        ids.push_back(self.last_id);
        *bytes += cost;
        while self
            .by_vat
            .get(&vat)
            .is_some_and(|(_, bytes)| *bytes > KEPT_BYTES_PER_VAT)
        {
            self.drop_oldest_of(vat);
        }
        while let Some((_, oldest)) = self
            .records
            .first_key_value()
            .filter(|_| self.bytes > KEPT_BYTES)
        {
            self.drop_oldest_of(oldest.entry.vat_id);
        }
    }

    fn drop_oldest_of(&mut self, vat: Option<VatId>) {
        let Some((ids, bytes)) = self.by_vat.get_mut(&vat) else {
            return;
        };
        let record = ids.pop_front().and_then(|id| self.records.remove(&id));
        let cost = record.map_or(0, |record| cost_bytes(&record.entry.text));
        *bytes -= cost;
        self.bytes -= cost;
        if ids.is_empty() {
            self.by_vat.remove(&vat);
        }
    }

    /// The next records after `id`, as many as fit in one update.
    pub(super) fn after(&self, id: u64) -> Vec<LogRecord> {
        let mut bytes = 0;
        let fits = |record: &&LogRecord| {
            let before = bytes;
            bytes += cost_bytes(&record.entry.text);
            before < BYTES_PER_UPDATE
        };
        self.records
            .range(id.saturating_add(1)..)
            .map(|(_, record)| record)
            .take_while(fits)
            .cloned()
            .collect()
    }

    pub fn forget_rate(&mut self, vat: VatId) {
        self.rates.remove(&vat);
    }

    fn log(
        &mut self,
        state: &State,
        out: &mut Out,
        now: WallTime,
        vat_id: Option<VatId>,
        level: LogLevel,
        text: JsString,
    ) {
        let vat_name = vat_id.and_then(|id| Some(state.get::<Vat>(id)?.name.clone()));
        let text = match redact(text.escaped()) {
            Cow::Owned(redacted) => JsString::from_escaped(&redacted).unwrap_or_else(|| "".into()),
            Cow::Borrowed(_) => text,
        };
        let entry = LogEntry {
            vat_id,
            vat_name,
            level,
            text,
        };
        self.keep(now.0, entry.clone());
        out.emit(Ungated::Log(entry));
    }

    pub fn log_error(
        &mut self,
        state: &State,
        out: &mut Out,
        now: WallTime,
        vat: Option<VatId>,
        text: &str,
    ) {
        let text = format!("{text:.16384}").as_str().into();
        self.log(state, out, now, vat, LogLevel::Error, text);
    }

    /// Once muted, a vat stays so until it has earned back half a burst, so that a steady flood
    /// gives readable runs of lines and few notices.
    pub fn log_for_vat(
        &mut self,
        state: &State,
        out: &mut Out,
        now: WallTime,
        vat: VatId,
        level: LogLevel,
        text: JsString,
    ) {
        let rate = self.rates.entry(vat).or_default();
        let elapsed_ms = std::mem::replace(&mut rate.at_ms, now.0).abs_diff(now.0);
        let earned = usize::try_from(elapsed_ms)
            .unwrap_or(usize::MAX)
            .saturating_mul(BYTES_PER_MS);
        rate.spent_bytes = rate.spent_bytes.saturating_sub(earned);
        let allowed = if rate.muted {
            BURST_BYTES / 2
        } else {
            BURST_BYTES
        };
        if rate.spent_bytes + cost_bytes(&text) <= allowed {
            rate.spent_bytes += cost_bytes(&text);
            rate.muted = false;
            self.log(state, out, now, Some(vat), level, text);
        } else if !std::mem::replace(&mut rate.muted, true) {
            self.log(
                state,
                out,
                now,
                Some(vat),
                LogLevel::Warn,
                "This vat is logging too fast, so its next lines are dropped.".into(),
            );
        }
    }
}
