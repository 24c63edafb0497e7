package mapop

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/raw"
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
	size  uint32 // of a value, if Op has the bit identical
	Key   unsafe.Pointer
	Value unsafe.Pointer // nil if Op stores nothing
	Old   unsafe.Pointer // unless nil, receives the value that the key had

	// Expected, unless nil, is the value that a present key must have, or else it is
	// left alone. It needs Old.
	Expected unsafe.Pointer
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
	if w.Op&identical == 0 {
		if w.Types.Equal(w.Old, w.Expected) {
			return w.Op
		}
		return 0
	}
	if !sameBytes(w.Old, w.Expected, uintptr(w.size)) {
		if _, t := w.Types.Reflect(); !sameFields(t, w.Old, w.Expected) {
			return 0
		}
	}
	return w.Op &^ identical
}

// hidden returns w for an indirect call, which would otherwise move it to the heap.
func hidden(w *Write) *Write { return (*Write)(raw.Hide(unsafe.Pointer(w))) }

// MaxSelfChanges is how often in a row a callback in a transaction may change the
// very value it was given before that counts as a mistake.
const MaxSelfChanges = 64

// SelfChange is the panic that reports it.
const SelfChange = "tmds: the callback of Compute or Update keeps changing its own key or Var; " +
	"return the new value instead"

// Compute is the maps' method of that name. call loads w's key into *w.Expected, and
// runs the user's callback, whose result it leaves in *w.Value. Compute carries that out
// if the entry is still the same, and returns keep. size is that of a value.
func Compute(s Structure, tx core.Tx, w *Write, size uintptr, call func() (loaded, keep bool)) bool {
	w.size = uint32(size)
	if !tx.Direct() {
		for range MaxSelfChanges {
			if loaded, keep := call(); settle(s, tx, w, loaded, keep) {
				return keep
			}
		}
		panic(SelfChange)
	}
	var streak core.Streak
	defer streak.End()
	for {
		loaded, keep := call()
		if streak.Discards() {
			continue
		}
		var settled bool
		if streak.Claims() {
			streak.Run(func(tx core.Tx) { settled = settle(s, tx, w, loaded, keep) })
		} else {
			settled = settle(s, tx, w, loaded, keep)
		}
		if settled {
			return keep
		}
		streak.Lost(func(tx core.Tx) { s.Load(w.Types, tx, w.Key, nil) })
	}
}

// settle takes w's key from present or not, as it was loaded, to present or not, as it
// is to be kept. It reports false if the entry has changed since.
func settle(s Structure, tx core.Tx, w *Write, loaded, keep bool) bool {
	switch {
	case loaded && keep:
		w.Op = Replace | identical
	case loaded:
		w.Op = Remove | identical
	case keep:
		_, changed := s.Apply(tx, hidden(&Write{Types: w.Types, Op: Insert, Key: w.Key, Value: w.Value}))
		return changed
	default:
		return !s.Load(w.Types, tx, w.Key, nil)
	}
	_, changed := s.Apply(tx, hidden(w))
	return changed
}
