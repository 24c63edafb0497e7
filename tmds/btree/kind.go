package btree

import (
	"cmp"
	"reflect"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A kind is what the trees of one key type, value type and way of ordering have in common.
type kind struct {
	leaf, inner form
	search      searcher // for the natural order; nil if keys are integers, or users give the order
}

// A form is the layout of a node's payload: a header, and then an array of entries. An entry is
//
//	a value, or an inner node's child | a head, if keys have them | a key
//
// The value comes first, where one of no size adds no padding.
type form struct {
	layout    *node.Layout
	slots     int // the length of the array
	inner     bool
	headed    bool
	linkSized bool // keys are 64-bit integers, and an entry is as large as a link

	width uintptr // of integer keys in their natural order, and otherwise 0
	sign  uint64  // their sign bit, if they have one

	parts *order.Parts // of keys that have heads and are not strings

	bytes      uintptr // of a node and its cell
	rankOffset uintptr // in an entry, of the head or else the key
	keyOffset  uintptr
	entry      mem.Type
	empty      pointer // the payload of a node that stays empty

	keys, values mapop.Slot
}

const (
	// maxInline is the largest key or value that a node holds itself, and not in a box.
	maxInline = 128

	// A node has as many slots as fit in nodeBytes, since an insertion shifts half of them and a
	// split copies them all. That size leaves room for the allocator's header.
	nodeBytes = 2048 - 8

	// However large their entries, nodes have this many slots. Inner ones must keep the tree low.
	minLeafSlots  = 2*runLength - 1
	minInnerSlots = 4*runLength - 1
)

// The kinds of maps from New, and from NewFunc.
var naturalKinds, customKinds mapop.Kinds[kind]

func newCustomKind(t mapop.Types) *kind { return newKind(t, form{}, nil) }

// newNaturalKind panics if the key type has no order.
func newNaturalKind(t mapop.Types) *kind {
	key, _ := t.Reflect()
	switch zero := reflect.Zero(key); {
	case zero.CanInt():
		return newKind(t, form{width: key.Size(), sign: 1 << (key.Bits() - 1)}, nil)
	case zero.CanUint():
		return newKind(t, form{width: key.Size()}, nil)
	case key.Kind() == reflect.String:
		return newKind(t, form{headed: true}, searchStrings)
	case key.Kind() == reflect.Float32:
		return newKind(t, form{}, searchBy(cmp.Compare[float32]))
	case key.Kind() == reflect.Float64:
		return newKind(t, form{}, searchBy(cmp.Compare[float64]))
	default:
		var f form
		parts := order.MustPartsOf(key)
		if parts.Ranked() && key.Size() <= maxInline {
			f = form{headed: true, parts: parts}
		}
		return newKind(t, f, t.(interface{ searchByParts(*order.Parts) searcher }).searchByParts(parts))
	}
}

// newKind completes f, which says how keys are searched, for both kinds of node.
func newKind(t mapop.Types, f form, search searcher) *kind {
	key, value := t.Reflect()
	f.keys = mapop.SlotOf(key, maxInline)
	k := &kind{leaf: f, inner: f, search: search}
	k.inner.inner = true
	k.inner.arrange(reflect.TypeFor[*node.Cell](), minInnerSlots)
	k.leaf.arrange(value, minLeafSlots)
	if !f.headed && !f.keys.Boxed && !k.leaf.values.Boxed {
		k.leaf.layout.Apply = t.(interface{ applier(*form) node.Applier }).applier(&k.leaf)
	}
	return k
}

// arrange lays f out for values of this type.
func (f *form) arrange(value reflect.Type, minSlots int) {
	f.values = mapop.SlotOf(value, maxInline)
	head := reflect.TypeFor[struct{}]()
	if f.headed {
		head = reflect.TypeFor[uint64]()
	}
	entry := mem.Struct(f.values.Stored, head, f.keys.Stored)
	f.entry, f.keyOffset = mem.Of(entry), entry.Field(2).Offset
	f.rankOffset = f.keyOffset
	if f.headed {
		f.rankOffset = entry.Field(1).Offset
	}

	const room = nodeBytes - entriesAt
	f.slots = tuning.NodeSlots
	for f.slots > minSlots && uintptr(f.slots)*entry.Size() > room {
		f.slots -= runLength
	}
	payload := mem.Struct(reflect.TypeFor[header](), reflect.ArrayOf(f.slots, entry))
	f.layout = node.NewLayout(payload, f.keys.Stored, f.values.Stored, f.apply)
	f.linkSized = f.width == 8 && entry.Size() == linkSize
	f.bytes = f.layout.Holder.Size()

	f.empty = node.New(f.layout.Holder).Payload()
	for i := range f.slots {
		f.makeGreatest(page{f, f.empty}.slot(i))
	}
}

// capacity is the most entries that a node has.
func (f *form) capacity() int { return min(f.slots, tuning.NodeCapacity) }

// minSize is far enough below half that a node fresh from a split is not about to merge.
func (f *form) minSize() int { return max(f.capacity()/4, 2) }

// fits reports whether op leaves a node with size entries within its limits.
func (f *form) fits(op mapop.Op, size int, top bool) bool {
	switch op {
	case mapop.Insert:
		return size < f.capacity()
	case mapop.Remove:
		return size > f.minSize() || top
	default:
		return true
	}
}

func (k *kind) formAt(level int) *form {
	if level == 0 {
		return &k.leaf
	}
	return &k.inner
}
