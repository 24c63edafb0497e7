package deque

import (
	"math"

	"github.com/go-tmds/stm/internal/protocol/core"
)

// at copies to v the element i places in from s, in tx or direct.
func (d *state) at(tx core.Tx, s side, i int, v ref) (found bool) {
	if i < 0 {
		return false
	}
	var dirty *ring // an attempt that was undone may have filled v
	core.Search(tx, func(tx core.Tx) bool {
		var l look
		o := l.find(tx, d, s, i)
		if found = o == done; found {
			dirty = l.ring
			return l.read(tx, s, i, v)
		}
		return o != lost && l.keep(tx)
	})
	if !found && dirty != nil {
		dirty.elem.Clear(v)
	}
	return found
}

// length is Len, in tx or direct.
func (d *state) length(tx core.Tx) (n int) {
	core.Search(tx, func(tx core.Tx) (valid bool) {
		var l look
		if l.reach(tx, d, front) {
			n, valid = l.length(tx, front)
		}
		return valid && l.keep(tx)
	})
	return n
}

// isClosed is Closed, in tx or direct. It reads the root, which pushes and pops leave alone.
func (d *state) isClosed(tx core.Tx) bool { return load(tx, &d.root).closed }

// each copies the elements to v one by one, inward from s, and calls yield after each.
// It searches again for each chunk, and after each write that yield makes.
func (d *state) each(tx core.Tx, s side, v ref, yield func() bool) {
	r := load(tx, &d.root).ring
	// next is a position times s.inward(), so that it rises from either side.
	for next := int64(math.MinInt64); r != nil; {
		var l look
		if !l.reach(tx, d, s) {
			continue
		}
		if l.ring != r { // yield has called Clear
			return
		}
		outermost := s.inward() * l.near.position(s, 0)
		from, o := max(next, outermost), done
		if i := int(from - outermost); i >= int(l.near.size) {
			o = l.seek(tx, s, i)
		}
		if o == lost || !l.keep(tx) {
			continue
		}
		if o != done {
			return
		}
		var more bool
		if next, more = r.scan(tx, l.holder(), s.inward()*from, s, v, yield); !more {
			return
		}
		next *= s.inward()
	}
}

// scan is each within c, from a position on. It stops when c changes or tx writes, and
// returns the position to go on from.
func (k *kind) scan(tx core.Tx, c *opened, at int64, s side, v ref, yield func() bool) (next int64, more bool) {
	stop, step, edits := c.position(s, int(c.size)), s.inward(), tx.Edits()
	for view := c.view; at != stop && tx.Edits() == edits; at += step {
		if k.word { // a fifth faster
			core.PeekTo(wordOf(v), k.wordAt(view.Payload(), at))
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
	core.Run(func(tx core.Tx) {
		if n = d.length(tx); n == 0 || n > maxCopied {
			return
		}
		k = load(tx, &d.root).ring.kind
		elems = k.newArray(n)
		i := 0
		d.each(tx, s, v, func() bool {
			k.elem.Copy(k.nth(elems, i), v)
			i++
			return i < n
		})
	})
	if n > maxCopied {
		core.RunSnapshot(func(tx core.Tx) { d.each(tx, s, v, yield) })
		return
	}
	for i := range n {
		if k.elem.Copy(v, k.nth(elems, i)); !yield() {
			return
		}
	}
}

// cloneTo makes c, which is new, a copy of one state of d.
func (d *state) cloneTo(c *state) {
	var top root
	core.RunSnapshot(func(tx core.Tx) {
		if top = load(tx, &d.root); top.ring != nil {
			top.ring = top.ring.clone(tx)
		}
	})
	// The copy appears by a commit, so that an older snapshot cannot reach its chunks.
	if c.limit = d.limit; top != (root{}) {
		core.Run(func(tx core.Tx) { store(tx, &c.root, rootLayout, top) })
	}
}

// clone copies r as the snapshot tx sees it, chunk by chunk.
func (r *ring) clone(tx core.Tx) *ring {
	first, last, x := load(tx, r.end(front)), load(tx, r.end(back)), load(tx, &r.index).strong
	chunks := make([]*core.Cell, span(first.number, last.number))
	for i := range chunks {
		original := last.cell
		if i == 0 {
			original = first.cell
		} else if i < len(chunks)-1 {
			original = load(tx, x.slot(first.number+int64(i)))
		}
		chunks[i] = r.chunk.New()
		for valid := false; !valid; {
			w := tx.Open(original)
			r.chunk.Peek(chunks[i].Payload(), w.Payload())
			valid = w.Valid()
		}
	}
	return newRing(r.kind, r.limit, chunks...)
}
