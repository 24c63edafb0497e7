package mapop

import (
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A Direction is the way in which an ordered map is walked.
type Direction bool

// The directions.
const (
	Up   Direction = false
	Down Direction = true
)

// A Limit is where a search starts.
type Limit struct {
	Key       mem.Ptr // nil for the end of the map
	Exclusive bool
}

// A Scan is an iteration over an ordered map.
type Scan struct {
	Types Types
	Tx    node.Tx
	From  mem.Ptr // inclusive; nil for the end of the map
	To    mem.Ptr // exclusive; nil unless Dir is Up
	Dir   Direction

	// Each step leaves its entry in Key and Value, where nobody else changes it.
	// Spare is room for another key.
	Key, Value, Spare mem.Ptr
}

// DeleteBetween is s.DeleteBetween, in tx or in a transaction of its own.
func DeleteBetween(s Ordered, t Types, tx node.Tx, lo, hi mem.Ptr) (n int) {
	node.Within(tx, func(tx node.Tx) {
		// As a nested part, it is undone if a comparator panics halfway and the caller recovers.
		tx.Nested(func() { n = s.DeleteBetween(t, tx, lo, hi) })
	})
	return n
}

// RemoveEach does s.DeleteBetween key by key. next is the structure's iterator, started
// by start on the Scan that it is given.
func RemoveEach(s Ordered, t Types, tx node.Tx, lo, hi mem.Ptr, start func(Scan), next func() bool) (n int) {
	k, v := t.Reflect()
	key := mem.New(k)
	start(Scan{t, tx, lo, hi, Up, key, mem.New(v), mem.New(k)})
	for ; next(); n++ {
		s.Apply(tx, hidden(&Write{Types: t, Op: Remove, Key: key}))
	}
	return n
}
