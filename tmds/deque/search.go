package deque

import (
	"github.com/go-tmds/stm/internal/protocol/node"
)

// An outcome is what a search allows, or how an operation ended. All but done leave the deque unchanged.
type outcome uint8

const (
	done    outcome = iota
	refused         // the deque is full, or has no such element
	closed          // it is refused for good
	lost            // another writer was in the way

	// Only the code of direct.go has these.
	behind    // a sleeper has to go first
	tooLarge  // it takes a general transaction
	cancelled // the context has ended
)

// A search is the way to an element, or to room, that works in any state; direct.go has a faster one.
// It goes in from an end, and opens a second chunk if the first does not settle the matter. It leaves
// no witness before keep, and its outcome holds only if keep succeeds.
type search struct {
	node.Cursor
	ring      *ring  // if nil, near stands for an empty chunk, and its witness is of the root
	near, far opened // far.Node is nil if near was enough
}

// reach begins l, and opens the end at s.
func (l *search) reach(tx node.Tx, d *state, s side) (valid bool) {
	l.Cursor = tx.Cursor()
	top, w := node.Open(&l.Cursor, &d.root)
	if !w.Valid() {
		return false
	}
	l.ring, l.far.Ref = top.ring, node.Ref{}
	if top.ring == nil {
		l.near = opened{node.Ref{Witness: w}, header{flags: isAlone}}
		l.near.set(isClosed, top.closed)
		return true
	}
	return l.openEnd(&l.near, s)
}

// openEnd opens the chunk at s as o.
func (l *search) openEnd(o *opened, s side) (valid bool) {
	e, w := node.Open(&l.Cursor, l.ring.end(s))
	return w.Valid() && o.load(l.Open(e.cell)) && o.has(s.end())
}

// length returns the number of elements, for which it opens the end opposite to s.
func (l *search) length(s side) (n int, valid bool) {
	if l.near.has(isAlone) {
		return int(l.near.size), true
	}
	if !l.openEnd(&l.far, s.other()) {
		return 0, false
	}
	return count(&l.near.header, &l.far.header), true
}

// room looks for room at s.
func (l *search) room(tx node.Tx, d *state, s side) outcome {
	switch {
	case !l.reach(tx, d, s):
		return lost
	case l.near.has(isClosed):
		return closed
	case !l.near.has(isTight):
		return done
	}
	switch n, valid := l.length(s); {
	case !valid:
		return lost
	case n >= d.limit:
		return refused
	default:
		return done
	}
}

// find looks for the element i places in from s.
func (l *search) find(tx node.Tx, d *state, s side, i int) outcome {
	if !l.reach(tx, d, s) {
		return lost
	}
	if i < int(l.near.size) {
		return done
	}
	return l.seek(tx, s, i)
}

// seek is find for an element that is not in near.
func (l *search) seek(tx node.Tx, s side, i int) outcome {
	r, far := l.ring, &l.far
	if !l.near.has(isAlone) {
		if x := node.Glance(tx, &r.index).strong; x != nil {
			beyond := i - int(l.near.size)
			number := l.near.number + s.inward()*int64(1+beyond/r.width)
			cell := node.Glance(tx, x.slot(number))
			if cell != nil && far.load(l.Open(cell)) && far.has(isLive) && far.number == number && beyond%r.width < int(far.size) {
				return done
			}
		}
	}
	switch n, valid := l.length(s); {
	case !valid:
		return lost
	case i >= n && l.near.has(isClosed):
		return closed
	case i >= n:
		return refused
	case n-i <= int(far.size):
		return done
	default: // the index was of another moment
		return lost
	}
}

// holder returns the chunk of the element that find found.
func (l *search) holder() *opened {
	if l.far.Node != nil {
		return &l.far
	}
	return &l.near
}

// keep reports whether all that l has opened is unchanged, and keeps the witnesses.
func (l *search) keep() bool {
	return l.Keep(l.near.Witness) && (l.far.Node == nil || l.Keep(l.far.Witness))
}

// read is keep that first copies to v the element that find found, i places in from s.
// If it fails, v is zero.
func (l *search) read(s side, i int, v ref) bool {
	l.ring.peek(v, l.holder(), l.near.position(s, i))
	if l.keep() {
		return true
	}
	l.ring.elem.Clear(v)
	return false
}
