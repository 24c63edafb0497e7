package deque

import (
	"math/bits"
	"reflect"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/tuning"
)

// A ring holds a deque's elements in numbered chunks, each a Var.
//
// Its goals, in order: a push or a pop writes one Var; the two ends share none while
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
//  1. The live chunks have consecutive numbers, and only the two ends have gaps. An
//     end may be empty: it moves when the next push or pop needs it to, so that a
//     see-saw at a border moves nothing.
//  2. Chunk n is in slot n modulo the length of the index, a power of two. Any other
//     slot is nil or has a spare, an empty chunk that is not live.
//  3. A header says all about its chunk: whether it is live, which it is, whether
//     it is an end. So the chunk is the only witness that a push or a pop needs,
//     however it was reached.
//  4. Both ends are tight if the live chunks have as many places as the bound, and
//     otherwise neither is. Only a push at a tight end has to count the elements.
//
// # Rejected
//
// A count, or a position for each end, makes every operation write a second Var and
// read the other end's. Sharing the bound out as credit makes the ends conflict each
// time one runs out, however far from full. A Var for each element quadruples the
// size of an int.
type ring[T any, A array[T]] struct {
	ends [2]struct {
		engine.Var[end[T, A]]
		_ [32]byte // to a cache line each
	}
	index engine.Var[[]slot[T, A]]

	// These never change.
	width int // of an A
	limit int // 0 if unbounded
}

// An end leads to the outermost chunk on one side.
type end[T any, A array[T]] struct {
	cell   *engine.Var[chunk[T, A]]
	number int64 // the chunk's, here too because this Var changes far less often
}

type slot[T any, A array[T]] = engine.Var[*engine.Var[chunk[T, A]]]

// A store is a ring of any width.
type store[T any] interface {
	// Short transactions: short.go.
	tryPush(s side, v T) outcome
	tryPop(s side) (T, outcome)

	// Reads: read.go. Those that report whether they are valid take the zero Tx too.
	at(tx engine.Tx, s side, i int) (v T, found, valid bool)
	length(tx engine.Tx) (n int, valid bool)
	hasRoom(tx engine.Tx, s side) bool
	scan(tx engine.Tx, s side, from int64, yield func(T) bool) (next int64, more bool)

	// Writes in a general transaction: write.go.
	push(tx engine.Tx, s side, v T) bool
	pop(tx engine.Tx, s side) (T, bool)
	discard(tx engine.Tx)
}

const (
	// minChunks is the fewest wide chunks that a bound may amount to. With fewer,
	// the ends would seldom be apart.
	minChunks = 8
	minSlots  = 4
)

func newStore[T any](limit int) store[T] {
	switch size := sizeOf[T](); {
	case size <= tuning.ChunkBytes/wide && (limit == 0 || limit >= minChunks*wide):
		return newRing[T, [wide]T](limit)
	case size <= tuning.ChunkBytes/medium:
		return newRing[T, [medium]T](limit)
	default:
		return newRing[T, [narrow]T](limit)
	}
}

func newRing[T any, A array[T]](limit int) *ring[T, A] {
	cell := new(engine.Var[chunk[T, A]])
	c := cell.Init()
	r := &ring[T, A]{width: len(c.elems), limit: limit}
	half := uint8(r.width / 2)
	c.header = header{gap: [2]uint8{half, half}, live: true, outer: [2]bool{true, true}, tight: r.isTight(1)}

	*r.ends[front].Init() = end[T, A]{cell: cell}
	*r.ends[back].Init() = end[T, A]{cell: cell}
	slots := newSlots[T, A](1)
	*slots[0].Init() = cell
	*r.index.Init() = slots
	return r
}

// newSlots returns an index that this many chunks fill by half at most.
func newSlots[T any, A array[T]](chunks int) []slot[T, A] {
	slots := make([]slot[T, A], max(minSlots, 2<<bits.Len(uint(chunks-1))))
	for i := range slots {
		slots[i].Init()
	}
	return slots
}

func slotOf[S any](slots []S, number int64) *S { return &slots[number&int64(len(slots)-1)] }

// tightChunks is the fewest chunks that make a bounded ring tight.
func (r *ring[T, A]) tightChunks() int64 { return int64((r.limit-1)/r.width + 1) }

func (r *ring[T, A]) isTight(chunks int64) bool { return r.limit != 0 && chunks >= r.tightChunks() }

func (r *ring[T, A]) isSmall(slots []slot[T, A]) bool {
	return len(slots) <= tuning.IdleBytes/(sizeOf[slot[T, A]]()+sizeOf[engine.Var[chunk[T, A]]]())
}

// count returns the number of elements, given the headers of both ends in either order.
func (r *ring[T, A]) count(a, b header) int {
	if a.number == b.number {
		return int(a.size)
	}
	return int(a.size) + int(b.size) + int(span(a.number, b.number)-2)*r.width
}

// span returns the number of chunks from a to b, both included.
func span(a, b int64) int64 { return max(a-b, b-a) + 1 }

func sizeOf[T any]() int { return int(reflect.TypeFor[T]().Size()) }
