// Package mapop is the vocabulary in which the maps' shared methods, which package
// mapgen generates, talk to the structures beneath them.
package mapop

// An Op says what a write does with its key: a set of these bits.
type Op uint8

const (
	// Insert stores the value if the key is absent.
	Insert Op = 1 << iota
	// Replace stores the key and the value if the key is present.
	Replace
	// Remove deletes the key if it is present.
	Remove
)

// Decide returns the one thing, or nothing, that op does to a key that a search
// found with the value old, or did not find. If cond is not nil, a present key is
// left alone unless cond accepts its value. cond is user code: call Decide with no
// lock held, on a value that has been validated.
func Decide[V any](op Op, cond func(V) bool, old V, found bool) Op {
	if !found {
		return op & Insert
	}
	if cond != nil && !cond(old) {
		return 0
	}
	return op &^ Insert
}

// Outcome returns the Op that takes a key from present or not, as it was loaded, to
// present or not, as it is to be kept.
func Outcome(loaded, keep bool) Op {
	switch {
	case loaded && keep:
		return Replace
	case loaded:
		return Remove
	case keep:
		return Insert
	default:
		return 0
	}
}

// Delta returns the change in a map's length from the result of Decide.
func (op Op) Delta() int { return int(op&Insert) - int(op&Remove)/int(Remove) }

// MaxSelfChanges is how often in a row a callback in a transaction may change the
// very value it was given before that counts as a mistake.
const MaxSelfChanges = 64

// SelfChange is the panic that reports it.
const SelfChange = "tmds: the callback of Compute or Update keeps changing its own key or Var; " +
	"return the new value instead"

// A Direction is the way in which an ordered map is walked.
type Direction bool

// The directions.
const (
	Up   Direction = false
	Down Direction = true
)

// A Bound is one end of a range of keys. The zero Bound is no bound.
type Bound[K any] struct {
	Key       K
	Set       bool
	Exclusive bool
}

// Including returns the bound that lets key in.
func Including[K any](key K) Bound[K] { return Bound[K]{key, true, false} }

// Excluding returns the bound that keeps key out.
func Excluding[K any](key K) Bound[K] { return Bound[K]{key, true, true} }
