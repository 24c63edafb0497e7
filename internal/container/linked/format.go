package linked

import (
	"reflect"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Links are the part of a node that its structure owns. A node with room for only one
// link has the first.
type Links struct {
	Word uint64
	To   [2]*node.Cell
}

// A Shape is a kind of cell whose payload begins with Links.
type Shape struct {
	*node.Layout // whose Edit replaces them
	edit         node.Edit
}

// NewShape returns the Shape of a Word, one or two links, and then values of these types.
func NewShape(links int, rest ...reflect.Type) *Shape {
	fields := []reflect.Type{reflect.TypeFor[uint64](), reflect.ArrayOf(links, reflect.TypeFor[*node.Cell]())}
	l := node.NewLayout(mem.Struct(append(fields, rest...)...), reflect.TypeFor[Links](), reflect.TypeFor[struct{}](), applyLinks)
	return &Shape{l, node.Edit{Slot: uint16(links)}}
}

// maxInline is the largest value kept in a node. A change of links copies no value, so up
// to here the node's size costs less than a box's allocation.
const maxInline = 256

// A Format describes the nodes for one pair of key and value types: Links, then an entry.
type Format struct {
	*Shape
	replace *node.Layout // of the same payload, for the Edit that replaces the entry

	key   mem.Type
	value mapop.Slot

	// Whether they are 8 bytes and no pointer, and so quicker to copy than to call for.
	wordKey, wordValue bool

	entryAt uintptr // in the payload; the key comes first
	valueAt uintptr // in the entry
}

// NewFormat returns the Format of nodes with one or two links.
func NewFormat(t mapop.Types, links int) *Format {
	key, value := t.Reflect()
	f := &Format{key: mem.Of(key), value: mapop.SlotOf(value, maxInline)}
	f.wordKey, f.wordValue = isWord(&f.key), isWord(&f.value.Type)
	entry := mem.Struct(key, f.value.Stored) // the key first, on the cache line of the links
	f.valueAt = entry.Field(1).Offset
	if value.Size() == 0 { // it would be padded
		entry, f.valueAt = key, 0
	}
	f.Shape = NewShape(links, entry)
	payload := f.Holder.Field(1).Type
	f.entryAt = payload.Field(2).Offset

	f.replace = node.NewLayout(payload, key, f.value.Stored, f.put)
	return f
}

func isWord(t *mem.Type) bool { return t.Size == 8 && !t.HasPointers() }

// NewNode returns a node with w's entry and no links, at the start of a value of type holder.
func (f *Format) NewNode(holder reflect.Type, w *mapop.Write) *node.Cell {
	var box mem.Ptr
	cell := node.New(holder)
	f.put(cell.Payload(), node.Edit{}, w.Key, f.value.Hold(w.Value, &box))
	return cell
}

// put is the node.Applier that gives a node a key, and a value in the form in which it holds one.
func (f *Format) put(payload mem.Ptr, _ node.Edit, key, value mem.Ptr) {
	entry := f.entry(payload)
	if f.wordKey {
		putWord(entry, key)
	} else {
		f.key.Copy(entry, key)
	}
	if f.wordValue {
		putWord(f.valueIn(entry), value)
	} else {
		f.value.Copy(f.valueIn(entry), value)
	}
}

// Fetch copies out the value in the node that w shows, unless value is nil. It reports
// whether w and root were still valid. If not, it leaves *value zero.
func (f *Format) Fetch(w, root node.Witness, value mem.Ptr) bool {
	var box mem.Ptr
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
func (s *Shape) CopyTo(dst *node.Cell, snapshot node.Tx, src *node.Cell) (l Links) {
	snapshot.CopyTo(dst.Payload(), src, s.Layout)
	s.peek(&l, dst.Payload())
	return l
}
