//! The duplex stream: against another of its kind, and against a peer that breaks the rules.

use crate::support::{HELLO, RawPeer, assert_contains, ports, stream_pair};
use cooperage_kernel_wasm::stream::{Duplex, StreamError, WINDOW_FRAMES};
use cooperage_protocol::limits::MAX_FRAME_UNITS;
use futures::future::join;
use futures::{FutureExt, SinkExt, StreamExt, TryStreamExt};
use js_sys::{Array, JsString, Object, Reflect};
use wasm_bindgen_test::wasm_bindgen_test;

async fn with_raw_peer() -> (Duplex, RawPeer) {
    let (near, far) = ports();
    let (stream, mut peer) = (Duplex::new(near), RawPeer::new(far));
    assert_eq!(peer.next().await, HELLO);
    (stream, peer)
}

#[wasm_bindgen_test]
async fn many_windows_of_frames_cross_in_order_both_ways_at_once() {
    let texts: Vec<String> = (0..3 * WINDOW_FRAMES)
        .map(|n| format!("\u{feff}\0😀{n}"))
        .collect();
    let exchange = async |stream: Duplex| {
        let (mut sink, source) = stream.split();
        let mut outgoing = futures::stream::iter(texts.clone()).map(Ok);
        let received = source.take(texts.len()).try_collect::<Vec<_>>();
        let (sent, received) = join(sink.send_all(&mut outgoing), received).await;
        sent.unwrap();
        assert_eq!(received.unwrap(), texts);
        sink
    };
    let (near, far) = stream_pair();
    drop(join(exchange(near), exchange(far)).await);
}

#[wasm_bindgen_test]
async fn nothing_is_sent_before_the_handshake_or_past_the_credit() {
    let (mut stream, mut peer) = with_raw_peer().await;
    assert_eq!(stream.send("early".into()).now_or_never(), None);
    peer.post(r#"{"stream":"hello","version":1,"window":1}"#);
    stream.send("one".into()).await.unwrap();
    assert_eq!(stream.send("too many".into()).now_or_never(), None);
    peer.post(r#"{"stream":"credit","count":1}"#);
    stream.send("two".into()).await.unwrap();
    assert_eq!(
        [peer.next().await, peer.next().await],
        [r#""one""#, r#""two""#]
    );
}

#[wasm_bindgen_test]
async fn credit_is_given_once_half_the_window_has_been_read() {
    let (mut stream, mut peer) = with_raw_peer().await;
    peer.post(HELLO);
    (0..WINDOW_FRAMES).for_each(|_| peer.post(r#""data""#));
    for _ in 1..WINDOW_FRAMES / 2 {
        stream.next().await.unwrap().unwrap();
    }
    stream.send("none yet".into()).await.unwrap();
    stream.next().await.unwrap().unwrap();
    assert_eq!(peer.next().await, r#""none yet""#);
    assert_eq!(peer.next().await, r#"{"stream":"credit","count":512}"#);
}

#[wasm_bindgen_test]
async fn a_close_follows_the_frames_sent_before_it() {
    let (mut near, mut far) = stream_pair();
    near.send("last".into()).await.unwrap();
    near.close().await.unwrap();
    assert_eq!(far.by_ref().collect::<Vec<_>>().await, [Ok("last".into())]);
    assert_eq!(far.send("late".into()).await, Err(StreamError::Closed));
    assert_eq!(near.send("late".into()).await, Err(StreamError::Closed));
}

#[wasm_bindgen_test]
async fn dropping_a_stream_closes_it() {
    let (near, mut far) = stream_pair();
    drop(near);
    assert_eq!(far.next().await, None);
}

#[wasm_bindgen_test]
async fn an_error_reaches_the_other_end_and_wakes_its_waiting_writer() {
    let (mut near, far) = stream_pair();
    for _ in 0..WINDOW_FRAMES {
        near.send("unread".into()).await.unwrap();
    }
    far.abort("out of patience");
    let failed = StreamError::Failed("out of patience".into());
    assert_eq!(near.send("blocked".into()).await, Err(failed.clone()));
    assert_eq!(near.collect::<Vec<_>>().await, [Err(failed)]);
}

#[wasm_bindgen_test]
async fn a_bad_frame_is_reported_and_the_stream_goes_on() {
    let (mut stream, peer) = with_raw_peer().await;
    let mut next_reason = async || match stream.next().await {
        Some(Err(StreamError::BadFrame(reason))) => reason,
        other => panic!("expected a bad frame, not {other:?}"),
    };
    peer.post(HELLO);
    for (frame, reason) in [
        ("null", "neither a string nor a control frame"),
        ("7", "neither a string nor a control frame"),
        (r#"{"label":"call","content":1}"#, "neither a string"),
        (r#"{"stream":"wave"}"#, r#"unknown control frame "wave""#),
        (r#"{"stream":"credit","count":-1}"#, "count of a credit"),
        (r#"{"stream":"credit","count":1.5}"#, "count of a credit"),
        (r#"{"stream":"error"}"#, "reason of an error frame"),
    ] {
        peer.post(frame);
        assert_contains(&next_reason().await, reason);
    }

    let (frame, cycle) = (Object::new(), Array::new());
    cycle.push(&cycle);
    Reflect::set(&frame, &"stream".into(), &"credit".into()).unwrap();
    Reflect::set(&frame, &"count".into(), &cycle).unwrap();
    peer.port.post_message(&frame).unwrap();
    assert_contains(&next_reason().await, "count of a credit");

    let huge = JsString::from("x").repeat(MAX_FRAME_UNITS as i32 + 1);
    peer.port.post_message(&huge).unwrap();
    assert_contains(&next_reason().await, "over the limit");

    peer.post(r#""fine""#);
    assert_eq!(stream.next().await, Some(Ok("fine".into())));
}

#[wasm_bindgen_test]
async fn breaking_the_rules_fails_the_stream_at_both_ends() {
    let flood = |frame, count: u32| [vec![HELLO], vec![frame; count as usize + 1]].concat();
    for (frames, reason) in [
        (vec![r#""data""#], "before hello"),
        (vec![r#"{"stream":"credit","count":1}"#], "before hello"),
        (
            vec![r#"{"stream":"hello","version":2,"window":1}"#],
            "version 2",
        ),
        (vec![HELLO, HELLO], "a second hello"),
        (flood(r#""data""#, WINDOW_FRAMES), "overrun"),
        (flood("0", 2 * WINDOW_FRAMES), "too many bad frames"),
    ] {
        let (stream, mut peer) = with_raw_peer().await;
        frames.iter().for_each(|frame| peer.post(frame));
        let told = peer.next().await;
        assert_contains(&told, r#"{"stream":"error","reason":"#);
        assert_contains(&told, reason);
        match stream.collect::<Vec<_>>().await.pop() {
            Some(Err(StreamError::Failed(found))) => assert_contains(&found, reason),
            other => panic!("expected a failure, not {other:?}"),
        }
    }
}
