//! What goes wrong around the kernel: its process, its disk, its workers and its clock.

use crate::simulator::checkers::survival::is_launched;
use crate::simulator::coverage::Event;
use crate::simulator::world::World;
use cooperage_kernel::io::{Input, WorkerId};
use cooperage_protocol::worker::FromWorker;

impl World {
    /// Any commit may be the one at which the process dies or the disk fails.
    pub fn finish_commit(&mut self) {
        if !self
            .wrong_one_in
            .is_some_and(|count| self.dice.one_in(count.min(60)))
        {
            self.land_commit();
            return self.input(Input::Committed(Ok(())));
        }
        match self.dice.below(3) {
            0 => self.crash(),
            1 => {
                self.coverage.saw(Event::CommitUnacknowledged);
                self.land_commit();
                self.crash();
            }
            _ => {
                self.coverage.saw(Event::FailedWrite);
                // What the kernel decided before it hears of the failure comes out first.
                self.poll();
                if self.process.commit.take().is_some() {
                    self.process.halted = true;
                    self.input(Input::Committed(Err("the disk is full".into())));
                }
            }
        }
    }

    fn crash(&mut self) {
        self.coverage.saw(match self.process.commit {
            Some(_) => Event::CommitLost,
            None => Event::CrashBetweenCommits,
        });
        self.coverage
            .saw_if(self.disk.is_in_checkpoint(), Event::CrashInCheckpoint);
        self.reopen();
    }

    /// Tells the kernel of a fault in these workers, which none of their vats may pay for with its life.
    pub fn suffer(&mut self, workers: &[WorkerId], fault: Input) {
        let process = &self.process;
        let vats = (workers.iter()).filter_map(|id| Some(process.workers[id].vat.as_ref()?.id));
        let launched: Vec<_> = vats
            .filter(|vat| is_launched(&process.kernel, *vat))
            .collect();
        self.input(fault);
        for vat in launched {
            self.coverage.saw(Event::SurvivedFault);
            let lives = is_launched(&self.process.kernel, vat);
            assert!(lives, "survival: a fault has ended {vat}");
        }
    }

    pub fn inject_fault(&mut self) {
        let workers = &mut self.process.workers;
        match (self.dice.below(10), self.dice.pick(workers.keys().copied())) {
            (0, _) => self.crash(),
            (1, _) => {
                self.coverage.saw(Event::WorkersLost);
                workers.values_mut().for_each(|worker| worker.doomed = true);
                let all: Vec<_> = workers.keys().copied().collect();
                self.suffer(&all, Input::WorkersLost("the process died".into()));
            }
            (2..=4, Some(id)) => {
                self.coverage.saw(Event::WorkerDeath);
                let worker = workers.get_mut(&id).unwrap();
                worker.doomed = true;
                (self.coverage).saw_if(worker.is_warm(), Event::WarmWorkerDeath);
                self.suffer(&[id], Input::WorkerFailed(id, "it died".into()));
            }
            (5, Some(id)) => {
                let worker = workers.get_mut(&id).unwrap();
                if let Some(vat) = worker.vat.as_ref().map(|vat| vat.id) {
                    worker.doomed = true;
                    self.blame(vat);
                    self.suffer(
                        &[id],
                        Input::WorkerMisbehaved(id, "it sent no envelope".into()),
                    );
                }
            }
            (6, Some(id)) => self.input(Input::FromWorker(id, FromWorker::Garbage(()))),
            (7 | 8, _) => {
                if let Some(worker) = self
                    .dice
                    .pick(workers.values_mut().filter(|worker| worker.can_hang()))
                {
                    worker.hung = true;
                }
            }
            _ => {
                self.coverage.saw(Event::ClockJump);
                self.now_ms = (self.now_ms + self.dice.among(&[0, 3_600_000])).saturating_sub(2000);
                self.input(Input::Tick);
            }
        }
    }
}
