package mapop

import (
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/node"
)

// MaxSelfChanges is how often in a row a callback in a transaction may change the
// very value it was given before that counts as a mistake.
const MaxSelfChanges = 64

// SelfChange is the panic that reports it.
const SelfChange = "tmds: the callback of Compute or Update keeps changing its own key or Var; " +
	"return the new value instead"

// Compute is the maps' method of that name, for values of type t. call loads w's key into
// *w.Expected, and runs the user's callback, whose result it leaves in *w.Value. Compute carries
// that out if the entry is still the same, and returns keep.
//
// The callback may have moved the entry by writing other keys, so the key is found again.
func Compute(s Store, tx node.Tx, w *Write, t reflect.Type, call func() (loaded, keep bool)) bool {
	w.layout = node.LayoutOf(t)
	var loaded, keep bool
	if tx.Direct() {
		loaded, keep = call()
		node.Compute(
			func(tx node.Tx) bool { return settle(s, tx, w, loaded, keep) },
			func(tx node.Tx) { s.Load(w.Types, tx, w.Key, nil) },
			func() { loaded, keep = call() })
		return keep
	}
	for range MaxSelfChanges {
		loaded, keep = call()
		if settle(s, tx, w, loaded, keep) {
			return keep
		}
	}
	panic(SelfChange)
}

// settle takes w's key from present or not, as it was loaded, to present or not, as it
// is to be kept. It reports false if the entry has changed since.
func settle(s Store, tx node.Tx, w *Write, loaded, keep bool) bool {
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
