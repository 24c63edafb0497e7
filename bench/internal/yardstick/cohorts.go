package yardstick

import "sync/atomic"

// Cohorts lets no transaction commit writes while another is running, so reads
// need no checks and no fences. The first writer to finish seals the cohort:
// nobody else may begin, and once every member has finished, the writers validate
// by value and write back in turn. The last member still running goes "turbo",
// writing in place, since it cannot lose.
//
// It was designed for processors on which fences are dear, and its authors report
// that it does badly on x86.
var Cohorts = Algorithm{"Cohorts", func(mem Memory) STM { return &cohorts{mem: mem} }}

type cohorts struct {
	mem     Memory
	threads roster[cohortTx]
	_       pad
	tail    atomic.Pointer[cohortTx] // the last writer queued to commit; nil while the cohort is open
	_       pad
}

type cohortTx struct {
	_        pad
	stm      *cohorts
	mem      Memory
	readOnly bool
	reads    valueLog
	redo     redoLog
	turbo    atomic.Uint64 // set by a queued writer: no other member is running
	_        pad
	running  atomic.Uint64 // in the cohort, and not yet at its commit
	queued   atomic.Uint64 // holds back the next writer in the queue
	_        pad
}

func (s *cohorts) NewTx() Tx {
	t := &cohortTx{stm: s, mem: s.mem, reads: make(valueLog, 0, logCapacity), redo: newRedoLog()}
	s.threads.add(t)
	return t
}

// stillRunning counts the members that have not reached their commit, and returns
// one of them. Once the cohort is sealed it can only overestimate.
func (s *cohorts) stillRunning() (n int, member *cohortTx) {
	for _, t := range s.threads.all() {
		if t.running.Load() != 0 {
			n, member = n+1, t
		}
	}
	return n, member
}

func (t *cohortTx) begin(readOnly bool) {
	for wait := spinner(0); ; wait.spin() {
		if t.stm.tail.Load() != nil {
			continue
		}
		t.running.Store(1) // a full fence: the sealer sees this, or this sees the seal
		if t.stm.tail.Load() == nil {
			break
		}
		storeRelease(&t.running, 0)
	}
	storeRelease(&t.turbo, 0)
	t.readOnly, t.reads = readOnly, t.reads[:0]
	t.redo.reset()
}

// flush moves a turbo transaction's buffered writes to memory.
func (t *cohortTx) flush() {
	t.redo.writeBack(t.mem)
	t.redo.reset()
}

func (t *cohortTx) Load(a Addr) uint64 {
	if t.readOnly {
		return t.mem[a].Load()
	}
	if t.turbo.Load() != 0 {
		t.flush()
		return t.mem[a].Load()
	}
	if w := t.redo.find(a); w != nil {
		return w.value
	}
	v := t.mem[a].Load()
	t.reads = append(t.reads, access{a, v})
	return v
}

func (t *cohortTx) Store(a Addr, v uint64) {
	if t.turbo.Load() != 0 {
		t.flush()
		storeRelease(&t.mem[a], v)
		return
	}
	t.redo.put(a, v)
}

func (t *cohortTx) commit() bool {
	if t.redo.empty() { // it wrote nothing, or wrote in place
		storeRelease(&t.running, 0)
		return true
	}
	storeRelease(&t.queued, 1)
	ahead := t.stm.tail.Swap(t)
	t.running.Store(0)
	n, last := t.stm.stillRunning()
	if n == 1 {
		storeRelease(&last.turbo, 1)
	}

	var wait spinner
	if ahead == nil {
		for ; n > 0; n, _ = t.stm.stillRunning() {
			wait.spin()
		}
	} else {
		for ahead.queued.Load() != 0 {
			wait.spin()
		}
	}

	ok := t.reads.holds(t.mem) // the serialization point
	if ok {
		t.redo.writeBack(t.mem)
	}
	storeRelease(&t.queued, 0)
	if t.stm.tail.Load() == t { // nobody is running, so nobody can still join the queue
		t.stm.tail.Store(nil)
	}
	return ok
}

// rollback need not back off: every cohort commits at least one writer.
func (t *cohortTx) rollback(int) {}
