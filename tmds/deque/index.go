package deque

import (
	"weak"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// An index finds a chunk by its number. Its length is a power of two.
//
// A small index never shrinks and keeps all its spares, so that a queue which fills and
// drains by turns allocates nothing. A large one follows the number of chunks.
type index struct{ slots []node.Var[*node.Cell] }

// An indexRef leads to a ring's index. While the ends alone lead to all the chunks, it
// holds a small one weakly: a drained deque gives its spares up at the next collection,
// and not before. Whoever moves an end outward keeps that index right, or replaces it.
type indexRef struct {
	strong *index
	weak   weak.Pointer[index]
}

const (
	endsOnly = 2 // the most chunks that need no index
	minSlots = 4

	// countedBytes is the most that a chunk counts towards tuning.IdleBytes, so that
	// the shortest indexes are small however large the elements.
	countedBytes = 4 << 10
)

// newIndex returns one that this many chunks fill by half at most.
func newIndex(chunks int) *index {
	x := &index{make([]node.Var[*node.Cell], max(minSlots, 2*ceilPow2(chunks)))}
	for i := range x.slots {
		node.Init(&x.slots[i].Cell)
	}
	return x
}

func (x *index) slot(number int64) *node.Var[*node.Cell] {
	return &x.slots[number&int64(len(x.slots)-1)]
}

func (r *ring) isSmall(x *index) bool {
	const overhead = 64 // the slot, the chunk's cell, and rounding
	return len(x.slots) <= tuning.IdleBytes/(min(int(r.chunk.Size), countedBytes)+overhead)
}

// install makes x the index. idle says that the ring has endsOnly chunks or fewer.
func (r *ring) install(tx node.Tx, x *index, idle bool) {
	to := indexRef{strong: x}
	if idle && r.isSmall(x) {
		to = indexRef{weak: weak.Make(x)}
	}
	node.Store(tx, &r.index, to)
}

// indexBeyond returns an index with a free slot for the chunk that is to follow old, the end at s.
func (r *ring) indexBeyond(tx node.Tx, s side, old *header) *index {
	current, idle := node.Load(tx, &r.index), old.has(isAlone)
	x := current.strong
	if x == nil {
		x = current.weak.Value()
	}
	// The index is full if the slot has the other end. A large one counts as full a
	// slot sooner, because the other end clears that one as it retracts.
	number := old.number - s.inward()
	switch {
	case x == nil || holdsLive(tx, node.Load(tx, x.slot(number))),
		!r.isSmall(x) && holdsLive(tx, node.Glance(tx, x.slot(number-s.inward()))):
		x = r.rebuild(tx, x)
		r.install(tx, x, idle)
	case current.strong == nil && !idle:
		r.install(tx, x, idle)
	}
	return x
}

// rebuild returns an index that suits the live chunks, with no spares. old is the
// present one, if there is any, and tx has kept the cell that leads to it.
func (r *ring) rebuild(tx node.Tx, old *index) *index {
	first, last := node.Load(tx, r.end(front)), node.Load(tx, r.end(back))
	x := newIndex(int(span(first.number, last.number)))
	x.slot(first.number).Value, x.slot(last.number).Value = first.cell, last.cell
	for n := first.number + 1; n < last.number; n++ {
		x.slot(n).Value = node.Load(tx, old.slot(n))
	}
	return x
}

// trim gives memory back once the end at s has retracted to this number.
//
// Unless it replaces the index, it keeps neither that nor the other end as a witness, so
// that growth there does not re-run a pop here. What it misses by that is only spares
// and slots, and goes later.
func (r *ring) trim(tx node.Tx, s side, number int64) {
	x := node.Glance(tx, &r.index).strong
	if x == nil {
		return
	}
	chunks, small := span(number, node.Glance(tx, r.end(s.other())).number), r.isSmall(x)
	if small && chunks <= endsOnly || !small && chunks <= int64(len(x.slots)/8) {
		x = node.Load(tx, &r.index).strong
		if x == nil {
			return
		}
		if !small {
			x = r.rebuild(tx, x)
		}
		r.install(tx, x, span(number, node.Load(tx, r.end(s.other())).number) <= endsOnly)
	} else if !small {
		beyond := x.slot(number - 2*s.inward()) // one spare is enough
		if cell := node.Load(tx, beyond); cell != nil && !holdsLive(tx, cell) {
			node.Store(tx, beyond, nil)
		}
	}
}

// holdsLive reports whether cell, the content of a slot, is a live chunk. It keeps a
// spare as a witness, but not a live chunk: that may be the other end, whose every
// write would then be a conflict. So only false can be relied on.
func holdsLive(tx node.Tx, cell *node.Cell) bool {
	if cell == nil {
		return false
	}
	var o opened
	node.Search(tx, func(tx node.Tx) bool {
		c := tx.Cursor()
		return o.load(tx.Open(cell)) && (o.has(isLive) || c.Keep(o.Witness))
	})
	return o.has(isLive)
}
