package btree

import (
	"iter"
	"unsafe"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// Go compiles this file again for each K and V, so it has only code that is faster typed.
// Each casts an address to the type that the map's kind was made from.
//
// The functions that return a closure must not be inlined: the copy of the closure that each
// caller would get has none of its own calls inlined.

// lookUp is Load. It copies the value itself, which spares about a tenth of the time.
func lookUp[C mapop.Caller, K, V any](m *Map[K, V], tx core.Tx, key K) (value V, ok bool) {
	if unsafe.Sizeof(*(*C)(nil)) == 0 {
		tx = core.Tx{}
	}
	if tx.Direct() || tx.Adopts() {
		g, root, leaf, newest, _, at, slot := m.s.glide(tx, raw.Lend(pointer(&key)))
		if g != nil && tx.Direct() && unsafe.Sizeof(value) <= 8 {
			if results := [2]V{1: core.Peek((*V)(slot))}; leaf.Valid() && root.Valid() { // linearized here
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
				found = core.Peek((*V)(slot))
			default:
				box = core.Peek((**V)(slot))
			}
			if leaf.Valid() && root.Valid() && // a direct call is linearized here
				(tx.Direct() || tx.Adopt(root, leaf, newest, core.Anything, i)) {
				if box != nil {
					return *box, true
				}
				return found, at.found()
			}
		}
	}
	ok = m.s.loadSlow((*types[K, V])(nil), tx, raw.Lend(pointer(&key)), raw.Hide(pointer(&value)))
	return value, ok
}

// storeAgain is Store in tx, without a search, if key is the one that tx found last. It reports whether it was.
func (m *Map[K, V]) storeAgain(tx core.Tx, key K, value V) bool {
	if unsafe.Sizeof(key) > maxInline || unsafe.Sizeof(value) > maxInline {
		return false
	}
	room := m.s.again(tx, raw.Lend(pointer(&key)))
	if room.value != nil {
		*(*K)(room.key), *(*V)(room.value) = key, value
	}
	return room.value != nil
}

// searchBy returns the binary search with compare, which it never gives a torn key. A probe
// costs one call, where an untyped one would cost three.
//
//go:noinline
func searchBy[K any](compare func(a, b K) int) searcher {
	return func(w core.Witness, keys pointer, stride uintptr, end int, key pointer) (i int, found, ok bool) {
		for i < end {
			mid := int(uint(i+end) / 2)
			var probe K
			if at := unsafe.Add(keys, uintptr(mid)*stride); unsafe.Sizeof(probe) <= maxInline {
				if probe = core.Peek((*K)(at)); !w.Valid() {
					return 0, false, false
				}
			} else if box := core.Peek((*pointer)(at)); w.Valid() {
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
	return func(w core.Witness, keys pointer, stride uintptr, end int, key pointer) (i int, found, ok bool) {
		for i < end {
			mid := int(uint(i+end) / 2)
			probe := core.Peek(nth[K](keys, mid, stride))
			if !w.Valid() {
				return 0, false, false
			}
			sign := parts.Compare(raw.Hide(pointer(&probe)), key)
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

// editor returns editAny for leaves with no heads and no boxes. It shifts entries that hold
// pointers in one piece, which takes about a sixth off a write of those.
//
//go:noinline
func (*types[K, V]) editor() editor {
	type slot struct {
		value V
		key   K
	}
	return func(n node, op mapop.Op, i int, key, value pointer) {
		if unsafe.Sizeof(*(*K)(key)) > maxInline || unsafe.Sizeof(*(*V)(value)) > maxInline {
			panic("unreachable") // and the compiler drops the rest
		}
		h, slots := n.header(), unsafe.Slice((*slot)(n.slot(0)), n.slots)
		switch op {
		case mapop.Remove:
			copy(slots[i:], slots[i+1:h.size])
			h.size--
			slots[h.size] = *(*slot)(node{n.form, n.empty}.slot(0))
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
		m.loop()(&m.s, core.Tx(tx), raw.Lend(pointer(from)), raw.Lend(pointer(to)), dir, yield)
	}
}

// loop returns the function that yields entries straight from a leaf, and calls the scanner only
// when that ends or changes. The compiler inlines a closure of this size into a range statement,
// and the statement's body into it, which doubles the speed. It must call yield in one place.
func (*Map[K, V]) loop() func(*tree, core.Tx, pointer, pointer, mapop.Direction, func(K, V) bool) {
	return func(t *tree, tx core.Tx, from, to pointer, dir mapop.Direction, yield func(K, V) bool) {
		var s scanner
		var first, last K
		var firstValue V
		more := s.start(t, (*types[K, V])(nil), tx, from, to, dir, raw.Hide(pointer(&first)), raw.Hide(pointer(&firstValue)))
		for more {
			key, value, i := first, firstValue, s.leaf.index
			for leaf, root := s.leaf.Witness, s.root; ; {
				if last = key; !yield(key, value) {
					return
				}
				if i += stride(dir); uint(i) >= uint(s.run) {
					break
				}
				at := uintptr(i) * s.entrySize
				key, value = core.Peek((*K)(unsafe.Add(s.keys, at))), core.Peek((*V)(unsafe.Add(s.values, at)))
				if !tx.Direct() && tx.Edits() != s.edits || !leaf.Valid() || !root.Valid() {
					break
				}
			}
			more = s.next(i, raw.Hide(pointer(&last)))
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
		m.s.insert((*types[K, V])(nil), raw.Lend(pointer(&key)), raw.Lend(pointer(&value)))
		return true
	})
}
