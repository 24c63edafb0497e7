package short

import (
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/mem"
)

// These are the short transactions on a single cell whose payload is a T. The caller vouches for
// that type, which makes the casts valid.

// optimisticReads is how often a reader loses to writers before it locks them out.
const optimisticReads = 4

// Read returns the payload of c, and a witness of it.
func Read[T any](c *cell.Cell) (T, cell.Witness) {
	for range optimisticReads {
		w := cell.Await(c)
		x := mem.Peek((*T)(c.Payload()))
		if w.Valid() {
			return x, w
		}
	}
	w := cell.Lock(c)
	x := mem.Peek((*T)(c.Payload()))
	cell.Unlock(c)
	return x, w
}

// Swap replaces the payload of c.
func Swap[T any](c *cell.Cell, x T) (old T) {
	version := prepareBlind(c, cell.LayoutOf(reflect.TypeFor[T]()))
	p := (*T)(c.Payload())
	old, *p = *p, x
	cell.Publish(c, version, cell.AnyKey)
	return old
}

// Update replaces the payload of c by f's result, unless f declines. It calls f with no lock
// held, and again if c changed meanwhile.
func Update[T any](c *cell.Cell, f func(T) (T, bool)) (x T, updated bool) {
	var m contention.Manager
	defer m.Finish()
	var rerun diag.Rerun
	l := cell.LayoutOf(reflect.TypeFor[T]())
	for {
		old, w := Read[T](c)
		x, updated = f(old)
		if !updated || !rerun.Due() && replace(&m, w, l, mem.Ptr(&x)) {
			return x, updated
		}
		escalateOn(&m, c)
	}
}

// replace sets the payload that w shows to *x, unless it has changed.
func replace(m *contention.Manager, w cell.Witness, l *cell.Layout, x mem.Ptr) bool {
	one := oneAt(w, l)
	version := PrepareOne(&one)
	if version == 0 {
		slow := Commit{Reads: []cell.Read{{Witness: w}}, Writes: []cell.Write{{Cell: w.Cell(), Layout: l}}, Manager: m}
		if cell.Changed(w) || slow.Prepare(nil) != Prepared {
			return false
		}
		version = slow.version
	}
	l.Copy(w.Payload(), x)
	cell.Publish(w.Cell(), version, cell.AnyKey)
	return true
}

// escalateOn follows a try that lost on c, and returns when the next may start.
func escalateOn(m *contention.Manager, c *cell.Cell) {
	if !m.BackOff() {
		m.Reserve(nil, contention.Loss{Cell: c})
		m.Reservation.Add(c)
	}
}

// CountIn returns the payload of one of a Counter's cells, or of a copy of one.
func CountIn(stripe *cell.Cell) *int { return (*int)(stripe.Payload()) }
