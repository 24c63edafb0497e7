package yardstick

import (
	"math/bits"
	"sync/atomic"
)

// SwissTM is the algorithm of Dragojević's thesis, section 4.2. A writer claims
// a stripe at once, so that two writers find each other early, but shuts readers
// out only while it commits. Reads are invisible and extend their timestamp.
var SwissTM = Algorithm{"SwissTM", func(mem Memory) STM {
	return &swiss{mem: mem, orecs: make([]swissOrec, tableSize(len(mem)/stripeWords+1, swissMaxOrecs))}
}}

// The thesis's own parameters.
const (
	stripeWords   = 4
	swissMaxOrecs = 1 << 22
	greedyWrites  = 10 // a transaction with more writes enters the second phase
)

// tableSize returns the power of two that holds n entries, up to limit.
func tableSize(n, limit int) int { return min(1<<bits.Len(uint(n-1)), limit) }

type swiss struct {
	mem     Memory
	orecs   []swissOrec
	threads roster[swissTx]
	_       pad
	clock   atomic.Uint64 // the last commit's timestamp
	_       pad
	greedy  atomic.Uint64 // the last second-phase ticket
	_       pad
}

type swissOrec struct {
	// writeLock is zero, or the owner's id above the index of its swissWrite.
	writeLock atomic.Uint64
	// readLock is twice the version, or committing. Only the holder of writeLock
	// stores to it.
	readLock atomic.Uint64
}

const committing = 1

type swissRead struct {
	orec    *swissOrec
	version uint64
}

// A swissWrite is a claimed orec, with the words buffered under it.
type swissWrite struct {
	swissRead
	last int // index in swissTx.words of the newest
}

type swissWord struct {
	access
	prev int // the next older word under the same orec, or -1
}

type swissTx struct {
	_      pad
	stm    *swiss
	mem    Memory
	orecs  []swissOrec
	id     uint64 // one more than its index in stm.threads
	valid  uint64 // twice a time at which all of reads held
	reads  []swissRead
	writes []swissWrite
	words  []swissWord

	ticket atomic.Uint64 // zero in the first phase; lower wins; kept across attempts
	doomed atomic.Uint64 // set by a rival: give way at the next conflict
	_      pad
}

func (s *swiss) NewTx() Tx {
	t := &swissTx{
		stm: s, mem: s.mem, orecs: s.orecs,
		reads:  make([]swissRead, 0, logCapacity),
		writes: make([]swissWrite, 0, logCapacity),
		words:  make([]swissWord, 0, logCapacity),
	}
	t.id = uint64(s.threads.add(t)) + 1
	return t
}

func (t *swissTx) orec(a Addr) *swissOrec {
	return &t.orecs[a/stripeWords&uint64(len(t.orecs)-1)]
}

func (t *swissTx) owns(writeLock uint64) bool { return writeLock>>32 == t.id }

// buffered returns the pending write to a under a write lock that t owns, or nil.
func (t *swissTx) buffered(writeLock uint64, a Addr) *swissWord {
	for i := t.writes[uint32(writeLock)].last; i >= 0; i = t.words[i].prev {
		if t.words[i].addr == a {
			return &t.words[i]
		}
	}
	return nil
}

func (t *swissTx) begin(bool) {
	t.reads, t.writes, t.words = t.reads[:0], t.writes[:0], t.words[:0]
	t.valid = t.stm.clock.Load() << 1
}

func (t *swissTx) Load(a Addr) uint64 {
	o, word := t.orec(a), &t.mem[a]
	if lock := o.writeLock.Load(); t.owns(lock) {
		if w := t.buffered(lock, a); w != nil {
			return w.value
		}
		return word.Load()
	}
	for wait := spinner(0); ; wait.spin() {
		version := o.readLock.Load()
		v := word.Load()
		if version == committing || version != o.readLock.Load() {
			continue
		}
		t.reads = append(t.reads, swissRead{o, version})
		if version > t.valid {
			t.extend()
		}
		return v
	}
}

func (t *swissTx) Store(a Addr, v uint64) {
	o := t.orec(a)
	lock := o.writeLock.Load()
	if !t.owns(lock) {
		lock = t.claim(o)
	} else if w := t.buffered(lock, a); w != nil {
		w.value = v
		return
	}
	w := &t.writes[uint32(lock)]
	t.words = append(t.words, swissWord{access{a, v}, w.last})
	w.last = len(t.words) - 1
	if len(t.words) > greedyWrites && t.ticket.Load() == 0 {
		storeRelease(&t.ticket, t.stm.greedy.Add(1))
	}
}

// claim takes o's write lock and returns the lock's new value.
func (t *swissTx) claim(o *swissOrec) uint64 {
	mine := t.id<<32 | uint64(len(t.writes))
	for wait := spinner(0); ; wait.spin() {
		lock := o.writeLock.Load()
		if lock == 0 && o.writeLock.CompareAndSwap(0, mine) {
			break
		}
		if lock != 0 && t.yieldsTo(t.stm.threads.all()[lock>>32-1]) {
			panic(conflict{})
		}
	}
	version := o.readLock.Load()
	t.writes = append(t.writes, swissWrite{swissRead{o, version}, -1})
	// Commit trusts reads of the stripes that it owns, so check them now.
	if version > t.valid {
		t.extend()
	}
	return mine
}

// yieldsTo is the two-phase contention manager. A short transaction always gives
// way; a long one does so only to an older long one. Whoever waits has doomed the
// owner, which then cannot wait in turn.
func (t *swissTx) yieldsTo(owner *swissTx) bool {
	mine := t.ticket.Load()
	if mine == 0 || t.doomed.Load() != 0 {
		return true
	}
	if theirs := owner.ticket.Load(); theirs != 0 && theirs < mine {
		return true
	}
	if owner.doomed.Load() == 0 {
		owner.doomed.Store(1)
	}
	return false
}

func (t *swissTx) extend() {
	now := t.stm.clock.Load() << 1
	if !t.validate() {
		panic(conflict{})
	}
	t.valid = now
}

func (t *swissTx) validate() bool {
	for _, r := range t.reads {
		version := r.orec.readLock.Load()
		if version != r.version && (version != committing || !t.owns(r.orec.writeLock.Load())) {
			return false
		}
	}
	return true
}

func (t *swissTx) commit() bool {
	if len(t.writes) == 0 {
		return true
	}
	for i := range t.writes {
		storeRelease(&t.writes[i].orec.readLock, committing)
	}
	now := t.stm.clock.Add(1) << 1 // the serialization point, and a full fence
	if now > t.valid+2 && !t.validate() {
		for _, w := range t.writes {
			storeRelease(&w.orec.readLock, w.version)
		}
		return false
	}
	for _, w := range t.words {
		storeRelease(&t.mem[w.addr], w.value)
	}
	for _, w := range t.writes {
		storeRelease(&w.orec.readLock, now)
		storeRelease(&w.orec.writeLock, 0)
	}
	storeRelease(&t.ticket, 0)
	storeRelease(&t.doomed, 0)
	return true
}

func (t *swissTx) rollback(failures int) {
	for _, w := range t.writes {
		storeRelease(&w.orec.writeLock, 0)
	}
	storeRelease(&t.doomed, 0)
	backoff(failures)
}
