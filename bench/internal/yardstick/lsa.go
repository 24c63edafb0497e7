package yardstick

// LSA is the write-through form of the Lazy Snapshot Algorithm, as in TinySTM. A
// writer locks a word at once, writes in place and keeps an undo log. Reads are
// invisible and extend their timestamp. Whoever meets a lock aborts.
var LSA = onCounter("LSA", lsa)

// LSATSC is [LSA] on the TSC.
var LSATSC = onTSC("LSA-TSC", lsa)

func lsa() func(orecTx) Tx {
	return func(t orecTx) Tx { return newLSATx(t) }
}

type lsaTx struct {
	orecTx
	undo undoLog
	_    pad
}

func newLSATx(t orecTx) *lsaTx { return &lsaTx{orecTx: t, undo: make(undoLog, 0, logCapacity)} }

func (t *lsaTx) begin(bool) {
	t.undo = t.undo[:0]
	t.beginAt(t.clock.now())
}

func (t *lsaTx) Load(a Addr) uint64 {
	for o := t.orec(a); ; {
		before := o.Load()
		v := t.mem[a].Load()
		switch {
		case t.admits(before):
			if o.Load() == before {
				t.reads = append(t.reads, o)
				return v
			}
		case before == t.mine:
			return v
		default:
			t.catchUp(o, before)
		}
	}
}

func (t *lsaTx) Store(a Addr, v uint64) {
	o := t.orec(a)
	for was := o.Load(); was != t.mine; was = o.Load() {
		if !t.admits(was) {
			t.catchUp(o, was)
		} else if t.acquire(o, was) {
			break
		}
	}
	t.undo.store(t.mem, a, v)
}

// catchUp extends the attempt past the value seen in o, or aborts it.
func (t *lsaTx) catchUp(o *orec, seen uint64) {
	if locked(seen) {
		t.culprit = sighting{o, seen}
		panic(conflict{})
	}
	t.extend(t.clock.now())
}

func (t *lsaTx) commit() bool {
	if len(t.held) == 0 {
		return true
	}
	end := t.clock.tick() // the serialization point
	if !t.validAt(end) {
		return false
	}
	t.release(end)
	return true
}

// retract undoes a failed attempt. Each orec comes back an instant newer, or a
// reader whose two checks straddled the attempt would keep a value that never was.
func (t *lsaTx) retract() {
	t.undo.restore(t.mem)
	for _, h := range t.held {
		if h.was == t.start {
			t.clock.tick() // no orec may be ahead of the clock
		}
		storeRelease(h.orec, h.was+instant)
	}
}

func (t *lsaTx) rollback(failures int) {
	t.retract()
	backoff(failures)
}
