//! A vat as a supervisor: it makes a meter, runs children on it, and refills it when told to.

use super::{Known, METER, Surroundings, VAT_ADMIN, Vat};
use crate::simulator::checkers::meters::VAT_REFILL;
use crate::simulator::coverage::Event;
use crate::simulator::note::capdata;
use crate::support::dice::Dice;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::vref::VRef;
use cooperage_protocol::worker::Syscall;

impl Vat {
    fn service(&self, identity: u64, dice: &mut Dice) -> Option<VRef> {
        self.pick(dice, |_, known| known.tag.identity == identity)
    }

    fn ask(&mut self, target: VRef, json: &str, slots: &[VRef], dice: &mut Dice) -> VRef {
        let result = VRef::OwnPromise(dice.serial());
        self.syscall(Syscall::Send {
            target,
            methargs: capdata(json, slots.into()),
            result: Some(result),
        });
        self.known.insert(result, Known::NEW);
        self.syscall(Syscall::Subscribe(result));
        result
    }

    pub(super) fn make_meter(&mut self, dice: &mut Dice) {
        if let Some(admin) = self.service(VAT_ADMIN, dice) {
            let json = dice.among(&[
                r#"["createMeter",["+20","+15"]]"#,
                r#"["createMeter",["+40","+40"]]"#,
                r#"["createMeter",[300,290]]"#,
                r#"["createUnlimitedMeter",[]]"#,
            ]);
            self.ask(admin, json, &[], dice);
        }
    }

    /// Takes the next step, if a promise has settled to something that calls for one.
    pub(super) fn supervise(&mut self, value: &CapData<VRef>, around: &mut Surroundings) {
        let (body, dice) = (value.body.escaped(), &mut *around.dice);
        let Some(meter) = self.service(METER, dice) else {
            return;
        };
        if body.contains("Alleged: meter") {
            let notifier = self.ask(meter, r#"["getNotifier",[]]"#, &[], dice);
            self.ask(notifier, r#"["getUpdateSince",[]]"#, &[], dice);
            for _ in 0..=dice.below(2) {
                if let Some(admin) = self.service(VAT_ADMIN, dice) {
                    let json = r#"["createVat",["child",{"meter":"$0"}]]"#;
                    self.ask(admin, json, &[meter], dice);
                }
            }
        } else if body.contains("Alleged: adminNode") {
            for _ in 0..dice.below(4) {
                self.ask(value.slots[1], r#"["work",[]]"#, &[], dice);
            }
        } else if body.contains("updateCount") {
            around.coverage.saw(Event::MeterNotice);
            let json = format!(r#"["addRemaining",[{VAT_REFILL}]]"#);
            self.ask(meter, &json, &[], dice);
        }
    }
}
