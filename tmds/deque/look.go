package deque

import "github.com/go-tmds/stm/internal/protocol/core"

// An outcome is what a look allows, or how an operation ended. All but done leave the deque unchanged.
type outcome uint8

const (
	done    outcome = iota
	refused         // the deque is full, or has no such element
	closed          // it is refused for good
	lost            // another writer was in the way

	// Only direct calls have these.
	behind    // a sleeper has to go first
	tooLarge  // it takes a general transaction
	cancelled // the context has ended
)

// A look is the one search, for direct calls and transactions alike. It goes in from an end,
// and opens a second chunk if the first does not settle the matter. It leaves no witness
// before keep, and its outcome holds only if keep succeeds.
type look struct {
	ring      *ring  // if nil, near stands for an empty chunk, and its view is of the root
	near, far opened // far.cell is nil if near was enough
}

// reach opens the end at s. It is glance of the root and of the end, and then open, with
// one Lens for all three.
func (l *look) reach(tx core.Tx, d *state, s side) (valid bool) {
	lens := tx.Lens()
	w, ok := lens.Open(&d.root.Cell)
	if !ok {
		w = tx.Open(&d.root.Cell)
	}
	top := core.Peek((*root)(w.Payload()))
	if !w.Valid() {
		return false
	}
	if l.ring, l.far.cell = top.ring, nil; top.ring == nil {
		l.near = opened{view: w, header: header{flags: isAlone}}
		l.near.set(isClosed, top.closed)
		return true
	}
	cell := &top.ring.end(s).Cell
	if w, ok = lens.Open(cell); !ok {
		w = tx.Open(cell)
	}
	if cell = core.Peek(&(*end)(w.Payload()).cell); !w.Valid() {
		return false
	}
	if w, ok = lens.Open(cell); !ok {
		w = tx.Open(cell)
	}
	l.near.cell, l.near.view = cell, w
	l.near.header = core.Peek(headerAt(w.Payload()))
	return w.Valid() && l.near.has(s.end())
}

// length returns the number of elements, for which it opens the end opposite to s.
func (l *look) length(tx core.Tx, s side) (n int, valid bool) {
	if l.near.has(isAlone) {
		return int(l.near.size), true
	}
	if s = s.other(); !l.far.open(tx, glance(tx, l.ring.end(s)).cell) || !l.far.has(s.end()) {
		return 0, false
	}
	return count(&l.near.header, &l.far.header), true
}

// room looks for room at s.
func (l *look) room(tx core.Tx, d *state, s side) outcome {
	switch {
	case !l.reach(tx, d, s):
		return lost
	case l.near.has(isClosed):
		return closed
	case !l.near.has(isTight):
		return done
	}
	switch n, valid := l.length(tx, s); {
	case !valid:
		return lost
	case n >= d.limit:
		return refused
	default:
		return done
	}
}

// find looks for the element i places in from s.
func (l *look) find(tx core.Tx, d *state, s side, i int) outcome {
	if !l.reach(tx, d, s) {
		return lost
	}
	if i < int(l.near.size) {
		return done
	}
	return l.seek(tx, s, i)
}

// seek is find for an element that is not in near.
func (l *look) seek(tx core.Tx, s side, i int) outcome {
	r, far := l.ring, &l.far
	if !l.near.has(isAlone) {
		if x := glance(tx, &r.index).strong; x != nil {
			beyond := i - int(l.near.size)
			number := l.near.number + s.inward()*int64(1+beyond/r.width)
			cell := glance(tx, x.slot(number))
			if cell != nil && far.open(tx, cell) && far.has(isLive) && far.number == number && beyond%r.width < int(far.size) {
				return done
			}
		}
	}
	switch n, valid := l.length(tx, s); {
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
func (l *look) holder() *opened {
	if l.far.cell != nil {
		return &l.far
	}
	return &l.near
}

// keep reports whether all that l has opened is unchanged, and makes that witnesses of tx.
func (l *look) keep(tx core.Tx) bool {
	return l.near.view.Keep(tx) && (l.far.cell == nil || l.far.view.Keep(tx))
}

// read is keep that first copies to v the element that find found, i places in from s.
// If it fails, v is zero.
func (l *look) read(tx core.Tx, s side, i int, v ref) bool {
	if l.ring.peek(v, l.holder(), l.near.position(s, i)); l.keep(tx) {
		return true
	}
	l.ring.elem.Clear(v)
	return false
}
