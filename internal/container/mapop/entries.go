package mapop

import (
	"errors"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// This file has the usual course of tmds.Compute2 and its kin: each search meets no writer, each change
// is a single edit of a node of its own, and the commit succeeds. fallback.go has every other.

// Values are those of one entry. They are not in its Part, because Go moves a variable to the heap if it is
// large, and a Part has hidden pointers into the stack.
type Values[V any] struct {
	Old, New V
	_        V // see Part.spare
}

// A Part is one entry of a short transaction, on the stack of tmds.Compute2 or its kin. [Bind] sets it up.
// The parts of one transaction form a list, through Place.next.
type Part struct {
	// The Place's operands are the key and the New value. Found says whether there is an Old one.
	Place

	in     Locator
	old    mem.Ptr
	Keep   bool // the entry is to have the New value, and not to be absent
	op     Op   // as decideAll has set it
	status status
}

// A status says how far the search for a Part has come.
type status uint8

const (
	unsought status = iota
	sought          // its search is running, or has failed
	located
)

// ErrSameEntry is tmds.ErrSameEntry.
var ErrSameEntry = errors.New("tmds: two entries of one Compute name the same key of the same container")

// LoadAll reads a list of entries at one moment.
func LoadAll(entries *Part) {
	search(entries)
	if !consistent(entries) {
		read(entries)
	}
}

// ComputeAll reads a list of entries at one moment and runs call, which sets New and Keep of each. Unless
// call fails, it writes those if the entries are still the same, and otherwise starts again.
//
// All that is one short transaction if it can be. If a change does not fit one, or a node has changed
// meanwhile, a general transaction compares the entries themselves. So a write to a neighbour, even
// by the callback, does not make the callback run again.
func ComputeAll(entries *Part, call func() error) error {
	for a := entries; a.next != nil; a = a.next {
		for b := a.next; b != nil; b = b.next {
			if sameContainer(&a.in, &b.in) && a.sameKey(b) {
				return ErrSameEntry
			}
		}
	}
	search(entries)
	placed := consistent(entries) || read(entries)
	err := call()
	if !node.Reruns() && (err != nil || placed && commitSimple(entries, nil, nil)) {
		return err
	}
	return computeSlowly(entries, placed, call, err)
}

func (a *Part) sameKey(b *Part) bool {
	source, types := a.source()
	return source.SameKey(types, a.X, b.X)
}

// search fills in the places of a list of entries, and their Old values, which are zero. It fails on a
// zero Entry, for which the fallback then panics.
func search(entries *Part) {
	for a := entries; a != nil && a.status == unsought; a = a.next {
		a.status = sought
		if a.in != nil && a.in.Locate(a.X, a.old, hidden(&a.Place)) {
			a.status = located
		}
	}
}

// Meanwhile is for a Locate that has begun to fetch a node from memory. It searches for the entries
// that come after p's, so that their cache misses overlap.
func (p *Place) Meanwhile() {
	if p.next != nil {
		search(p.next)
	}
}

// consistent reports whether the searches have found the entries in one state. If each witness is
// valid from its search until after the last search, all were current at once.
func consistent(entries *Part) bool {
	for a := entries; a != nil; a = a.next {
		if a.status != located || !a.At.Valid() || !a.Guard.Valid() {
			return false
		}
	}
	return true
}

// decide returns the op that the callback's results call for, or 0. same says whether Old and New are.
func (a *Part) decide(same bool) Op {
	switch {
	case a.Found && a.Keep && !same:
		return Replace
	case a.Found == a.Keep:
		return 0
	case a.Keep:
		return Insert
	default:
		return Remove
	}
}

// commitSimple puts each entry on the list of writes or on that of reads, which start nil, and commits. It
// reports false if a change is more than one edit, or two share a node.
func commitSimple(entries *Part, writes, reads *node.Write) bool {
	for a := hidden(entries); a != nil; a = a.next {
		if a.Layout == nil {
			return false
		}
		op := a.decide(a.Layout.Y.Same(a.old, a.Y))
		a.choose(op)
		switch {
		case op&a.Fits != 0:
			writes = a.Before(writes)
		case op == 0:
			reads = a.Before(reads)
		case op == Replace && a.Behind != nil:
			behind := a.Write
			behind.At, a.Edit.Op = node.RefTo(a.Behind.Witness()), 0
			// Readers validate only At, so that has to be unlocked last. The recursion keeps behind alive.
			return commitSimple(a.next, hidden(&behind).Before(a.Before(writes)), reads)
		default:
			return false
		}
	}
	// With nothing to write, the call took effect when it read.
	return writes == nil || node.WriteAll(writes, reads)
}
