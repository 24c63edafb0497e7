package yardstick

import (
	"math"
	"sync/atomic"
)

// OrecELA reads as [Patient] does, and is safe for privatization: a goroutine that
// has committed the unlinking of some words may use them outside any transaction.
//
// That rules out two things. No earlier writer may still be writing them back, so
// writers finish in the order of their timestamps. No doomed attempt may read
// them, so every read polls the counter, and validates if it has moved.
var OrecELA = onCounter("OrecELA", func() func(orecTx) Tx {
	finished := new(lonelyWord)
	return func(t orecTx) Tx { return &pollingTx{lazyTx: newLazyTx(t), finished: &finished.Uint64} }
})

// OrecELATSC gives the promise of [OrecELA] on the TSC, which always moves and so
// cannot be polled. It is [PatientTSC] with quiescence: after its commit, a writer
// waits until every older attempt has ended or is validating.
var OrecELATSC = onTSC("OrecELA-TSC", func() func(orecTx) Tx {
	starts := new(roster[lonelyWord])
	return func(t orecTx) Tx {
		start := new(lonelyWord)
		start.Store(never)
		starts.add(start)
		return &quiescingTx{starts, patientTx{lazyTx: newLazyTx(t), shown: &start.Uint64}}
	}
})

type pollingTx struct {
	lazyTx
	finished *atomic.Uint64 // every writer up to this timestamp has left
	polled   uint64         // the counter, when reads were last known to hold
	_        pad
}

// begin starts at a time whose writes are all in place, which lets a read check
// its orec once although writers tick before they write back.
func (t *pollingTx) begin(bool) {
	t.beginAt(t.finished.Load())
	t.polled = t.start
}

func (t *pollingTx) Load(a Addr) uint64 {
	if w := t.redo.find(a); w != nil {
		return w.value
	}
	for o, wait := t.orec(a), spinner(0); ; wait.spin() {
		v := t.mem[a].Load()
		seen := o.Load()
		now := t.clock.count.Load()
		if t.admits(seen) && now == t.polled {
			t.reads = append(t.reads, o)
			return v
		}
		if finished := t.finished.Load(); now != t.polled || finished != t.start {
			t.extend(finished)
			t.polled = now
		}
	}
}

func (t *pollingTx) commit() bool {
	if t.redo.empty() {
		return true
	}
	if !t.lockWrites() {
		return false
	}
	end := t.clock.tick() // the serialization point
	ok := t.validAt(end)
	if ok {
		t.redo.writeBack(t.mem)
		t.release(end)
	}
	for wait := spinner(0); t.finished.Load() != end-instant; { // even a loser takes its turn
		wait.spin()
	}
	storeRelease(t.finished, end)
	return ok
}

// never is the start shown between attempts.
const never = math.MaxUint64

type quiescingTx struct {
	starts *roster[lonelyWord]
	patientTx
}

func (t *quiescingTx) commit() bool {
	if t.redo.empty() {
		storeRelease(t.shown, never)
		return true
	}
	end := t.publish()
	if end == 0 {
		return false
	}
	storeRelease(t.shown, never)
	for _, start := range t.starts.all() {
		for wait := spinner(0); start.Load() < end; {
			wait.spin()
		}
	}
	return true
}

func (t *quiescingTx) rollback(failures int) {
	storeRelease(t.shown, never)
	t.patientTx.rollback(failures)
}
