package btree

import (
	"iter"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
)

// seq is scan as an iterator. It and tree.seq are shaped for the compiler, which inlines
// both into a range statement, and the statement's body into the loop over a leaf. That
// doubles the speed, and needs the closures to stay small and to call yield in one place.
func (m *Map[K, V]) seq(tx engine.Tx, from, to mapop.Bound[K], dir mapop.Direction) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		if mapop.Boxed[K]() || mapop.Boxed[V]() {
			m.scan(tx, from, to, dir, yield)
		} else {
			m.inline.small.seq(tx, from, to, dir)(yield)
		}
	}
}

// seq yields entries straight from the leaves for as long as nothing under it moves, and
// then seeks the key after the last one yielded. A seek cannot starve, and is good for one
// entry whatever writers do next, so an iteration cannot either.
func (t *tree[K, V]) seq(tx engine.Tx, from, to mapop.Bound[K], dir mapop.Direction) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		var s scanner[K, V]
		s.tree, s.tx, s.to, s.dir = t, tx, to, dir
		for more, inTx := s.restart(from), tx != (engine.Tx{}); more; {
			root, leaf, run, e, i := s.root, s.leaf.View, s.run, s.entry, s.leaf.index
			for {
				if !yield(e.key, e.value) {
					return
				}
				if i += stride(dir); uint(i) >= uint(len(run)) {
					more = s.proceed(e.key)
					break
				}
				next := engine.Peek(&run[i])
				if inTx && tx.Edits() != s.edits || !leaf.Valid() || !root.Valid() {
					more = s.resume(e.key)
					break
				}
				e = next
			}
		}
	}
}

// A scanner is a cursor that goes from leaf to leaf. Its methods report whether it has
// found an entry to yield.
type scanner[K, V any] struct {
	cursor[K, V]
	tree *tree[K, V]
	tx   engine.Tx
	to   mapop.Bound[K] // exclusive, and set only going up
	dir  mapop.Direction

	run   []entry[K, V] // the leaf's entries that to lets in, in place
	edits uint64        // of tx, when the leaf was opened
}

// restart goes down from the top to the first entry that from lets in.
func (s *scanner[K, V]) restart(from mapop.Bound[K]) bool {
	engine.Search(s.tx, func(tx engine.Tx) bool { return s.trySeek(tx, s.tree, from, s.dir) && s.trim() })
	s.edits = s.tx.Edits()
	return s.found
}

func (s *scanner[K, V]) resume(last K) bool { return s.restart(mapop.Excluding(last)) }

// proceed goes on from the end of the run, whose last key was last.
func (s *scanner[K, V]) proceed(last K) bool {
	if s.tx.Edits() != s.edits || !s.leaf.Valid() || !s.root.Valid() {
		return s.resume(last)
	}
	if len(s.run) < s.leaf.size {
		return false
	}
	moved, ok := s.nextLeaf(s.tx, s.dir)
	if !moved {
		return false
	}
	if ok && s.leaf.onEntry() && s.settle(s.tx, true) && s.trim() {
		return s.found
	}
	return s.resume(last)
}

// trim sets the run, and reports false if the leaf proved invalid.
func (s *scanner[K, V]) trim() (ok bool) {
	if !s.found {
		return true
	}
	end := s.leaf.size
	if s.to.Set {
		if end, _, ok = search(&s.gen.order, s.leaf.View, end, s.to.Key); !ok || !s.leaf.Valid() {
			return false
		}
	}
	s.run, s.found = s.leaf.Ptr().entries[:end], s.leaf.index < end
	return true
}
