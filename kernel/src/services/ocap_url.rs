//! `ocapURLIssuerService` and `ocapURLRedemptionService`.

use super::Answer;
use crate::kernel::Kernel;
use crate::remote::Redeemer;
use crate::smallcaps::{self, Invocation};
use crate::state::schema::*;

impl Kernel {
    pub(super) fn url_issuer(&mut self, call: &Invocation) -> Answer {
        if call.method != "issue" {
            return Err(call.unknown_method("issue"));
        }
        let argument = call.arg(0, "the argument");
        let object = argument.reference().ok().and_then(|kref| kref.as_object());
        let url = self.issue_url(object.ok_or_else(|| argument.must_be("a remotable object"))?)?;
        let url = smallcaps::string(&url).into();
        Ok(Some(Settlement::fulfilled(url, Vec::new())))
    }

    pub(super) fn url_redeemer(&mut self, call: &Invocation, message: &Message) -> Answer {
        if call.method != "redeem" {
            return Err(call.unknown_method("redeem"));
        }
        let url = call.arg(0, "the URL").string()?;
        let serial = self.begin_call(message);
        if let Err(error) = self.redeem(&url, Redeemer::Service(serial, message.sender)) {
            self.finish_call(serial, Settlement::error(error.within("redeem")));
        }
        Ok(None)
    }
}
