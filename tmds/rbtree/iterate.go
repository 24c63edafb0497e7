package rbtree

import (
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// An iterator moves from entry to entry. It keeps the witnesses of those entries and of
// the gaps between them, and of no ancestor that it only passes through.
type iterator struct {
	linked.Walk
	c       cursor
	pending stack
}

// A stack holds the ancestors that still lie ahead of an iterator, the nearest on top.
//
// Each bounds the range of the one above it. It does so for as long as neither changes,
// because a range narrows only with its own node, and widens past an entry only when that
// is deleted. So the iterator need not check an ancestor until it gets there.
type stack struct {
	ahead side // the side that the iterator is heading for

	// It forgets the farthest when it is full, which costs a search after hundreds of steps.
	top, bottom uint
	refs        [16]node.Ref
}

func (s *stack) push(r node.Ref) {
	const size = uint(len(s.refs))
	s.refs[s.top%size] = r
	s.top++
	if s.top-s.bottom > size {
		s.bottom++
	}
}

func (it *iterator) start(t *tree, s mapop.Scan) {
	it.Root, it.Scan, it.pending.ahead = &t.Root, s, sideOf(s.Dir == mapop.Up)
}

func (it *iterator) next() bool {
	if !it.Resume(&it.c.Cursor) || !it.step() {
		node.Search(it.Tx, it.search)
	}
	return !it.Done
}

// search moves to the first entry from it.From on.
func (it *iterator) search(tx node.Tx) bool {
	c := &it.c
	if ok := it.Restart(&c.Cursor, tx); !ok || it.Done {
		return ok
	}
	it.pending.top, it.pending.bottom = 0, 0
	switch {
	case it.From == nil:
		gap, ok := it.slide(c.Open(c.Head).Witness, left)
		return ok && it.cross(gap)
	case !c.find(it.From, nil, &it.pending):
		return false
	case c.found && it.Exclusive:
		gap, ok := it.slide(c.at.Witness, it.pending.ahead)
		return ok && it.cross(gap)
	case c.found:
		return it.Take(&c.Cursor, c.at)
	default:
		return it.cross(c.at.Witness)
	}
}

// step crosses the gap after it.At.
func (it *iterator) step() bool {
	gap, ok := it.slide(it.At.Witness, it.pending.ahead)
	if it.To == nil { // the gap is in the node of this entry or of the next, and both are kept
		return ok && it.take()
	}
	return ok && it.cross(gap)
}

// slide returns the node with the first gap on one side of another.
func (it *iterator) slide(from node.Witness, s side) (gap node.Witness, ok bool) {
	for at := from; ; s = other(it.pending.ahead) {
		next := linked.Link(at, s)
		if ok := at.Valid(); !ok || next == nil {
			// Deleting from would have let keys that are behind the iterator into the subtree
			// just entered, with no write there.
			return at, ok && from.Valid()
		}
		below := it.c.Open(next)
		if !at.Valid() {
			return at, false
		}
		it.pending.push(below)
		at = below.Witness
	}
}

// cross keeps the node with a gap, and takes the entry after it.
func (it *iterator) cross(gap node.Witness) bool { return it.c.Keep(gap) && it.take() }

// take moves to the nearest ancestor that lies ahead.
func (it *iterator) take() bool {
	c, s := &it.c.Cursor, &it.pending
	if s.top == s.bottom {
		return s.bottom == 0 && it.Finish(c)
	}
	s.top--
	return it.Take(c, s.refs[s.top%uint(len(s.refs))])
}

// Seek is that of mapop.Ordered.
func (t *tree) Seek(types mapop.Types, tx node.Tx, from mapop.Limit, dir mapop.Direction, key, value mem.Ptr) bool {
	var it iterator
	it.start(t, mapop.Scan{Types: types, From: from.Key, Dir: dir, Key: key, Value: value})
	it.Exclusive = from.Exclusive
	return linked.Search(types, tx, key, value, func(tx node.Tx) (found, ok bool) {
		ok = it.search(tx)
		return !it.Done, ok
	})
}

// CountBetween is that of mapop.Ordered.
func (t *tree) CountBetween(types mapop.Types, tx node.Tx, lo, hi mem.Ptr, limit int) int {
	var it iterator
	return mapop.CountEach(types, tx, lo, hi, limit, func(s mapop.Scan) { it.start(t, s) }, it.next)
}
