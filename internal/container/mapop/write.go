package mapop

import (
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// An Op says what a write does with its key: a set of these bits.
type Op uint8

const (
	// Insert stores the value if the key is absent.
	Insert Op = 1 << iota
	// Replace stores the key and the value if the key is present.
	Replace
	// Remove deletes the key if it is present.
	Remove

	// identical makes a Write expect a copy of the very same value, and not just an equal one.
	identical
)

// Delta returns the change in a map's length from the result of Decide.
func (op Op) Delta() int { return int(op&Insert) - int(op&Remove)/int(Remove) }

// A Write is any operation that may change one key.
type Write struct {
	Types Types
	Op    Op

	// Draw is for a random choice that the structure makes, such as a tower's height. If it were
	// made afresh at each try, the choices that are more likely to lose would become too rare.
	Draw uint8

	Key   mem.Ptr
	Value mem.Ptr // nil if Op stores nothing
	Old   mem.Ptr // unless nil, receives the value that the key had

	// Expected, unless nil, is the value that a present key must have, or else it is
	// left alone. It needs Old.
	Expected mem.Ptr

	layout *node.Layout // of a value, where values are compared bit for bit
}

// Decide returns the one thing, or nothing, that w does to a key that a search has
// found or not. It may run ==, which may panic: call it with no lock held, and with a
// validated value in *w.Old.
func (w *Write) Decide(found bool) Op {
	if found {
		if w.Expected != nil {
			return w.compare()
		}
		return w.Op &^ Insert
	}
	return w.Op & Insert
}

//go:noinline
func (w *Write) compare() Op {
	var matches bool
	if w.Op&identical == 0 {
		matches = w.Types.Equal(w.Old, w.Expected)
	} else {
		matches = w.layout.Same(w.Old, w.Expected)
	}
	if !matches {
		return 0
	}
	return w.Op &^ identical
}
