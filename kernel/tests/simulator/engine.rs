//! The snapshot engine in a worker. Its heap is a few cells, of which each crank changes one in a
//! way that depends on them all, so a record or a page that is lost, repeated or misplaced shows.

use crate::simulator::checkers::heaps::Heaps;
use crate::simulator::checkers::meters::CRANK_COMPUTRONS;
use crate::simulator::coverage::Event;
use crate::simulator::vat::{POISON_KEY, Store, Surroundings, Vat};
use crate::support::dice::Dice;
use base64::{Engine as _, prelude::BASE64_STANDARD};
use cooperage_protocol::worker::{Crank, Delivery, FromWorker, Json, Page, Resume, Snapshot};
use serde_json::{Value, json, value::to_raw_value};

const CELLS: usize = 4;

pub type Cells = [u64; CELLS];

/// What a crank answers, as far as its meter is concerned.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Occasion {
    #[default]
    Resume,
    Start,
    Charged,
    Garbage,
    Ping,
}

#[derive(Default)]
pub struct Engine {
    pub build: u64,
    pub budget: Option<u64>,
    pub resume: Option<Resume>,
    /// That of the last crank.
    pub occasion: Occasion,
    /// The timers and host calls of the last batch.
    pub events: Vec<u64>,
    is_reused: bool,
    has_hinted: bool,
    cells: Cells,
    last_snapshot: Option<Cells>,
    records: usize,
    wants_snapshot: bool,
    /// One that has been taken and is being compressed.
    packing: Option<Snapshot>,
}

/// Some vats of some clusters get this engine, and some of those a meter.
pub fn choose_engines(cluster: &mut Value, dice: &mut Dice) {
    let Some(one_in) = dice.among(&[None, Some(1), Some(2)]) else {
        return;
    };
    for vat in cluster["vats"].as_object_mut().unwrap().values_mut() {
        if dice.one_in(one_in) {
            vat["creationOptions"] = match dice.one_in(3) {
                true => json!({ "computrons": dice.among(&[20, 100, 2000]) }),
                false => json!({ "engine": "snapshot" }),
            };
        }
    }
}

pub fn read<T: serde::de::DeserializeOwned>(json: &Json) -> T {
    serde_json::from_str(json.get()).unwrap()
}

impl Occasion {
    pub fn of(delivery: &Delivery) -> Self {
        match delivery {
            Delivery::Collect { .. } | Delivery::BringOutYourDead => Self::Garbage,
            Delivery::Ping => Self::Ping,
            _ => Self::Charged,
        }
    }
}

impl Engine {
    pub fn new(build: u64) -> Self {
        Self {
            build,
            ..Self::default()
        }
    }

    pub fn note_batch(&mut self, batch: &[Delivery]) {
        let events = batch.iter().filter_map(|delivery| match delivery {
            Delivery::Timer(id) | Delivery::HostResult(id, _) => Some(*id),
            _ => None,
        });
        self.events = events.collect();
    }

    pub fn ask_for_snapshot(&mut self) {
        assert!(!self.has_work(), "a snapshot was asked for out of turn");
        self.wants_snapshot = true;
    }

    pub fn unloaded(self) -> Self {
        assert!(!self.has_work(), "a busy worker was unloaded");
        assert_eq!(self.records, 0, "a vat fell asleep with cranks to replay");
        Self {
            is_reused: true,
            ..Self::new(self.build)
        }
    }

    pub fn has_work(&self) -> bool {
        self.resume.is_some() || self.wants_snapshot || self.packing.is_some()
    }

    fn play(&mut self, crank_number: u64) {
        let mix = |sum: u64, cell: &u64| Dice::new(sum ^ cell).below(u64::MAX);
        self.cells[crank_number as usize % CELLS] = self.cells.iter().fold(crank_number, mix);
        self.records += 1;
    }

