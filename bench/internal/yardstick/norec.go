package yardstick

import "sync/atomic"

// NOrec has no metadata but one sequence lock. Writers commit one at a time, and
// a transaction that sees the lock move rereads its words and compares values.
var NOrec = Algorithm{"NOrec", func(mem Memory) STM { return &norec{mem: mem} }}

type norec struct {
	mem Memory
	_   pad
	seq atomic.Uint64 // odd while a writer commits
	_   pad
}

type norecTx struct {
	_     pad
	seq   *atomic.Uint64
	mem   Memory
	valid uint64 // an even value of seq at which all of reads held
	reads valueLog
	redo  redoLog
	_     pad
}

func (s *norec) NewTx() Tx {
	return &norecTx{seq: &s.seq, mem: s.mem, reads: make(valueLog, 0, logCapacity), redo: newRedoLog()}
}

func (t *norecTx) begin(bool) {
	t.reads = t.reads[:0]
	t.redo.reset()
	t.valid = t.seq.Load() &^ 1 // if a commit is under way, the first read waits
}

func (t *norecTx) Load(a Addr) uint64 {
	if w := t.redo.find(a); w != nil {
		return w.value
	}
	for {
		v := t.mem[a].Load()
		if t.seq.Load() == t.valid {
			t.reads = append(t.reads, access{a, v})
			return v
		}
		if !t.extend() {
			panic(conflict{})
		}
	}
}

func (t *norecTx) Store(a Addr, v uint64) { t.redo.put(a, v) }

// extend moves valid to the present, if every word read still has its value.
func (t *norecTx) extend() bool {
	for wait := spinner(0); ; wait.spin() {
		now := t.seq.Load()
		if now&1 != 0 {
			continue
		}
		if !t.reads.holds(t.mem) {
			return false
		}
		if t.seq.Load() == now {
			t.valid = now
			return true
		}
	}
}

func (t *norecTx) commit() bool {
	if t.redo.empty() {
		return true
	}
	for !t.seq.CompareAndSwap(t.valid, t.valid+1) { // the serialization point
		if !t.extend() {
			return false
		}
	}
	t.redo.writeBack(t.mem)
	storeRelease(t.seq, t.valid+2)
	return true
}

// rollback need not back off: an attempt fails only because another committed.
func (t *norecTx) rollback(int) {}
