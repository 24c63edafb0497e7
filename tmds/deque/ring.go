package deque

import (
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A state is a Deque of any element type.
type state struct {
	root  node.Var[root]
	limit int // 0 if unbounded; never changes

	takers, putters node.Queue
}

type root struct {
	ring   *ring // nil until the first push, and after Clear
	closed bool
}

// A ring holds a deque's elements in numbered chunks, each a cell.
//
// Its goals, in order: a push or a pop writes one cell; the two ends share none while
// they are apart, and yet the bound is exact; any element is found in constant time.
//
//	           ends[front]                ends[back]
//	                ▼                         ▼
//	[. . . .]   [. . a b]   [c d e f]   [g h i .]
//	  spare         7           8           9        number
//	    ▲           ▲           ▲           ▲
//	    2           3           0           1        slot of the index
//
// # Invariants
//
//  1. The live chunks have consecutive numbers, and all but the two ends are full. An
//     end may be empty: it moves when the next push or pop needs it to, so that a
//     see-saw at a border moves nothing. A deque that fits one chunk goes round in it.
//  2. Chunk n is in slot n modulo the length of the index. Any other slot is nil or has
//     a spare, an empty chunk that is not live. Two chunks or fewer may have no index.
//  3. A header says all about its chunk: whether it is live, which it is, whether it is
//     an end, and if so whether the deque is closed. So the chunk is the only witness
//     that a push or a pop needs, however it was reached.
//  4. Both ends are tight if the live chunks have as many places as the bound, and
//     otherwise neither is. Only a push at a tight end has to count the elements.
//
// # Rejected
//
// A count, or a position for each end, makes every operation write a second cell and
// read the other end's. Sharing the bound out as credit makes the ends conflict each
// time one runs out, however far from full. A cell for each element triples the size
// of an int.
type ring struct {
	ends [2]struct {
		node.Var[end]
		_ [32]byte // to a cache queue each
	}
	index node.Var[indexRef]

	// These never change.
	*kind
	limit int
}

// An end leads to the outermost chunk on one side.
type end struct {
	cell   *node.Cell
	number int64 // the chunk's, here too because this cell changes far less often
}

// newRing returns a ring of these new chunks, front first.
func newRing(k *kind, limit int, chunks ...*node.Cell) *ring {
	r := &ring{kind: k, limit: limit}
	for s, cell := range [...]*node.Cell{chunks[0], chunks[len(chunks)-1]} {
		h := headerAt(cell.Payload())
		h.flags |= side(s).end()
		h.set(isTight, r.tightAt(int64(len(chunks))))
		node.Init(&r.ends[s].Cell)
		r.ends[s].Value = end{cell, h.number}
	}
	node.Init(&r.index.Cell)
	if len(chunks) > endsOnly {
		x := newIndex(len(chunks))
		for _, cell := range chunks {
			x.slot(headerAt(cell.Payload()).number).Value = cell
		}
		r.index.Value.strong = x
	}
	return r
}

func (r *ring) end(s side) *node.Var[end] { return &r.ends[s&1].Var }

// tightChunks is the fewest chunks that make a bounded ring tight.
func (r *ring) tightChunks() int64 { return int64((r.limit-1)/r.width + 1) }

func (r *ring) tightAt(chunks int64) bool { return r.limit != 0 && chunks >= r.tightChunks() }

// count returns the number of elements, given the headers of both ends in either order.
func count(a, b *header) int {
	return int(max(a.first+int64(a.size), b.first+int64(b.size)) - min(a.first, b.first))
}

// span returns the number of chunks from a to b, both included.
func span(a, b int64) int64 { return max(a-b, b-a) + 1 }
