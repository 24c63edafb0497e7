package yardstick

import (
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/clock"
)

// TL2 is Transactional Locking II, of Dice, Shalev and Shavit: invisible reads,
// buffered writes, locks taken at commit, and a shared counter for a clock. It
// never extends a timestamp: a word newer than the attempt aborts it.
var TL2 = Algorithm{"TL2", func(mem Memory) STM { return newTL2(mem, false) }}

// TL2TSC is [TL2] with the processor's time-stamp counter for a clock, after Ruan,
// Liu and Spear. Writers share no counter, but must always validate. It trusts the
// cores' counters to agree, and needs [HasTSC].
var TL2TSC = Algorithm{"TL2-TSC", func(mem Memory) STM { return newTL2(mem, true) }}

// HasTSC reports whether the library's clock, which [TL2TSC] borrows for its
// fenced reads, is the time-stamp counter.
func HasTSC() bool {
	name, _ := clock.Status()
	return name == "tsc"
}

// tl2MaxLocks bounds the lock table, which otherwise has a lock for each word.
const tl2MaxLocks = 1 << 20

type tl2 struct {
	mem Memory
	// A lock is twice a version, or twice its holder's id plus one.
	locks []atomic.Uint64
	tsc   bool
	era   uint32 // of the library's clock, if tsc
	ids   atomic.Uint64
	_     pad
	clock atomic.Uint64 // the last commit's timestamp, unless tsc
	_     pad
}

func newTL2(mem Memory, tsc bool) STM {
	if tsc && !HasTSC() {
		panic("yardstick: TL2-TSC needs the library to be on the TSC; check HasTSC first")
	}
	return &tl2{mem: mem, locks: make([]atomic.Uint64, tableSize(len(mem), tl2MaxLocks)), tsc: tsc, era: clock.Era()}
}

type tl2Held struct {
	lock *atomic.Uint64
	was  uint64
}

type tl2Tx struct {
	_        pad
	stm      *tl2
	mem      Memory
	locks    []atomic.Uint64
	mine     uint64 // the value of a lock that t holds
	start    uint64 // twice the time at which the attempt began
	readOnly bool
	reads    []*atomic.Uint64
	redo     redoLog
	held     []tl2Held
	_        pad
}

func (s *tl2) NewTx() Tx {
	return &tl2Tx{
		stm: s, mem: s.mem, locks: s.locks, mine: s.ids.Add(1)<<1 | 1,
		reads: make([]*atomic.Uint64, 0, logCapacity),
		redo:  newRedoLog(),
		held:  make([]tl2Held, 0, logCapacity),
	}
}

func (t *tl2Tx) lock(a Addr) *atomic.Uint64 { return &t.locks[a&uint64(len(t.locks)-1)] }

// admits reports whether a lock is free, and no newer than the attempt.
func (t *tl2Tx) admits(lock uint64) bool { return lock&1 == 0 && lock <= t.start }

func (t *tl2Tx) begin(readOnly bool) {
	t.readOnly, t.reads, t.held = readOnly, t.reads[:0], t.held[:0]
	t.redo.reset()
	if t.stm.tsc {
		// One tick back, for a writer that stamps on this very tick may take
		// its locks after the first reads.
		t.start = (clock.Now() - 1) << 1
	} else {
		t.start = t.stm.clock.Load() << 1
	}
}

func (t *tl2Tx) Load(a Addr) uint64 {
	if w := t.redo.find(a); w != nil {
		return w.value
	}
	lock := t.lock(a)
	before := lock.Load()
	v := t.mem[a].Load()
	if lock.Load() != before || !t.admits(before) {
		panic(conflict{})
	}
	if !t.readOnly {
		t.reads = append(t.reads, lock)
	}
	return v
}

func (t *tl2Tx) Store(a Addr, v uint64) { t.redo.put(a, v) }

func (t *tl2Tx) commit() bool {
	if t.redo.empty() {
		return true
	}
	for _, w := range t.redo.writes {
		lock := t.lock(w.addr)
		was := lock.Load()
		if was == t.mine {
			continue
		}
		if !t.admits(was) || !lock.CompareAndSwap(was, t.mine) {
			return false
		}
		t.held = append(t.held, tl2Held{lock, was})
	}

	var end uint64 // taking it is the serialization point
	if t.stm.tsc {
		end = clock.Tick() << 1
	} else {
		end = t.stm.clock.Add(1) << 1
	}
	if t.stm.tsc || end != t.start+2 {
		for _, lock := range t.reads {
			if now := lock.Load(); now != t.mine && !t.admits(now) {
				return false
			}
		}
	}

	t.redo.writeBack(t.mem)
	for _, h := range t.held {
		storeRelease(h.lock, end)
	}
	return true
}

func (t *tl2Tx) rollback(failures int) {
	for _, h := range t.held {
		storeRelease(h.lock, h.was)
	}
	if t.stm.tsc && clock.Era() != t.stm.era { // every stamp now lies in the future
		panic("yardstick: the library has stopped trusting the TSC, so TL2-TSC cannot go on")
	}
	backoff(failures)
}
