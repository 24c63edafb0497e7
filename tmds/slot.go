package tmds

// A Slot is a value or its absence. The zero Slot is absent.
//
// It is a plain value: With and Deleted return a new Slot, and change nothing.
type Slot[V any] struct {
	value   V // the zero V if absent
	present bool
}

// Load returns the value, and whether there is one.
func (s Slot[V]) Load() (V, bool) { return s.value, s.present }

// Value returns the value, or the zero V if there is none.
func (s Slot[V]) Value() V { return s.value }

// With returns a Slot that is present and holds v.
func (s Slot[V]) With(v V) Slot[V] { return Slot[V]{v, true} }

// Deleted returns a Slot that is absent.
func (s Slot[V]) Deleted() Slot[V] { return Slot[V]{} }
