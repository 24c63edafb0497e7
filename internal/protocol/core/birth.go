package core

import (
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"weak"
)

// A pre-image keeps its cell alive, and so a snapshot would keep everything that was made
// and written while it ran. Three kinds of new cell therefore get none:
//
//   - A node, on which Init was called. No live snapshot can reach it.
//   - A zero Var or container. Like any cell whose old payload is zero, it is marked loose.
//   - A Var from NewVar. It is loose too, and its first value is a birth, which does not
//     keep it alive.
//
// A snapshot that finds no pre-image of a loose cell reads its birth, or else zeros.

// zeros is a frozen cell with a zero payload, long enough for any loose cell's.
var zeros atomic.Pointer[[]uint64]

func needZeros(size uintptr) {
	words := int(size/8) + 3 // the Cell's two, and one to round up
	for old := zeros.Load(); old == nil || len(*old) < words; old = zeros.Load() {
		longer := make([]uint64, words)
		cellOver(longer).word.Store(frozen)
		zeros.CompareAndSwap(old, &longer)
	}
}

// A birth is the first value of a Var that NewVar made while a snapshot was live.
type birth struct {
	of      weak.Pointer[Cell]
	address uintptr
	copy    *Cell
	epoch   uint64 // the newest that it is for
	cleanup runtime.Cleanup

	older, newer *birth // in births; nil once it is forgotten
}

// births has each birth until its Var is collected, or the last snapshot that could ask for
// it ends. Its lock is held for one birth at a time.
var births struct {
	sync.Mutex
	byAddress map[uintptr]*birth
	ring      birth // ring.newer is the oldest
	count     atomic.Int64
}

// initLoose is Init for a Var of type t that a live snapshot may come by.
func (c *Cell) initLoose(t reflect.Type) {
	e := currentMode.Load().newestEpoch()
	if e == nil {
		return
	}
	l := LayoutOf(t)
	if l.IsZero(c.Payload()) {
		return
	}
	c.aux.Store(e.id<<epochShift | loose)
	b := &birth{of: weak.Make(c), address: c.address(), copy: l.imageOf(c, false).copy, epoch: e.id}
	b.cleanup = runtime.AddCleanup(c, (*birth).forget, b)

	births.Lock()
	ring := &births.ring
	if births.byAddress == nil {
		births.byAddress, ring.older, ring.newer = make(map[uintptr]*birth), ring, ring
	}
	births.byAddress[b.address] = b
	b.older, b.newer = ring.older, ring
	ring.older.newer, ring.older = b, b
	births.count.Add(1)
	births.Unlock()

	if e.id < epochs.oldest.Load() { // its end may have missed b
		b.forget()
	}
	runtime.KeepAlive(c)
}

func (b *birth) forget() {
	births.Lock()
	defer births.Unlock()
	if b.newer == nil {
		return
	}
	b.cleanup.Stop()
	b.older.newer, b.newer.older = b.newer, b.older
	b.older, b.newer, b.copy = nil, nil, nil
	if births.byAddress[b.address] == b { // or else a new Var has the address
		delete(births.byAddress, b.address)
	}
	if births.count.Add(-1) == 0 {
		births.byAddress = nil
	}
}

// forgetBirths follows the end of the oldest snapshot.
func forgetBirths() {
	for births.count.Load() != 0 {
		births.Lock()
		b := births.ring.newer
		births.Unlock()
		if b == &births.ring || b.epoch >= epochs.oldest.Load() {
			return
		}
		b.forget()
	}
}

// unsaved returns a frozen copy of c, a loose cell of which e has no pre-image.
func (e *epoch) unsaved(c *Cell) *Cell {
	if births.count.Load() != 0 {
		births.Lock()
		defer births.Unlock()
		if b := births.byAddress[c.address()]; b != nil && b.epoch >= e.id && b.of.Value() == c {
			return b.copy
		}
	}
	return cellOver(*zeros.Load())
}
