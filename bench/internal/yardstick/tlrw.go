package yardstick

import "sync/atomic"

// TLRW is two-phase locking with a reader-writer lock for each stripe. Reads are
// visible, at the price of a fence each, so there is no clock and no validation.
// Writes go in place, with an undo log. A wait that lasts is taken for a deadlock,
// and aborts the waiter.
var TLRW = Algorithm{"TLRW", func(mem Memory) STM {
	return &tlrw{mem: mem, locks: make([]slotLock, tableSize(len(mem)/stripeWords+1, maxOrecs))}
}}

const (
	lockSlots    = 14   // as many as fill a cache line
	tlrwPatience = 1024 // spins: time for a running rival to finish a set operation
)

// A slotLock is the original's byte-lock, with the narrowest slots that sync/atomic
// has. A reader announces itself and then looks for a writer, and a writer does
// the reverse, so at least one sees the other.
type slotLock struct {
	writer atomic.Uint32            // a descriptor's id, or zero
	others atomic.Int32             // holds by readers too late to get a slot
	slots  [lockSlots]atomic.Uint32 // nonzero while that descriptor reads
}

type tlrw struct {
	mem   Memory
	locks []slotLock
	ids   atomic.Uint32
}

type tlrwTx struct {
	_      pad
	mem    Memory
	locks  []slotLock
	id     uint32 // one more than its slot, if there is such a slot
	reads  []*slotLock
	writes []*slotLock
	undo   undoLog
	_      pad
}

func (s *tlrw) NewTx() Tx {
	return &tlrwTx{
		mem: s.mem, locks: s.locks, id: s.ids.Add(1),
		reads:  make([]*slotLock, 0, logCapacity),
		writes: make([]*slotLock, 0, logCapacity),
		undo:   make(undoLog, 0, logCapacity),
	}
}

func (t *tlrwTx) lock(a Addr) *slotLock { return &t.locks[a/stripeWords&uint64(len(t.locks)-1)] }

func (t *tlrwTx) slotted() bool { return t.id <= lockSlots }

// A timeout counts the spins of one wait, and aborts the attempt at too many.
type timeout int

func (n *timeout) spin() {
	if *n++; *n > tlrwPatience {
		panic(conflict{})
	}
}

func (t *tlrwTx) begin(bool) { t.reads, t.writes, t.undo = t.reads[:0], t.writes[:0], t.undo[:0] }

func (t *tlrwTx) Load(a Addr) uint64 {
	l := t.lock(a)
	if t.slotted() && l.slots[t.id-1].Load() != 0 {
		return t.mem[a].Load()
	}
	for wait := timeout(0); ; wait.spin() {
		switch l.writer.Load() {
		case t.id:
			return t.mem[a].Load()
		case 0:
			t.arrive(l)
			if l.writer.Load() == 0 {
				t.reads = append(t.reads, l)
				return t.mem[a].Load()
			}
			t.depart(l)
		default:
			if t.counted(l) > 0 { // the writer is waiting for t
				return t.mem[a].Load()
			}
		}
	}
}

// counted returns how many of l.others are t's.
func (t *tlrwTx) counted(l *slotLock) (n int32) {
	if t.slotted() {
		return 0
	}
	for _, read := range t.reads {
		if read == l {
			n++
		}
	}
	return n
}

func (t *tlrwTx) arrive(l *slotLock) {
	if t.slotted() {
		l.slots[t.id-1].Store(1)
	} else {
		l.others.Add(1)
	}
}

func (t *tlrwTx) depart(l *slotLock) {
	if t.slotted() {
		clearRelease(&l.slots[t.id-1])
	} else {
		l.others.Add(-1)
	}
}

func (t *tlrwTx) Store(a Addr, v uint64) {
	if l := t.lock(a); l.writer.Load() != t.id {
		t.own(l)
	}
	t.undo.store(t.mem, a, v)
}

// own makes t the writer of l, and waits for the other readers to leave.
func (t *tlrwTx) own(l *slotLock) {
	var wait timeout
	for l.writer.Load() != 0 || !l.writer.CompareAndSwap(0, t.id) {
		wait.spin()
	}
	t.writes = append(t.writes, l)
	for i := range uint32(lockSlots) {
		for i != t.id-1 && l.slots[i].Load() != 0 {
			wait.spin()
		}
	}
	for mine := t.counted(l); l.others.Load() != mine; {
		wait.spin()
	}
}

func (t *tlrwTx) commit() bool {
	t.unlock() // the serialization point is just before, with every lock held
	return true
}

func (t *tlrwTx) unlock() {
	for _, l := range t.reads {
		t.depart(l)
	}
	for _, l := range t.writes {
		clearRelease(&l.writer)
	}
}

func (t *tlrwTx) rollback(failures int) {
	t.undo.restore(t.mem)
	t.unlock()
	backoff(failures)
}
