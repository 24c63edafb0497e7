package yardstick

// TL2 is Transactional Locking II, of Dice, Shalev and Shavit: invisible reads,
// buffered writes, locks taken at commit, and a shared counter for a clock. It
// never extends a timestamp: a word newer than the attempt aborts it.
var TL2 = onCounter("TL2", tl2)

// TL2TSC is [TL2] on the TSC. Writers share no counter, but must always validate.
var TL2TSC = onTSC("TL2-TSC", tl2)

func tl2() func(orecTx) Tx {
	return func(t orecTx) Tx { return &tl2Tx{lazyTx: newLazyTx(t)} }
}

type tl2Tx struct {
	lazyTx
	readOnly bool
	_        pad
}

func (t *tl2Tx) begin(readOnly bool) {
	t.readOnly = readOnly
	t.beginAt(t.clock.now())
}

func (t *tl2Tx) Load(a Addr) uint64 {
	if w := t.redo.find(a); w != nil {
		return w.value
	}
	o := t.orec(a)
	before := o.Load()
	v := t.mem[a].Load()
	if o.Load() != before || !t.admits(before) {
		panic(conflict{})
	}
	if !t.readOnly {
		t.reads = append(t.reads, o)
	}
	return v
}

func (t *tl2Tx) commit() bool {
	if t.redo.empty() {
		return true
	}
	if !t.lockWrites() {
		return false
	}
	end := t.clock.tick() // the serialization point
	if !t.validAt(end) {
		return false
	}
	t.redo.writeBack(t.mem)
	t.release(end)
	return true
}