    /// Gives the crank its record and its cost. Returns whether it was cut short.
    pub fn record(
        &mut self,
        vat: &Vat,
        crank: &mut Crank,
        around: &mut Surroundings,
        heaps: &mut Heaps,
    ) -> bool {
        let dice = &mut *around.dice;
        // What is free is given a cost too, which the kernel must pass over.
        crank.computrons = match around.wrong_one_in {
            Some(_) if dice.one_in(50) => CRANK_COMPUTRONS + dice.below(2),
            Some(_) => dice.below(25),
            None => 0,
        };
        if self.occasion != Occasion::Ping {
            self.play(vat.crank_number());
            heaps.remember(vat, self.build, self.cells);
            crank.record = Some(to_raw_value(&vat.crank_number()).unwrap().into());
            crank.duration_us = dice.among(&[0, 100, 1500]);
        }
        let is_limited = matches!(self.occasion, Occasion::Start | Occasion::Charged);
        crank.interrupted = is_limited && self.budget.is_some_and(|it| crank.computrons > it);
        if crank.interrupted {
            crank.writes.push((POISON_KEY.into(), Some("".into())));
        }
        crank.interrupted
    }

    /// When a run is ending, its program has let go of everything, and the engine notices.
    pub fn hint_before_resuming(&mut self, around: &Surroundings) -> Option<FromWorker> {
        let is_due = self.resume.is_some() && around.wrong_one_in.is_none();
        (is_due && !std::mem::replace(&mut self.has_hinted, true))
            .then_some(FromWorker::Garbage(()))
    }

    pub fn restore(
        &mut self,
        resume: Resume,
        store: Store,
        around: &mut Surroundings,
        heaps: &Heaps,
    ) -> (Vat, Crank) {
        if let Some(layout) = &resume.layout {
            assert_eq!(read::<usize>(layout), resume.pages.len());
            for (cell, page) in self.cells.iter_mut().zip(&resume.pages) {
                let bytes = BASE64_STANDARD.decode(read::<String>(page)).unwrap();
                *cell = u64::from_le_bytes(bytes.try_into().unwrap());
            }
            self.last_snapshot = Some(self.cells);
        }
        for record in &resume.transcript {
            self.play(read(record));
        }
        let replays = !resume.transcript.is_empty();
        for (happened, event) in [
            (resume.layout.is_none(), Event::ReplayFromStart),
            (resume.layout.is_some() && replays, Event::ReplayOnSnapshot),
            (self.is_reused, Event::WorkerReused),
            (self.build != heaps.current_build, Event::OldEngine),
        ] {
            around.coverage.saw_if(happened, event);
        }
        let diverges = around.goes_wrong();
        around.coverage.saw_if(diverges, Event::Diverged);
        let crank = Crank {
            failure: diverges.then(|| "replay diverged".into()),
            computrons: around.dice.below(25),
            ..Crank::default()
        };
        (heaps.recall(store, self.build, self.cells), crank)
    }

    /// Takes a step with the snapshot that is wanted, unless the worker is busy and puts that off.
    /// Gives the snapshot once it is done, and whether the kernel must refuse it.
    pub fn tend_snapshot(
        &mut self,
        is_busy: bool,
        around: &mut Surroundings,
    ) -> Option<(Snapshot, bool)> {
        if self.wants_snapshot && (!is_busy || around.dice.one_in(2)) {
            self.wants_snapshot = false;
            self.packing = Some(self.take_snapshot(around));
        }
        let mut snapshot = (self.packing).take_if(|_| !is_busy || around.dice.one_in(3))?;
        let is_overtaken = self.records > 0;
        around.coverage.saw_if(is_overtaken, Event::CrankInSnapshot);
        let is_bad = around.goes_wrong();
        if is_bad {
            around.coverage.saw(Event::BadSnapshot);
            match around.dice.one_in(2) {
                true => snapshot.covers += self.records + 1,
                false => snapshot.pages.push(Page::Kept(CELLS)),
            }
        }
        Some((snapshot, is_bad))
    }

    fn take_snapshot(&mut self, around: &mut Surroundings) -> Snapshot {
        let last = self.last_snapshot.replace(self.cells);
        let pages = self.cells.iter().map(|cell| {
            let kept = last.and_then(|last| last.iter().position(|old| old == cell));
            around.coverage.saw_if(kept.is_some(), Event::PageKept);
            let new = || Page::New(BASE64_STANDARD.encode(cell.to_le_bytes()));
            kept.map_or_else(new, Page::Kept)
        });
        Snapshot {
            covers: std::mem::take(&mut self.records),
            layout: to_raw_value(&CELLS).unwrap().into(),
            pages: pages.collect(),
        }
    }
}
