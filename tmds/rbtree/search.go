package rbtree

import (
	"math/bits"

	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A cursor is a search. Its methods report false if a witness proved invalid, and the
// search must start again.
type cursor struct {
	linked.Cursor

	// The search ended at the key's node if found, and otherwise at the nil link on one
	// side of the node that would be its parent.
	at    node.Ref
	side  side
	found bool
}

// A path is the nodes above some node, from the head down. It has no witnesses: the few
// nodes that a write needs are opened again, and must still link up.
type path struct {
	n     int
	nodes [maxDepth]*node.Cell
}

// maxDepth is more than a tree of 2^47 nodes has. Only a search that rotations keep
// overtaking gets there.
const maxDepth = 96

func (p *path) push(at *node.Cell) bool {
	if uint(p.n) >= maxDepth {
		return false
	}
	p.nodes[p.n] = at
	p.n++
	return true
}

// aim says how to compare a node to a key of some rank: by its word, if the colour is the
// only difference that they may have in a tie. A 64-bit integer needs every bit, and so
// is read itself.
func aim(g *linked.Generation, of uint64) (rank, slack uint64, offset uintptr, signBit uint64) {
	if signBit, ok := g.Verbatim(); ok {
		return of, 0, g.KeyOffset(), signBit
	}
	return of &^ red, red, 0, 0
}

// find searches for key, and leaves c.at for the caller to validate. It adds the nodes above
// that to p, and those that lie ahead of key to pending, unless they are nil.
func (c *cursor) find(key mem.Ptr, p *path, pending *stack) bool {
	rank, slack, rankAt, signBit := aim(c.Generation, c.Rank(key))
	at, s := c.Open(c.Head), left
	for {
		next := linked.Link(at.Witness, s)
		if ok := at.Valid(); !ok || next == nil {
			c.at, c.side, c.found = at, s, false
			return ok
		}
		w, ok := c.TryOpen(next)
		if !ok {
			w = c.Open(next).Witness
		}
		if !at.Valid() || p != nil && !p.push(at.Node) {
			return false
		}
		at = node.Ref{Node: next, Witness: w}
		distance, below := bits.Sub64(peekRank(w, rankAt)^signBit, rank, 0)
		s = side(below)
		if distance <= slack {
			sign := 0
			if slack != 0 {
				sign, ok = c.Comparator()(w, c.Key(w), key)
				if !ok {
					return false
				}
			}
			s = sideOf(sign < 0)
			if sign == 0 {
				c.at, c.found = at, true
				return true
			}
		}
		if pending != nil && s != pending.ahead {
			pending.push(at)
		}
	}
}

// findOutermost is find for a key beyond all others on one side.
func (c *cursor) findOutermost(outer side, p *path) bool {
	at, s := c.Open(c.Head), left
	for {
		next := linked.Link(at.Witness, s)
		if ok := at.Valid(); !ok || next == nil {
			c.at = at
			return ok
		}
		below := c.Open(next)
		if !at.Valid() || !p.push(at.Node) {
			return false
		}
		at, s = below, outer
	}
}

// lookUp finds key, copies out its value, and keeps the witness of the hit or the miss.
func (c *cursor) lookUp(t *tree, types mapop.Types, tx node.Tx, key, value mem.Ptr, p *path) bool {
	if ok := c.Begin(&t.Root, types, tx); !ok || c.Generation == nil {
		return ok
	}
	switch {
	case !c.find(key, p, nil):
		return false
	case c.found:
		return c.Read(c.at.Witness, nil, value)
	default:
		return c.Keep(c.at.Witness)
	}
}

// Locate is that of mapop.Locator.
func (t *tree) Locate(types mapop.Types, key, value mem.Ptr, p *mapop.Place) bool {
	var c cursor
	if !c.lookUp(t, types, node.Tx{}, key, value, nil) || c.Generation == nil {
		return false
	}
	c.Place(p, c.at, c.found)
	return true
}

// Load is that of mapop.Structure.
func (t *tree) Load(types mapop.Types, tx node.Tx, key, value mem.Ptr) bool {
	if tx.Direct() {
		if found, ok := t.loadInteger(key, value); ok {
			return found
		}
	}
	return linked.Search(types, tx, nil, value, func(tx node.Tx) (found, ok bool) {
		var c cursor
		ok = c.lookUp(t, types, tx, key, value, nil)
		return c.found, ok
	})
}

// loadInteger is lookUp for a direct call with an integer key that meets no writer.
func (t *tree) loadInteger(key, value mem.Ptr) (found, ok bool) {
	g, root := t.PeekIntegers()
	if g == nil {
		return false, false
	}
	rank, slack, rankAt, signBit := aim(g, g.Rank(key))
	for at, s := g.Head.Witness(), left; ; {
		next := linked.Link(at, s)
		if ok := at.Valid(); !ok || next == nil {
			return false, ok && root.Valid()
		}
		w := next.Witness()
		if !at.Valid() {
			return false, false
		}
		distance, below := bits.Sub64(peekRank(w, rankAt)^signBit, rank, 0)
		at, s = w, side(below)
		if distance <= slack {
			return true, g.Fetch(w, root, value)
		}
	}
}
