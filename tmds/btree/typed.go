package btree

import (
	"iter"
	"unsafe"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Go compiles this file again for each K and V, so it has only code that is faster typed.
// Each casts an address to the type that the map's kind was made from.
//
// The functions that return a closure must not be inlined: the copy of the closure that each
// caller would get has none of its own calls inlined.

// lookUp is Load. It copies the value itself.
func lookUp[C mapop.Caller, K, V any](m *Map[K, V], tx node.Tx, key K) (value V, ok bool) {
	if unsafe.Sizeof(*(*C)(nil)) == 0 {
		tx = node.Tx{}
	}
	if tx.Adopts() {
		g, root, leaf, seen, _, at, slot := m.s.descendDirect(tx, mem.Lend(pointer(&key)))
		if g != nil && tx.Direct() && unsafe.Sizeof(value) <= 8 {
			if results := [2]V{1: mem.Peek((*V)(slot))}; leaf.Valid() && root.Valid() { // linearized here
				return results[at&1], at.found()
			}
		} else if g != nil {
			var found V
			var box *V
			i := at.index()
			switch {
			case !at.found():
				i = -1
			case unsafe.Sizeof(value) <= maxInline:
				found = mem.Peek((*V)(slot))
			default:
				box = mem.Peek((**V)(slot))
			}
			if leaf.Valid() && root.Valid() && // a direct call is linearized here
				tx.Adopt(root, leaf, seen, node.AnyKey, i) {
				if box != nil {
					return *box, true
				}
				return found, at.found()
			}
		}
	}
	ok = m.s.loadSlow((*types[K, V])(nil), tx, mem.Lend(pointer(&key)), mem.Hide(pointer(&value)))
	return value, ok
}

// searchBy returns the binary search with compare, which it never gives a torn key. A probe
// costs one call, where an untyped one would cost three.
//
//go:noinline
func searchBy[K any](compare func(a, b K) int) searcher {
	return func(w node.Witness, keys pointer, stride uintptr, end int, key pointer) (i int, found, ok bool) {
		for i < end {
			mid := int(uint(i+end) / 2)
			var probe K
			if at := unsafe.Add(keys, uintptr(mid)*stride); unsafe.Sizeof(probe) <= maxInline {
				probe = mem.Peek((*K)(at))
				if !w.Valid() {
					return 0, false, false
				}
			} else if box := mem.Peek((*pointer)(at)); w.Valid() {
				probe = *(*K)(box)
			} else {
				return 0, false, false
			}
			switch c := compare(probe, *(*K)(key)); {
			case c < 0:
				i = mid + 1
			case c > 0:
				end = mid
			default:
				return mid, true, true
			}
		}
		return i, false, true
	}
}

// searchByParts returns the search for keys that are neither numbers nor strings. It is searchBy
// for a comparison by address, which spares two copies of each key.
//
//go:noinline
func (*types[K, V]) searchByParts(parts *order.Parts) searcher {
	if parts.IsMethod() || unsafe.Sizeof(*(*K)(nil)) > maxInline {
		return searchBy(order.Func[K]())
	}
	return func(w node.Witness, keys pointer, stride uintptr, end int, key pointer) (i int, found, ok bool) {
		for i < end {
			mid := int(uint(i+end) / 2)
			probe := mem.Peek(nth[K](keys, mid, stride))
			if !w.Valid() {
				return 0, false, false
			}
			sign := parts.Compare(mem.Hide(pointer(&probe)), key)
			if sign == 0 {
				return mid, true, true
			}
			if sign < 0 {
				i = mid + 1
			} else {
				end = mid
			}
		}
		return i, false, true
	}
}

// applier returns form.apply for leaves with no heads and no boxes. It shifts entries that hold
// pointers in one piece, and not a word at a time.
//
//go:noinline
func (*types[K, V]) applier(f *form) node.Applier {
	type slot struct {
		value V
		key   K
	}
	return func(payload pointer, e node.Edit, key, value pointer) {
		n, i := page{f, payload}, int(e.Slot)
		if unsafe.Sizeof(*(*K)(key)) > maxInline || unsafe.Sizeof(*(*V)(value)) > maxInline {
			panic("unreachable") // and the compiler drops the rest
		}
		h, slots := n.header(), unsafe.Slice((*slot)(n.slot(0)), n.slots)
		switch mapop.Op(e.Op) {
		case mapop.Remove:
			copy(slots[i:], slots[i+1:h.size])
			h.size--
			slots[h.size] = *(*slot)(page{n.form, n.empty}.slot(0))
			return
		case mapop.Insert:
			copy(slots[i+1:], slots[i:h.size])
			h.size++
		}
		slots[i] = slot{*(*V)(value), *(*K)(key)}
	}
}

// seq is loop, in a closure that is cheap for the compiler to copy into every method that inlines it.
func (m *Map[K, V]) seq(tx engine.Tx, from, to *K, dir mapop.Direction) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		m.loop()(&m.s, node.Tx(tx), mem.Lend(pointer(from)), mem.Lend(pointer(to)), dir, yield)
	}
}

// loop returns the function that yields entries straight from a leaf, and calls the scanner only
// when that ends or changes. The compiler inlines a closure of this size into a range statement,
// and the statement's body into it. It must call yield in one place.
func (*Map[K, V]) loop() func(*tree, node.Tx, pointer, pointer, mapop.Direction, func(K, V) bool) {
	return func(t *tree, tx node.Tx, from, to pointer, dir mapop.Direction, yield func(K, V) bool) {
		var s scanner
		var first, last K
		var firstValue V
		more := s.start(t, (*types[K, V])(nil), tx, from, to, dir, mem.Hide(pointer(&first)), mem.Hide(pointer(&firstValue)))
		for more {
			key, value, i := first, firstValue, s.leaf.index
			for leaf, root := s.leaf.Witness, s.root; ; {
				last = key
				if !yield(key, value) {
					return
				}
				i += stride(dir)
				if uint(i) >= uint(s.run) {
					break
				}
				at := uintptr(i) * s.entrySize
				key, value = mem.Peek((*K)(unsafe.Add(s.keys, at))), mem.Peek((*V)(unsafe.Add(s.values, at)))
				if !leaf.Valid() || tx.Direct() && !root.Valid() || !tx.Direct() && tx.Edits() != s.edits {
					break
				}
			}
			more = s.next(i, mem.Hide(pointer(&last)))
		}
	}
}

//go:noinline
func (m *Map[K, V]) scan(tx engine.Tx, from, to *K, dir mapop.Direction, yield func(K, V) bool) {
	m.seq(tx, from, to, dir)(yield)
}

// insert stores each entry before it asks for the next, since seq may use the map.
//
//go:noinline
func (m *Map[K, V]) insert(seq iter.Seq2[K, V]) {
	seq(func(key K, value V) bool {
		m.s.insert((*types[K, V])(nil), mem.Lend(pointer(&key)), mem.Lend(pointer(&value)))
		return true
	})
}
