//! The snapshot engine, as far as the kernel can tell. A heap is the list of what its vat has
//! been delivered. A record holds one entry of that list, and so does a page.

use crate::support::host::{Disk, Host, Worker, config};
use base64::{Engine as _, prelude::BASE64_STANDARD};
use cooperage_kernel::io::{Input, Ticket, WorkerId};
use cooperage_protocol::worker::{Crank, FromWorker, Json, Page, Resume, Snapshot, ToWorker};
use serde_json::value::to_raw_value;
use serde_json::{Value, json};

#[derive(Default)]
pub struct Engine {
    /// The host's own build.
    pub build: u32,
    pub is_missing: bool,
    /// While these are set, the test answers for the worker.
    pub slow_snapshots: bool,
    pub slow_resumes: bool,
}

#[derive(Default)]
pub struct Heap {
    pub build: Option<u32>,
    pub budget: Option<u64>,
    pub history: Vec<String>,
    /// How much of the history the last snapshot holds.
    pub saved: usize,
    pub wants_snapshot: bool,
}

/// The property tests spoil stored records, which the kernel passes on unread.
fn read<T: serde::de::DeserializeOwned + Default>(json: &Json) -> T {
    serde_json::from_str(json.get()).unwrap_or_default()
}

/// A cluster whose vats all run on the snapshot engine.
pub fn snapshot_config(names: &[&str]) -> Value {
    let mut cluster = config(names);
    for name in names {
        cluster["vats"][name]["creationOptions"] = json!({ "engine": "snapshot" });
    }
    cluster
}

impl Engine {
    pub fn fetched(&self, ticket: Ticket) -> Input {
        let outcome = match self.is_missing {
            true => Err("404".into()),
            false => Ok(self.build.to_string().into()),
        };
        Input::EngineFetched(ticket, outcome)
    }

    pub fn receive(&self, id: WorkerId, worker: &mut Worker, message: ToWorker) -> Option<Input> {
        let heap = &mut worker.heap;
        match message {
            ToWorker::Engine(build) => {
                assert!(heap.build.replace(read(&build)).is_none(), "two engines")
            }
            ToWorker::Budget(budget) => heap.budget = Some(budget),
            ToWorker::Unload(()) => {
                assert!(worker.deliveries.is_empty() && !heap.wants_snapshot);
                let build = heap.build;
                *worker = Worker::default();
                (worker.is_used, worker.heap.build) = (true, build);
            }
            ToWorker::Snapshot(()) if self.slow_snapshots => {
                assert!(!heap.wants_snapshot, "two snapshots at once");
                heap.wants_snapshot = true;
            }
            ToWorker::Snapshot(()) => {
                return Some(Input::FromWorker(id, worker.snapshot()));
            }
            ToWorker::Resume(resume) => {
                worker.restore(&resume);
                if !self.slow_resumes {
                    return Some(Input::FromWorker(id, FromWorker::Crank(Crank::default())));
                }
                worker.deliveries.push_back(json!("resume"));
            }
            other => panic!("{other:?} is not for the engine"),
        }
        None
    }
}

impl Worker {
    /// Enters the delivery in the heap, if there is one, and gives the crank its record.
    pub fn answer(&mut self, id: WorkerId, delivery: &Value, mut crank: Crank) -> Input {
        let body = delivery["message"]["methargs"]["body"].as_str();
        let kind = || delivery.as_object()?.keys().next().map(String::as_str);
        let method = body.and_then(|body| body.split('"').nth(1));
        let entry = method.or(delivery.as_str()).or_else(kind).unwrap();
        if self.heap.build.is_some() && !matches!(entry, "ping" | "resume") {
            self.heap.history.push(entry.into());
            let record = to_raw_value(&json!([self.start["name"], entry])).unwrap();
            crank.record.get_or_insert(record.into());
        }
        Input::FromWorker(id, FromWorker::Crank(crank))
    }

    pub fn snapshot(&mut self) -> FromWorker {
        let heap = &mut self.heap;
        let saved = std::mem::replace(&mut heap.saved, heap.history.len());
        heap.wants_snapshot = false;
        let new = heap.history[saved..].iter();
        let new = new.map(|entry| Page::New(BASE64_STANDARD.encode(entry)));
        FromWorker::Snapshot(Snapshot {
            covers: heap.saved - saved,
            layout: to_raw_value(&self.start["name"]).unwrap().into(),
            pages: (0..saved).map(Page::Kept).chain(new).collect(),
        })
    }

    fn restore(&mut self, resume: &Resume) {
        let heap = &mut self.heap;
        assert!(heap.build.is_some() && heap.history.is_empty());
        let mut name: Value = resume.layout.as_ref().map(read).unwrap_or_default();
        for page in &resume.pages {
            let bytes = BASE64_STANDARD.decode(read::<String>(page)).unwrap();
            heap.history.push(String::from_utf8(bytes).unwrap());
        }
        heap.saved = heap.history.len();
        for record in &resume.transcript {
            let entry;
            (name, entry) = read(record);
            heap.history.push(entry);
        }
        self.start = json!({ "name": name, "memoryLimitBytes": resume.memory_limit_bytes });
    }
}

impl Host {
    /// The first vat has `setTimeout` and `fetch`. Idle vats bring out their dead unprompted.
    pub fn with_snapshot_vats(names: &[&str], limits: Value) -> Self {
        let mut host = Self::open(Disk::default(), json!({ "limits": limits }));
        host.sweep_by_themselves = true;
        let mut cluster = snapshot_config(names);
        cluster["vats"][names[0]]["globals"] = json!(["setTimeout", "fetch"]);
        cluster["vats"][names[0]]["network"] = json!({ "allowedHosts": ["localhost"] });
        host.launch(cluster);
        host
    }

    #[track_caller]
    pub fn history(&self, name: &str) -> &[String] {
        &self.worker(name).heap.history
    }

    /// Takes the snapshot that the vat's worker was asked for. The test hands it in when it likes.
    #[track_caller]
    pub fn take_snapshot(&mut self, name: &str) -> Input {
        let id = self.worker_id(name);
        let worker = self.workers.get_mut(&id).unwrap();
        assert!(worker.heap.wants_snapshot, "no snapshot was asked for");
        Input::FromWorker(id, worker.snapshot())
    }

    pub fn blobs(&self, kind: &str) -> usize {
        let keys = self.disk.blobs.keys();
        keys.filter(|key| key.starts_with(kind)).count()
    }
}
