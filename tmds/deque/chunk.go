package deque

import (
	"math/bits"
	"reflect"
	"sync"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A side names an end of a deque or of a chunk. The code is written once for both.
type side uint8

const (
	front side = iota
	back
)

func (s side) other() side { return s ^ 1 }

// inward is the step, in positions or in chunk numbers, that leads away from s.
func (s side) inward() int64 { return 1 - 2*int64(s&1) }

// A chunk is a cell whose payload is a header and a circular array of consecutive elements.
// Each element has a position, which it keeps whatever is pushed and popped around it, and
// lies at that position modulo the array's length. Unused places hold no pointers.
//
// The zero header belongs to a chunk that is not part of the deque.
//
// With more than four fields the compiler would copy it through memory, and each copy
// after a change would stall the processor.
type header struct {
	number int64 // rises by one from each chunk to the next behind it
	first  int64 // the position of the first element
	size   int32 // the number of elements
	flags  flags
}

type flags uint32

const (
	isFront flags = 1 << iota // the chunk is the deque's end on that side
	isBack
	isLive   // the chunk is part of the deque
	isTight  // in an end: the live chunks have places enough to reach the bound
	isClosed // in an end: the deque is

	isAlone = isFront | isBack
)

// end returns the flag of the end at s.
func (s side) end() flags { return isFront + flags(s) }

func (h *header) has(f flags) bool { return h.flags&f == f }

func (h *header) set(f flags, on bool) {
	h.flags &^= f
	if on {
		h.flags |= f
	}
}

// position returns that of the element i places in from s.
func (h *header) position(s side, i int) int64 {
	if s == front {
		return h.first + int64(i)
	}
	return h.first + int64(h.size) - 1 - int64(i)
}

// grow counts one more element at s, and returns its position.
func (h *header) grow(s side) int64 {
	h.size++
	if s == front {
		h.first--
	}
	return h.position(s, 0)
}

// shrink counts one element fewer at s, and returns the position that it had.
func (h *header) shrink(s side) int64 {
	position := h.position(s, 0)
	h.size--
	if s == front {
		h.first++
	}
	return position
}

// A kind describes the chunks of one element type and width.
type kind struct {
	elem  mem.Type
	width int // a power of two
	chunk *node.Layout
	word  bool // an element is 8 bytes, and no pointer

	slice reflect.Type // []T
	calls sync.Pool    // of waitingCall
}

// The widths of a chunk, unless the bound is smaller.
const (
	wide   = 64
	narrow = 4
)

type kindKey struct {
	elem  reflect.Type
	width int
}

var kinds sync.Map // of kindKey to *kind

// kindOf returns the kind for a deque of elements of type t with this bound.
func kindOf(t reflect.Type, limit int) *kind {
	width := wide
	for width > narrow && width*int(t.Size()) > tuning.ChunkBytes {
		width /= 2
	}
	if limit != 0 && limit < width {
		width = ceilPow2(limit)
	}
	k, ok := kinds.Load(kindKey{t, width})
	if !ok {
		k, _ = kinds.LoadOrStore(kindKey{t, width}, newKind(t, width))
	}
	return k.(*kind)
}

func ceilPow2(n int) int { return 1 << bits.Len(uint(n-1)) }

func newKind(t reflect.Type, width int) *kind {
	h := reflect.TypeFor[header]()
	k := &kind{elem: mem.Of(t), width: width, slice: reflect.SliceOf(t)}
	k.word = k.elem.Size == 8 && !k.elem.HasPointers()
	k.chunk = node.NewLayout(mem.Struct(h, reflect.ArrayOf(width, t)), h, t, k.applier())
	return k
}

// newArray returns the address of n new elements.
func (k *kind) newArray(n int) ref { return mem.NewArray(k.slice, n) }

func (k *kind) slot(position int64) uint16 { return uint16(position) & uint16(k.width-1) }

// An opened is a chunk and its header at one version.
type opened struct {
	node.Ref
	header
}

// load makes o the chunk that r shows, and reports whether that is still valid.
func (o *opened) load(r node.Ref) (valid bool) {
	o.Ref = r
	o.header = mem.Peek(headerAt(r.Payload()))
	return r.Valid()
}

// mustKeep opens cell in a running transaction, and keeps it as a witness.
func (o *opened) mustKeep(tx node.Tx, cell *node.Cell) {
	node.Search(tx, func(tx node.Tx) bool {
		c := tx.Cursor()
		return o.load(c.Open(cell)) && c.Keep(o.Witness)
	})
}

// peek copies an element of o to v, which may be torn unless o is still valid afterwards.
func (k *kind) peek(v ref, o *opened, position int64) {
	k.elem.Peek(v, k.place(o.Payload(), k.slot(position)))
}
