package yardstick

import "sync/atomic"

// Patient is [LSA] with buffered writes and locks taken at commit, so a reader can
// afford to wait for a lock. As in Ruan, Liu and Spear's version, a writer takes
// its timestamp after writing back, and so a read checks its orec only once.
var Patient = onCounter("Patient", patient)

// PatientTSC is [Patient] on the TSC, which costs a writer one more fence.
var PatientTSC = onTSC("Patient-TSC", patient)

func patient() func(orecTx) Tx {
	return func(t orecTx) Tx { return &patientTx{lazyTx: newLazyTx(t)} }
}

type patientTx struct {
	lazyTx
	// shown, if set, is where others can see start. Only OrecELATSC looks.
	shown *atomic.Uint64
	fence atomic.Uint32
	_     pad
}

// now returns the time to begin at or extend to, having shown it if need be.
func (t *patientTx) now() uint64 {
	now := t.clock.now()
	if t.shown != nil {
		t.shown.Store(now) // a full fence: a writer sees this, or t sees its locks
	}
	return now
}

func (t *patientTx) begin(bool) { t.beginAt(t.now()) }

func (t *patientTx) Load(a Addr) uint64 {
	if w := t.redo.find(a); w != nil {
		return w.value
	}
	for o, wait := t.orec(a), spinner(0); ; wait.spin() {
		v := t.mem[a].Load()
		seen := o.Load()
		if t.admits(seen) { // so v was in place before start
			t.reads = append(t.reads, o)
			return v
		}
		if !locked(seen) {
			t.extend(t.now())
		}
	}
}

func (t *patientTx) commit() bool { return t.redo.empty() || t.publish() != 0 }

// publish commits a writer and returns its timestamp, or zero if it failed.
func (t *patientTx) publish() (end uint64) {
	if !t.lockWrites() || !t.validate() { // the serialization point lies between them
		return 0
	}
	t.redo.writeBack(t.mem)
	if t.clock.tsc {
		t.fence.Add(0) // or the tick could pass the stores above
	}
	end = t.clock.tick()
	t.release(end)
	return end
}
