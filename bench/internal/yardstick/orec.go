package yardstick

import "sync/atomic"

// An orec, or ownership record, guards the words that hash to it. It holds the
// time of their last write, which is even, or the odd mark of a writer.
type orec = atomic.Uint64

func locked(orec uint64) bool { return orec&1 != 0 }

// maxOrecs bounds the table, which otherwise has an orec for each word.
const maxOrecs = 1 << 20

// An orecSTM is the shared state of TL2, LSA, Patient and OrecELA. They differ in
// when they lock, where they write, and what they do about a newer word.
type orecSTM struct {
	mem   Memory
	orecs []orec
	ids   atomic.Uint64
	clock timebase
	newTx func(orecTx) Tx
}

// A design is called once for each STM, and returns the maker of its descriptors.
// Its local variables are whatever else those share.
type design func() func(orecTx) Tx

func onCounter(name string, d design) Algorithm {
	return Algorithm{name, func(mem Memory) STM { return newOrecSTM(mem, d) }}
}

func onTSC(name string, d design) Algorithm {
	return Algorithm{name, func(mem Memory) STM {
		s := newOrecSTM(mem, d)
		s.clock.useTSC()
		return s
	}}
}

func newOrecSTM(mem Memory, d design) *orecSTM {
	return &orecSTM{mem: mem, orecs: make([]orec, tableSize(len(mem), maxOrecs)), newTx: d()}
}

func (s *orecSTM) NewTx() Tx {
	return s.newTx(orecTx{
		mem: s.mem, orecs: s.orecs, clock: &s.clock, mine: s.ids.Add(1)<<1 | 1,
		reads: make([]*orec, 0, logCapacity),
		held:  make([]sighting, 0, logCapacity),
	})
}

// A sighting is an orec and a value that it had.
type sighting struct {
	orec *orec
	was  uint64
}

// An orecTx is the part of a descriptor that the four have in common.
type orecTx struct {
	_       pad
	mem     Memory
	orecs   []orec
	clock   *timebase
	mine    uint64 // the mark on an orec that t holds
	start   uint64 // a time at which all of reads held
	reads   []*orec
	held    []sighting
	culprit sighting // what made the last attempt fail, for the Policies
}

func (t *orecTx) orec(a Addr) *orec { return &t.orecs[a&uint64(len(t.orecs)-1)] }

// admits reports whether an orec is free, and no newer than the attempt.
func (t *orecTx) admits(orec uint64) bool { return !locked(orec) && orec <= t.start }

func (t *orecTx) beginAt(start uint64) {
	t.start, t.reads, t.held = start, t.reads[:0], t.held[:0]
}

// acquire locks o, if it still has the value was.
func (t *orecTx) acquire(o *orec, was uint64) bool {
	if !o.CompareAndSwap(was, t.mine) {
		return false
	}
	t.held = append(t.held, sighting{o, was})
	return true
}

func (t *orecTx) validate() bool {
	for _, o := range t.reads {
		if now := o.Load(); now != t.mine && !t.admits(now) {
			t.culprit = sighting{o, now}
			return false
		}
	}
	return true
}

// validAt is validate for a writer that ticked end before it wrote back. It is
// free if the counter shows that nobody else has ticked.
func (t *orecTx) validAt(end uint64) bool {
	return !t.clock.tsc && end == t.start+instant || t.validate()
}

// extend moves start to a time that the caller has just read, or aborts.
func (t *orecTx) extend(now uint64) {
	if !t.validate() {
		panic(conflict{})
	}
	t.start = now
}

func (t *orecTx) release(end uint64) {
	for _, h := range t.held {
		storeRelease(h.orec, end)
	}
}

// A lazyTx buffers its writes, and locks their orecs only to commit.
type lazyTx struct {
	orecTx
	redo redoLog
}

func newLazyTx(t orecTx) lazyTx { return lazyTx{t, newRedoLog()} }

func (t *lazyTx) beginAt(start uint64) {
	t.orecTx.beginAt(start)
	t.redo.reset()
}

func (t *lazyTx) Store(a Addr, v uint64) { t.redo.put(a, v) }

func (t *lazyTx) lockWrites() bool {
	for _, w := range t.redo.writes {
		o := t.orec(w.addr)
		if was := o.Load(); was != t.mine && (!t.admits(was) || !t.acquire(o, was)) {
			return false
		}
	}
	return true
}

// unlock gives up the orecs of an attempt that failed.
func (t *lazyTx) unlock() {
	for _, h := range t.held {
		storeRelease(h.orec, h.was)
	}
}

func (t *lazyTx) rollback(failures int) {
	t.unlock()
	backoff(failures)
}
