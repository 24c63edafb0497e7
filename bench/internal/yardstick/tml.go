package yardstick

import "sync/atomic"

// TML is the Transactional Mutex Lock: one sequence lock and no logs. The first
// write takes the lock, after which the transaction writes in place and cannot
// abort. Every other attempt aborts at its next access.
var TML = Algorithm{"TML", func(mem Memory) STM { return &tml{mem: mem} }}

type tml struct {
	mem Memory
	seq lonelyWord // odd while a writer runs
}

type tmlTx struct {
	_    pad
	mem  Memory
	seq  *atomic.Uint64
	seen uint64 // the value that seq must keep; odd if t is the writer
	_    pad
}

func (s *tml) NewTx() Tx { return &tmlTx{mem: s.mem, seq: &s.seq.Uint64} }

func (t *tmlTx) begin(bool) {
	for wait := spinner(0); ; wait.spin() {
		if t.seen = t.seq.Load(); !locked(t.seen) {
			return
		}
	}
}

func (t *tmlTx) Load(a Addr) uint64 {
	v := t.mem[a].Load()
	if t.seq.Load() != t.seen {
		panic(conflict{})
	}
	return v
}

func (t *tmlTx) Store(a Addr, v uint64) {
	if !locked(t.seen) {
		if !t.seq.CompareAndSwap(t.seen, t.seen+1) { // the serialization point
			panic(conflict{})
		}
		t.seen++
	}
	storeRelease(&t.mem[a], v)
}

func (t *tmlTx) commit() bool {
	if locked(t.seen) {
		storeRelease(t.seq, t.seen+1)
	}
	return true
}

// rollback need not back off: an attempt fails only because another will commit.
func (t *tmlTx) rollback(int) {}
