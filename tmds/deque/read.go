package deque

import (
	"math"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// at copies to v the element i places in from s, in tx or direct.
func (d *state) at(tx node.Tx, s side, i int, v ref) (found bool) {
	if i < 0 {
		return false
	}
	var dirty *ring // an attempt that was undone may have filled v
	node.Search(tx, func(tx node.Tx) bool {
		var l search
		o := l.find(tx, d, s, i)
		found = o == done
		if found {
			dirty = l.ring
			return l.read(s, i, v)
		}
		return o != lost && l.keep()
	})
	if !found && dirty != nil {
		dirty.elem.Clear(v)
	}
	return found
}

// length is Len, in tx or direct.
func (d *state) length(tx node.Tx) (n int) {
	node.Search(tx, func(tx node.Tx) (valid bool) {
		var l search
		if l.reach(tx, d, front) {
			n, valid = l.length(front)
		}
		return valid && l.keep()
	})
	return n
}

// isClosed is Closed, in tx or direct. It reads the root, which pushes and pops leave alone.
func (d *state) isClosed(tx node.Tx) bool { return node.Load(tx, &d.root).closed }

// each copies the elements to v one by one, inward from s, and calls yield after each.
// It searches again for each chunk, and after each write that yield makes.
func (d *state) each(tx node.Tx, s side, v ref, yield func() bool) {
	r := node.Load(tx, &d.root).ring
	// next is a position times s.inward(), so that it rises from either side.
	for next := int64(math.MinInt64); r != nil; {
		var l search
		var from int64
		var o outcome
		node.Search(tx, func(tx node.Tx) bool {
			if valid := l.reach(tx, d, s); !valid || l.ring != r { // yield may have called Clear
				o = refused
				return valid && l.keep()
			}
			outermost := s.inward() * l.near.position(s, 0)
			from, o = max(next, outermost), done
			if i := int(from - outermost); i >= int(l.near.size) {
				o = l.seek(tx, s, i)
			}
			return o != lost && l.keep()
		})
		if o != done {
			return
		}
		at, more := r.scan(tx, l.holder(), s.inward()*from, s, v, yield)
		if !more {
			return
		}
		next = s.inward() * at
		tx.Advance(d, int(next-from))
	}
}

// Size implements node.Source.
func (d *state) Size() int { return d.length(node.Tx{}) }

// Growth implements node.Source. Every push writes the chunk at one of the ends.
func (d *state) Growth(reserve func(*node.Cell)) {
	for s := range side(2) {
		node.Repeat(func() bool {
			var l search
			if valid := l.reach(node.Tx{}, d, s); !valid || l.ring == nil {
				return valid
			}
			reserve(l.near.Node)
			return l.near.load(l.Open(l.near.Node)) && l.near.has(s.end()) // the end may have moved on
		})
	}
}

// scan is each within c, from a position on. It stops when c changes or tx writes, and
// returns the position to go on from.
func (k *kind) scan(tx node.Tx, c *opened, at int64, s side, v ref, yield func() bool) (next int64, more bool) {
	stop, step, edits := c.position(s, int(c.size)), s.inward(), tx.Edits()
	for view := c.Witness; at != stop && tx.Edits() == edits; at += step {
		if k.word {
			mem.PeekTo(wordOf(v), k.wordAt(view.Payload(), at))
		} else {
			k.elem.Peek(v, k.place(view.Payload(), k.slot(at)))
		}
		if !view.Valid() {
			break
		}
		if !yield() {
			return at, false
		}
	}
	return at, true
}

// maxCopied is the longest deque that a direct iteration copies. That costs it about
// as much as a snapshot would, and other goroutines nothing.
const maxCopied = 128

// eachDirect is each over the elements that there are when it is called.
func (d *state) eachDirect(s side, v ref, yield func() bool) {
	var k *kind
	var elems ref
	var n int
	node.Run(func(tx node.Tx) {
		n = d.length(tx)
		if n == 0 || n > maxCopied {
			return
		}
		k = node.Load(tx, &d.root).ring.kind
		elems = k.newArray(n)
		i := 0
		d.each(tx, s, v, func() bool {
			k.elem.Copy(k.nth(elems, i), v)
			i++
			return i < n
		})
	})
	if n > maxCopied {
		node.Snapshot(func(tx node.Tx) { d.each(tx, s, v, yield) })
		return
	}
	for i := range n {
		k.elem.Copy(v, k.nth(elems, i))
		if !yield() {
			return
		}
	}
}

// cloneTo makes c, which is new, a copy of one state of d.
func (d *state) cloneTo(c *state) {
	var top root
	node.Snapshot(func(tx node.Tx) {
		top = node.Load(tx, &d.root)
		if top.ring != nil {
			top.ring = top.ring.clone(tx)
		}
	})
	c.limit = d.limit
	node.InitRoot(&c.root, top)
}

// clone copies r as the snapshot tx sees it, chunk by chunk.
func (r *ring) clone(tx node.Tx) *ring {
	first, last, x := node.Load(tx, r.end(front)), node.Load(tx, r.end(back)), node.Load(tx, &r.index).strong
	chunks := make([]*node.Cell, span(first.number, last.number))
	for i := range chunks {
		original := last.cell
		if i == 0 {
			original = first.cell
		} else if i < len(chunks)-1 {
			original = node.Load(tx, x.slot(first.number+int64(i)))
		}
		chunks[i] = node.New(r.chunk.Holder)
		tx.CopyTo(chunks[i].Payload(), original, r.chunk)
	}
	return newRing(r.kind, r.limit, chunks...)
}
