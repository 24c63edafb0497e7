package linked

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// Links are the part of a node that its structure owns. A node with room for only one
// link has the first.
type Links struct {
	Word uint64
	To   [2]*core.Cell
}

// A Shape is a kind of cell whose payload begins with Links.
type Shape struct {
	*core.Layout // whose Edit replaces them
	edit         core.Edit
}

var linksLayout = core.LayoutOf(reflect.TypeFor[Links]())

// NewShape returns the Shape of a Word, one or two links, and then values of these types.
func NewShape(links int, rest ...reflect.Type) *Shape {
	fields := []reflect.Type{reflect.TypeFor[uint64](), reflect.ArrayOf(links, reflect.TypeFor[*core.Cell]())}
	l := core.NewLayout(raw.Struct(append(fields, rest...)...))
	l.Apply, l.Operand = applyLinks, linksLayout
	return &Shape{l, core.Edit{Slot: uint16(links)}}
}

// maxInline is the largest value kept in a node. A change of links copies no value, so up
// to here the node's size costs less than a box's allocation.
const maxInline = 256

// A Format describes the nodes for one pair of key and value types: Links, then an entry.
type Format struct {
	*Shape
	replace *core.Layout // of the same payload, for the Edit that replaces the entry

	key   raw.Type
	value mapop.Slot

	// Whether they are 8 bytes and no pointer, and so quicker to copy than to call for.
	wordKey, wordValue bool

	entryAt uintptr // in the payload; the key comes first
	valueAt uintptr // in the entry
}

// NewFormat returns the Format of nodes with one or two links.
func NewFormat(t mapop.Types, links int) *Format {
	key, value := t.Reflect()
	f := &Format{key: raw.Of(key), value: mapop.SlotOf(value, maxInline)}
	f.wordKey, f.wordValue = isWord(&f.key), isWord(&f.value.Type)
	entry := raw.Struct(key, f.value.Stored) // the key first, on the cache line of the links
	f.valueAt = entry.Field(1).Offset
	if value.Size() == 0 { // it would be padded
		entry, f.valueAt = key, 0
	}
	f.Shape = NewShape(links, entry)
	payload := f.Holder.Field(1).Type
	f.entryAt = payload.Field(2).Offset

	f.replace = core.NewLayout(payload)
	f.replace.Operand = core.LayoutOf(entry)
	f.replace.Apply = func(payload unsafe.Pointer, _ core.Edit, entry unsafe.Pointer) {
		f.replace.Operand.Copy(f.entry(payload), entry)
	}
	return f
}

func isWord(t *raw.Type) bool { return t.Size == 8 && !t.HasPointers() }

// NewNode returns a node with w's entry and no links, at the start of a value of type holder.
func (f *Format) NewNode(holder reflect.Type, w *mapop.Write) *core.Cell {
	node := New(holder)
	f.put(f.entry(node.Payload()), w, f.value.Box(w.Value))
	return node
}

// put fills an entry.
func (f *Format) put(entry unsafe.Pointer, w *mapop.Write, box unsafe.Pointer) {
	if f.wordKey {
		putWord(entry, w.Key)
	} else {
		f.key.Copy(entry, w.Key)
	}
	if f.wordValue {
		putWord(f.valueIn(entry), w.Value)
	} else {
		f.value.Put(f.valueIn(entry), w.Value, box)
	}
}

// Fetch copies out the value in the node that w shows, unless value is nil. It reports
// whether w and root were still valid. If not, it leaves *value zero.
func (f *Format) Fetch(w, root core.Witness, value unsafe.Pointer) bool {
	var box unsafe.Pointer
	if slot := f.valueIn(f.Key(w)); f.wordValue && value != nil {
		peekWord(value, slot)
	} else {
		box = f.value.Fetch(value, slot)
	}
	if !w.Valid() || !root.Valid() {
		f.value.Zero(value)
		return false
	}
	f.value.Unbox(value, box)
	return true
}

// CopyTo gives a new cell the payload that another has in a snapshot, and returns its Links.
func (s *Shape) CopyTo(dst *core.Cell, snapshot core.Tx, src *core.Cell) (l Links) {
	for {
		w := snapshot.Open(src)
		if s.Peek(dst.Payload(), w.Payload()); w.Valid() {
			s.peek(&l, dst.Payload())
			return l
		}
	}
}
