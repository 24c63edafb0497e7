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

// current reports whether the leaf is as it was when it was opened.
func (s *scanner) current() bool {
	return s.tx.Edits() == s.edits && s.leaf.Valid() && s.root.Valid()
}

// next goes on to the leaf's ith entry, or beyond the leaf, after one whose key was last.
func (s *scanner) next(i int, last pointer) bool {
	s.Cursor = s.tx.Cursor()
	switch {
	case !s.current():
	case uint(i) < uint(s.end):
		s.leaf.index = i
		if s.settle(s.key, s.value) {
			return true
		}
	case s.end < s.leaf.size:
		return false
	default:
		s.gen.count.Advance(s.tx, s.leaf.size)
		moved, ok := s.nextLeaf(s.dir, &s.trail)
		if !moved {
			return false
		}
		if ok && s.settle(s.key, s.value) && s.trim() {
			return s.found
		}
	}
	return s.restart(mapop.Limit{Key: last, Exclusive: true})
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
