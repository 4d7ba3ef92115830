//! Envelopes on a stream. Sending never waits: each channel has its own backlog and its own task,
//! so a slow or dead reader holds up nobody else. Nothing more is read from such a reader until it
//! catches up, which keeps it from growing the backlog by asking for more.

use crate::envelope::{Refusal, Router};
use crate::stream::{Duplex, StreamError};
use futures::channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
use futures::future::{AbortHandle, Either, abortable, select};
use futures::{FutureExt, SinkExt, StreamExt};
use serde::Serialize;
use std::marker::PhantomData;
use wasm_bindgen_futures::spawn_local;
use web_sys::MessagePort;

#[derive(Debug, PartialEq, Eq)]
pub enum Incoming<R> {
    /// What a handler, or the error handler, made of a frame.
    Routed(R),
    /// Comes last, with the reason if the stream failed.
    End(Option<String>),
}

/// Dropping it closes the stream and discards the backlog; nothing is reported after that.
pub struct Channel<Out> {
    backlog: UnboundedSender<String>,
    task: AbortHandle,
    envelope: PhantomData<fn(Out)>,
}

impl<Out: Serialize> Channel<Out> {
    pub fn open<R: 'static>(
        port: MessagePort,
        router: Router<R>,
        report: impl Fn(Incoming<R>) + 'static,
    ) -> Self {
        let (backlog, outgoing) = mpsc::unbounded();
        let (pump, task) = abortable(pump(Duplex::new(port), outgoing, router, report));
        spawn_local(pump.map(drop));
        Self {
            backlog,
            task,
            envelope: PhantomData,
        }
    }

    pub fn send(&self, envelope: &Out) {
        let frame = serde_json::to_string(envelope).expect("an envelope is JSON");
        // This fails only once `End` has been reported.
        let _ = self.backlog.unbounded_send(frame);
    }
}

impl<Out> Drop for Channel<Out> {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn pump<R>(
    mut stream: Duplex,
    mut outgoing: UnboundedReceiver<String>,
    router: Router<R>,
    report: impl Fn(Incoming<R>),
) {
    let failure = loop {
        match select(outgoing.next(), stream.next()).await {
            Either::Left((None, _)) => return,
            // If this fails the stream has ended, and reading on finds out why.
            Either::Left((Some(frame), _)) => drop(stream.feed(frame).await),
            Either::Right((Some(Ok(frame)), _)) => report(Incoming::Routed(router.route(&frame))),
            Either::Right((Some(Err(StreamError::BadFrame(reason))), _)) => {
                report(Incoming::Routed(
                    router.refuse(Refusal::NotAnEnvelope(reason)),
                ));
            }
            Either::Right((Some(Err(error)), _)) => break Some(error.to_string()),
            Either::Right((None, _)) => break None,
        }
    };
    report(Incoming::End(failure));
}
