package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A scanner goes from leaf to leaf for as long as nothing under it moves, and then seeks the key
// after the last one yielded. A seek cannot starve, and is good for one entry whatever writers do
// next, so an iteration cannot either. Its methods report whether it has found an entry to yield.
type scanner struct {
	reshaper
	tree  *tree
	types mapop.Types
	tx    node.Tx
	to    pointer // exclusive, and set only going up
	dir   mapop.Direction

	key, value pointer // the variables that receive an entry, or nil

	end   int    // of the leaf's entries that to lets in
	edits uint64 // of tx, when the leaf was opened

	// For the typed loop of seq: the leaf's first key and value, the size of an entry, and end
	// again unless entries have boxes.
	keys, values pointer
	entrySize    uintptr
	run          int
}

// start goes to the first entry that from, which may be nil, lets in.
func (s *scanner) start(t *tree, types mapop.Types, tx node.Tx, from, to pointer, dir mapop.Direction, key, value pointer) bool {
	s.tree, s.types, s.tx, s.to, s.dir, s.key, s.value = t, types, tx, to, dir, key, value
	return s.restart(mapop.Limit{Key: from})
}

// restart goes down from the top.
func (s *scanner) restart(from mapop.Limit) bool {
	node.Search(s.tx, func(tx node.Tx) bool {
		return s.trySeek(tx, s.tree, from, s.dir, s.key, s.value, &s.trail) && s.trim()
	})
	s.edits = s.tx.Edits()
	if s.gen == nil {
		s.tree.kindOf(s.types)
	}
	return s.found
}

// current reports whether the leaf is as it was when it was opened. A transaction has kept the root,
// and so need not look at it.
func (s *scanner) current() bool {
	if s.tx.Direct() {
		return s.leaf.Valid() && s.root.Valid()
	}
	return s.tx.Edits() == s.edits && s.leaf.Valid()
}

// next goes on to the leaf's ith entry, or beyond the leaf, after one whose key was last.
func (s *scanner) next(i int, last pointer) bool {
	switch {
	case !s.current() && !s.resume():
	case uint(i) < uint(s.end):
		s.leaf.index = i
		if s.take() {
			return true
		}
	case s.end < s.leaf.size:
		return false
	default:
		s.gen.count.Advance(s.tx, s.leaf.size)
		moved, ok := s.leave()
		if !moved {
			return false
		}
		if ok && s.take() && s.trim() {
			return s.found
		}
	}
	return s.restart(mapop.Limit{Key: last, Exclusive: true})
}

// resume follows a write to the leaf. In a snapshot it goes on in the pre-image, with no search.
func (s *scanner) resume() bool {
	s.Cursor = s.tx.Cursor()
	return s.reopen(&s.leaf) && s.leaf.Valid() && s.trim()
}

// leave is nextLeaf that keeps the new leaf. Mostly that has the same parent, and needs no cursor.
func (s *scanner) leave() (moved, ok bool) {
	parent := &s.trail[0]
	i := parent.index + stride(s.dir)
	if s.height > 0 && uint(i) < uint(parent.size) {
		cell := page{&s.gen.inner, parent.Payload()}.child(i)
		if parent.Valid() {
			s.gen.leaf.willSearch(cell)
			s.leaf.set(node.Ref{Node: cell, Witness: s.tx.Visit(cell)})
			parent.index, s.leaf.index = i, edge(s.leaf.size, s.dir)
			return true, parent.Valid() && s.leaf.onEntry()
		}
	}
	s.Cursor = s.tx.Cursor()
	moved, ok = s.nextLeaf(s.dir, &s.trail)
	return moved, moved && ok && s.keepLeaf()
}

// take copies out the entry that s has come to, in a leaf that has been kept.
func (s *scanner) take() bool {
	n, i := s.page(), s.leaf.index
	keyBox, valueBox := n.keys.Fetch(s.key, n.key(i)), n.values.Fetch(s.value, n.slot(i))
	if !s.current() {
		n.forget(s.key, s.value)
		return false
	}
	n.keys.Unbox(s.key, keyBox)
	n.values.Unbox(s.value, valueBox)
	return true
}

// trim finds the end of what the leaf has to yield, and reports false if the leaf proved invalid.
func (s *scanner) trim() (ok bool) {
	if !s.found {
		return true
	}
	n := s.page()
	s.end = s.leaf.size
	if s.to != nil {
		s.end, _, ok = n.search(s.leaf.Witness, s.end, s.to, s.gen.by)
		if !ok || !s.leaf.Valid() {
			return false
		}
	}
	s.found = s.leaf.index < s.end
	if !n.keys.Boxed && !n.values.Boxed {
		s.keys, s.values, s.entrySize, s.run = n.key(0), n.slot(0), n.entry.Size, s.end
	}
	return true
}
